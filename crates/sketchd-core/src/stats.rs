//! Statistics of one column: exact ones over a stream, and weighted estimates from a sketch.

use fearless_simd::{Level, Simd, dispatch, f64x4, prelude::*};
use serde::{Deserialize, Serialize};

const LANES: usize = 4;
/// A value that is larger than this, once shrunk, changes the scale.
const LARGEST_SHRUNK: f64 = 2.0;

/// A sum that carries its own rounding error along.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Sum {
    value: f64,
    error: f64,
}

impl Sum {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.value + term;
        let taken = sum - self.value;
        self.error += (self.value - (sum - taken)) + (term - taken);
        self.value = sum;
    }

    fn total(self) -> f64 {
        self.value + self.error
    }
}

/// Sums that take the values in turn, so that a vector can add to all at once.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Lanes {
    values: [f64; LANES],
    errors: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    fn add(&mut self, lane: usize, term: f64) {
        let mut sum = Sum { value: self.values[lane], error: self.errors[lane] };
        sum.add(term);
        (self.values[lane], self.errors[lane]) = (sum.value, sum.error);
    }

    /// The same arithmetic as [`Self::add`], in every lane.
    #[inline(always)]
    fn add_each<S: Simd>((values, errors): &mut (f64x4<S>, f64x4<S>), terms: f64x4<S>) {
        let sums = *values + terms;
        let taken = sums - *values;
        *errors += (*values - (sums - taken)) + (terms - taken);
        *values = sums;
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> (f64x4<S>, f64x4<S>) {
        (f64x4::load_array(simd, self.values), f64x4::load_array(simd, self.errors))
    }

    fn scale(&mut self, factor: f64) {
        self.values.iter_mut().chain(&mut self.errors).for_each(|part| *part *= factor);
    }

    fn total(self) -> f64 {
        let mut sum = Sum { value: 0.0, error: self.errors.iter().sum() };
        self.values.into_iter().for_each(|value| sum.add(value));
        sum.total()
    }
}

/// The count, range, mean and deviation of a column's finite values.
///
/// A value's lane depends on the count before it alone, so the statistics do not depend on how the stream was cut. Values
/// are summed as distances from the first, over a power of two, so that neither a large offset nor 1e300 costs precision.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ColumnStats {
    count: u64,
    min: f64,
    max: f64,
    origin: f64,
    shrink: f64,
    weight: Sum,
    first: Lanes,
    second: Lanes,
}

impl Default for ColumnStats {
    fn default() -> Self {
        Self {
            count: 0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            origin: 0.0,
            shrink: 2f64.powi(1000),
            weight: Sum::default(),
            first: Lanes::default(),
            second: Lanes::default(),
        }
    }
}

impl ColumnStats {
    pub fn add(&mut self, values: &[f64], weights: Option<&[f64]>) {
        if let Some(weights) = weights {
            return values.iter().zip(weights).for_each(|(&value, &weight)| self.add_one(value, weight));
        }
        let mut rest = values;
        while let Some((&value, later)) = rest.split_first() {
            self.add_one(value, 1.0);
            rest = later;
            if self.count.is_multiple_of(LANES as u64) && self.count > 0 {
                rest = &rest[dispatch!(Level::new(), simd => self.add_in_range(simd, rest))..];
            }
        }
    }

    #[inline(always)]
    fn add_one(&mut self, value: f64, weight: f64) {
        if !(self.min <= value && value <= self.max) {
            if !value.is_finite() {
                return;
            }
            *self = self.widened(value);
        }
        let lane = self.count as usize % LANES;
        let gap = value * self.shrink - self.origin * self.shrink;
        self.weight.add(weight);
        self.first.add(lane, weight * gap);
        self.second.add(lane, weight * gap * gap);
        self.count += 1;
    }

    /// Takes whole vectors of values until one is missing or too large for the scale, and returns how many it took.
    #[inline(always)]
    fn add_in_range<S: Simd>(&mut self, simd: S, values: &[f64]) -> usize {
        let shrink = self.shrink;
        let origin = self.origin * shrink;
        let (mut min, mut max) = (f64x4::splat(simd, self.min), f64x4::splat(simd, self.max));
        let mut first = self.first.load(simd);
        let mut second = self.second.load(simd);
        let mut taken = 0;
        for values in values.as_chunks::<LANES>().0 {
            let values = f64x4::load_array_ref(simd, values);
            let shrunk = values * shrink;
            if !shrunk.abs().simd_le(LARGEST_SHRUNK).all_true() {
                break;
            }
            (min, max) = (min.min(values), max.max(values));
            let gaps = shrunk - origin;
            Lanes::add_each(&mut first, gaps);
            Lanes::add_each(&mut second, gaps * gaps);
            taken += LANES;
        }
        (self.min, self.max) = (min.reduce_min(), max.reduce_max());
        self.first = Lanes { values: first.0.into(), errors: first.1.into() };
        self.second = Lanes { values: second.0.into(), errors: second.1.into() };
        self.count += taken as u64;
        self.weight.add(taken as f64);
        taken
    }

    #[cold]
    fn widened(mut self, value: f64) -> Self {
        if self.count == 0 {
            self.origin = value;
        }
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        if value.abs() * self.shrink > LARGEST_SHRUNK {
            let shrink = (-value.abs().log2().floor().min(1022.0)).exp2();
            let factor = shrink / self.shrink;
            self.first.scale(factor);
            self.second.scale(factor * factor);
            self.shrink = shrink;
        }
        self
    }

    /// Takes in the statistics of other values.
    pub fn merge(&mut self, other: &Self) {
        let Some((min, max)) = other.range() else { return };
        if self.count == 0 {
            return *self = *other;
        }
        *self = self.widened(min).widened(max);
        let factor = self.shrink / other.shrink;
        let shift = other.origin * self.shrink - self.origin * self.shrink;
        let weight = other.weight.total();
        let first = other.first.total() * factor;
        self.count += other.count;
        self.weight.add(weight);
        for term in [first, weight * shift] {
            self.first.add(0, term);
        }
        for term in [other.second.total() * factor * factor, 2.0 * shift * first, weight * shift * shift] {
            self.second.add(0, term);
        }
    }

    /// How many values were finite.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their summed weight.
    pub fn weight(&self) -> f64 {
        self.weight.total()
    }

    pub fn range(&self) -> Option<(f64, f64)> {
        // Adding 0 turns -0 into 0: which of the two an end is depends on the lanes.
        (self.count > 0).then_some((self.min + 0.0, self.max + 0.0))
    }

    pub fn mean(&self) -> Option<f64> {
        let mean = (self.origin * self.shrink + self.first.total() / self.weight.total()) / self.shrink;
        self.range().map(|(min, max)| mean.clamp(min, max))
    }

    /// The standard deviation of the values as a population: the divisor is their weight.
    pub fn deviation(&self) -> Option<f64> {
        let weight = self.weight.total();
        let first = self.first.total();
        let variance = (self.second.total() - first * (first / weight)) / weight;
        (self.count > 0).then(|| variance.max(0.0).sqrt() / self.shrink)
    }

    /// The sample standard deviation, with weights as frequencies: the divisor is their sum less 1.
    pub fn sample_deviation(&self) -> Option<f64> {
        let weight = self.weight.total();
        self.deviation().filter(|_| weight > 1.0).map(|deviation| deviation * (weight / (weight - 1.0)).sqrt())
    }
}

/// Values with frequency weights, in order.
pub struct WeightedSample {
    values: Vec<f64>,
    /// The weight up to and including each value.
    cumulative: Vec<f64>,
}

impl WeightedSample {
    /// Keeps the finite values. `None` if there are none.
    pub fn new(values: &[f64], weights: &[f64]) -> Option<Self> {
        let mut pairs: Vec<(f64, f64)> =
            values.iter().copied().zip(weights.iter().copied()).filter(|(value, _)| value.is_finite()).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let running = |sum: &mut f64, (_, weight): &(f64, f64)| {
            *sum += weight;
            Some(*sum)
        };
        let cumulative = pairs.iter().scan(0.0, running).collect();
        (!pairs.is_empty()).then(|| Self { values: pairs.iter().map(|pair| pair.0).collect(), cumulative })
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The width of the narrowest interval that holds `share` of the weight.
    pub fn narrowest(&self, share: f64) -> f64 {
        let wanted = share * self.cumulative[self.values.len() - 1];
        let below = std::iter::once(&0.0).chain(&self.cumulative);
        let widths = self.values.iter().zip(below).map_while(|(low, below)| {
            let high = self.values.get(self.cumulative.partition_point(|&weight| weight - below < wanted))?;
            Some(high - low)
        });
        widths.fold(f64::INFINITY, f64::min)
    }

    /// The value with `share` of the weight at or below it; midway between two where the share falls between them.
    pub fn quantile(&self, share: f64) -> f64 {
        let last = self.values.len() - 1;
        let target = share * self.cumulative[last];
        let below = self.cumulative.partition_point(|&weight| weight < target).min(last);
        let above = self.cumulative.partition_point(|&weight| weight <= target).min(last);
        self.values[below].midpoint(self.values[above])
    }
}
