//! Finds texts whose quotes do not follow RFC 4180: those that are data, and those escaped by a backslash.

use rayon::prelude::*;

use super::records::{Record, Records, Syntax, next_line};
use super::sample::Sample;
use crate::hints::{Escape, Quote};
use crate::options::Delimiter;
use crate::read::Job;
use crate::read::typing::{Look, tidy_look};

/// So many doubtful lines are tried before the usual rules are taken to hold.
const TRIED_LINES: usize = 20;
const PIECE_BYTES: usize = 4 << 20;

/// The syntax that explains the text's quotes, with the offset of the line that shows it, if that is not the sample's.
pub fn detect(text: &str, sample: &Sample, job: &Job) -> Option<(Syntax, usize)> {
    let first = sample.rows.first()?;
    let is_open = job.hints.tidy && job.hints.quote.is_none() && job.hints.escape.is_none();
    let from = first.start + memchr::memchr(b'"', &text.as_bytes()[first.start..]).filter(|_| is_open)?;
    let reader = Reader { text, job, width: first.fields };
    reader.backslashes(from, sample.syntax).or_else(|| reader.unpaired(from, sample))
}

struct Reader<'a> {
    text: &'a str,
    job: &'a Job<'a>,
    width: usize,
}

impl Reader<'_> {
    fn line_start(&self, at: usize) -> usize {
        memchr::memrchr2(b'\n', b'\r', &self.text.as_bytes()[..at]).map_or(0, |end| end + 1)
    }

    /// Where the record at `start` ends, if it has the table's width and no quote out of place.
    fn sound_end(&self, start: usize, syntax: Syntax) -> Option<usize> {
        let mut records = Records::new(self.text, start..self.text.len(), syntax, self.job.limits);
        let Record { fields, has_stray_quote, .. } = records.next(0, &mut Vec::new(), &mut String::new()).ok()?;
        (fields == self.width && !has_stray_quote).then_some(records.at)
    }

    fn backslashes(&self, from: usize, usual: Syntax) -> Option<(Syntax, usize)> {
        let escaped = Syntax { escape: Escape::Backslash, ..usual };
        // Most texts have none, and all cores can look.
        let has_backslash = |piece: &[u8]| memchr::memchr(b'\\', piece).is_some();
        let from =
            from + PIECE_BYTES * self.text.as_bytes()[from..].par_chunks(PIECE_BYTES).position_first(has_backslash)?;
        let found = memchr::memmem::find_iter(&self.text.as_bytes()[from..], b"\\\"").take(TRIED_LINES);
        for start in found.map(|at| self.line_start(from + at)) {
            match (self.sound_end(start, usual), self.sound_end(start, escaped)) {
                (None, Some(_)) => return Some((escaped, start)),
                (Some(end), Some(sooner)) if sooner < end => return Some((escaped, start)),
                // A path such as "C:\data\" ends in the same two signs.
                (Some(_), None) => return None,
                _ => {}
            }
        }
        None
    }

    /// Writers of tabs and pipes often know nothing of quotes. A field that begins with one then swallows lines that
    /// are whole rows.
    fn unpaired(&self, mut from: usize, sample: &Sample) -> Option<(Syntax, usize)> {
        let Delimiter::Byte(delimiter @ (b'\t' | b'|')) = sample.syntax.delimiter else { return None };
        let bare = Syntax { quote: Quote::None, ..sample.syntax };
        let bytes = self.text.as_bytes();
        let mut paired_lines = 0;
        while paired_lines < TRIED_LINES * TRIED_LINES {
            let start = self.line_start(from);
            let end = next_line(self.text, from);
            let is_unclosed =
                |field: &[u8]| field.starts_with(b"\"") && memchr::memchr_iter(b'"', field).count() % 2 == 1;
            if bytes[start..end].split(|byte| *byte == delimiter).any(is_unclosed) {
                let is_misread = self.sound_end(start, sample.syntax).is_none_or(|record_end| record_end > end);
                if is_misread {
                    return self.are_whole_rows(start, bare, sample).then_some((bare, start));
                }
            }
            paired_lines += usize::from(bytes[from..end].contains(&b'"') && self.begins_field(from, delimiter));
            from = end + memchr::memchr(b'"', &bytes[end..])?;
        }
        None
    }

    fn begins_field(&self, at: usize, delimiter: u8) -> bool {
        at.checked_sub(1).is_none_or(|before| [delimiter, b'\n', b'\r'].contains(&self.text.as_bytes()[before]))
    }

    /// Whether the lines from `start` on are rows like the first, if quotes are taken as data.
    fn are_whole_rows(&self, start: usize, bare: Syntax, sample: &Sample) -> bool {
        let head = Sample::take(self.text, sample.rows[0].start, bare, self.job);
        let lines = Sample::take(self.text, start, bare, self.job);
        let earlier = &head.rows[1..head.rows.partition_point(|row| row.start < start).max(1)];
        let value_columns = head.value_columns(earlier);
        lines.rows.iter().take(TRIED_LINES).all(|row| {
            let mut cells = lines.cells(row).zip(&value_columns);
            row.fields == self.width && cells.all(|(cell, is_value)| !is_value || tidy_look(cell) != Look::Word)
        })
    }
}
