//! Warns of columns that a few wild values have squashed, and says which setting helps.

use sketchd_core::WeightedSample;

use super::survey::{Percentiles, Surveyed, survey};
use super::{FitRecord, Statistics};
use crate::columns::Plan;
use crate::error::Result;
use crate::rows::Source;
use crate::settings::{Role, Scale, Transform};

/// A column is squashed if this share of its rows lies within `NARROW` of its unit.
const BULK: f64 = 0.9;
const NARROW: f64 = 1.0 / 20.0;
/// The rows surveyed, unless that would be more than `SURVEYED_VALUES` in all.
const MOST_ROWS: u64 = 4096;
const FEWEST_ROWS: u64 = 256;
const SURVEYED_VALUES: u64 = 1 << 20;
/// A glance at this many rows clears most columns.
const GLANCED_ROWS: usize = 64;
/// More columns than this are only counted.
const NAMED_COLUMNS: usize = 10;

/// The settings that would spread a squashed column out.
struct Remedies {
    robust: bool,
    log: bool,
}

pub(crate) fn squashed_columns(
    record: &FitRecord,
    plan: &Plan,
    statistics: &Statistics,
    source: &Source<'_>,
) -> Result<Vec<String>> {
    // Where the user has chosen the unit, no value has.
    let has_found_unit = |&at: &usize| plan.roles[at] == Role::Measure && plan.declared(at).fixed_unit().is_none();
    let columns: Vec<usize> = plan.distance.iter().copied().filter(has_found_unit).collect();
    if plan.settings.scale == Scale::None || columns.is_empty() {
        return Ok(Vec::new());
    }
    let judge = |surveyed: Surveyed<'_>| {
        let unit = record.fit.columns[record.positions.partition_point(|&at| at < surveyed.column)].unit;
        remedies(&surveyed, unit, plan, statistics)
    };
    let rows = (SURVEYED_VALUES / columns.len() as u64).clamp(FEWEST_ROWS, MOST_ROWS);
    let judged = columns.iter().zip(survey(source, plan, &columns, rows, &judge)?);
    let mut squashed = judged.filter_map(|(&column, remedies)| Some((plan.name(column), remedies?)));

    let mut warnings: Vec<String> =
        squashed.by_ref().take(NAMED_COLUMNS).map(|(name, it)| warning(name, &it)).collect();
    let others = squashed.count();
    if others > 0 {
        warnings.push(format!("{others} more of the columns are squashed in the same way."));
    }
    Ok(warnings)
}

fn warning(name: &str, remedies: &Remedies) -> String {
    let robust = remedies.robust.then_some("`scale` to `robust`");
    let log = remedies.log.then_some("the column's `transform` to `log`");
    let settings: Vec<&str> = robust.into_iter().chain(log).collect();
    format!(
        "Column {name:?} is squashed by its far values: 90% of the rows lie within a twentieth of its unit, so the \
         sketch hardly tells them apart. Set {}.",
        settings.join(", or ")
    )
}

/// `None` if the column is not squashed, or if nothing would help, as with a flag that is rarely set.
fn remedies(surveyed: &Surveyed<'_>, unit: f64, plan: &Plan, statistics: &Statistics) -> Option<Remedies> {
    let Surveyed { column, values, weights } = *surveyed;
    if plan.weight.is_none() && is_plainly_wider(values, unit * NARROW) {
        return None;
    }
    let sample = WeightedSample::new(values, weights)?;
    let bulk = sample.narrowest(BULK);
    if bulk > unit * NARROW {
        return None;
    }
    let Percentiles { low, high, .. } = Percentiles::of(&sample);
    let robust = plan.settings.scale != Scale::Robust && high > low && high - low <= unit / 2.0;

    // Values up to 0 would count as missing. A few zeros may, but a value below 0 could be the very outlier.
    let has_few_lost = low > 0.0 && statistics.column(column).range().is_some_and(|(least, _)| least >= 0.0);
    let can_take_logs = has_few_lost && plan.holds_numbers(column) && plan.declared(column).transform.is_none();
    let logs = can_take_logs.then(|| WeightedSample::new(&Transform::Log.apply_to_all(values), weights)).flatten();
    let log_range = statistics.column(column).range().zip(statistics.least_positive(column));
    let log = logs
        .zip(log_range)
        .is_some_and(|(logs, ((_, greatest), least))| logs.narrowest(BULK) > (greatest.ln() - least.ln()) * NARROW);
    (robust || log).then_some(Remedies { robust, log })
}

/// Whether not even half of a few values lie within `width`. Were 90% of all there, that would hardly ever happen.
fn is_plainly_wider(values: &[f64], width: f64) -> bool {
    let spread_out = values.iter().step_by(1 + values.len() / GLANCED_ROWS);
    let mut few: Vec<f64> = spread_out.copied().filter(|value| value.is_finite()).collect();
    few.sort_unstable_by(f64::total_cmp);
    few.len() >= GLANCED_ROWS / 2 && few.iter().zip(&few[few.len() / 2..]).all(|(low, high)| high - low > width)
}
