//! The records of one partition that have come and are not stored yet.

use std::collections::HashMap;

use sketchd_table::{LineFormat, Piece, Rows, Sequel};
use xxhash_rust::xxh3::xxh3_64;

use crate::failure::{Exit, Failure};
use crate::push::stream::delivery::{Delivery, Track};
use crate::push::stream::rejects::Position;
use crate::push::stream::sink::{Halt, Sink};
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
    /// After each of them.
    cursors: Vec<Cursor>,
    /// The values that are not as in `text`, by their position.
    originals: HashMap<usize, Vec<u8>>,
    is_behind: bool,
}

impl Partition {
    pub fn new(source: String, name: String, next: Cursor) -> Self {
        Self { source, name, next, text: Vec::new(), cursors: Vec::new(), originals: HashMap::new(), is_behind: false }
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
            self.originals.insert(self.cursors.len(), value.to_vec());
            let one_line = if is_object { json } else { b"?" };
            self.text.extend(one_line.iter().map(|&byte| if matches!(byte, b'\n' | b'\r') { b' ' } else { byte }));
        }
        self.text.push(b'\n');
        self.cursors.push(self.next);
    }

    /// The caller keeps the records to fewer than one cut can have.
    pub fn store(&mut self, sink: &mut Sink, format: &LineFormat) -> Result<(), Halt> {
        if !std::mem::take(&mut self.is_behind) {
            return Ok(());
        }
        let rows = format.cut(std::mem::take(&mut self.text).into(), 1, Sequel::End).rows;
        Delivery { source: &self.source, input: &self.name }.send(sink, &rows, 0, self)?;
        self.cursors = Vec::new();
        self.originals = HashMap::new();
        Ok(())
    }
}

impl Track for Partition {
    fn cursor(&self, rows: usize) -> String {
        let within = rows.checked_sub(1).filter(|_| rows < self.cursors.len()).map(|last| self.cursors[last]);
        within.unwrap_or(self.next).spelling()
    }

    fn position(&self, _: &Rows, at: usize) -> Position {
        Position { offset: u64::try_from(self.cursors[at].offset - 1).ok(), ..Position::default() }
    }

    fn record(&self, rows: &Rows, at: usize) -> Option<Vec<u8>> {
        self.originals.get(&at).cloned().or_else(|| rows.spelling(at))
    }

    fn reword(&self, message: &str, piece: &Piece) -> String {
        let offset_at =
            |line: u64| Some(self.cursors.get((piece.line_offset + line).checked_sub(1)? as usize)?.offset - 1);
        let message = reword(&crate::push::stream::delivery::without_rows(message), 0, 0);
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
