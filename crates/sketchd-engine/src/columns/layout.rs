//! The columns as the log records them: their types now and earlier, and their default roles.

use std::sync::Arc;

use arrow::datatypes::{Schema as ArrowSchema, SchemaRef};
use serde::{Deserialize, Serialize};
use sketchd_table::{ColumnType, Schema, wide_integer};

use crate::error::{Result, hint};
use crate::rows::{RowId, Source};
use crate::settings::{Role, Settings};

/// So many settings for absent columns are reported.
const UNUSED_SETTINGS_SHOWN: usize = 10;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub schema: Arc<Schema>,
    /// Each column's role unless the settings give one. It is decided once the column has a type, and then stays.
    default_roles: Vec<Option<Role>>,
    /// What batches changed, so that an earlier version reads as it did.
    changes: Vec<Change>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Change {
    first_row: RowId,
    width_before: usize,
    types_before: Vec<(usize, ColumnType)>,
}

impl Layout {
    /// The layout once a batch that begins at `first_row` has brought `schema`, and warnings for its sender.
    pub fn after_batch(&self, schema: Arc<Schema>, first_row: RowId, settings: &Settings) -> (Self, Vec<String>) {
        let before = self.schema.columns();
        let retyped = before.iter().zip(schema.columns()).enumerate().filter(|(_, (old, new))| old.kind != new.kind);
        let types_before: Vec<_> = retyped.map(|(at, (old, _))| (at, old.kind.clone())).collect();
        let has_changed = !types_before.is_empty() || schema.columns().len() > before.len();
        let is_first_batch = first_row == RowId::FIRST;

        let mut layout = Self { schema, ..self.clone() };
        if has_changed && !is_first_batch {
            layout.changes.push(Change { first_row, width_before: before.len(), types_before });
        }
        layout.decide_roles(settings);
        let mut warnings = layout.unused_settings(settings);
        let categories = if is_first_batch { layout.fallback_categories(settings) } else { Vec::new() };
        if !categories.is_empty() {
            categories.into_iter().for_each(|at| layout.default_roles[at] = Some(Role::Category));
            let advice = "Set `role` under `columns` in the settings to choose otherwise.";
            warnings.push(format!("No column is a measure, so the columns count as categories. {advice}"));
        }
        (layout, warnings)
    }

    /// The layout under new settings. They bring a new fit, whose versions begin now, so the past can go.
    pub fn under(&self, settings: &Settings) -> Result<Self> {
        let schema = Arc::new(self.schema.declare(&settings.declared_types())?);
        let mut layout = Self { schema, default_roles: self.default_roles.clone(), changes: Vec::new() };
        layout.decide_roles(settings);
        Ok(layout)
    }

    /// The layout once only the rows of `source` are left, if that is another. A column records one of its integers
    /// that a float would round, and that one may be gone.
    pub fn for_rows(&self, source: &Source<'_>) -> Result<Option<Self>> {
        let find = |column: usize| -> Result<Option<i64>> {
            let columns = [column];
            let mut found = source.blocks(&columns).map(|block| block.map(|(_, batch)| wide_integer(batch.column(0))));
            found.find_map(Result::transpose).transpose()
        };
        let schema = self.schema.with_wide_integers(find)?;
        Ok((schema != *self.schema).then(|| Self { schema: Arc::new(schema), ..self.clone() }))
    }

    /// Gives a default role to each column that has a type and no role yet.
    fn decide_roles(&mut self, settings: &Settings) {
        let eligible = self.eligible_for_distance(settings);
        let columns = self.schema.columns();
        self.default_roles.resize(columns.len(), None);
        for (at, role) in self.default_roles.iter_mut().enumerate().filter(|(_, role)| role.is_none()) {
            *role = match columns[at].kind {
                ColumnType::Unknown => None,
                ColumnType::Integer | ColumnType::Number if eligible[at] => Some(Role::Measure),
                _ => Some(Role::Label),
            };
        }
    }

    /// The columns to take as categories, if the distance would otherwise have none at all.
    fn fallback_categories(&self, settings: &Settings) -> Vec<usize> {
        let columns = self.schema.columns();
        let declared = |at: usize| settings.columns.get(&columns[at].name).and_then(|column| column.role);
        let is_label = |at: usize| declared(at).or(self.default_roles[at]).unwrap_or_default() == Role::Label;
        if !(0..columns.len()).all(is_label) {
            return Vec::new();
        }
        let eligible = self.eligible_for_distance(settings);
        let undeclared = (0..columns.len()).filter(|&at| eligible[at] && declared(at).is_none());
        undeclared.filter(|&at| self.default_roles[at].is_some()).collect()
    }

    /// For each column, whether it may enter the distance without being asked for.
    fn eligible_for_distance(&self, settings: &Settings) -> Vec<bool> {
        let special = [&settings.weight, &settings.slack].map(|name| name.as_ref().and_then(|name| self.find(name)));
        let columns = self.schema.columns().iter().enumerate();
        let eligible = columns.map(|(at, column)| {
            // A sketch that is posted back brings `_row` and its like, which say nothing of the rows' values.
            let from_sketch = column.posted_as.is_some() && column.name.starts_with("posted_");
            !(column.is_index || from_sketch || column.name.eq_ignore_ascii_case("id") || special.contains(&Some(at)))
        });
        eligible.collect()
    }

    pub(super) fn default_role(&self, column: usize) -> Option<Role> {
        self.default_roles.get(column).copied().flatten()
    }

    /// A column by its name, or else by the name it was posted under.
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        let posted = || self.schema.columns().iter().position(|column| column.posted_as.as_deref() == Some(name));
        self.schema.position(name).or_else(posted)
    }

    pub(super) fn hint(&self, name: &str) -> String {
        hint(name, self.schema.columns().iter().map(|column| column.name.as_str()))
    }

    pub fn unused_settings(&self, settings: &Settings) -> Vec<String> {
        let unused = settings.columns.keys().filter(|name| !self.default_roles.is_empty() && self.find(name).is_none());
        let warn =
            |name: &String| format!("The settings name a column {name:?} that no batch has had.{}", self.hint(name));
        unused.take(UNUSED_SETTINGS_SHOWN).map(warn).collect()
    }

    /// The Arrow schema when the dataset's next row was `end`.
    pub fn schema_at(&self, end: RowId) -> SchemaRef {
        let mut schema = self.schema.to_arrow();
        for change in self.changes.iter().rev().take_while(|change| change.first_row >= end) {
            let mut fields = schema.fields()[..change.width_before].to_vec();
            for (at, kind) in &change.types_before {
                fields[*at] = Arc::new(fields[*at].as_ref().clone().with_data_type(kind.data_type()));
            }
            schema = Arc::new(ArrowSchema::new(fields));
        }
        schema
    }
}
