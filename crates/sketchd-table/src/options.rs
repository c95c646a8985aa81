//! Parameters that override detection.

use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, quote};

/// What to do with a cell that does not fit its column, or a row of the wrong length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OnError {
    /// Refuse the batch.
    #[default]
    Reject,
    /// Store the cell as missing, and count it in a warning.
    Missing,
}

/// Overrides for what [`read`](crate::read) would otherwise detect.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadOptions {
    /// One ASCII character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.
    pub delimiter: Option<String>,
    /// Whether the first row holds names.
    pub header: Option<bool>,
    /// A WHATWG label, such as `utf-8`, `utf-16le` or `latin1`.
    pub encoding: Option<String>,
    /// `.` or `,`, or `point` or `comma`.
    pub decimal: Option<String>,
    /// Further spellings of a missing value. They apply to every column, text included.
    pub null: Vec<String>,
    /// Lines to drop from the top of a text body.
    pub skip_rows: Option<usize>,
    /// Whether a bad cell or row refuses the batch.
    pub on_error: OnError,
}

/// What stands between the fields of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

/// The mark before a number's fraction. The other one may group its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

/// [`ReadOptions`] with every value understood.
pub(crate) struct Overrides<'a> {
    pub delimiter: Option<Delimiter>,
    pub header: Option<bool>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    pub decimal: Option<Decimal>,
    pub null: &'a [String],
    pub skip_rows: Option<usize>,
    pub on_error: OnError,
}

impl ReadOptions {
    pub(crate) fn parse(&self) -> Result<Overrides<'_>, Error> {
        Ok(Overrides {
            delimiter: self.delimiter.as_deref().map(parse_delimiter).transpose()?,
            header: self.header,
            encoding: self.encoding.as_deref().map(parse_encoding).transpose()?,
            decimal: self.decimal.as_deref().map(parse_decimal).transpose()?,
            null: &self.null,
            skip_rows: self.skip_rows,
            on_error: self.on_error,
        })
    }
}

pub(crate) fn parse_delimiter(value: &str) -> Result<Delimiter, Error> {
    match value.as_bytes() {
        b"comma" => Ok(Delimiter::Byte(b',')),
        b"semicolon" => Ok(Delimiter::Byte(b';')),
        b"tab" | b"\\t" => Ok(Delimiter::Byte(b'\t')),
        b"pipe" => Ok(Delimiter::Byte(b'|')),
        b" " | b"space" | b"spaces" | b"whitespace" => Ok(Delimiter::Blanks),
        &[byte] if !matches!(byte, b'"' | b'\r' | b'\n') => Ok(Delimiter::Byte(byte)),
        _ => Err(bad("delimiter", value, "one ASCII character, or comma, semicolon, tab, pipe or space")),
    }
}

fn parse_decimal(value: &str) -> Result<Decimal, Error> {
    match value {
        "." | "point" | "dot" | "period" => Ok(Decimal::Point),
        "," | "comma" => Ok(Decimal::Comma),
        _ => Err(bad("decimal", value, "\".\" or \",\"")),
    }
}

fn parse_encoding(value: &str) -> Result<&'static encoding_rs::Encoding, Error> {
    // Python's spellings differ from the WHATWG labels in their punctuation, and by the suffix for a byte-order mark.
    let label = value.to_ascii_lowercase().replace('_', "-");
    let label = label.trim_end_matches("-sig");
    let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    find(label)
        .or_else(|| find(&label.replace('-', "")))
        .or_else(|| find(&label.replace('-', "").replace("utf", "utf-")))
        .ok_or_else(|| bad("encoding", value, "a label such as utf-8, utf-16le, windows-1252 or shift_jis"))
}

pub(crate) fn bad(parameter: &str, value: &str, expected: &str) -> Error {
    let message = format!("The parameter `{parameter}` cannot be {}. Give {expected}.", quote(value));
    Error::new(ErrorKind::BadOption, message).with_value(value)
}
