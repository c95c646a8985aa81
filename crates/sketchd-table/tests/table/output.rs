//! The five output formats.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Float64Array, Int64Array, TimestampMicrosecondArray};
use arrow::datatypes::DataType;
use arrow::ipc::reader::StreamReader;
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::json;
use sketchd_table::{Body, Format, WriteOptions, Writer};

use crate::dataset::{Dataset, batch, column, first, rows, write, write_with};

const FORMATS: [Format; 5] = [Format::Json, Format::Ndjson, Format::Csv, Format::Arrow, Format::Parquet];

fn text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap()
}

#[test]
fn every_format_reads_back_to_the_same_table() {
    let mut random = fastrand::Rng::with_seed(2);
    let letters: Vec<char> = "ab ,;|\"\n\r\t#\\é1.".chars().collect();
    for case in 0..300 {
        let kinds: Vec<u8> = (0..random.usize(1..5)).map(|_| random.u8(..5)).collect();
        let posted: Vec<serde_json::Map<_, _>> = (0..random.usize(1..8))
            .map(|row| {
                let cell = |(at, kind): (usize, &u8)| {
                    let value = match kind {
                        _ if row > 0 && random.u8(..3) == 0 => json!(null),
                        0 => json!(random.i64(..)),
                        1 => json!(f64::from_bits(random.u64(..0x7FF0 << 48)) * if random.bool() { 1.0 } else { -1.0 }),
                        2 => json!(random.bool()),
                        3 => json!(format!("2024-01-02T03:04:05.{:06}Z", random.u32(..1_000_000))),
                        _ => json!(
                            (0..random.usize(..6))
                                .map(|_| letters[random.usize(..letters.len())])
                                .chain(['z'])
                                .collect::<String>()
                        ),
                    };
                    (format!("column {at}"), value)
                };
                kinds.iter().enumerate().map(cell).collect()
            })
            .collect();
        let table = first(serde_json::to_vec(&posted).unwrap());
        for format in FORMATS {
            let bytes = write_with(&table, format, WriteOptions { escape: false, ..Default::default() });
            assert_eq!(first(&bytes).batches, table.batches, "case {case}: {:?}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn json_has_explicit_nulls_and_shortest_floats() {
    let table = first("a,b\n0.1,\ninf,\"x\"\"\"\n");
    assert_eq!(text(write(&table, Format::Json)), r#"[{"a":0.1,"b":null},{"a":null,"b":"x\""}]"#);
    assert_eq!(text(write(&table, Format::Ndjson)), "{\"a\":0.1,\"b\":null}\n{\"a\":null,\"b\":\"x\\\"\"}\n");
    assert_eq!(text(write(&table, Format::Csv)), "a,b\n0.1,\ninf,\"x\"\"\"\n");
}

#[test]
fn times_far_from_now_are_written() {
    let times = TimestampMicrosecondArray::from(vec![i64::MAX, -62_167_219_200_000_001]);
    let table = Dataset::default().post_body(&Body::from_batches(vec![batch(vec![("t", Arc::new(times))])])).unwrap();
    assert_eq!(column(&table, "t"), json!(["+294247-01-10T04:00:54.775807", "-000001-12-31T23:59:59.999999"]));
}

#[test]
fn a_table_with_no_rows_is_still_well_formed() {
    let mut table = first("a,b\n1,x\n");
    table.batches.clear();
    assert_eq!((rows(&table), text(write(&table, Format::Csv))), (json!([]), "a,b\n".into()));
    assert!(FORMATS.iter().all(|format| first(write(&table, *format)).rows() == 0));
}

#[test]
fn csv_escapes_formulas_but_not_numbers() {
    let table = first(r#"{"=h":["=1+1","+x","-x","@x","\tx","a=b"],"n":[-1,-2,-3,-4,-5,-6]}"#);
    assert_eq!(text(write(&table, Format::Csv)), "'=h,n\n'=1+1,-1\n'+x,-2\n'-x,-3\n'@x,-4\n\"'\tx\",-5\na=b,-6\n");
    let plain = write_with(&table, Format::Csv, WriteOptions { escape: false, ..Default::default() });
    assert!(text(plain).starts_with("=h,n\n=1+1,-1\n"));
}

#[test]
fn binary_formats_carry_metadata_and_arrow_suits_browsers() {
    let rows =
        batch(["_row", "_count", "_exemplar", "n"].map(|name| (name, Arc::new(Int64Array::from(vec![7])) as _)).into());
    let write = |format| {
        let metadata = HashMap::from([("answer".to_owned(), "42".to_owned())]);
        let mut writer = Writer::new(format, rows.schema(), WriteOptions { metadata, ..Default::default() }).unwrap();
        [writer.write(&rows).unwrap(), writer.finish().unwrap()].concat()
    };
    let stream = write(Format::Arrow);
    let read = StreamReader::try_new(stream.as_slice(), None).unwrap().next().unwrap().unwrap();
    assert!(read.columns()[..3].iter().all(|column| column.as_ref() == &Float64Array::from(vec![7.0])));
    assert_eq!(read.column(3).data_type(), &DataType::Int64);
    assert_eq!(read.schema().metadata()["answer"], "42");

    let file = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(write(Format::Parquet))).unwrap();
    assert_eq!(file.schema().metadata()["answer"], "42");
    assert_eq!(file.schema().field(0).data_type(), &DataType::Int64);
}

#[test]
fn parquet_leaves_the_writer_before_the_table_ends() {
    let rows = batch(vec![("x", Arc::new(Int64Array::from_iter_values(0..100_000)))]);
    let mut writer = Writer::new(Format::Parquet, rows.schema(), WriteOptions::default()).unwrap();
    let early: Vec<u8> = (0..6).flat_map(|_| writer.write(&rows).unwrap()).collect();
    let late = std::thread::spawn(|| writer.finish().unwrap()).join().unwrap();
    assert!(early.len() > late.len());
    assert_eq!(first([early, late].concat()).rows(), 600_000);
}

#[test]
fn formats_are_found_by_media_type_and_extension() {
    assert!(FORMATS.iter().all(|format| Format::from_media_type(format.media_type()) == Some(*format)));
    assert_eq!(Format::from_media_type("Text/CSV; charset=utf-8"), Some(Format::Csv));
    assert_eq!((Format::from_extension("jsonl"), Format::from_extension("xlsx")), (Some(Format::Ndjson), None));
}
