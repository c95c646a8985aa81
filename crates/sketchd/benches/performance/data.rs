//! Seeded tables.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch};
use fastrand::Rng;
use sketchd_core::{Metric, Points, Term};
use sketchd_table::{Format, WriteOptions, Writer};

fn gaussian(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// Columns of rows drawn from `clusters` unit Gaussians, whose centres come from N(0, 9) and do not depend on `seed`.
pub fn mixture(rows: usize, columns: usize, clusters: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut fixed = Rng::with_seed(0);
    let mut rng = Rng::with_seed(seed);
    let cluster: Vec<usize> = (0..rows).map(|_| rng.usize(..clusters)).collect();
    let column = |_| {
        let centres: Vec<f64> = (0..clusters).map(|_| 3.0 * gaussian(&mut fixed)).collect();
        cluster.iter().map(|&cluster| centres[cluster] + gaussian(&mut rng)).collect()
    };
    (0..columns).map(column).collect()
}

/// A body with the columns `x0`, `x1`, ...
pub fn encode(columns: &[Vec<f64>], format: Format) -> Vec<u8> {
    let array =
        |(at, values): (usize, &Vec<f64>)| (format!("x{at}"), Arc::new(Float64Array::from(values.clone())) as ArrayRef);
    let batch = RecordBatch::try_from_iter(columns.iter().enumerate().map(array)).unwrap();
    let mut writer = Writer::new(format, batch.schema(), WriteOptions::default()).unwrap();
    [writer.write(&batch).unwrap(), writer.finish().unwrap()].concat()
}

/// The rows as points, with each column's range as its unit.
pub fn by_range(columns: &[Vec<f64>]) -> (Metric, Points) {
    let term = |values: &Vec<f64>| {
        let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        Term::Measure { offset: low, unit: high - low, fill: 0.0, flag: false }
    };
    let metric = Metric::new(columns.iter().map(term).collect());
    let points = metric.points(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), columns[0].len());
    (metric, points)
}
