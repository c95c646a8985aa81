//! What biplots and cluster heatmaps are drawn from.

use arrow::array::RecordBatch;
use serde::Serialize;
use sketchd_core::{Features, Part, Points, cluster_columns, cluster_rows, principal_components};

use super::Sketch;
use super::output::{id_column, number_column, table};
use crate::error::{ErrorKind, Result, bug};
use crate::fit::Encoder;
use crate::rows::json_value;

const MAX_COMPONENTS: usize = 100;
/// Clustering holds a distance for each pair, and this many items make 100 MB of them.
const MAX_CLUSTERED: usize = 5000;
/// Each value of a category becomes a coordinate, and the table of those is held in memory.
const MAX_PROJECTED_VALUES: usize = 1 << 25;
const ADVICE: &str = "Use a smaller sketch with `rows=`, or name fewer columns with `column=`.";

/// Weighted principal components of the exemplars.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projection {
    /// The largest variance first.
    pub components: Vec<Component>,
    /// For each column, or each value of a category, its name and its loading on each component.
    pub loadings: Vec<(String, Vec<f64>)>,
    /// `_row`, `_count`, and a column of scores for each component.
    pub table: RecordBatch,
}

/// One principal component.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Component {
    /// `pc1`, `pc2`, and so on.
    pub name: String,
    /// The weighted variance of its scores.
    pub variance: f64,
    /// Its share of the whole variance.
    pub share: f64,
}

/// Exemplars and columns, clustered by average linkage. A linkage has SciPy's rows: two clusters, height and size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ordering {
    /// In clustered order.
    pub columns: Vec<String>,
    /// Its leaves are the exemplars, by row number.
    pub row_linkage: Vec<(usize, usize, f64, usize)>,
    /// Its leaves are the columns, in the order of the fit.
    pub column_linkage: Vec<(usize, usize, f64, usize)>,
    /// `_row` and `_count`, in clustered order.
    pub table: RecordBatch,
}

impl Sketch {
    /// The exemplars shown, on the named columns of the distance or on all.
    fn points_on(&self, columns: &[String]) -> Result<(Encoder, Points)> {
        let encoder = Encoder::of_columns(&self.snapshot.record, self.distance_columns(columns)?.into_iter(), &[]);
        // The points, and their features twice.
        self.room.need(3 * (self.exemplars() * encoder.metric.dims() * 8) as u64 + self.footprint().arrays())?;
        let points = encoder.points(&self.shown_rows()?)?;
        Ok((encoder, points))
    }

    /// The first `components` principal components, in the fit's units and weighted by the counts.
    pub fn projection(&self, columns: &[String], components: usize) -> Result<Projection> {
        if !(1..=MAX_COMPONENTS).contains(&components) {
            let message = format!("components is {components}, and must be from 1 to {MAX_COMPONENTS}.");
            return Err(ErrorKind::InvalidQuery.because(message));
        }
        let (encoder, points) = self.points_on(columns)?;
        let features = Features::new(&encoder.metric, &points, &self.weights());
        let values = points.len() * features.parts.len();
        let side = points.len().min(features.parts.len()) as f64;
        if values > MAX_PROJECTED_VALUES {
            let message =
                format!("The projection needs {values} cells, and the limit is {MAX_PROJECTED_VALUES}. {ADVICE}");
            return Err(ErrorKind::TooMuchWork.because(message));
        }
        self.options().afford(values as f64 * side + 10.0 * side.powi(3), ADVICE)?;
        // The features, their products and eigenvectors, and the loadings as JSON.
        let loadings = features.parts.len() * (components + 2) * 160;
        self.room.need((16 * values + 24 * (side * side) as usize + loadings) as u64)?;
        let found = principal_components(&features, components).ok_or_else(|| bug("eigenvalues did not converge"))?;

        let shown = self.shown_rows()?;
        let loading = |(at, &(term, part)): (usize, &(usize, Part))| {
            let column = encoder.columns[term];
            let name = self.snapshot.plan.name(column);
            let name = match part {
                Part::Value => name.to_owned(),
                Part::Flag => format!("{name}=null"),
                Part::Like(row) => match json_value(shown.column(column), row)? {
                    serde_json::Value::String(text) => format!("{name}={text}"),
                    other => format!("{name}={other}"),
                },
            };
            Ok((name, found.iter().map(|component| component.loadings[at]).collect()))
        };
        let loadings = features.parts.iter().enumerate().map(loading).collect::<Result<_>>()?;
        let mut out = vec![("_row".to_owned(), id_column(self.ids()))];
        out.push(("_count".to_owned(), self.count_column(self.tallies().into_iter())));
        let mut components = Vec::new();
        for (rank, component) in (1..).zip(found) {
            components.push(Component {
                name: format!("pc{rank}"),
                variance: component.variance,
                share: component.share,
            });
            out.push((format!("pc{rank}"), number_column(component.scores.into_iter().map(Some))));
        }
        Ok(Projection { components, loadings, table: table(out)? })
    }

    /// Clusters the exemplars by their distances, and the columns by their weighted correlations.
    pub fn ordering(&self, columns: &[String]) -> Result<Ordering> {
        let (encoder, points) = self.points_on(columns)?;
        let rows = points.len();
        let width = encoder.columns.len();
        if rows.max(width) > MAX_CLUSTERED {
            let message = format!(
                "There are {rows} exemplars and {width} columns, and at most {MAX_CLUSTERED} of each are clustered."
            );
            return Err(ErrorKind::TooMuchWork.because(format!("{message} {ADVICE}")));
        }
        self.options().afford((rows * width) as f64 * (rows + width) as f64, ADVICE)?;
        self.room.need_briefly(16 * rows.max(width).pow(2) as u64)?;
        let by_row = cluster_rows(&encoder.metric, &points);
        let by_column = cluster_columns(Features::new(&encoder.metric, &points, &self.weights()));
        let tallies = self.tallies();
        let order = by_row.order.iter();
        let counts = self.count_column(order.clone().map(|&shown| tallies[shown]));
        Ok(Ordering {
            columns: by_column
                .order
                .iter()
                .map(|&term| self.snapshot.plan.name(encoder.columns[term]).to_owned())
                .collect(),
            table: table([("_row", id_column(order.map(|&shown| self.id(shown).0))), ("_count", counts)])?,
            row_linkage: by_row.merges,
            column_linkage: by_column.merges,
        })
    }
}
