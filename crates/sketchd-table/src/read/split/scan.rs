//! Finds the whole records at the start of a text that may still be growing. It works on bytes, of any encoding that
//! extends ASCII, and a bad record does not disturb the next.

use memchr::{memchr, memchr_iter, memchr2, memchr3};
use serde::de::IgnoredAny;

use super::LIMITS;
use super::rows::{Flaw, Record, line_breaks};
use crate::hints::{Escape, Quote};
use crate::options::Delimiter;
use crate::read::csv::Syntax;

/// A line with no end is given up at this size, which bounds the memory of its reader.
const MAX_LINE_BYTES: usize = 64 << 20;
const MAX_RECORDS: usize = 1 << 20;

/// A quote is taken to be stray once so many lines after it look like rows.
const ROWS_IN_OPEN_QUOTE: usize = 3;

/// What follows the bytes at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sequel {
    /// More is there to be read.
    More,
    /// Nothing yet, though a writer may add some.
    Pending,
    /// Nothing, ever.
    End,
}

/// How a text is divided into records.
#[derive(Clone)]
pub(super) enum Grammar {
    JsonLines,
    /// A line that repeats the header's first, as a writer does when it starts again, is no record.
    Delimited {
        syntax: Syntax,
        names: Option<Vec<u8>>,
        fields: usize,
    },
}

pub(super) struct Scanned {
    pub records: Vec<Record>,
    /// Where the first byte that is in no whole line lies.
    pub end: usize,
    pub next_line: u64,
}

/// Where a record's text stops.
struct Extent {
    stop: usize,
    /// It may have line ends inside.
    is_quoted: bool,
    flaw: Option<Flaw>,
}

/// Truncating a file under its writer leaves zeros, and RFC 7464 puts a record separator before each value.
fn is_padding(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0 | 0x1E)
}

pub(super) fn is_whole_json(text: &[u8]) -> bool {
    text.trim_ascii_end().ends_with(b"}") && serde_json::from_slice::<IgnoredAny>(text).is_ok()
}

impl Grammar {
    pub fn scan(&self, bytes: &[u8], first_line: u64, sequel: Sequel) -> Scanned {
        let mut scanned = Scanned { records: Vec::new(), end: 0, next_line: first_line };
        while scanned.end < bytes.len() && scanned.records.len() < MAX_RECORDS {
            let start = scanned.end;
            let Some(Extent { stop, is_quoted, mut flaw }) = self.extent(bytes, start, sequel) else { break };
            let line_end = match bytes[stop..] {
                [b'\r', b'\n', ..] => 2,
                // Its LF may be yet to come.
                [b'\r'] if sequel != Sequel::End => break,
                [b'\r' | b'\n', ..] => 1,
                _ => 0,
            };
            let text = &bytes[start..stop];
            if let Some(first) = text.iter().position(|byte| !is_padding(byte)) {
                let line = scanned.next_line;
                match self {
                    Self::JsonLines => {
                        let is_object = text[first] == b'{' && text.trim_ascii_end().ends_with(b"}");
                        flaw = flaw.or((!is_object).then_some(Flaw::NoObject));
                        scanned.records.push(Record { bytes: start + first..stop, line, flaw });
                    }
                    Self::Delimited { names, .. } if names.as_deref() == Some(text) => {}
                    Self::Delimited { .. } => scanned.records.push(Record { bytes: start..stop, line, flaw }),
                }
            }
            scanned.next_line += u64::from(line_end > 0) + if is_quoted { line_breaks(text) } else { 0 };
            scanned.end = stop + line_end;
        }
        scanned
    }

    /// `None` if the record may go on.
    fn extent(&self, bytes: &[u8], start: usize, sequel: Sequel) -> Option<Extent> {
        let rest = &bytes[start..];
        let found = match self {
            Self::Delimited { syntax: syntax @ Syntax { quote: Quote::Byte(quote), .. }, fields, .. } => {
                match memchr3(b'\n', b'\r', *quote, rest) {
                    Some(at) if rest[at] == *quote => {
                        let record = Quoted { text: rest, syntax: *syntax, quote: *quote, fields: *fields, sequel };
                        let extent = record.extent().or_else(|| endless(rest))?;
                        return Some(Extent { stop: start + extent.stop, ..extent });
                    }
                    found => found,
                }
            }
            _ => memchr2(b'\n', b'\r', rest),
        };
        let is_complete = || match sequel {
            Sequel::More => false,
            Sequel::Pending => matches!(self, Self::JsonLines) && is_whole_json(rest),
            Sequel::End => true,
        };
        let plain = |stop| Extent { stop, is_quoted: false, flaw: None };
        let extent = found.or_else(|| is_complete().then_some(rest.len())).map(plain).or_else(|| endless(rest))?;
        Some(Extent { stop: start + extent.stop, ..extent })
    }
}

fn endless(text: &[u8]) -> Option<Extent> {
    (text.len() > MAX_LINE_BYTES).then_some(Extent { stop: text.len(), is_quoted: true, flaw: Some(Flaw::Endless) })
}

/// A text whose first line has a quote.
struct Quoted<'a> {
    text: &'a [u8],
    syntax: Syntax,
    quote: u8,
    fields: usize,
    sequel: Sequel,
}

impl Quoted<'_> {
    fn is_delimiter(&self, byte: u8) -> bool {
        match self.syntax.delimiter {
            Delimiter::Byte(delimiter) => byte == delimiter,
            Delimiter::Blanks => byte == b' ' || byte == b'\t',
        }
    }

    fn extent(&self) -> Option<Extent> {
        let sound = |stop| Some(Extent { stop, is_quoted: true, flaw: None });
        let mut at = 0;
        loop {
            let Some(found) = memchr3(b'\n', b'\r', self.quote, &self.text[at..]) else {
                return sound(self.text.len()).filter(|_| self.sequel == Sequel::End);
            };
            at += found;
            if self.text[at] != self.quote {
                return sound(at);
            }
            if !self.is_at_edge(self.text[..at].iter().rev()) {
                at += 1;
                continue;
            }
            let Some(close) = self.closing(at) else {
                return self.stray(at).filter(|_| self.stays_open(at));
            };
            // A stray quote has paired with one on a later line, and would swallow the rows between.
            if !self.is_at_edge(self.text[close + 1..].iter()) && memchr2(b'\n', b'\r', &self.text[at..close]).is_some()
            {
                return self.stray(at);
            }
            at = close + 1;
        }
    }

    /// Whether only padding lies between here and the field's edge.
    fn is_at_edge<'b>(&self, outwards: impl Iterator<Item = &'b u8>) -> bool {
        let mut telling = outwards.filter(|byte| self.is_delimiter(**byte) || !matches!(byte, b' ' | b'\t'));
        telling.next().is_none_or(|byte| self.is_delimiter(*byte) || matches!(byte, b'\n' | b'\r'))
    }

    fn closing(&self, open: usize) -> Option<usize> {
        let mut at = open + 1;
        loop {
            let rest = self.text.get(at..)?;
            at += match self.syntax.escape {
                Escape::Double => memchr(self.quote, rest)?,
                Escape::Backslash => memchr2(self.quote, b'\\', rest)?,
            };
            if self.text[at] == self.quote && self.text.get(at + 1) != Some(&self.quote) {
                return Some(at);
            }
            at += 2;
        }
    }

    /// Whether to stop waiting for the quote at `open` to be closed.
    fn stays_open(&self, open: usize) -> bool {
        let inside = &self.text[open..];
        let has_rows = || {
            let whole_lines =
                inside.split_inclusive(|byte| *byte == b'\n').skip(1).filter(|line| line.ends_with(b"\n"));
            let is_row = |line: &&[u8]| match self.syntax.delimiter {
                Delimiter::Byte(delimiter) => memchr_iter(delimiter, line).count() + 1 == self.fields,
                Delimiter::Blanks => {
                    line.split(u8::is_ascii_whitespace).filter(|it| !it.is_empty()).count() == self.fields
                }
            };
            self.fields > 1 && whole_lines.filter(is_row).nth(ROWS_IN_OPEN_QUOTE - 1).is_some()
        };
        self.sequel == Sequel::End
            || inside.len() > LIMITS.max_cell_bytes
            || (self.sequel == Sequel::Pending && has_rows())
    }

    /// The record, ended at the line of a quote that is not closed.
    fn stray(&self, open: usize) -> Option<Extent> {
        let line_end = memchr2(b'\n', b'\r', &self.text[open..]).map(|found| open + found);
        let stop = line_end.or((self.sequel == Sequel::End).then_some(self.text.len()))?;
        Some(Extent { stop, is_quoted: true, flaw: Some(Flaw::OpenQuote) })
    }
}
