//! Generated datasets to try the service on. They are seeded, so every machine gets the same.

mod pumps;
mod rides;
mod shapes;

use std::f64::consts::TAU;
use std::net::SocketAddr;

use anyhow::Result;
use arrow::error::ArrowError;
use arrow::record_batch::RecordBatch;
use fastrand::Rng;
use serde_json::{Value, json};
use sketchd_engine::{Dataset, Engine, ErrorKind, Receipt, Settings};
use sketchd_table::{Body, ReadOptions};

pub use self::pumps::feed;

const SEED: u64 = 1;

type Generator = fn(&mut Rng) -> Result<RecordBatch, ArrowError>;

/// Makes the datasets that are not there yet, and waits until they are sketched.
pub async fn load(engine: &Engine) -> Result<()> {
    let demos: [(_, _, Generator); 4] = [
        (rides::NAME, json!({}), rides::table),
        ("gaussians", json!({}), shapes::gaussians),
        (pumps::NAME, json!({ "retain": { "age": pumps::WINDOW, "column": "time" } }), pumps::first_window),
        // Scaling by range would make each column of noise as wide as the roll.
        ("swiss-roll", json!({ "scale": "none" }), shapes::swiss_roll),
    ];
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

/// A standard normal draw, by the Box-Muller transform.
fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
}

/// Requests to try, ready to paste into a shell.
pub fn suggestions(address: SocketAddr) -> String {
    let datasets = format!("http://{address}/v1/datasets");
    format!(
        r#"
# Every demo dataset is generated. Explore them at http://{address}/

# The oddest cab rides, and why
curl '{datasets}/{rides}/outliers?limit=5&format=csv'

# How one pump differs from the others, in a live feed that keeps its last minutes
curl '{datasets}/{pumps}/compare?format=csv&table=columns' -d '{{"a": {{"where": {{"pump": {{"in": ["P3"]}}}}}}}}'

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
"#,
        rides = rides::NAME,
        pumps = pumps::NAME,
    )
}
