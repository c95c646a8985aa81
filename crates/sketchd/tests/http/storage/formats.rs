//! Data folders that earlier builds wrote, with the answers that those builds gave.

use std::fs;
use std::path::Path;

use super::{check, dataset_folder, entries, files, replace};
use crate::support::{Answer, Dataset, Server, Value, assert_close, json};

/// Later builds may add fields, and sum in another order.
fn assert_includes(actual: &Value, expected: &Value, at: &str) {
    match (actual, expected) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().for_each(|(name, field)| assert_includes(&actual[name], field, &format!("{at}.{name}")));
        }
        (Value::Array(found), Value::Array(items)) if found.len() == items.len() => {
            found.iter().zip(items).for_each(|(found, item)| assert_includes(found, item, &format!("{at}[]")));
        }
        _ if actual.is_f64() && expected.is_f64() => {
            assert_close(actual.as_f64().unwrap(), expected.as_f64().unwrap(), at);
        }
        _ => assert_eq!(actual, expected, "{at}"),
    }
}

#[test]
fn a_folder_of_every_format_opens_whole() {
    let server = Server::start();
    let marker = fs::read_to_string(server.folder().join("format")).unwrap();
    let newest: u32 = marker.split_whitespace().last().unwrap().parse().unwrap();
    for format in 1..=newest {
        let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../tests/formats/{format}"));
        assert!(!entries(&kept).is_empty(), "format {format} has no sample; tests/formats/make.py makes one");
        check(&kept.join("data")).expect(0, &["Nothing is damaged"]);
        server.restart_after(|folder| replace(folder, &kept.join("data")));

        for line in fs::read_to_string(kept.join("answers.ndjson")).unwrap().lines() {
            let exchange: Value = serde_json::from_str(line).unwrap();
            let key: Vec<_> = exchange["key"].as_str().map(|key| ("Idempotency-Key", key)).into_iter().collect();
            let path = exchange.text("path");
            let body = exchange.text("body").as_bytes();
            assert_includes(&server.send(exchange.text("method"), path, &key, body).ok(), &exchange["answer"], path);
        }
    }
}

#[test]
fn a_folder_of_format_1_takes_a_window_and_a_deletion() {
    let dataset = Dataset::at(&Server::start(), "grouped");
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/formats/1/data");
    dataset.server.restart_after(|folder| replace(folder, &kept));
    let all = || dataset.post("/brush/rows", &json!({})).ok().list("data").to_vec();
    let mut expected = all();
    assert_eq!(dataset.post("/brush/delete", &json!({"where": {"_row": {"in": [31, 50]}}})).ok()["deleted"], 2);
    dataset.patch(json!({"retain": {"rows": 30}})).ok();
    expected.retain(|row| row.index("_row") >= 23 && ![31, 50].contains(&row.index("_row")));

    dataset.server.restart_after(|folder| drop(check(folder).expect(0, &["grouped: 30 rows"])));
    let values = |mut row: Value| row.as_object_mut().map(|fields| fields.remove("_exemplar")).and(Some(row));
    assert!(all().into_iter().map(values).eq(expected.into_iter().map(values)));
    // A release that reads only format 1 goes by these.
    assert_eq!(fs::read_to_string(dataset.server.folder().join("format")).unwrap(), "sketchd data format 2\n");
    let folder = dataset_folder(dataset.server.folder(), "grouped");
    assert_eq!(fs::read(files(&folder.join("log"), "log").last().unwrap()).unwrap()[8], 2);
}
