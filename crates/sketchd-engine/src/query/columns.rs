//! Running ColSketcher on a sketch.

use std::ops::ControlFlow;
use std::sync::Arc;

use serde::Serialize;
use sketchd_core::{Coordinates, DistanceArrays, Points, Rows, Wanted, moments_in_memory, moments_streamed, select};

use super::Sketch;
use super::distances::PointsOf;
use crate::error::{ErrorKind, Result};
use crate::fit::{Encoded, Encoder};
use crate::runtime::stop_if;
use crate::settings::choices;

const DEFAULT_CORRELATION: f64 = 0.95;
/// A step of the selection waits on memory, so each value that it reads counts as this many operations.
const WORK_PER_VALUE_READ: f64 = 8.0;

choices! {
    /// Whose distances to preserve.
    Over {
        /// Those of the exemplars, weighted by their counts.
        #[default]
        Weighted,
        /// Those of the exemplars, each counting once.
        Exemplars,
        /// Those of all stored rows.
        Rows,
    }
}
choices! {
    /// How the correlations are worked out. Both ways give the same answer.
    Method {
        /// In closed form, from the columns' second and fourth moments.
        #[default]
        Moments,
        /// From the paper's arrays of squared distances.
        Arrays,
    }
}

/// Which columns to select. With neither `cols` nor `min_correlation`, enough for a correlation of 0.95.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ColumnQuery {
    /// The most columns to select.
    pub cols: Option<usize>,
    /// Stop once the correlation is this high.
    pub min_correlation: Option<f64>,
    /// Whose distances to preserve.
    pub over: Option<Over>,
    /// How the correlations are worked out.
    pub method: Option<Method>,
    /// These come first, and count towards `cols`.
    pub keep: Vec<String>,
    /// These cannot be chosen, but their distances stay in the total.
    pub exclude: Vec<String>,
    /// After the greedy pass, swap columns while the correlation rises.
    pub refine: bool,
}

/// Columns that preserve the distances between rows, and how well.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Selection {
    /// The cosine between the squared distances on these columns and on all.
    pub correlation: f64,
    /// The factor that brings the first closest to the second.
    pub alpha: f64,
    /// The difference that then remains, as a root mean square per pair.
    pub rms_error: f64,
    /// In the order in which they were chosen.
    pub selected: Vec<SelectedColumn>,
    /// Where they are in the fit.
    #[serde(skip)]
    pub(super) positions: Vec<usize>,
}

/// One of the columns chosen.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SelectedColumn {
    /// Its name.
    pub name: String,
    /// The correlation of this column together with those before it.
    pub correlation: f64,
}

/// The arithmetic that a selection takes.
struct Cost {
    setup: f64,
    per_column: f64,
    advice: &'static str,
}

impl Cost {
    fn new(method: Method, over: Over, rows: f64, dims: f64) -> Self {
        if method == Method::Arrays {
            let pass = rows * rows / 2.0 * dims * WORK_PER_VALUE_READ;
            let advice = "Use method=moments, which gives the same answer, or a smaller sketch with `rows=`.";
            return Self { setup: 3.0 * pass, per_column: pass, advice };
        }
        let values_read = if over == Over::Rows && rows >= dims { dims } else { rows * dims };
        Self {
            setup: rows * dims * rows.min(dims),
            per_column: values_read * WORK_PER_VALUE_READ,
            advice: "Ask for fewer `cols`, or use a smaller sketch with `rows=`.",
        }
    }
}

impl Sketch {
    /// Chooses the columns that best preserve the distances between rows.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("flat,steep\n5,1\n5,4\n5,9\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("slopes", &body, &ReadOptions::default(), None)?;
    ///
    /// let mut query = sketchd_engine::ColumnQuery::default();
    /// query.cols = Some(1);
    /// let selection = dataset.absorbed(&receipt).await?.select_columns(&query)?;
    /// assert_eq!(selection.selected[0].name, "steep");
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn select_columns(&self, query: &ColumnQuery) -> Result<Selection> {
        let mut wanted = self.wanted(query)?;
        let encoder = self.column_encoder();
        let over = query.over.unwrap_or_default();
        let method = query.method.unwrap_or_default();
        let rows = if over == Over::Rows { self.total_rows() as f64 } else { self.exemplars() as f64 };
        let cost = Cost::new(method, over, rows, encoder.metric.dims() as f64);

        let options = self.options();
        let afford = |columns: usize| options.afford(cost.setup + cost.per_column * columns as f64, cost.advice);
        afford(wanted.columns.map_or(1, |cols| cols.min(self.fit().columns.len())).max(wanted.keep.len()))?;
        // How many columns a correlation takes is only known afterwards.
        let affordable = ((options.max_query_work as f64 - cost.setup) / cost.per_column.max(1.0)) as usize;
        let open_ended = wanted.columns.is_none();
        wanted.columns.get_or_insert(affordable);

        self.room.need_briefly(self.selection_bytes(over, method, encoder.metric.dims() as u64))?;
        let found = self.choose(&encoder, over, method, &wanted)?;
        stop_if(&self.cancelled)?;
        if open_ended && found.choices.len() == affordable && Some(found.correlation) < wanted.correlation {
            afford(affordable + 1)?;
        }

        let name = |at: usize| self.fit().columns[at].name.clone();
        Ok(Selection {
            correlation: found.correlation,
            alpha: found.alpha,
            rms_error: found.rms_error,
            selected: found
                .choices
                .iter()
                .map(|one| SelectedColumn { name: name(one.column), correlation: one.correlation })
                .collect(),
            positions: found.choices.iter().map(|one| one.column).collect(),
        })
    }

    /// About how much memory [`Self::choose`] takes.
    fn selection_bytes(&self, over: Over, method: Method, dims: u64) -> u64 {
        let footprint = self.footprint();
        let rows = if over == Over::Rows { self.total_rows() } else { footprint.exemplars };
        let reading = if over == Over::Rows { footprint.passing(rows) } else { footprint.arrays() };
        let is_streamed = over == Over::Rows && method == Method::Moments && rows >= dims;
        let points = if is_streamed { 0 } else { 3 * rows * dims * 8 };
        let products = match method {
            Method::Moments => (2 + rayon::current_num_threads() as u64) * rows.min(dims).pow(2) * 8,
            Method::Arrays if over == Over::Rows => 2 * rows * rows * 8,
            Method::Arrays => 2 * rows * rows * 8 + self.arrays_bytes(dims),
        };
        reading + points + products
    }

    fn choose(
        &self,
        encoder: &Encoder,
        over: Over,
        method: Method,
        wanted: &Wanted,
    ) -> Result<sketchd_core::Selection> {
        let metric = &encoder.metric;
        let source = self.source();
        let stored = Encoded { source: &source, encoder, weight: self.snapshot.plan.weight };
        let counts = || (over == Over::Weighted).then(|| self.weights());
        let by_moments = |points: Coordinates, weights: Option<Vec<f64>>| {
            select(&moments_in_memory(metric, points, weights.as_deref()), wanted)
        };
        let by_arrays = |points: Points, weights: Option<Vec<f64>>, points_of: PointsOf| {
            let choose = |arrays: &DistanceArrays| select(&arrays.products(&points, weights.as_deref()), wanted);
            self.with_arrays(encoder, &points, points_of, choose)
        };
        Ok(match (over, method) {
            (Over::Rows, Method::Moments) if self.total_rows() >= metric.dims() as u64 => {
                select(&moments_streamed(metric, &stored)?, wanted)
            }
            (Over::Rows, Method::Moments) => {
                let (points, weights) = gather(&stored)?;
                let coordinates = Coordinates::from(&points);
                drop(points);
                by_moments(coordinates, weights)
            }
            (Over::Rows, Method::Arrays) => {
                let (points, weights) = gather(&stored)?;
                by_arrays(points, weights, PointsOf::StoredRows)
            }
            (_, Method::Moments) => by_moments(encoder.coordinates(&self.shown_rows()?)?, counts()),
            (_, Method::Arrays) => by_arrays(encoder.points(&self.shown_rows()?)?, counts(), PointsOf::Exemplars),
        })
    }

    /// The distance without its groups, which are not a matter of degree.
    pub(super) fn column_encoder(&self) -> Encoder {
        Encoder::of_columns(&self.snapshot.record, 0..self.fit().columns.len(), &[])
    }

    fn wanted(&self, query: &ColumnQuery) -> Result<Wanted> {
        let refuse = |message: String| Err(ErrorKind::InvalidQuery.because(message));
        let keep = self.fit_positions(&query.keep)?;
        let exclude = self.fit_positions(&query.exclude)?;
        if let Some(&both) = keep.iter().find(|at| exclude.contains(at)) {
            return refuse(format!("Column {:?} is in both keep and exclude.", self.fit().columns[both].name));
        }
        match (query.cols, query.min_correlation) {
            (Some(0), _) => refuse("cols must be at least 1.".into()),
            (Some(cols), _) if cols < keep.len() => {
                refuse(format!("cols is {cols}, and keep alone names {}.", keep.len()))
            }
            (_, Some(least)) if !(0.0..=1.0).contains(&least) => {
                refuse(format!("min_correlation is {least}, not from 0 to 1."))
            }
            (columns, least) => Ok(Wanted {
                columns,
                correlation: least.or(columns.is_none().then_some(DEFAULT_CORRELATION)),
                keep,
                exclude,
                refine: query.refine,
                abandoned: Arc::clone(&self.cancelled),
            }),
        }
    }
}

/// All the stored points, and their weights if they have any.
fn gather(stored: &Encoded<'_>) -> Result<(Points, Option<Vec<f64>>)> {
    let mut all = Points::empty(stored.encoder.metric.dims());
    let mut all_weights = Vec::new();
    stored.scan(&mut |points, weights| {
        all.extend(points, points.len());
        all_weights.extend(weights.unwrap_or_default());
        ControlFlow::Continue(())
    })?;
    Ok((all, stored.weight.map(|_| all_weights)))
}
