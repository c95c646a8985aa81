//! Grows a sketch under one fit. Live rows, refits, recovery, earlier versions and zooms all pass through here.

use std::sync::Arc;

use arrow::array::{RecordBatch, UInt32Array};
use arrow::compute::{concat_batches, take_record_batch};
use arrow::datatypes::{DataType, SchemaRef};
use rayon::prelude::*;
use sketchd_core::{Absorbed, Growth, Leader};

use crate::cells::{Cells, numbers};
use crate::envelope::Extent;
use crate::error::internal;
use crate::figures::TASK_CELLS;
use crate::fit::Encoder;
use crate::members::ByBall;
use crate::snapshot::{Ball, Snapshot};
use crate::source::{RowIds, Source};
use crate::{Assignment, Result, table};

pub(crate) struct Builder {
    pub sketch: Snapshot,
    encoder: Encoder,
    leader: Leader,
    /// False where the member lists exist already.
    pub records_members: bool,
}

impl Builder {
    /// Continues `sketch`, up to `budget` exemplars.
    pub fn new(sketch: Snapshot, budget: usize) -> Result<Self> {
        let encoder = sketch.record.encoder();
        let mut leader = Leader::new(encoder.metric.clone(), sketch.record.fit.radius, budget);
        leader.resume(&encoder.points(&sketch.exemplars)?);
        Ok(Self { sketch, encoder, leader, records_members: true })
    }

    pub fn growth(&self) -> Growth {
        self.leader.growth()
    }

    /// Takes in the rows of `source`. False means that they passed the budget, and this builder is spent.
    pub fn absorb(&mut self, source: &Source<'_>) -> Result<bool> {
        self.follow(&source.schema)?;
        let assignment = match self.sketch.record.fit.assignment {
            Assignment::Nearest => sketchd_core::Assignment::Nearest,
            Assignment::First => sketchd_core::Assignment::First,
        };
        for block in source.blocks(&source.all_columns()) {
            let (ids, batch) = block?;
            let Some(absorbed) = self.leader.absorb(&self.encoder.points(&batch)?, assignment) else {
                return Ok(false);
            };
            self.found_balls(&ids, &batch, &absorbed.founders)?;
            let Snapshot { balls, exemplars, members, plan, .. } = &mut self.sketch;
            let block = Joining::new(&batch, exemplars, &absorbed, plan.weight, plan.slack)?;
            let mut record = || {
                if self.records_members {
                    members.extend(absorbed.balls().enumerate().map(|(row, ball)| (ids.get(row), ball)));
                }
            };
            if batch.num_rows() * batch.num_columns() < TASK_CELLS {
                record();
                balls.iter_mut().enumerate().for_each(|(at, ball)| block.update(at, ball));
            } else {
                rayon::join(record, || balls.par_iter_mut().enumerate().for_each(|(at, ball)| block.update(at, ball)));
            }
        }
        self.sketch.rows = source.rows.end;
        Ok(true)
    }

    /// Brings the exemplars and envelopes to a schema with more or wider columns.
    fn follow(&mut self, schema: &SchemaRef) -> Result<()> {
        let before = self.sketch.schema();
        if Arc::ptr_eq(&before, schema) || before == *schema {
            return Ok(());
        }
        let types = before.fields().iter().zip(schema.fields()).map(|(old, new)| (old.data_type(), new.data_type()));
        let widened: Vec<bool> = types.map(|types| types == (&DataType::Int64, &DataType::Float64)).collect();
        for envelope in self.sketch.balls.iter_mut().filter_map(|ball| ball.envelope.as_mut()) {
            let mut extents = envelope.to_vec();
            extents.iter_mut().zip(&widened).filter(|(_, widened)| **widened).for_each(|(extent, _)| extent.widen());
            extents.resize(schema.fields().len(), Extent::ALL_MISSING);
            *envelope = extents.into();
        }
        self.sketch.exemplars = table::conform(&self.sketch.exemplars, schema)?;
        Ok(())
    }

    fn found_balls(&mut self, ids: &RowIds, batch: &RecordBatch, founders: &[u32]) -> Result<()> {
        if founders.is_empty() {
            return Ok(());
        }
        let Snapshot { balls, exemplars, .. } = &mut self.sketch;
        let empty =
            |&row: &u32| Ball { exemplar: ids.get(row as usize), rows: 0, weight: 0.0, radius: 0.0, envelope: None };
        balls.extend(founders.iter().map(empty));
        let new = if founders.len() == batch.num_rows() {
            batch.clone()
        } else {
            take_record_batch(batch, &UInt32Array::from(founders.to_vec())).map_err(internal)?
        };
        *exemplars = if exemplars.num_rows() == 0 {
            new
        } else {
            concat_batches(&exemplars.schema(), [&*exemplars, &new]).map_err(internal)?
        };
        Ok(())
    }
}

/// A block of rows on its way into the balls.
struct Joining<'a> {
    absorbed: &'a Absorbed,
    by_ball: ByBall,
    /// Per column, the block's cells and the exemplars'.
    columns: Vec<(Cells, Cells)>,
    weights: Option<arrow::buffer::ScalarBuffer<f64>>,
    slack: Option<arrow::buffer::ScalarBuffer<f64>>,
}

impl<'a> Joining<'a> {
    fn new(
        batch: &RecordBatch,
        exemplars: &RecordBatch,
        absorbed: &'a Absorbed,
        weight: Option<usize>,
        slack: Option<usize>,
    ) -> Result<Self> {
        let column = |at: Option<usize>| at.map(|at| numbers(batch.column(at))).transpose();
        let pairs = batch.columns().iter().zip(exemplars.columns());
        let columns = pairs.map(|(own, theirs)| Ok((Cells::new(own)?, Cells::new(theirs)?))).collect::<Result<_>>()?;
        Ok(Self {
            absorbed,
            by_ball: ByBall::new(absorbed.balls()),
            columns,
            weights: column(weight)?,
            slack: column(slack)?,
        })
    }

    fn update(&self, at: usize, ball: &mut Ball) {
        match (self.by_ball.of(at), &self.weights) {
            ([], _) => {}
            (rows, None) => self.join(at, ball, rows, |_| 1.0),
            (rows, Some(weights)) => self.join(at, ball, rows, |row| weights[row]),
        }
    }

    fn join(&self, at: usize, ball: &mut Ball, rows: &[u32], weight: impl Fn(usize) -> f64) {
        if ball.rows + rows.len() as u64 > 1 {
            let so_far = |(_, exemplars): &(Cells, Cells)| match ball.rows {
                0 => Extent::EMPTY,
                _ => Extent::of_exemplar(exemplars, at, ball.weight),
            };
            let envelope = ball.envelope.get_or_insert_with(|| self.columns.iter().map(so_far).collect());
            for (extent, (cells, exemplars)) in Arc::make_mut(envelope).iter_mut().zip(&self.columns) {
                *extent = extent.with(cells, rows, &weight, exemplars, at);
            }
        }
        ball.rows += rows.len() as u64;
        for row in rows.iter().map(|&row| row as usize) {
            ball.weight += weight(row);
            ball.radius = ball
                .radius
                .max(reach(self.absorbed.distance(row), self.slack.as_ref().map_or(0.0, |slack| slack[row])));
        }
    }
}

/// A bound on the distance to anything within `beyond` of a point `distance` away.
pub(crate) fn reach(distance: f64, beyond: f64) -> f64 {
    // Rounded distances can break the triangle inequality by a few steps of f64.
    if distance > 0.0 && beyond > 0.0 { (distance + beyond) * (1.0 + 1e-14) } else { distance + beyond }
}
