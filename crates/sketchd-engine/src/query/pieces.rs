//! The table of a picture, made some rows at a time. With envelopes, the whole is four times the size of the sketch.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use sketchd_table::arrays::take_rows;

use super::Sketch;
use super::output::{beside_stored, extent_columns, id_column, number_column};
use crate::columns::is_numeric;
use crate::error::{Result, internal};
use crate::rows::Values;
use crate::sketch::Extent;

/// A piece has about this many values, but no fewer rows than this, since each has a cost for every column.
const PIECE_VALUES: usize = 128 << 10;
const LEAST_PIECE_ROWS: usize = 64;

/// The rows of a picture, in batches.
pub struct Pieces {
    sketch: Sketch,
    /// `_row`, `_count`, `_radius` and perhaps `_score`, whole.
    own: Vec<(&'static str, ArrayRef)>,
    columns: Vec<usize>,
    /// The columns whose envelopes are wanted.
    enveloped: Vec<usize>,
    /// The first exemplar shown that has not been returned.
    next: usize,
}

impl Pieces {
    pub(super) fn new(sketch: Sketch, columns: Vec<usize>, envelopes: bool, scores: bool) -> Result<Self> {
        let mut own = vec![
            ("_row", id_column(sketch.ids())),
            ("_count", sketch.count_column(sketch.tallies().into_iter())),
            ("_radius", number_column(sketch.radii().into_iter().map(Some))),
        ];
        if scores {
            own.push(("_score", number_column(sketch.shown_scores(&sketch.scorer()?).into_iter().map(Some))));
        }
        let has_envelope = |&at: &usize| envelopes && is_numeric(sketch.snapshot.exemplars.column(at).data_type());
        let enveloped = columns.iter().copied().filter(has_envelope).collect();
        let pieces = Self { sketch, own, columns, enveloped, next: 0 };
        pieces.sketch.room.need_briefly(pieces.held_bytes())?;
        Ok(pieces)
    }

    fn width(&self) -> usize {
        self.own.len() + self.columns.len() + 3 * self.enveloped.len()
    }

    fn piece_rows(&self) -> usize {
        (PIECE_VALUES / self.width()).max(LEAST_PIECE_ROWS)
    }

    /// About how large a row of the table is.
    pub fn row_bytes(&self) -> u64 {
        self.sketch.row_bytes(&self.columns) + 8 * (self.width() - self.columns.len()) as u64
    }

    /// About how much memory it takes at any time, with the piece that is in use.
    pub fn held_bytes(&self) -> u64 {
        let rows = self.sketch.exemplars();
        self.piece_rows().min(rows) as u64 * self.row_bytes() + (8 * self.own.len() * rows + 1024 * self.width()) as u64
    }

    pub(super) fn whole(&self) -> Result<RecordBatch> {
        self.table(0..self.sketch.exemplars())
    }

    /// Some of the exemplars shown.
    pub(super) fn table(&self, shown: Range<usize>) -> Result<RecordBatch> {
        let snapshot = &self.sketch.snapshot;
        let stored = snapshot.exemplars.project(&self.columns).map_err(internal)?;
        let stored = match &self.sketch.view {
            None => stored.slice(shown.start, shown.len()),
            Some(_) => {
                let balls: Vec<usize> = shown.clone().map(|shown| self.sketch.head_ball(shown)).collect();
                take_rows(&stored, &balls).map_err(internal)?
            }
        };
        let mut envelopes = Vec::new();
        let balls = (0..snapshot.balls.len()).filter(|&ball| shown.contains(&self.sketch.shown_for(ball)));
        let balls: Vec<usize> = if self.enveloped.is_empty() { Vec::new() } else { balls.collect() };
        for &column in &self.enveloped {
            envelopes.extend(self.envelope(column, &balls, shown.clone())?);
        }
        let own = self.own.iter().map(|(name, array)| (*name, array.slice(shown.start, shown.len())));
        let values =
            self.columns.iter().zip(stored.columns()).map(|(&at, it)| (snapshot.plan.name(at), Arc::clone(it)));
        let envelopes = envelopes.iter().map(|(name, array)| (name.as_str(), Arc::clone(array)));
        beside_stored(own.collect(), values.chain(envelopes).collect())
    }

    /// The minimum, maximum and mean in one column of each of some exemplars shown, which stand for `balls`.
    fn envelope(&self, column: usize, balls: &[usize], shown: Range<usize>) -> Result<[(String, ArrayRef); 3]> {
        let snapshot = &self.sketch.snapshot;
        let exemplars = Values::new(snapshot.exemplars.column(column))?;
        let mut extents = vec![Extent::EMPTY; shown.len()];
        for &ball in balls {
            let extent = &mut extents[self.sketch.shown_for(ball) - shown.start];
            *extent = extent.union(snapshot.extent(ball, column, &exemplars));
        }
        extent_columns(&extents, snapshot, column)
    }
}

impl Iterator for Pieces {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let shown = self.next..self.sketch.exemplars().min(self.next + self.piece_rows());
        self.next = shown.end;
        (!shown.is_empty()).then(|| self.table(shown))
    }
}
