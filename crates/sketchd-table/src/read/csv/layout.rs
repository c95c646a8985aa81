//! Where a delimited table's header and data lie. The reader and the cutter of large files share it.

use super::dialect::{self, Dialect};
use super::heading::{self, Part};
use super::quoting;
use super::sample::{Sample, is_rule};
use crate::error::{Place, quote};
use crate::hints::Quote;
use crate::read::Job;
use crate::read::header::{has_header, has_numbers_for_names};
use crate::read::warnings::Warnings;

const HEADER_SAMPLE_ROWS: usize = 20;

pub struct Layout<'a> {
    /// Begins at the table's first row.
    pub sample: Sample<'a>,
    /// How many of the sample's rows are the header.
    pub header_rows: usize,
    /// The header lacks a field, because each row begins with its name, as R writes them.
    pub row_names: bool,
    /// The offset at which the rows of data begin.
    pub data_start: usize,
}

impl<'a> Layout<'a> {
    /// `place` finds an offset of the text in the input.
    pub fn detect(
        text: &'a str,
        start: usize,
        job: &Job,
        place: impl Fn(usize) -> Place,
        warnings: &mut Warnings,
    ) -> Self {
        let mut dialect = dialect::detect(text, start, job.syntax(), job);
        if let Some((syntax, line)) = quoting::detect(text, &dialect.sample, job) {
            warnings.add(if syntax.quote == Quote::None {
                format!("A quote at {} is never closed, so quotes were read as data. If that is wrong, set `quote=double`.", place(line))
            } else {
                format!("A backslash escapes a quote at {}, and was taken to do so throughout. If that is wrong, set `escape=double`.", place(line))
            });
            dialect = dialect::detect(text, start, syntax, job);
        }
        let Dialect { sample, title, row_names, remark } = dialect;
        let Some(first) = sample.rows.first() else {
            return Self { sample, header_rows: 0, row_names, data_start: text.len() };
        };
        if let Some(title) = title.filter(|&title| title < first.start) {
            warnings.add(format!(
                "Skipped the lines above the table, which begins at {}; the first is {}. If that is wrong, set `skip_rows`.",
                place(first.start),
                quote(text[title..first.start].trim_ascii().lines().next().unwrap_or_default())
            ));
        }
        // A header that was spelled out is that of a piece, whose cutter has said all this.
        let is_guessed = job.hints.header_rows.is_none();
        remark.into_iter().filter(|_| is_guessed).for_each(|remark| warnings.add(remark.into()));

        let header_rows = if row_names { 1 } else { count_header_rows(&sample, job, &place, warnings) };
        let header_end = header_rows.checked_sub(1).map_or(first.start, |last| sample.rows[last].end);
        let under_header = &text[header_end..super::next_line(text, header_end)];
        let is_ruled = job.hints.tidy && header_rows > 0 && is_rule(under_header.trim_ascii());
        if is_ruled && is_guessed {
            warnings.add(format!(
                "Skipped the rule under the header, at {}. If it is data, set `tidy=false`.",
                place(header_end)
            ));
        }
        let data_start = header_end + if is_ruled { under_header.len() } else { 0 };
        Self { sample, header_rows, row_names, data_start }
    }

    /// The header's rows as they are written, without their line ends.
    pub fn header_lines(&self) -> impl Iterator<Item = &'a str> {
        self.sample.rows[..self.header_rows].iter().map(|row| self.sample.record(row))
    }

    /// The number of columns, less any that only a trailing separator made, and less that of the rows' names.
    pub fn width(&self, job: &Job) -> usize {
        let fields = self.sample.rows[0].fields;
        let used = self.sample.rows.iter().map(|row| row.used).max().unwrap_or(0).clamp(1, fields);
        let stored = job.posted_columns().count();
        if self.header_rows > 0 {
            used
        } else if (used..=fields).contains(&stored) {
            stored
        } else {
            used.max(fields - 1)
        }
    }

    /// Of a table that has a header.
    pub fn names(&self, job: &Job) -> Vec<String> {
        let names = heading::names(&self.sample, self.header_rows, self.width(job));
        self.row_names.then(String::new).into_iter().chain(names).collect()
    }
}

fn count_header_rows(sample: &Sample, job: &Job, place: impl Fn(usize) -> Place, warnings: &mut Warnings) -> usize {
    if let Some(rows) = job.hints.header_rows.filter(|_| job.options.header != Some(false)) {
        return rows.min(sample.rows.len());
    }
    let cells: Vec<Vec<&str>> =
        sample.rows.iter().take(HEADER_SAMPLE_ROWS).map(|row| sample.cells(row).collect()).collect();
    if !has_header(&cells, job) {
        if !has_numbers_for_names(&cells, job) {
            return 0;
        }
        warnings.add(format!(
            "The first row, {}, has numbers unlike those under it, and was read as the header. If it is data, set `header=false`.",
            quote(sample.line(&sample.rows[0]))
        ));
    }
    let parts = if job.options.skip_rows.is_none() { heading::further_rows(sample, job) } else { Vec::new() };
    for (part, row) in parts.iter().zip(&sample.rows[1..]) {
        let (place, line) = (place(row.start), quote(sample.line(row)));
        warnings.add(match part {
            Part::Units => format!("Skipped the row of units at {place}, {line}. If it is data, set `header_rows=1`."),
            Part::Other => format!(
                "The row at {place}, {line}, was read as part of the header. If it is data, set `header_rows=1`."
            ),
        });
    }
    let rows = 1 + parts.len();
    if heading::looks_like_names(sample, rows)
        && !(job.hints.tidy && sample.line(&sample.rows[rows]) == sample.line(&sample.rows[0]))
    {
        warnings.add(format!(
            "The row at {}, {}, has words above every column of numbers, and was read as data. If it is a second header, \
             post to a new dataset with `header_rows={}`.",
            place(sample.rows[rows].start),
            quote(sample.line(&sample.rows[rows])),
            rows + 1
        ));
    }
    rows
}
