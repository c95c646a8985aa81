//! Decodes Arrow IPC streams and files.
//!
//! The messages are framed here and not by Arrow's readers, which copy the body, allocate whatever length it
//! declares, and take a stream cut between two messages for a whole one.

mod schema;

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::buffer::Buffer;
use arrow::datatypes::{Schema, SchemaRef};
use arrow::ipc::reader::{read_dictionary, read_record_batch};
use arrow::ipc::{self, Message};
use arrow::record_batch::RecordBatch;
use bytes::Bytes;

pub(super) use self::schema::decode_schema;
use crate::error::{Error, ErrorKind};
use crate::limits::{ARRAY_BYTES, Budget, Limits};

pub(super) const FILE_MAGIC: &[u8] = b"ARROW1";
const CONTINUATION: &[u8] = &[0xFF; 4];

pub(super) fn detect(bytes: &[u8]) -> bool {
    bytes.starts_with(CONTINUATION) || bytes.strip_prefix(FILE_MAGIC).is_some_and(|rest| matches!(rest, [] | [0, ..]))
}

pub(super) fn decode(bytes: &Bytes, limits: &Limits) -> Result<Vec<RecordBatch>, Error> {
    let buffer = Buffer::from(bytes.clone());
    if bytes.starts_with(FILE_MAGIC) { decode_file(&buffer, limits) } else { decode_stream(&buffer, limits) }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("Arrow", cause)
}

fn decode_stream(buffer: &Buffer, limits: &Limits) -> Result<Vec<RecordBatch>, Error> {
    let mut at = 0;
    let (first, _) = next_message(buffer, &mut at)?.ok_or_else(|| damaged("it has no schema"))?;
    let mut decoder = Decoder::new(first.header_as_schema(), limits)?;
    while let Some((message, body)) = next_message(buffer, &mut at)? {
        decoder.decode(message, &body)?;
    }
    if buffer[at..].iter().any(|byte| *byte != 0) {
        return Err(damaged("more bytes follow the end of the stream"));
    }
    Ok(decoder.batches)
}

fn decode_file(buffer: &Buffer, limits: &Limits) -> Result<Vec<RecordBatch>, Error> {
    let footer = || {
        let (rest, len) = buffer.strip_suffix(FILE_MAGIC)?.split_last_chunk()?;
        rest.get(rest.len().checked_sub(u32::from_le_bytes(*len) as usize)?..)
    };
    let footer = ipc::root_as_footer(footer().ok_or_else(|| damaged("it has no footer"))?).map_err(damaged)?;
    let mut decoder = Decoder::new(footer.schema(), limits)?;
    for block in footer.dictionaries().iter().chain(&footer.recordBatches()).flatten() {
        let mut at = usize::try_from(block.offset()).map_err(damaged)?;
        let (message, body) = next_message(buffer, &mut at)?.ok_or_else(|| damaged("a block is empty"))?;
        decoder.decode(message, &body)?;
    }
    Ok(decoder.batches)
}

/// The message at `at` and its body, or `None` at the end-of-stream marker.
fn next_message<'a>(buffer: &'a Buffer, at: &mut usize) -> Result<Option<(Message<'a>, Buffer)>, Error> {
    let mut take = |len: usize| {
        let start = *at;
        *at = start.checked_add(len).filter(|end| *end <= buffer.len()).ok_or_else(|| damaged("it ends too early"))?;
        Ok::<_, Error>(start..*at)
    };
    let mut prefix = &buffer[take(4)?];
    if prefix == CONTINUATION {
        prefix = &buffer[take(4)?];
    }
    let len = u32::from_le_bytes([prefix[0], prefix[1], prefix[2], prefix[3]]) as usize;
    if len == 0 {
        return Ok(None);
    }
    let message = ipc::root_as_message(&buffer[take(len)?]).map_err(damaged)?;
    let body = take(usize::try_from(message.bodyLength()).map_err(damaged)?)?;
    Ok(Some((message, buffer.slice_with_length(body.start, body.len()))))
}

pub(super) struct Decoder<'a> {
    schema: SchemaRef,
    /// Each top-level dictionary's field, alone. Arrow would search the whole schema for every dictionary.
    dictionary_fields: HashMap<i64, Schema>,
    dictionaries: HashMap<i64, ArrayRef>,
    batches: Vec<RecordBatch>,
    budget: Budget<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(encoded: Option<ipc::Schema>, limits: &'a Limits) -> Result<Self, Error> {
        let encoded = encoded.ok_or_else(|| damaged("it has no schema"))?;
        if !encoded.endianness().equals_to_target_endianness() {
            let message =
                "The Arrow data is in another machine's byte order, which is not supported. Post it as Parquet.";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        limits.check_columns(encoded.fields().map_or(0, |fields| fields.len()))?;
        let schema = Arc::new(decode_schema(encoded).map_err(damaged)?);
        let fields = encoded.fields().into_iter().flatten().zip(schema.fields());
        let dictionary_fields = fields
            .filter_map(|(encoded, field)| Some((encoded.dictionary()?.id(), Schema::new([Arc::clone(field)]))))
            .collect();
        Ok(Self {
            schema,
            dictionary_fields,
            dictionaries: HashMap::new(),
            batches: Vec::new(),
            budget: Budget::new(limits),
        })
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// Hands over the batch just decoded, if it was one, and stops counting it against the limit.
    pub fn release(&mut self) -> Option<RecordBatch> {
        self.budget = Budget::new(self.budget.limits);
        self.batches.pop()
    }

    pub fn decode(&mut self, message: Message, body: &Buffer) -> Result<(), Error> {
        let version = message.version();
        if let Some(batch) = message.header_as_record_batch() {
            self.charge(batch, body)?;
            let batch = read_record_batch(body, batch, Arc::clone(&self.schema), &self.dictionaries, None, &version);
            self.batches.push(batch.map_err(damaged)?);
        } else if let Some(dictionary) = message.header_as_dictionary_batch() {
            self.charge(dictionary.data().ok_or_else(|| damaged("a dictionary has no data"))?, body)?;
            if let Some(known) = self.dictionaries.get(&dictionary.id()).filter(|_| dictionary.isDelta()) {
                // A delta is appended to a copy of the whole dictionary.
                self.budget.charge(known.to_data().get_slice_memory_size().map_err(damaged)? as u64)?;
                self.budget.charge(known.len() as u64 / 8)?;
            }
            let schema = self.dictionary_fields.get(&dictionary.id()).unwrap_or(&self.schema);
            read_dictionary(body, dictionary, schema, &mut self.dictionaries, &version).map_err(damaged)?;
        } else {
            return Err(damaged("a message is neither a batch nor a dictionary"));
        }
        Ok(())
    }

    /// Checks every length that the batch declares, before Arrow believes it.
    fn charge(&self, batch: ipc::RecordBatch, body: &Buffer) -> Result<(), Error> {
        let length = |value: i64| u64::try_from(value).map_err(|_| damaged("a length is negative"));
        self.budget.limits.check_decoded(length(batch.length())?)?;
        for node in batch.nodes().into_iter().flatten() {
            length(node.null_count())?;
            self.budget.limits.check_decoded(length(node.length())?)?;
            self.budget.charge(ARRAY_BYTES)?;
        }
        for buffer in batch.buffers().into_iter().flatten() {
            let start = length(buffer.offset())?;
            let len = length(buffer.length())?;
            let bytes = body.get(start as usize..(start + len) as usize);
            let bytes = bytes.ok_or_else(|| damaged("a buffer lies outside its message"))?;
            let inflated =
                bytes.first_chunk().filter(|_| batch.compression().is_some()).map(|len| i64::from_le_bytes(*len));
            self.budget.charge(len.max(inflated.unwrap_or(0).max(0) as u64))?;
        }
        Ok(())
    }
}
