//! Generated datasets to try the service on. They are seeded, so every machine gets the same.

use std::f64::consts::{PI, TAU};
use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Result;
use arrow::array::{ArrayRef, Float64Array};
use arrow::error::ArrowError;
use arrow::record_batch::RecordBatch;
use fastrand::Rng;
use serde_json::{Value, json};
use sketchd_engine::{Dataset, Engine, ErrorKind, Receipt, Settings};
use sketchd_table::{Body, ReadOptions};

const SEED: u64 = 1;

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

type Generator = fn(&mut Rng) -> Result<RecordBatch, ArrowError>;

/// Makes the datasets that are not there yet, and waits until they are sketched.
pub async fn load(engine: &Engine) -> Result<()> {
    // Scaling by range would make each column of noise as wide as the roll.
    let demos: [(_, _, Generator); 2] =
        [("gaussians", json!({}), gaussians), ("swiss-roll", json!({ "scale": "none" }), swiss_roll)];
    for (name, settings, generate) in demos {
        let engine = engine.clone();
        let stored = tokio::task::spawn_blocking(move || store(&engine, name, settings, generate)).await??;
        if let Some((dataset, receipt)) = stored {
            dataset.absorbed(&receipt).await?;
        }
    }
    Ok(())
}

fn store(engine: &Engine, name: &str, settings: Value, generate: Generator) -> Result<Option<(Dataset, Receipt)>> {
    // An empty dataset with these settings is what an interrupted start leaves behind.
    match engine.create(name, Settings::from_json(settings)?) {
        Ok((dataset, _)) if dataset.describe()?.total_rows == 0 => {}
        Err(error) if error.kind != ErrorKind::DatasetExists => return Err(error.into()),
        _ => return Ok(None),
    }
    tracing::info!(dataset = name, "generating a demo dataset");
    let body = Body::from_batches(vec![generate(&mut Rng::with_seed(SEED))?]);
    Ok(Some(engine.post(name, &body, &ReadOptions::default(), None)?))
}

fn gaussians(rng: &mut Rng) -> Result<RecordBatch, ArrowError> {
    table(["x", "y", "z"].into_iter().enumerate().map(|(axis, name)| {
        let mut values: Vec<_> = (0..GAUSSIAN_ROWS).map(|_| normal(rng)).collect();
        for (row, point) in OUTLIERS {
            values[row] = point[axis];
        }
        (name.to_owned(), values)
    }))
}

fn swiss_roll(rng: &mut Rng) -> Result<RecordBatch, ArrowError> {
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

/// A standard normal draw, by the Box-Muller transform.
fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}

/// Requests to try, ready to paste into a shell.
pub fn suggestions(address: SocketAddr) -> String {
    let datasets = format!("http://{address}/v1/datasets");
    format!(
        r#"
# A million Gaussian points as 20 rows. The planted outliers keep rows of their own.
curl '{datasets}/gaussians/sketch?rows=20&format=csv'

# Rows behind exemplar 0 of the full sketch. Add &version=... to drill into a view instead.
curl '{datasets}/gaussians/exemplars/0/members?limit=5'

# The rows in a range
curl '{datasets}/gaussians/brush/rows?format=csv' -d '{{"where": {{"x": {{"min": 6}}}}}}'

# The three columns, of 100, that hide a Swiss roll
curl '{datasets}/swiss-roll/columns?cols=3'

# A table of your own
curl '{datasets}/mine/rows' --data-binary @table.csv

# Every route is described at http://{address}/docs
"#
    )
}
