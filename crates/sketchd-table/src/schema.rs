//! A dataset's columns.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::{Arc, OnceLock};

use arrow::datatypes::{Field, SchemaRef};
use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, quote};
use crate::types::{ColumnType, DeclaredType};

/// One column of a dataset.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    /// The name, which no other column of the dataset has.
    pub name: String,
    /// The name in the posted table, if the column had to be renamed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub posted_as: Option<String>,
    /// The type of its values. A later batch can widen it.
    #[serde(rename = "type")]
    pub kind: ColumnType,
    /// Whether this is a dataframe's index, and so labels rows instead of measuring them.
    #[serde(default, skip_serializing_if = "is_false")]
    pub is_index: bool,
    /// A stored integer that `f64` would round. It forbids widening to number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) wide_integer: Option<i64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) notation: Option<Notation>,
}

/// How a column's values were spelled when that was last certain. It settles later batches that could go either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Notation {
    DecimalComma,
    DayFirst,
    MonthFirst,
}

fn is_false(value: &bool) -> bool {
    !value
}

impl Column {
    pub(crate) fn new(name: String, posted_as: Option<String>, is_index: bool) -> Self {
        Self { name, posted_as, kind: ColumnType::Unknown, is_index, wide_integer: None, notation: None }
    }

    /// Changes the type to one that holds the stored values, unless that would round one of them.
    pub(crate) fn widen_to(&mut self, wider: ColumnType) -> Result<(), Error> {
        if let Some(integer) = self.wide_integer.filter(|_| self.kind.floats_integers(&wider)) {
            let message = format!(
                "Column {} cannot widen from integer to number, which would round the stored value {integer}. Keep \
                 its values whole, or give it `type: text`.",
                quote(&self.name)
            );
            return Err(Error::new(ErrorKind::SchemaMismatch, message).in_column(&self.name));
        }
        self.kind = wider;
        Ok(())
    }

    pub(crate) fn declare(&mut self, declared: DeclaredType) -> Result<(), Error> {
        use ColumnType::{Date, Integer, Timestamp, Unknown};
        let target = declared.column_type();
        match (&self.kind, declared) {
            // Only values can tell whether a timestamp has a zone.
            (Unknown | Timestamp { .. }, DeclaredType::Timestamp) => Ok(()),
            (kind, _) if *kind == target => Ok(()),
            (Unknown, _)
            | (_, DeclaredType::Text)
            | (Integer, DeclaredType::Number)
            | (Date, DeclaredType::Timestamp) => self.widen_to(target),
            (kind, _) => {
                let message = format!(
                    "Column {} holds {} values, and cannot become {}. A stored column can only widen (integer to \
                     number, date to timestamp) or become text; for another type, post to a new dataset.",
                    quote(&self.name),
                    kind.name(),
                    target.name()
                );
                Err(Error::new(ErrorKind::SchemaMismatch, message).in_column(&self.name))
            }
        }
    }
}

/// A dataset's columns. They are only ever appended, and a column's position and name never change.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Schema {
    columns: Vec<Column>,
    #[serde(skip)]
    positions: OnceLock<HashMap<String, usize>>,
    #[serde(skip)]
    arrow: OnceLock<SchemaRef>,
}

impl Schema {
    pub(crate) fn new(columns: Vec<Column>) -> Self {
        Self { columns, ..Self::default() }
    }

    /// The columns, in the order in which they first appeared.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The position of the column with exactly this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        let index = || self.columns.iter().enumerate().map(|(at, column)| (column.name.clone(), at)).collect();
        self.positions.get_or_init(index).get(name).copied()
    }

    /// The Arrow schema, with every field nullable.
    pub fn to_arrow(&self) -> SchemaRef {
        let field = |column: &Column| Field::new(&column.name, column.kind.data_type(), true);
        let build = || Arc::new(arrow::datatypes::Schema::new(self.columns.iter().map(field).collect::<Vec<_>>()));
        Arc::clone(self.arrow.get_or_init(build))
    }

    /// The schema after a change of declared types: each a widening, or to text. Names of no column are ignored.
    pub fn declare(&self, types: &BTreeMap<String, DeclaredType>) -> Result<Schema, Error> {
        let mut columns = self.columns.clone();
        for column in &mut columns {
            if let Some(declared) = self.declared_type(column, types) {
                column.declare(declared)?;
            }
        }
        Ok(Self::new(columns))
    }

    /// The schema once rows have been removed. `find` gives an integer that `f64` would round from those left in a column.
    #[doc(hidden)]
    pub fn with_wide_integers<E>(&self, find: impl Fn(usize) -> Result<Option<i64>, E>) -> Result<Schema, E> {
        let mut columns = self.columns.clone();
        for (at, column) in columns.iter_mut().enumerate().filter(|(_, column)| column.wide_integer.is_some()) {
            column.wide_integer = find(at)?;
        }
        Ok(Self::new(columns))
    }

    /// The narrowest schema from this one that can hold rows which were stored under `stored`.
    #[doc(hidden)]
    pub fn covering(&self, stored: &arrow::datatypes::Schema) -> Schema {
        let mut columns = self.columns.clone();
        let added = stored.fields().iter().skip(columns.len());
        columns.extend(added.map(|field| Column::new(field.name().clone(), None, false)));
        for (column, field) in columns.iter_mut().zip(stored.fields()) {
            // Only a change of settings takes a column where no batch could, and that is to text.
            column.kind = column.kind.widen(&ColumnType::of(field.data_type())).unwrap_or(ColumnType::Text);
        }
        Self::new(columns)
    }

    /// A renamed column also answers to its posted name, unless that is another column's.
    pub(crate) fn declared_type(
        &self,
        column: &Column,
        types: &BTreeMap<String, DeclaredType>,
    ) -> Option<DeclaredType> {
        let posted_as = || column.posted_as.as_ref().filter(|name| self.position(name).is_none());
        types.get(&column.name).or_else(|| types.get(posted_as()?)).copied()
    }
}

impl PartialEq for Schema {
    fn eq(&self, other: &Self) -> bool {
        self.columns == other.columns
    }
}

impl Eq for Schema {}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.columns).finish()
    }
}
