//! A dataset's columns: their types now and earlier, and what each is for.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::datatypes::{DataType, Schema as ArrowSchema, SchemaRef};
use serde::{Deserialize, Serialize};

use crate::error::hint;
use crate::settings::invalid;
use crate::table::{Column, ColumnType, Schema};
use crate::{ColumnSettings, ErrorKind, Result, Role, Settings};

/// The columns as the log records them.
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
    first_row: u64,
    width_before: usize,
    types_before: Vec<(usize, ColumnType)>,
}

impl Layout {
    /// The layout once a batch that begins at `first_row` has brought `schema`.
    pub fn after_batch(&self, schema: Arc<Schema>, first_row: u64, settings: &Settings) -> (Self, Vec<String>) {
        let before = self.schema.columns();
        let retyped = before.iter().zip(schema.columns()).enumerate().filter(|(_, (old, new))| old.kind != new.kind);
        let types_before: Vec<_> = retyped.map(|(at, (old, _))| (at, old.kind.clone())).collect();
        let mut layout = Self { schema, ..self.clone() };
        if first_row > 0 && (!types_before.is_empty() || layout.schema.columns().len() > before.len()) {
            layout.changes.push(Change { first_row, width_before: before.len(), types_before });
        }
        let only_categories = layout.decide_roles(settings, first_row == 0);
        let mut warnings = layout.unused_settings(settings);
        if only_categories {
            let advice = "Set `role` under `columns` in the settings to choose otherwise.";
            warnings.push(format!("No column is a measure, so the columns count as categories. {advice}"));
        }
        (layout, warnings)
    }

    /// The layout under new settings. They bring a new fit, whose versions begin now, so the past can go.
    pub fn under(&self, settings: &Settings) -> Result<Self> {
        let schema = Arc::new(self.schema.declare(&settings.declared_types())?);
        let mut layout = Self { schema, default_roles: self.default_roles.clone(), changes: Vec::new() };
        layout.decide_roles(settings, false);
        Ok(layout)
    }

    /// Returns whether columns became categories for want of a measure.
    fn decide_roles(&mut self, settings: &Settings, first_batch: bool) -> bool {
        let columns = self.schema.columns();
        let special = [&settings.weight, &settings.slack].map(|name| name.as_ref().and_then(|name| self.find(name)));
        let eligible = |at: usize| {
            let column: &Column = &columns[at];
            // A sketch that is posted back brings `_row` and its like, which say nothing of the rows' values.
            let from_sketch = column.posted_as.is_some() && column.name.starts_with("posted_");
            !(column.is_index || from_sketch || column.name.eq_ignore_ascii_case("id") || special.contains(&Some(at)))
        };
        self.default_roles.resize(columns.len(), None);
        for (at, role) in self.default_roles.iter_mut().enumerate().filter(|(_, role)| role.is_none()) {
            *role = match columns[at].kind {
                ColumnType::Unknown => None,
                ColumnType::Integer | ColumnType::Number if eligible(at) => Some(Role::Measure),
                _ => Some(Role::Label),
            };
        }
        let declared = |at: usize| settings.columns.get(&columns[at].name).and_then(|column| column.role);
        let is_label = |at: usize| declared(at).or(self.default_roles[at]).unwrap_or_default() == Role::Label;
        if !first_batch || !(0..columns.len()).all(is_label) {
            return false;
        }
        let open = (0..columns.len()).filter(|&at| eligible(at) && declared(at).is_none());
        let open: Vec<usize> = open.filter(|&at| self.default_roles[at].is_some()).collect();
        open.iter().for_each(|&at| self.default_roles[at] = Some(Role::Category));
        !open.is_empty()
    }

    /// A column by its name, or else by the name it was posted under.
    fn find(&self, name: &str) -> Option<usize> {
        let posted = || self.schema.columns().iter().position(|column| column.posted_as.as_deref() == Some(name));
        self.schema.position(name).or_else(posted)
    }

    fn hint(&self, name: &str) -> String {
        hint(name, self.schema.columns().iter().map(|column| column.name.as_str()))
    }

    pub fn unused_settings(&self, settings: &Settings) -> Vec<String> {
        let unused = settings.columns.keys().filter(|name| !self.default_roles.is_empty() && self.find(name).is_none());
        let warn =
            |name: &String| format!("The settings name a column {name:?} that no batch has had.{}", self.hint(name));
        unused.take(10).map(warn).collect()
    }

    /// The Arrow schema when the dataset had `rows` rows.
    pub fn schema_at(&self, rows: u64) -> SchemaRef {
        let mut schema = self.schema.to_arrow();
        for change in self.changes.iter().rev().take_while(|change| change.first_row >= rows) {
            let mut fields = schema.fields()[..change.width_before].to_vec();
            for (at, kind) in &change.types_before {
                fields[*at] = Arc::new(fields[*at].as_ref().clone().with_data_type(kind.data_type()));
            }
            schema = Arc::new(ArrowSchema::new(fields));
        }
        schema
    }
}

pub(crate) fn is_numeric(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Int64 | DataType::Float64 | DataType::Date32 | DataType::Timestamp(..))
}

/// Whether values of this type can be a measure.
pub(crate) fn is_measurable(data_type: &DataType) -> bool {
    is_numeric(data_type) || matches!(data_type, DataType::Boolean | DataType::Null)
}

/// Settings and layout together: what each column is for.
pub(crate) struct Plan {
    pub settings: Arc<Settings>,
    pub layout: Arc<Layout>,
    pub roles: Vec<Role>,
    declared: HashMap<usize, ColumnSettings>,
    /// The measures and categories, in order.
    pub distance: Vec<usize>,
    pub groups: Vec<usize>,
    pub weight: Option<usize>,
    pub slack: Option<usize>,
}

impl Plan {
    /// Fails if the settings ask of a column what it cannot do.
    pub fn new(settings: Arc<Settings>, layout: Arc<Layout>) -> Result<Self> {
        let columns = layout.schema.columns();
        let named = |setting: &str, names: &[String]| -> Result<Vec<usize>> {
            let absent = |name: &String| {
                let message = format!("{setting} names {name:?}, which is not a column.{}", layout.hint(name));
                ErrorKind::UnknownColumn.because(message).in_column(name)
            };
            names
                .iter()
                .filter(|_| !columns.is_empty())
                .map(|name| layout.find(name).ok_or_else(|| absent(name)))
                .collect()
        };
        let (weight, slack) =
            (named("weight", settings.weight.as_slice())?, named("slack", settings.slack.as_slice())?);
        let (weight, slack, groups) =
            (weight.first().copied(), slack.first().copied(), named("group_by", &settings.group_by)?);
        let declared: HashMap<usize, ColumnSettings> =
            settings.columns.iter().filter_map(|(name, column)| Some((layout.find(name)?, *column))).collect();

        let mut roles = Vec::with_capacity(columns.len());
        for (at, column) in columns.iter().enumerate() {
            let (name, kind) = (&column.name, column.kind.name());
            let own = declared.get(&at).copied().unwrap_or_default();
            let measurable = is_measurable(&column.kind.data_type());
            let refuse = |fault: String| Err(invalid(format!("Column {name:?} {fault}.")).in_column(name));
            let role = match own.role.or(layout.default_roles.get(at).copied().flatten()).unwrap_or_default() {
                _ if [weight, slack].contains(&Some(at)) => match column.kind {
                    ColumnType::Integer | ColumnType::Number | ColumnType::Unknown => Role::Label,
                    _ => return refuse(format!("holds {kind} values, and weight and slack must be numbers")),
                },
                Role::Measure if !measurable && own.role.is_some() => {
                    return refuse(format!(
                        "holds {kind} values, so it cannot be a measure. Make it a category or a label"
                    ));
                }
                Role::Measure if !measurable => Role::Label,
                role => role,
            };
            if slack.is_some() && role == Role::Measure && (own.fixed_unit().is_none() || own.fill.is_none()) {
                return refuse(
                    "needs a declared `unit` and `fill`, because slack is a distance in the sender's metric. Copy them \
                     from the sender's fit, or make the column a label"
                        .into(),
                );
            }
            roles.push(role);
        }
        let distance = (0..roles.len()).filter(|&at| roles[at] != Role::Label).collect();
        Ok(Self { roles, declared, distance, groups, weight, slack, settings, layout })
    }

    pub fn declared(&self, column: usize) -> ColumnSettings {
        self.declared.get(&column).copied().unwrap_or_default()
    }

    /// The measures whose unit is declared, and that unit.
    pub fn fixed_units(&self) -> impl Iterator<Item = (usize, f64)> {
        let measures = self.distance.iter().filter(|&&at| !self.declared.is_empty() && self.roles[at] == Role::Measure);
        measures.filter_map(|&at| Some((at, self.declared(at).fixed_unit()?)))
    }

    pub fn name(&self, column: usize) -> &str {
        &self.layout.schema.columns()[column].name
    }

    /// Refuses to follow `earlier` with another metric, once rows are stored with slack.
    pub fn keeps_metric_of(&self, earlier: &Plan) -> Result<()> {
        let metric = |plan: &Plan| {
            let term = |&at: &usize| (at, plan.roles[at], plan.declared(at).fixed_unit(), plan.declared(at).fill);
            (plan.distance.iter().map(term).collect::<Vec<_>>(), plan.settings.missing)
        };
        if self.slack.is_some() && earlier.slack.is_some() && metric(self) != metric(earlier) {
            return Err(invalid(
                "This would change the distance's columns, units, fills or `missing`, and the stored slack holds in the \
                 present metric only. Build a new dataset from sketches made in the new one.",
            ));
        }
        Ok(())
    }
}
