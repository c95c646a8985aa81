//! Works out from a text's first lines how its fields are delimited and where its table begins.

use super::records::next_line;
use super::sample::Sample;
use crate::options::{Decimal, Delimiter, parse_delimiter};
use crate::read::Job;
use crate::read::typing::{Look, look};

/// Ties go to the earlier, which is the less likely to occur inside a field.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter::Byte(b'\t'), Delimiter::Byte(b';'), Delimiter::Byte(b'|'), Delimiter::Byte(b','), Delimiter::Blanks];

const MAX_TITLE_ROWS: usize = 40;

pub struct Dialect<'a> {
    /// Begins at the table's first row.
    pub sample: Sample<'a>,
    /// Where the first title or comment line that was passed over begins.
    pub title: Option<usize>,
    /// The header lacks a field, because each row begins with its name, as R writes them.
    pub row_names: bool,
}

pub fn detect<'a>(text: &'a str, start: usize, job: &Job) -> Dialect<'a> {
    let (stated, start) = stated_delimiter(text, start);
    let fixed = job.options.delimiter.or(stated);
    let (last_comment, after_comments) = comments(text, start, job);
    let mut dialect = choose(text, after_comments, fixed, job);
    let Some(comment) = last_comment else { return dialect };

    // NumPy writes its header as a comment, and some headers just begin with the sign.
    let names = if text[comment..].starts_with("# ") { comment + 2 } else { comment };
    let sample = Sample::take(text, names, dialect.sample.delimiter, job.limits);
    let is_header = job.options.header != Some(false)
        && dialect.title.is_none()
        && matches!(&sample.rows[..], [first, second, ..] if first.fields == second.fields && first.fields > 1)
        && (sample.is_evident_header(0) || (names == comment && !sample.is_evident_header(1)));
    if is_header {
        dialect.sample = sample;
    }
    dialect.title = (!is_header || !text[start..comment].trim_ascii().is_empty()).then_some(start);
    dialect
}

/// Excel's `sep=;` line, and where the rest begins.
fn stated_delimiter(text: &str, start: usize) -> (Option<Delimiter>, usize) {
    let end = next_line(text, start);
    let line = text[start..end].trim_end_matches(['\r', '\n']).trim_matches('"');
    let stated = line.split_at_checked(4).filter(|(key, _)| key.eq_ignore_ascii_case("sep="));
    match stated.and_then(|(_, value)| parse_delimiter(value).ok()) {
        Some(delimiter) => (Some(delimiter), end),
        None => (None, start),
    }
}

/// Where the last of the leading comment lines begins, and where the line after them does.
fn comments(text: &str, start: usize, job: &Job) -> (Option<usize>, usize) {
    let sign = if job.options.header == Some(false) { "# " } else { "#" };
    let mut last = None;
    let mut at = start;
    while at < text.len() && job.options.skip_rows.is_none() {
        let end = next_line(text, at);
        if text[at..].starts_with(sign) {
            last = Some(at);
        } else if !text[at..end].trim_ascii().is_empty() {
            return (last, if last.is_some() { at } else { start });
        }
        at = end;
    }
    // If every line begins with the sign, it is part of the data.
    (None, start)
}

fn choose<'a>(text: &'a str, start: usize, fixed: Option<Delimiter>, job: &Job) -> Dialect<'a> {
    let mut best: Option<(f64, Dialect)> = None;
    for &delimiter in fixed.as_ref().map_or(&CANDIDATES[..], std::slice::from_ref) {
        let mut sample = Sample::take(text, start, delimiter, job.limits);
        let row_names = has_row_names(&sample);
        let titles = if row_names || job.options.skip_rows.is_some() { 0 } else { count_titles(&sample, job) };
        let score = if fixed.is_some() { Some(0.0) } else { score(&sample, titles, row_names, job) };
        if let Some(score) = score.filter(|score| best.as_ref().is_none_or(|(best, _)| score > best)) {
            let title = sample.rows.drain(..titles).next().map(|row| row.start);
            best = Some((score, Dialect { sample, title, row_names }));
        }
    }
    best.map(|(_, dialect)| dialect).unwrap_or_else(|| {
        // One column. A comma in it is still a delimiter, and so an error, unless it is known to mark decimals.
        let delimiter = Delimiter::Byte(if job.options.decimal == Some(Decimal::Comma) { b';' } else { b',' });
        Dialect { sample: Sample::take(text, start, delimiter, job.limits), title: None, row_names: false }
    })
}

fn has_row_names(sample: &Sample) -> bool {
    let [header, rows @ ..] = &sample.rows[..] else { return false };
    matches!(sample.delimiter, Delimiter::Blanks | Delimiter::Byte(b'\t'))
        && !rows.is_empty()
        && sample.rows.iter().all(|row| sample.line(row).starts_with('"'))
        && rows.iter().all(|row| row.used == header.fields + 1)
}

/// How many rows stand above the table. When in doubt this says none, since a wrong length is then reported,
/// whereas a row skipped by mistake would be lost.
fn count_titles(sample: &Sample, job: &Job) -> usize {
    let rows = &sample.rows;
    let Some(first) = rows.first() else { return 0 };
    let is_blanks = sample.delimiter == Delimiter::Blanks;
    // One word directly above longer rows is as likely the header of a single column.
    let is_lone_word = first.fields == 1
        && !sample.line(first).contains(' ')
        && rows.get(1).is_some_and(|next| next.start == first.end && next.fields > 1);
    if is_blanks && is_lone_word {
        return 0;
    }
    let is_title = |at: usize, below: usize| {
        let row = &rows[at];
        let header = &rows[below];
        let is_prose = look(sample.cells(row).next().unwrap_or_default()) == Look::Word;
        let stands_apart = rows[below - 1].end < header.start;
        is_prose
            && (row.used < header.used && (row.used == 1 || row.fields < header.used)
                || (stands_apart || is_blanks) && row.fields != header.fields)
    };
    let mostly_fit = |at: usize| {
        let fitting = rows[at..].iter().filter(|row| row.fits(rows[at].fields) || row.fits(rows[at].used)).count();
        fitting * 2 > rows.len() - at && fitting * 2 >= at.min(4)
    };
    if first.used > 1 && sample.is_evident_header(0) && mostly_fit(0) {
        return 0;
    }
    let header = (1..rows.len().min(MAX_TITLE_ROWS)).find(|&at| {
        rows[at].used > 1 && (0..at).all(|above| is_title(above, at)) && sample.is_evident_header(at) && mostly_fit(at)
    });
    if let Some(header) = header.filter(|_| job.options.header != Some(false)) {
        return header;
    }

    let lone = rows.iter().take_while(|row| row.fields == 1 && !sample.has_values(row)).count();
    let table = &rows[lone..];
    let is_regular = table.len() > 1 && table[0].fields > 1 && table.iter().all(|row| row.fits(table[0].fields));
    let is_doubtful = is_blanks || is_lone_word || lone > table.len() + 1 || (lone == 1 && sample.splits_numbers(1));
    if is_regular && !is_doubtful { lone } else { 0 }
}

/// How well the delimiter explains the sample, or `None` if it does not.
fn score(sample: &Sample, titles: usize, row_names: bool, job: &Job) -> Option<f64> {
    let rows = &sample.rows[titles..];
    let first = rows.first().filter(|row| row.fields > 1 || row_names)?;
    let line = sample.line(first);
    let splits_decimals = job.options.decimal == Some(Decimal::Comma) && sample.delimiter == Delimiter::Byte(b',');
    if job.schema.position(line).is_some() || (splits_decimals && sample.splits_numbers(titles)) {
        return None;
    }
    let fitting = rows.iter().filter(|row| row_names || row.fits(first.fields) || row.fits(first.used)).count();
    let regularity = fitting as f64 / sample.rows.len() as f64;
    let values = sample.value_share(titles + usize::from(rows.len() > 1));
    if sample.cells(first).filter(|name| job.schema.position(name.trim()).is_some()).take(2).count() == 2 {
        return Some(2.0 + regularity + values);
    }
    if sample.delimiter != Delimiter::Blanks {
        return Some(2.0 * regularity + values);
    }
    // Spaces also stand inside names, prose and timestamps, so they must do better than the others.
    let is_quoted = line.starts_with('"') && line.ends_with('"');
    let is_plausible = fitting * 2 > rows.len()
        && look(line) != Look::Value
        && (values >= if titles > 0 { 0.5 } else { 0.01 } || is_quoted);
    is_plausible.then_some(if values == 1.0 { 2.0 * regularity + values } else { 0.0 })
}
