//! Grows a sketch under one fit. Live rows, refits, recovery, earlier versions and zooms all pass through here.

use std::sync::Arc;

use arrow::array::{RecordBatch, UInt32Array};
use arrow::compute::{concat_batches, take_record_batch};
use arrow::datatypes::{DataType, SchemaRef};
use sketchd_core::{Absorbed, Growth, Leader};

use crate::envelope::Extent;
use crate::error::internal;
use crate::figures::TASK_CELLS;
use crate::fit::Encoder;
use crate::joining::Joining;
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
        let Self { sketch, encoder, leader, records_members } = self;
        let mut last: Option<Assigned> = None;
        for block in source.blocks(&source.all_columns()) {
            let (ids, batch) = block?;
            let mut assign = || encoder.points(&batch).map(|points| leader.absorb(&points, assignment));
            // Both have stretches that one core must do alone, so they overlap.
            let (absorbed, entered) = match last.take() {
                Some(last) => rayon::join(assign, || last.enter(sketch, *records_members)),
                None => (assign(), Ok(())),
            };
            let Some(absorbed) = entered.and(absorbed)? else { return Ok(false) };
            last = Some(Assigned { ids, batch, absorbed });
        }
        last.map_or(Ok(()), |last| last.enter(sketch, *records_members))?;
        sketch.rows = source.rows.end;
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
}

/// A block of rows, and the ball of each.
struct Assigned {
    ids: RowIds,
    batch: RecordBatch,
    absorbed: Absorbed,
}

impl Assigned {
    fn enter(&self, sketch: &mut Snapshot, records_members: bool) -> Result<()> {
        self.found_balls(sketch)?;
        let (Self { ids, batch, absorbed }, Snapshot { balls, exemplars, members, plan, .. }) = (self, sketch);
        let block = Joining::new(batch, exemplars, absorbed, plan.weight, plan.slack)?;
        let mut record = || match ids {
            _ if !records_members => {}
            RowIds::From(first) => members.extend_from(*first, absorbed.balls()),
            RowIds::Listed(rows) => members.extend(rows.iter().copied().zip(absorbed.balls())),
        };
        if batch.num_rows() * batch.num_columns() < TASK_CELLS {
            record();
            block.join(balls);
        } else {
            rayon::join(record, || block.join(balls));
        }
        Ok(())
    }

    fn found_balls(&self, sketch: &mut Snapshot) -> Result<()> {
        let (ids, batch, founders) = (&self.ids, &self.batch, &self.absorbed.founders);
        if founders.is_empty() {
            return Ok(());
        }
        let Snapshot { balls, exemplars, .. } = sketch;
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
