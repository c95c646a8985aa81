//! Coarser pictures of a sketch, made from its exemplars alone.

use rayon::prelude::*;

use crate::{Goal, Leader, Metric, Pass, Points, fit_radius};

/// A choice of exemplars to keep, and the one that each exemplar goes to.
#[derive(Clone, Debug)]
pub struct Grouping {
    /// The exemplars kept, ascending.
    pub kept: Vec<u32>,
    /// For each exemplar, a position in `kept`.
    pub parent: Vec<u32>,
    /// For each exemplar, the distance to its parent.
    pub distance: Vec<f64>,
}

/// Keeps exactly `min(wanted, exemplars)`: Leader at a radius that leaves at most that many, topped up
/// farthest-first. Every other exemplar goes to the nearest one kept. `None` if there are more groups than `wanted`.
pub fn coarsen(metric: &Metric, exemplars: &Points, wanted: usize) -> Option<Grouping> {
    let wanted = wanted.min(exemplars.len());
    let goal = Goal { least_radius: 0.0, budget: wanted, fill: (0.93, 1.0) };
    let Ok(found) = fit_radius(exemplars, metric, goal, |radius| {
        let mut leader = Leader::new(metric.clone(), radius, wanted);
        let founders = leader.probe(exemplars, exemplars.len()).map(|absorbed| absorbed.founders);
        Ok(Pass { growth: leader.growth(), built: founders.map(|founders| (leader, founders)) })
    });
    let (_, (mut leader, mut kept)) = found?;

    let located = leader.locate(exemplars);
    let mut nearest: Vec<(f64, u32)> = located.iter().map(|hit| (hit.squared, kept[hit.ball as usize])).collect();
    while kept.len() < wanted {
        let others = (0..).zip(&nearest).filter(|(exemplar, (_, parent))| parent != exemplar);
        let (farthest, _) = others.max_by(|(a, to_a), (b, to_b)| to_a.0.total_cmp(&to_b.0).then(b.cmp(a)))?;
        kept.push(farthest);
        let point = exemplars.row(farthest as usize);
        let grain = (1 << 15) / metric.dims().max(1);
        nearest.par_iter_mut().enumerate().with_min_len(grain.max(1)).for_each(|(exemplar, nearest)| {
            let candidate = (metric.squared_distance(exemplars.row(exemplar), point), farthest);
            // Exemplars can coincide on a few columns; one that is kept still heads its own ball.
            if exemplar as u32 == farthest || (candidate < *nearest && nearest.1 != exemplar as u32) {
                *nearest = candidate;
            }
        });
    }
    kept.sort_unstable();
    Some(Grouping {
        parent: nearest.iter().map(|(_, parent)| kept.partition_point(|kept| kept < parent) as u32).collect(),
        distance: nearest.iter().map(|(squared, _)| squared.sqrt()).collect(),
        kept,
    })
}
