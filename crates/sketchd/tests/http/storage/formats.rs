//! Data folders that earlier builds wrote, with the answers that those builds gave.

use std::fs;
use std::path::Path;

use super::{check, entries, replace};
use crate::support::{Answer, Server, Value, assert_close};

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
