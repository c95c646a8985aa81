//! `sketchd assign`: every row's nearest exemplar, by position, and the distance to it.
//!
//! The first batch is the exemplars. Each later one is answered at once with a batch on standard output.

use std::io::{self, BufWriter};
use std::sync::Arc;

use anyhow::{Context, Result};
use arrow::array::{ArrayRef, Float64Array, Int32Array, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema};
use arrow::ipc::writer::StreamWriter;
use sketchd_core::Nearest;

use super::{open_input, points};

pub fn run() -> Result<()> {
    let (mut batches, metric) = open_input()?;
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
