//! Statistics of a sketch: summaries of its columns, and the distances between its exemplars.

use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{Brush, Sketch, SummaryQuery};
use utoipa::{IntoParams, ToSchema};

use super::parameters::{At, View};
use super::selection::{BrushBody, BrushedRead};
use super::totals::Totals;
use crate::problem::Problem;
use crate::request::{DatasetPath, Flag, JsonBody, Query};
use crate::response::{Answer, OutputParameters, Read};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Summarising {
    /// Columns to summarise. Without it, all that can be.
    #[serde(default)]
    column: Vec<String>,
    /// Summarise each value of this column apart.
    by: Option<String>,
    /// Add the exact `q1`, `median`, `q3`, `lower_whisker` and `upper_whisker`. They take a few passes over the rows.
    #[param(value_type = Option<bool>, default = false)]
    quantiles: Option<Flag>,
}

impl Summarising {
    fn answer(&self, sketch: &Sketch, brush: &Brush) -> Result<Answer, Problem> {
        let mut query = SummaryQuery::default();
        query.columns.clone_from(&self.column);
        query.by.clone_from(&self.by);
        query.quantiles = self.quantiles == Some(Flag(true));
        let summary = sketch.summarize(brush, &query)?;
        let totals = Totals::of_selection(sketch, summary.rows, summary.count);
        let warnings = [sketch.warnings(), &summary.warnings].concat();
        Answer::table(SummaryAnswer { totals, warnings: &warnings, data: () }, summary.table)
    }
}

#[derive(Serialize, ToSchema)]
struct SummaryAnswer<'a> {
    #[serde(flatten)]
    totals: Totals,
    warnings: &'a [String],
    /// One row for each column, or for each column and group.
    #[schema(value_type = Vec<Object>)]
    data: (),
}

/// Summarise columns
///
/// The exact count, extremes, mean and standard deviation of all rows, and with `quantiles` an exact boxplot. The
/// fields that begin with `sketch_` are the exemplars' weighted estimates, and `warnings` says where those are far off.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/summary", tag = "sketches",
    params(DatasetPath, Summarising, View, At, OutputParameters),
    responses((status = 200, description = "The figures.", body = SummaryAnswer)),
)]
pub async fn get_summary(
    read: Read,
    Query((asked, view, at, output)): Query<(Summarising, View, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, _| asked.answer(&view.of(sketch)?, &Brush::default())).await
}

/// Summarise a selection
///
/// The summary of the selected rows alone. `total_rows` is their number.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/brush/summary", tag = "brushing",
    params(DatasetPath, Summarising, At, OutputParameters), request_body = BrushBody,
    responses((status = 200, description = "The figures.", body = SummaryAnswer)),
)]
pub async fn summarize_brushed(
    read: Read,
    Query((asked, at, output)): Query<(Summarising, At, OutputParameters)>,
    JsonBody(body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    let BrushedRead { read, version, brush } = body.join(read, at)?;
    read.answer(version, output, move |sketch, _| asked.answer(&sketch, &brush)).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Summing {
    /// Columns to sum the squared distances over. Without it, all that enter the distance.
    #[serde(default)]
    column: Vec<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "ids": [0, 17], "data": [{ "a": 0, "b": 17, "squared_distance": 0.42 }]
})))]
struct DistancesAnswer<'a> {
    version: &'a str,
    /// The exemplars, in the order of the distance matrix's rows.
    ids: Vec<u64>,
    #[schema(value_type = Vec<Object>)]
    data: (),
}

/// Get the distances between exemplars
///
/// One row for each pair, in the order of SciPy's `pdist`. Distances are squared, and in the fit's units.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/distances", tag = "sketches",
    params(DatasetPath, Summing, View, At, OutputParameters),
    responses((status = 200, description = "The condensed distance matrix.", body = DistancesAnswer)),
)]
pub async fn get_distances(
    read: Read,
    Query((asked, view, at, output)): Query<(Summing, View, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, _| {
        let sketch = view.of(sketch)?;
        let table = sketch.distances(&asked.column)?;
        Answer::table(DistancesAnswer { version: sketch.version(), ids: sketch.ids(), data: () }, table)
    })
    .await
}
