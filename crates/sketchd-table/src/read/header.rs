//! Decides whether a table's first row holds names.

use std::collections::HashSet;

use super::Job;
use super::names::{fold, positional_name};
use super::typing::{Look, look};

/// `rows` are the first few of the table, with a missing cell as an empty string.
pub(super) fn has_header(rows: &[Vec<&str>], job: &Job) -> bool {
    if let Some(header) = job.options.header {
        return header;
    }
    let Some((first, rest)) = rows.split_first() else { return true };
    let look =
        |cell: &str| if job.options.null.iter().any(|null| null == cell.trim()) { Look::Missing } else { look(cell) };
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
    if (0..first.len()).any(|at| look(first[at]) == Look::Word && holds_values(at)) {
        return true;
    }
    if values.is_empty() {
        let began_without_header = stored.len() == first.len()
            && stored.iter().enumerate().all(|(at, column)| column.name == positional_name(at));
        return !began_without_header;
    }
    are_numbered_names(first, &values, rest)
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
