//! The crate's one error type.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What went wrong, in the terms a caller needs to choose a status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The bytes are damaged, cut short or not shaped like a table.
    Malformed,
    /// A cell does not fit its column's type.
    BadValue,
    /// The table has two readings, and a parameter must choose.
    Ambiguous,
    /// The batch, or a declared type, cannot be reconciled with the stored columns.
    SchemaMismatch,
    /// A read option has a value that means nothing.
    BadOption,
    /// An unknown content encoding or kind of file.
    Unsupported,
    /// One of the [`Limits`](crate::Limits) was passed.
    TooLarge,
    /// Output could not be encoded.
    Write,
}

/// A refusal, with the place in the table where that is known.
///
/// Where a decoder or the system refused first, `message` quotes its words.
// Callers build and destructure this struct, so any further field, even a private one for a source, would break them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// The class of the refusal.
    pub kind: ErrorKind,
    /// Whole sentences: the cause, the place and the mend.
    pub message: String,
    /// Line of a text body, counted from 1.
    pub line: Option<u64>,
    /// Row of the batch, counted from 1, where a line would not identify it.
    pub row: Option<u64>,
    /// The name of the column at fault.
    pub column: Option<String>,
    /// The offending value, cut short if it is long.
    pub value: Option<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), line: None, row: None, column: None, value: None }
    }

    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    /// A binary body that its decoder refused.
    pub(crate) fn damaged(format: &str, cause: impl fmt::Display) -> Self {
        let cause = shorten_to(&cause.to_string(), 300);
        Self::malformed(format!(
            "The {format} data is damaged or cut short ({cause}). Send the whole file unchanged; with curl, use \
             --data-binary."
        ))
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Self { line: place.line, row: place.row, ..self }
    }

    pub(crate) fn in_column(self, name: &str) -> Self {
        Self { column: Some(name.to_owned()), ..self }
    }

    pub(crate) fn with_value(self, value: &str) -> Self {
        Self { value: Some(shorten(value)), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Where a cell is, as a user would look for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub line: Option<u64>,
    pub row: Option<u64>,
}

impl Place {
    /// The line of `text` that holds the byte at `offset`. LF, CRLF and CR each end a line.
    pub fn of_offset(text: &[u8], offset: usize) -> Self {
        let before = &text[..offset.min(text.len())];
        let feeds = memchr::memchr_iter(b'\n', before).count();
        let returns = memchr::memchr_iter(b'\r', before).filter(|&at| text.get(at + 1) != Some(&b'\n')).count();
        Self { line: Some((feeds + returns + 1) as u64), row: None }
    }

    pub fn of_row(index: usize) -> Self {
        Self { line: None, row: Some(index as u64 + 1) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.row) {
            (Some(line), Some(row)) => write!(f, "row {row} (line {line})"),
            (Some(line), None) => write!(f, "line {line}"),
            (None, row) => write!(f, "row {}", row.unwrap_or_default()),
        }
    }
}

/// Cuts posted text to a length that suits a message.
pub(crate) fn shorten(text: &str) -> String {
    shorten_to(text, 80)
}

fn shorten_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Posted text as it appears inside a message.
pub(crate) fn quote(text: &str) -> String {
    format!("{:?}", shorten(text))
}

/// Runs library code that panics on some damaged input, and reports such a panic as damage.
pub(crate) fn catch_decoder_panic<T>(format: &str, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::damaged(format, "its parts do not agree")))
}
