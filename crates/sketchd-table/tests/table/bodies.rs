//! Wrappings and labels.

use bytes::Bytes;
use serde_json::json;
use sketchd_table::{Body, Error, ErrorKind, Limits};

use crate::dataset::{Dataset, assert_warns, first, gzip, refusal, rows};

const CSV: &[u8] = b"a,b\n1,x\n";
const FORM: Option<&str> = Some("multipart/form-data; boundary=edge");
const CURL: Option<&str> = Some("application/x-www-form-urlencoded");

fn open(bytes: &[u8], content_type: Option<&str>, encoding: Option<&str>) -> Result<Body, Error> {
    Body::open(Bytes::copy_from_slice(bytes), content_type, encoding, &Limits::default())
}

fn form(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let part = |(disposition, content): &(&str, &[u8])| {
        [format!("--edge\r\nContent-Disposition: form-data; {disposition}\r\n\r\n").as_bytes(), content, b"\r\n"]
            .concat()
    };
    parts.iter().flat_map(part).chain(*b"--edge--\r\n").collect()
}

#[test]
fn every_wrapping_gives_the_same_table_and_fingerprint() {
    let zstd = zstd::encode_all(CSV, 0).unwrap();
    let file = r#"name="file"; filename="t.csv""#;
    let bodies = [
        open(CSV, CURL, None),
        open(CSV, Some("application/json"), Some("identity")),
        open(&gzip(CSV), None, Some("gzip")),
        open(&gzip(CSV), Some("text/csv"), None),
        open(&[gzip(&CSV[..5]), gzip(&CSV[5..])].concat(), None, None),
        open(&zstd, None, Some("ZSTD")),
        open(&zstd, None, None),
        open(&gzip(&zstd), None, Some("zstd, gzip")),
        open(&form(&[(file, CSV)]), FORM, None),
        open(&form(&[(file, CSV)]), Some("text/csv"), None),
        open(&gzip(&form(&[(file, &zstd)])), FORM, Some("gzip")),
    ];
    let plain = open(CSV, None, None).unwrap().fingerprint();
    for body in bodies.map(Result::unwrap) {
        assert_eq!((body.fingerprint(), body.len()), (plain, CSV.len()));
        assert_eq!(rows(&Dataset::default().post_body(&body).unwrap()), json!([{"a": 1, "b": "x"}]));
    }
    assert_ne!(open(b"a,b\n2,x\n", None, None).unwrap().fingerprint(), plain);
}

#[test]
fn a_form_needs_one_file_and_its_other_fields_are_reported() {
    let file = (r#"name="file"; filename="t.csv""#, CSV);
    assert_warns(&first(form(&[(r#"name="delimiter""#, b";"), file])), &["delimiter", "query string"]);
    assert_eq!(refusal(form(&[file, file])).kind, ErrorKind::Malformed);
}

#[test]
fn unknown_encodings_and_files_are_unsupported() {
    assert_eq!(open(CSV, None, Some("br")).unwrap_err().kind, ErrorKind::Unsupported);
    assert_eq!(open(CSV, None, Some("gzip")).unwrap_err().kind, ErrorKind::Malformed);
    assert!(refusal(b"\xD0\xCF\x11\xE0rest").message.contains("(xls)"));
    assert_eq!(refusal(b"\x80\x04\x95\x10\0\0\0\0\0\0\0]\x94").kind, ErrorKind::Unsupported);
}

#[test]
fn stripped_line_ends_point_to_data_binary() {
    for (content_type, body) in
        [(CURL, "a,b,c1,2,34,5,6"), (CURL, "name,citybob,paris"), (Some("text/csv"), "a,b1,23,4")]
    {
        let error = Dataset { content_type, ..Dataset::default() }.post(body).unwrap_err();
        assert!(error.message.contains("--data-binary"), "{body}: {error}");
    }
    let mut dataset = Dataset { content_type: CURL, ..Dataset::after("a,b\n1,2\n") };
    assert!(dataset.post("a,b1,23,4").unwrap_err().message.contains("--data-binary"));
    assert_eq!(rows(&dataset.post("3,4").unwrap()), json!([{"a": 3, "b": 4}]));
    assert_eq!(dataset.post(r#"{"a":1}{"a":2}"#).unwrap().rows(), 2);
}

#[test]
fn a_word_labelled_json_is_not_an_empty_table() {
    let mut dataset = Dataset { content_type: Some("application/json"), ..Dataset::default() };
    assert_eq!(dataset.post("hello").unwrap_err().kind, ErrorKind::Malformed);
}
