//! Grows a sketch under one fit. Live rows, refits, recovery, earlier versions and zooms all pass through here.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use arrow::datatypes::{DataType, SchemaRef};
use sketchd_core::{Absorbed, Growth, Leader};
use sketchd_table::arrays::take_rows;

use super::joining::Joining;
use super::{Ball, Extent, Snapshot};
use crate::error::{Result, internal};
use crate::fit::Encoder;
use crate::rows::{RowId, RowIds, Source};
use crate::runtime::TASK_VALUES;

/// How an attempt to take in rows ended.
#[must_use]
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Absorption {
    Complete,
    /// The rows need more exemplars than the budget allows, and the builder is spent.
    OverBudget,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum MemberLists {
    ToWrite,
    Written,
}

pub(crate) struct Builder {
    pub sketch: Snapshot,
    encoder: Encoder,
    leader: Leader,
    member_lists: MemberLists,
}

impl Builder {
    /// Continues `sketch`, up to `budget` exemplars.
    pub fn new(sketch: Snapshot, budget: usize) -> Result<Self> {
        let encoder = Encoder::new(&sketch.record);
        let mut leader = Leader::new(encoder.metric.clone(), sketch.record.fit.radius, budget);
        leader.resume(&encoder.points(&sketch.exemplars)?);
        Ok(Self { sketch, encoder, leader, member_lists: MemberLists::ToWrite })
    }

    /// Continues `sketch` over rows that `later`, which has the same fit, has been through. Its member lists serve.
    pub fn retracing(sketch: Snapshot, later: &Snapshot) -> Result<Self> {
        let sketch = Snapshot { members: later.members.clone(), plan: Arc::clone(&later.plan), ..sketch };
        Ok(Self { member_lists: MemberLists::Written, ..Self::new(sketch, later.balls.len())? })
    }

    pub fn growth(&self) -> Growth {
        self.leader.growth()
    }

    /// Takes in the rows of `source`. The sketch's statistics are left to the caller, who needs them beforehand.
    pub fn absorb(&mut self, source: &Source<'_>) -> Result<Absorption> {
        self.follow(&source.schema)?;
        let assignment = self.sketch.record.fit.assignment.into_core();
        let Self { sketch, encoder, leader, member_lists } = self;
        let mut last: Option<Assigned> = None;
        for block in source.blocks(&source.all_columns()) {
            let (ids, batch) = block?;
            let mut assign = || encoder.points(&batch).map(|points| leader.absorb(&points, assignment));
            let absorbed = match last.take() {
                // Both have stretches that one core must do alone, so they overlap.
                Some(last) => {
                    let (absorbed, entered) = rayon::join(assign, || last.enter(sketch, *member_lists));
                    entered.and(absorbed)?
                }
                None => assign()?,
            };
            let Some(absorbed) = absorbed else { return Ok(Absorption::OverBudget) };
            last = Some(Assigned { ids, batch, absorbed });
        }
        if let Some(last) = last {
            last.enter(sketch, *member_lists)?;
        }
        sketch.end = source.rows.end;
        Ok(Absorption::Complete)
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
        self.sketch.exemplars = sketchd_table::conform(&self.sketch.exemplars, schema)?;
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
    fn enter(&self, sketch: &mut Snapshot, member_lists: MemberLists) -> Result<()> {
        self.add_new_balls(sketch)?;
        let Self { ids, batch, absorbed } = self;
        let Snapshot { balls, exemplars, members, plan, .. } = sketch;
        let block = Joining::new(batch, exemplars, absorbed, plan.weight, plan.slack)?;
        let mut list_members = || match ids {
            _ if member_lists == MemberLists::Written => {}
            RowIds::From(first) => members.extend(*first, absorbed.balls()),
            RowIds::Listed(rows) => {
                rows.iter().zip(absorbed.balls()).for_each(|(&row, ball)| members.push(RowId(row), ball));
            }
        };
        if batch.num_rows() * batch.num_columns() < TASK_VALUES {
            list_members();
            block.join(balls);
        } else {
            rayon::join(list_members, || block.join(balls));
        }
        Ok(())
    }

    fn add_new_balls(&self, sketch: &mut Snapshot) -> Result<()> {
        let founders = &self.absorbed.founders;
        if founders.is_empty() {
            return Ok(());
        }
        let Snapshot { balls, exemplars, .. } = sketch;
        balls.extend(founders.iter().map(|&row| Ball::around(self.ids.get(row as usize))));
        let new = if founders.len() == self.batch.num_rows() {
            self.batch.clone()
        } else {
            let rows: Vec<usize> = founders.iter().map(|&row| row as usize).collect();
            take_rows(&self.batch, &rows).map_err(internal)?
        };
        *exemplars = if exemplars.num_rows() == 0 {
            new
        } else {
            concat_batches(&exemplars.schema(), [&*exemplars, &new]).map_err(internal)?
        };
        Ok(())
    }
}
