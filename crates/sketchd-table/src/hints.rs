//! Overrides that travel with a body.

use crate::error::Error;
use crate::options::bad;

/// Overrides beyond those of [`ReadOptions`](crate::ReadOptions). [`Body::with_hints`](crate::Body::with_hints) takes
/// them.
///
/// ```
/// let mut hints = sketchd_table::Hints::default();
/// hints.sheet = Some("2024".into());
/// hints.read_as.push("postcode=text".into());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hints {
    /// With `false`, the table is taken as it stands: no marks, dressed numbers, footers, envelopes and the like.
    pub tidy: Option<bool>,
    /// How many rows the header has.
    pub header_rows: Option<usize>,
    /// Lines to drop from the bottom of delimited text.
    pub skip_footer: Option<usize>,
    /// `"`, `'` or `none`.
    pub quote: Option<String>,
    /// How a quote is written inside quotes: `double` or `backslash`.
    pub escape: Option<String>,
    /// The file in a zip archive, or the keys that lead to the rows in JSON, joined by dots.
    pub path: Option<String>,
    /// A workbook's sheet: its name, or its number from 1.
    pub sheet: Option<String>,
    /// Each is `NAME=HOW`, with `text`, `integer`, `number`, `decimal_comma`, `day_first` or `month_first`.
    pub read_as: Vec<String>,
    /// Each is `NAME=VALUE`: a column to add, which has that value in every row.
    pub constant: Vec<String>,
}

/// How one column's cells are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReadAs {
    Text,
    Integer,
    Number,
    DecimalComma,
    DayFirst,
    MonthFirst,
}

const READINGS: [(&str, ReadAs); 6] = [
    ("text", ReadAs::Text),
    ("integer", ReadAs::Integer),
    ("number", ReadAs::Number),
    ("decimal_comma", ReadAs::DecimalComma),
    ("day_first", ReadAs::DayFirst),
    ("month_first", ReadAs::MonthFirst),
];

impl ReadAs {
    /// The value of `read_as` that asks for this.
    pub fn for_column(self, name: &str) -> String {
        let (how, _) = READINGS.iter().find(|(_, reading)| *reading == self).expect("every reading has a name");
        format!("{name}={how}")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Escape {
    Double,
    Backslash,
}

/// The sign around a field, if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quote {
    Byte(u8),
    None,
}

/// [`Hints`] with every value understood.
#[derive(Clone)]
pub(crate) struct ParsedHints<'a> {
    pub tidy: bool,
    pub header_rows: Option<usize>,
    pub skip_footer: Option<usize>,
    pub quote: Option<Quote>,
    pub escape: Option<Escape>,
    pub path: Option<&'a str>,
    pub sheet: Option<&'a str>,
    pub read_as: Vec<(&'a str, ReadAs)>,
    pub constants: Vec<(&'a str, &'a str)>,
}

/// More would not be among the rows that a layout is detected from.
const MAX_HEADER_ROWS: usize = 20;

impl Hints {
    pub(crate) fn parse(&self) -> Result<ParsedHints<'_>, Error> {
        if let Some(rows) = self.header_rows.filter(|rows| !(1..=MAX_HEADER_ROWS).contains(rows)) {
            let expected = format!("1 to {MAX_HEADER_ROWS}, or `header=false` for none");
            return Err(bad("header_rows", &rows.to_string(), &expected));
        }
        Ok(ParsedHints {
            tidy: self.tidy != Some(false),
            header_rows: self.header_rows,
            skip_footer: self.skip_footer,
            quote: self.quote.as_deref().map(parse_quote).transpose()?,
            escape: self.escape.as_deref().map(parse_escape).transpose()?,
            path: self.path.as_deref(),
            sheet: self.sheet.as_deref(),
            read_as: self.read_as.iter().map(|pair| parse_read_as(pair)).collect::<Result<_, _>>()?,
            constants: self.constant.iter().map(|pair| parse_constant(pair)).collect::<Result<_, _>>()?,
        })
    }
}

fn parse_quote(value: &str) -> Result<Quote, Error> {
    match value {
        "\"" | "double" => Ok(Quote::Byte(b'"')),
        "'" | "single" => Ok(Quote::Byte(b'\'')),
        "" | "none" => Ok(Quote::None),
        _ => Err(bad("quote", value, "double, single or none")),
    }
}

fn parse_escape(value: &str) -> Result<Escape, Error> {
    match value {
        "\"" | "double" | "none" => Ok(Escape::Double),
        "\\" | "backslash" => Ok(Escape::Backslash),
        _ => Err(bad("escape", value, "double or backslash")),
    }
}

/// Splits at the last `=`, since only the name can hold one.
fn parse_read_as(pair: &str) -> Result<(&str, ReadAs), Error> {
    let reading = |how: &str| READINGS.iter().find(|(name, _)| *name == how).map(|(_, reading)| *reading);
    let expected = "a column's name, `=`, and text, integer, number, decimal_comma, day_first or month_first";
    pair.rsplit_once('=')
        .and_then(|(name, how)| Some((name, reading(how)?)))
        .ok_or_else(|| bad("read_as", pair, expected))
}

fn parse_constant(pair: &str) -> Result<(&str, &str), Error> {
    let named = pair.split_once('=').filter(|(name, _)| !name.is_empty());
    named.ok_or_else(|| bad("constant", pair, "a column's name, `=`, and its value"))
}
