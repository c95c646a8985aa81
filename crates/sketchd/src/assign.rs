//! `sketchd assign`: the last pass of the Spark job, which is its only caller. It may change with the job.
//!
//! Standard input is an Arrow stream of doubles. The schema's `scales` holds each column's `min`, `unit` and `fill` as
//! JSON. The first batch is the exemplars. Each later one is answered at once with a batch on standard output: every
//! row's nearest exemplar, by position, and the distance to it.

use std::io::{self, BufWriter};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int32Array, RecordBatch};
use arrow::datatypes::{DataType, Field, Float64Type, Schema};
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use serde::Deserialize;
use sketchd_core::{Metric, Nearest, Points, Term};

#[derive(Deserialize)]
struct Scale {
    min: f64,
    unit: f64,
    fill: f64,
}

fn metric(schema: &Schema) -> Result<Metric> {
    let scales = schema.metadata().get("scales").context("the schema has no scales")?;
    let scales: Vec<Scale> = serde_json::from_str(scales).context("the scales cannot be read")?;
    ensure!(scales.len() == schema.fields().len(), "{} scales for {} columns", scales.len(), schema.fields().len());
    ensure!(scales.iter().all(|scale| scale.unit > 0.0), "a unit is not above 0");
    ensure!(schema.fields().iter().all(|field| *field.data_type() == DataType::Float64), "a column is not of doubles");
    let term = |Scale { min, unit, fill }| Term::Measure { offset: min, unit, fill, flag: false };
    Ok(Metric::new(scales.into_iter().map(term).collect()))
}

fn points(metric: &Metric, batch: &RecordBatch) -> Points {
    let values = |array: &ArrayRef| match array.as_primitive::<Float64Type>() {
        array if array.null_count() == 0 => array.values().clone(),
        array => array.iter().map(|value| value.unwrap_or(f64::NAN)).collect(),
    };
    let columns: Vec<_> = batch.columns().iter().map(values).collect();
    metric.points(&columns.iter().map(|column| &column[..]).collect::<Vec<_>>(), batch.num_rows())
}

pub fn run() -> Result<()> {
    let mut batches = StreamReader::try_new(io::stdin().lock(), None).context("the input is no Arrow stream")?;
    let metric = metric(&batches.schema())?;
    let exemplars = batches.next().transpose()?.map(|batch| points(&metric, &batch));
    let nearest = exemplars.and_then(|exemplars| Nearest::new(&metric, &exemplars));
    let nearest = nearest.context("there are no exemplars")?;

    let fields = [("exemplar", DataType::Int32), ("distance", DataType::Float64)];
    let schema = Arc::new(Schema::new(fields.map(|(name, kind)| Field::new(name, kind, false)).to_vec()));
    let mut answers = StreamWriter::try_new(BufWriter::new(io::stdout().lock()), &schema)?;
    answers.flush()?;
    for batch in batches {
        let points = points(&metric, &batch?);
        let (keys, distances): (Vec<_>, Vec<_>) =
            nearest.find(points).into_iter().map(|(at, gap)| (at as i32, gap)).unzip();
        let columns: Vec<ArrayRef> = vec![Arc::new(Int32Array::from(keys)), Arc::new(Float64Array::from(distances))];
        answers.write(&RecordBatch::try_new(Arc::clone(&schema), columns)?)?;
        answers.flush()?;
    }
    // The caller has all that it wants, and may have stopped reading.
    answers.finish().ok();
    Ok(())
}
