//! Schemas and batches as separate Arrow IPC messages, so that a journal states a schema once.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::buffer::Buffer;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use arrow::ipc::convert::try_schema_from_ipc_buffer;
use arrow::ipc::reader::read_record_batch;
use arrow::ipc::writer::{IpcWriteOptions, StreamEncoder};
use arrow::ipc::{MetadataVersion, root_as_message};
use arrow::record_batch::RecordBatch;

use crate::record::checksum;

/// No stored type needs more, and the default of 64 would pad small batches to several times their size.
const ALIGNMENT: usize = 8;

pub struct Encoder {
    pub schema: SchemaRef,
    /// The schema, as a stream with no batches, and the checksum of that.
    pub encoded_schema: Vec<Buffer>,
    pub schema_crc: u32,
    stream: StreamEncoder,
}

impl Encoder {
    pub fn new(schema: &SchemaRef) -> Result<Self, ArrowError> {
        let options = IpcWriteOptions::try_new(ALIGNMENT, false, MetadataVersion::V5)?;
        let mut stream = StreamEncoder::try_new_with_options(schema, options.clone())?;
        // A stream puts its schema before its first batch, so that one is thrown away.
        stream.encode(&RecordBatch::new_empty(Arc::clone(schema)))?;
        let encoded = StreamEncoder::try_new_with_options(schema, options)?.finish()?;
        let schema_crc = checksum(encoded.iter().map(Buffer::as_slice));
        Ok(Self { schema: Arc::clone(schema), encoded_schema: encoded, schema_crc, stream })
    }

    /// The pieces of one message. Values are shared with the batch, not copied.
    pub fn encode(&mut self, batch: &RecordBatch) -> Result<Vec<Buffer>, ArrowError> {
        self.stream.encode(batch)
    }
}

pub fn decode_schema(payload: &[u8]) -> Result<SchemaRef, ArrowError> {
    try_schema_from_ipc_buffer(payload).map(Arc::new)
}

/// The batch's arrays point into the payload.
pub fn decode_batch(payload: Vec<u8>, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let invalid = || ArrowError::IpcError("not a record batch".into());
    let payload = Buffer::from_vec(payload);
    let (&[_, _, _, _, length @ ..], rest) = payload.split_first_chunk::<8>().ok_or_else(invalid)?;
    let metadata = rest.get(..u32::from_le_bytes(length) as usize).ok_or_else(invalid)?;
    let message = root_as_message(metadata).map_err(|_| invalid())?;
    let batch = message.header_as_record_batch().ok_or_else(invalid)?;
    let body = payload.slice(8 + metadata.len());
    read_record_batch(&body, batch, Arc::clone(schema), &HashMap::new(), None, &message.version())
}
