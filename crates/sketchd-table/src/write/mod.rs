//! Turns batches into bytes, a piece at a time.

mod binary;
mod csv;
mod json;

use std::collections::HashMap;
use std::fmt::Display;

use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;

use self::binary::{ArrowEncoder, ParquetEncoder};
use self::csv::CsvEncoder;
use self::json::JsonEncoder;
use crate::conform::conform;
use crate::error::{Error, ErrorKind};
use crate::format::Format;
use crate::render::Values;

/// Choices that only some formats heed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WriteOptions {
    /// In CSV, puts `'` before text that a spreadsheet would run as a formula.
    pub escape: bool,
    /// In Arrow and Parquet, goes into the schema's metadata.
    pub metadata: HashMap<String, String>,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self { escape: true, metadata: HashMap::new() }
    }
}

/// Writes one table. The output is what every call returns, joined in order.
///
/// The [crate's example](crate#example) shows it at work.
pub struct Writer {
    schema: SchemaRef,
    encoder: Encoder,
}

enum Encoder {
    Json(JsonEncoder),
    Csv(CsvEncoder),
    Arrow(Box<ArrowEncoder>),
    Parquet(Box<ParquetEncoder>),
}

impl Writer {
    /// Starts a table with the columns of `schema`. Fails if Arrow or Parquet cannot hold one of their types.
    pub fn new(format: Format, schema: SchemaRef, options: WriteOptions) -> Result<Writer, Error> {
        let encoder = match format {
            Format::Json => Encoder::Json(JsonEncoder::array(&schema)),
            Format::Ndjson => Encoder::Json(JsonEncoder::lines(&schema)),
            Format::Csv => Encoder::Csv(CsvEncoder::new(&schema, options.escape)),
            Format::Arrow => Encoder::Arrow(Box::new(ArrowEncoder::new(&schema, options.metadata)?)),
            Format::Parquet => Encoder::Parquet(Box::new(ParquetEncoder::new(&schema, options.metadata)?)),
        };
        Ok(Self { schema, encoder })
    }

    /// About how much memory a writer comes to hold for a table of this size, beside the batch that it is given.
    #[doc(hidden)]
    pub fn held_bytes(format: Format, columns: usize, rows: u64, row_bytes: u64) -> u64 {
        const COLUMN_BYTES: u64 = 1536;
        let of_parquet =
            if format == Format::Parquet { ParquetEncoder::held_bytes(columns, rows, row_bytes) } else { 0 };
        columns as u64 * COLUMN_BYTES + of_parquet
    }

    /// Adds rows, and returns the bytes that are ready. Parquet returns none until a row group is full.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>, Error> {
        let found = batch.num_columns();
        let expected = self.schema.fields().len();
        if found != expected {
            return Err(failed(format!("a batch has {found} columns, and the schema {expected}")));
        }
        let values = || {
            let batch = conform(batch, &self.schema).map_err(failed)?;
            batch.columns().iter().map(Values::new).collect::<Result<Vec<_>, _>>().map_err(failed)
        };
        match &mut self.encoder {
            Encoder::Json(encoder) => Ok(encoder.write(&values()?, batch.num_rows())),
            Encoder::Csv(encoder) => Ok(encoder.write(&values()?, batch.num_rows())),
            Encoder::Arrow(encoder) => encoder.write(batch),
            Encoder::Parquet(encoder) => encoder.write(batch),
        }
    }

    /// Ends the table, and returns the remaining bytes.
    pub fn finish(self) -> Result<Vec<u8>, Error> {
        match self.encoder {
            Encoder::Json(encoder) => Ok(encoder.finish()),
            Encoder::Csv(encoder) => Ok(encoder.finish()),
            Encoder::Arrow(encoder) => encoder.finish(),
            Encoder::Parquet(encoder) => encoder.finish(),
        }
    }
}

fn failed(cause: impl Display) -> Error {
    Error::new(ErrorKind::Write, format!("The table could not be written: {cause}."))
}
