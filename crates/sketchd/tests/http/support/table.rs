//! The tests' own record of what they posted.

use std::ops::Range;

use serde_json::{Value, json};

/// The column that tests name as `weight`, and that the oracles therefore weigh rows by.
pub const WEIGHT: &str = "mass";

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Missing,
    Number(f64),
    Text(String),
}

impl Cell {
    pub fn finite(&self) -> Option<f64> {
        match *self {
            Self::Number(number) if number.is_finite() => Some(number),
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn to_json(&self) -> Value {
        match self {
            Self::Missing => Value::Null,
            Self::Number(number) => json!(number),
            Self::Text(text) => json!(text),
        }
    }

    pub fn from_json(value: &Value) -> Self {
        match value {
            Value::Null => Self::Missing,
            Value::String(text) => text.as_str().into(),
            other => other.as_f64().unwrap_or_else(|| panic!("{other} is not a cell")).into(),
        }
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub rows: usize,
    pub columns: Vec<(String, Vec<Cell>)>,
}

impl Table {
    pub fn of(rows: usize) -> Self {
        Self { rows, columns: Vec::new() }
    }

    /// Adds a column, given its cell for each row number.
    pub fn with<T: Into<Cell>>(mut self, name: &str, cell: impl FnMut(usize) -> T) -> Self {
        self.columns.push((name.to_owned(), (0..self.rows).map(cell).map(Into::into).collect()));
        self
    }

    pub fn column(&self, name: &str) -> &[Cell] {
        &self.columns.iter().find(|column| column.0 == name).unwrap_or_else(|| panic!("no column {name}")).1
    }

    /// The column's values, without its gaps.
    pub fn present(&self, name: &str) -> Vec<f64> {
        self.column(name).iter().filter_map(Cell::finite).collect()
    }

    pub fn weights(&self) -> Vec<f64> {
        if self.columns.iter().any(|column| column.0 == WEIGHT) { self.present(WEIGHT) } else { vec![1.0; self.rows] }
    }

    pub fn pick(&self, rows: &[usize]) -> Self {
        let picked = |table: Self, (name, cells): &(String, Vec<Cell>)| table.with(name, |at| cells[rows[at]].clone());
        self.columns.iter().fold(Self::of(rows.len()), picked)
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        self.pick(&rows.collect::<Vec<_>>())
    }

    /// Asserts that a row object holds exactly the values posted as its `_row`.
    #[track_caller]
    pub fn assert_holds(&self, row: &Value) {
        let id = row["_row"].as_f64().unwrap() as usize;
        for (name, cells) in &self.columns {
            let value = row.get(name).unwrap_or_else(|| panic!("no {name} in {row}"));
            assert_eq!(Cell::from_json(value), Cell::from_json(&cells[id].to_json()), "{name} of row {id}");
        }
    }
}
