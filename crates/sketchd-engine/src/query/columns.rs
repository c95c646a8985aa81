//! Running ColSketcher on a sketch.

use std::ops::ControlFlow;
use std::sync::Arc;

use serde::Serialize;
use sketchd_core::{
    Coordinates, DistanceArrays, Points, Products, Rows, Wanted, moments_in_memory, moments_streamed, select,
};
use utoipa::ToSchema;

use super::Sketch;
use crate::fit::{Encoded, Encoder};
use crate::settings::choices;
use crate::source::check;
use crate::{ErrorKind, Result};

const DEFAULT_CORRELATION: f64 = 0.95;
/// A step of the selection waits on memory, so each value that it reads counts as this many operations.
const WORK_PER_VALUE_READ: f64 = 8.0;

choices! {
    /// Whose distances to preserve: those of exemplars weighted by their counts, of plain exemplars, or of all rows.
    Over { #[default] Weighted, Exemplars, Rows, }
}
choices! {
    /// A closed form, or the paper's arrays of squared distances. Both give the same answer.
    Method { #[default] Moments, Arrays, }
}

/// Which columns to select. With neither `cols` nor `min_correlation`, enough for a correlation of 0.95.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ColumnQuery {
    pub cols: Option<usize>,
    pub min_correlation: Option<f64>,
    pub over: Option<Over>,
    pub method: Option<Method>,
    /// These come first, and count towards `cols`.
    pub keep: Vec<String>,
    /// These cannot be chosen, but their distances stay in the total.
    pub exclude: Vec<String>,
    /// After the greedy pass, swap columns while the correlation rises.
    pub refine: bool,
}

/// Columns that preserve the distances between rows, and how well.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Selection {
    /// The cosine between the squared distances on these columns and on all.
    pub correlation: f64,
    /// The factor that brings the first closest to the second.
    pub alpha: f64,
    /// The difference that then remains, as a root mean square per pair.
    pub rms_error: f64,
    pub selected: Vec<SelectedColumn>,
    /// Where they are in the fit.
    #[serde(skip)]
    pub(super) positions: Vec<usize>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct SelectedColumn {
    pub name: String,
    /// The correlation of this column together with those before it.
    pub correlation: f64,
}

impl Sketch {
    pub fn select_columns(&self, query: &ColumnQuery) -> Result<Selection> {
        let mut wanted = self.wanted(query)?;
        let (encoder, over) = (self.column_encoder(), query.over.unwrap_or_default());
        let by_arrays = query.method == Some(Method::Arrays);
        let rows = if over == Over::Rows { self.total_rows() as f64 } else { self.exemplars() as f64 };
        let dims = encoder.metric.dims() as f64;

        let (setup, step, advice) = if by_arrays {
            let pass = rows * rows / 2.0 * dims * WORK_PER_VALUE_READ;
            (3.0 * pass, pass, "Use method=moments, which gives the same answer, or a smaller sketch with `rows=`.")
        } else {
            let step = if over == Over::Rows && rows >= dims { dims } else { rows * dims } * WORK_PER_VALUE_READ;
            (rows * dims * rows.min(dims), step, "Ask for fewer `cols`, or use a smaller sketch with `rows=`.")
        };
        let options = &self.shared.context.options;
        let afford = |steps: usize| options.afford(setup + step * steps as f64, advice);
        afford(wanted.columns.map_or(1, |cols| cols.min(self.fit().columns.len())).max(wanted.keep.len()))?;
        // How many columns a correlation takes is only known afterwards.
        let affordable = ((options.max_query_work as f64 - setup) / step.max(1.0)) as usize;
        let open_ended = wanted.columns.is_none();
        wanted.columns.get_or_insert(affordable);

        let choose = |products: &Products<'_>| select(products, &wanted);
        let source = self.source();
        let stored = Encoded { source: &source, encoder: &encoder, weight: self.snapshot.plan.weight };
        let counts = || (over == Over::Weighted).then(|| self.weights());
        let found = match (over, by_arrays) {
            (Over::Rows, false) if rows >= dims => choose(&moments_streamed(&encoder.metric, &stored)?),
            (Over::Rows, false) => {
                let (points, weights) =
                    gather(&stored).map(|(points, weights)| (Coordinates::from(&points), weights))?;
                choose(&moments_in_memory(&encoder.metric, points, weights.as_deref()))
            }
            (_, false) => {
                let points = encoder.coordinates(&self.shown_rows()?)?;
                choose(&moments_in_memory(&encoder.metric, points, counts().as_deref()))
            }
            (_, true) => {
                let (points, weights) = match over {
                    Over::Rows => gather(&stored)?,
                    _ => (encoder.points(&self.shown_rows()?)?, counts()),
                };
                let by = |arrays: &DistanceArrays| choose(&arrays.products(&points, weights.as_deref()));
                self.with_arrays(&encoder, &points, over != Over::Rows, by)
            }
        };
        check(&self.cancelled)?;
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

    /// The distance without its groups, which are not a matter of degree.
    pub(super) fn column_encoder(&self) -> Encoder {
        self.snapshot.record.encoder_of(0..self.fit().columns.len(), &[])
    }

    fn wanted(&self, query: &ColumnQuery) -> Result<Wanted> {
        let refuse = |message: String| Err(ErrorKind::InvalidQuery.because(message));
        let (keep, exclude) = (self.fit_positions(&query.keep)?, self.fit_positions(&query.exclude)?);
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

fn gather(stored: &Encoded<'_>) -> Result<(Points, Option<Vec<f64>>)> {
    let (mut all, mut all_weights) = (Points::empty(stored.encoder.metric.dims()), Vec::new());
    stored.scan(&mut |points, weights| {
        all.extend(points, points.len());
        all_weights.extend(weights.unwrap_or_default());
        ControlFlow::Continue(())
    })?;
    Ok((all, stored.weight.map(|_| all_weights)))
}
