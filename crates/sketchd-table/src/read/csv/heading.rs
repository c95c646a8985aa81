//! Headers of several rows: which rows belong to one, and what names they give.

use std::collections::HashSet;

use super::sample::{Row, Sample};
use crate::read::Job;
use crate::read::typing::{Look, is_mark, is_unit, look, tidy_look};

const MAX_ROWS: usize = 5;

/// Names of types begin so, in databases and dataframes.
const TYPES: &str = "int uint float double decimal numeric number real bigint smallint tinyint long string str text char \
    varchar bool date time timestamp object category factor enum uuid nullable lowcardinality fixedstring array i32 i64 u32 \
    u64 f32 f64 dbl chr lgl fct dttm";

/// Why a row under the first is part of the header.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Units,
    /// Types, descriptions, or names under those of groups.
    Other,
}

/// The rows under the first that are part of the header.
pub fn further_rows(sample: &Sample, job: &Job) -> Vec<Part> {
    let Some((first, below)) = sample.rows.split_first() else { return Vec::new() };
    let has_gaps = !are_distinct(&cells(sample, first)[..below.first().map_or(0, |row| row.used.min(first.fields))]);
    let is_wordy = |row: &&Row| {
        let is_name = |cell: &str| tidy_look(cell) != Look::Value || (has_gaps && job.hints.tidy && is_year(cell));
        sample.cells(row).all(is_name)
    };
    let most = if job.hints.tidy { MAX_ROWS - 1 } else { 1 };
    let (candidates, data) = below.split_at(below.iter().take(most).take_while(is_wordy).count());
    let value_columns = sample.value_columns(data);
    if !value_columns.contains(&true) {
        return Vec::new();
    }

    let mut parts = Vec::new();
    for row in candidates {
        let names = cells(sample, row);
        let is_comment = |row: &Row| sample.line(row).starts_with('#');
        let is_index_name = parts.last() == Some(&Part::Other) && row.used == 1 && row.fields > 1;
        let is_other = || {
            sample.line(row) == sample.line(first)
                || (is_comment(first) && is_comment(row))
                || is_index_name
                || are_types(&names)
                || (data.len() > 1 || has_gaps) && stand_over_values(&names, &value_columns, has_gaps)
        };
        if are_units(&names, &value_columns) {
            parts.push(Part::Units);
        } else if job.hints.tidy && is_other() {
            parts.push(Part::Other);
        } else {
            break;
        }
    }
    parts
}

/// Whether a row that is kept as data has a word over every column of values.
pub fn looks_like_names(sample: &Sample, at: usize) -> bool {
    let Some((row, data)) = sample.rows.get(at..).and_then(<[Row]>::split_first) else { return false };
    let over_values = sample.cells(row).zip(sample.value_columns(data)).filter(|(_, is_value)| *is_value);
    let mut over_values = over_values.map(|(cell, _)| cell).peekable();
    let is_name = |cell: &str| is_word(cell) && tidy_look(cell) != Look::Value;
    !sample.has_values(row) && over_values.peek().is_some() && over_values.all(is_name)
}

/// The names that the first `count` rows give. They depend on no other row, so every piece of a file has the same.
pub fn names(sample: &Sample, count: usize, width: usize) -> Vec<String> {
    let padded = |row: &Row| sample.cells(row).map(str::trim).chain(std::iter::repeat("")).take(width).collect();
    let mut rows: Vec<Vec<&str>> = sample.rows.iter().take(count).map(padded).collect();
    let first = rows.remove(0);
    rows.retain(|row| *row != first && !is_annotation(row));
    // pandas writes the name of the index on a row of its own.
    let index_name = rows.pop_if(|row| count > 2 && row[1..].iter().all(|cell| cell.is_empty())).map(|row| row[0]);

    let mut names: Vec<String> = if rows.is_empty() || are_distinct(&first) {
        let first_filled = |at: usize| {
            rows.iter().map(|row| row[at]).fold(first[at], |name, next| if name.is_empty() { next } else { name })
        };
        (0..width).map(|at| first_filled(at).to_owned()).collect()
    } else {
        rows.insert(0, first);
        joined(rows)
    };
    if let Some(name) = index_name.filter(|name| !name.is_empty()) {
        names[0] = name.to_owned();
    }
    names
}

/// Joins each column's cells, once a group's name has been spread over the blanks to its right.
fn joined(mut rows: Vec<Vec<&str>>) -> Vec<String> {
    let lowest = rows[rows.len() - 1].clone();
    let groups = rows.len() - 1;
    for row in &mut rows[..groups] {
        for at in 1..row.len() {
            if row[at].is_empty() && !lowest[at].is_empty() && !lowest[at - 1].is_empty() {
                row[at] = row[at - 1];
            }
        }
    }
    let name = |at: usize| {
        let mut parts: Vec<&str> = rows.iter().map(|row| row[at]).filter(|part| !part.is_empty()).collect();
        parts.dedup();
        parts.join(" ")
    };
    (0..lowest.len()).map(name).collect()
}

fn cells<'a>(sample: &'a Sample, row: &'a Row) -> Vec<&'a str> {
    sample.cells(row).map(str::trim).collect()
}

/// The first may be empty, as a dataframe's index is.
fn are_distinct(names: &[&str]) -> bool {
    let mut seen = HashSet::new();
    names.iter().enumerate().all(|(at, name)| (at == 0 || !name.is_empty()) && seen.insert(name))
}

fn is_year(cell: &str) -> bool {
    cell.trim().parse().is_ok_and(|year: u16| (1800..2200).contains(&year))
}

fn is_word(cell: &str) -> bool {
    look(cell) == Look::Word && !is_mark(cell)
}

fn names_unit(cell: &str) -> bool {
    let within = |open: char, close: char| cell.strip_prefix(open)?.strip_suffix(close);
    // Round brackets also hold remarks, such as "(none)".
    within('[', ']').is_some_and(|unit| look(unit) == Look::Word) || is_unit(within('(', ')').unwrap_or(cell))
}

fn are_units(names: &[&str], value_columns: &[bool]) -> bool {
    let columns = || names.iter().zip(value_columns);
    names.len() > 1
        && names.iter().all(|cell| look(cell) != Look::Value)
        && columns().any(|(cell, is_value)| *is_value && names_unit(cell))
        && columns().all(|(cell, is_value)| *is_value || tidy_look(cell) != Look::Word || names_unit(cell))
}

fn are_types(names: &[&str]) -> bool {
    let is_type = |cell: &&str| {
        let name = cell.trim_matches(['<', '>']).split(['(', '[', ' ']).next().unwrap_or_default().to_ascii_lowercase();
        let stems = [name.as_str(), name.trim_end_matches(|sign: char| sign.is_ascii_digit())];
        stems.iter().any(|stem| {
            ["integer", "datetime", "boolean"].contains(stem) || TYPES.split_whitespace().any(|it| it == *stem)
        })
    };
    names.iter().all(is_type)
}

fn is_annotation(row: &[&str]) -> bool {
    let filled = row.iter().filter(|cell| !cell.is_empty());
    are_types(row) || 2 * filled.clone().filter(|cell| names_unit(cell)).count() > filled.count()
}

/// A row of data can have one word, such as `absent`, over each of its numbers. Names differ, or fill a header's gaps.
fn stand_over_values(names: &[&str], value_columns: &[bool], has_gaps_above: bool) -> bool {
    let over: Vec<&str> =
        names.iter().zip(value_columns).filter(|(_, is_value)| **is_value).map(|(cell, _)| *cell).collect();
    let is_name = |cell: &&str| look(cell) == Look::Word || is_year(cell);
    if has_gaps_above {
        let named = over.iter().filter(|cell| is_name(cell)).count();
        return 2 * named > over.len() && over.iter().any(|cell| !is_mark(cell));
    }
    let differ = over.iter().any(|cell| *cell != over[0]);
    over.len() > 1 && over.iter().all(is_name) && over.iter().any(|cell| is_word(cell)) && differ
}
