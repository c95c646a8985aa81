//! A stand-in for the service: it keeps a schema between batches.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::ipc::CompressionType;
use arrow::ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow::record_batch::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;
use serde_json::Value;
use sketchd_table::{
    Body, DeclaredType, Error, Format, Hints, Limits, ReadOptions, Schema, Table, WriteOptions, Writer, read,
};

#[derive(Default)]
pub struct Dataset {
    pub schema: Arc<Schema>,
    pub options: ReadOptions,
    pub hints: Hints,
    pub declared: BTreeMap<String, DeclaredType>,
    pub limits: Limits,
    pub content_type: Option<&'static str>,
}

impl Dataset {
    pub fn with(options: ReadOptions) -> Self {
        Self { options, ..Self::default() }
    }

    pub fn hinting(set: impl FnOnce(&mut Hints)) -> Self {
        let mut dataset = Self::default();
        set(&mut dataset.hints);
        dataset
    }

    pub fn declaring(name: &str, declared: DeclaredType) -> Self {
        Self { declared: BTreeMap::from([(name.to_owned(), declared)]), ..Self::default() }
    }

    pub fn after(first: impl AsRef<[u8]>) -> Self {
        let mut dataset = Self::default();
        dataset.post(first).unwrap();
        dataset
    }

    pub fn post(&mut self, bytes: impl AsRef<[u8]>) -> Result<Table, Error> {
        let body = Body::open(Bytes::copy_from_slice(bytes.as_ref()), self.content_type, None, &self.limits)?;
        self.post_body(&body.with_hints(self.hints.clone()))
    }

    pub fn post_body(&mut self, body: &Body) -> Result<Table, Error> {
        let table = read(body, &self.options, &self.schema, &self.declared, &self.limits)?;
        assert!(table.batches.iter().all(|batch| batch.schema() == table.schema.to_arrow()));
        self.schema = Arc::clone(&table.schema);
        Ok(table)
    }
}

pub fn first(bytes: impl AsRef<[u8]>) -> Table {
    let shown = String::from_utf8_lossy(&bytes.as_ref()[..bytes.as_ref().len().min(200)]).into_owned();
    Dataset::default().post(bytes).unwrap_or_else(|error| panic!("{shown:?}: {error}"))
}

pub fn refusal(bytes: impl AsRef<[u8]>) -> Error {
    Dataset::default().post(bytes).unwrap_err()
}

pub fn write_with(table: &Table, format: Format, options: WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(format, table.schema.to_arrow(), options).unwrap();
    let mut bytes: Vec<u8> = table.batches.iter().flat_map(|batch| writer.write(batch).unwrap()).collect();
    bytes.extend(writer.finish().unwrap());
    bytes
}

pub fn write(table: &Table, format: Format) -> Vec<u8> {
    write_with(table, format, WriteOptions::default())
}

pub fn rows(table: &Table) -> Value {
    serde_json::from_slice(&write(table, Format::Json)).unwrap()
}

pub fn column(table: &Table, name: &str) -> Value {
    rows(table).as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

pub fn names(table: &Table) -> Vec<&str> {
    table.schema.columns().iter().map(|column| column.name.as_str()).collect()
}

pub fn types(table: &Table) -> Vec<&str> {
    table.schema.columns().iter().map(|column| column.kind.name()).collect()
}

#[track_caller]
pub fn assert_warns(table: &Table, words: &[&str]) {
    let found = table.warnings.iter().any(|warning| words.iter().all(|word| warning.contains(word)));
    assert!(found, "no warning has {words:?}: {:?}", table.warnings);
}

pub fn batch(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    RecordBatch::try_from_iter(columns).unwrap()
}

pub fn arrow_stream(batches: &[RecordBatch], compression: Option<CompressionType>) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let mut writer = StreamWriter::try_new_with_options(Vec::new(), batches[0].schema_ref(), options).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    writer.into_inner().unwrap()
}

pub fn arrow_file(batch: &RecordBatch, compression: Option<CompressionType>) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let mut writer = FileWriter::try_new_with_options(Vec::new(), batch.schema_ref(), options).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn parquet_file(batch: &RecordBatch, properties: WriterProperties) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
