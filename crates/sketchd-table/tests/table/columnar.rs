//! Arrow and Parquet input.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::*;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Float64Type, Int32Type, Int64Type, Schema};
use arrow::ipc::CompressionType;
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::data_type::{Int96, Int96Type};
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use serde_json::json;
use sketchd_table::{Body, Error, ErrorKind, Format, Limits, Table};

use crate::dataset::{
    Dataset, arrow_file, arrow_stream, assert_warns, batch, column, first, parquet_file, refusal, rows, types, write,
};
use crate::typed_files::post_with;

fn post(dataset: &mut Dataset, array: impl Array + 'static) -> Result<Table, Error> {
    dataset.post_body(&Body::from_batches(vec![batch(vec![("x", Arc::new(array))])]))
}

fn table_of(array: impl Array + 'static) -> Table {
    post(&mut Dataset::default(), array).unwrap()
}

pub fn assorted() -> RecordBatch {
    let list = ListArray::from_iter_primitive::<Int32Type, _, _>([Some(vec![Some(1), None]), None]);
    let member: ArrayRef = Arc::new(StringViewArray::from(vec!["p", "q"]));
    let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    map.keys().append_value("k");
    map.values().append_value(1);
    map.append(true).and_then(|()| map.append(false)).unwrap();
    batch(vec![
        ("u8", Arc::new(UInt8Array::from(vec![Some(255), None]))),
        ("f16", cast(&Float32Array::from(vec![0.5, -2.0]), &DataType::Float16).unwrap()),
        ("f32", Arc::new(Float32Array::from(vec![0.1, 1.0]))),
        ("view", Arc::new(StringViewArray::from(vec![Some("longer than twelve bytes"), None]))),
        ("large", Arc::new(LargeStringArray::from(vec!["007", "1"]))),
        ("dictionary", Arc::new(DictionaryArray::<Int32Type>::from_iter([None, Some("red")]))),
        ("decimal", Arc::new(Decimal128Array::from(vec![110, -5]).with_precision_and_scale(9, 2).unwrap())),
        ("zoned", Arc::new(TimestampMillisecondArray::from(vec![1500, -1000]).with_timezone("Europe/Oslo"))),
        ("date", Arc::new(Date32Array::from(vec![0, 365]))),
        ("time", Arc::new(Time32MillisecondArray::from(vec![3_600_000, 1]))),
        ("duration", Arc::new(DurationMillisecondArray::from(vec![90_000, -500]))),
        ("binary", Arc::new(BinaryArray::from(vec![b"\x00\xFF".as_slice(), b""]))),
        ("list", cast(&list, &DataType::new_large_list(DataType::Int32, true)).unwrap()),
        ("struct", Arc::new(StructArray::try_from(vec![("s", member)]).unwrap())),
        ("map", Arc::new(map.finish())),
    ])
}

fn assorted_rows() -> serde_json::Value {
    json!([
        {"u8": 255, "f16": 0.5, "f32": f64::from(0.1_f32), "view": "longer than twelve bytes", "large": "007",
         "dictionary": null, "decimal": 1.1, "zoned": "1970-01-01T00:00:01.500Z", "date": "1970-01-01",
         "time": "01:00:00", "duration": "PT90S", "binary": "00ff", "list": [1, null], "struct.s": "p",
         "map": [{"key": "k", "value": 1}]},
        {"u8": null, "f16": -2.0, "f32": 1.0, "view": null, "large": "1",
         "dictionary": "red", "decimal": -0.05, "zoned": "1969-12-31T23:59:59Z", "date": "1971-01-01",
         "time": "00:00:00.001", "duration": "-PT0.500S", "binary": "", "list": null, "struct.s": "q",
         "map": null},
    ])
}

#[test]
fn every_container_and_codec_gives_the_same_table() {
    let assorted = assorted();
    let mut bodies = Vec::new();
    for compression in [None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)] {
        bodies.push(arrow_stream(&[assorted.slice(0, 1), assorted.slice(1, 0), assorted.slice(1, 1)], compression));
        bodies.push(arrow_file(&assorted, compression));
    }
    for codec in ["uncompressed", "snappy", "gzip(6)", "brotli(1)", "lz4", "lz4_raw", "zstd(1)"] {
        for (version, dictionary) in [(WriterVersion::PARQUET_1_0, true), (WriterVersion::PARQUET_2_0, false)] {
            let properties = WriterProperties::builder()
                .set_compression(codec.parse::<Compression>().unwrap())
                .set_writer_version(version)
                .set_dictionary_enabled(dictionary);
            bodies.push(parquet_file(&assorted, properties.build()));
        }
    }
    for body in bodies {
        let table = first(body);
        assert_eq!(rows(&table), assorted_rows());
        assert_eq!(table.warnings.len(), 1);
        assert_warns(&table, &["struct.s"]);
    }
}

#[test]
fn every_type_survives_being_written_and_stored() {
    let untidied = |bytes| post_with(&mut Dataset::default(), bytes, |hints| hints.tidy = Some(false)).unwrap();
    let table = untidied(arrow_file(&assorted(), None));
    assert!(types(&table).contains(&"struct"));
    for format in [Format::Arrow, Format::Parquet] {
        let again = untidied(write(&table, format));
        assert_eq!((&again.schema, &again.batches), (&table.schema, &table.batches));
    }
    let stored = serde_json::to_string(&table.schema).unwrap();
    assert_eq!(serde_json::from_str::<sketchd_table::Schema>(&stored).unwrap(), *table.schema);
}

#[test]
fn delta_encoded_text_is_read() {
    let words: Vec<Option<String>> = (0..1000).map(|n| (n % 7 > 0).then(|| format!("prefix{}", n * n))).collect();
    let words_batch = batch(vec![("x", Arc::new(StringArray::from(words.clone())))]);
    for encoding in [Encoding::DELTA_BYTE_ARRAY, Encoding::DELTA_LENGTH_BYTE_ARRAY] {
        let properties = WriterProperties::builder().set_dictionary_enabled(false).set_encoding(encoding);
        assert_eq!(column(&first(parquet_file(&words_batch, properties.build())), "x"), json!(words));
    }
}

#[test]
fn int96_does_not_wrap_and_reports_lost_nanoseconds() {
    const JULIAN_DAY_OF_9999_12_31: u32 = 5_373_484;
    let read = |nanos: u32| {
        let schema = parquet::schema::parser::parse_message_type("message m { required int96 x; }").unwrap();
        let mut file = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::default()).unwrap();
        let mut group = file.next_row_group().unwrap();
        let mut chunk = group.next_column().unwrap().unwrap();
        let value = Int96::from(vec![nanos, 0, JULIAN_DAY_OF_9999_12_31]);
        chunk.typed::<Int96Type>().write_batch(&[value], None, None).unwrap();
        chunk.close().unwrap();
        group.close().unwrap();
        first(file.into_inner().unwrap())
    };
    assert_eq!((column(&read(1000), "x"), read(1000).warnings), (json!(["9999-12-31T00:00:00.000001"]), vec![]));
    assert_warns(&read(1001), &["microseconds"]);
}

#[test]
fn floats_in_a_stream_are_not_copied() {
    let bytes = Bytes::from(arrow_stream(&[batch(vec![("x", Arc::new(Float64Array::from(vec![0.5; 100])))])], None));
    let table =
        Dataset::default().post_body(&Body::open(bytes.clone(), None, None, &Limits::default()).unwrap()).unwrap();
    let values = table.batches[0].column(0).as_primitive::<Float64Type>().values();
    assert!(bytes.as_ptr_range().contains(&values.as_ptr().cast()));
}

#[test]
fn a_value_that_does_not_fit_is_kept_as_text_or_warned_of() {
    assert_eq!(types(&table_of(UInt64Array::from(vec![1]))), ["integer"]);
    let parts = [1, u64::MAX].map(|value| batch(vec![("x", Arc::new(UInt64Array::from(vec![value])))]));
    let table = first(arrow_stream(&parts, None));
    assert_eq!(column(&table, "x"), json!(["1", "18446744073709551615"]));
    assert_warns(&table, &["text"]);

    let long = Decimal128Array::from(vec![12_345_678_901_234_567_891]).with_precision_and_scale(38, 10).unwrap();
    assert_warns(&table_of(long), &["1234567890.1234567891", "rounded"]);
    assert_warns(&table_of(TimestampNanosecondArray::from(vec![1001])), &["microseconds"]);
    assert_eq!(table_of(TimestampNanosecondArray::from(vec![1000])).warnings, [""; 0]);
    assert_eq!(
        post(&mut Dataset::default(), TimestampSecondArray::from(vec![i64::MAX])).unwrap_err().kind,
        ErrorKind::BadValue
    );
}

#[test]
fn runs_are_expanded() {
    let runs =
        RunArray::<Int32Type>::try_new(&Int32Array::from(vec![2, 3]), &StringArray::from(vec!["a", "b"])).unwrap();
    assert_eq!(column(&table_of(runs), "x"), json!(["a", "a", "b"]));
}

#[test]
fn typed_values_follow_the_rules_for_later_batches() {
    let mut integers = Dataset::after("x\n1\n");
    assert_eq!(column(&post(&mut integers, StringArray::from(vec!["2", "NA"])).unwrap(), "x"), json!([2, null]));
    let error = post(&mut integers, BooleanArray::from(vec![None, Some(true)])).unwrap_err();
    assert_eq!((error.kind, error.row, error.value.as_deref()), (ErrorKind::BadValue, Some(2), Some("true")));
    assert_eq!(types(&post(&mut integers, Float64Array::from(vec![f64::NAN])).unwrap()), ["integer"]);
    assert_eq!(types(&post(&mut integers, Float32Array::from(vec![2.5])).unwrap()), ["number"]);
    assert_eq!(post(&mut integers, Int64Array::from(vec![(1 << 53) + 1])).unwrap_err().kind, ErrorKind::BadValue);

    let table = post(&mut Dataset::after("x\nabc\n"), Float64Array::from(vec![1.0, 2.5])).unwrap();
    assert_eq!(column(&table, "x"), json!(["1", "2.5"]));
    assert_warns(&table, &["stored as text"]);
}

#[test]
fn lists_widen_by_their_items_and_take_nothing_else() {
    let mut dataset = Dataset::default();
    post(&mut dataset, ListArray::from_iter_primitive::<Int64Type, _, _>([Some([Some(1)])])).unwrap();
    post(&mut dataset, ListArray::from_iter_primitive::<Float64Type, _, _>([Some([Some(0.5)])])).unwrap();
    let table = post(&mut dataset, ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(2)])])).unwrap();
    assert_eq!(column(&table, "x"), json!([[2.0]]));
    assert_eq!(dataset.post("x\nabc\n").unwrap_err().kind, ErrorKind::SchemaMismatch);
    assert_eq!(column(&dataset.post(r#"{"x":null}"#).unwrap(), "x"), json!([null]));
}

#[test]
fn pandas_metadata_marks_the_index() {
    let fields = ["a", "key", "__index_level_0__"].map(|name| Field::new(name, DataType::Int64, true));
    let metadata = HashMap::from([("pandas".to_owned(), r#"{"index_columns":["key",{"kind":"range"}]}"#.to_owned())]);
    let columns = (0..3).map(|n| Arc::new(Int64Array::from(vec![n])) as ArrayRef).collect();
    let frame = RecordBatch::try_new(Arc::new(Schema::new_with_metadata(fields.to_vec(), metadata)), columns).unwrap();
    for body in [arrow_file(&frame, None), parquet_file(&frame, WriterProperties::default())] {
        let marks: Vec<bool> = first(body).schema.columns().iter().map(|column| column.is_index).collect();
        assert_eq!(marks, [false, true, true]);
    }
}

#[test]
fn a_stream_cut_between_messages_is_refused() {
    let stream = arrow_stream(&[assorted()], None);
    assert_eq!(refusal(&stream[..stream.len() - 8]).kind, ErrorKind::Malformed);
}

#[test]
fn batches_in_memory_have_a_fingerprint_of_their_values() {
    let fingerprint = |row| Body::from_batches(vec![assorted().slice(row, 1)]).fingerprint();
    assert_eq!(fingerprint(0), fingerprint(0));
    assert_ne!(fingerprint(0), fingerprint(1));
}
