//! Turns a body into batches in the dataset's schema.
//!
//! Each format finds names and cells. `names` binds the names to columns, `typing` types text, `columnar` adapts
//! values that came typed, and `assemble` lays the result out in the dataset's order.

mod assemble;
mod columnar;
mod csv;
mod encoding;
mod header;
mod ipc;
mod json;
mod names;
mod parquet;
pub(crate) mod split;
mod typing;
mod warnings;

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::record_batch::RecordBatch;

pub use self::assemble::wide_integer;
use self::names::Target;
use self::warnings::{Warnings, list};
use crate::body::{Body, Content, Label};
use crate::error::{Error, catch_decoder_panic};
use crate::hints::ParsedHints;
use crate::limits::{Budget, Limits};
use crate::options::{Overrides, ReadOptions};
use crate::schema::Schema;
use crate::types::DeclaredType;

/// One batch of rows, ready to store.
#[derive(Clone, Debug)]
pub struct Table {
    /// The dataset's schema after this batch: the same `Arc` that [`read`] was given, if nothing changed.
    pub schema: Arc<Schema>,
    /// The rows, in `schema.to_arrow()`. No batch is empty.
    pub batches: Vec<RecordBatch>,
    /// Everything that was guessed, renamed, skipped or rounded. Bounded in number.
    pub warnings: Vec<String>,
}

impl Table {
    /// The number of rows in all the batches together.
    pub fn rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }
}

/// What a table is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Storing,
    Looking,
}

/// What every step of one read consults.
struct Job<'a> {
    options: Overrides<'a>,
    hints: ParsedHints<'a>,
    schema: &'a Schema,
    declared: &'a BTreeMap<String, DeclaredType>,
    limits: &'a Limits,
    /// The size of the finished table.
    budget: Budget<'a>,
}

/// The posted columns, each cut into the same blocks of rows. An array is of its column's final type, or `Null`.
#[derive(Default)]
struct Decoded {
    block_rows: Vec<usize>,
    columns: Vec<(Target, Vec<ArrayRef>)>,
}

/// Reads a body as the next batch of a dataset whose columns so far are `schema`, which is empty for a first batch.
///
/// The format is detected from the bytes. `declared` fixes the types of the columns that it names. A body with no
/// rows leaves the schema as it is. No input makes this panic.
///
/// # Example
///
/// A later batch can come in another format, widen a column and add one. A value that does not fit is refused.
///
/// ```
/// use std::collections::BTreeMap;
/// use std::sync::Arc;
///
/// use sketchd_table::{Body, ColumnType, ErrorKind, Limits, ReadOptions, Schema, read};
///
/// let limits = Limits::default();
/// let post = |text: &'static str, schema: &Arc<Schema>| {
///     let body = Body::open(text.into(), None, None, &limits)?;
///     read(&body, &ReadOptions::default(), schema, &BTreeMap::new(), &limits)
/// };
///
/// let first = post("city,area\nBern,52\n", &Arc::default())?;
/// assert_eq!(first.schema.columns()[1].kind, ColumnType::Integer);
///
/// let second = post(r#"[{"city": "Graz", "area": 127.6, "land": "AT"}]"#, &first.schema)?;
/// assert_eq!(second.schema.columns()[1].kind, ColumnType::Number);
/// assert_eq!(second.schema.position("land"), Some(2));
///
/// let error = post("city,area\nLinz,large\n", &second.schema).unwrap_err();
/// assert_eq!(error.kind, ErrorKind::BadValue);
/// assert_eq!(error.column.as_deref(), Some("area"));
/// assert_eq!(error.line, Some(2));
/// # Ok::<(), sketchd_table::Error>(())
/// ```
pub fn read(
    body: &Body,
    options: &ReadOptions,
    schema: &Arc<Schema>,
    declared: &BTreeMap<String, DeclaredType>,
    limits: &Limits,
) -> Result<Table, Error> {
    Ok(read_for(Purpose::Storing, body, options, schema, declared, limits)?.0)
}

/// Like [`read`], for a table that will not be stored. It also gives the positions of the columns that the table lacks,
/// ascending, and warns neither of those nor of new ones.
pub fn read_aside(
    body: &Body,
    options: &ReadOptions,
    schema: &Arc<Schema>,
    declared: &BTreeMap<String, DeclaredType>,
    limits: &Limits,
) -> Result<(Table, Vec<usize>), Error> {
    read_for(Purpose::Looking, body, options, schema, declared, limits)
}

fn read_for(
    purpose: Purpose,
    body: &Body,
    options: &ReadOptions,
    schema: &Arc<Schema>,
    declared: &BTreeMap<String, DeclaredType>,
    limits: &Limits,
) -> Result<(Table, Vec<usize>), Error> {
    let limits = &Limits { max_decoded_bytes: limits.max_decoded_bytes.min(body.max_decoded_bytes), ..limits.clone() };
    let job = Job {
        options: options.parse()?,
        hints: body.hints.parse()?,
        schema,
        declared,
        limits,
        budget: Budget::new(limits),
    };
    let mut warnings = Warnings::default();
    if !body.ignored_fields.is_empty() {
        let fields = list(body.ignored_fields.iter().map(String::as_str));
        warnings.add(format!("Ignored the form's other fields: {fields}. Parameters go in the query string."));
    }
    let decoded = match &body.content {
        Content::Batches(batches) => catch_decoder_panic("Arrow", || columnar::read(batches, &job, &mut warnings))?,
        Content::Bytes(bytes) if ipc::detect(bytes) => {
            catch_decoder_panic("Arrow", || columnar::read(&ipc::decode(bytes, limits)?, &job, &mut warnings))?
        }
        Content::Bytes(bytes) if parquet::detect(bytes) => catch_decoder_panic("Parquet", || {
            columnar::read(&parquet::decode(bytes, limits, &mut warnings)?, &job, &mut warnings)
        })?,
        Content::Bytes(bytes) => read_text(bytes, &body.label, &job, &mut warnings)?,
    };
    assemble::assemble(purpose, decoded, schema, &job.budget, warnings)
}

fn read_text(bytes: &[u8], label: &Label, job: &Job, warnings: &mut Warnings) -> Result<Decoded, Error> {
    let text = encoding::decode(bytes, label, job, warnings)?;
    let mut start = 0;
    for _ in 0..job.options.skip_rows.unwrap_or(0) {
        start = csv::next_line(&text, start);
        if start == text.len() {
            break;
        }
    }
    if job.options.delimiter.is_none() && json::detect(&text[start..], label) {
        json::read(&text, start, job, warnings)
    } else {
        csv::read(&text, start, label, job, warnings)
    }
}
