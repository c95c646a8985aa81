//! Lines under a table: notes, rules, counts of rows, and totals.

use super::layout::Layout;
use super::records::{Records, Syntax};
use super::sample::is_rule;
use crate::error::{Place, quote};
use crate::limits::Limits;
use crate::options::Decimal;
use crate::read::typing::{Look, look, loose_number, tidy_look};
use crate::read::warnings::{Warnings, count};

const MAX_LINES: usize = 40;
/// A total is checked in so many columns at most.
const JUDGED_COLUMNS: usize = 64;

const TOTALS: [&str; 14] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "totale",
    "total général",
    "insgesamt",
    "totaal",
    "all",
    "合计",
    "合計",
];
const NOTE_WORDS: [&str; 14] = [
    "source",
    "sources",
    "note",
    "notes",
    "footnote",
    "footnotes",
    "quelle",
    "fuente",
    "fonte",
    "copyright",
    "generated",
    "exported",
    "downloaded",
    "last updated",
];

/// What the top of a table says about how its end should look.
pub struct Profile {
    syntax: Syntax,
    value_columns: Vec<bool>,
    /// The first rows of data, each with its offset.
    rows: Vec<(usize, Vec<String>)>,
    /// Those rows are all that there are.
    is_whole: bool,
}

/// A line near the end, split into cells.
struct Line<'a> {
    start: usize,
    text: &'a str,
    cells: Vec<String>,
    has_blank_above: bool,
}

/// Where the last `lines` lines begin. Blank lines at the very end are not counted.
pub fn above_lines(text: &str, start: usize, lines: usize) -> usize {
    let mut end = start + text[start..].trim_ascii_end().len();
    for _ in 0..lines {
        let Some(line_end) = text[start..end].rfind(['\n', '\r']) else { return start };
        end = start + line_end - usize::from(text[..=start + line_end].ends_with("\r\n")).min(line_end);
    }
    if lines == 0 { text.len() } else { super::next_line(text, end) }
}

impl Profile {
    /// `is_all` says that the layout's text goes to the end of the input.
    pub fn new(layout: &Layout, is_all: bool) -> Self {
        let sample = &layout.sample;
        let data = &sample.rows[layout.header_rows..];
        let owned = |row| sample.cells(row).take(JUDGED_COLUMNS).map(str::to_owned).collect();
        Self {
            syntax: sample.syntax,
            value_columns: sample.mostly_value_columns(data),
            rows: data.iter().map(|row| (row.start, owned(row))).collect(),
            is_whole: is_all && sample.reaches_end,
        }
    }

    /// Where the table ends, in a text that has whole rows from `start` to the end of the input. If the profile is of
    /// the whole input, the text must be the one that it was made from.
    pub fn table_end(
        &self,
        text: &str,
        start: usize,
        place: impl Fn(usize) -> Place,
        limits: &Limits,
        warnings: &mut Warnings,
    ) -> usize {
        let lines = self.last_lines(text, start, limits);
        let notes = self.count_notes(&lines);
        let mut left_out = notes;
        if let Some(last) = lines.get(notes) {
            if self.is_total(last, &lines[notes + 1..]) {
                left_out += 1;
                left_out += lines[left_out..].iter().take_while(|line| is_rule(line.text)).count();
                warnings.add(format!(
                    "Left out the row at {}, {}, which is the total of those above it. If it is data, set `skip_footer` to \
                     the number of lines under it, even if that is 0.",
                    place(last.start),
                    quote(last.text)
                ));
            } else if self.is_labelled_total(last) && !self.rows.is_empty() && self.has_only_this_total(last) {
                warnings.add(format!(
                    "The last row, {} at {}, looks like a total of the others, but is not their sum and was stored as data. \
                     If it is no data, set `skip_footer={}`.",
                    quote(last.text),
                    place(last.start),
                    text[last.start..].trim_ascii_end().lines().count()
                ));
            }
        }
        if let Some(first) = lines[..notes].last() {
            let telling = lines[..notes].iter().rfind(|line| !is_rule(line.text)).unwrap_or(first);
            warnings.add(format!(
                "Left out {} under the table, from {}: {}. If that is wrong, set `skip_footer`.",
                count(notes, "line"),
                place(first.start),
                quote(telling.text)
            ));
        }
        lines[..left_out].last().map_or(text.len(), |line| line.start)
    }

    /// Last first. It stops at a line that may be part of a quoted field.
    fn last_lines<'a>(&self, text: &'a str, start: usize, limits: &Limits) -> Vec<Line<'a>> {
        let mut lines: Vec<Line> = Vec::new();
        let mut end = start + text[start..].trim_ascii_end().len();
        while end > start && lines.len() < MAX_LINES {
            let from = text[start..end].rfind(['\n', '\r']).map_or(start, |at| start + at + 1);
            let line = text[from..end].trim_ascii();
            let (mut spans, mut scratch) = (Vec::new(), String::new());
            let record = Records::new(text, from..end, self.syntax, limits).next(
                self.value_columns.len() + 1,
                &mut spans,
                &mut scratch,
            );
            let Some(record) = record.ok().filter(|_| self.syntax.pairs_quotes(line)) else { break };
            if record.blank {
                lines.last_mut().into_iter().for_each(|below| below.has_blank_above = true);
            } else {
                let cells = spans.iter().map(|span| span.resolve(text, &scratch).trim_ascii().to_owned()).collect();
                lines.push(Line { start: from, text: line, cells, has_blank_above: false });
            }
            end = (from - usize::from(from > start) - usize::from(text[..from].ends_with("\r\n"))).max(start);
        }
        lines
    }

    /// Lines that hold no data are notes from the highest one that plainly is. Others are left to be refused.
    fn count_notes(&self, lines: &[Line]) -> usize {
        let without_data = lines.iter().take_while(|line| self.may_be_note(line)).count();
        // A table cannot be all notes.
        let most =
            if without_data == lines.len() && self.is_whole { without_data.saturating_sub(1) } else { without_data };
        let is_double_spaced = lines[most..].len() > 1 && lines[most..].iter().take(2).all(|line| line.has_blank_above);
        lines[..most]
            .iter()
            .rposition(|line| self.is_note(line, line.has_blank_above && !is_double_spaced))
            .map_or(0, |highest| highest + 1)
    }

    fn may_be_note(&self, line: &Line) -> bool {
        if is_rule(line.text) || is_row_count(line.text) {
            return self.value_columns.len() > 1 || self.value_columns.contains(&true);
        }
        let is_other_width = line.cells.len() != self.value_columns.len();
        let begins_with_words = tidy_look(&line.cells[0]) != Look::Value;
        let has_values = line
            .cells
            .iter()
            .zip(&self.value_columns)
            .any(|(cell, is_value)| *is_value && tidy_look(cell) == Look::Value);
        if self.value_columns.contains(&true) {
            begins_with_words
                && (!has_values || (has_note_word(line) && (is_other_width || line.cells[0].contains(": "))))
        } else {
            begins_with_words && line.cells.len() < self.value_columns.len()
        }
    }

    fn is_note(&self, line: &Line, stands_apart: bool) -> bool {
        let is_short = line.cells.len() < self.value_columns.len();
        let is_alone = line.cells[1..].iter().all(String::is_empty);
        let is_prose = line.text.contains(' ') && look(&line.cells[0]) == Look::Word;
        let has_room = is_short || is_alone || line.cells.len() > self.value_columns.len();
        let is_comment = line.text.starts_with(['#', '*', '©']) || line.text.starts_with("//");
        (is_rule(line.text) && line.cells.len() != self.value_columns.len())
            || is_row_count(line.text)
            || (has_note_word(line)
                && (line.text.contains(':') || is_prose)
                && (has_room || line.cells[0].contains(": ")))
            || (is_prose && is_comment && has_room)
            || (is_prose && has_room && stands_apart && self.value_columns.len() > 1)
            || (is_prose && is_alone && self.value_columns.len() > 1 && self.value_columns[0])
    }

    fn label<'a>(&self, line: &'a Line) -> &'a str {
        line.cells.iter().map(String::as_str).find(|cell| !cell.is_empty()).unwrap_or_default()
    }

    fn is_labelled_total(&self, line: &Line) -> bool {
        is_total_label(self.label(line)) && line.cells.iter().any(|cell| tidy_look(cell) == Look::Value)
    }

    /// Where other rows have such a label too, it is a category.
    fn has_only_this_total(&self, line: &Line) -> bool {
        let above = self.rows.iter().filter(|(start, _)| !self.is_whole || *start < line.start);
        let mut labels =
            above.map(|(_, cells)| cells.iter().map(|cell| cell.trim()).find(|cell| !cell.is_empty())).peekable();
        labels.peek().is_some()
            && !labels.any(|label| label.is_some_and(is_total_label))
            && !self.label(line).eq_ignore_ascii_case("all")
    }

    /// A short table's total must be the sum. In a longer one, it must pass the sums of the first rows and of the last.
    fn is_total(&self, line: &Line, above: &[Line]) -> bool {
        let rows: Vec<&[String]> = self
            .rows
            .iter()
            .filter(|(start, _)| !self.is_whole || *start < line.start)
            .map(|(_, cells)| cells.as_slice())
            .collect();
        let is_unlabelled = line.cells[0].is_empty() && rows.iter().all(|cells| !cells[0].trim().is_empty());
        let is_labelled = self.is_labelled_total(line);
        if !(is_labelled || is_unlabelled) || rows.len() < if is_labelled { 2 } else { 3 } {
            return false;
        }
        let last_rows: Vec<&[String]> = above.iter().map(|line| line.cells.as_slice()).collect();
        let figures = (0..line.cells.len().min(JUDGED_COLUMNS))
            .filter(|&at| self.value_columns.get(at) == Some(&true) && tidy_look(&line.cells[at]) == Look::Value);
        let sums = figures.clone().filter(|&at| {
            [Decimal::Point, Decimal::Comma].into_iter().any(|decimal| {
                let Some(total) = loose_number(&line.cells[at], decimal) else { return false };
                if self.is_whole {
                    is_sum(total, &line.cells[at], &numbers(&rows, at, decimal))
                } else {
                    [&rows, &last_rows]
                        .iter()
                        .all(|rows| total.abs() > numbers(rows, at, decimal).iter().map(|it| it.abs()).sum())
                }
            })
        });
        let (sums, figures) = (sums.count(), figures.count());
        // The other figures may be means.
        let needed = if is_labelled {
            figures.div_ceil(3)
        } else if self.is_whole {
            figures.div_ceil(2)
        } else {
            figures.max(2)
        };
        sums >= needed.max(1) && (is_labelled || sums > 1 || (figures == 1 && !self.value_columns[0]))
    }
}

fn numbers(rows: &[&[String]], column: usize, decimal: Decimal) -> Vec<f64> {
    rows.iter().filter_map(|cells| loose_number(cells.get(column)?, decimal)).collect()
}

/// Each part of a total with a fraction may have been rounded.
fn is_sum(total: f64, spelled: &str, parts: &[f64]) -> bool {
    let decimals =
        spelled.rsplit_once(['.', ',']).map_or(0, |(_, end)| end.bytes().take_while(u8::is_ascii_digit).count());
    let has_fractions = parts.iter().any(|part| part.fract() != 0.0);
    let rounding =
        if has_fractions { 0.5 * 0.1_f64.powi(decimals as i32) * (parts.len() as f64).sqrt() * 2.0 } else { 0.0 };
    let is_close = (parts.iter().sum::<f64>() - total).abs() <= rounding + 1e-9 * total.abs();
    // Beside one huge part, the others prove nothing.
    is_close
        && parts.iter().all(|part| (part - total).abs() > 1e-6 * total.abs())
        && parts.iter().any(|part| *part != 0.0)
}

fn is_total_label(label: &str) -> bool {
    let label = label.trim_end_matches(':').to_lowercase();
    label.len() < 30
        && (TOTALS.contains(&label.as_str()) || label.starts_with("total (") || label.starts_with("total, "))
}

fn has_note_word(line: &Line) -> bool {
    let text = line.text.trim_start_matches('"').to_lowercase();
    NOTE_WORDS.iter().any(|word| text.strip_prefix(word).is_some_and(|rest| rest.starts_with([':', ' '])))
}

/// As database shells end a listing: `(3 rows)`, `3 rows in set`, `(3 rows affected)`.
fn is_row_count(line: &str) -> bool {
    let mut words = line.trim_start_matches('(').split([' ', ')']);
    let is_count = words.next().is_some_and(|word| word.parse::<u64>().is_ok());
    let names_rows = words.next().is_some_and(|word| ["row", "rows", "row(s", "records", "record(s"].contains(&word));
    is_count && names_rows && !line.contains([',', ';', '\t', '|'])
}
