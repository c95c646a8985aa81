//! Noticing when a stream has outgrown its fit.

use super::scaling::Scaler;
use super::{FitColumn, FitRecord, Statistics};
use crate::columns::Plan;
use crate::error::Result;
use crate::rows::{RowRange, Source};
use crate::settings::{MAX_COORDINATE, Role, Scale};

/// A table of up to this many values is refitted as soon as a unit is off.
const SMALL_TABLE_VALUES: u64 = 50_000;
/// A unit that is off by this factor calls for a refit, once one is due.
const USUAL_DRIFT: f64 = 2.0;
/// A unit that is off by this factor threatens overflow, and cannot wait.
const URGENT_DRIFT: f64 = 1e20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Suits,
    Outgrown,
}

/// Whether `record` can go on serving once `new_rows` have come. `statistics` include them.
pub(crate) fn review(
    record: &FitRecord,
    plan: &Plan,
    statistics: &Statistics,
    new_rows: &Source<'_>,
) -> Result<Verdict> {
    let all_rows = new_rows.over(RowRange::before(new_rows.rows.end));
    let (rows, fitted_rows) = (all_rows.count(), new_rows.over(RowRange::before(record.end)).count());
    if record.positions != plan.distance || record.groups != plan.groups {
        return Ok(Verdict::Outgrown);
    }
    let serves = |(column, &at): (&FitColumn, &usize)| match plan.roles[at] {
        Role::Measure => {
            statistics.measure(at).range().is_none_or(|(low, high)| reaches(column, low) && reaches(column, high))
        }
        // Scores follow frequencies, which are not tracked; doubling keeps the replays linear.
        _ => column.scores.is_none() || rows < 2 * fitted_rows.max(1),
    };
    if !record.fit.columns.iter().zip(&record.positions).all(serves) {
        return Ok(Verdict::Outgrown);
    }
    if plan.settings.scale == Scale::Robust {
        return review_percentiles(record, plan, new_rows, fitted_rows);
    }
    // With many skewed columns one unit is always off, so a large table waits until it has grown by half.
    let is_small = rows * plan.distance.len() as u64 <= SMALL_TABLE_VALUES;
    let is_due = rows > fitted_rows && (is_small || rows >= grown_by_half(fitted_rows));
    let scaler = Scaler::new(plan, statistics, &all_rows)?;
    Ok(compare_units(record, plan, &scaler, if is_due { USUAL_DRIFT } else { URGENT_DRIFT }))
}

/// Percentiles take a pass over stored rows, so they are looked at only each time that the table has grown by half.
/// The look stops at that very row, so that a restart comes to the same verdict.
fn review_percentiles(record: &FitRecord, plan: &Plan, new_rows: &Source<'_>, fitted_rows: u64) -> Result<Verdict> {
    let all_rows = new_rows.over(RowRange::before(new_rows.rows.end));
    let sizes = std::iter::successors(Some(fitted_rows.max(1)), |&rows| Some(grown_by_half(rows))).skip(1);
    let latest = sizes.map_while(|rows| all_rows.nth_row(rows - 1)).last().map(|last| last + 1);
    let Some(end) = latest.filter(|&end| end > new_rows.rows.start) else { return Ok(Verdict::Suits) };
    let source = new_rows.over(RowRange::before(end));
    let statistics = Statistics::of(&source, plan)?;
    Ok(compare_units(record, plan, &Scaler::new(plan, &statistics, &source)?, USUAL_DRIFT))
}

fn grown_by_half(rows: u64) -> u64 {
    rows + rows.div_ceil(2)
}

fn reaches(column: &FitColumn, value: f64) -> bool {
    ((value - column.offset.unwrap_or(0.0)) / column.unit).abs() <= 4.0 * MAX_COORDINATE
}

fn compare_units(record: &FitRecord, plan: &Plan, scaler: &Scaler<'_>, tolerance: f64) -> Verdict {
    let is_near = |(column, &at): (&FitColumn, &usize)| {
        plan.roles[at] != Role::Measure
            || (1.0 / tolerance..=tolerance).contains(&(scaler.measure(at).unit / column.unit))
    };
    if record.fit.columns.iter().zip(&record.positions).all(is_near) { Verdict::Suits } else { Verdict::Outgrown }
}
