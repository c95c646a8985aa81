//! Reads. Each works from one frozen snapshot, and none waits for ingest.

mod arrays;
mod brush;
mod columns;
mod condition;
mod displays;
mod listing;
mod picture;
mod summary;
mod view;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take_record_batch;
use serde::Serialize;
use utoipa::ToSchema;

pub(crate) use arrays::ArraysCache;
pub(crate) use brush::Tally;
pub use brush::{Brush, Brushed};
pub use columns::{ColumnQuery, Method, Over, SelectedColumn, Selection};
pub use condition::Condition;
pub use displays::{Component, Ordering, Projection};
pub use listing::{Listing, Page};
pub use picture::{Order, Picture, SketchQuery};
pub(crate) use view::View;

use crate::dataset::Shared;
use crate::error::{hint, internal};
use crate::snapshot::Snapshot;
use crate::source::Source;
use crate::version::Version;
use crate::{ErrorKind, Fit, Result};

/// A number of rows or, where rows have weights, their summed weight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Count {
    Rows(u64),
    Weight(f64),
}

impl ToSchema for Count {}

impl utoipa::PartialSchema for Count {
    fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
        f64::schema()
    }
}

/// One version of a dataset's sketch, perhaps a view or a zoom. It does not change while rows arrive.
#[derive(Clone)]
pub struct Sketch {
    shared: Arc<Shared>,
    snapshot: Arc<Snapshot>,
    view: Option<Arc<View>>,
    version: Arc<str>,
    cancelled: Arc<AtomicBool>,
}

impl Sketch {
    pub(crate) fn new(shared: Arc<Shared>, snapshot: Arc<Snapshot>) -> Self {
        let version = Version { dataset: shared.log.id(), fit: snapshot.record.id, rows: snapshot.rows, view: None };
        Self { shared, snapshot, view: None, version: version.to_string().into(), cancelled: Arc::default() }
    }

    /// An opaque name, by which [`Engine::sketch`](crate::Engine::sketch) finds this sketch again.
    pub fn version(&self) -> &str {
        &self.version
    }

    pub fn total_rows(&self) -> u64 {
        self.snapshot.total_rows()
    }

    /// The summed weight of the rows, if they have weights.
    pub fn total_weight(&self) -> Option<f64> {
        self.snapshot
            .plan
            .settings
            .weight
            .as_ref()
            .map(|_| self.snapshot.balls.iter().fold(0.0, |sum, ball| sum + ball.weight))
    }

    pub fn exemplars(&self) -> usize {
        self.view.as_ref().map_or(self.snapshot.balls.len(), |view| view.kept.len())
    }

    /// The exemplars' row numbers, ascending.
    pub fn ids(&self) -> Vec<u64> {
        (0..self.exemplars()).map(|shown| self.id(shown)).collect()
    }

    /// No row is farther than this from its exemplar.
    pub fn max_radius(&self) -> f64 {
        self.radii().into_iter().fold(0.0, f64::max)
    }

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

    // A view shows some of the snapshot's balls, each standing for several. Without a view all are shown.

    fn head_ball(&self, shown: usize) -> usize {
        self.view.as_ref().map_or(shown, |view| view.kept[shown] as usize)
    }

    fn id(&self, shown: usize) -> u64 {
        self.snapshot.balls[self.head_ball(shown)].exemplar
    }

    fn shown_for(&self, ball: usize) -> usize {
        self.view.as_ref().map_or(ball, |view| view.parent[ball] as usize)
    }

    fn shown_with_id(&self, exemplar: u64) -> Result<usize> {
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
        self.gather(self.snapshot.balls.iter().map(Tally::of))
    }

    fn weights(&self) -> Vec<f64> {
        self.tallies().iter().map(|tally| tally.weight).collect()
    }

    fn count(&self, tally: Tally) -> Count {
        if self.snapshot.plan.weight.is_some() { Count::Weight(tally.weight) } else { Count::Rows(tally.rows) }
    }

    fn count_column(&self, tallies: impl Iterator<Item = Tally>) -> ArrayRef {
        match self.snapshot.plan.weight {
            Some(_) => Arc::new(Float64Array::from_iter_values(tallies.map(|tally| tally.weight))),
            None => id_column(tallies.map(|tally| tally.rows)),
        }
    }

    /// The rows of the exemplars shown, with every column.
    fn shown_rows(&self) -> Result<RecordBatch> {
        match &self.view {
            Some(view) if view.kept.len() < self.snapshot.balls.len() => {
                take_record_batch(&self.snapshot.exemplars, &UInt32Array::from(view.kept.clone())).map_err(internal)
            }
            _ => Ok(self.snapshot.exemplars.clone()),
        }
    }

    fn source(&self) -> Source<'_> {
        let rows = 0..self.snapshot.rows;
        Source::new(&self.shared.log, self.snapshot.schema(), rows, &self.cancelled)
            .only(self.snapshot.subset.as_deref())
    }

    fn position(&self, name: &str) -> Result<usize> {
        let fields = self.snapshot.exemplars.schema_ref().fields();
        self.snapshot.plan.layout.schema.position(name).filter(|&at| at < fields.len()).ok_or_else(|| {
            let hint = hint(name, fields.iter().map(|field| field.name().as_str()));
            ErrorKind::UnknownColumn.because(format!("There is no column {name:?}.{hint}")).in_column(name)
        })
    }

    /// The positions of the columns named, each once; of all columns if none is.
    fn positions(&self, names: &[String]) -> Result<Vec<usize>> {
        if names.is_empty() {
            return Ok((0..self.snapshot.exemplars.num_columns()).collect());
        }
        names.iter().map(|name| self.position(name)).collect::<Result<_>>().map(distinct)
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
            self.snapshot.record.positions.binary_search(&self.position(name)?).map_err(|_| {
                let message =
                    format!("Column {name:?} is a label, so it is not in the distance. `column=` returns labels.");
                ErrorKind::InvalidQuery.because(message).in_column(name)
            })
        };
        names.iter().map(in_fit).collect::<Result<_>>().map(distinct)
    }
}

fn distinct(mut positions: Vec<usize>) -> Vec<usize> {
    let mut seen = std::collections::HashSet::new();
    positions.retain(|&position| seen.insert(position));
    positions
}

fn id_column(ids: impl IntoIterator<Item = u64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(ids.into_iter().map(|id| id as i64)))
}

fn number_column(values: impl IntoIterator<Item = Option<f64>>) -> ArrayRef {
    Arc::new(values.into_iter().collect::<Float64Array>())
}

fn table<Name: AsRef<str>>(columns: impl IntoIterator<Item = (Name, ArrayRef)>) -> Result<RecordBatch> {
    RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))
        .map_err(internal)
}
