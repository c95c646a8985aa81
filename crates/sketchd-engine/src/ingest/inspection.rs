//! How a table would be read, and what its columns would be for, without storing it.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::Array;
use arrow::record_batch::RecordBatch;
use serde::Serialize;
use serde_json::Value;
use sketchd_table::{Body, Column, ColumnType, Format, Limits, ReadOptions, WriteOptions, Writer, conform, read_aside};

use crate::columns::Plan;
use crate::error::{Result, internal};
use crate::rows::RowId;
use crate::settings::{Role, Settings};

const FIRST_ROWS: usize = 10;
const MOST_WARNINGS: usize = 100;

/// What a new dataset would make of a table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// What the table came as, in words.
    pub format: String,
    /// How many it has.
    pub rows: u64,
    /// Every guess, as a post would report it.
    pub warnings: Vec<String>,
    /// In their order.
    pub columns: Vec<InspectedColumn>,
    /// The first rows.
    pub data: Vec<Value>,
}

/// One column of an [`Inspection`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InspectedColumn {
    /// The name that it would be stored under.
    pub name: String,
    /// The type of its values.
    #[serde(rename = "type")]
    pub kind: String,
    /// What it would be for.
    pub role: Role,
    /// Cells with no value.
    pub missing: u64,
    /// Why it has that type and that role.
    pub reason: String,
}

/// Reads a table in one or more batches.
pub struct Inspector {
    plan: Plan,
    format: Option<String>,
    rows: u64,
    /// For each column, the cells with a value.
    present: Vec<u64>,
    first_rows: Vec<RecordBatch>,
}

impl Inspector {
    /// For a dataset with these settings.
    pub fn new(settings: Settings) -> Result<Self> {
        let plan = Plan::new(Arc::new(settings.completed()?), Arc::default())?;
        Ok(Self { plan, format: None, rows: 0, present: Vec::new(), first_rows: Vec::new() })
    }

    /// Those of the columns so far.
    pub fn names(&self) -> Vec<String> {
        self.plan.layout.schema.columns().iter().map(|column| column.name.clone()).collect()
    }

    /// Returns the batch's number of rows, and its warnings.
    pub fn add(&mut self, body: &Body, options: &ReadOptions, limits: &Limits) -> Result<(u64, Vec<String>)> {
        let Plan { layout, settings, .. } = &self.plan;
        let read = read_aside(body, options, &layout.schema, &settings.declared_types(), limits)?;
        let mut warnings = read.table.warnings.clone();
        if read.table.schema != layout.schema {
            let (layout, more) = layout.after_batch(Arc::clone(&read.table.schema), RowId(self.rows), settings);
            self.plan = Plan::new(Arc::clone(settings), Arc::new(layout))?;
            warnings.extend(more);
        }
        self.format.get_or_insert(read.format);
        self.present.resize(read.table.schema.columns().len(), 0);
        for batch in &read.table.batches {
            for (present, array) in self.present.iter_mut().zip(batch.columns()) {
                *present += (array.len() - array.logical_null_count()) as u64;
            }
            let wanted = FIRST_ROWS.saturating_sub(self.rows as usize).min(batch.num_rows());
            self.first_rows.extend((wanted > 0).then(|| batch.slice(0, wanted)));
            self.rows += batch.num_rows() as u64;
        }
        Ok((read.table.rows() as u64, warnings))
    }

    /// Changes the format from that of the first batch to that of the input which it was cut from.
    pub fn reword_format(&mut self, describe: impl FnOnce(&str) -> String) {
        self.format = self.format.as_deref().map(describe);
    }

    /// `warnings` are those of the batches, as the caller words them.
    pub fn finish(self, mut warnings: Vec<String>) -> Result<Inspection> {
        let mut seen = HashSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        warnings.truncate(MOST_WARNINGS);
        let format = self.format.clone().unwrap_or_else(|| "an empty input".into());
        let came_typed = format.ends_with("Arrow") || format.ends_with("Parquet");
        let schema = &self.plan.layout.schema;
        let describe = |(at, column): (usize, &Column)| InspectedColumn {
            name: column.name.clone(),
            kind: column.kind.name().to_owned(),
            role: self.plan.roles[at],
            missing: self.rows - self.present[at],
            reason: format!("{}. {}.", self.why_type(at, came_typed, &warnings), self.why_role(at)),
        };
        let columns = schema.columns().iter().enumerate().map(describe).collect();

        let mut writer = Writer::new(Format::Json, schema.to_arrow(), WriteOptions::default())?;
        let mut json = Vec::new();
        for batch in &self.first_rows {
            json.extend(writer.write(&conform(batch, &schema.to_arrow())?)?);
        }
        json.extend(writer.finish()?);
        Ok(Inspection {
            format,
            rows: self.rows,
            warnings,
            columns,
            data: serde_json::from_slice(&json).map_err(internal)?,
        })
    }

    fn why_type(&self, at: usize, came_typed: bool, warnings: &[String]) -> &'static str {
        let column = &self.plan.layout.schema.columns()[at];
        let subject = format!("olumn {:?}", column.name);
        let is_warned_of = warnings.iter().any(|warning| warning.contains(&subject));
        match column.kind {
            _ if self.plan.declared(at).kind.is_some() => "The settings give its type",
            ColumnType::Unknown => "It has no values yet",
            ColumnType::Text if is_warned_of => "It is text for the reason that a warning gives",
            _ if is_warned_of && !came_typed => "Its cells fit this type, as a warning explains",
            _ if came_typed => "The file gives its type",
            ColumnType::Integer => "Every value is a whole number",
            ColumnType::Number => "Every value is a number",
            ColumnType::Boolean => "Every value is true or false",
            ColumnType::Date => "Every value is a date",
            ColumnType::Timestamp { .. } => "Every value is a time",
            _ => "Its values are not all numbers, dates or booleans",
        }
    }

    fn why_role(&self, at: usize) -> &'static str {
        let column = &self.plan.layout.schema.columns()[at];
        let holds_numbers = matches!(column.kind, ColumnType::Integer | ColumnType::Number);
        match self.plan.roles[at] {
            _ if self.plan.declared(at).role.is_some() => "The settings give its role",
            Role::Measure => "Rows are compared on numbers",
            Role::Category => "With no measure, rows are compared on it",
            _ if column.is_index => "An index only names rows",
            _ if holds_numbers && [self.plan.weight, self.plan.slack].contains(&Some(at)) => {
                "It is the weight or the slack"
            }
            _ if holds_numbers => "Its name marks it as an id",
            _ => "Only numbers are compared by default",
        }
    }
}
