//! Cuts the rows of a delimited text into blocks, and finds each block's cells.

use super::records::{Broken, Record, Records, Syntax, next_line};
use super::regular::Stops;
use crate::error::{Error, Place, quote};
use crate::limits::{ARRAY_BYTES, Budget, Limits};
use crate::options::OnError;
use crate::read::typing::{Grid, Span, Spans, block_bytes};
use crate::read::warnings::count;

const CELLS_PER_CHARGE: usize = 1 << 16;

/// The rows of a table, after its header.
pub struct Rows<'a> {
    pub text: &'a str,
    pub start: usize,
    pub syntax: Syntax,
    /// The lines of the header, which are skipped wherever they come again.
    pub header_lines: Vec<&'a str>,
    pub trim: bool,
    pub names: Vec<String>,
    pub on_error: OnError,
    pub limits: &'a Limits,
}

/// Rows that were not taken as they stood.
#[derive(Default)]
pub struct Irregular {
    pub only_separators: usize,
    pub header_repeats: usize,
    /// The offset of the first of those.
    pub first_repeat: Option<usize>,
    pub wrong_length: usize,
    /// The offset of the first row of the wrong length.
    pub first_wrong: Option<usize>,
}

impl<'a> Rows<'a> {
    fn records(&self, at: usize, end: usize) -> Records<'a> {
        Records { text: self.text, at, end, syntax: self.syntax, trim: self.trim, limits: self.limits }
    }

    /// Files that were joined end to end each bring their header, and perhaps a byte-order mark.
    #[inline]
    fn is_header(&self, record: &str) -> bool {
        let record = record.strip_prefix('\u{feff}').unwrap_or(record);
        let is_it = |line: &&str| {
            record.as_bytes().first() == line.as_bytes().first()
                && record.strip_prefix(line).is_some_and(|end| end.trim_ascii().is_empty())
        };
        self.header_lines.iter().any(is_it)
    }

    /// Block edges at line ends. They are right unless one falls inside quotes, and then the block before it ends
    /// with [`Broken::OpenQuote`].
    pub fn likely_edges(&self) -> Vec<usize> {
        let mut edges = vec![self.start];
        let mut at = self.start;
        while at < self.text.len() {
            at = next_line(self.text, (at + block_bytes(self.names.len())).min(self.text.len()));
            edges.push(at);
        }
        edges
    }

    /// Block edges found by reading every record in turn.
    pub fn exact_edges(&self) -> Result<Vec<usize>, Error> {
        let mut edges = vec![self.start];
        let mut records = self.records(self.start, self.text.len());
        let mut scratch = String::new();
        while !records.is_done() {
            let goal = records.at + block_bytes(self.names.len());
            while !records.is_done() && records.at < goal {
                scratch.clear();
                records.next(0, &mut Vec::new(), &mut scratch).map_err(|broken| broken.into_error(self.text))?;
            }
            edges.push(records.at);
        }
        Ok(edges)
    }

    /// Finds the cells between two edges, and charges for them as it goes: a short row is padded to the full width.
    pub fn grid(&self, start: usize, end: usize, budget: &Budget) -> Result<(Grid<'a>, Irregular), Broken> {
        let width = self.names.len();
        let mut records = self.records(start, end);
        let mut spans = Vec::with_capacity((end - start) / 4);
        let mut scratch = String::new();
        let mut starts = Vec::new();
        let mut irregular = Irregular::default();
        let mut charged = 0;
        let stops = Stops::find(&records);
        while !records.is_done() {
            let before = spans.len();
            spans.resize(before + width, Span::MISSING);
            let record = match stops.as_ref().and_then(|stops| stops.read(records.at, &mut spans[before..])) {
                Some(next) => Record::regular(std::mem::replace(&mut records.at, next), width),
                None => {
                    spans.truncate(before);
                    records.next(width, &mut spans, &mut scratch)?
                }
            };
            if record.blank {
                irregular.only_separators += usize::from(record.fields > 1);
                spans.truncate(before);
                continue;
            }
            if self.is_header(&self.text[record.start..records.at]) {
                irregular.header_repeats += 1;
                irregular.first_repeat.get_or_insert(record.start);
                spans.truncate(before);
                continue;
            }
            if record.fields < width || record.surplus.is_some() {
                if self.on_error == OnError::Reject {
                    return Err(self.wrong_length(&record, records.at, &scratch).into());
                }
                irregular.wrong_length += 1;
                irregular.first_wrong.get_or_insert(record.start);
                spans.resize(before + width, Span::MISSING);
            }
            starts.push(record.start as u32);
            if spans.len() - charged >= CELLS_PER_CHARGE {
                budget.charge_cells(spans.len() - charged, 1)?;
                charged = spans.len();
            }
        }
        budget.charge_cells(spans.len() - charged, 1)?;
        budget.charge(width as u64 * ARRAY_BYTES)?;
        let spans = Spans::ByRow { spans, width };
        Ok((Grid { text: self.text, scratch, spans, rows: starts.len(), starts, first_row: None }, irregular))
    }

    #[cold]
    fn wrong_length(&self, record: &Record, end: usize, scratch: &str) -> Error {
        let place = Place::of_offset(self.text.as_bytes(), record.start);
        let lengths = format!(
            "The row at {place} has {}, but the table has {}",
            count(record.fields, "field"),
            count(self.names.len(), "column")
        );
        let error = match record.surplus.map(|span| span.resolve(self.text, scratch)) {
            Some(value) => Error::malformed(format!(
                "{lengths}: {} is one too many. Quote any field that holds the delimiter; set `delimiter`, `decimal` \
                 or `skip_rows` if the table was misread; or set `on_error=missing` to drop extra fields.",
                quote(value)
            ))
            .with_value(value)
            .in_column(self.names.last().map_or("", String::as_str)),
            None => {
                let name = &self.names[record.fields];
                let row = self.text[record.start..end].trim_ascii();
                Error::malformed(format!(
                    "{lengths}: {} ends before column {}. Complete the row; set `delimiter` or `skip_rows` if the \
                     table was misread; or set `on_error=missing` to store absent cells as missing.",
                    quote(row),
                    quote(name)
                ))
                .with_value(row)
                .in_column(name)
            }
        };
        error.at(place)
    }
}
