//! A batch whose rows can be sent apart, so that one bad row need not hold up the others.

use std::ops::Range;

use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;
use arrow::util::display::array_value_to_string;
use bytes::Bytes;

use super::{Piece, binary};
use crate::error::{Error, Place};
use crate::hints::Hints;
use crate::options::ReadOptions;

/// One row of a text.
pub(super) struct Record {
    /// Without its line end.
    pub bytes: Range<usize>,
    /// The line of the input on which it begins.
    pub line: u64,
    pub flaw: Option<Flaw>,
}

/// Why a record must not go into a body, where it could be read as part of its neighbours.
#[derive(Clone, Copy)]
pub(super) enum Flaw {
    NoObject,
    OpenQuote,
    Endless,
}

/// What stands around the records in a body.
#[derive(Clone)]
pub(super) enum Frame {
    /// The header's lines, or nothing.
    Delimited { header: Bytes },
    /// The header on one line and a comma, or nothing.
    Json { header: String },
}

pub(super) enum Content {
    Text {
        frame: Frame,
        bytes: Bytes,
        records: Vec<Record>,
    },
    Typed {
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
    },
    /// A body that cannot be taken apart. It counts as one row.
    Whole(Bytes),
}

/// Some rows of one input, numbered from 0.
pub struct Rows {
    pub(super) content: Content,
    pub(super) options: ReadOptions,
    pub(super) hints: Hints,
}

impl Rows {
    /// How many there are.
    pub fn count(&self) -> usize {
        match &self.content {
            Content::Text { records, .. } => records.len(),
            Content::Typed { batches, .. } => batches.iter().map(RecordBatch::num_rows).sum(),
            Content::Whole(_) => 1,
        }
    }

    fn record(&self, at: usize) -> Option<&Record> {
        match &self.content {
            Content::Text { records, .. } => records.get(at),
            _ => None,
        }
    }

    /// Why the row is unfit to send, if it is.
    pub fn flaw(&self, at: usize) -> Option<&'static str> {
        Some(match self.record(at)?.flaw? {
            Flaw::NoObject => "It is not a JSON object.",
            Flaw::OpenQuote => "A quote opens in it, and is never properly closed.",
            Flaw::Endless => "It goes on for more than 64 MiB.",
        })
    }

    /// The line of the input on which a row of text begins.
    pub fn line(&self, at: usize) -> Option<u64> {
        Some(self.record(at)?.line)
    }

    /// Where a row of text begins, among the bytes that were cut.
    pub fn offset(&self, at: usize) -> Option<usize> {
        Some(self.record(at)?.bytes.start)
    }

    /// The row of text that takes in this line of the input.
    pub fn at_line(&self, line: u64) -> Option<usize> {
        let Content::Text { records, .. } = &self.content else { return None };
        records.partition_point(|record| record.line <= line).checked_sub(1)
    }

    /// A row of text as it was written, or a typed one as a JSON object of strings.
    pub fn spelling(&self, at: usize) -> Option<Vec<u8>> {
        match &self.content {
            Content::Text { bytes, records, .. } => Some(bytes[records.get(at)?.bytes.clone()].to_vec()),
            Content::Typed { schema, batches } => {
                let row = slices(batches, at..at + 1).next()?;
                let cells = schema.fields().iter().zip(row.columns()).map(|(field, column)| {
                    let value = array_value_to_string(column, 0).ok().filter(|_| column.logical_null_count() == 0);
                    (field.name().clone(), serde_json::Value::from(value))
                });
                serde_json::to_vec(&cells.collect::<serde_json::Map<_, _>>()).ok()
            }
            Content::Whole(_) => None,
        }
    }

    /// A body of these rows, of which there must be some. Rows of text are as many lines apart as in the input.
    pub fn piece(&self, rows: Range<usize>) -> Result<Piece, Error> {
        let (bytes, line_offset) = match &self.content {
            Content::Text { frame, bytes, records } => frame.around(bytes, &records[rows]),
            Content::Typed { schema, batches } => (binary::stream(schema, slices(batches, rows))?.into(), 0),
            Content::Whole(bytes) => (bytes.clone(), 0),
        };
        Ok(Piece { bytes, options: self.options.clone(), line_offset, warnings: Vec::new(), hints: self.hints.clone() })
    }
}

fn slices(batches: &[RecordBatch], rows: Range<usize>) -> impl Iterator<Item = RecordBatch> {
    let mut next_row = 0;
    batches.iter().filter_map(move |batch| {
        let first_row = next_row;
        next_row += batch.num_rows();
        let (start, end) = (rows.start.max(first_row), rows.end.min(next_row));
        (start < end).then(|| batch.slice(start - first_row, end - start))
    })
}

pub(super) fn line_breaks(bytes: &[u8]) -> u64 {
    Place::of_offset(bytes, bytes.len()).line.map_or(0, |line| line - 1)
}

impl Frame {
    /// The body, and what to add to the number of a line in it.
    fn around(&self, bytes: &[u8], records: &[Record]) -> (Bytes, u64) {
        let (opening, separator, closing): (Vec<u8>, &[u8], &[u8]) = match self {
            Self::Delimited { header } => (header.to_vec(), b"\n", b"\n"),
            Self::Json { header } => (format!("[{header}").into(), b",\n", b"]"),
        };
        let line_offset = records.first().map_or(0, |first| (first.line - 1).saturating_sub(line_breaks(&opening)));
        let mut body = opening;
        body.reserve(records.iter().map(|record| record.bytes.len() + separator.len()).sum());
        let mut previous: Option<&Record> = None;
        for record in records {
            if let Some(previous) = previous {
                body.extend_from_slice(separator);
                if record.line > previous.line + 1 {
                    let next_line = previous.line + line_breaks(&bytes[previous.bytes.clone()]) + 1;
                    body.extend((next_line..record.line).map(|_| b'\n'));
                }
            }
            body.extend_from_slice(&bytes[record.bytes.clone()]);
            previous = Some(record);
        }
        body.extend_from_slice(closing);
        (body.into(), line_offset)
    }
}
