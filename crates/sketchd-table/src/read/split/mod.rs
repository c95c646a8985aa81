//! Cuts an input of any size into bodies that [`read`](crate::read) takes one after another.
//!
//! The same input and options always give the same pieces, however the bytes arrive.

mod binary;
mod census;
mod delimited;
mod json;
mod lines;
mod rows;
mod scan;
mod text;
mod unwrap;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Cursor, Read, Seek};
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_128;

pub use self::census::{Census, Outlook};
pub use self::lines::{Detected, LineFormat, Lines};
use self::rows::Content;
pub use self::rows::Rows;
pub use self::scan::Sequel;
use self::text::Text;
use self::unwrap::Unwrapped;
pub use self::unwrap::{decompressed, is_compressed};
use super::warnings::Warnings;
use super::{Job, container, foreign, ipc, parquet, surround};
use crate::body::{Body, Label};
use crate::error::{Error, ErrorKind};
use crate::hints::Hints;
use crate::limits::{Budget, Limits};
use crate::options::ReadOptions;
use crate::schema::{Column, Schema};
use crate::types::DeclaredType;

const MAX_UNPACKED_BYTES: u64 = 64 << 30;
/// The most that a text may hold if it cannot be cut: the service's default limit for a body.
const MAX_WHOLE_BYTES: usize = 512 << 20;

/// Parquet is taken to grow this much when it is decoded.
const PARQUET_GROWTH: usize = 8;

static LIMITS: LazyLock<Limits> = LazyLock::new(Limits::default);

type Source = Box<dyn Read>;

/// How to cut.
#[derive(Clone, Debug)]
pub struct SplitOptions {
    /// A piece ends with the first row that brings it to this size.
    pub piece_bytes: usize,
    /// Overrides for what would be detected at the start of the input.
    pub read: ReadOptions,
    /// More of them.
    pub hints: Hints,
    /// The columns that the dataset has already, which help to tell a header from a row.
    pub known_columns: Vec<String>,
    /// Where Parquet and Arrow files are kept while they are read, if they come compressed or through a pipe.
    pub spool_dir: std::path::PathBuf,
}

/// One body.
#[derive(Clone, Debug)]
pub struct Piece {
    /// A table that can be read on its own.
    pub bytes: Bytes,
    /// What to read it with. They spell out what was detected at the start of the input.
    pub options: ReadOptions,
    /// Add this to the number of a line in the piece to get its number in the input.
    pub line_offset: u64,
    /// What cutting guessed or skipped, which the reader of the piece can no longer see.
    pub warnings: Vec<String>,
    /// More to read it with.
    pub hints: Hints,
}

impl Piece {
    /// The piece as the server would open it.
    pub fn body(&self, limits: &Limits) -> Result<Body, Error> {
        Ok(Body::open(self.bytes.clone(), None, None, limits)?.with_hints(self.hints.clone()))
    }

    /// Its rows, as far as they can be told apart. `split` is what its input was cut with.
    pub fn rows(&self, split: &SplitOptions) -> Rows {
        let options = SplitOptions { read: self.options.clone(), hints: self.hints.clone(), ..split.clone() };
        let divided =
            open_cutter(self.bytes.clone(), Box::new(io::empty()), None, &options).and_then(|(mut cutter, _)| {
                let mut hints = self.hints.clone();
                cutter.spell_out(&mut hints);
                Ok(cutter.divide(self.line_offset)?.map(|(content, options)| Rows { content, options, hints }))
            });
        let SplitOptions { read: options, hints, .. } = options;
        divided.ok().flatten().unwrap_or(Rows { content: Content::Whole(self.bytes.clone()), options, hints })
    }
}

/// A piece, but for the hints that all pieces of its input share.
struct Cut {
    bytes: Bytes,
    options: ReadOptions,
    line_offset: u64,
    warnings: Vec<String>,
}

trait Cutter {
    fn cut(&mut self) -> Result<Option<Cut>, Error>;

    /// Adds what was detected at the start of the input.
    fn spell_out(&self, _: &mut Hints) {}

    /// All the rows in place of any cut, and what to read them with. Their lines are moved by `line_offset`.
    fn divide(&mut self, _line_offset: u64) -> Result<Option<(Content, ReadOptions)>, Error> {
        Ok(None)
    }
}

/// A cutter, and the input's first row, in some spelling that does not depend on the size of pieces.
type Opened = (Box<dyn Cutter>, Vec<u8>);

/// An input that goes in one piece.
struct Whole(Option<Cut>);

impl Cutter for Whole {
    fn cut(&mut self) -> Result<Option<Cut>, Error> {
        Ok(self.0.take())
    }
}

impl Whole {
    fn boxed(bytes: Bytes, options: &ReadOptions, warnings: Vec<String>) -> Box<dyn Cutter> {
        Box::new(Self(Some(Cut { bytes, options: options.clone(), line_offset: 0, warnings })))
    }
}

/// The pieces of one input. It ends after an error.
pub struct Splitter {
    cutter: Box<dyn Cutter>,
    identity: u128,
    hints: Hints,
    origin: Origin,
    /// Of unpacking, for the first piece.
    warnings: Vec<String>,
}

/// What an input was, before it was unpacked and cut.
#[derive(Clone, Default)]
pub struct Origin {
    /// Outermost first, each followed by a comma and "which is".
    containers: String,
    is_parquet: bool,
    /// Its columns come with types. That is known only of an input that is cut.
    pub is_typed: bool,
}

impl Origin {
    /// The input's format in words, given that of a piece.
    pub fn format(&self, of_piece: &str) -> String {
        format!("{}{}", self.containers, if self.is_parquet { "Parquet" } else { of_piece })
    }
}

impl Splitter {
    /// Starts on a file or a pipe. An input that fits in one piece is passed on as it is, only decompressed.
    pub fn open(file: File, options: &SplitOptions) -> Result<Self, Error> {
        options.read.parse()?;
        options.hints.parse()?;
        Self::open_within(file, options, 0)
    }

    /// Starts on bytes that can be read only once.
    pub fn open_stream(source: Box<dyn Read>, options: &SplitOptions) -> Result<Self, Error> {
        options.read.parse()?;
        options.hints.parse()?;
        Self::open_source(source, None, options, 0)
    }

    /// `depth` counts the archives that the file came out of.
    fn open_within(mut file: File, options: &SplitOptions, depth: usize) -> Result<Self, Error> {
        let is_plain_file =
            file.metadata().is_ok_and(|about| about.is_file()) && file.stream_position().is_ok_and(|at| at == 0);
        let seekable = is_plain_file.then(|| file.try_clone()).transpose().map_err(unreadable)?;
        Self::open_source(Box::new(file), seekable, options, depth)
    }

    /// `seekable` is the file that `source` reads from its start, if there is one.
    fn open_source(
        source: Source,
        seekable: Option<File>,
        options: &SplitOptions,
        depth: usize,
    ) -> Result<Self, Error> {
        let Unwrapped { mut head, rest: mut source, codecs } = Unwrapped::new(source).map_err(unreadable)?;
        let seekable = seekable.filter(|_| codecs == 0);
        if let Err(error) = Body::open(Bytes::copy_from_slice(&head), None, None, &LIMITS)
            && error.kind == ErrorKind::Unsupported
        {
            return Err(error);
        }

        if container::detect(&head) {
            let mut source: Source = Box::new(Cursor::new(head).chain(source));
            return Self::open_container(seekable.map_or_else(|| spool(&mut source, options), Ok)?, options, depth);
        }

        let room = options.piece_bytes / if parquet::detect(&head) { PARQUET_GROWTH } else { 1 };
        let wanted = room.saturating_add(1).saturating_sub(head.len());
        read_more(&mut source, &mut head, wanted)?;
        if head.len() > room {
            let is_parquet = parquet::detect(&head);
            let origin = Origin { is_parquet, is_typed: is_parquet || ipc::detect(&head), ..Origin::default() };
            let (cutter, first_row) = open_cutter(head.into(), source, seekable, options)?;
            return Ok(Self { origin, ..Self::new(cutter, xxh3_128(&first_row), options) });
        }
        let whole = Bytes::from(head);
        // What the cutter refuses is left to the reader, which explains it better.
        let identity = open_cutter(whole.clone(), Box::new(io::empty()), seekable, options)
            .map_or_else(|_| xxh3_128(&whole), |(_, first_row)| xxh3_128(&first_row));
        Ok(Self::new(Whole::boxed(whole, &options.read, Vec::new()), identity, options))
    }

    fn new(cutter: Box<dyn Cutter>, identity: u128, options: &SplitOptions) -> Self {
        let mut hints = options.hints.clone();
        cutter.spell_out(&mut hints);
        Self { cutter, identity, hints, origin: Origin::default(), warnings: Vec::new() }
    }

    /// A table in an archive may be of any size, like one outside. A workbook's sheet is held in memory.
    fn open_container(file: File, options: &SplitOptions, depth: usize) -> Result<Self, Error> {
        if depth == container::MAX_DEPTH {
            return Err(crate::body::too_many_layers());
        }
        let mut options = options.clone();
        let mut warnings = Warnings::default();
        let mut inside = BufWriter::new(spool(&mut (Box::new(io::empty()) as Source), &options)?);
        let limits = Limits { max_decoded_bytes: MAX_UNPACKED_BYTES, ..LIMITS.clone() };
        container::unpack(
            BufReader::new(file),
            &mut inside,
            (&mut options.read, &mut options.hints),
            &limits,
            &mut warnings,
        )?;
        let mut inside = inside.into_inner().map_err(|cause| unspooled(cause.into_error(), &options))?;
        inside.rewind().map_err(unreadable)?;
        let mut splitter = Self::open_within(inside, &options, depth + 1)?;
        splitter.origin.containers.insert_str(0, &format!("{}, which is ", warnings.format()));
        splitter.warnings.splice(..0, warnings.finish());
        Ok(splitter)
    }

    /// What the input was.
    pub fn origin(&self) -> Origin {
        self.origin.clone()
    }

    /// A hash of the input's names and first row. It stays the same when the input grows or is cut differently.
    pub fn identity(&self) -> u128 {
        self.identity
    }
}

impl Iterator for Splitter {
    type Item = Result<Piece, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let cut = self.cutter.cut().transpose();
        if !matches!(cut, Some(Ok(_))) {
            self.cutter = Box::new(Whole(None));
        }
        Some(cut?.map(|Cut { bytes, options, line_offset, warnings }| {
            let warnings = self.warnings.drain(..).chain(warnings).collect();
            Piece { bytes, options, line_offset, warnings, hints: self.hints.clone() }
        }))
    }
}

fn open_cutter(head: Bytes, rest: Source, seekable: Option<File>, options: &SplitOptions) -> Result<Opened, Error> {
    let is_arrow = ipc::detect(&head);
    let is_parquet = parquet::detect(&head);
    let is_stream = is_arrow && !head.starts_with(ipc::FILE_MAGIC);
    let mut source: Source = Box::new(Cursor::new(head).chain(rest));
    if is_stream {
        return binary::open_arrow_stream(source, options);
    }
    if is_arrow || is_parquet {
        let file = seekable.map_or_else(|| spool(&mut source, options), Ok)?;
        return if is_arrow { binary::open_arrow_file(file, options) } else { binary::open_parquet(file, options) };
    }

    let schema = schema_of(&options.known_columns);
    let declared = BTreeMap::new();
    let job = job_for(options, &schema, &declared)?;
    let mut text = Text::open(source, job.options.encoding)?;
    text.skip_lines(job.options.skip_rows.unwrap_or(0))?;
    let read = ReadOptions { encoding: Some("utf-8".into()), skip_rows: Some(0), ..options.read.clone() };
    let is_open = job.options.delimiter.is_none();
    let is_json = |text: &str| is_open && super::json::detect(text, &Label::default());
    let head = text.sample()?.to_owned();
    let is_fenced = job.hints.tidy && !is_json(&head) && surround::fence_opening(&head, 0).is_some();
    let mut comments = Warnings::default();
    let start = surround::under_comments(&head, 0, is_json, &mut comments).filter(|_| job.hints.tidy).unwrap_or(0);
    let has_path = job.hints.path.is_some_and(|path| !super::json::is_whole(path));
    if is_fenced || (is_json(&head[start..]) && (has_path || super::json::is_page(&head[start..], &job))) {
        return uncut(text, ReadOptions { skip_rows: None, ..read });
    }
    if is_json(&head[start..]) {
        text.warnings.extend(comments.finish().into_iter().filter(|_| start > 0));
        text.consume(start);
        return json::open(text, &schema, read, options.piece_bytes);
    }
    if job.hints.tidy && is_open {
        foreign::refuse(&head)?;
    }
    delimited::open(text, job, read, options.piece_bytes)
}

/// A text whose table is found only by reading all of it.
fn uncut(mut text: Text, options: ReadOptions) -> Result<Opened, Error> {
    text.fill(MAX_WHOLE_BYTES)?;
    if !text.ended {
        return Err(crate::limits::too_large(format!(
            "The table lies inside other text, so it cannot be cut into batches, and is over {} MiB. Write it alone, as \
             NDJSON, CSV or Parquet.",
            MAX_WHOLE_BYTES >> 20
        )));
    }
    let whole = "\n".repeat(text.line as usize - 1) + text.window();
    Ok((Whole::boxed(whole.clone().into(), &options, text.warnings), whole.into_bytes()))
}

fn job_for<'a>(
    options: &'a SplitOptions,
    schema: &'a Arc<Schema>,
    declared: &'a BTreeMap<String, DeclaredType>,
) -> Result<Job<'a>, Error> {
    Ok(Job {
        options: options.read.parse()?,
        hints: options.hints.parse()?,
        schema,
        declared,
        limits: &LIMITS,
        budget: Budget::new(&LIMITS),
        census: None,
    })
}

/// Columns with these names and no types yet.
fn schema_of(names: &[String]) -> Arc<Schema> {
    Arc::new(Schema::new(names.iter().map(|name| Column::new(name.clone(), None, false)).collect()))
}

fn unspooled(cause: io::Error, options: &SplitOptions) -> Error {
    let folder = options.spool_dir.display();
    Error::new(ErrorKind::Write, format!("The input could not be copied to a temporary file in {folder}: {cause}."))
}

/// Copies the input to a file without a name, which the system removes however the process ends.
fn spool(source: &mut Source, options: &SplitOptions) -> Result<File, Error> {
    let failed = |cause| unspooled(cause, options);
    let mut file = tempfile::tempfile_in(&options.spool_dir).map_err(failed)?;
    let mut chunk = Vec::new();
    while read_more(source, &mut chunk, 1 << 20)? > 0 {
        io::Write::write_all(&mut file, &chunk).map_err(failed)?;
        chunk.clear();
    }
    Ok(file)
}

/// Appends `count` bytes, or fewer if the input ends, and returns how many.
fn read_more(source: &mut impl Read, bytes: &mut Vec<u8>, count: usize) -> Result<usize, Error> {
    source.take(count as u64).read_to_end(bytes).map_err(unreadable)
}

fn unreadable(cause: io::Error) -> Error {
    Error::malformed(format!("The input is damaged, cut short or cannot be read ({cause})."))
}
