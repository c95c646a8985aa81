//! Edges for times, at steps of the clock or the calendar. Days begin at midnight in the column's zone.

use arrow::array::timezone::Tz;
use arrow::datatypes::DataType;
use chrono::{DateTime, Datelike, Days, Months, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone};
use serde_json::Value;

use super::Axis;
use super::axis::MAX_BINS;
use super::edges::{DEFAULT_BINS, Span, round_step, whole_steps};
use crate::error::{Result, internal};
use crate::rows::MICROS_PER_DAY;

const SECOND: i128 = 1_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = MICROS_PER_DAY as i128;
/// On average.
const MONTH: i128 = 2_629_746 * SECOND;

#[derive(Clone, Copy)]
enum Step {
    Micros(i128),
    /// Not all of one length, where clocks change.
    Days(u32),
    Months(u32),
}

impl Step {
    /// The round steps from a second to half a year.
    fn round() -> impl Iterator<Item = Self> {
        let seconds = [1, 2, 5, 10, 15, 30].map(|count| count * SECOND);
        let minutes = [1, 2, 5, 10, 15, 30].map(|count| count * MINUTE);
        let hours = [1, 2, 3, 6, 12].map(|count| count * HOUR);
        let of_the_clock = seconds.into_iter().chain(minutes).chain(hours).map(Self::Micros);
        of_the_clock.chain([1, 2, 7, 14].map(Self::Days)).chain([1, 3, 6].map(Self::Months))
    }

    fn about(self) -> i128 {
        match self {
            Self::Micros(micros) => micros,
            Self::Days(days) => i128::from(days) * DAY,
            Self::Months(months) => i128::from(months) * MONTH,
        }
    }

    fn at_least(micros: i128) -> Self {
        if micros <= SECOND / 2 {
            return Self::Micros(round_step(micros.max(1) as f64) as i128);
        }
        let years = || Self::Months(12 * round_step((micros as f64 / (12 * MONTH) as f64).max(1.0)) as u32);
        Self::round().find(|step| step.about() >= micros).unwrap_or_else(years)
    }

    fn parse(step: &Value) -> Option<Self> {
        let fixed =
            |count: f64, unit: i128| Some(Self::Micros((count * unit as f64).round().min(i64::MAX as f64) as i128));
        let Some(text) = step.as_str() else { return fixed(step.as_f64()?, SECOND) };
        let (count, unit) = text.split_at(text.find(char::is_alphabetic)?);
        let whole = |times: u32| count.trim().parse::<u32>().ok().filter(|&count| count > 0)?.checked_mul(times);
        let count = count.trim().parse().ok()?;
        match unit {
            "us" => fixed(count, 1),
            "ms" => fixed(count, 1000),
            "s" => fixed(count, SECOND),
            "m" | "min" => fixed(count, MINUTE),
            "h" => fixed(count, HOUR),
            "d" => whole(1).map(Self::Days).or(fixed(count, DAY)),
            "w" => whole(7).map(Self::Days),
            "mo" => whole(1).map(Self::Months),
            "y" => whole(12).map(Self::Months),
            _ => None,
        }
    }

    /// The start of the step that holds `day`. Weeks begin on Monday, and months count from January.
    fn start_of(self, day: NaiveDate) -> Option<NaiveDate> {
        match self {
            Self::Micros(_) => Some(day),
            Self::Days(days) => {
                // The era's first day was a Monday.
                let since_start = i64::from(day.num_days_from_ce() - 1).rem_euclid(days.into());
                day.checked_sub_days(Days::new(since_start as u64))
            }
            Self::Months(months) => {
                let since_start = (i64::from(day.year()) * 12 + i64::from(day.month0())).rem_euclid(months.into());
                day.with_day(1)?.checked_sub_months(Months::new(since_start as u32))
            }
        }
    }

    fn after(self, start: NaiveDateTime, steps: u32) -> Option<NaiveDateTime> {
        match self {
            Self::Micros(micros) => {
                start.checked_add_signed(TimeDelta::microseconds((micros * i128::from(steps)).try_into().ok()?))
            }
            Self::Days(days) => start.checked_add_days(Days::new(u64::from(days) * u64::from(steps))),
            Self::Months(months) => start.checked_add_months(Months::new(months.checked_mul(steps)?)),
        }
    }
}

/// The narrowest bin that is chosen for a column of this type.
pub(super) fn least_width(data_type: &DataType) -> i128 {
    if *data_type == DataType::Date32 { DAY } else { 1 }
}

fn local_time(micros: i128, zone: Tz) -> Option<NaiveDateTime> {
    let time = DateTime::from_timestamp_micros(micros.try_into().ok()?)?.with_timezone(&zone);
    time.naive_utc().checked_add_offset(*time.fixed_offset().offset())
}

/// When the zone's clocks first show `local`; if they skip it, when they have gone past it.
fn instant(local: NaiveDateTime, zone: Tz) -> Option<i128> {
    let quarter_hours = (0..=24 * 4).map_while(|quarters| local.checked_add_signed(TimeDelta::minutes(15 * quarters)));
    let shown = quarter_hours.filter_map(|local| zone.from_local_datetime(&local).earliest()).next()?;
    Some(shown.timestamp_micros().into())
}

/// Edges that cover `span`, at the axis's step or at a round one.
pub(super) fn edges(axis: &Axis, span: Span<i128>, data_type: &DataType) -> Result<Vec<i128>> {
    let zone = if let DataType::Timestamp(_, Some(zone)) = data_type { zone } else { "+00:00" };
    let zone: Tz = zone.parse().map_err(internal)?;
    let step = match &axis.step {
        None => Step::at_least(((span.high - span.low) / DEFAULT_BINS as i128).max(least_width(data_type))),
        Some(step) => Step::parse(step).ok_or_else(|| {
            axis.refuse(format!(
                "has the `step` {step}. Give seconds, or a number and one of us, ms, s, m, h, d, w, mo and y, such as \"15m\""
            ))
        })?,
    };
    let local_low = local_time(span.low, zone);
    if let Step::Micros(micros) = step {
        let midnight = local_low.and_then(|low| instant(low.date().and_time(NaiveTime::MIN), zone));
        // A step that does not divide a day counts from 1970, so that it does not depend on the column's first day.
        return whole_steps(axis, span, micros, midnight.filter(|_| micros > 0 && DAY % micros == 0).unwrap_or(0));
    }
    axis.check_bins(usize::try_from((span.high - span.low) / step.about()).unwrap_or(usize::MAX).max(1))?;
    let start = match axis.min {
        Some(_) => local_low,
        None => local_low.and_then(|low| step.start_of(low.date())).map(|day| day.and_time(NaiveTime::MIN)),
    };
    match start.and_then(|start| calendar_edges(axis, start, step, span, zone)) {
        Some(edges) => axis.check_bins(edges.len() - 1).map(|_| edges),
        // The calendar ends 262,000 years either way.
        None => whole_steps(axis, span, step.about() / DAY * DAY, 0),
    }
}

fn calendar_edges(axis: &Axis, start: NaiveDateTime, step: Step, span: Span<i128>, zone: Tz) -> Option<Vec<i128>> {
    let mut last = if axis.min.is_some() { span.low } else { instant(start, zone)? };
    let mut edges = vec![last];
    for steps in 1..=MAX_BINS as u32 + 1 {
        let edge = instant(step.after(start, steps)?, zone)?;
        // A zone can skip a whole day.
        if edge > last {
            edges.push(edge);
            last = edge;
        }
        if last >= span.high {
            break;
        }
    }
    Some(edges)
}
