//! Logical and extension types, structs, and the footers of unusual writers. The clients' suite has real writers' files.

use std::io::{Seek, Write};
use std::sync::Arc;

use arrow::array::*;
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{Field, Schema};
use bytes::Bytes;
use parquet::arrow::arrow_writer::{ArrowWriter, ArrowWriterOptions};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::metadata::{
    ColumnChunkMetaDataBuilder, ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter,
};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use serde_json::{Value, json};
use sketchd_table::{
    Body, DeclaredType, Error, ErrorKind, Hints, Limits, Piece, ReadOptions, SplitOptions, Splitter, Table,
};

use crate::dataset::{
    Dataset, arrow_stream, assert_warns, batch, column, first, names, parquet_file, refusal, rows, types,
};

pub fn post_with(dataset: &mut Dataset, bytes: Vec<u8>, set: impl FnOnce(&mut Hints)) -> Result<Table, Error> {
    let mut hints = Hints::default();
    set(&mut hints);
    dataset.post_body(&Body::open(bytes.into(), None, None, &Limits::default())?.with_hints(hints))
}

fn stream(array: ArrayRef) -> Vec<u8> {
    arrow_stream(&[batch(vec![("x", array)])], None)
}

fn marked(name: &str, array: &ArrayRef, extension: &str, parameters: &str) -> Field {
    let mut field = Field::new(name, array.data_type().clone(), true);
    field.metadata_mut().insert("ARROW:extension:name", extension);
    field.metadata_mut().insert("ARROW:extension:metadata", parameters);
    field
}

fn variant(metadata: &[u8], value: &[u8]) -> ArrayRef {
    let part = |bytes: &[u8]| Arc::new(BinaryArray::from(vec![bytes])) as ArrayRef;
    Arc::new(StructArray::try_from(vec![("metadata", part(metadata)), ("value", part(value))]).unwrap())
}

fn extension_stream(array: ArrayRef, extension: &str, parameters: &str) -> Vec<u8> {
    let schema = Schema::new(vec![marked("x", &array, extension, parameters)]);
    arrow_stream(&[RecordBatch::try_new(Arc::new(schema), vec![array]).unwrap()], None)
}

/// One row of each extension type that is decoded.
pub fn extended() -> RecordBatch {
    let flat = FixedSizeListArray::from_iter_primitive::<types::Int64Type, _, _>([Some([1, 2, 3, 4].map(Some))], 4);
    let id = FixedSizeBinaryArray::try_from_iter([[0xAB; 16]].iter()).unwrap();
    // The keys are ["k"], and the value is {"k": [7]}.
    let object = variant(&[1, 1, 0, 1, b'k'], &[2, 1, 0, 0, 6, 3, 1, 0, 2, 12, 7]);
    let columns: [(&str, ArrayRef, &str, &str); 5] = [
        ("flag", Arc::new(Int8Array::from(vec![2])), "arrow.bool8", ""),
        ("month", Arc::new(Int64Array::from(vec![648])), "pandas.period", r#"{"freq": "M"}"#),
        ("id", Arc::new(id), "arrow.uuid", ""),
        ("tensor", Arc::new(flat), "arrow.fixed_shape_tensor", r#"{"shape": [2, 2]}"#),
        ("variant", object, "arrow.parquet.variant", ""),
    ];
    let fields = columns.iter().map(|(name, array, extension, parameters)| marked(name, array, extension, parameters));
    let schema = Schema::new(fields.collect::<Vec<_>>());
    RecordBatch::try_new(Arc::new(schema), columns.map(|column| column.1).into()).unwrap()
}

fn position() -> ArrayRef {
    let east: ArrayRef = Arc::new(Float64Array::from(vec![1.5, 99.0]));
    let fields = vec![Field::new("east", east.data_type().clone(), false)];
    Arc::new(StructArray::new(fields.into(), vec![east], Some(NullBuffer::from(vec![true, false]))))
}

fn annotated(annotation: &str, value: &[u8]) -> Vec<u8> {
    one_value(&format!("required binary x {annotation};"), value)
}

/// A file of one row, whose only leaf holds `value`.
fn one_value(field: &str, value: &[u8]) -> Vec<u8> {
    let message = format!("message m {{ {field} }}");
    let schema = parquet::schema::parser::parse_message_type(&message).unwrap();
    let mut file = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut chunk = group.next_column().unwrap().unwrap();
    let writer = chunk.typed::<ByteArrayType>();
    let defined = writer.get_descriptor().max_def_level();
    writer.write_batch(&[ByteArray::from(value.to_vec())], Some(&[defined]), Some(&[0])).unwrap();
    chunk.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

fn cut(bytes: &[u8], piece_bytes: usize) -> Result<Vec<Piece>, Error> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).and_then(|()| file.rewind()).unwrap();
    let options = SplitOptions {
        piece_bytes,
        read: ReadOptions::default(),
        hints: Hints::default(),
        known_columns: Vec::new(),
        spool_dir: std::env::temp_dir(),
    };
    Splitter::open(file, &options)?.collect()
}

fn rows_of(pieces: &[Piece]) -> Value {
    let mut dataset = Dataset::default();
    pieces.iter().flat_map(|piece| rows(&dataset.post(&piece.bytes).unwrap()).as_array().unwrap().clone()).collect()
}

const COUNTED_ROWS: i64 = 1000;

fn counting_file() -> Vec<u8> {
    let numbers = batch(vec![("x", Arc::new(Int64Array::from_iter_values(0..COUNTED_ROWS)))]);
    parquet_file(&numbers, WriterProperties::builder().set_dictionary_enabled(false).build())
}

fn footer_start(file: &[u8]) -> usize {
    file.len() - 8 - u32::from_le_bytes(*file[file.len() - 8..].first_chunk().unwrap()) as usize
}

fn with_chunk(mut file: Vec<u8>, change: fn(ColumnChunkMetaDataBuilder) -> ColumnChunkMetaDataBuilder) -> Vec<u8> {
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&Bytes::from(file.clone())).unwrap();
    let mut group = metadata.row_group(0).clone();
    group.columns_mut()[0] = change(group.column(0).clone().into_builder()).build().unwrap();
    file.truncate(footer_start(&file));
    let changed = ParquetMetaData::new(metadata.file_metadata().clone(), vec![group]);
    ParquetMetaDataWriter::new(&mut file, &changed).finish().unwrap();
    file
}

fn assert_counts(file: &[u8]) {
    let expected: Value = (0..COUNTED_ROWS).map(|x| json!({"x": x})).collect();
    assert_eq!(rows(&first(file)), expected);
    let pieces = cut(file, 2048).unwrap();
    assert!(pieces.len() > 1);
    assert_eq!(rows_of(&pieces), expected);
}

#[test]
fn the_row_groups_count_the_rows_and_not_the_footer() {
    // A 64-bit field that follows its predecessor, then 1000 as a zigzag varint. The file's count is the first.
    let count = [0x16, 0xD0, 0x0F];
    let mut file = counting_file();
    let start = footer_start(&file);
    let at = start + file[start..].windows(3).position(|bytes| bytes == count).unwrap();
    file[at + 1..at + 3].copy_from_slice(&[0x80, 0]);
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&Bytes::from(file.clone())).unwrap();
    assert_eq!(metadata.file_metadata().num_rows(), 0);
    assert_counts(&file);
}

#[test]
fn a_dictionary_at_offset_zero_is_no_dictionary() {
    assert_counts(&with_chunk(counting_file(), |chunk| chunk.set_dictionary_page_offset(Some(0))));
}

#[test]
fn lzo_is_unsupported_and_not_damaged() {
    let file = with_chunk(counting_file(), |chunk| chunk.set_compression(Compression::LZO));
    for error in [refusal(&file), cut(&file, 2048).unwrap_err()] {
        assert_eq!(error.kind, ErrorKind::Unsupported);
        assert!(error.message.contains("LZO"), "{error}");
    }
}

#[test]
fn annotated_bytes_are_read_as_what_they_are() {
    let table = first(annotated("(ENUM)", "grün".as_bytes()));
    assert_eq!(column(&table, "x"), json!(["grün"]));
    assert_eq!(table.warnings, [""; 0]);
    assert_eq!(refusal(annotated("(ENUM)", b"\xFF")).kind, ErrorKind::BadValue);
    for (annotation, word) in [("(BSON)", "BSON"), ("(GEOMETRY)", "WKB"), ("(GEOGRAPHY)", "WKB")] {
        let table = first(annotated(annotation, b"\x05"));
        assert_eq!(column(&table, "x"), json!(["05"]));
        assert_warns(&table, &[word]);
    }
}

#[test]
fn a_logical_type_is_found_in_every_layout_of_a_list() {
    let layouts = [
        ("repeated binary x (ENUM);", json!(["a"])),
        ("optional group x (LIST) { repeated binary array (ENUM); }", json!(["a"])),
        ("optional group x (LIST) { repeated group list { optional binary element (ENUM); } }", json!(["a"])),
        ("optional group x (LIST) { repeated group array { required binary e (ENUM); } }", json!([{"e": "a"}])),
        ("repeated group x { repeated binary e (ENUM); }", json!([{"e": ["a"]}])),
        ("optional group x (MAP) { repeated group key_value { required binary key (ENUM); } }", json!(["a"])),
    ];
    for (field, expected) in layouts {
        let file = one_value(field, b"a");
        assert_eq!(rows(&first(&file)), json!([{"x": expected}]), "{field}");
        assert_eq!(rows_of(&cut(&file, 64).unwrap()), json!([{"x": expected}]), "{field}");
    }
}

#[test]
fn an_unknown_logical_type_gives_its_raw_values() {
    let times = batch(vec![("x", Arc::new(Time64NanosecondArray::from(vec![5])))]);
    let options = ArrowWriterOptions::new().with_skip_arrow_metadata(true);
    let mut writer = ArrowWriter::try_new_with_options(Vec::new(), times.schema(), options).unwrap();
    writer.write(&times).unwrap();
    let mut file = writer.into_inner().unwrap();
    // After the column's name comes its logical type, a union whose member 7 is TIME. Member 9 is not assigned.
    let at = file.windows(3).position(|bytes| bytes == b"x\x6C\x7C").unwrap();
    file[at + 2] = 0x9C;
    let table = first(file);
    assert_eq!(column(&table, "x"), json!([5]));
    assert_warns(&table, &["logical type"]);
}

#[test]
fn extension_types_are_decoded_even_without_tidying() {
    let expected = json!([{
        "flag": true, "month": "2024-01", "id": "abababab-abab-abab-abab-abababababab",
        "tensor": [[1, 2], [3, 4]], "variant": r#"{"k":[7]}"#,
    }]);
    let mut dataset = Dataset::default();
    for tidy in [false, true] {
        let table = post_with(&mut dataset, arrow_stream(&[extended()], None), |hints| hints.tidy = Some(tidy));
        assert_eq!(rows(&table.unwrap()), expected);
    }
}

#[test]
fn a_column_of_raw_values_keeps_taking_them() {
    let extended = extended();
    let raw = extended.schema_ref().fields().iter().map(|field| field.name().as_str()).zip(extended.columns().to_vec());
    let mut dataset = Dataset::default();
    let before = post_with(&mut dataset, arrow_stream(&[batch(raw.collect())], None), |hints| hints.tidy = Some(false));
    let before = before.unwrap();
    assert_eq!(types(&before), ["integer", "integer", "binary", "list", "struct"]);
    let after = dataset.post(arrow_stream(&[extended], None)).unwrap();
    assert_eq!(after.batches, before.batches);
    assert_warns(&after, &["\"month\"", "undecoded"]);

    let table = Dataset::after(annotated("", b"a")).post(annotated("(ENUM)", b"b")).unwrap();
    assert_eq!(column(&table, "x"), json!(["62"]));
}

#[test]
fn values_that_contradict_their_type_are_refused() {
    let flat = ListArray::from_iter_primitive::<types::Int64Type, _, _>([Some([Some(1)])]);
    let bodies = [
        extension_stream(Arc::new(flat), "arrow.fixed_shape_tensor", r#"{"shape": [2, 2]}"#),
        extension_stream(Arc::new(Int64Array::from(vec![i64::MAX])), "pandas.period", r#"{"freq": "W-SUN"}"#),
        extension_stream(variant(&[1, 0, 0], &[2, 1, 0, 0, 1, 0]), "arrow.parquet.variant", ""),
    ];
    for error in bodies.map(refusal) {
        assert_eq!(error.kind, ErrorKind::BadValue);
        assert_eq!(error.column.as_deref(), Some("x"));
    }
}

#[test]
fn a_variant_is_held_to_the_limits() {
    // Each level is an array whose items are all the same bytes.
    let nested = |level: &[u8], depth| {
        let value = [level.repeat(depth), vec![0]].concat();
        extension_stream(variant(&[1, 0, 0], &value), "arrow.parquet.variant", "")
    };
    assert!(refusal(nested(&[3, 1, 0, 0], 100)).message.contains("max_json_depth"));
    let mut dataset = Dataset { limits: Limits { max_cell_bytes: 4096, ..Limits::default() }, ..Dataset::default() };
    assert!(dataset.post(nested(&[3, 2, 0, 0, 0], 50)).unwrap_err().message.contains("max_cell_bytes"));
}

#[test]
fn a_member_is_missing_where_its_struct_is() {
    let table = first(stream(position()));
    assert_eq!(rows(&table), json!([{"x.east": 1.5}, {"x.east": null}]));
    assert_warns(&table, &["\"x.east\"", "`tidy=false`"]);
}

#[test]
fn a_struct_stays_whole_where_one_column_is_expected() {
    let mut dataset = Dataset::default();
    post_with(&mut dataset, stream(position()), |hints| hints.tidy = Some(false)).unwrap();
    let renamed = arrow_stream(&[batch(vec![("X", position())])], None);
    for body in [stream(position()), renamed] {
        assert_eq!(rows(&dataset.post(body).unwrap()), json!([{"x": {"east": 1.5}}, {"x": null}]));
    }
    let declared = Dataset::declaring("x", DeclaredType::Text).post(stream(position())).unwrap();
    assert_eq!(column(&declared, "x"), json!([r#"{"east":1.5}"#, null]));
    assert_eq!(types(&Dataset::after(r#"{"x": null}"#).post(stream(position())).unwrap()), ["struct"]);

    let clash = batch(vec![("x", position()), ("x.east", Arc::new(Int64Array::from(vec![1, 2])))]);
    assert_eq!(names(&first(arrow_stream(&[clash], None))), ["x", "x.east"]);
}

#[test]
fn only_strings_that_are_all_numbers_are_warned_of() {
    let warnings = |cells: &[&str]| first(stream(Arc::new(StringArray::from(cells.to_vec())))).warnings;
    for numbers in [&["1.5", "2"][..], &["NA", " 3 "], &["01.50"], &["0"]] {
        let warnings = warnings(numbers);
        assert!(warnings[0].starts_with("Column \"x\"") && warnings[0].contains("`read_as=x=number`"), "{warnings:?}");
    }
    for text in [&["12", "007"][..], &["1", "one"], &["", "NA"], &["1.2.3"], &["12345678901234567890"], &["inf"]] {
        assert_eq!(warnings(text), [""; 0], "{text:?}");
    }
    let later = Dataset::after("x\nword\n").post(stream(Arc::new(StringArray::from(vec!["1"])))).unwrap();
    assert_eq!(later.warnings, [""; 0]);
}

#[test]
fn read_as_types_a_new_column() {
    let read_as = |array: ArrayRef, how: &str| {
        post_with(&mut Dataset::default(), stream(array), |hints| hints.read_as.push(how.into())).unwrap()
    };
    let numbers = read_as(Arc::new(StringArray::from(vec!["1.5", "2"])), "x=number");
    assert_eq!(column(&numbers, "x"), json!([1.5, 2.0]));
    let text = read_as(Arc::new(Int64Array::from(vec![7])), "x=text");
    assert_eq!(column(&text, "x"), json!(["7"]));
    assert_eq!([numbers.warnings, text.warnings].concat(), [""; 0]);
}

#[test]
fn a_piece_holds_only_its_own_rows_values() {
    const ROWS: usize = 10_000;
    let words = (0..ROWS).map(|row| format!("{row:060}x"));
    let views: ArrayRef = Arc::new(StringViewArray::from_iter_values(words));
    let list = |items: &ArrayRef| {
        let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        LargeListArray::new(item, OffsetBuffer::from_lengths([1; ROWS]), Arc::clone(items), None)
    };
    let members: ArrayRef = Arc::new(StructArray::try_from(vec![("s", Arc::clone(&views))]).unwrap());
    let keys = Int32Array::from_iter_values((0..ROWS as i32).rev());
    let arrays: [ArrayRef; 4] = [
        Arc::new(list(&views)),
        Arc::new(list(&members)),
        Arc::new(LargeListViewArray::from(list(&views))),
        Arc::new(DictionaryArray::new(keys, Arc::clone(&views))),
    ];
    for array in arrays {
        let whole = stream(array);
        let pieces = cut(&whole, whole.len() / 8).unwrap();
        let sent: usize = pieces.iter().map(|piece| piece.bytes.len()).sum();
        assert!(pieces.len() > 4 && sent < whole.len() * 3 / 2, "{sent} of {} in {}", whole.len(), pieces.len());
        assert_eq!(rows_of(&pieces), rows(&first(whole)));
    }
}
