//! `sketchd reduce`: a partition's exemplars, in bounded memory and with no disk.
//!
//! The schema also has the `budget`, and its `fill` as two shares. A column after the measures holds each row's weight.
//! The answer has the exemplars' measures, their `_count`, and the `_spacing` that no two of them are within.

use std::io::{self, BufWriter};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use arrow::array::{ArrayRef, Float64Array, RecordBatch};
use arrow::ipc::writer::StreamWriter;
use sketchd_core::{Goal, Metric, reduce};

use super::{doubles, open_input, setting};

/// Rows are gathered until they have this many values, and are at least twice the budget.
const HELD_VALUES: usize = 4 << 20;

/// The exemplars so far, and then the rows since.
struct Held {
    metric: Metric,
    goal: Goal,
    measures: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl Held {
    fn add(&mut self, batch: &RecordBatch) {
        let mut columns = batch.columns().iter().map(doubles);
        self.measures.iter_mut().zip(&mut columns).for_each(|(held, values)| held.extend_from_slice(&values));
        match columns.next() {
            Some(weights) => self.weights.extend_from_slice(&weights),
            None => self.weights.resize(self.weights.len() + batch.num_rows(), 1.0),
        }
    }

    fn is_full(&self) -> bool {
        self.weights.len() >= (HELD_VALUES / self.measures.len()).max(2 * self.goal.budget)
    }

    fn reduce(&mut self) -> Result<()> {
        let columns: Vec<&[f64]> = self.measures.iter().map(Vec::as_slice).collect();
        let points = self.metric.points(&columns, self.weights.len());
        let reduced = reduce(&points, &self.weights, &self.metric, self.goal).context("no radius meets the budget")?;
        // Exemplars ascend, so none is overwritten before it has moved.
        for (at, &(row, weight)) in reduced.exemplars.iter().enumerate() {
            self.measures.iter_mut().for_each(|column| column[at] = column[row]);
            self.weights[at] = weight;
        }
        self.measures.iter_mut().chain([&mut self.weights]).for_each(|column| column.truncate(reduced.exemplars.len()));
        self.goal.least_radius = reduced.radius;
        Ok(())
    }
}

pub fn run() -> Result<()> {
    let (batches, metric) = open_input()?;
    let schema = batches.schema();
    let goal = Goal { least_radius: 0.0, budget: setting(&schema, "budget")?, fill: setting(&schema, "fill")? };
    ensure!(goal.budget > 0 && metric.dims() > 0, "there must be a budget and a measure");
    let mut held = Held { measures: vec![Vec::new(); metric.dims()], weights: Vec::new(), metric, goal };
    for batch in batches {
        if held.is_full() {
            held.reduce()?;
        }
        held.add(&batch?);
    }
    held.reduce()?;

    let names = schema.fields()[..held.measures.len()].iter().map(|field| field.name().as_str());
    let spacing = vec![held.goal.least_radius; held.weights.len()];
    let columns = held.measures.into_iter().chain([held.weights, spacing]);
    let columns = columns.map(|values| Arc::new(Float64Array::from(values)) as ArrayRef);
    let exemplars = RecordBatch::try_from_iter(names.chain(["_count", "_spacing"]).zip(columns))?;
    let mut answer = StreamWriter::try_new(BufWriter::new(io::stdout().lock()), &exemplars.schema())?;
    answer.write(&exemplars)?;
    Ok(answer.finish()?)
}
