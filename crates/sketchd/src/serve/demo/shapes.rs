//! Two tables of plain numbers, after the paper: a cloud with outliers, and a shape hidden among columns of noise.

use std::f64::consts::PI;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array};
use arrow::error::ArrowError;
use arrow::record_batch::RecordBatch;
use fastrand::Rng;

use super::normal;

const GAUSSIAN_ROWS: usize = 1_000_000;

/// Rows and their values, far beyond the five or so deviations that a million draws reach.
const OUTLIERS: [(usize, [f64; 3]); 5] = [
    (123_456, [8.0, 8.0, 8.0]),
    (250_000, [-8.0, 7.0, 0.0]),
    (500_000, [0.0, -9.0, 2.0]),
    (750_000, [7.0, -1.0, -8.0]),
    (999_999, [-7.0, -7.0, -7.0]),
];

const ROLL_ROWS: usize = 10_000;
const ROLL_COLUMNS: usize = 100;

/// Where the roll's three coordinates hide, counted from 1 as in the columns' names.
const ROLL_AXES: [usize; 3] = [17, 42, 83];

/// The deviation of the other columns. The roll's own is about 6.5.
const ROLL_NOISE: f64 = 0.5;

pub fn gaussians(rng: &mut Rng) -> Result<RecordBatch, ArrowError> {
    table(["x", "y", "z"].into_iter().enumerate().map(|(axis, name)| {
        let mut values: Vec<_> = (0..GAUSSIAN_ROWS).map(|_| normal(rng)).collect();
        for (row, point) in OUTLIERS {
            values[row] = point[axis];
        }
        (name.to_owned(), values)
    }))
}

pub fn swiss_roll(rng: &mut Rng) -> Result<RecordBatch, ArrowError> {
    let points: Vec<_> = (0..ROLL_ROWS)
        .map(|_| {
            let angle = 1.5 * PI * (1.0 + 2.0 * rng.f64());
            [angle * angle.cos(), 21.0 * rng.f64(), angle * angle.sin()]
        })
        .collect();
    table((1..=ROLL_COLUMNS).map(|column| {
        let values = match ROLL_AXES.iter().position(|&hidden| hidden == column) {
            Some(axis) => points.iter().map(|point| point[axis]).collect(),
            None => (0..ROLL_ROWS).map(|_| ROLL_NOISE * normal(rng)).collect(),
        };
        (format!("v{column}"), values)
    }))
}

/// Rounds to four decimals, which keeps answers short enough to read in a terminal.
fn table(columns: impl Iterator<Item = (String, Vec<f64>)>) -> Result<RecordBatch, ArrowError> {
    RecordBatch::try_from_iter(columns.map(|(name, values)| {
        let rounded = Float64Array::from_iter_values(values.into_iter().map(|value| (value * 1e4).round() / 1e4));
        (name, Arc::new(rounded) as ArrayRef)
    }))
}
