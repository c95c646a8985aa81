//! Turns a body into batches in the dataset's schema.
//!
//! Each format finds names and cells. `names` binds the names to columns, `typing` types text, `columnar` adapts
//! values that came typed, and `assemble` lays the result out in the dataset's order.

mod assemble;
mod bytewise;
mod columnar;
mod constants;
mod container;
mod csv;
mod encoding;
mod foreign;
mod header;
mod ipc;
mod json;
mod names;
mod parquet;
pub(crate) mod split;
mod surround;
mod typing;
mod warnings;

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::{Arc, Mutex};

use arrow::array::ArrayRef;
use arrow::record_batch::RecordBatch;

pub use self::assemble::wide_integer;
pub use self::container::is_named_as_table;
use self::csv::Syntax;
use self::names::Target;
use self::typing::Tally;
use self::warnings::{Warnings, list};
use crate::body::{Body, Content, Label, unpack_frugally};
use crate::error::{Error, ErrorKind, catch_decoder_panic};
use crate::hints::{Escape, Hints, ParsedHints, Quote};
use crate::limits::{Budget, Limits};
use crate::options::{Delimiter, Overrides, ReadOptions};
use crate::schema::{Column, Schema};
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
#[derive(Clone, Copy)]
enum Purpose<'a> {
    Storing,
    Looking,
    /// To add its cells to a census.
    Counting(&'a Mutex<Tally>),
}

/// A table that has been read, and what else that showed.
#[non_exhaustive]
pub struct Findings {
    /// As [`read`] gives it.
    pub table: Table,
    /// The positions of the dataset's columns that the table lacks, ascending.
    pub absent: Vec<usize>,
    /// What the body is, in words.
    pub format: String,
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
    census: Option<&'a Mutex<Tally>>,
}

impl Job<'_> {
    /// The quoting that was asked for, or else the usual one.
    fn syntax(&self) -> Syntax {
        Syntax {
            delimiter: Delimiter::Byte(b','),
            quote: self.hints.quote.unwrap_or(Quote::Byte(b'"')),
            escape: self.hints.escape.unwrap_or(Escape::Double),
            is_boxed: false,
            joins_times: false,
        }
    }

    /// The stored columns that a table with no header has to fill, with their positions.
    fn posted_columns(&self) -> impl Iterator<Item = (usize, &Column)> {
        let is_added = |column: &Column| self.hints.constants.iter().any(|(name, _)| *name == column.name);
        self.schema.columns().iter().enumerate().filter(move |(_, column)| !is_added(column))
    }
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
    Ok(read_for(Purpose::Storing, body, options, schema, declared, limits)?.table)
}

/// Like [`read`], for a table that will not be stored. It warns neither of absent columns nor of new ones.
pub fn read_aside(
    body: &Body,
    options: &ReadOptions,
    schema: &Arc<Schema>,
    declared: &BTreeMap<String, DeclaredType>,
    limits: &Limits,
) -> Result<Findings, Error> {
    read_for(Purpose::Looking, body, options, schema, declared, limits)
}

fn read_for(
    purpose: Purpose,
    body: &Body,
    options: &ReadOptions,
    schema: &Arc<Schema>,
    declared: &BTreeMap<String, DeclaredType>,
    limits: &Limits,
) -> Result<Findings, Error> {
    let limits = &Limits { max_decoded_bytes: limits.max_decoded_bytes.min(body.max_decoded_bytes), ..limits.clone() };
    let attempt = |hints: &Hints| {
        let mut warnings = Warnings::default();
        let (content, options, hints) = unpacked(body, options.clone(), hints.clone(), limits, &mut warnings)?;
        let census = if let Purpose::Counting(tally) = purpose { Some(tally) } else { None };
        let job = Job {
            options: options.parse()?,
            hints: hints.parse()?,
            schema,
            declared,
            limits,
            budget: Budget::new(limits),
            census,
        };
        let mut decoded = decode(&content, &body.label, &job, &mut warnings)?;
        constants::add(&mut decoded, &job, &mut warnings)?;
        warn_of_idle_hints(&decoded, &job, &mut warnings);
        assemble::assemble(purpose, decoded, schema, &job.budget, warnings)
    };
    let tidied = attempt(&body.hints);

    // A dataset whose columns came from an untidied table of this kind goes on taking such tables.
    let adds_columns = |read: &Findings| read.table.schema.columns().len() > schema.columns().len();
    let is_misfit = match &tidied {
        Ok(read) => adds_columns(read),
        Err(error) => !matches!(error.kind, ErrorKind::TooLarge | ErrorKind::BadOption),
    };
    if is_misfit
        && body.hints.tidy.is_none()
        && !schema.columns().is_empty()
        && !matches!(purpose, Purpose::Counting(_))
    {
        let untidied = attempt(&Hints { tidy: Some(false), ..body.hints.clone() });
        if untidied.as_ref().is_ok_and(|read| read.table.rows() > 0 && (tidied.is_err() || !adds_columns(read))) {
            return untidied;
        }
    }
    tidied
}

/// The body's content, out of any archive or workbook, and what to read that with.
fn unpacked(
    body: &Body,
    mut options: ReadOptions,
    mut hints: Hints,
    limits: &Limits,
    warnings: &mut Warnings,
) -> Result<(Content, ReadOptions, Hints), Error> {
    if !body.ignored_fields.is_empty() {
        let fields = list(body.ignored_fields.iter().map(String::as_str));
        warnings.add(format!("Ignored the form's other fields: {fields}. Parameters go in the query string."));
    }
    let mut content = body.content.clone();
    for depth in 0.. {
        let Content::Bytes(bytes) = &content else { break };
        if !container::detect(bytes) {
            break;
        }
        if depth == container::MAX_DEPTH {
            return Err(crate::body::too_many_layers());
        }
        let mut first_outcome = None;
        let inside = unpack_frugally(bytes.len(), |mut out| {
            let (mut options, mut hints, mut repeated) = (options.clone(), hints.clone(), Warnings::default());
            let warnings = if first_outcome.is_none() { &mut *warnings } else { &mut repeated };
            let chosen = (&mut options, &mut hints);
            catch_decoder_panic("zip", || container::unpack(Cursor::new(bytes), &mut out, chosen, limits, warnings))?;
            first_outcome.get_or_insert((options, hints));
            Ok(())
        })?;
        (options, hints) = first_outcome.unwrap_or((options, hints));
        content = Body::open(inside.into(), None, None, limits)?.content;
    }
    Ok((content, options, hints))
}

fn decode(content: &Content, label: &Label, job: &Job, warnings: &mut Warnings) -> Result<Decoded, Error> {
    match content {
        Content::Batches(batches) => {
            warnings.add_format("Arrow".into());
            catch_decoder_panic("Arrow", || columnar::read(batches, job, warnings))
        }
        Content::Bytes(bytes) if ipc::detect(bytes) => {
            warnings.add_format("Arrow".into());
            catch_decoder_panic("Arrow", || columnar::read(&ipc::decode(bytes, job.limits)?, job, warnings))
        }
        Content::Bytes(bytes) if parquet::detect(bytes) => {
            warnings.add_format("Parquet".into());
            catch_decoder_panic("Parquet", || {
                columnar::read(&parquet::decode(bytes, job.limits, warnings)?, job, warnings)
            })
        }
        Content::Bytes(bytes) => read_text(bytes, label, job, warnings),
    }
}

fn read_text(bytes: &[u8], label: &Label, job: &Job, warnings: &mut Warnings) -> Result<Decoded, Error> {
    let decoded = encoding::decode(bytes, label, job, warnings)?;
    let mut text = &*decoded;
    let mut start = 0;
    for _ in 0..job.options.skip_rows.unwrap_or(0) {
        start = csv::next_line(text, start);
        if start == text.len() {
            break;
        }
    }
    let is_open = job.options.delimiter.is_none();
    let is_json = |text: &str| is_open && json::detect(text, label);
    if job.hints.tidy && !is_json(&text[start..]) {
        let inside = surround::unfenced(text, start, warnings);
        text = &text[..inside.end];
        start = surround::under_comments(text, inside.start, is_json, warnings).unwrap_or(inside.start);
    }
    if is_json(&text[start..]) {
        return json::read(text, start, label, job, warnings);
    }
    if job.hints.tidy && is_open {
        foreign::refuse(&text[start..])?;
    }
    csv::read(text, start, label, job, warnings)
}

/// A hint that has no effect is most likely mistyped.
fn warn_of_idle_hints(decoded: &Decoded, job: &Job, warnings: &mut Warnings) {
    let is_used = |name: &str| {
        let mut columns = decoded.columns.iter().map(|(target, _)| &target.column);
        job.schema.position(name).is_some()
            || columns.any(|column| column.name == name || column.posted_as.as_deref() == Some(name))
    };
    let mut idle = job.hints.read_as.iter().map(|(name, _)| *name).filter(|name| !is_used(name)).peekable();
    if idle.peek().is_some() && !decoded.columns.is_empty() {
        warnings.add(format!("The table has no column for `read_as`: {}.", list(idle)));
    }
    if job.hints.sheet.is_some() {
        warnings.add("Ignored `sheet`, since the body is no workbook.".into());
    }
    if job.hints.path.is_some() && !warnings.format().ends_with("JSON") {
        warnings.add("Ignored `path`, since the body is neither JSON nor a zip archive.".into());
    }
}
