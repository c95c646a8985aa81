//! Hierarchical clustering by average linkage, to order the rows and columns of a heatmap.

use kodama::{MethodChain, nnchain};
use rayon::prelude::*;

use crate::linalg::{divide, lower_cross_products, norm};
use crate::{Features, Metric, Points};

pub struct Dendrogram {
    /// The items, from left to right.
    pub order: Vec<usize>,
    /// As SciPy has them: two clusters, their distance, and the items in both. Merge `i` makes cluster `items + i`.
    pub merges: Vec<(usize, usize, f64, usize)>,
}

fn cluster(items: usize, distance: impl Fn(usize, usize) -> f64 + Sync) -> Dendrogram {
    let distance = &distance;
    let mut condensed: Vec<f64> =
        (0..items).into_par_iter().flat_map_iter(|a| (a + 1..items).map(move |b| distance(a, b))).collect();
    let tree = nnchain(&mut condensed, items, MethodChain::Average);
    let merges: Vec<_> =
        tree.steps().iter().map(|step| (step.cluster1, step.cluster2, step.dissimilarity, step.size)).collect();
    let mut order = Vec::new();
    let mut pending = Vec::from_iter((items + merges.len()).checked_sub(1));
    while let Some(cluster) = pending.pop() {
        match cluster.checked_sub(items) {
            Some(merge) => pending.extend([merges[merge].1, merges[merge].0]),
            None => order.push(cluster),
        }
    }
    Dendrogram { order, merges }
}

/// Clusters points by their distances.
pub fn cluster_rows(metric: &Metric, points: &Points) -> Dendrogram {
    cluster(points.len(), |a, b| metric.squared_distance(points.row(a), points.row(b)).sqrt())
}

/// Clusters the metric's terms by 1 less their weighted correlation. A category counts as whether a point has its
/// heaviest value, and a constant is uncorrelated with everything.
pub fn cluster_columns(features: Features<'_>) -> Dendrogram {
    let features = features.one_per_term();
    let mut profiles = features.weighted(&features.centred());
    for column in 0..profiles.columns() {
        let profile = profiles.column_mut(column);
        let length = norm(profile);
        divide(profile, if length > 0.0 { length } else { 1.0 });
    }
    let correlations = lower_cross_products(profiles.view());
    cluster(profiles.columns(), |a, b| (1.0 - correlations[(b, a)]).clamp(0.0, 2.0))
}
