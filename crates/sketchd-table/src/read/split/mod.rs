//! Cuts an input of any size into bodies that [`read`](crate::read) takes one after another.
//!
//! The same input and options always give the same pieces, however the bytes arrive.

mod binary;
mod delimited;
mod json;
mod text;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_128;

use self::text::Text;
use super::{Job, ipc, parquet};
use crate::body::{Body, Codec, Label};
use crate::error::{Error, ErrorKind};
use crate::hints::Hints;
use crate::limits::{Budget, Limits};
use crate::options::ReadOptions;
use crate::schema::{Column, Schema};

/// Enough to tell every format and codec from the others.
const MAGIC_BYTES: usize = 4096;
const MAX_CODECS: usize = 3;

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
}

trait Cutter {
    fn cut(&mut self) -> Result<Option<Piece>, Error>;
}

/// A cutter, and the input's first row, in some spelling that does not depend on the size of pieces.
type Opened = (Box<dyn Cutter>, Vec<u8>);

/// An input that goes in one piece.
struct Whole(Option<Piece>);

impl Cutter for Whole {
    fn cut(&mut self) -> Result<Option<Piece>, Error> {
        Ok(self.0.take())
    }
}

impl Whole {
    fn boxed(bytes: Bytes, options: &ReadOptions, warnings: Vec<String>) -> Box<dyn Cutter> {
        Box::new(Self(Some(Piece { bytes, options: options.clone(), line_offset: 0, warnings })))
    }
}

/// The pieces of one input. It ends after an error.
pub struct Splitter {
    cutter: Box<dyn Cutter>,
    identity: u128,
}

impl Splitter {
    /// Starts on a file or a pipe. An input that fits in one piece is passed on as it is, only decompressed.
    pub fn open(mut file: File, options: &SplitOptions) -> Result<Self, Error> {
        options.read.parse()?;
        let is_plain_file =
            file.metadata().is_ok_and(|about| about.is_file()) && file.stream_position().is_ok_and(|at| at == 0);
        let mut seekable = is_plain_file.then(|| file.try_clone()).transpose().map_err(unreadable)?;
        let mut source: Source = Box::new(file);
        let mut head = Vec::new();
        read_more(&mut source, &mut head, MAGIC_BYTES)?;
        for _ in 0..MAX_CODECS {
            let Some(codec) = Codec::detect(&head) else { break };
            source = codec.stream(Cursor::new(std::mem::take(&mut head)).chain(source)).map_err(unreadable)?;
            seekable = None;
            read_more(&mut source, &mut head, MAGIC_BYTES)?;
        }
        if let Err(error) = Body::open(Bytes::copy_from_slice(&head), None, None, &LIMITS)
            && error.kind == ErrorKind::Unsupported
        {
            return Err(error);
        }

        let room = options.piece_bytes / if parquet::detect(&head) { PARQUET_GROWTH } else { 1 };
        let wanted = room.saturating_add(1).saturating_sub(head.len());
        read_more(&mut source, &mut head, wanted)?;
        if head.len() > room {
            let (cutter, first_row) = open_cutter(head.into(), source, seekable, options)?;
            return Ok(Self { cutter, identity: xxh3_128(&first_row) });
        }
        let whole = Bytes::from(head);
        // What the cutter refuses is left to the reader, which explains it better.
        let identity = open_cutter(whole.clone(), Box::new(io::empty()), seekable, options)
            .map_or_else(|_| xxh3_128(&whole), |(_, first_row)| xxh3_128(&first_row));
        Ok(Self { cutter: Whole::boxed(whole, &options.read, Vec::new()), identity })
    }

    /// A hash of the input's names and first row. It stays the same when the input grows or is cut differently.
    pub fn identity(&self) -> u128 {
        self.identity
    }
}

impl Iterator for Splitter {
    type Item = Result<Piece, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let piece = self.cutter.cut().transpose();
        if !matches!(piece, Some(Ok(_))) {
            self.cutter = Box::new(Whole(None));
        }
        piece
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

    let known = options.known_columns.iter().map(|name| Column::new(name.clone(), None, false));
    let schema = Arc::new(Schema::new(known.collect()));
    let job = Job {
        options: options.read.parse()?,
        hints: options.hints.parse()?,
        schema: &schema,
        declared: &BTreeMap::new(),
        limits: &LIMITS,
        budget: Budget::new(&LIMITS),
    };
    let mut text = Text::open(source, job.options.encoding)?;
    text.skip_lines(job.options.skip_rows.unwrap_or(0))?;
    let read = ReadOptions { encoding: Some("utf-8".into()), skip_rows: Some(0), ..options.read.clone() };
    if job.options.delimiter.is_none() && super::json::detect(text.sample()?, &Label::default()) {
        json::open(text, &schema, read, options.piece_bytes)
    } else {
        delimited::open(text, &job, read, options.piece_bytes)
    }
}

/// Copies the input to a file without a name, which the system removes however the process ends.
fn spool(source: &mut Source, options: &SplitOptions) -> Result<File, Error> {
    let failed = |cause| {
        let folder = options.spool_dir.display();
        Error::new(ErrorKind::Write, format!("The input could not be copied to a temporary file in {folder}: {cause}."))
    };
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
