//! The first records of a text, as one delimiter would split them.

use super::records::{Broken, Records, Syntax, next_line};
use crate::read::Job;
use crate::read::typing::{Look, Span, is_mark, is_number, look, tidy_look};

const MAX_ROWS: usize = 100;
const MIN_ROWS: usize = 6;
const MAX_BYTES: usize = 64 << 10;

/// Only so many of a row's cells are looked at to judge a delimiter.
const JUDGED_CELLS: usize = 64;

/// And so many rows, to judge a column.
const JUDGED_ROWS: usize = 20;

/// Whether a line is drawn across a table, as `---+---` or `| :--- |` are.
pub fn is_rule(line: &str) -> bool {
    let is_drawn = line.chars().all(|sign| "-=+|: \t─━═┼╪┬┴├┤│".contains(sign));
    is_drawn && ["---", "===", "───", "━━━", "═══", "-|-", "-+-"].iter().any(|stroke| line.contains(stroke))
}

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
    pub syntax: Syntax,
    is_tidy: bool,
    /// No row of the text is left out of it.
    pub reaches_end: bool,
    /// Blank records are left out, and so are rules.
    pub rows: Vec<Row>,
    /// What ended the sample early, if anything did.
    pub broken: Option<Broken>,
}

impl<'a> Sample<'a> {
    pub fn take(text: &'a str, start: usize, syntax: Syntax, job: &Job) -> Self {
        let limits = job.limits;
        let is_tidy = job.hints.tidy;
        let mut records = Records::new(text, start..text.len(), syntax, limits);
        let mut sample =
            Self { text, scratch: String::new(), syntax, is_tidy, reaches_end: false, rows: Vec::new(), broken: None };
        let wanted = |rows: usize, at: usize| rows < MIN_ROWS || (rows < MAX_ROWS && at - start < MAX_BYTES);
        let mut spans = Vec::new();
        while !records.is_done() && wanted(sample.rows.len(), records.at) {
            let line_end = || next_line(text, records.at);
            let may_be_rule = is_tidy && !text.as_bytes()[records.at].is_ascii_alphanumeric();
            if may_be_rule && is_rule(text[records.at..line_end()].trim_ascii()) {
                records.at = line_end();
                continue;
            }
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
        sample.reaches_end = sample.broken.is_none() && text[records.at..].trim_ascii().is_empty();
        sample
    }

    pub fn cells(&self, row: &Row) -> impl Iterator<Item = &str> {
        row.spans.iter().map(|span| span.resolve(self.text, &self.scratch))
    }

    pub fn line(&self, row: &Row) -> &'a str {
        self.text[row.start..row.end].trim_ascii()
    }

    /// The row as it is written, without its line end.
    pub fn record(&self, row: &Row) -> &'a str {
        self.text[row.start..row.end].trim_end_matches(['\r', '\n'])
    }

    /// For each column, whether the rows have values in it and no words but marks.
    pub fn value_columns(&self, rows: &[Row]) -> Vec<bool> {
        self.count_looks(rows).into_iter().map(|(values, words)| values > 0 && words == 0).collect()
    }

    /// For each column, whether it has no fewer values than words. The rows may include notes.
    pub fn mostly_value_columns(&self, rows: &[Row]) -> Vec<bool> {
        self.count_looks(rows).into_iter().map(|(values, words)| values > 0 && values >= words).collect()
    }

    /// The values and the words in each column.
    fn count_looks(&self, rows: &[Row]) -> Vec<(usize, usize)> {
        let mut counts = vec![(0, 0); self.rows.first().map_or(0, |row| row.fields)];
        for row in rows.iter().take(JUDGED_ROWS) {
            for ((values, words), cell) in counts.iter_mut().zip(self.cells(row)) {
                match self.look_of_data(cell) {
                    Look::Value => *values += 1,
                    Look::Word if !(self.is_tidy && is_mark(cell)) => *words += 1,
                    _ => {}
                }
            }
        }
        counts
    }

    fn look_of_data(&self, cell: &str) -> Look {
        if self.is_tidy { tidy_look(cell) } else { look(cell) }
    }

    fn looks_of_data(&self, row: &Row) -> impl Iterator<Item = Look> {
        self.cells(row).take(JUDGED_CELLS).map(|cell| self.look_of_data(cell))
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
        let heads =
            |below| self.looks(row).zip(self.looks_of_data(below)).any(|pair| pair == (Look::Word, Look::Value));
        !self.has_values(row)
            && (next.fits(row.fields) || next.fits(row.used))
            && self.rows[at + 1..].iter().take(MIN_ROWS).any(heads)
    }

    /// The share of cells that are not words, from row `from` on. A wrong delimiter glues values into words.
    pub fn value_share(&self, from: usize) -> f64 {
        let mut cells = 0;
        let mut words = 0;
        for look in self.rows.iter().skip(from).take(10).flat_map(|row| self.looks_of_data(row)) {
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
