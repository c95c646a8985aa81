//! Which balls a sample must keep a row of, so that no row is far from it.
//!
//! Rows that are drawn by chance will cover the dense parts of a table. So a ball's need is its distance to the nearest
//! centre kept, or the distance within which a drawn row is all but certain to lie, whichever is less.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use crate::metric::Axis;
use crate::{Coordinates, Metric, Points};

/// Where this many drawn rows are expected, there is none once in 400 samples.
const EXPECTED_DRAWS: f64 = 6.0;
/// Squared distances are sorted into classes by their exponent and this many more bits, which is to about 1%...
const CLASS_BITS: u32 = 6;
/// ...from the greatest down to about a millionth of it.
const CLASSES: usize = 20 << CLASS_BITS;
/// Fewer multiply-adds than this are not worth handing to another core.
const TASK_WORK: usize = 1 << 18;

/// All distances in it are squared.
pub struct Coverage {
    metric: Metric,
    centres: Points,
    by_axis: Coordinates,
    radii: Vec<f64>,
    /// From each centre to the nearest one kept.
    to_kept: Vec<f64>,
    /// From each centre to the nearest row that will be drawn, at most, as far as can be foreseen.
    to_drawn: Vec<f64>,
}

impl Coverage {
    /// With nothing kept yet, and no row expected to be drawn.
    pub fn new(metric: Metric, centres: Points, radii: Vec<f64>) -> Self {
        let far = vec![f64::INFINITY; centres.len()];
        Self { metric, by_axis: Coordinates::from(&centres), centres, radii, to_kept: far.clone(), to_drawn: far }
    }

    /// The multiply-adds of measuring from one point to every centre.
    pub fn work_per_point(&self) -> usize {
        (self.centres.len() * self.centres.dims()).max(1)
    }

    /// Writes the distance from `point` to every centre, as [`Metric::squared_distance`] gives it.
    fn measure(&self, point: &[f64], distances: &mut Vec<f64>) {
        distances.clear();
        distances.resize(self.centres.len(), 0.0);
        dispatch!(Level::new(), _simd => {
            for (at, (&axis, &own)) in self.metric.axes().iter().zip(point).enumerate() {
                let pairs = distances.iter_mut().zip(self.by_axis.axis(at));
                // Two loops, so that neither has to ask what kind of axis it is on.
                match axis {
                    Axis::Difference => pairs.for_each(|(sum, &other)| *sum += Axis::Difference.squared(own, other)),
                    Axis::Mismatch(_) => pairs.for_each(|(sum, &other)| *sum += axis.squared(own, other)),
                }
            }
        });
    }

    /// Foresees that `draws` rows will be drawn from balls with these weights.
    pub fn expect_draws(&mut self, weights: &[f64], draws: usize) {
        let enough = EXPECTED_DRAWS * weights.iter().sum::<f64>() / draws as f64;
        // No two centres are farther apart than twice the distance from any one to the farthest, but across groups.
        let mut from_first = Vec::new();
        self.measure(self.centres.row(0), &mut from_first);
        let greatest = 4.0 * from_first.into_iter().filter(|distance| distance.is_finite()).fold(0.0, f64::max);
        let to_drawn = |distances: &mut Vec<f64>, ball: usize| {
            if weights[ball] >= enough {
                return 0.0;
            }
            self.measure(self.centres.row(ball), distances);
            distance_holding(enough, distances, weights, greatest)
        };
        let balls = (0..self.centres.len()).into_par_iter().with_min_len(1 + TASK_WORK / self.work_per_point());
        self.to_drawn = balls.map_init(Vec::new, to_drawn).collect();
    }

    /// Whether every ball is at a finite distance from one that is kept.
    pub fn is_finite(&self) -> bool {
        !self.to_kept.contains(&f64::INFINITY)
    }

    /// The ball whose members would be farthest from the sample, the earliest on a tie. One that no centre kept is at
    /// a finite distance from comes first. `None` if keeping another centre would not help.
    pub fn neediest(&self) -> Option<usize> {
        let gaps = self
            .to_kept
            .iter()
            .zip(&self.to_drawn)
            .map(|(&to_kept, &to_drawn)| if to_kept < to_drawn { to_kept } else { to_drawn });
        let unreached = !self.is_finite();
        let mut neediest = None;
        let mut greatest = -1.0;
        for (ball, (gap, radius)) in gaps.zip(&self.radii).enumerate() {
            // The farthest member is taken to lie at right angles to the gap, as most do in many dimensions.
            let need = gap + radius * radius;
            if need > greatest && if unreached { self.to_kept[ball].is_infinite() } else { gap > 0.0 } {
                greatest = need;
                neediest = Some(ball);
            }
        }
        neediest
    }

    /// Keeps a ball's centre.
    pub fn keep(&mut self, ball: usize) {
        let mut distances = Vec::new();
        self.measure(self.centres.row(ball), &mut distances);
        keep_least(&mut self.to_kept, &distances);
    }

    /// A bound on the distance from any member to the nearest of the centres kept and `drawn`, but for rounding.
    pub fn radius_with(&self, drawn: &Points) -> f64 {
        let nearer = |(mut nearest, mut distances): (Vec<f64>, Vec<f64>), row: usize| {
            self.measure(drawn.row(row), &mut distances);
            keep_least(&mut nearest, &distances);
            (nearest, distances)
        };
        let rows = (0..drawn.len()).into_par_iter().with_min_len(1 + TASK_WORK / self.work_per_point());
        let mut nearest = self.to_kept.clone();
        for (part, _) in rows.fold(|| (self.to_kept.clone(), Vec::new()), nearer).collect::<Vec<_>>() {
            keep_least(&mut nearest, &part);
        }
        nearest.iter().zip(&self.radii).map(|(squared, radius)| squared.sqrt() + radius).fold(0.0, f64::max)
    }
}

fn keep_least(least: &mut [f64], others: &[f64]) {
    least.iter_mut().zip(others).for_each(|(least, &other)| *least = if other < *least { other } else { *least });
}

/// About the least of `distances` within which the weights sum to `enough`. It is infinite if that is past `greatest`.
fn distance_holding(enough: f64, distances: &[f64], weights: &[f64], greatest: f64) -> f64 {
    // The bits of a float that is not negative are in its order.
    const SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - CLASS_BITS;
    let class = |distance: f64| (distance.to_bits() >> SHIFT) as u32;
    let lowest = (class(greatest) + 1).saturating_sub(CLASSES as u32);
    // One more place takes all greater distances.
    let mut sums = [0.0; CLASSES + 1];
    for (&distance, weight) in distances.iter().zip(weights) {
        sums[(class(distance).saturating_sub(lowest) as usize).min(CLASSES)] += weight;
    }
    let mut within = 0.0;
    let reached = sums[..CLASSES].iter().position(|sum| {
        within += sum;
        within >= enough
    });
    reached.map_or(f64::INFINITY, |place| f64::from_bits(u64::from(lowest + place as u32) << SHIFT))
}
