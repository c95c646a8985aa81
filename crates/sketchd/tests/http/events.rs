//! Server-sent events.

use std::io::{BufRead, BufReader};

use crate::support::generate::messy;
use crate::support::{Answer, Dataset, json};

/// The data of each `version` event. The request allows compression, which would hold events back if it were applied.
fn listen(dataset: &Dataset) -> impl Iterator<Item = String> + use<> {
    let response = dataset.server.open("GET", &format!("{}/events", dataset.path), &[("Accept-Encoding", "gzip")], b"");
    assert_eq!(response.status(), 200);
    assert!(response.headers()["content-type"].to_str().unwrap().starts_with("text/event-stream"));
    assert!(!response.headers().contains_key("content-encoding"));

    let mut lines = BufReader::new(response.into_body().into_reader()).lines().map(Result::unwrap);
    std::iter::from_fn(move || {
        loop {
            let first = lines.next()?;
            let event: Vec<String> = [first].into_iter().chain(lines.by_ref().take_while(|l| !l.is_empty())).collect();
            let field = |name| event.iter().find_map(|line| Some(line.strip_prefix(name)?.trim().to_owned()));
            if field("event:").as_deref() == Some("version") {
                return field("data:");
            }
        }
    })
}

#[test]
fn a_listener_hears_the_version_now_and_after_each_change() {
    let table = messy(1, 100);
    let dataset = Dataset::holding(&table, json!({}));
    let mut events = listen(&dataset);
    assert!(events.next().unwrap().contains(dataset.read("/sketch").version()));

    let posted = dataset.append(&table);
    assert!(events.any(|data| data.contains(posted.version())));
    let patched = dataset.patch(json!({"max_exemplars": 10})).ok();
    assert!(events.any(|data| data.contains(patched.version())));
    let deleted = dataset.post("/brush/delete", &json!({"where": {"_row": {"max": 49}}})).ok();
    assert!(events.any(|data| data.contains(deleted.version()) && data.contains("\"total_rows\":150")));
    dataset.patch(json!({"retain": {"rows": 20}})).ok();
    assert!(events.any(|data| data.contains("\"total_rows\":20,")));
}

#[test]
fn a_listener_that_does_not_read_holds_nothing_up_and_catches_up_later() {
    let table = messy(2, 60);
    let dataset = Dataset::holding(&table, json!({}));
    let mut events = listen(&dataset);
    let receipts: Vec<_> = (0..table.rows).map(|row| dataset.append(&table.slice(row..row + 1))).collect();
    assert!(events.any(|data| data.contains(receipts.last().unwrap().version())));
}

#[test]
fn an_unknown_dataset_has_no_events() {
    let dataset = Dataset::create(json!({}));
    Dataset::at(&dataset.server, "absent").get("/events").problem(404, &["absent"]);
}
