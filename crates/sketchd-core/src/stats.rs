//! Statistics of one column: exact ones over a stream, and weighted estimates from a sketch.

use serde::{Deserialize, Serialize};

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

    fn scale(&mut self, factor: f64) {
        *self = Sum { value: self.value * factor, error: self.error * factor };
    }

    fn total(self) -> f64 {
        self.value + self.error
    }
}

/// The count, range, mean and deviation of a column's finite values.
///
/// Values are taken one at a time, so the statistics do not depend on how the stream was cut. They are summed as
/// distances from the first value, over a power of two, so that neither a large offset nor 1e300 costs precision.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ColumnStats {
    count: u64,
    min: f64,
    max: f64,
    origin: f64,
    shrink: f64,
    weight: Sum,
    first: Sum,
    second: Sum,
}

impl Default for ColumnStats {
    fn default() -> Self {
        let zero = Sum::default();
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        Self { count: 0, min, max, origin: 0.0, shrink: 2f64.powi(1000), weight: zero, first: zero, second: zero }
    }
}

impl ColumnStats {
    pub fn add(&mut self, values: &[f64], weights: Option<&[f64]>) {
        let mut done = 0;
        while done < values.len() {
            done += match weights {
                Some(weights) => self.add_in_range(&values[done..], weights[done..].iter().copied(), true),
                None => self.add_in_range(&values[done..], std::iter::repeat(1.0), false),
            };
            match values.get(done) {
                Some(&value) if value.is_finite() => *self = self.widened(value),
                _ => done += 1,
            }
        }
    }

    /// Takes values until one lies outside the range so far, and returns how many it took.
    #[inline(always)]
    fn add_in_range(&mut self, values: &[f64], weights: impl Iterator<Item = f64>, weighted: bool) -> usize {
        // Copies stay in registers.
        let Self { min, max, origin, shrink, mut weight, mut first, mut second, .. } = *self;
        let mut taken = 0;
        for (value, share) in values.iter().take_while(|&&value| min <= value && value <= max).zip(weights) {
            let gap = value * shrink - origin * shrink;
            if weighted {
                weight.add(share);
            }
            first.add(share * gap);
            second.add(share * gap * gap);
            taken += 1;
        }
        if !weighted {
            weight.add(taken as f64);
        }
        self.count += taken as u64;
        self.weight = weight;
        self.first = first;
        self.second = second;
        taken
    }

    #[cold]
    fn widened(mut self, value: f64) -> Self {
        if self.count == 0 {
            self.origin = value;
        }
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        if value.abs() * self.shrink > 2.0 {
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
            self.first.add(term);
        }
        for term in [other.second.total() * factor * factor, 2.0 * shift * first, weight * shift * shift] {
            self.second.add(term);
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
        (self.count > 0).then_some((self.min, self.max))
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
