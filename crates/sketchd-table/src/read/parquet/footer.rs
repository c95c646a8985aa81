//! Reads a Parquet footer, and mends what some writers leave in it that the library cannot take.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{Schema, SchemaRef};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::basic::Compression;
use parquet::file::metadata::{FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::reader::ChunkReader;
use parquet::schema::types::SchemaDescriptor;

use super::logical::{Leaves, needs_arrow_schema};
use super::thrift::Thrift;
use super::{ENCRYPTED_MAGIC, MAGIC, damaged};
use crate::error::{Error, ErrorKind};
use crate::read::ipc::decode_schema;

/// The field of the footer that names the cipher, in a file whose columns alone are encrypted.
const ENCRYPTION_ALGORITHM: i64 = 8;

/// How to read a file.
pub struct Footer {
    /// In the types that the library infers.
    pub inferred: ArrowReaderMetadata,
    /// In types that are safe to decode.
    pub typed: ArrowReaderMetadata,
    /// The fields of `typed`, with the extension types that stand for the file's logical types.
    pub marked: SchemaRef,
    /// Some values read otherwise than the library alone would have them.
    pub is_corrected: bool,
}

impl Footer {
    pub fn load(file: &impl ChunkReader) -> Result<Self, Error> {
        let mut metadata = ParquetMetaDataReader::new().parse_and_finish(file).map_err(damaged)?.into_builder();
        let groups = metadata.take_row_groups().into_iter().map(mend_group).collect::<Result<Vec<_>, _>>()?;
        let metadata = metadata.build();
        let about = metadata.file_metadata();

        let mut pairs = about.key_value_metadata().cloned().unwrap_or_default();
        let is_needed = about.schema_descr().columns().iter().any(|leaf| needs_arrow_schema(leaf));
        let written = if is_needed { arrow_schema(&mut pairs)? } else { None };
        let leaves = Leaves::new(about.schema(), written.as_ref());
        let root = leaves.readable_schema(about.schema()).map_err(damaged)?;
        // Old writers leave the file's count at 0, and the library reads no more rows than it says.
        let rows = groups.iter().try_fold(0_i64, |rows, group| rows.checked_add(group.num_rows()));
        let rows = rows.ok_or_else(|| damaged("it has more rows than can be counted"))?;
        let about = FileMetaData::new(
            about.version(),
            rows,
            about.created_by().map(str::to_owned),
            Some(pairs),
            root.map_or_else(|| about.schema_descr_ptr(), |root| Arc::new(SchemaDescriptor::new(root))),
            about.column_orders().cloned(),
        );

        let metadata = Arc::new(ParquetMetaData::new(about, groups));
        let inferred =
            ArrowReaderMetadata::try_new(Arc::clone(&metadata), ArrowReaderOptions::new()).map_err(damaged)?;
        let options = ArrowReaderOptions::new().with_schema(Arc::new(leaves.typed_schema(inferred.schema())));
        let typed = ArrowReaderMetadata::try_new(metadata, options).map_err(damaged)?;
        let is_corrected = leaves.corrects(inferred.schema());
        let marked = leaves.marked_schema(typed.schema());
        Ok(Self { inferred, typed, marked, is_corrected })
    }
}

/// Puts decoded columns under the marked schema, whose nested fields differ from theirs in metadata.
pub fn marked_batch(marked: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch, Error> {
    let options = RecordBatchOptions::new().with_match_field_names(false).with_row_count(Some(rows));
    RecordBatch::try_new_with_options(Arc::clone(marked), columns, &options).map_err(damaged)
}

fn unsupported(what: &str, mend: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("The Parquet file {what}, which is not supported. {mend}."))
}

/// An encrypted file fails to decode as a damaged one does. This tells them apart, at no cost to a file that is read.
pub fn explain_failure(file: &impl ChunkReader, error: Error) -> Error {
    if error.kind == ErrorKind::Malformed && is_encrypted(file) == Some(true) {
        return unsupported("is encrypted", "Write it without encryption");
    }
    error
}

/// `None` if the footer cannot be found or parsed.
fn is_encrypted(file: &impl ChunkReader) -> Option<bool> {
    let before = |end: u64, len: u32| file.get_bytes(end.checked_sub(len.into())?, len as usize).ok();
    let trailer = before(file.len(), 8)?;
    if trailer.ends_with(ENCRYPTED_MAGIC) {
        return Some(true);
    }
    let footer = before(file.len() - 8, u32::from_le_bytes(*trailer.strip_suffix(MAGIC)?.first_chunk()?))?;
    let mut has_cipher = false;
    Thrift(&footer).fields(&[], |_, id| {
        has_cipher |= id == ENCRYPTION_ALGORITHM;
        Some(false)
    })?;
    Some(has_cipher)
}

fn mend_group(mut group: RowGroupMetaData) -> Result<RowGroupMetaData, Error> {
    if group.num_rows() < 0 {
        return Err(damaged("a row group's length is negative"));
    }
    let has_rows = group.num_rows() > 0;
    for chunk in group.columns_mut().iter_mut().filter(|_| has_rows) {
        if chunk.compression() == Compression::LZO {
            return Err(unsupported("is compressed with LZO", "Write it with Snappy or zstd"));
        }
        // The file's signature is at 0, so that offset is a writer's way to say that there is no dictionary.
        if chunk.dictionary_page_offset() == Some(0) {
            *chunk = chunk.clone().into_builder().set_dictionary_page_offset(None).build().map_err(damaged)?;
        }
    }
    Ok(group)
}

/// The Arrow schema that the writer embedded. If the library would refuse it, it is replaced by one that it takes.
fn arrow_schema(pairs: &mut [KeyValue]) -> Result<Option<Schema>, Error> {
    let pair = pairs.iter_mut().rfind(|pair| pair.key == ARROW_SCHEMA_META_KEY && pair.value.is_some());
    let Some(encoded) = pair.and_then(|pair| pair.value.as_mut()) else { return Ok(None) };
    let bytes = BASE64_STANDARD.decode(&encoded).map_err(damaged)?;
    let message = match bytes.as_slice() {
        [0xFF, 0xFF, 0xFF, 0xFF, _, _, _, _, message @ ..] => message,
        message => message,
    };
    let message = arrow::ipc::root_as_message(message).map_err(damaged)?;
    let header = message.header_as_schema().ok_or_else(|| damaged("its Arrow schema is not one"))?;
    if let Ok(schema) = arrow::ipc::convert::try_fb_to_schema(header) {
        return Ok(Some(schema));
    }
    let schema = decode_schema(header).map_err(damaged)?;
    *encoded = encode_arrow_schema(&schema);
    Ok(Some(schema))
}
