//! The parameters and headers of a post reach the reader, and its warnings reach the client.

use crate::support::{Answer, Dataset, json};

#[test]
fn every_read_parameter_is_obeyed() {
    let dataset = Dataset::create(json!({}));
    let route = "/rows?wait=240&delimiter=:&header=false&encoding=windows-1251&decimal=,&null=-&null=x&skip_rows=1";
    dataset.send("POST", route, &[], b"dropped:9:9:9\n\xDF:1,234:-:x\n").ok();
    let rows = dataset.post("/brush/rows", &json!({})).ok();
    assert_eq!(rows["data"], json!([{"_row": 0, "_exemplar": 0, "c1": "Я", "c2": 1.234, "c3": null, "c4": null}]));
}

#[test]
fn an_ambiguous_number_and_a_table_sent_with_curl_d_name_their_cures() {
    let dataset = Dataset::create(json!({}));
    dataset.upload("x;y\n1,234;1\n").problem(422, &["1,234", "decimal"]);
    let form = [("Content-Type", "application/x-www-form-urlencoded")];
    dataset.send("POST", "/rows", &form, b"x,y1,23,4").problem(422, &["--data-binary"]);
    assert_eq!(dataset.read("")["total_rows"], 0);
}

#[test]
fn a_guess_is_reported_and_a_header_alone_adds_no_rows() {
    let dataset = Dataset::create(json!({}));
    let receipt = dataset.upload(b"name,x\nZo\xEB,1\n").ok();
    assert!(receipt.strings("warnings").iter().any(|warning| warning.contains("windows-1252")), "{receipt}");
    let receipt = dataset.upload("name,x\n").ok();
    assert_eq!((receipt.index("rows"), receipt.index("total_rows")), (0, 1));
}
