//! The records of one partition that have come and are not stored yet.

use std::collections::HashMap;
use std::mem::{replace, take};

use sketchd_table::{LineFormat, Piece, Rows, Sequel};
use xxhash_rust::xxh3::xxh3_64;

use crate::failure::{Exit, Failure};
use crate::push::stream::delivery::{Delivery, Track, without_rows};
use crate::push::stream::rejects::Position;
use crate::push::stream::sink::{Halt, Post, Sink};
use crate::report::reword;

/// A schema registry's serialiser puts a zero and the schema's number before the JSON.
const FRAMING_BYTES: usize = 5;

/// Where a partition goes on: `OFFSET`, or `OFFSET:CHECK` with a hash of the record before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Cursor {
    pub offset: i64,
    pub check: Option<u32>,
}

impl Cursor {
    pub fn parse(source: &str, text: &str) -> Result<Self, Failure> {
        let (offset, check) = text.split_once(':').map_or((text, None), |(offset, check)| (offset, Some(check)));
        let check = check.map(|check| u32::from_str_radix(check, 16)).transpose();
        let cursor = offset.parse().ok().zip(check.ok()).map(|(offset, check)| Self { offset, check });
        cursor.ok_or_else(|| Exit::Input.because(format!("the cursor of {source:?} is not an offset.")))
    }

    pub fn after(offset: i64, value: &[u8]) -> Self {
        Self { offset: offset + 1, check: Some(xxh3_64(value) as u32) }
    }

    pub fn spelling(self) -> String {
        self.check.map_or_else(|| self.offset.to_string(), |check| format!("{}:{check:08x}", self.offset))
    }
}

pub struct Partition {
    pub source: String,
    /// What messages call it.
    pub name: String,
    /// After the last record that has come.
    pub next: Cursor,
    /// A line for each record.
    text: Vec<u8>,
    trail: Trail,
    is_behind: bool,
}

/// What the lines of a partition's text were made from.
#[derive(Default)]
struct Trail {
    /// After each of them.
    cursors: Vec<Cursor>,
    /// The values that are not as in the text, by their position.
    originals: HashMap<usize, Vec<u8>>,
}

/// Records that have left their partition, to be stored.
pub struct Batch {
    source: String,
    name: String,
    end: Cursor,
    rows: Rows,
    trail: Trail,
}

impl Partition {
    pub fn new(source: String, name: String, next: Cursor) -> Self {
        Self { source, name, next, text: Vec::new(), trail: Trail::default(), is_behind: false }
    }

    /// A record with no value makes no row.
    pub fn push(&mut self, offset: i64, value: &[u8]) {
        self.next = Cursor::after(offset, value);
        self.is_behind = true;
        let json = if value.first() == Some(&0) { value.get(FRAMING_BYTES..).unwrap_or(value) } else { value };
        let json = json.trim_ascii();
        if value.trim_ascii().is_empty() {
            return;
        }
        let is_object = json.starts_with(b"{") && json.ends_with(b"}");
        if is_object && memchr::memchr2(b'\n', b'\r', json).is_none() {
            self.text.extend_from_slice(json);
        } else {
            self.trail.originals.insert(self.trail.cursors.len(), value.to_vec());
            let one_line = if is_object { json } else { b"?" };
            self.text.extend(one_line.iter().map(|&byte| if matches!(byte, b'\n' | b'\r') { b' ' } else { byte }));
        }
        self.text.push(b'\n');
        self.trail.cursors.push(self.next);
    }

    /// The caller keeps the records to fewer than one cut can have.
    pub fn take_batch(&mut self, format: &LineFormat) -> Option<Batch> {
        take(&mut self.is_behind).then(|| {
            let room = Vec::with_capacity(self.text.len() + self.text.len() / 8);
            let rows = format.cut(replace(&mut self.text, room).into(), 1, Sequel::End).rows;
            Batch {
                source: self.source.clone(),
                name: self.name.clone(),
                end: self.next,
                rows,
                trail: take(&mut self.trail),
            }
        })
    }
}

impl Batch {
    fn delivery(&self) -> Delivery<'_> {
        Delivery { source: &self.source, input: &self.name }
    }

    /// All its rows, if there are some and none is known to be bad.
    fn whole(&self) -> Option<Piece> {
        let count = self.rows.count();
        let is_sound = count > 0 && (0..count).all(|at| self.rows.flaw(at).is_none());
        is_sound.then(|| self.rows.piece(0..count).ok())?
    }
}

/// Stores a batch of each of some partitions. They first go side by side, and any that has a bad record goes again alone.
pub fn store(sink: &mut Sink, batches: &[Batch]) -> Result<(), Halt> {
    // The first post settles the columns.
    let together = if sink.columns().is_empty() { &[] } else { batches };
    let whole: Vec<(&Batch, Piece)> = together.iter().filter_map(|batch| Some((batch, batch.whole()?))).collect();
    let posts = whole.iter().map(|(batch, piece)| Post {
        piece,
        records: batch.rows.count(),
        source: &batch.source,
        to: batch.end.spelling(),
    });
    for ((batch, piece), outcome) in whole.iter().zip(sink.post_together(posts.collect())) {
        if let Some(posted) = outcome {
            batch.delivery().judge(sink, posted?, piece, *batch)?;
        }
    }
    for batch in batches {
        if sink.cursor(&batch.source) != Some(&batch.end.spelling()) {
            batch.delivery().send(sink, &batch.rows, 0, batch)?;
        }
    }
    Ok(())
}

impl Track for Batch {
    fn cursor(&self, rows: usize) -> String {
        let within =
            rows.checked_sub(1).filter(|_| rows < self.trail.cursors.len()).map(|last| self.trail.cursors[last]);
        within.unwrap_or(self.end).spelling()
    }

    fn position(&self, _: &Rows, at: usize) -> Position {
        Position { offset: u64::try_from(self.trail.cursors[at].offset - 1).ok(), ..Position::default() }
    }

    fn record(&self, rows: &Rows, at: usize) -> Option<Vec<u8>> {
        self.trail.originals.get(&at).cloned().or_else(|| rows.spelling(at))
    }

    fn reword(&self, message: &str, piece: &Piece) -> String {
        let offset_at =
            |line: u64| Some(self.trail.cursors.get((piece.line_offset + line).checked_sub(1)? as usize)?.offset - 1);
        let message = reword(&without_rows(message), 0, 0);
        let mut parts = message.split(" line ");
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |reworded, part| {
            let (digits, rest) = part.split_at(part.bytes().take_while(u8::is_ascii_digit).count());
            match digits.parse().ok().and_then(offset_at) {
                Some(offset) => format!("{reworded} offset {offset}{rest}"),
                None => format!("{reworded} line {part}"),
            }
        })
    }
}
