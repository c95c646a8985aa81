//! The first records of a text, as one delimiter would split them.

use super::records::{Broken, Records};
use crate::limits::Limits;
use crate::options::Delimiter;
use crate::read::typing::{Look, Span, is_number, look};

const MAX_ROWS: usize = 100;
const MIN_ROWS: usize = 6;
const MAX_BYTES: usize = 64 << 10;

/// Only so many of a row's cells are looked at to judge a delimiter.
const JUDGED_CELLS: usize = 64;

pub struct Row {
    pub start: usize,
    pub end: usize,
    pub fields: usize,
    /// Fields up to the last that is not empty.
    pub used: usize,
    spans: Vec<Span>,
}

impl Row {
    /// Whether the row has `width` fields, not counting trailing separators.
    pub fn fits(&self, width: usize) -> bool {
        (self.used..=self.fields).contains(&width)
    }
}

pub struct Sample<'a> {
    text: &'a str,
    scratch: String,
    pub delimiter: Delimiter,
    /// Blank records are left out.
    pub rows: Vec<Row>,
    /// What ended the sample early, if anything did.
    pub broken: Option<Broken>,
}

impl<'a> Sample<'a> {
    pub fn take(text: &'a str, start: usize, delimiter: Delimiter, limits: &Limits) -> Self {
        let mut records = Records { text, at: start, end: text.len(), delimiter, trim: false, limits };
        let mut sample = Self { text, scratch: String::new(), delimiter, rows: Vec::new(), broken: None };
        let wanted = |rows: usize, at: usize| rows < MIN_ROWS || (rows < MAX_ROWS && at - start < MAX_BYTES);
        let mut spans = Vec::new();
        while !records.is_done() && wanted(sample.rows.len(), records.at) {
            spans.clear();
            match records.next(limits.max_columns.saturating_add(1), &mut spans, &mut sample.scratch) {
                Ok(record) if record.blank => {}
                Ok(record) => {
                    let filled =
                        spans.iter().rposition(|span| !span.resolve(text, &sample.scratch).trim_ascii().is_empty());
                    let used = if record.surplus.is_some() { record.fields } else { filled.map_or(0, |last| last + 1) };
                    let spans = spans.clone();
                    sample.rows.push(Row { start: record.start, end: records.at, fields: record.fields, used, spans });
                }
                Err(broken) => {
                    sample.broken = Some(broken);
                    break;
                }
            }
        }
        sample
    }

    pub fn cells(&self, row: &Row) -> impl Iterator<Item = &str> {
        row.spans.iter().map(|span| span.resolve(self.text, &self.scratch))
    }

    pub fn line(&self, row: &Row) -> &'a str {
        self.text[row.start..row.end].trim_ascii()
    }

    fn looks(&self, row: &Row) -> impl Iterator<Item = Look> {
        self.cells(row).take(JUDGED_CELLS).map(look)
    }

    pub fn has_values(&self, row: &Row) -> bool {
        self.looks(row).any(|look| look == Look::Value)
    }

    /// Whether row `at` is words with a value under one of them, which is the surest sign of a header.
    pub fn is_evident_header(&self, at: usize) -> bool {
        let (Some(row), Some(next)) = (self.rows.get(at), self.rows.get(at + 1)) else { return false };
        let heads = |below| self.looks(row).zip(self.looks(below)).any(|pair| pair == (Look::Word, Look::Value));
        !self.has_values(row)
            && (next.fits(row.fields) || next.fits(row.used))
            && self.rows[at + 1..].iter().take(MIN_ROWS).any(heads)
    }

    /// The share of cells that are not words, from row `from` on. A wrong delimiter glues values into words.
    pub fn value_share(&self, from: usize) -> f64 {
        let mut cells = 0;
        let mut words = 0;
        for look in self.rows.iter().skip(from).take(10).flat_map(|row| self.looks(row)) {
            cells += 1;
            words += usize::from(look == Look::Word);
        }
        if cells == 0 { 0.0 } else { 1.0 - words as f64 / f64::from(cells) }
    }

    /// Whether each line from row `from` on is one number, though the delimiter splits it.
    pub fn splits_numbers(&self, from: usize) -> bool {
        self.rows.iter().skip(from).all(|row| is_number(self.line(row)))
    }

    /// Whether most fields begin with a space, which is then padding and not part of any text.
    pub fn is_padded(&self, from: usize) -> bool {
        let mut fields = 0;
        let mut padded = 0;
        for row in &self.rows[from..] {
            for cell in self.cells(row).skip(1).take(JUDGED_CELLS).filter(|cell| !cell.is_empty()) {
                fields += 1;
                padded += usize::from(cell.starts_with(' '));
            }
        }
        padded * 2 > fields
    }
}
