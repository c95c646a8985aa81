//! Choosing each column's offset, unit and fill, and noticing when a stream has outgrown them.

use sketchd_core::ColumnStats;

use super::scores::score;
use super::{Fit, FitColumn, FitRecord, Statistics};
use crate::columns::Plan;
use crate::error::Result;
use crate::rows::{RowRange, Source};
use crate::settings::{Categorical, ColumnSettings, MAX_COORDINATE, Role, Scale};

/// A table of up to this many values is refitted as soon as a unit is off.
const SMALL_TABLE_VALUES: u64 = 50_000;
/// A unit that is off by this factor calls for a refit, once one is due.
const USUAL_DRIFT: f64 = 2.0;
/// A unit that is off by this factor threatens overflow, and cannot wait.
const URGENT_DRIFT: f64 = 1e20;

#[derive(Clone, Copy)]
struct Scaling {
    offset: f64,
    unit: f64,
    fill: f64,
}

fn scaling(stats: &ColumnStats, declared: ColumnSettings, scale: Scale, shared: f64) -> Scaling {
    let (low, high) = stats.range().unwrap_or((0.0, 0.0));
    let fill = declared.fill.or(stats.mean()).unwrap_or(0.0);
    let (min, max) = (declared.min.unwrap_or(low), declared.max.unwrap_or(high));
    let overflows = [low, high, max, fill].iter().any(|value| (value - min).is_infinite());
    let offset = if overflows { 0.0 } else { min };
    let natural = match scale {
        Scale::Range if overflows => [low, high, min, max].map(f64::abs).into_iter().fold(0.0, f64::max),
        Scale::Range => max - min,
        Scale::Standard => stats.deviation().unwrap_or(0.0),
        Scale::None => 1.0,
    };
    let unit = declared.fixed_unit().unwrap_or(if natural > 0.0 { natural } else { 1.0 }) * shared;
    // Only a declared fill or bound that is absurdly far from the values brings this floor into play.
    let floor =
        [low, high, fill].map(|value| (value - offset).abs() / (2.0 * MAX_COORDINATE)).into_iter().fold(0.0, f64::max);
    Scaling { offset, unit: unit.max(floor).min(f64::MAX), fill }
}

/// The power of two that all units and the radius share, where `scale: none` would overflow or underflow.
pub(crate) fn shared_factor(plan: &Plan, statistics: &Statistics) -> f64 {
    if plan.settings.scale != Scale::None || plan.slack.is_some() {
        return 1.0;
    }
    let half_extent = |&at: &usize| match (plan.roles[at], statistics.column(at).range()) {
        (Role::Measure, Some((low, high))) => (high / 2.0 - low / 2.0) / plan.declared(at).fixed_unit().unwrap_or(1.0),
        (Role::Measure, None) => 0.0,
        _ => 0.5,
    };
    let widest = plan.distance.iter().map(half_extent).fold(0.0, f64::max);
    if widest == 0.0 || (1e-90..1e90).contains(&widest) {
        1.0
    } else {
        widest.log2().floor().clamp(-1022.0, 1023.0).exp2()
    }
}

/// A fit for the rows of `source`, all but its radius and its place in the log.
pub(crate) fn fit_columns(plan: &Plan, statistics: &Statistics, source: &Source<'_>) -> Result<FitRecord> {
    let settings = &plan.settings;
    let shared = shared_factor(plan, statistics);
    let mut record =
        FitRecord { positions: plan.distance.clone(), groups: plan.groups.clone(), ..FitRecord::default() };
    let mut columns = Vec::new();
    for &at in &plan.distance {
        let name = plan.name(at).to_owned();
        let declared = plan.declared(at);
        let measure = |stats: &ColumnStats, scores| {
            let Scaling { offset, unit, fill } = scaling(stats, declared, settings.scale, shared);
            FitColumn { name: name.clone(), role: Role::Measure, offset: Some(offset), unit, fill: Some(fill), scores }
        };
        columns.push(match (plan.roles[at], settings.categorical) {
            (Role::Measure, _) => measure(statistics.column(at), None),
            (_, Categorical::Ca) => {
                let scored = score(source, at, plan.weight)?;
                record.scored.insert(at, scored.hashes);
                FitColumn { fill: Some(0.0), ..measure(&scored.stats, Some(scored.scores)) }
            }
            _ => {
                let unit = (declared.unit.unwrap_or(1.0).clamp(1e-50, 1e50) * shared).min(f64::MAX);
                FitColumn { name, role: Role::Category, unit, ..FitColumn::default() }
            }
        });
    }
    let group_by = plan.groups.iter().map(|&at| plan.name(at).to_owned()).collect();
    record.fit = Fit { radius: 0.0, assignment: settings.assignment, missing: settings.missing, group_by, columns };
    Ok(record)
}

/// Whether `record` can go on serving a dataset that now has these rows and statistics.
pub(crate) fn still_suits(record: &FitRecord, plan: &Plan, statistics: &Statistics, rows: RowRange) -> bool {
    if record.positions != plan.distance || record.groups != plan.groups {
        return false;
    }
    let rows = rows.len();
    let fitted_rows = record.rows().len();
    // With many skewed columns one unit is always off, so a large table waits until it has grown by half.
    let is_small = rows * plan.distance.len() as u64 <= SMALL_TABLE_VALUES;
    let is_due = rows > fitted_rows && (is_small || 2 * rows >= 3 * fitted_rows);
    let tolerance = if is_due { USUAL_DRIFT } else { URGENT_DRIFT };
    let shared = shared_factor(plan, statistics);
    record.fit.columns.iter().zip(&record.positions).all(|(column, &at)| {
        if plan.roles[at] != Role::Measure {
            // Scores follow frequencies, which are not tracked; doubling keeps the replays linear.
            return column.scores.is_none() || rows < 2 * fitted_rows.max(1);
        }
        let ratio = scaling(statistics.column(at), plan.declared(at), plan.settings.scale, shared).unit / column.unit;
        let in_reach =
            |value: f64| ((value - column.offset.unwrap_or(0.0)) / column.unit).abs() <= 4.0 * MAX_COORDINATE;
        let reached = statistics.column(at).range().is_none_or(|(low, high)| in_reach(low) && in_reach(high));
        reached && (1.0 / tolerance..=tolerance).contains(&ratio)
    })
}
