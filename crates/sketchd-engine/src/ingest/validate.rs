//! What rows must satisfy before they are stored, since nothing may refuse them afterwards.

use std::collections::HashSet;

use arrow::array::{ArrayRef, RecordBatch};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::columns::Plan;
use crate::error::{ErrorKind, Result};
use crate::rows::{RowIds, Values, numbers};
use crate::settings::MAX_COORDINATE;

/// How an error names the rows of a block.
pub(super) enum RowNames<'a> {
    /// By their place in the posted table, counted from 1.
    Posted {
        rows_before: u64,
    },
    Stored(&'a RowIds),
}

/// Checks weights, slack and declared units.
pub(super) fn check_values(plan: &Plan, batch: &RecordBatch, names: RowNames<'_>) -> Result<()> {
    let check = |column: usize, is_valid: &dyn Fn(f64) -> bool, rule: &str| -> Result<()> {
        let values = numbers(batch.column(column))?;
        let Some(index) = values.iter().position(|&value| !is_valid(value)) else { return Ok(()) };
        let value = if values[index].is_nan() { "missing".to_owned() } else { format!("{:?}", values[index]) };
        let name = plan.name(column);
        let (place, row) = match names {
            RowNames::Posted { rows_before } => {
                let row = rows_before + index as u64 + 1;
                (format!("row {row} of the batch"), Some(row))
            }
            RowNames::Stored(ids) => (format!("stored row {}", ids.get(index)), None),
        };
        let mut error = ErrorKind::BadValue.because(format!("In {place}, column {name:?} is {value}. {rule}"));
        error.row = row;
        error.value = Some(value);
        Err(error.in_column(name))
    };
    if let Some(column) = plan.weight {
        check(column, &|weight| (1e-100..=1e100).contains(&weight), "A weight must be above 0: from 1e-100 to 1e100.")?;
    }
    if let Some(column) = plan.slack {
        check(column, &|slack| slack >= 0.0 && slack.is_finite(), "Slack must be finite and at least 0.")?;
    }
    for (column, unit) in plan.fixed_units() {
        let rule = "That is over 1e100 times its declared unit, and distances would overflow. Declare a larger unit.";
        let transform = plan.declared(column).transform;
        let is_in_reach = |value: f64| {
            let value = transform.map_or(value, |transform| transform.apply(value));
            !value.is_finite() || value.abs() / unit <= MAX_COORDINATE
        };
        check(column, &is_in_reach, rule)?;
    }
    Ok(())
}

/// The combinations of `group_by` values that a dataset has.
#[derive(Default)]
pub(crate) struct Groups(HashSet<u128>);

impl Groups {
    /// Adds to `new` the groups of these rows that are not here. Every group needs an exemplar, so it fails once there
    /// are more in all than `plan` has room for.
    pub fn find_new<'a>(
        &self,
        columns: impl Iterator<Item = &'a ArrayRef>,
        plan: &Plan,
        new: &mut Groups,
    ) -> Result<()> {
        let mut keys: Vec<u128> = Vec::new();
        for column in columns {
            let hashes = Values::new(column)?.hashes();
            keys.resize(hashes.len(), 0);
            keys.iter_mut().zip(hashes).for_each(|(key, hash)| *key = xxh3_128_with_seed(&key.to_le_bytes(), hash));
        }
        new.0.extend(keys.into_iter().filter(|key| !self.0.contains(key)));
        let groups = self.0.len() + new.0.len();
        let budget = plan.settings.budget();
        if groups > budget {
            return Err(ErrorKind::TooManyGroups.because(format!(
                "group_by {:?} would make {groups} groups or more, and max_exemplars is {budget}. Every group needs an \
                 exemplar: raise max_exemplars, or group by a column with fewer values.",
                plan.settings.group_by
            )));
        }
        Ok(())
    }

    pub fn add(&mut self, other: Groups) {
        self.0.extend(other.0);
    }
}
