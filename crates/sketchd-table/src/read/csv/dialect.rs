//! Works out from a text's first lines how its fields are delimited and where its table begins.

use std::collections::HashSet;

use super::records::{Syntax, next_line};
use super::sample::{Row, Sample, is_rule};
use crate::options::{Decimal, Delimiter, parse_delimiter};
use crate::read::Job;
use crate::read::header::{has_header, has_numbers_for_names};
use crate::read::typing::{Look, look, tidy_look};

/// Ties go to the earlier, which is the less likely to occur inside a field.
const CANDIDATES: [Delimiter; 5] =
    [Delimiter::Byte(b'\t'), Delimiter::Byte(b';'), Delimiter::Byte(b'|'), Delimiter::Byte(b','), Delimiter::Blanks];

const MAX_TITLE_ROWS: usize = 40;

const ROW_NAMES: &str = "The header is one name short, so each row's first field was read as its name. If that is wrong, mend the \
    header, or set `tidy=false`.";
const JOINED_TIMES: &str = "The header is one name short, so each date and the time after it were read as one field. If that is \
    wrong, mend the header, or set `tidy=false`.";
const ONE_COLUMN: &str = "The header has one name, so the commas under it were read as part of its numbers. If that is wrong, set \
    `delimiter=comma`.";

pub struct Dialect<'a> {
    /// Begins at the table's first row.
    pub sample: Sample<'a>,
    /// Where the first title or comment line that was passed over begins.
    pub title: Option<usize>,
    /// The header lacks a field, because each row begins with its name, as R writes them.
    pub row_names: bool,
    /// A warning of a guess about the fields.
    pub remark: Option<&'static str>,
}

/// Any delimiter in `syntax` is ignored.
pub fn detect<'a>(text: &'a str, start: usize, syntax: Syntax, job: &Job) -> Dialect<'a> {
    let (stated, start) = stated_delimiter(text, start);
    let fixed = job.options.delimiter.or(stated);
    let (last_comment, after_comments) = comments(text, start, job);
    let mut dialect = choose(text, after_comments, fixed, syntax, job);
    let Some(comment) = last_comment else { return dialect };

    // NumPy writes its header as a comment, and some headers just begin with the sign.
    let names = if text[comment..].starts_with("# ") { comment + 2 } else { comment };
    let sample = Sample::take(text, names, dialect.sample.syntax, job);
    let is_header = job.options.header != Some(false)
        && dialect.title.is_none()
        && matches!(&sample.rows[..], [first, second, ..] if first.fields == second.fields && first.fields > 1)
        && (sample.is_evident_header(0) || (names == comment && !sample.is_evident_header(1)));
    let mut comment = comment;
    if is_header {
        dialect.sample = sample;
        // A header may have its units under it, behind the same sign.
        let above = text[start..comment].trim_ascii_end().rfind(['\n', '\r']).map_or(start, |end| start + end + 1);
        if job.hints.tidy && names == comment && above < comment && !text[above..].starts_with("# ") {
            let longer = Sample::take(text, above, dialect.sample.syntax, job);
            if matches!(&longer.rows[..], [first, second, ..] if first.fields == second.fields && !longer.has_values(first))
            {
                dialect.sample = longer;
                comment = above;
            }
        }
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

fn choose<'a>(text: &'a str, start: usize, fixed: Option<Delimiter>, syntax: Syntax, job: &Job) -> Dialect<'a> {
    let mut best: Option<(f64, Dialect)> = None;
    for &delimiter in fixed.as_ref().map_or(&CANDIDATES[..], std::slice::from_ref) {
        let mut sample = Sample::take(text, start, syntax.with(delimiter), job);
        let mut remark = None;
        if let Some((variant, why)) = variant(text, &sample, job).filter(|_| job.hints.tidy) {
            sample = Sample::take(text, start, variant, job);
            remark = why;
        }
        let has_bare_names = job.hints.tidy && has_bare_row_names(&sample, job);
        let row_names = has_quoted_row_names(&sample) || has_bare_names;
        if has_bare_names && !has_quoted_row_names(&sample) {
            remark = Some(ROW_NAMES);
        }
        let titles = if row_names || job.options.skip_rows.is_some() { 0 } else { count_titles(&sample, job) };
        let score = if fixed.is_some() { Some(0.0) } else { score(&sample, titles, row_names, job) };
        if let Some(score) = score.filter(|score| best.as_ref().is_none_or(|(best, _)| score > best)) {
            let title = sample.rows.drain(..titles).next().map(|row| row.start);
            best = Some((score, Dialect { sample, title, row_names, remark }));
        }
    }
    best.map(|(_, dialect)| dialect).unwrap_or_else(|| {
        // One column. A comma in it is still a delimiter, and so an error, unless it is known to mark decimals.
        let by_commas = Sample::take(text, start, syntax.with(Delimiter::Byte(b',')), job);
        let splits_numbers =
            job.hints.tidy && by_commas.splits_numbers(1) && by_commas.rows.iter().any(|row| row.fields > 1);
        if job.options.decimal != Some(Decimal::Comma) && !splits_numbers {
            return Dialect { sample: by_commas, title: None, row_names: false, remark: None };
        }
        let remark = job.options.decimal.is_none().then_some(ONE_COLUMN);
        Dialect {
            sample: Sample::take(text, start, syntax.with(Delimiter::Byte(b';')), job),
            title: None,
            row_names: false,
            remark,
        }
    })
}

/// A rarer syntax with the same delimiter, if the sample shows one, and what to say of it.
fn variant(text: &str, sample: &Sample, job: &Job) -> Option<(Syntax, Option<&'static str>)> {
    let [header, rows @ ..] = &sample.rows[..] else { return None };
    match sample.syntax.delimiter {
        Delimiter::Byte(b'|') => {
            let is_boxed = |row: &Row| sample.record(row).starts_with('|') && sample.line(row).ends_with('|');
            let header = sample.rows.iter().find(|row| is_boxed(row))?;
            let is_ruled = is_rule(text[header.end..next_line(text, header.end)].trim_ascii());
            is_ruled.then_some((Syntax { is_boxed: true, ..sample.syntax }, None))
        }
        Delimiter::Blanks if rows.first()?.fields > header.fields && sample.line(&rows[0]).contains(':') => {
            let joined = Sample::take(text, header.start, Syntax { joins_times: true, ..sample.syntax }, job);
            let fitting = joined.rows.iter().filter(|row| row.fields == header.fields).count();
            (fitting > 1 && 2 * fitting > joined.rows.len()).then_some((joined.syntax, Some(JOINED_TIMES)))
        }
        _ => None,
    }
}

/// A comma or a space too many is as likely to lie inside a field, so those need more signs of it.
fn has_bare_row_names(sample: &Sample, job: &Job) -> bool {
    let [header, rows @ ..] = &sample.rows[..] else { return false };
    let cell = |row: &Row, at: usize| sample.cells(row).nth(at).unwrap_or_default();
    let mut names = HashSet::new();
    let is_named = |(at, row): (usize, &Row)| {
        let name = cell(row, 0);
        let is_name = look(name) == Look::Word || name.parse() == Ok(at + 1);
        let is_plain = match sample.syntax.delimiter {
            Delimiter::Blanks => tidy_look(cell(row, 1)) != Look::Word,
            Delimiter::Byte(b',') => {
                name != (at + 1).to_string()
                    && !cell(row, 1).starts_with(' ')
                    && sample.line(row).starts_with('"')
                    && sample.line(header).starts_with('"')
            }
            Delimiter::Byte(_) => true,
        };
        row.fields == header.fields + 1 && is_name && is_plain && names.insert(name)
    };
    job.options.header != Some(false)
        && rows.len() > 1
        && header.fields > 1
        && header.used == header.fields
        && rows.iter().any(|row| row.used > header.fields)
        && !sample.has_values(header)
        && rows.iter().enumerate().all(is_named)
        && sample.value_columns(rows).iter().skip(1).any(|is_value| *is_value)
        && tidy_look(cell(&rows[0], 1)) != Look::Word
}

fn has_quoted_row_names(sample: &Sample) -> bool {
    let [header, rows @ ..] = &sample.rows[..] else { return false };
    matches!(sample.syntax.delimiter, Delimiter::Blanks | Delimiter::Byte(b'\t'))
        && !rows.is_empty()
        && sample.rows.iter().all(|row| sample.line(row).starts_with('"'))
        && rows.iter().all(|row| row.used == header.fields + 1)
}

/// How many rows stand above the table. When in doubt this says none, since a wrong length is then reported,
/// whereas a row skipped by mistake would be lost.
fn count_titles(sample: &Sample, job: &Job) -> usize {
    let rows = &sample.rows;
    let Some(first) = rows.first() else { return 0 };
    if let Some(rows) = count_metadata(sample, job).filter(|_| job.hints.tidy) {
        return rows;
    }
    let is_blanks = sample.syntax.delimiter == Delimiter::Blanks;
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

/// The rows of a block of particulars, such as `Station,Bern`, if one stands above a wider table with a header. A gap must
/// part the two, unless each particular has a colon.
fn count_metadata(sample: &Sample, job: &Job) -> Option<usize> {
    let rows = &sample.rows;
    let first_cell = |row: &Row| sample.cells(row).next().unwrap_or_default().trim();
    let is_header = |at: usize| {
        let (above, header, data) = (&rows[..at], &rows[at], &rows[at + 1..]);
        let is_double_spaced = matches!(data, [first, second, ..] if first.end < second.start);
        let has_gap = above[at - 1].end < header.start && !is_double_spaced;
        // A title can have as many words as the table has columns.
        let is_sentence = |row: &Row| {
            sample.syntax.delimiter == Delimiter::Blanks && !sample.has_values(row) && sample.is_evident_header(at)
        };
        let are_particulars = above.iter().all(|row| row.used == 1 || first_cell(row).ends_with(':'));
        // Two rows may be a small table of their own.
        let differs = |row: &Row| {
            row.used < header.used
                || is_sentence(row)
                || (at == 2 && has_gap && row.fields > header.fields && row.fields == above[0].fields)
        };
        let fitting = data.iter().filter(|row| row.fits(header.fields) || row.fits(header.used)).count();
        if header.used < 2 || !(has_gap || are_particulars) || !above.iter().all(differs) || 2 * fitting <= data.len() {
            return false;
        }
        let cells: Vec<Vec<&str>> =
            rows[at..].iter().take(MAX_TITLE_ROWS).map(|row| sample.cells(row).collect()).collect();
        let has_values_below = cells[1..].iter().flatten().any(|cell| tidy_look(cell) == Look::Value);
        let is_full = cells[0][1..header.used.min(cells[0].len())].iter().filter(|cell| cell.trim().is_empty()).count()
            * 2
            <= header.used;
        is_full && has_values_below && (has_header(&cells, job) || has_numbers_for_names(&cells, job))
    };
    let first = rows.first().filter(|_| job.options.header != Some(false))?;
    // One word directly above longer rows is as likely the header of a single column.
    let is_lone_word = first.fields == 1 && !sample.line(first).contains(' ') && rows.get(1)?.start == first.end;
    let may_be_title = !is_lone_word && look(first_cell(first)) == Look::Word;
    let mut headers = (1..rows.len().min(MAX_TITLE_ROWS)).filter(|&at| may_be_title && is_header(at)).peekable();
    // One that is narrower than the next row is another particular, or else names groups of columns.
    let highest = *headers.peek()?;
    Some(headers.find(|&at| rows[at].used >= rows[at + 1].used).unwrap_or(highest))
}

/// How well the delimiter explains the sample, or `None` if it does not.
fn score(sample: &Sample, titles: usize, row_names: bool, job: &Job) -> Option<f64> {
    let rows = &sample.rows[titles..];
    let first = rows.first().filter(|row| row.fields > 1 || row_names)?;
    let line = sample.line(first);
    let splits_decimals =
        job.options.decimal == Some(Decimal::Comma) && sample.syntax.delimiter == Delimiter::Byte(b',');
    if job.schema.position(line).is_some() || (splits_decimals && sample.splits_numbers(titles)) {
        return None;
    }
    let fitting = rows.iter().filter(|row| row_names || row.fits(first.fields) || row.fits(first.used)).count();
    let regularity = fitting as f64 / sample.rows.len() as f64;
    let values = sample.value_share(titles + usize::from(rows.len() > 1));
    if sample.cells(first).filter(|name| job.schema.position(name.trim()).is_some()).take(2).count() == 2 {
        return Some(2.0 + regularity + values);
    }
    if sample.syntax.delimiter != Delimiter::Blanks {
        return Some(2.0 * regularity + values);
    }
    // Spaces also stand inside names, prose and timestamps, so they must do better than the others.
    let is_quoted = line.starts_with('"') && line.ends_with('"');
    let is_plausible = fitting * 2 > rows.len()
        && look(line) != Look::Value
        && (values >= if titles > 0 { 0.5 } else { 0.01 } || is_quoted);
    is_plausible.then_some(if values == 1.0 { 2.0 * regularity + values } else { 0.0 })
}
