//! Reduces a stream of points to a budget in one pass, where it need not be Algorithm 1 on the whole stream.

use std::convert::Infallible;

use crate::{Goal, Leader, Metric, Pass, Points, fit_radius};

/// The exemplars of some points.
pub struct Reduced {
    /// No two exemplars are closer than this.
    pub radius: f64,
    /// The position of each among the points, and the weight of those that joined it. A point joins any in reach.
    pub exemplars: Vec<(usize, f64)>,
}

/// Algorithm 1 at a radius that meets `goal`. The metric has no groups.
///
/// A stream goes on with these exemplars before its next points, and this radius as the least.
pub fn reduce(points: &Points, weights: &[f64], metric: &Metric, goal: Goal) -> Option<Reduced> {
    let Ok(found) = fit_radius(points, metric, goal, |radius| {
        let mut leader = Leader::new(metric.clone(), radius, goal.budget);
        let built = leader.probe(points, points.len());
        Ok::<_, Infallible>(Pass { growth: leader.growth(), built })
    });
    let (radius, absorbed) = found?;
    let mut exemplars: Vec<(usize, f64)> = absorbed.founders.iter().map(|&row| (row as usize, 0.0)).collect();
    absorbed.balls().zip(weights).for_each(|(ball, weight)| exemplars[ball as usize].1 += weight);
    Some(Reduced { radius, exemplars })
}
