//! Splits delimited text into records and fields.

use std::ops::Range;

use crate::error::{Error, Place};
use crate::hints::{Escape, Quote};
use crate::limits::Limits;
use crate::options::Delimiter;
use crate::read::bytewise::matches;
use crate::read::typing::{Span, is_date_or_time};

/// How fields are set apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Syntax {
    pub delimiter: Delimiter,
    pub quote: Quote,
    pub escape: Escape,
    /// Each line begins with the delimiter, as in a Markdown table.
    pub is_boxed: bool,
    /// Blanks delimit, but not between a date and its time.
    pub joins_times: bool,
}

impl Syntax {
    pub fn with(self, delimiter: Delimiter) -> Self {
        Self { delimiter, ..self }
    }

    /// Whether a line can be a whole record, going by its quotes.
    pub fn pairs_quotes(self, line: &str) -> bool {
        let Quote::Byte(quote) = self.quote else { return true };
        let escaped = if self.escape == Escape::Backslash {
            line.as_bytes().windows(2).filter(|pair| *pair == [b'\\', quote]).count()
        } else {
            0
        };
        (memchr::memchr_iter(quote, line.as_bytes()).count() - escaped).is_multiple_of(2)
    }
}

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
    /// A field begins with a quote, and goes on after the closing one.
    pub has_stray_quote: bool,
}

impl Record {
    pub fn regular(start: usize, fields: usize) -> Self {
        Self { start, fields, blank: false, surplus: None, has_stray_quote: false }
    }
}

/// A cursor over the records of `text[at..end]`.
pub struct Records<'a> {
    pub text: &'a str,
    pub at: usize,
    pub end: usize,
    pub syntax: Syntax,
    /// Spaces around an unquoted field are padding.
    pub trim: bool,
    pub limits: &'a Limits,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, range: Range<usize>, syntax: Syntax, limits: &'a Limits) -> Self {
        Self { text, at: range.start, end: range.end, syntax, trim: false, limits }
    }

    pub fn is_done(&self) -> bool {
        self.at >= self.end
    }

    /// Reads one record, and appends its first `keep` fields to `spans`.
    #[inline]
    pub fn next(&mut self, keep: usize, spans: &mut Vec<Span>, scratch: &mut String) -> Result<Record, Broken> {
        let bytes = &self.text.as_bytes()[..self.end];
        let (stop, other_stop) = match self.syntax.delimiter {
            Delimiter::Byte(byte) => (byte, byte),
            Delimiter::Blanks => (b' ', b'\t'),
        };
        let runs = self.syntax.delimiter == Delimiter::Blanks;
        let quote = if let Quote::Byte(quote) = self.syntax.quote { Some(quote) } else { None };
        let last_special = quote.unwrap_or(b' ');
        let is_simple = !runs && !self.trim;
        let is_padding = |byte: u8| (byte == b' ' || byte == b'\t') && (runs || byte != stop);
        let skip_padding = |mut at: usize| {
            while bytes.get(at).is_some_and(|byte| is_padding(*byte)) {
                at += 1;
            }
            at
        };
        let ends_line = |at: usize| matches!(bytes.get(at), None | Some(b'\n' | b'\r'));
        let mut record = Record { start: self.at, fields: 0, blank: true, surplus: None, has_stray_quote: false };
        let mut at = self.at + usize::from(self.syntax.is_boxed && bytes.get(self.at) == Some(&stop));
        loop {
            // Most fields are bare and end at the delimiter, and need none of the care below.
            while is_simple && record.fields < keep && bytes.get(at).is_some_and(|first| *first > last_special) {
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
            if quote.is_some() && bytes.get(first).copied() == quote {
                let (close, escaped) =
                    closing_quote(bytes, first, self.syntax.escape).ok_or(Broken::OpenQuote(first))?;
                let after = skip_padding(close + 1);
                if ends_line(after) || bytes[after] == stop || (runs && after > close + 1) {
                    quoted =
                        Some((self.unquote(first + 1, close, escaped, scratch)?, if runs { close + 1 } else { after }));
                } else if memchr::memchr2(b'\n', b'\r', &bytes[first..close]).is_some() {
                    // A stray quote has paired with one on a later line, and would swallow the rows between.
                    return Err(Broken::OpenQuote(first).into_error(self.text).into());
                } else {
                    search_from = close;
                    record.has_stray_quote = true;
                }
            }
            let (span, end) = match quoted {
                Some(found) => found,
                None => {
                    let mut end = field_end(bytes, search_from, stop, other_stop);
                    if self.syntax.joins_times && bytes.get(end) == Some(&b' ') {
                        let clock_end = field_end(bytes, end + 1, stop, other_stop);
                        if bytes[end..clock_end].contains(&b':') && is_date_or_time(&self.text[first..clock_end]) {
                            end = clock_end;
                        }
                    }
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
            let text = unescaped(&self.text[start..end], char::from(self.text.as_bytes()[end]), self.syntax.escape);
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

/// The offset of the quote that closes the one at `open`, and whether escapes lie between.
fn closing_quote(bytes: &[u8], open: usize, escape: Escape) -> Option<(usize, bool)> {
    let quote = bytes[open];
    let mut at = open + 1;
    let mut escaped = false;
    loop {
        at += match escape {
            Escape::Double => memchr::memchr(quote, &bytes[at..])?,
            Escape::Backslash => memchr::memchr2(quote, b'\\', bytes.get(at..)?)?,
        };
        if bytes[at] == quote && bytes.get(at + 1) != Some(&quote) {
            return Some((at, escaped));
        }
        at += 2;
        escaped = true;
    }
}

/// A backslash before anything but a quote or a backslash is kept.
fn unescaped(inside: &str, quote: char, escape: Escape) -> String {
    let mut text = String::with_capacity(inside.len());
    let mut rest = inside;
    let is_escape = |sign: char| sign == quote || (sign == '\\' && escape == Escape::Backslash);
    while let Some(at) = rest.find(is_escape) {
        let is_dropped = rest[at + 1..].starts_with(is_escape);
        text.push_str(&rest[..at + usize::from(!is_dropped)]);
        rest = &rest[at + 1..];
        if is_dropped {
            text.push_str(&rest[..1]);
            rest = &rest[1..];
        }
    }
    text + rest
}

/// The offset of the next stop byte or line end. Fields are too short to repay a call to `memchr`, so this tests
/// eight bytes at a time in a register.
#[inline]
fn field_end(bytes: &[u8], mut at: usize, stop: u8, other_stop: u8) -> usize {
    while let Some(word) = bytes[at..].first_chunk().map(|word| u64::from_le_bytes(*word)) {
        let found = matches(word, stop) | matches(word, other_stop) | matches(word, b'\n') | matches(word, b'\r');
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
