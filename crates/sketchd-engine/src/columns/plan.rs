//! Settings and layout together: what each column is for.

use std::collections::HashMap;
use std::sync::Arc;

use sketchd_table::ColumnType;

use super::{Layout, is_measurable};
use crate::error::{ErrorKind, Result};
use crate::settings::{ColumnSettings, Role, Settings, Transform, invalid};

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
    /// The column that the window's age goes by.
    pub age_column: Option<usize>,
}

/// The positions of the columns that a setting names. A dataset with no columns yet takes any names.
fn named_by(setting: &str, names: &[String], layout: &Layout) -> Result<Vec<usize>> {
    if layout.schema.columns().is_empty() {
        return Ok(Vec::new());
    }
    let absent = |name: &String| {
        let message = format!("{setting} names {name:?}, which is not a column.{}", layout.hint(name));
        ErrorKind::UnknownColumn.because(message).in_column(name)
    };
    names.iter().map(|name| layout.find(name).ok_or_else(|| absent(name))).collect()
}

fn age_column(settings: &Settings, layout: &Layout) -> Result<Option<usize>> {
    let names = settings.retain.as_ref().map_or(&[][..], |retain| retain.column.as_slice());
    let Some(at) = named_by("retain.column", names, layout)?.pop() else { return Ok(None) };
    let column = &layout.schema.columns()[at];
    if matches!(column.kind, ColumnType::Date | ColumnType::Timestamp { .. } | ColumnType::Unknown) {
        return Ok(Some(at));
    }
    let (name, kind) = (&column.name, column.kind.name());
    let message = format!(
        "Column {name:?} holds {kind} values, and retain.column needs times, such as \"2024-05-17T09:30:00Z\". Without \
         `column`, the age goes by arrival."
    );
    Err(invalid(message).in_column(name))
}

impl Plan {
    /// Fails if the settings ask of a column what it cannot do.
    pub fn new(settings: Arc<Settings>, layout: Arc<Layout>) -> Result<Self> {
        let weight = named_by("weight", settings.weight.as_slice(), &layout)?.pop();
        let slack = named_by("slack", settings.slack.as_slice(), &layout)?.pop();
        let groups = named_by("group_by", &settings.group_by, &layout)?;
        let age_column = age_column(&settings, &layout)?;
        let declared = settings
            .columns
            .iter()
            .filter_map(|(name, column)| Some((layout.find(name)?, column.transformed())))
            .collect();
        let width = layout.schema.columns().len();

        let mut plan = Self {
            roles: Vec::new(),
            distance: Vec::new(),
            declared,
            groups,
            weight,
            slack,
            age_column,
            settings,
            layout,
        };
        plan.roles = (0..width).map(|at| plan.decide_role(at)).collect::<Result<_>>()?;
        plan.distance = (0..width).filter(|&at| plan.roles[at] != Role::Label).collect();
        Ok(plan)
    }

    fn decide_role(&self, at: usize) -> Result<Role> {
        let column = &self.layout.schema.columns()[at];
        let name = &column.name;
        let kind = column.kind.name();
        let declared = self.declared(at);
        let measurable = is_measurable(&column.kind.data_type());
        let is_weight_or_slack = [self.weight, self.slack].contains(&Some(at));
        let refuse = |fault: &str| Err(invalid(format!("Column {name:?} {fault}.")).in_column(name));

        if declared.transform.is_some() && !self.holds_numbers(at) {
            return refuse(&format!("holds {kind} values, and a transform needs numbers"));
        }
        match declared.role.or(self.layout.default_role(at)).unwrap_or_default() {
            _ if is_weight_or_slack && self.holds_numbers(at) => Ok(Role::Label),
            _ if is_weight_or_slack => refuse(&format!("holds {kind} values, and weight and slack must be numbers")),
            Role::Measure if !measurable && declared.role.is_some() => {
                refuse(&format!("holds {kind} values, so it cannot be a measure. Make it a category or a label"))
            }
            Role::Measure if !measurable => Ok(Role::Label),
            Role::Measure if self.slack.is_some() && (declared.fixed_unit().is_none() || declared.fill.is_none()) => {
                refuse(
                    "needs a declared `unit` and `fill`, because slack is a distance in the sender's metric. Copy them \
                     from the sender's fit, or make the column a label",
                )
            }
            role => Ok(role),
        }
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.roles.len()
    }

    /// Whether the column's values are integers or floats, as far as it has any.
    pub fn holds_numbers(&self, column: usize) -> bool {
        matches!(
            self.layout.schema.columns()[column].kind,
            ColumnType::Integer | ColumnType::Number | ColumnType::Unknown
        )
    }

    /// The columns that have a transform.
    pub fn transforms(&self) -> impl Iterator<Item = (usize, Transform)> {
        self.declared.iter().filter_map(|(&at, declared)| Some((at, declared.transform?)))
    }

    /// What the settings say of a column, with its bounds transformed.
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
            let term = |&at: &usize| {
                let declared = plan.declared(at);
                (at, plan.roles[at], declared.transform, declared.fixed_unit(), declared.fill)
            };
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
