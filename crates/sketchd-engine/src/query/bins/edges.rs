//! The edges of an axis of numbers or times: choosing them, and judging values against them.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array};
use arrow::datatypes::{DataType, TimeUnit};
use serde_json::Value;
use sketchd_core::Thresholds;

use super::axis::MAX_BINS;
use super::{Axis, Spacing, times};
use crate::error::Result;
use crate::rows::{MICROS_PER_DAY, Values, key_array, missing_rows};
use crate::scan::{Field, Key};
use crate::sketch::{Extent, Snapshot};

/// Chosen edges make at most about this many bins.
pub(super) const DEFAULT_BINS: usize = 50;
/// Past this, not every integer is a float.
const EXACT_IN_FLOATS: i128 = 1 << 53;

/// Strictly ascending, and at least two.
#[derive(Debug)]
pub(super) enum Edges {
    /// Integers, or times in microseconds.
    Whole(Vec<i64>),
    Floats(Vec<f64>),
}

/// Gives a value its rank among the edges. The last edge counts only once a value is past it.
pub(super) enum Ranker {
    Floats(Thresholds<f64>),
    Integers(Thresholds<i64>),
}

impl Ranker {
    pub fn ranks(&self, values: &Values, missing: u32) -> Vec<u32> {
        match (self, values) {
            (Self::Floats(thresholds), Values::Floats(values)) => thresholds.ranks(values),
            (Self::Integers(thresholds), Values::Integers { values, .. }) => {
                let mut ranks = thresholds.ranks(values.values());
                missing_rows(values).for_each(|row| ranks[row] = missing);
                ranks
            }
            _ => vec![missing; values.len()],
        }
    }
}

/// The values that an axis is to cover.
#[derive(Clone, Copy)]
pub(super) struct Span<T> {
    pub low: T,
    pub high: T,
}

impl Edges {
    pub fn new(axis: &Axis, field: Field, snapshot: &Snapshot) -> Result<Self> {
        let given = || [&axis.min, &axis.max, &axis.step].into_iter().flatten().chain(axis.edges.iter().flatten());
        let data_type = match field.data_type(snapshot) {
            // A column that has had no value yet may turn out to hold anything.
            DataType::Null if given().any(Value::is_string) => &DataType::Timestamp(TimeUnit::Microsecond, None),
            data_type => data_type,
        };
        let is_time = matches!(data_type, DataType::Date32 | DataType::Timestamp(..));
        let is_log = axis.scale == Some(Spacing::Log);
        let is_whole = |value: &Value| Key::of(value, data_type).and_then(Key::exactly).is_some();
        if is_time && is_log {
            return Err(axis.refuse("holds times, which have no logarithm"));
        }
        let edges = if is_time || (*data_type == DataType::Int64 && !is_log && given().all(is_whole)) {
            whole_edges(axis, field, data_type, snapshot)?
        } else {
            Self::Floats(float_edges(axis, field, snapshot)?)
        };
        let ascends = match &edges {
            Self::Whole(edges) => edges.is_sorted_by(|a, b| a < b),
            Self::Floats(edges) => edges.is_sorted_by(|a, b| a < b),
        };
        match (ascends, &axis.edges) {
            (true, _) => Ok(edges),
            (false, Some(_)) => Err(axis.refuse("has `edges` that do not ascend. Each must be above the one before")),
            (false, None) => Err(axis.refuse("has a range too narrow for that many bins. Ask for fewer")),
        }
    }

    pub fn ranker(&self, data_type: &DataType) -> Ranker {
        let keys: Vec<Key> = match self {
            Self::Floats(edges) if *data_type == DataType::Float64 => {
                let mut thresholds = edges.clone();
                thresholds[edges.len() - 1] = edges[edges.len() - 1].next_up();
                return Ranker::Floats(Thresholds::new(thresholds));
            }
            Self::Floats(edges) => edges.iter().map(|&edge| Key::of_number(edge)).collect(),
            Self::Whole(edges) => edges.iter().map(|&edge| Key { floor: edge.into(), fraction: 0.0 }).collect(),
        };
        let (lower_edges, last) = keys.split_at(keys.len() - 1);
        let thresholds = lower_edges.iter().map(|key| key.ceiling()).chain([last[0].floor.saturating_add(1)]);
        // No value reaches a threshold that is past the greatest integer.
        let reached = thresholds.map_while(|threshold| i64::try_from(threshold.max(i64::MIN.into())).ok());
        Ranker::Integers(Thresholds::new(reached.collect()))
    }

    /// The edges in the column's type, where that can hold them.
    pub fn array(&self, data_type: &DataType) -> Result<ArrayRef> {
        match self {
            Self::Floats(edges) => Ok(Arc::new(Float64Array::from(edges.clone()))),
            Self::Whole(edges) => {
                let are_days = edges.iter().all(|edge| edge % MICROS_PER_DAY == 0);
                let data_type = match data_type {
                    DataType::Date32 if are_days => data_type,
                    DataType::Date32 | DataType::Null => &DataType::Timestamp(TimeUnit::Microsecond, None),
                    _ => data_type,
                };
                key_array(edges.iter().copied().map(Some), data_type)
            }
        }
    }
}

fn listed<T>(axis: &Axis, edges: &[Value], read: impl Fn(&Value) -> Result<T>) -> Result<Vec<T>> {
    if edges.len() < 2 {
        return Err(axis.refuse("needs at least two `edges`"));
    }
    axis.check_bins(edges.len() - 1)?;
    edges.iter().map(read).collect()
}

/// The axis's bounds where it has them, and else the column's. They are equal if the column has one value, or none
/// on the open side of the one bound given.
fn span<T: Copy + PartialOrd>(
    axis: &Axis,
    column: Option<(T, T)>,
    empty: T,
    read: impl Fn(&Value) -> Result<T>,
) -> Result<Span<T>> {
    let bound = |bound: &Option<Value>| bound.as_ref().map(&read).transpose();
    let (low, high) = match (bound(&axis.min)?, bound(&axis.max)?) {
        (Some(low), Some(high)) if low >= high => return Err(axis.refuse("has a min that is not below its max")),
        (Some(low), Some(high)) => (low, high),
        (Some(low), None) => (low, column.map(|(_, high)| high).filter(|&high| high > low).unwrap_or(low)),
        (None, Some(high)) => (column.map(|(low, _)| low).filter(|&low| low < high).unwrap_or(high), high),
        (None, None) => column.unwrap_or((empty, empty)),
    };
    Ok(Span { low, high })
}

fn whole_edges(axis: &Axis, field: Field, data_type: &DataType, snapshot: &Snapshot) -> Result<Edges> {
    let read = |value: &Value| {
        Key::of(value, data_type).and_then(Key::exactly).map(i128::from).ok_or_else(|| axis.misfit(value, data_type))
    };
    let is_time = *data_type != DataType::Int64;
    let within_i64 =
        |edges: Vec<i128>| edges.into_iter().map(|edge| edge.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
    if let Some(edges) = &axis.edges {
        return Ok(Edges::Whole(within_i64(listed(axis, edges, read)?).collect()));
    }
    let mut span = span(axis, key_range(field, snapshot)?, 0, read)?;
    let least_width = if is_time { times::least_width(data_type) } else { 1 };
    let edges = if let Some(bins) = axis.bins {
        let bins = axis.check_bins(bins)? as i128;
        if span.low == span.high {
            let grows_down = axis.max.is_some() || span.high + bins * least_width > i64::MAX.into();
            span.low -= if grows_down { bins * least_width } else { 0 };
            span.high = span.low + bins * least_width;
        }
        let width = span.high - span.low;
        if !is_time && width % bins != 0 && span.low.abs().max(span.high.abs()) <= EXACT_IN_FLOATS {
            return Ok(Edges::Floats(equal_parts(
                Span { low: span.low as f64, high: span.high as f64 },
                bins as usize,
            )));
        }
        (0..=bins).map(|edge| span.low + width * edge / bins).collect()
    } else {
        // The last bin holds its upper edge too. Ending past the greatest value keeps that bin as narrow as the others.
        if axis.max.is_none() {
            span.high += 1;
        } else if span.low == span.high {
            span.low -= 1;
        }
        let edges = if is_time {
            times::edges(axis, span, data_type)?
        } else {
            let chosen = || round_step((span.high - span.low) as f64 / DEFAULT_BINS as f64).max(1.0) as i128;
            let step = axis.step.as_ref().map(read).transpose()?.unwrap_or_else(chosen);
            whole_steps(axis, span, step, 0)?
        };
        ending_at_max(axis, edges, span)
    };
    let mut edges: Vec<i64> = within_i64(edges).collect();
    if let [only, next] = &mut edges[..]
        && only == next
    {
        // A column whose one value is the greatest integer.
        *only -= 1;
    } else if edges.ends_with(&[i64::MAX; 2]) {
        edges.pop();
    }
    Ok(Edges::Whole(edges))
}

/// Edges `step` apart that cover `span`: from the axis's `min`, or else a multiple of `step` away from `origin`.
pub(super) fn whole_steps(axis: &Axis, span: Span<i128>, step: i128, origin: i128) -> Result<Vec<i128>> {
    if step <= 0 {
        return Err(axis.refuse("has a `step` that is not above 0"));
    }
    let first = if axis.min.is_some() { span.low } else { span.low - (span.low - origin).rem_euclid(step) };
    let bins = (span.high - first + step - 1) / step;
    axis.check_bins(usize::try_from(bins).unwrap_or(usize::MAX))?;
    Ok((0..=bins).map(|edge| first + edge * step).collect())
}

/// The least and greatest key of a column of integers or times. Envelopes have them exactly, where statistics round.
fn key_range(field: Field, snapshot: &Snapshot) -> Result<Option<(i128, i128)>> {
    let Field::Stored(column) = field else {
        let first = snapshot.balls.first().map(|ball| i128::from(ball.exemplar.0));
        let last = snapshot.last_row().map(|row| row.0);
        return Ok(first.zip(last.map(i128::from)));
    };
    let exemplars = Values::new(snapshot.exemplars.column(column))?;
    let extents = (0..snapshot.balls.len()).map(|ball| snapshot.extent(ball, column, &exemplars));
    Ok(extents.fold(Extent::EMPTY, Extent::union).keys().map(|(low, high)| (low.into(), high.into())))
}

fn float_edges(axis: &Axis, field: Field, snapshot: &Snapshot) -> Result<Vec<f64>> {
    let read = |value: &Value| value.as_f64().ok_or_else(|| axis.misfit(value, &DataType::Float64));
    if let Some(edges) = &axis.edges {
        return listed(axis, edges, read);
    }
    let (range, least_positive) = match field {
        Field::Stored(column) => {
            (snapshot.statistics.column(column).range(), snapshot.statistics.least_positive(column))
        }
        Field::RowNumber => (key_range(field, snapshot)?.map(|(low, high)| (low as f64, high as f64)), Some(1.0)),
    };
    let is_counted = axis.bins.is_some() || axis.min.is_some() || axis.max.is_some();
    let bins = axis.check_bins(axis.bins.unwrap_or(DEFAULT_BINS))?;
    if axis.scale == Some(Spacing::Log) {
        let positive =
            least_positive.zip(range).map(|(least, (_, high))| (least, high)).filter(|(low, high)| low <= high);
        let span = span(axis, positive, 1.0, read)?;
        return match &axis.step {
            Some(_) => Err(axis.refuse("has both `step` and a log `scale`. Give `bins` in place of `step`")),
            None if span.low <= 0.0 => Err(axis.refuse("has a log `scale`, so its min and max must be above 0")),
            None if is_counted => Ok(equal_ratios(opened(axis, span, |value| (value / 2.0, value * 2.0)), bins)),
            None => Ok(powers_of_ten(span)),
        };
    }
    let around = |value: f64| {
        // Half a unit, as NumPy has it, unless that is lost in rounding.
        let half = (value.abs() * 1e-9).max(0.5);
        (value - half, value + half)
    };
    let span = span(axis, range, 0.0, read)?;
    match axis.step.as_ref().map(read).transpose()? {
        Some(step) if step > 0.0 => float_steps(axis, span, step),
        Some(_) => Err(axis.refuse("has a `step` that is not above 0")),
        None if axis.bins.is_some() => Ok(equal_parts(opened(axis, span, around), bins)),
        None => {
            let span = opened(axis, span, around);
            let finest = span.low.abs().max(span.high.abs()) * (4.0 * f64::EPSILON);
            let step = (span.high / bins as f64 - span.low / bins as f64).max(finest).max(f64::MIN_POSITIVE);
            float_steps(axis, span, round_step(step)).map(|edges| ending_at_max(axis, edges, span))
        }
    }
}

/// Where sketchd chose the step, the axis's `max` is still the last edge.
fn ending_at_max<T: Copy>(axis: &Axis, mut edges: Vec<T>, span: Span<T>) -> Vec<T> {
    if let Some(last) = edges.last_mut().filter(|_| axis.max.is_some() && axis.step.is_none()) {
        *last = span.high;
    }
    edges
}

/// Gives a span of one value some width, on the sides that the axis leaves open.
fn opened(axis: &Axis, span: Span<f64>, around: impl Fn(f64) -> (f64, f64)) -> Span<f64> {
    if span.low < span.high {
        return span;
    }
    let (below, above) = around(span.low);
    Span {
        low: if axis.min.is_some() { span.low } else { below.max(f64::MIN) },
        high: if axis.max.is_some() { span.high } else { above.min(f64::MAX) },
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let exponent = least.log10().floor();
    // Parsing gives the float nearest to the decimal, which a product does not.
    let steps = [1, 2, 5, 10].into_iter().filter_map(|digits| format!("{digits}e{exponent}").parse::<f64>().ok());
    steps.into_iter().find(|&step| step >= least).unwrap_or(least)
}

/// The edges of NumPy's `linspace`, bit for bit.
fn equal_parts(Span { low, high }: Span<f64>, bins: usize) -> Vec<f64> {
    let step = (high - low) / bins as f64;
    let edge = |at: f64| {
        if step.is_finite() { at * step + low } else { low * (1.0 - at / bins as f64) + high * (at / bins as f64) }
    };
    (0..bins).map(|at| edge(at as f64)).chain([high]).collect()
}

fn power_of_ten(exponent: f64) -> f64 {
    let exact = (exponent.fract() == 0.0).then(|| format!("1e{exponent}").parse().ok()).flatten();
    exact.unwrap_or_else(|| 10f64.powf(exponent))
}

fn equal_ratios(span: Span<f64>, bins: usize) -> Vec<f64> {
    let exponents = equal_parts(Span { low: span.low.log10(), high: span.high.log10() }, bins);
    let inner = exponents[1..bins].iter().map(|&exponent| power_of_ten(exponent));
    [span.low].into_iter().chain(inner).chain([span.high]).collect()
}

/// Edges at equal ratios that cover `span`, with powers of ten among them.
fn powers_of_ten(span: Span<f64>) -> Vec<f64> {
    /// Bins to a power of ten, at most.
    const FINEST: f64 = 20.0;
    let (low, high) = (span.low.log10(), span.high.log10());
    let per_power = 1.0 / round_step(((high - low) / DEFAULT_BINS as f64).max(1.0 / FINEST));
    let places = (low * per_power).floor() as i64 - 1..=(high * per_power).ceil() as i64 + 1;
    covering(places.map(|place| power_of_ten(place as f64 / per_power).max(0f64.next_up())).collect(), span)
}

/// A float as the shortest decimal that reads back as it: `digits` times ten to the `exponent`.
#[derive(Clone, Copy)]
struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    fn of(number: f64) -> Option<Self> {
        let text = format!("{number:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent = exponent.parse::<i32>().ok()? - fraction.len() as i32;
        Some(Self { digits: format!("{whole}{fraction}").parse().ok()?, exponent })
    }

    /// The float nearest to this plus `times` the other, unless the sum has too many digits.
    fn plus(self, other: Self, times: i128) -> Option<f64> {
        let exponent = if self.digits == 0 { other.exponent } else { self.exponent.min(other.exponent) };
        let digits = |it: Self| match it.digits {
            0 => Some(0),
            digits => digits.checked_mul(10i128.checked_pow(it.exponent.abs_diff(exponent))?),
        };
        let sum = digits(self)?.checked_add(digits(other)?.checked_mul(times)?)?;
        format!("{sum}e{exponent}").parse().ok()
    }
}

/// Edges `step` apart that cover `span`: from the axis's `min`, or else at multiples of `step`.
fn float_steps(axis: &Axis, span: Span<f64>, step: f64) -> Result<Vec<f64>> {
    let bins = (span.high / step - span.low / step).ceil();
    axis.check_bins(if bins.is_nan() { usize::MAX } else { (bins as usize).max(1) })?;
    let (origin, first) = if axis.min.is_some() { (span.low, 0.0) } else { (0.0, (span.low / step).floor() - 1.0) };
    let decimals = Decimal::of(origin).zip(Decimal::of(step));
    let edge = |at: usize| {
        let steps = first + at as f64;
        // Working in the decimals that were given makes the third step of 0.1 end at 0.3.
        decimals.and_then(|(origin, step)| origin.plus(step, steps as i128)).unwrap_or(origin + steps * step)
    };
    let edges = covering((0..=(bins as usize).min(MAX_BINS) + 3).map(edge).collect(), span);
    axis.check_bins(edges.len() - 1)?;
    Ok(edges)
}

/// The fewest of some ascending edges that cover `span`. There are always two, and all are finite.
fn covering(edges: Vec<f64>, span: Span<f64>) -> Vec<f64> {
    let mut edges: Vec<f64> = edges.into_iter().map(|edge| edge.clamp(f64::MIN, f64::MAX) + 0.0).collect();
    edges.dedup();
    let first = edges.partition_point(|&edge| edge <= span.low).saturating_sub(1).min(edges.len().saturating_sub(2));
    let last = edges.partition_point(|&edge| edge < span.high).max(first + 1);
    let edge = |at: usize| edges.get(at).copied().unwrap_or(span.high);
    (first..=last).map(edge).collect()
}
