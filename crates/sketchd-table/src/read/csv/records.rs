//! Splits delimited text into records and fields.

use crate::error::{Error, Place};
use crate::limits::Limits;
use crate::options::Delimiter;
use crate::read::typing::Span;

/// Why a record could not be read.
pub enum Broken {
    /// The quote at this offset is still open where the text, or the block, ends.
    OpenQuote(usize),
    Invalid(Box<Error>),
}

impl From<Error> for Broken {
    fn from(error: Error) -> Self {
        Self::Invalid(Box::new(error))
    }
}

impl Broken {
    pub fn into_error(self, text: &str) -> Error {
        match self {
            Self::Invalid(error) => *error,
            Self::OpenQuote(offset) => {
                let place = Place::of_offset(text.as_bytes(), offset);
                Error::malformed(format!(
                    "The quote that opens at {place} is never properly closed. Close it, and double any quote inside \
                     the field; or send the rest of the file."
                ))
                .at(place)
            }
        }
    }
}

pub struct Record {
    pub start: usize,
    pub fields: usize,
    /// The record holds only separators and spaces.
    pub blank: bool,
    /// The first field that was not kept and is not empty.
    pub surplus: Option<Span>,
}

/// A cursor over the records of `text[at..end]`.
pub struct Records<'a> {
    pub text: &'a str,
    pub at: usize,
    pub end: usize,
    pub delimiter: Delimiter,
    /// Spaces around an unquoted field are padding.
    pub trim: bool,
    pub limits: &'a Limits,
}

impl Records<'_> {
    pub fn is_done(&self) -> bool {
        self.at >= self.end
    }

    /// Reads one record, and appends its first `keep` fields to `spans`.
    #[inline]
    pub fn next(&mut self, keep: usize, spans: &mut Vec<Span>, scratch: &mut String) -> Result<Record, Broken> {
        let bytes = &self.text.as_bytes()[..self.end];
        let (stop, other_stop) = match self.delimiter {
            Delimiter::Byte(byte) => (byte, byte),
            Delimiter::Blanks => (b' ', b'\t'),
        };
        let runs = self.delimiter == Delimiter::Blanks;
        let is_simple = !runs && !self.trim;
        let is_padding = |byte: u8| (byte == b' ' || byte == b'\t') && (runs || byte != stop);
        let skip_padding = |mut at: usize| {
            while bytes.get(at).is_some_and(|byte| is_padding(*byte)) {
                at += 1;
            }
            at
        };
        let ends_line = |at: usize| matches!(bytes.get(at), None | Some(b'\n' | b'\r'));
        let mut record = Record { start: self.at, fields: 0, blank: true, surplus: None };
        let mut at = self.at;
        loop {
            // Most fields are bare and end at the delimiter, and need none of the care below.
            while is_simple && record.fields < keep && bytes.get(at).is_some_and(|first| *first > b'"') {
                let end = field_end(bytes, at, stop, stop);
                if end == at || bytes.get(end) != Some(&stop) {
                    break;
                }
                spans.push(self.span(at, end)?);
                at = end + 1;
                record.fields += 1;
                record.blank = false;
            }
            let first = skip_padding(at);
            if runs && ends_line(first) {
                at = first;
                break;
            }
            let mut quoted = None;
            let mut search_from = first;
            if bytes.get(first) == Some(&b'"') {
                let (close, escaped) = closing_quote(bytes, first).ok_or(Broken::OpenQuote(first))?;
                let after = skip_padding(close + 1);
                if ends_line(after) || bytes[after] == stop || (runs && after > close + 1) {
                    quoted =
                        Some((self.unquote(first + 1, close, escaped, scratch)?, if runs { close + 1 } else { after }));
                } else if memchr::memchr2(b'\n', b'\r', &bytes[first..close]).is_some() {
                    // A stray quote has paired with one on a later line, and would swallow the rows between.
                    return Err(Broken::OpenQuote(first).into_error(self.text).into());
                } else {
                    search_from = close;
                }
            }
            let (span, end) = match quoted {
                Some(found) => found,
                None => {
                    let end = field_end(bytes, search_from, stop, other_stop);
                    let mut from = at;
                    let mut to = end;
                    if self.trim || runs {
                        from = first;
                        while to > from && is_padding(bytes[to - 1]) {
                            to -= 1;
                        }
                    }
                    (if from == to { Span::MISSING } else { self.span(from, to)? }, end)
                }
            };
            record.blank &= end == first;
            if record.fields < keep {
                spans.push(span);
            } else if end > first && !span.is_missing() {
                record.surplus.get_or_insert(span);
            }
            record.fields += 1;
            at = end;
            if ends_line(at) {
                break;
            }
            at += 1;
        }
        self.at = (at + if bytes[at..].starts_with(b"\r\n") { 2 } else { 1 }).min(self.end);
        Ok(record)
    }

    #[inline]
    fn span(&self, start: usize, end: usize) -> Result<Span, Broken> {
        Span::new(start, end, self.limits).map_err(|error| self.locate(error, start))
    }

    fn unquote(&self, start: usize, end: usize, escaped: bool, scratch: &mut String) -> Result<Span, Broken> {
        if start == end {
            Ok(Span::MISSING)
        } else if escaped {
            let text = self.text[start..end].replace("\"\"", "\"");
            Span::in_scratch(&text, scratch, self.limits).map_err(|error| self.locate(error, start))
        } else {
            self.span(start, end)
        }
    }

    #[cold]
    fn locate(&self, mut error: Error, offset: usize) -> Broken {
        let place = Place::of_offset(self.text.as_bytes(), offset);
        error.message += &format!(" It begins at {place}.");
        error.at(place).into()
    }
}

/// The offset of the quote that closes the one at `open`, and whether doubled quotes lie between.
fn closing_quote(bytes: &[u8], open: usize) -> Option<(usize, bool)> {
    let mut at = open + 1;
    let mut escaped = false;
    loop {
        at += memchr::memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some((at, escaped));
        }
        at += 2;
        escaped = true;
    }
}

/// The offset of the next stop byte or line end. Fields are too short to repay a call to `memchr`, so this tests
/// eight bytes at a time in a register.
#[inline]
fn field_end(bytes: &[u8], mut at: usize, stop: u8, other_stop: u8) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // Sets the top bit of the lowest byte that matches. Higher bytes may be set wrongly, and are not looked at.
    let find = |word: u64, byte: u8| {
        let difference = word ^ (ONES * u64::from(byte));
        difference.wrapping_sub(ONES) & !difference
    };
    while let Some(word) = bytes[at..].first_chunk().map(|word| u64::from_le_bytes(*word)) {
        let found = (find(word, stop) | find(word, other_stop) | find(word, b'\n') | find(word, b'\r')) & (ONES << 7);
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + bytes[at..].iter().take_while(|byte| ![stop, other_stop, b'\n', b'\r'].contains(byte)).count()
}

/// The offset at which the line after the one holding `at` begins.
pub fn next_line(text: &str, at: usize) -> usize {
    let bytes = text.as_bytes();
    match memchr::memchr2(b'\n', b'\r', &bytes[at..]).map(|found| at + found) {
        Some(end) if bytes[end..].starts_with(b"\r\n") => end + 2,
        Some(end) => end + 1,
        None => bytes.len(),
    }
}
