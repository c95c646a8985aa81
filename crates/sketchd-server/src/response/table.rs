//! Sends a table in any format, a piece at a time.

use std::collections::HashMap;
use std::{io, mem};

use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;
use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use serde_json::{Map, Value};
use sketchd_engine::{Listing, Pieces};
use sketchd_table::{Format, WriteOptions, Writer};

use super::SKETCH_VERSION;
use super::output::Output;
use crate::admission::{CancelOnDrop, Claim, RequestContext, blocking_in};
use crate::problem::Problem;

/// The field of a JSON answer that holds the rows.
const ROWS_FIELD: &str = "data";

/// Where Arrow and Parquet keep the other fields.
const METADATA_KEY: &str = "sketchd";

/// About this much is encoded under one permit.
const PIECE_BYTES: usize = 256 << 10;

/// A large batch is encoded in slices of about this many values...
const SLICE_VALUES: usize = 128 << 10;

/// ...but of no fewer rows than this, since each slice has a cost for every column. In text that is small.
fn least_slice_rows(format: Format) -> usize {
    if matches!(format, Format::Arrow | Format::Parquet) { 64 } else { 8 }
}

fn slice_rows(format: Format, columns: usize) -> usize {
    (SLICE_VALUES / columns.max(1)).max(least_slice_rows(format))
}

type Batches = Box<dyn Iterator<Item = Result<RecordBatch, sketchd_engine::Error>> + Send>;

/// A table, and the fields that stand around it in JSON.
///
/// The rows take the place of the field `data`; with no such field, JSON leaves them out. The fields `version` and
/// `next` also become headers.
pub struct Answer {
    fields: Map<String, Value>,
    schema: SchemaRef,
    batches: Batches,
    size: Size,
}

/// What the memory of an answer depends on.
#[derive(Clone, Copy, Default)]
struct Size {
    rows: u64,
    row_bytes: u64,
    /// What its batches take, at any one time.
    batch_bytes: u64,
}

impl Answer {
    pub fn table(fields: impl Serialize, table: RecordBatch) -> Result<Self, Problem> {
        Self::batches(fields, table.schema(), vec![table])
    }

    pub fn batches(fields: impl Serialize, schema: SchemaRef, batches: Vec<RecordBatch>) -> Result<Self, Problem> {
        let rows = batches.iter().map(RecordBatch::num_rows).sum::<usize>() as u64;
        let arrays = batches.iter().flat_map(RecordBatch::columns);
        let batch_bytes = arrays.map(|it| it.to_data().get_slice_memory_size().unwrap_or(0)).sum::<usize>() as u64;
        let size = Size { rows, row_bytes: batch_bytes / rows.max(1), batch_bytes };
        Self::new(fields, schema, Box::new(batches.into_iter().map(Ok)), size)
    }

    pub fn listing(fields: impl Serialize, listing: Listing) -> Result<Self, Problem> {
        let (rows, row_bytes) = listing.size();
        let size = Size { rows, row_bytes, batch_bytes: listing.held_bytes() };
        Self::new(fields, listing.schema.clone(), Box::new(listing), size)
    }

    /// The rows of a picture.
    pub fn pieces(fields: impl Serialize, schema: SchemaRef, rows: usize, pieces: Pieces) -> Result<Self, Problem> {
        let size = Size { rows: rows as u64, row_bytes: pieces.row_bytes(), batch_bytes: pieces.held_bytes() };
        Self::new(fields, schema, Box::new(pieces), size)
    }

    fn new(fields: impl Serialize, schema: SchemaRef, batches: Batches, size: Size) -> Result<Self, Problem> {
        match serde_json::to_value(fields).map_err(Problem::internal)? {
            Value::Object(fields) => Ok(Self { fields, schema, batches, size }),
            _ => Err(Problem::internal("an answer's fields are not an object")),
        }
    }

    /// About how much memory it takes while it is being sent.
    pub fn held_bytes(&self, format: Format) -> u64 {
        let Size { rows, row_bytes, batch_bytes } = self.size;
        let columns = self.schema.fields().len();
        let names = self.schema.fields().iter().map(|field| field.name().len() as u64 + 4).sum::<u64>();
        let encoded_row_bytes = match format {
            Format::Json | Format::Ndjson => 3 * row_bytes + names,
            Format::Csv => 3 * row_bytes,
            Format::Arrow | Format::Parquet => row_bytes,
        };
        // One slice can still be on its way while the next is encoded.
        let slices = rows.min(2 * slice_rows(format, columns) as u64) * encoded_row_bytes;
        batch_bytes + slices + Writer::held_bytes(format, columns, rows, row_bytes)
    }

    /// Encodes the first piece, so that an early failure can still be answered as a problem. Blocks.
    pub fn start(mut self, output: Output) -> Result<Started, Problem> {
        let headers = self.headers(output.format)?;
        let held_bytes = self.held_bytes(output.format);
        let mut options = WriteOptions { escape: output.escape, metadata: HashMap::new() };
        let mut opening = String::new();
        let mut closing = String::new();
        match output.format {
            Format::Json if !self.fields.contains_key(ROWS_FIELD) => {
                return Ok(Started {
                    headers,
                    first: format!("{}\n", Value::Object(self.fields)).into(),
                    rest: None,
                    held_bytes,
                });
            }
            Format::Json => (opening, closing) = around_rows(&self.fields),
            Format::Arrow | Format::Parquet => {
                self.fields.shift_remove(ROWS_FIELD);
                options.metadata.insert(METADATA_KEY.to_owned(), Value::Object(self.fields).to_string());
            }
            Format::Ndjson | Format::Csv => {}
        }
        let slice_rows = slice_rows(output.format, self.schema.fields().len());
        let writer = Writer::new(output.format, self.schema, options)?;
        let encoder = Encoder { writer, batches: self.batches, slice_rows, remainder: None, closing };
        let (first, rest) = encoder.piece(opening.into())?;
        Ok(Started { headers, first, rest, held_bytes })
    }

    fn headers(&self, format: Format) -> Result<HeaderMap, Problem> {
        let media_type = if format == Format::Csv { "text/csv; charset=utf-8" } else { format.media_type() };
        let mut headers = HeaderMap::from_iter([(header::CONTENT_TYPE, HeaderValue::from_static(media_type))]);
        if let Some(Value::String(version)) = self.fields.get("version") {
            headers.insert(SKETCH_VERSION, version.parse().map_err(Problem::internal)?);
        }
        if let Some(Value::String(next)) = self.fields.get("next") {
            headers.insert(header::LINK, format!("<{next}>; rel=\"next\"").parse().map_err(Problem::internal)?);
        }
        Ok(headers)
    }
}

/// The JSON text before the rows, and after them.
fn around_rows(fields: &Map<String, Value>) -> (String, String) {
    let member = |(name, value): (&String, &Value)| format!("{}:{value}", Value::from(name.as_str()));
    let mut fields = fields.iter();
    let before: String = fields.by_ref().take_while(|(name, _)| *name != ROWS_FIELD).map(|f| member(f) + ",").collect();
    let after: String = fields.map(|field| ",".to_owned() + &member(field)).collect();
    (format!("{{{before}\"{ROWS_FIELD}\":"), after + "}\n")
}

/// An answer whose first piece is ready.
pub struct Started {
    headers: HeaderMap,
    first: Vec<u8>,
    rest: Option<Encoder>,
    held_bytes: u64,
}

/// Bytes that keep their memory claimed until they have been written.
struct Charged {
    bytes: Vec<u8>,
    _claim: Option<Claim>,
}

impl AsRef<[u8]> for Charged {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Started {
    /// Each further piece is encoded when the client has room for it, so a slow client holds no thread. It holds the
    /// part of `claim` that the answer needs.
    pub fn into_response(self, cancel: CancelOnDrop, claim: Option<Claim>) -> Response {
        let held_bytes = if self.rest.is_some() { self.held_bytes } else { self.first.capacity() as u64 };
        claim.iter().for_each(|claim| claim.reservation.shrink_to(held_bytes));
        let charged = move |bytes| Bytes::from_owner(Charged { bytes, _claim: claim.clone() });
        if self.rest.is_none() {
            return (self.headers, Body::from(charged(self.first))).into_response();
        }
        let context = RequestContext::current().map(RequestContext::into_streaming);
        let rest = stream::try_unfold((self.rest, cancel, context), |(encoder, cancel, context)| async move {
            let Some(encoder) = encoder else { return Ok(None) };
            match blocking_in(context.clone(), move || encoder.piece(Vec::new())).await {
                Ok((piece, rest)) => Ok(Some((piece, (rest, cancel, context)))),
                // The status has been sent. An error breaks the connection, so the client cannot take a part for all.
                Err(problem) => {
                    tracing::error!(detail = ?problem.detail(), "a table failed while it was being sent");
                    Err(io::Error::other(problem.detail()))
                }
            }
        });
        // The compression layer may poll again after the end, which only a fused stream allows.
        (self.headers, Body::from_stream(stream::iter([Ok(self.first)]).chain(rest).map_ok(charged).fuse()))
            .into_response()
    }
}

struct Encoder {
    writer: Writer,
    batches: Batches,
    slice_rows: usize,
    /// What is left of a batch that was too large for one slice.
    remainder: Option<RecordBatch>,
    closing: String,
}

impl Encoder {
    /// Adds the next piece to `bytes`, and returns itself unless that piece was the last. Blocks.
    fn piece(mut self, mut bytes: Vec<u8>) -> Result<(Vec<u8>, Option<Self>), Problem> {
        loop {
            let Some(slice) = self.next_slice()? else {
                bytes.extend(self.writer.finish()?);
                bytes.extend(self.closing.as_bytes());
                return Ok((bytes, None));
            };
            let encoded = self.writer.write(&slice)?;
            if bytes.is_empty() {
                bytes = encoded
            } else {
                bytes.extend(encoded)
            }
            if bytes.len() >= PIECE_BYTES {
                return Ok((bytes, Some(self)));
            }
        }
    }

    fn next_slice(&mut self) -> Result<Option<RecordBatch>, Problem> {
        let next = mem::take(&mut self.remainder).map(Ok).or_else(|| self.batches.next());
        let Some(batch) = next.transpose()? else { return Ok(None) };
        let rows = self.slice_rows;
        if batch.num_rows() <= rows {
            return Ok(Some(batch));
        }
        self.remainder = Some(batch.slice(rows, batch.num_rows() - rows));
        Ok(Some(batch.slice(0, rows)))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::Ordering;

    use arrow::array::{ArrayRef, Int64Array};
    use axum::body::to_bytes;
    use serde_json::json;

    use super::*;

    const JSON: Output = Output { format: Format::Json, escape: true };

    fn numbers(count: i64) -> RecordBatch {
        RecordBatch::try_from_iter([("n", Arc::new(Int64Array::from_iter_values(0..count)) as ArrayRef)]).unwrap()
    }

    #[tokio::test]
    async fn a_table_sent_in_pieces_is_one_json_document() {
        let fields = json!({ "version": "v", "data": null, "next": "/more" });
        let started = Answer::table(fields, numbers(300_000)).unwrap().start(JSON).unwrap();
        assert!(started.rest.is_some());
        let response = started.into_response(CancelOnDrop::default(), None);
        assert_eq!(response.headers()[header::LINK], "</more>; rel=\"next\"");
        let sent: Value = serde_json::from_slice(&to_bytes(response.into_body(), usize::MAX).await.unwrap()).unwrap();
        let rows: Vec<_> = (0..300_000).map(|n| json!({ "n": n })).collect();
        assert!(sent == json!({ "version": "v", "data": rows, "next": "/more" }));
    }

    #[tokio::test]
    async fn a_failure_after_the_first_piece_breaks_the_body() {
        let failure = sketchd_engine::Settings::from_json(json!({ "nonsense": 1 })).map(|_| numbers(0));
        let batches = Box::new([Ok(numbers(100_000)), failure].into_iter());
        let answer = Answer::new(json!({ "data": null }), numbers(0).schema(), batches, Size::default()).unwrap();
        let response = answer.start(JSON).unwrap().into_response(CancelOnDrop::default(), None);
        assert!(to_bytes(response.into_body(), usize::MAX).await.is_err());
    }

    #[test]
    fn dropping_a_streamed_response_cancels_its_read() {
        let cancel = CancelOnDrop::default();
        let cancelled = cancel.flag();
        let answer = Answer::table(json!({ "data": null }), numbers(300_000)).unwrap();
        let response = answer.start(JSON).unwrap().into_response(cancel, None);
        assert!(!cancelled.load(Ordering::Relaxed));
        drop(response);
        assert!(cancelled.load(Ordering::Relaxed));
    }
}
