//! Rows inside other JSON, under comments, or in a code fence.

use serde_json::json;
use sketchd_table::ErrorKind;

use crate::dataset::{Dataset, assert_warns, first, names, refusal, rows};

const ROWS: &str = r#"[{"k": "a", "v": 1.5}, {"k": "b", "v": 2.5}]"#;

fn at_path(path: &str) -> Dataset {
    Dataset::hinting(|hints| hints.path = Some(path.into()))
}

#[test]
fn the_one_table_inside_is_read() {
    let arrays = r#"[["a", 1.5], ["b", 2.5]]"#;
    for text in [
        format!(r#"{{"ok": true, "people": {ROWS}, "links": [{{"rel": "next"}}]}}"#),
        format!(r#"{{"took": 3, "response": {{"found": 2, "docs": {ROWS}}}}}"#),
        format!(r#"{{"meta": [{{"name": "k"}}, {{"name": "v"}}], "data": {arrays}, "rows": 2}}"#),
        format!(r#"{{"columns": [{{"name": "k"}}, {{"name": "v"}}], "rows": {arrays}}}"#),
        format!(r#"{{"schema": {{"fields": [{{"name": "k"}}, {{"name": "v"}}]}}, "n": 2, "values": {arrays}}}"#),
        r#"{"range": "A1:B3", "values": [["k", "v"], ["a", 1.5], ["b", 2.5]]}"#.into(),
        r#"{"lat": 47, "hourly": {"k": ["a", "b"], "v": [1.5, 2.5]}}"#.into(),
        format!(r#"[{{"page": 1}}, {ROWS}]"#),
        format!("// exported today\n/* by\n hand */ # really\n{ROWS}"),
        format!("```json\n{ROWS}\n```\n"),
    ] {
        let table = first(&text);
        assert_eq!(rows(&table), rows(&first(ROWS)), "{text}");
        assert_warns(&table, &["set `"]);
    }
}

#[test]
fn several_tables_need_a_path() {
    let text = format!(r#"{{"a.b": {{"old": [{{"x": 1}}], "new": {ROWS}}}, "n": 1}}"#);
    let error = refusal(&text);
    assert_eq!(error.kind, ErrorKind::Ambiguous);
    assert!(error.message.contains(r#""a.b.old", "a.b.new""#) && error.message.contains("`path="), "{error}");
    assert_eq!(rows(&at_path("a.b.new").post(&text).unwrap()), rows(&first(ROWS)));
    assert_eq!(rows(&at_path("a.b.new.1").post(&text).unwrap()), json!([{"k": "b", "v": 2.5}]));
    assert_eq!(names(&at_path(".").post(&text).unwrap()), ["a.b.old", "a.b.new", "n"]);
    assert!(at_path("a.b.newer").post(&text).unwrap_err().message.contains(r#""old", "new""#));
    assert_eq!(at_path("n").post(&text).unwrap_err().kind, ErrorKind::BadOption);
}

#[test]
fn a_row_with_a_list_in_it_stays_a_row() {
    let event = r#"{"id": 7, "user": "someone with a long name", "total": 12.5, "tags": [{"t": 1}]}"#;
    assert_eq!(names(&first(event)), ["id", "user", "total", "tags"]);
    let order = format!(r#"{{"id": 7, "lines": {ROWS}}}"#);
    let mut dataset = Dataset::after(format!("{order}\n{order}\n"));
    assert_eq!(dataset.post(&order).unwrap().rows(), 1);
}
