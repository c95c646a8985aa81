//! Which bin a value is in, decided by comparisons alone, so that a value on an edge is never misplaced.

use fearless_simd::{Level, dispatch};

/// Adding this to a number from 0 to 2^32 leaves the nearest whole number in the low bits of the sum.
pub const ROUNDER: f64 = (1u64 << 52) as f64;

/// So many values are guessed and then checked, while they are still in the nearest cache.
const CHUNK: usize = 512;

/// Ascending values. A value's rank is how many of them it is at or above. That of NaN is one more than any other.
#[derive(Clone, Debug)]
pub struct Thresholds<T> {
    /// The thresholds, and then two fillers, so that every rank is a position here.
    padded: Vec<T>,
    /// Present if the values are spaced evenly enough.
    ruler: Option<Ruler>,
}

/// Guesses the nearest threshold by arithmetic. The guess never falls as the value rises.
#[derive(Clone, Copy, Debug)]
struct Ruler {
    origin: f64,
    per_unit: f64,
    last: f64,
}

impl Ruler {
    #[inline(always)]
    fn nearest(self, value: f64) -> u32 {
        let place = (value - self.origin) * self.per_unit;
        // In this order, NaN becomes 0.
        let place = if place > 0.0 { place } else { 0.0 };
        let place = if place < self.last { place } else { self.last };
        (place + ROUNDER).to_bits() as u32
    }
}

/// A type whose conversion to `f64` keeps its order, though it may join neighbours.
pub trait Number: Copy + Default + PartialOrd {
    fn approximately(self) -> f64;
}

impl Number for f64 {
    #[inline(always)]
    fn approximately(self) -> f64 {
        self
    }
}

impl Number for i64 {
    #[inline(always)]
    fn approximately(self) -> f64 {
        self as f64
    }
}

impl<T: Number> Thresholds<T> {
    pub fn new(mut values: Vec<T>) -> Self {
        // The spacing leaves out the last value, which closes the last bin and so may lie a little farther out.
        let steps = values.len().saturating_sub(2).max(1);
        let ruler = values.first().zip(values.get(steps)).map(|(first, later)| Ruler {
            origin: first.approximately(),
            per_unit: steps as f64 / (later.approximately() - first.approximately()),
            last: (values.len() - 1) as f64,
        });
        // If each threshold is its own guess, a value between two of them is guessed as one or the other.
        let suits = |ruler: &Ruler| {
            ruler.per_unit.is_finite()
                && (0..values.len()).all(|at| ruler.nearest(values[at].approximately()) == at as u32)
        };
        let ruler = ruler.filter(suits);
        values.extend([T::default(); 2]);
        Self { padded: values, ruler }
    }

    #[inline(always)]
    fn write_ranks(&self, values: &[T], ranks: &mut [u32]) {
        let rank_of_nan = self.padded.len() as u32 - 1;
        let unless_nan = |value: T, rank: u32| if value.partial_cmp(&value).is_some() { rank } else { rank_of_nan };
        let Some(ruler) = self.ruler else {
            let thresholds = &self.padded[..self.padded.len() - 2];
            for (rank, &value) in ranks.iter_mut().zip(values) {
                *rank = unless_nan(value, thresholds.partition_point(|&threshold| value >= threshold) as u32);
            }
            return;
        };
        // Two loops, because the first can use vector instructions and the second, which looks up, cannot.
        for (ranks, values) in ranks.chunks_mut(CHUNK).zip(values.chunks(CHUNK)) {
            for (rank, &value) in ranks.iter_mut().zip(values) {
                *rank = unless_nan(value, ruler.nearest(value.approximately()));
            }
            for (rank, &value) in ranks.iter_mut().zip(values) {
                *rank += u32::from(value >= self.padded[*rank as usize]);
            }
        }
    }
}

impl Thresholds<f64> {
    pub fn ranks(&self, values: &[f64]) -> Vec<u32> {
        let mut ranks = vec![0; values.len()];
        dispatch!(Level::new(), _simd => self.write_ranks(values, &mut ranks));
        ranks
    }
}

impl Thresholds<i64> {
    pub fn ranks(&self, values: &[i64]) -> Vec<u32> {
        let mut ranks = vec![0; values.len()];
        dispatch!(Level::new(), _simd => self.write_ranks(values, &mut ranks));
        ranks
    }
}

#[cfg(test)]
mod tests {
    use super::Thresholds;

    #[test]
    fn ranks_are_those_of_plain_comparisons() {
        let mut random = fastrand::Rng::with_seed(3);
        for case in 0..400 {
            let origin = random.choice([0.0, -0.3, 1e9, -1e300, 5e-324]).unwrap();
            let step = random.choice([0.1, 1.0, 1e-7, 1e299, 5e-324]).unwrap();
            let jitter = random.choice([0.0, 0.4, 0.9]).unwrap();
            let edges: Vec<f64> =
                (0..case % 40).map(|at| origin + (at as f64 + jitter * random.f64()) * step).collect();
            let mut values = vec![f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, 0.0, -0.0];
            values.extend(edges.iter().flat_map(|&edge| [edge.next_down(), edge, edge.next_up(), edge + step / 2.0]));
            let rank = |&value: &f64| {
                if value.is_nan() {
                    edges.len() as u32 + 1
                } else {
                    edges.iter().filter(|&&edge| value >= edge).count() as u32
                }
            };
            assert_eq!(Thresholds::new(edges.clone()).ranks(&values), values.iter().map(rank).collect::<Vec<_>>());

            let origin = random.choice([0, -7, 1 << 53, i64::MAX - (1 << 20), i64::MIN + 1]).unwrap();
            let step = random.choice([1, 3, 1000, 4096]).unwrap();
            let edges: Vec<i64> = (0..case % 40).map(|at| origin + at * step).collect();
            let mut values = vec![i64::MIN, i64::MAX, 0];
            values.extend(edges.iter().flat_map(|&edge| [edge - 1, edge, edge + 1, edge + step / 2]));
            let rank = |&value: &i64| edges.iter().filter(|&&edge| value >= edge).count() as u32;
            assert_eq!(Thresholds::new(edges.clone()).ranks(&values), values.iter().map(rank).collect::<Vec<_>>());
        }
    }
}
