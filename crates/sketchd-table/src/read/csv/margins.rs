//! Rows at the top and bottom of a table that describe its data: units, a second header, totals.

use super::sample::{Row, Sample};
use crate::error::{Place, quote};
use crate::read::Job;
use crate::read::typing::{Look, is_number, is_placeholder, is_unit, look};
use crate::read::warnings::Warnings;

const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totale", "total général"];

/// Where the data begins in a table with a header: after the row of units, if there evidently is one.
///
/// Any other row of words above numbers is kept, since it may be data, and gets a warning.
pub fn below_header(text: &str, sample: &Sample, job: &Job, warnings: &mut Warnings) -> usize {
    let [header, second, data @ ..] = &sample.rows[..] else { return sample.rows[0].end };
    if sample.cells(second).any(|cell| look(cell) == Look::Value) {
        return header.end;
    }
    let cells: Vec<(&str, bool)> = sample.cells(second).map(str::trim).zip(numeric_columns(sample, data)).collect();
    let is_word = |cell: &str| look(cell) == Look::Word && !is_placeholder(cell);
    let words_above_numbers = cells.iter().filter(|(cell, numeric)| *numeric && is_word(cell)).count();
    let are_units = cells.len() > 1
        && cells.iter().any(|(cell, numeric)| *numeric && names_unit(cell))
        && cells.iter().all(|(cell, numeric)| *numeric || !is_word(cell) || names_unit(cell));
    let place = || Place::of_offset(text.as_bytes(), second.start);
    if are_units && job.options.skip_rows.is_none() {
        warnings.add(format!(
            "Skipped the row of units at {}, {}. If it is data, set `skip_rows` to the number of lines above the \
             header, even if that is 0.",
            place(),
            quote(sample.line(second))
        ));
        return second.end;
    }
    if words_above_numbers > 0 && words_above_numbers == cells.iter().filter(|(_, numeric)| *numeric).count() {
        warnings.add(format!(
            "The row at {}, {}, has words above every column of numbers, and was read as data. If it is a second \
             header, post to a new dataset with `skip_rows={}` to take the names from it, or remove it.",
            place(),
            quote(sample.line(second)),
            place().line.map_or(1, |line| line - 1)
        ));
    }
    header.end
}

fn names_unit(cell: &str) -> bool {
    let within = |open: char, close: char| cell.strip_prefix(open)?.strip_suffix(close);
    // Round brackets also hold remarks, such as "(none)".
    within('[', ']').is_some_and(|unit| look(unit) == Look::Word) || is_unit(within('(', ')').unwrap_or(cell))
}

/// For each column, whether the rows have numbers in it and no words.
fn numeric_columns(sample: &Sample, rows: &[Row]) -> Vec<bool> {
    let mut columns = vec![None; sample.rows[0].fields];
    for row in rows {
        for (numeric, cell) in columns.iter_mut().zip(sample.cells(row)) {
            if look(cell) != Look::Missing {
                *numeric = Some(numeric.unwrap_or(true) && is_number(cell.trim_ascii()));
            }
        }
    }
    columns.into_iter().map(|numeric| numeric == Some(true)).collect()
}

/// Warns of a last row labelled as a total. It is kept, because "Total" is also a name.
pub fn warn_of_totals(text: &str, sample: &Sample, job: &Job, warnings: &mut Warnings) {
    let start = text.trim_ascii_end().rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let is_total = |sample: &Sample, row: &Row| {
        let label = sample.cells(row).map(str::trim).find(|cell| !cell.is_empty()).unwrap_or_default();
        label.len() < 20 && TOTALS.contains(&label.trim_end_matches(':').to_lowercase().as_str())
    };
    let tail = Sample::take(text, start, sample.delimiter, job.limits);
    let Some(last) = tail.rows.first().filter(|row| is_total(&tail, row) && tail.has_values(row)) else { return };
    let mut above = sample.rows.iter().skip(1).filter(|row| row.start < start).peekable();
    if above.peek().is_some() && !above.any(|row| is_total(sample, row)) {
        warnings.add(format!(
            "The last row, {} at {}, looks like a total of the others, and was stored as data, where it will be an \
             outlier. If it is a total, remove it and post to a new dataset.",
            quote(tail.line(last)),
            Place::of_offset(text.as_bytes(), start)
        ));
    }
}
