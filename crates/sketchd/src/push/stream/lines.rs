//! Cuts NDJSON and delimited text into batches as it comes, and knows the place after each row.

use std::io::{self, Read};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use sketchd_table::{Detected, LineFormat, Lines, Rows, Sequel, SplitOptions};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::delivery::Track;
use super::rejects::Position;

/// A text is recognised by so many bytes at its start, and before an offset.
pub const CHECKED_BYTES: usize = 1024;

/// The layout is detected from so much of a text, or from more if its rows are long.
const HEAD_BYTES: usize = 64 << 10;
pub const MAX_HEAD_BYTES: usize = 32 << 20;

/// A place between two rows of a text.
#[derive(Clone, Serialize, Deserialize)]
pub struct Place {
    /// The number of the line that comes next.
    pub line: u64,
    pub offset: u64,
    /// Of the bytes before it.
    pub check: String,
}

impl Place {
    pub fn is_end_of(&self, trail: &Trail) -> bool {
        self.offset == trail.length && self.check == trail.check()
    }
}

/// What is kept of the bytes that have been read, to recognise them by.
#[derive(Clone, Default)]
pub struct Trail {
    pub length: u64,
    head: Vec<u8>,
    tail: Vec<u8>,
}

impl Trail {
    /// Of a text of this length, given its first and last [`CHECKED_BYTES`].
    pub fn new(length: u64, head: Vec<u8>, tail: Vec<u8>) -> Self {
        Self { length, head, tail }
    }

    pub fn extend(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.head.extend(bytes.iter().take(CHECKED_BYTES - self.head.len()));
        self.tail.extend(&bytes[bytes.len().saturating_sub(CHECKED_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(CHECKED_BYTES));
    }

    /// Reads on until the trail has this length, or the text ends.
    pub fn follow(&mut self, text: &mut dyn Read, length: u64) -> io::Result<()> {
        let mut chunk = Vec::new();
        while read_more(text, &mut chunk, length.saturating_sub(self.length).min(1 << 20) as usize)? > 0 {
            self.extend(&chunk);
            chunk.clear();
        }
        Ok(())
    }

    pub fn check(&self) -> String {
        format!("{:016x}", xxh3_64_with_seed(&self.tail, xxh3_64(&self.head)))
    }
}

/// Appends `count` bytes, or fewer if the text ends, and returns how many.
fn read_more(text: &mut dyn Read, bytes: &mut Vec<u8>, count: usize) -> io::Result<usize> {
    text.take(count as u64).read_to_end(bytes)
}

/// What an input's name says of its format.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Naming {
    Other,
    /// It is written a row at a time.
    Log,
    JsonLines,
}

impl Naming {
    pub fn of(name: &str) -> Self {
        let name = name.to_ascii_lowercase();
        match name.trim_end_matches(".gz").trim_end_matches(".zst").rsplit_once('.') {
            Some((_, "ndjson" | "jsonl")) => Self::JsonLines,
            Some((_, "log")) => Self::Log,
            _ => Self::Other,
        }
    }

    /// In a file that is named as NDJSON, first lines that are not JSON are bad records, and no table of another kind.
    fn detect(self, head: &[u8], sequel: Sequel, options: &SplitOptions) -> Result<Detected, sketchd_table::Error> {
        let detected = LineFormat::detect(head, sequel, self != Self::Other, options);
        let is_delimited =
            detected.as_ref().map_or(true, |it| matches!(it, Detected::Lines(format) if !format.is_json()));
        if self == Self::JsonLines && is_delimited && options.read.delimiter.is_none() {
            return Ok(Detected::Lines(Box::new(LineFormat::json(options))));
        }
        detected
    }
}

/// The first bytes of an input, and what they show.
pub struct Head {
    pub bytes: Vec<u8>,
    pub detected: Result<Detected, sketchd_table::Error>,
}

impl Head {
    /// `at_end` is what follows the last byte of `text`.
    pub fn read(text: &mut dyn Read, at_end: Sequel, naming: Naming, options: &SplitOptions) -> io::Result<Self> {
        let mut bytes = Vec::new();
        loop {
            let wanted = HEAD_BYTES.max(3 * bytes.len());
            let sequel = if read_more(text, &mut bytes, wanted)? < wanted { at_end } else { Sequel::More };
            let detected = match naming.detect(&bytes, sequel, options) {
                Ok(Detected::TooEarly) if sequel == Sequel::More && bytes.len() < MAX_HEAD_BYTES => continue,
                Ok(Detected::TooEarly) if sequel == Sequel::More => Ok(Detected::Other),
                detected => detected,
            };
            return Ok(Self { bytes, detected });
        }
    }
}

/// Takes bytes, and gives batches of whole rows.
pub struct Cutter {
    pub format: LineFormat,
    /// It begins between two rows.
    pub buffer: Vec<u8>,
    /// Of all before the buffer.
    trail: Trail,
    line: u64,
}

impl Cutter {
    pub fn new(format: LineFormat, trail: Trail, line: u64) -> Self {
        Self { format, buffer: Vec::new(), trail, line }
    }

    /// The whole rows in the buffer, unless it has no whole line.
    pub fn cut(&mut self, sequel: Sequel) -> Option<Batch> {
        let bytes = Bytes::from(std::mem::take(&mut self.buffer));
        let Lines { rows, bytes: length, next_line } = self.format.cut(bytes.clone(), self.line, sequel);
        self.buffer = bytes[length..].to_vec();
        let is_last = sequel != Sequel::More && self.buffer.is_empty();
        let batch = Batch { rows, bytes: bytes.slice(..length), before: self.trail.clone(), next_line, is_last };
        self.trail.extend(&batch.bytes);
        self.line = next_line;
        (length > 0).then_some(batch)
    }

    /// The next batch of about `batch_bytes`, if `text` has another whole line. `at_end` is what follows its last byte.
    pub fn read(&mut self, text: &mut dyn Read, at_end: Sequel, batch_bytes: usize) -> io::Result<Option<Batch>> {
        let mut wanted = batch_bytes.saturating_sub(self.buffer.len());
        loop {
            let sequel = if read_more(text, &mut self.buffer, wanted)? < wanted { at_end } else { Sequel::More };
            match self.cut(sequel) {
                None if sequel == Sequel::More => wanted = self.buffer.len().max(1),
                batch => return Ok(batch),
            }
        }
    }
}

pub struct Batch {
    pub rows: Rows,
    pub bytes: Bytes,
    before: Trail,
    next_line: u64,
    /// No byte was there after it.
    is_last: bool,
}

impl Batch {
    /// The place after its first `rows`.
    pub fn place(&self, rows: usize) -> Place {
        let mut trail = self.before.clone();
        trail.extend(&self.bytes[..self.rows.offset(rows).unwrap_or(self.bytes.len())]);
        Place { line: self.rows.line(rows).unwrap_or(self.next_line), offset: trail.length, check: trail.check() }
    }

    /// `cursor` is told a place, and whether that is the end of what was there.
    pub fn track<'a>(&'a self, cursor: impl Fn(Place, bool) -> String + 'a) -> impl Track + 'a {
        BatchTrack { batch: self, cursor }
    }
}

struct BatchTrack<'a, F> {
    batch: &'a Batch,
    cursor: F,
}

impl<F: Fn(Place, bool) -> String> Track for BatchTrack<'_, F> {
    fn cursor(&self, rows: usize) -> String {
        (self.cursor)(self.batch.place(rows), self.batch.is_last && rows == self.batch.rows.count())
    }

    fn position(&self, _: &Rows, at: usize) -> Position {
        let Place { line, offset, .. } = self.batch.place(at);
        Position { line: Some(line), offset: Some(offset), ..Position::default() }
    }
}
