//! The items of `sketchd-table`.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use bytes::Bytes;
use sketchd_engine::arrow::array::{ArrayRef, RecordBatch};
use sketchd_engine::arrow::datatypes::{DataType, SchemaRef};
use sketchd_table::{
    Body, Column, ColumnType, DeclaredType, Error, ErrorKind, Format, Limits, OnError, OtherType, ReadOptions, Schema,
    Table, WriteOptions, Writer, conform, conform_column, read,
};

use crate::checks::{Plain, Serde, ThreadSafe};

const _: fn(&Body, &ReadOptions, &Arc<Schema>, &BTreeMap<String, DeclaredType>, &Limits) -> Result<Table, Error> = read;
const _: fn(&RecordBatch, &SchemaRef) -> Result<RecordBatch, Error> = conform;
const _: fn(&ArrayRef, &DataType) -> Result<ArrayRef, Error> = conform_column;

implements!(Body: Clone, Debug, ThreadSafe);
const _: fn(Bytes, Option<&str>, Option<&str>, &Limits) -> Result<Body, Error> = Body::open;
const _: fn(Vec<RecordBatch>) -> Body = Body::from_batches;
const _: fn(&Body) -> u128 = Body::fingerprint;
const _: fn(&Body) -> usize = Body::len;
const _: fn(&Body) -> bool = Body::is_empty;

has_only_fields!(Error {
    kind: ErrorKind,
    message: String,
    line: Option<u64>,
    row: Option<u64>,
    column: Option<String>,
    value: Option<String>,
});
implements!(Error: Clone, Debug, Eq, std::error::Error, Plain);

has_only_variants!(ErrorKind {
    Malformed,
    BadValue,
    Ambiguous,
    SchemaMismatch,
    BadOption,
    Unsupported,
    TooLarge,
    Write
});
implements!(ErrorKind: Copy, Debug, Eq, Plain);

has_only_fields!(Limits { max_decoded_bytes: u64, max_columns: usize, max_cell_bytes: usize, max_json_depth: usize });
implements!(Limits: Clone, Debug, Eq, Default, Plain);

has_only_fields!(ReadOptions {
    delimiter: Option<String>,
    header: Option<bool>,
    encoding: Option<String>,
    decimal: Option<String>,
    null: Vec<String>,
    skip_rows: Option<usize>,
    on_error: OnError,
});
implements!(ReadOptions: Clone, Debug, Default, Eq, Plain);

has_only_variants!(OnError { Reject, Missing });
implements!(OnError: Copy, Debug, Default, Eq, Serde, Plain);

has_only_fields!(Table { schema: Arc<Schema>, batches: Vec<RecordBatch>, warnings: Vec<String> });
implements!(Table: Clone, Debug, ThreadSafe);
const _: fn(&Table) -> usize = Table::rows;

implements!(Schema: Clone, Default, Serde, Debug, Eq, Plain);
const _: fn(&Schema) -> &[Column] = Schema::columns;
const _: fn(&Schema, &str) -> Option<usize> = Schema::position;
const _: fn(&Schema) -> SchemaRef = Schema::to_arrow;
const _: fn(&Schema, &BTreeMap<String, DeclaredType>) -> Result<Schema, Error> = Schema::declare;

has_fields!(Column { name: String, posted_as: Option<String>, kind: ColumnType, is_index: bool });
implements!(Column: Clone, Debug, Eq, Serde, Plain);

has_variants!(ColumnType { Unknown, Integer, Number, Text, Boolean, Date });
const _: fn(Option<String>) -> ColumnType = |zone| ColumnType::Timestamp { zone };
const _: fn(OtherType) -> ColumnType = ColumnType::Other;
const _: fn(ColumnType) = |kind| match kind {
    ColumnType::Unknown | ColumnType::Integer | ColumnType::Number | ColumnType::Text | ColumnType::Boolean => {}
    ColumnType::Date | ColumnType::Timestamp { zone: _ } | ColumnType::Other(_) => {}
};
implements!(ColumnType: Clone, Debug, Eq, Hash, Serde, Plain);
const _: fn(&ColumnType) -> &'static str = ColumnType::name;
const _: fn(&ColumnType) -> DataType = ColumnType::data_type;

has_variants!(OtherType { Binary, Time, Duration });
const _: fn(Box<ColumnType>) -> OtherType = OtherType::List;
const _: fn(Vec<(String, ColumnType)>) -> OtherType = OtherType::Struct;
const _: fn(OtherType) = |kind| match kind {
    OtherType::Binary | OtherType::Time | OtherType::Duration | OtherType::List(_) | OtherType::Struct(_) => {}
};
implements!(OtherType: Clone, Debug, Eq, Hash, Serde, Plain);

has_only_variants!(DeclaredType { Integer, Number, Text, Boolean, Timestamp });
implements!(DeclaredType: Copy, Debug, Eq, Serde, Plain);

has_only_variants!(Format { Json, Ndjson, Csv, Arrow, Parquet });
implements!(Format: Copy, Debug, Eq, Hash, Serde, Plain);
const _: fn(Format) -> &'static str = Format::media_type;
const _: fn(&str) -> Option<Format> = Format::from_media_type;
const _: fn(&str) -> Option<Format> = Format::from_extension;

has_only_fields!(WriteOptions { escape: bool, metadata: HashMap<String, String> });
implements!(WriteOptions: Clone, Debug, Eq, Default, Plain);

implements!(Writer: Send, Unpin);
const _: fn(Format, SchemaRef, WriteOptions) -> Result<Writer, Error> = Writer::new;
const _: fn(&mut Writer, &RecordBatch) -> Result<Vec<u8>, Error> = Writer::write;
const _: fn(Writer) -> Result<Vec<u8>, Error> = Writer::finish;
