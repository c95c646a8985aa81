//! Bodies that are small to send and large to hold.

use std::sync::Arc;

use arrow::array::{ArrayRef, DictionaryArray, Int32Array, Int64Array, NullArray, RunArray, StringArray};
use arrow::datatypes::{Int32Type, Int64Type};
use arrow::ipc::CompressionType;
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::WriterProperties;
use sketchd_table::{ErrorKind, Format, Limits, OnError};

use crate::dataset::{Dataset, arrow_stream, batch, first, gzip, parquet_file, refusal, write};

fn small() -> Dataset {
    Dataset { limits: Limits { max_decoded_bytes: 1 << 20, ..Limits::default() }, ..Dataset::default() }
}

#[track_caller]
fn assert_too_large(mut dataset: Dataset, body: impl AsRef<[u8]>, limit: &str) {
    let error = dataset.post(body).map(|table| table.rows()).unwrap_err();
    assert!(error.kind == ErrorKind::TooLarge && error.message.contains(limit), "{error}");
}

fn header(columns: usize) -> String {
    (0..columns).map(|at| format!("v{at}")).collect::<Vec<_>>().join(",") + "\n"
}

#[test]
fn decompression_is_bounded() {
    let spaces = vec![b' '; 2 << 20];
    assert_too_large(small(), gzip(&spaces), "max_decoded_bytes is 1048576");
    assert_too_large(small(), zstd::encode_all(spaces.as_slice(), 0).unwrap(), "max_decoded_bytes");
}

#[test]
fn padding_with_missing_values_is_bounded() {
    assert_too_large(
        small(),
        (0..1000).map(|at| format!("{{\"v{at}\":1}}\n")).collect::<String>(),
        "max_decoded_bytes",
    );

    let mut lenient = small();
    lenient.options.on_error = OnError::Missing;
    assert_too_large(lenient, header(1000) + &"1\n".repeat(1000), "max_decoded_bytes");

    let mut wide = small();
    wide.post(header(1000) + &"1,".repeat(1000)).unwrap();
    assert_too_large(wide, header(1) + &"1\n".repeat(1000), "max_decoded_bytes");
}

#[test]
fn expansion_of_arrow_and_parquet_is_bounded() {
    let long = StringArray::from(vec!["x".repeat(10_000)]);
    let repeated: ArrayRef =
        Arc::new(DictionaryArray::<Int32Type>::new(Int32Array::from(vec![0; 1000]), Arc::new(long.clone())));
    let runs = RunArray::<Int64Type>::try_new(&Int64Array::from(vec![1000]), &long).unwrap();
    let zeros: ArrayRef = Arc::new(Int64Array::from(vec![0; 200_000]));
    for array in [Arc::clone(&repeated), Arc::new(runs), Arc::new(NullArray::new(500_000)), Arc::clone(&zeros)] {
        assert_too_large(
            small(),
            arrow_stream(&[batch(vec![("x", array)])], Some(CompressionType::ZSTD)),
            "max_decoded_bytes",
        );
    }
    let delta = WriterProperties::builder().set_dictionary_enabled(false).set_encoding(Encoding::DELTA_BYTE_ARRAY);
    for (array, properties) in
        [(&repeated, WriterProperties::builder()), (&repeated, delta), (&zeros, WriterProperties::builder())]
    {
        let body = parquet_file(
            &batch(vec![("x", Arc::clone(array))]),
            properties.set_compression(Compression::SNAPPY).build(),
        );
        assert!(body.len() < 1 << 20);
        assert_too_large(small(), body, "max_decoded_bytes");
    }
}

#[test]
fn a_page_that_understates_its_size_is_not_inflated() {
    for codec in ["gzip(6)", "brotli(1)"] {
        let properties =
            WriterProperties::builder().set_dictionary_enabled(false).set_compression(codec.parse().unwrap());
        let mut body =
            parquet_file(&batch(vec![("x", Arc::new(Int64Array::from(vec![0; 10_000])))]), properties.build());
        // After the magic and the page's type comes its inflated size, as a three-byte varint.
        assert_eq!(body[6..10], [0x15, 0x80, 0xE2, 0x09]);
        body[9] = 0x01;
        assert!(refusal(body).message.contains("inflates past"));
    }
}

#[test]
fn columns_cells_and_depth_are_bounded_in_every_format() {
    let table = first("a,b,c\n1,2,twelve bytes\n");
    let with = |limits| Dataset { limits, ..Dataset::default() };
    for format in [Format::Json, Format::Ndjson, Format::Csv, Format::Arrow, Format::Parquet] {
        let body = write(&table, format);
        assert_too_large(with(Limits { max_columns: 2, ..Limits::default() }), &body, "max_columns is 2");
        assert_too_large(with(Limits { max_cell_bytes: 11, ..Limits::default() }), &body, "max_cell_bytes is 11");
        assert!(with(Limits { max_columns: 3, max_cell_bytes: 12, ..Limits::default() }).post(&body).is_ok());
    }
    assert_too_large(Dataset::default(), "[".repeat(100_000), "max_json_depth is 64");
    assert_too_large(Dataset::default(), "{\"a\":".repeat(100_000), "max_json_depth is 64");

    let full = Dataset { schema: table.schema, ..with(Limits { max_columns: 3, ..Limits::default() }) };
    assert_too_large(full, "a,d\n1,2\n", "max_columns");
}

#[test]
fn the_widest_table_reads_with_few_warnings() {
    let text = vec!["same"; 100_000].join(",") + "\n" + &"1,".repeat(100_000);
    let mut dataset = Dataset::default();
    let table = dataset.post(&text).unwrap();
    assert_eq!(table.schema.position("same_100000"), Some(99_999));
    assert_eq!(table.warnings.len(), 11);
    assert!(Arc::ptr_eq(&dataset.post(text).unwrap().schema, &table.schema));
}
