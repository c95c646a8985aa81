//! Algorithm 1 as the paper prints it: one row and one exemplar at a time. Tests and benchmarks compare with this.

use crate::{Assignment, Metric, Points};

/// For each point, the position of its exemplar among the points.
pub fn leader(metric: &Metric, points: &Points, radius: f64, assignment: Assignment) -> Vec<usize> {
    let mut centres = Points::empty(points.dims());
    let mut positions = Vec::new();
    let mut assigned = Vec::with_capacity(points.len());
    for (position, point) in points.rows().enumerate() {
        let mut best: Option<(usize, f64)> = None;
        for (centre, &exemplar) in centres.rows().zip(&positions) {
            let squared = metric.squared_distance(point, centre);
            if (squared < radius * radius || squared == 0.0) && best.is_none_or(|(_, least)| squared < least) {
                best = Some((exemplar, squared));
                if assignment == Assignment::First {
                    break;
                }
            }
        }
        if best.is_none() {
            centres.push(point);
            positions.push(position);
        }
        assigned.push(best.map_or(position, |(exemplar, _)| exemplar));
    }
    assigned
}
