//! Windows and deletions, one promise at a time.

use std::fs;
use std::path::Path;

use crate::support::generate::gaussians;
use crate::support::{Answer, Daemon, Dataset, Table, json, until};

fn counting(rows: std::ops::Range<usize>) -> Table {
    Table::of(rows.len()).with("n", |row| (rows.start + row) as f64)
}

fn folder_bytes(path: &Path) -> u64 {
    let of_entry = |entry: fs::DirEntry| {
        if entry.path().is_dir() { folder_bytes(&entry.path()) } else { entry.metadata().map_or(0, |it| it.len()) }
    };
    fs::read_dir(path).into_iter().flatten().flatten().map(of_entry).sum()
}

#[test]
fn a_mistyped_window_is_refused_before_anything_goes() {
    let dataset = Dataset::holding(&counting(0..100).with("name", |_| "a"), json!({}));
    let before = dataset.read("");
    for (retain, words) in [
        (json!({"row": 10}), "Did you mean `rows`"),
        (json!({"rows": 0}), "at least 1"),
        (json!({"rows": -5}), "at least 1"),
        (json!({"rows": 1.5}), "whole number"),
        (json!({"rows": "10M"}), "whole number"),
        (json!({"bytes": 10}), "at least 1kB"),
        (json!({"bytes": "10 gigs"}), "such as"),
        (json!({"age": 24}), "units"),
        (json!({"age": "24"}), "units"),
        (json!({"age": "1M"}), "units"),
        (json!({"age": "1mo"}), "units"),
        (json!({"age": "0s"}), "a second or more"),
        (json!({"age": "-1h"}), "a second or more"),
        (json!({"age": "1h", "rows": 10}), "only one"),
        (json!({"rows": 10, "column": "n"}), "needs retain.age"),
        (json!({"age": "1h", "column": "nmae"}), "Did you mean \"name\""),
        (json!({"age": "1h", "column": "n"}), "needs times"),
        (json!({}), "one of rows, bytes and age"),
        (json!(10), "an object"),
        (json!([10]), "an object"),
    ] {
        dataset.patch(json!({"retain": retain})).problem(422, &[words]);
    }
    assert_eq!(dataset.read(""), before);
}

#[test]
fn a_window_of_another_kind_replaces_the_last_and_the_same_kind_is_merged() {
    let dataset = Dataset::create(json!({"retain": {"age": "24h", "column": "time"}}));
    dataset.put(&json!({"retain": {"age": "1d", "column": "time"}})).expect(200);
    dataset.upload("x\n1\n").problem(422, &["retain.column", "time"]);
    for (patch, expected) in [
        (json!({"age": "2d"}), json!({"age": "2d", "column": "time"})),
        (json!({"bytes": "10GiB"}), json!({"bytes": "10GiB"})),
        (json!({"rows": 5, "bytes": null}), json!({"rows": 5})),
        (json!(null), json!(null)),
    ] {
        dataset.patch(json!({"retain": patch})).ok();
        assert_eq!(dataset.read("")["settings"]["retain"], expected);
    }
}

#[test]
fn an_empty_selection_deletes_nothing() {
    let dataset = Dataset::holding(&counting(0..10), json!({}));
    let version = dataset.read("").version().to_owned();
    for body in [
        json!({}),
        json!({"where": {}}),
        json!({"version": version}),
        json!({"exemplars": []}),
        json!({"where": {"n": {"min": null}}}),
    ] {
        dataset.post("/brush/delete", &body).problem(422, &["empty", "Nothing was deleted"]);
    }
    dataset.send("POST", "/brush/delete", &[], b"").problem(422, &["empty"]);
    dataset.post("/brush/delete", &json!({"where": {"n": {"min": 5}}, "exact": false})).problem(422, &["exact"]);
    let unmatched = dataset.post("/brush/delete", &json!({"where": {"n": {"min": 50}}})).ok();
    assert_eq!(unmatched, json!({"deleted": 0, "total_rows": 10, "version": version}));
}

#[test]
fn a_deletion_takes_the_rows_of_its_version_or_else_all_that_are_stored() {
    let dataset = Dataset::holding(&counting(0..10), json!({}));
    let version = dataset.read("").version().to_owned();
    dataset.append(&counting(0..10));
    let deleted = dataset.post("/brush/delete", &json!({"version": version, "where": {"n": {"max": 2}}})).ok();
    assert_eq!((deleted.index("deleted"), deleted.index("total_rows")), (3, 17));
    dataset.get(&format!("/sketch?version={version}")).problem(410, &["dropped or deleted"]);

    dataset.send("POST", "/rows?wait=0", &[], &counting(0..200_000).to_arrow()).expect_success();
    assert_eq!(dataset.post("/brush/delete", &json!({"where": {"n": {"in": [7]}}})).ok()["deleted"], 3);
}

#[test]
fn a_zoom_lasts_until_one_of_its_own_rows_goes() {
    let dataset = Dataset::holding(&counting(0..100), json!({}));
    let zoom = dataset.post("/brush/sketch", &json!({"where": {"n": {"min": 50}}})).ok();
    let again = || dataset.get(&format!("/sketch?version={}", zoom.version()));
    dataset.post("/brush/delete", &json!({"where": {"n": {"max": 49}}})).ok();
    assert_eq!(again().ok()["data"], zoom["data"]);
    assert_eq!(
        dataset.post("/brush/delete", &json!({"version": zoom.version(), "exemplars": [60]})).ok()["deleted"],
        1
    );
    again().expect(410);
}

#[test]
fn ranges_groups_and_types_recover_when_the_rows_that_stretched_them_go() {
    let dataset = Dataset::create(json!({"group_by": ["site"], "max_exemplars": 3}));
    dataset.upload("site,n\na,1\nb,5\nc,9007199254740993\n").ok();
    dataset.upload("site,n\nd,2\n").problem(422, &["groups"]);
    dataset.upload("site,n\na,2.5\n").problem(422, &["9007199254740993"]);

    dataset.post("/brush/delete", &json!({"where": {"site": {"in": ["c"]}}})).ok();
    assert_eq!(dataset.read("")["fit"]["columns"][0]["unit"], 4.0);
    dataset.upload("site,n\nd,2.5\n").ok();
    let bins = dataset.post("/bins", &json!({"by": [{"column": "site"}]})).ok();
    assert_eq!(bins["by"][0]["values"], json!(["a", "b", "d"]));
}

#[test]
fn a_retry_does_not_bring_a_dropped_batch_back() {
    let dataset = Dataset::create(json!({"retain": {"rows": 10}}));
    let first =
        || dataset.send("POST", "/rows?wait=100", &[("Idempotency-Key", "first")], &counting(0..10).to_arrow()).ok();
    first();
    dataset.append(&counting(10..30));
    dataset.post("/brush/delete", &json!({"where": {"n": {"in": [25]}}})).ok();
    for _ in 0..2 {
        let retried = first();
        assert_eq!(["first_row", "rows", "total_rows"].map(|name| retried.index(name)), [0, 10, 9]);
        dataset.server.crash_and_restart();
    }
}

#[test]
fn a_window_of_bytes_bounds_the_folder() {
    const WINDOW: u64 = 2 << 20;
    let dataset = Dataset::create(json!({"retain": {"bytes": "2MiB"}, "max_exemplars": 5}));
    let batch = gaussians(1, 4000, 8).to_arrow();
    for posts in 1..=30 {
        let stored = dataset.upload(&batch).ok().index("total_rows") as u64;
        // A sealed value takes its eight bytes, and under one more.
        assert!(stored * 8 * 9 >= WINDOW || stored == posts * 4000, "{stored} rows");
        assert!(stored * 8 * 8 <= WINDOW * 5 / 4, "{stored} rows");
    }
    until("the dropped rows have left the disk", || folder_bytes(dataset.server.folder()) < WINDOW * 3 / 2);
}

#[test]
fn a_deletion_is_logged_with_its_count_and_without_its_values() {
    let server = Daemon::with_file("");
    server.post("/v1/datasets/people/rows", "name,age\nSecret,40\nOther,50\nSecret,41\n").ok();
    server.post("/v1/datasets/people/brush/delete", r#"{"where": {"name": {"in": ["Secret"]}}}"#).ok();
    let log = server.log();
    let line = log.lines().find(|line| line.contains("deleted rows")).unwrap();
    assert!(line.contains("people") && line.contains("rows=2") && !log.contains("Secret"), "{log}");
}
