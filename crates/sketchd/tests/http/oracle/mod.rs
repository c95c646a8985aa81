//! Slow and obvious versions of what the service computes, from the posted rows and the reported fit alone.

mod brush;
mod checks;
mod columns;
mod metric;
mod present;

pub use brush::selected_rows;
pub use checks::{assert_balls_partition, assert_is_algorithm_one, assert_promise};
pub use columns::Distances;
pub use metric::Metric;
pub use present::{assert_reads_agree, assert_sketches, assigned_rows};

/// The weighted mean, and the standard deviation with divisor W - 1.
pub fn mean_and_sd(values: &[f64], weights: &[f64]) -> (f64, f64) {
    let total: f64 = weights.iter().sum();
    let mean = values.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>() / total;
    let squares: f64 = values.iter().zip(weights).map(|(value, weight)| weight * (value - mean).powi(2)).sum();
    (mean, (squares / (total - 1.0)).sqrt())
}

pub fn min_and_max(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(min, max), &value| (min.min(value), max.max(value)))
}
