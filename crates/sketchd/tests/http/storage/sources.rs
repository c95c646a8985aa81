//! A source's cursor moves with its rows, or not at all.

use std::thread;

use tempfile::TempDir;

use super::{backup, eventually, replace, sketchd};
use crate::storage::Outcome;
use crate::support::{Answer, Dataset, Reply, Server, Value, json};

/// Posts the rows numbered `from..to`, with cursors that count rows.
fn post(dataset: &Dataset, source: &str, from: usize, to: usize) -> Reply {
    let rows: String = (from..to).map(|number| format!("{number}\n")).collect();
    let start = if from == 0 { String::new() } else { format!("&from={from}") };
    dataset.send(
        "POST",
        &format!("/rows?wait=100&source={source}{start}&to={to}"),
        &[],
        format!("n\n{rows}").as_bytes(),
    )
}

fn numbers(dataset: &Dataset) -> Vec<f64> {
    dataset.post("/brush/rows", &json!({})).ok().numbers("n")
}

fn sources(dataset: &Dataset) -> Value {
    dataset.read("")["sources"].clone()
}

#[test]
fn a_post_from_another_place_stores_nothing_and_gives_the_cursor() {
    let dataset = Dataset::at(&Server::start(), "log");
    assert_eq!(post(&dataset, "a", 2, 4).problem(409, &["no source"]).get("cursor"), Some(&Value::Null));
    dataset.get("").expect(404);

    post(&dataset, "a", 0, 2).ok();
    post(&dataset, "b%20%C3%A9", 0, 1).ok();
    for from in [0, 1, 3] {
        let refusal = post(&dataset, "a", from, 9).problem(409, &["moved"]);
        assert_eq!((refusal.text("code"), refusal.text("cursor")), ("cursor_moved", "2"));
    }
    post(&dataset, "a", 2, 3).ok();
    assert_eq!(numbers(&dataset), [0.0, 1.0, 0.0, 2.0]);
    assert_eq!(sources(&dataset), json!({"a": "3", "b é": "1"}));
}

#[test]
fn a_refused_batch_leaves_the_cursor_and_an_empty_one_moves_it() {
    let dataset = Dataset::create(json!({}));
    post(&dataset, "a", 0, 2).ok();
    dataset.send("POST", "/rows?source=a&from=2&to=3", &[], b"n\nabc\n").expect(422);
    assert_eq!(sources(&dataset), json!({"a": "2"}));
    dataset.send("POST", "/rows?source=a&from=2&to=3", &[], b"[]").ok();
    dataset.server.crash_and_restart();
    assert_eq!(sources(&dataset), json!({"a": "3"}));
    assert_eq!(numbers(&dataset), [0.0, 1.0]);
}

#[test]
fn a_move_that_could_not_keep_a_retry_from_doubling_is_refused() {
    let dataset = Dataset::create(json!({}));
    let too_long = format!("source=a&to={}", "x".repeat(4097));
    for (query, words) in
        [("to=1", "`source`"), ("source=a", "needs `to`"), ("source=a&from=1&to=1", "differ"), (&too_long, "4096")]
    {
        dataset.send("POST", &format!("/rows?{query}"), &[], b"n\n1\n").problem(400, &[words]);
    }
    assert_eq!(dataset.read("").index("total_rows"), 0);
}

#[test]
fn racing_readers_of_one_source_store_each_row_once() {
    const ROWS: usize = 120;
    let dataset = Dataset::at(&Server::start(), "log");
    thread::scope(|scope| {
        for step in 1..=6 {
            let dataset = &dataset;
            scope.spawn(move || {
                let mut at = 0;
                while at < ROWS {
                    let end = ROWS.min(at + step);
                    let reply = post(dataset, "a", at, end);
                    at =
                        if reply.status == 200 { end } else { reply.problem(409, &[]).text("cursor").parse().unwrap() };
                }
            });
        }
    });
    assert_eq!(numbers(&dataset), Vec::from_iter((0..ROWS).map(|number| number as f64)));
}

#[test]
fn cursors_outlive_their_rows_and_survive_kills_renames_and_backups() {
    let server = Server::with_flags(&["--segment-bytes", "2048"]);
    let draft = Dataset::at(&server, "draft");
    draft.put(&json!({"retain": {"rows": 100}})).expect(201);
    post(&draft, "early", 0, 10).ok();
    for batch in 0..20 {
        post(&draft, "late", 50 * batch, 50 * (batch + 1)).ok();
    }
    eventually("a drop", || draft.read("").index("first_row") > 10);
    draft.post("/brush/delete", &json!({"where": {"n": {"min": 990}}})).ok();
    draft.post("/rename", &json!({"to": "live"})).expect_success();
    let live = Dataset::at(&server, "live");
    let expected = json!({"early": "10", "late": "1000"});
    server.crash_and_restart();
    assert_eq!(sources(&live), expected);

    let [copy, restored] = [(); 2].map(|()| TempDir::new().unwrap());
    backup(server.folder(), copy.path()).expect(0, &[]);
    post(&live, "early", 10, 11).ok();
    Outcome::of(sketchd("restore", restored.path()).arg(copy.path())).expect(0, &["verified"]);
    server.restart_after(|folder| replace(folder, restored.path()));
    assert_eq!(sources(&live), expected);
    post(&live, "early", 10, 11).ok();
}

#[test]
fn a_source_is_forgotten_only_from_its_cursor_and_its_rows_stay() {
    let dataset = Dataset::at(&Server::start(), "log");
    post(&dataset, "a", 0, 2).ok();
    let forget = |from: &str| dataset.send("DELETE", &format!("/sources?source=a&from={from}"), &[], b"");
    assert_eq!(forget("1").problem(409, &[])["cursor"], "2");
    forget("2").expect(204);
    dataset.server.crash_and_restart();
    assert_eq!(sources(&dataset), json!({}));
    post(&dataset, "a", 0, 1).ok();
    assert_eq!(numbers(&dataset), [0.0, 1.0, 0.0]);
}
