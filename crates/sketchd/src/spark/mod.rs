//! The passes of the Spark job, which is their only caller. They may change with the job.
//!
//! Standard input is an Arrow stream of doubles, and so is standard output. The input schema's `scales` holds the `min`,
//! `unit` and `fill` of each measure as JSON. The measures are the first columns.

pub mod assign;
pub mod reduce;

use std::io::{self, StdinLock};

use anyhow::{Context, Result, ensure};
use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{DataType, Float64Type, Schema};
use arrow::ipc::reader::StreamReader;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sketchd_core::{Metric, Points, Term};

#[derive(Deserialize)]
struct Scale {
    min: f64,
    unit: f64,
    fill: f64,
}

fn open_input() -> Result<(StreamReader<StdinLock<'static>>, Metric)> {
    let batches = StreamReader::try_new(io::stdin().lock(), None).context("the input is no Arrow stream")?;
    let schema = batches.schema();
    let scales: Vec<Scale> = setting(&schema, "scales")?;
    ensure!(scales.len() <= schema.fields().len(), "{} scales for {} columns", scales.len(), schema.fields().len());
    ensure!(scales.iter().all(|scale| scale.unit > 0.0), "a unit is not above 0");
    ensure!(schema.fields().iter().all(|field| *field.data_type() == DataType::Float64), "a column is not of doubles");
    let term = |Scale { min, unit, fill }| Term::Measure { offset: min, unit, fill, flag: false };
    Ok((batches, Metric::new(scales.into_iter().map(term).collect())))
}

fn setting<T: DeserializeOwned>(schema: &Schema, name: &str) -> Result<T> {
    let text = schema.metadata().get(name).with_context(|| format!("the schema has no {name}"))?;
    serde_json::from_str(text).with_context(|| format!("the schema's {name} cannot be read"))
}

/// With NaN in the gaps.
fn doubles(array: &ArrayRef) -> ScalarBuffer<f64> {
    match array.as_primitive::<Float64Type>() {
        array if array.null_count() == 0 => array.values().clone(),
        array => array.iter().map(|value| value.unwrap_or(f64::NAN)).collect(),
    }
}

fn points(metric: &Metric, batch: &RecordBatch) -> Points {
    let columns: Vec<_> = batch.columns()[..metric.terms().len()].iter().map(doubles).collect();
    metric.points(&columns.iter().map(|column| &column[..]).collect::<Vec<_>>(), batch.num_rows())
}
