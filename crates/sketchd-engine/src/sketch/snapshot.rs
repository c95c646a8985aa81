//! A sketch frozen at one row. Every read works from one of these.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{DataType, SchemaRef};
use roaring::RoaringTreemap;
use serde::{Deserialize, Serialize};
use sketchd_store::Kept;

use super::members::Members;
use super::{Extent, Footprint};
use crate::columns::Plan;
use crate::error::{ErrorKind, Result, hint};
use crate::fit::{FitRecord, Statistics};
use crate::rows::{RowId, RowRange, Run, Source, Tally, Values};

/// An exemplar, and what is known of its members.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ball {
    pub exemplar: RowId,
    pub rows: u64,
    pub weight: f64,
    pub radius: f64,
    /// One extent per column, shared with earlier snapshots until a row joins. A ball of one row has none, since its
    /// exemplar says it all; that is what keeps a very wide table in memory.
    pub envelope: Option<Arc<[Extent]>>,
}

impl Ball {
    /// A ball that its exemplar has yet to join.
    pub(super) fn around(exemplar: RowId) -> Self {
        Self { exemplar, rows: 0, weight: 0.0, radius: 0.0, envelope: None }
    }

    pub fn tally(&self) -> Tally {
        Tally { rows: self.rows, weight: self.weight }
    }
}

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub record: Arc<FitRecord>,
    pub plan: Arc<Plan>,
    /// The sketch covers the `kept` rows before this one, or those of them in `subset`.
    pub end: RowId,
    pub kept: Arc<Kept>,
    pub subset: Option<Arc<RoaringTreemap>>,
    /// Oldest first.
    pub balls: Vec<Ball>,
    /// One row per ball, with every column.
    pub exemplars: RecordBatch,
    pub statistics: Arc<Statistics>,
    /// May run past `end`.
    pub members: Members,
}

impl Snapshot {
    /// A sketch that is to take in rows like those of `source`.
    pub fn empty(source: &Source<'_>, record: Arc<FitRecord>, plan: Arc<Plan>) -> Self {
        Self {
            record,
            plan,
            end: RowId::FIRST,
            kept: Arc::clone(&source.kept),
            subset: None,
            balls: Vec::new(),
            exemplars: RecordBatch::new_empty(Arc::clone(&source.schema)),
            statistics: Arc::default(),
            members: Members::new(source.log),
        }
    }

    pub fn schema(&self) -> SchemaRef {
        self.exemplars.schema()
    }

    /// The range that holds its rows.
    pub fn rows(&self) -> RowRange {
        RowRange::before(self.end)
    }

    pub fn total_rows(&self) -> u64 {
        self.subset.as_ref().map_or_else(|| self.kept.count(self.rows().numbers()), |subset| subset.len())
    }

    /// The rows that its fit was made from.
    pub fn fitted_rows(&self) -> u64 {
        self.kept.count(0..self.record.end.0)
    }

    /// The number of its last row.
    pub fn last_row(&self) -> Option<RowId> {
        let of_kept = || self.kept.hull(self.rows().numbers()).map(|rows| rows.end - 1);
        self.subset.as_ref().map_or_else(of_kept, |subset| subset.max()).map(RowId)
    }

    /// The runs that can hold its rows.
    pub fn runs(&self) -> Vec<Run> {
        self.rows().runs(&self.kept).collect()
    }

    /// Whether any of its rows has been removed by the time that only `kept` are left.
    pub fn has_lost_rows(&self, kept: &Kept) -> bool {
        let rows = self.rows().numbers();
        self.kept.removals() < kept.removals()
            && self.subset.as_ref().map_or_else(
                || kept.count(rows.clone()) < self.kept.count(rows.clone()),
                |subset| !kept.contains_all(subset),
            )
    }

    /// Where a column is. One that came after this snapshot is unknown.
    pub fn position(&self, name: &str) -> Result<usize> {
        let fields = self.exemplars.schema_ref().fields();
        self.plan.layout.schema.position(name).filter(|&at| at < fields.len()).ok_or_else(|| {
            let hint = hint(name, fields.iter().map(|field| field.name().as_str()));
            ErrorKind::UnknownColumn.because(format!("There is no column {name:?}.{hint}")).in_column(name)
        })
    }

    /// About how much memory it takes, counting what it shares with other snapshots.
    pub fn bytes(&self) -> u64 {
        const PER_COLUMN: usize = 512;
        let columns = self.exemplars.num_columns();
        let envelopes = self.balls.iter().filter(|ball| ball.envelope.is_some()).count();
        let balls = self.balls.len() * size_of::<Ball>() + envelopes * columns * size_of::<Extent>();
        (balls + self.exemplar_bytes(0..columns) + columns * PER_COLUMN + self.members.bytes()) as u64
    }

    /// The size of the exemplars' values in some columns.
    pub fn exemplar_bytes(&self, columns: impl Iterator<Item = usize>) -> usize {
        let bytes = |array: &ArrayRef| match array.data_type() {
            DataType::Utf8 => {
                let offsets = array.as_string::<i32>().value_offsets();
                (offsets[array.len()] - offsets[0]) as usize + size_of_val(offsets)
            }
            DataType::Binary | DataType::List(_) | DataType::Struct(_) => {
                array.to_data().get_slice_memory_size().unwrap_or_default()
            }
            _ => array.len() * size_of::<f64>(),
        };
        columns.map(|at| bytes(self.exemplars.column(at))).sum()
    }

    pub fn footprint(&self) -> Footprint {
        let exemplars = self.balls.len() as u64;
        Footprint {
            exemplars,
            columns: self.exemplars.num_columns() as u64,
            row_bytes: self.exemplar_bytes(0..self.exemplars.num_columns()) as u64 / exemplars.max(1),
            point_bytes: (self.record.fit.columns.len() * size_of::<f64>()) as u64,
        }
    }

    /// The extent of `ball` in a column, whose values among the exemplars are `exemplars`.
    pub fn extent(&self, ball: usize, column: usize, exemplars: &Values) -> Extent {
        let Ball { envelope, weight, .. } = &self.balls[ball];
        envelope.as_ref().map_or_else(|| Extent::of_exemplar(exemplars, ball, *weight), |envelope| envelope[column])
    }
}
