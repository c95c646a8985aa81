//! Five formats in, five formats out.

use std::io::{Read, Write};

use arrow::array::RecordBatch;
use arrow::datatypes::DataType;
use arrow::ipc::reader::StreamReader;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::oracle::assert_promise;
use crate::support::generate::messy;
use crate::support::{Answer, Dataset, Reply, Server, Table, Value, json};

const FORMATS: [(&str, &str); 5] = [
    ("json", "application/json"),
    ("ndjson", "application/x-ndjson"),
    ("csv", "text/csv"),
    ("arrow", "application/vnd.apache.arrow.stream"),
    ("parquet", "application/vnd.apache.parquet"),
];

fn encode(table: &Table, format: &str) -> Vec<u8> {
    match format {
        "json" => table.to_json().into(),
        "ndjson" => table.to_ndjson().into(),
        "csv" => table.to_csv().into(),
        "arrow" => table.to_arrow(),
        _ => table.to_parquet(),
    }
}

fn decode(reply: Reply, format: &str) -> Table {
    let batches = |reader: &mut dyn Iterator<Item = Result<RecordBatch, _>>| {
        Table::from_batches(&reader.collect::<Result<Vec<_>, arrow::error::ArrowError>>().unwrap())
    };
    let parse = |line| serde_json::from_str::<Value>(line).unwrap();
    match format {
        "json" => Table::from_objects(reply.ok().list("data")),
        "ndjson" => Table::from_objects(&reply.text().lines().map(parse).collect::<Vec<_>>()),
        "csv" => Table::from_csv(&reply.text()),
        "arrow" => batches(&mut StreamReader::try_new(&reply.body[..], None).unwrap()),
        _ => {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&reply.body).unwrap();
            batches(&mut ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap())
        }
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_format_posts_the_same_table_whatever_type_is_declared() {
    let table = messy(1, 200);
    let reference = Dataset::holding(&table, json!({"max_exemplars": 25}));
    let expected = assert_promise(&reference, &table);
    for (format, media_type) in FORMATS {
        for (at, declared) in [media_type, "application/x-www-form-urlencoded"].into_iter().enumerate() {
            let dataset = Dataset::at(&reference.server, &format!("{format}{at}"));
            dataset.put(&json!({"max_exemplars": 25})).expect(201);
            dataset.send("POST", "/rows", &[("Content-Type", declared)], &encode(&table, format)).ok();
            assert_eq!(assert_promise(&dataset, &table)["fit"], expected["fit"], "{format} as {declared}");
        }
    }
}

#[test]
fn every_format_returns_the_same_table() {
    let dataset = Dataset::holding(&messy(2, 300), json!({"max_exemplars": 25}));
    for route in ["/sketch", "/exemplars/0/members", "/assignments"] {
        let expected = dataset.read(route);
        for (format, media_type) in FORMATS {
            let by_name = dataset.get(&format!("{route}?format={format}"));
            for reply in [by_name, dataset.send("GET", route, &[("Accept", media_type)], b"")] {
                let reply = reply.expect(200);
                assert!(reply.header("content-type").starts_with(media_type), "{route} as {format}");
                assert!(format == "json" || reply.header("sketch-version") == expected.version());
                assert_eq!(decode(reply, format), Table::from_objects(expected.list("data")), "{route} as {format}");
            }
        }
    }
}

#[test]
fn arrow_is_plain_enough_for_a_browser_and_carries_the_fit() {
    let reply = Dataset::holding(&messy(3, 50), json!({})).get("/sketch?format=arrow").expect(200);
    let schema = StreamReader::try_new(&reply.body[..], None).unwrap().schema();
    for (name, expected) in [("_row", DataType::Float64), ("_count", DataType::Float64), ("colour", DataType::Utf8)] {
        assert_eq!(schema.field_with_name(name).unwrap().data_type(), &expected);
    }
    assert!(schema.metadata().values().any(|value| value.contains("\"offset\"")), "{:?}", schema.metadata());
}

#[test]
fn compressed_and_multipart_bodies_are_the_same_batch_as_the_plain_one() {
    let dataset = Dataset::at(&Server::start(), "wrapped");
    let csv = messy(4, 40).to_csv();
    let part = "--cut\r\nContent-Disposition: form-data; name=\"file\"; filename=\"t.csv\"\r\n\r\n";
    for (header, body) in [
        (("Content-Type", "text/csv"), csv.clone().into_bytes()),
        (("Content-Encoding", "gzip"), gzip(csv.as_bytes())),
        (("Content-Type", "application/octet-stream"), gzip(csv.as_bytes())),
        (("Content-Type", "multipart/form-data; boundary=cut"), format!("{part}{csv}\r\n--cut--\r\n").into_bytes()),
    ] {
        let receipt = dataset.send("POST", "/rows", &[header, ("Idempotency-Key", "same")], &body).ok();
        assert_eq!(["first_row", "rows", "total_rows"].map(|field| receipt.index(field)), [0, 40, 40]);
    }
}

#[test]
fn answers_are_compressed_on_request() {
    let dataset = Dataset::holding(&messy(5, 100), json!({}));
    let reply = dataset.send("GET", "/sketch", &[("Accept-Encoding", "gzip")], b"").expect(200);
    assert_eq!(reply.header("content-encoding"), "gzip");
    let mut text = String::new();
    GzDecoder::new(&reply.body[..]).read_to_string(&mut text).unwrap();
    assert_eq!(text, dataset.get("/sketch").text());
}

#[test]
fn values_come_back_as_posted_and_formulas_are_defused_in_csv() {
    let dataset = Dataset::at(&Server::start(), "values");
    dataset.upload("zip,big,note,x\n007,9007199254740993,=1+1,-0.1\n010,2,plain,3.5\n").ok();
    let row = &dataset.read("/rows/0")["data"][0];
    let expected = [json!("007"), json!(9_007_199_254_740_993_u64), json!("=1+1"), json!(-0.1)];
    assert_eq!(["zip", "big", "note", "x"].map(|name| row[name].clone()), expected);

    let note = |query| Table::from_csv(&dataset.get(query).expect(200).text()).column("note")[0].clone();
    assert!(!note("/sketch?format=csv").text().unwrap().starts_with('='));
    assert_eq!(note("/sketch?format=csv&escape=false"), "=1+1".into());
}
