//! Reads. Each works from one frozen snapshot, and none waits for ingest.
//!
//! [`Sketch`] is the handle that they all go through. This file says what it shows, and each of the others adds one
//! kind of read, with its query and its answer.

mod bins;
mod brush;
mod columns;
mod compare;
mod cuts;
mod displays;
mod distances;
mod listing;
mod odd;
mod output;
mod picture;
mod pieces;
mod sample;
mod summary;
mod zoom;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow::array::{ArrayRef, RecordBatch};
use serde::Serialize;
use sketchd_store::Log;
use sketchd_table::arrays::take_rows;

pub use bins::{Axis, AxisBins, Bins, Grouping, Spacing};
pub use brush::{Brush, Brushed};
pub use columns::{ColumnQuery, Method, Over, SelectedColumn, Selection};
pub use compare::{ColumnDifference, CompareQuery, Comparison, Difference, LabelShares};
pub use displays::{Component, Ordering, Projection};
pub use listing::{Listing, Page};
pub use odd::{Outliers, ScoreQuery, Scored};
use output::{id_column, number_column};
pub use picture::{Order, Picture, SketchQuery};
pub use pieces::Pieces;
pub use sample::{Sample, SampleQuery};
pub use summary::{Summary, SummaryQuery};

use crate::columns::distinct;
use crate::context::Options;
use crate::error::{ErrorKind, Result, internal};
use crate::fit::Fit;
use crate::memory::Room;
use crate::rows::{RowId, Source, Tally};
use crate::sketch::{Ball, Footprint, Snapshot, View, ViewSpec};
use crate::versions::{Versions, expired};

/// A number of rows or, where rows have weights, their summed weight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Count {
    /// The number of rows.
    Rows(u64),
    /// Their summed weight.
    Weight(f64),
}

impl Count {
    /// The number of rows, or their weight.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Rows(rows) => rows as f64,
            Self::Weight(weight) => weight,
        }
    }
}

/// One version of a dataset's sketch, perhaps a view or a zoom. It does not change while rows arrive.
///
/// It can read its rows for as long as it lives, even those that are dropped or deleted meanwhile. Their room on the disk
/// is free only once it has been dropped, so hold one no longer than it is needed.
#[derive(Clone)]
pub struct Sketch {
    versions: Arc<Versions>,
    /// Pinned, so that it has the snapshot's rows.
    log: Log,
    snapshot: Arc<Snapshot>,
    view: Option<Arc<View>>,
    version: Arc<str>,
    cancelled: Arc<AtomicBool>,
    room: Arc<Room>,
}

impl Sketch {
    /// `log` must have been pinned before the snapshot was looked up.
    pub(crate) fn new(versions: Arc<Versions>, log: Log, snapshot: Arc<Snapshot>) -> Self {
        log.narrow(Arc::clone(&snapshot.kept), snapshot.end.0);
        let version = versions.name(&snapshot, None).to_string().into();
        Self { versions, log, snapshot, view: None, version, cancelled: Arc::default(), room: Arc::default() }
    }

    /// A snapshot of the same rows or some of them, for the same reader.
    fn at(&self, snapshot: Arc<Snapshot>) -> Self {
        Self::new(Arc::clone(&self.versions), self.log.clone(), snapshot)
            .cancelled_by(Arc::clone(&self.cancelled))
            .in_room(Arc::clone(&self.room))
    }

    /// The same snapshot, without a view.
    fn whole(&self) -> Self {
        self.at(Arc::clone(&self.snapshot))
    }

    pub(crate) fn with_view(&self, mut spec: ViewSpec) -> Result<Self> {
        let balls = self.snapshot.balls.len();
        let fitted_columns = self.fit().columns.len();
        if spec.rows == 0 {
            return Err(ErrorKind::InvalidQuery.because("rows must be at least 1."));
        }
        if spec.columns.last().is_some_and(|&last| last >= fitted_columns) {
            return Err(expired("its view names columns that the fit does not have"));
        }
        if spec.columns.len() == fitted_columns {
            spec.columns.clear();
        }
        if balls == 0 || (spec.rows >= balls && spec.columns.is_empty()) {
            return Ok(self.whole());
        }
        spec.rows = spec.rows.min(balls);
        let version = self.versions.name(&self.snapshot, Some(spec.clone())).to_string().into();
        Ok(Self { view: Some(self.versions.view(&self.snapshot, spec, &self.room)?), version, ..self.clone() })
    }

    /// An opaque name, by which [`Engine::sketch`](crate::Engine::sketch) finds this sketch again.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// The number of rows that it stands for.
    pub fn total_rows(&self) -> u64 {
        self.snapshot.total_rows()
    }

    /// The summed weight of the rows, if they have weights.
    pub fn total_weight(&self) -> Option<f64> {
        let is_weighted = self.snapshot.plan.settings.weight.is_some();
        is_weighted.then(|| self.snapshot.balls.iter().map(Ball::tally).sum::<Tally>().weight)
    }

    /// The number of exemplars.
    pub fn exemplars(&self) -> usize {
        self.view.as_ref().map_or(self.snapshot.balls.len(), |view| view.kept.len())
    }

    /// The exemplars' row numbers, ascending.
    pub fn ids(&self) -> Vec<u64> {
        (0..self.exemplars()).map(|shown| self.id(shown).0).collect()
    }

    /// No row is farther than this from its exemplar.
    pub fn max_radius(&self) -> f64 {
        self.radii().into_iter().fold(0.0, f64::max)
    }

    /// The radius and metric that it was made under.
    pub fn fit(&self) -> &Fit {
        &self.snapshot.record.fit
    }

    /// What a reader should know about the fit.
    pub fn warnings(&self) -> &[String] {
        &self.snapshot.record.warnings
    }

    /// This sketch, with queries that give up once `flag` is set.
    pub fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancelled: flag, ..self }
    }

    /// This sketch, with queries that claim their memory in `room`.
    pub(crate) fn in_room(self, room: Arc<Room>) -> Self {
        Self { room, ..self }
    }

    /// The sizes of the exemplars shown.
    fn footprint(&self) -> Footprint {
        Footprint { exemplars: self.exemplars() as u64, ..self.snapshot.footprint() }
    }

    /// About how large a stored row is in some columns.
    fn row_bytes(&self, columns: &[usize]) -> u64 {
        (self.snapshot.exemplar_bytes(columns.iter().copied()) / self.snapshot.balls.len().max(1)) as u64
    }

    // A view shows some of the snapshot's balls, each standing for several. Without a view all are shown.

    fn head_ball(&self, shown: usize) -> usize {
        self.view.as_ref().map_or(shown, |view| view.kept[shown] as usize)
    }

    fn id(&self, shown: usize) -> RowId {
        self.snapshot.balls[self.head_ball(shown)].exemplar
    }

    fn shown_for(&self, ball: usize) -> usize {
        self.view.as_ref().map_or(ball, |view| view.parent[ball] as usize)
    }

    fn refuse_if_gone(&self, row: u64) -> Result<()> {
        if self.snapshot.kept.contains(row) {
            return Ok(());
        }
        Err(ErrorKind::RowGone.because(format!("Row {row} has been dropped or deleted. Its number is not used again.")))
    }

    fn shown_with_id(&self, exemplar: u64) -> Result<usize> {
        self.refuse_if_gone(exemplar)?;
        let exemplar = RowId(exemplar);
        let ball = self.snapshot.balls.binary_search_by_key(&exemplar, |ball| ball.exemplar).ok();
        ball.map(|ball| self.shown_for(ball)).filter(|&shown| self.id(shown) == exemplar).ok_or_else(|| {
            ErrorKind::ExemplarNotFound.because(format!(
                "Row {exemplar} is not an exemplar in version {}. Take `_row` and `version` from one and the same sketch.",
                self.version
            ))
        })
    }

    fn radii(&self) -> Vec<f64> {
        let own = || self.snapshot.balls.iter().map(|ball| ball.radius).collect();
        self.view.as_ref().map_or_else(own, |view| view.radii.clone())
    }

    /// Sums one tally per ball into one per ball shown.
    fn gather(&self, per_ball: impl Iterator<Item = Tally>) -> Vec<Tally> {
        let mut sums = vec![Tally::default(); self.exemplars()];
        per_ball.enumerate().for_each(|(ball, tally)| sums[self.shown_for(ball)] += tally);
        sums
    }

    fn tallies(&self) -> Vec<Tally> {
        self.gather(self.snapshot.balls.iter().map(Ball::tally))
    }

    fn weights(&self) -> Vec<f64> {
        self.tallies().iter().map(|tally| tally.weight).collect()
    }

    fn count(&self, tally: Tally) -> Count {
        if self.snapshot.plan.weight.is_some() { Count::Weight(tally.weight) } else { Count::Rows(tally.rows) }
    }

    fn count_column(&self, tallies: impl Iterator<Item = Tally>) -> ArrayRef {
        match self.snapshot.plan.weight {
            Some(_) => number_column(tallies.map(|tally| Some(tally.weight))),
            None => id_column(tallies.map(|tally| tally.rows)),
        }
    }

    /// The rows of the exemplars shown, with every column.
    fn shown_rows(&self) -> Result<RecordBatch> {
        match &self.view {
            Some(view) if view.kept.len() < self.snapshot.balls.len() => {
                self.room.need(self.footprint().row_bytes * view.kept.len() as u64)?;
                let kept: Vec<usize> = view.kept.iter().map(|&ball| ball as usize).collect();
                take_rows(&self.snapshot.exemplars, &kept).map_err(internal)
            }
            _ => Ok(self.snapshot.exemplars.clone()),
        }
    }

    fn options(&self) -> &Options {
        &self.versions.context.options
    }

    /// The stored rows of this version.
    fn source(&self) -> Source<'_> {
        Source::new(
            &self.log,
            self.snapshot.schema(),
            self.snapshot.rows(),
            Arc::clone(&self.snapshot.kept),
            &self.cancelled,
        )
        .only(self.snapshot.subset.as_deref())
    }

    /// The positions of the columns named, each once; of all columns if none is.
    fn positions(&self, names: &[String]) -> Result<Vec<usize>> {
        if names.is_empty() {
            return Ok((0..self.snapshot.exemplars.num_columns()).collect());
        }
        names.iter().map(|name| self.snapshot.position(name)).collect::<Result<_>>().map(distinct)
    }

    /// Where the named columns are in the fit, ascending; all of its columns if none is named.
    fn distance_columns(&self, names: &[String]) -> Result<Vec<usize>> {
        let mut columns =
            if names.is_empty() { (0..self.fit().columns.len()).collect() } else { self.fit_positions(names)? };
        columns.sort_unstable();
        Ok(columns)
    }

    /// Where the named columns are in the fit, each once.
    fn fit_positions(&self, names: &[String]) -> Result<Vec<usize>> {
        let in_fit = |name: &String| {
            self.snapshot.record.positions.binary_search(&self.snapshot.position(name)?).map_err(|_| {
                let message =
                    format!("Column {name:?} is a label, so it is not in the distance. `column=` returns labels.");
                ErrorKind::InvalidQuery.because(message).in_column(name)
            })
        };
        names.iter().map(in_fit).collect::<Result<_>>().map(distinct)
    }
}
