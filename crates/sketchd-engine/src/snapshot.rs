//! A sketch frozen at one row. Every read works from one of these.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;
use roaring::RoaringTreemap;
use serde::{Deserialize, Serialize};
use sketchd_store::Log;

use crate::cells::Cells;
use crate::envelope::Extent;
use crate::figures::Figures;
use crate::fit::FitRecord;
use crate::layout::Plan;
use crate::members::Members;

/// An exemplar and the figures of its members.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ball {
    pub exemplar: u64,
    pub rows: u64,
    pub weight: f64,
    pub radius: f64,
    /// One extent per column, shared with earlier snapshots until a row joins. A ball of one row has none, since its
    /// exemplar says it all; that is what keeps a very wide table in memory.
    pub envelope: Option<Arc<[Extent]>>,
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub record: Arc<FitRecord>,
    pub plan: Arc<Plan>,
    /// The sketch covers the rows before this one, or those of them in `subset`.
    pub rows: u64,
    pub subset: Option<Arc<RoaringTreemap>>,
    /// Oldest first.
    pub balls: Vec<Ball>,
    /// One row per ball, with every column.
    pub exemplars: RecordBatch,
    pub figures: Arc<Figures>,
    /// May run past `rows`.
    pub members: Members,
}

impl Snapshot {
    pub fn empty(log: &Log, record: Arc<FitRecord>, plan: Arc<Plan>, schema: SchemaRef) -> Self {
        let (exemplars, members) = (RecordBatch::new_empty(schema), Members::new(log));
        Self { record, plan, rows: 0, subset: None, balls: Vec::new(), exemplars, figures: Arc::default(), members }
    }

    pub fn schema(&self) -> SchemaRef {
        self.exemplars.schema()
    }

    pub fn total_rows(&self) -> u64 {
        self.subset.as_ref().map_or(self.rows, |subset| subset.len())
    }

    /// About how much memory it takes, counting what it shares with other snapshots.
    pub fn bytes(&self) -> u64 {
        const PER_COLUMN: usize = 512;
        let columns = self.exemplars.num_columns();
        let envelopes = self.balls.iter().filter(|ball| ball.envelope.is_some()).count();
        let balls = self.balls.len() * size_of::<Ball>() + envelopes * columns * size_of::<Extent>();
        let values = |array: &ArrayRef| array.to_data().get_slice_memory_size().unwrap_or_default();
        let exemplars: usize = self.exemplars.columns().iter().map(values).sum();
        (balls + exemplars + columns * PER_COLUMN + self.members.bytes()) as u64
    }

    /// The extent of `ball` in a column, whose cells among the exemplars are `exemplars`.
    pub fn extent(&self, ball: usize, column: usize, exemplars: &Cells) -> Extent {
        let Ball { envelope, weight, .. } = &self.balls[ball];
        envelope.as_ref().map_or_else(|| Extent::of_exemplar(exemplars, ball, *weight), |envelope| envelope[column])
    }
}
