//! Decides whether a table's first row holds names.

use std::collections::HashSet;

use super::Job;
use super::names::{fold, positional_name};
use super::typing::{Look, look, loose_number, spells, tidy_look};
use crate::options::Decimal;

/// Numbers that name columns lie so many of the data's ranges away from it.
const NAMES_GAP: f64 = 5.0;

/// `rows` are the first few of the table, with a missing cell as an empty string.
pub(super) fn has_header(rows: &[Vec<&str>], job: &Job) -> bool {
    if let Some(header) = job.options.header {
        return header;
    }
    let Some((first, rest)) = rows.split_first() else { return true };
    let look = |cell: &str| {
        if job.options.null.iter().any(|null| spells(null, cell.trim())) { Look::Missing } else { look(cell) }
    };
    let stored = job.schema.columns();
    let names: HashSet<_> = stored.iter().map(|column| fold(&column.name)).collect();
    let known = |cell: &str| names.contains(&fold(cell));
    let values: Vec<usize> = (0..first.len()).filter(|&at| look(first[at]) == Look::Value).collect();

    if first.iter().any(|cell| known(cell)) && values.iter().all(|&at| known(first[at])) {
        return true;
    }
    let holds_values = |at: usize| {
        let below =
            |wanted: Look| rest.iter().filter(|row| row.get(at).is_some_and(|cell| look(cell) == wanted)).count();
        below(Look::Value) > below(Look::Word)
    };
    let is_blank_mark = |cell: &str| job.hints.tidy && !values.is_empty() && tidy_look(cell) == Look::Missing;
    if (0..first.len()).any(|at| look(first[at]) == Look::Word && !is_blank_mark(first[at]) && holds_values(at)) {
        return true;
    }
    if job.hints.tidy {
        let is_dressed = |cell: &str| look(cell) == Look::Word && tidy_look(cell) == Look::Value;
        let has_dressed_below = |at: usize| {
            !rest.is_empty()
                && rest.iter().all(|row| row.get(at).is_some_and(|cell| tidy_look(cell) != Look::Word))
                && rest.iter().any(|row| is_dressed(row[at]))
        };
        let over_dressed: Vec<&str> =
            (0..first.len()).filter(|&at| has_dressed_below(at)).map(|at| first[at]).collect();
        if over_dressed.iter().any(|cell| tidy_look(cell) == Look::Word) {
            return true;
        }
        if over_dressed.iter().any(|cell| is_dressed(cell)) {
            return false;
        }
    }
    if values.is_empty() {
        let began_without_header = stored.len() == first.len()
            && stored.iter().enumerate().all(|(at, column)| column.name == positional_name(at));
        return !began_without_header;
    }
    are_numbered_names(first, &values, rest)
}

/// Whether a first row that [`has_header`] took for data names its columns by numbers, such as a year or wavelengths.
///
/// They must be one year or an even series, lie far from the values under them, and have a word to their left.
pub(super) fn has_numbers_for_names(rows: &[Vec<&str>], job: &Job) -> bool {
    let [first, rest @ ..] = rows else { return false };
    if !job.hints.tidy || job.options.header.is_some() || rest.len() < 2 {
        return false;
    }
    let number = |cell: &str| loose_number(cell, Decimal::Point).or_else(|| loose_number(cell, Decimal::Comma));
    let (columns, names): (Vec<usize>, Vec<f64>) =
        first.iter().enumerate().filter_map(|(at, cell)| Some((at, number(cell)?))).unzip();
    let below: Vec<f64> = rest.iter().flat_map(|row| columns.iter().filter_map(|&at| number(row.get(at)?))).collect();
    let ends = |numbers: &[f64]| {
        numbers.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &it| (low.min(it), high.max(it)))
    };
    let ((low, high), (least_name, greatest_name)) = (ends(&below), ends(&names));

    let steps: Vec<f64> = names.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let is_even = steps.len() > 1 && steps.iter().all(|step| (0.5..=2.0).contains(&(step / steps[0])));
    let is_one_year = matches!(names[..], [year] if year.fract() == 0.0 && (1900.0..2100.0).contains(&year));
    let has_word_first = columns.first().is_some_and(|&at| at > 0) && look(first[0]) != Look::Value;
    let is_far = (least_name - high).max(low - greatest_name) > NAMES_GAP * (high - low).max(1.0);
    let has_other_form = is_one_year
        && below.iter().all(|value| !(1800.0..2200.0).contains(value))
        && 2 * below.iter().filter(|value| value.fract() != 0.0).count() > below.len();
    below.len() >= rest.len()
        && (is_far || has_other_form)
        && ((is_even && (has_word_first || steps.len() > 8)) || (is_one_year && has_word_first))
}

/// Recognises names that are numbers: a dataframe's default `0,1,2`, or a run of years.
fn are_numbered_names(first: &[&str], values: &[usize], rest: &[Vec<&str>]) -> bool {
    let integer = |cell: &str| cell.trim().parse::<i32>().ok().map(i64::from);
    let Some(numbers) = values.iter().map(|&at| integer(first[at])).collect::<Option<Vec<_>>>() else { return false };
    let counts_from_zero = numbers.iter().copied().eq(0..numbers.len() as i64);
    let are_years = numbers.iter().all(|year| (1800..2200).contains(year)) && numbers.is_sorted_by(|a, b| a < b);
    let all_below = |test: &dyn Fn(&str) -> bool| {
        let cells = rest.iter().flat_map(|row| values.iter().filter_map(|&at| row.get(at)));
        let mut present = cells.filter(|cell| look(cell) != Look::Missing).peekable();
        present.peek().is_some() && present.all(|cell| test(cell))
    };
    if counts_from_zero {
        let follows_index = first[0].is_empty() && values.len() == first.len() - 1;
        let indexed = follows_index
            && !rest.is_empty()
            && rest.iter().all(|row| row.first().is_some_and(|cell| !cell.is_empty()));
        return indexed
            || (numbers.len() > 1 && values.len() == first.len() && all_below(&|cell| integer(cell).is_none()));
    }
    are_years
        && numbers.len() > 1
        && all_below(&|cell| integer(cell).is_none_or(|value| !(1800..2200).contains(&value)))
}
