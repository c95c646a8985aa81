//! What the members of a ball have in one column.

use arrow::array::Array;
use serde::{Deserialize, Serialize};

use crate::rows::{Values, float_key, text_hash};

/// Values above this are summed apart and scaled down, so that no mean overflows.
const LARGE: f64 = 1e150;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Extent {
    /// The least and greatest key of an ordered column. `low > high` while there is none.
    pub low: i64,
    pub high: i64,
    /// The weighted sum of the finite values; for text, unused.
    sum: f64,
    large_sum: f64,
    weight: f64,
    /// For text, a bit for each value's hash.
    pub signature: u32,
    /// For text, whether a member has a value that is not the exemplar's.
    pub mixed: bool,
    pub any_missing: bool,
}

/// The bit that stands for a text in an extent.
pub(crate) fn signature(text: &str) -> u32 {
    1 << (text_hash(text) % u64::from(u32::BITS))
}

impl Extent {
    pub const EMPTY: Self = Self {
        low: i64::MAX,
        high: i64::MIN,
        sum: 0.0,
        large_sum: 0.0,
        weight: 0.0,
        signature: 0,
        mixed: false,
        any_missing: false,
    };
    pub const ALL_MISSING: Self = Self { any_missing: true, ..Self::EMPTY };

    /// Keys from `low` to `high`, none missing.
    pub fn between(low: i64, high: i64) -> Self {
        Self { low, high, ..Self::EMPTY }
    }

    /// [`Self::take_in`] for numbers, times or booleans, which need no exemplars.
    #[inline]
    pub fn take_in_ordered(extents: &mut [Self], column: &Values, rows: impl Iterator<Item = (usize, usize, f64)>) {
        Self::take_in(extents, column, rows, column, &[]);
    }

    /// The extent of a ball that holds only its exemplar, which is row `ball` of `exemplars`.
    pub fn of_exemplar(exemplars: &Values, ball: usize, weight: f64) -> Self {
        let mut extent = [Self::EMPTY];
        Self::take_in(&mut extent, exemplars, [(ball, 0, weight)].into_iter(), exemplars, &[ball]);
        extent[0]
    }

    /// Takes in `rows` of `column`, each with the position of its ball and its weight. They come in order, so that sums
    /// do not depend on how batches were cut. `balls` has the row among `exemplars` of each position.
    #[inline]
    pub fn take_in(
        extents: &mut [Self],
        column: &Values,
        rows: impl Iterator<Item = (usize, usize, f64)>,
        exemplars: &Values,
        balls: &[usize],
    ) {
        match column {
            Values::Missing(_) => rows.for_each(|(_, at, _)| extents[at].any_missing = true),
            Values::Floats(values) => {
                let values = &values[..];
                for (row, at, weight) in rows {
                    let value = values[row];
                    let extent = &mut extents[at];
                    if value.abs() < LARGE {
                        extent.add(float_key(value), value, weight);
                    } else if value.is_finite() {
                        extent.add(float_key(value), 0.0, weight);
                        extent.large_sum += value / LARGE * weight;
                    } else if value.is_nan() {
                        extent.any_missing = true;
                    } else {
                        extent.add(float_key(value), 0.0, 0.0);
                    }
                }
            }
            Values::Integers { values, .. } => {
                for (row, at, weight) in rows {
                    match values.is_valid(row).then(|| values.value(row)) {
                        Some(value) => extents[at].add(value, value as f64, weight),
                        None => extents[at].any_missing = true,
                    }
                }
            }
            Values::Text(values) => {
                let own = |ball| match exemplars {
                    Values::Text(exemplars) if exemplars.is_valid(ball) => Some(exemplars.value(ball)),
                    _ => None,
                };
                for (row, at, _) in rows {
                    let extent = &mut extents[at];
                    match values.is_valid(row).then(|| values.value(row)) {
                        Some(text) => {
                            extent.signature |= signature(text);
                            extent.mixed = extent.mixed || own(balls[at]) != Some(text);
                        }
                        None => extent.any_missing = true,
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, key: i64, value: f64, weight: f64) {
        self.low = self.low.min(key);
        self.high = self.high.max(key);
        self.sum += value * weight;
        self.weight += weight;
    }

    /// The extent of two balls together, in an ordered column.
    pub fn union(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            sum: self.sum + other.sum,
            large_sum: self.large_sum + other.large_sum,
            weight: self.weight + other.weight,
            ..self
        }
    }

    /// Follows the column from integer to number.
    pub fn widen(&mut self) {
        if let Some((low, high)) = self.keys() {
            (self.low, self.high) = (float_key(low as f64), float_key(high as f64));
        }
    }

    pub fn keys(&self) -> Option<(i64, i64)> {
        (self.low <= self.high).then_some((self.low, self.high))
    }

    pub fn mean(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight + self.large_sum / self.weight * LARGE)
    }
}
