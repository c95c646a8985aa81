//! Samples of a dataset, or of a selection.

use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{Brush, Count, Fit, SampleQuery, Sketch};
use utoipa::{IntoParams, ToSchema};

use super::parameters::At;
use super::selection::{BrushBody, BrushedRead, agreed};
use super::totals::Totals;
use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::{DatasetPath, JsonBody, Query};
use crate::response::{Answer, OutputParameters, Read};

#[derive(Debug, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Sampling {
    /// Return this many rows, or all if there are fewer.
    #[param(minimum = 1, maximum = 100_000, default = 2000)]
    rows: Option<usize>,
    /// The same version and seed give the same rows.
    #[param(default = 0)]
    seed: Option<u64>,
    /// Columns to return. Without it, all. They do not affect which rows are taken.
    #[serde(default)]
    column: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct SampleAnswer<'a> {
    #[serde(flatten)]
    totals: Totals,
    /// The rows sampled from, or the sum of their weights. `_count` sums to it.
    #[schema(value_type = schemas::Count)]
    count: Count,
    /// Every row sampled from is within this distance of one in `data`.
    #[schema(example = 0.61)]
    max_radius: f64,
    #[schema(value_type = schemas::Fit)]
    fit: &'a Fit,
    /// The dataset's columns that `data` holds.
    #[schema(example = json!(["pH"]))]
    columns: Vec<String>,
    warnings: &'a [String],
    /// Stored rows, in order of `_row`. `_count` is the weight that each stands for.
    #[schema(value_type = Vec<Object>, example = json!([{ "_row": 171, "_exemplar": 0, "_count": 4.18, "pH": 3.51 }]))]
    data: (),
}

impl Sampling {
    fn answer(&self, sketch: &Sketch, brush: &Brush) -> Result<Answer, Problem> {
        let mut query = SampleQuery::default();
        query.rows = self.rows.unwrap_or(query.rows);
        query.seed = self.seed.unwrap_or(query.seed);
        query.columns.clone_from(&self.column);
        let sample = sketch.sample(brush, &query)?;
        let fields = SampleAnswer {
            totals: Totals::of_selection(sketch, sample.rows, sample.count),
            count: sample.count,
            max_radius: sample.max_radius,
            fit: sketch.fit(),
            columns: sample.columns,
            warnings: &[sketch.warnings(), &sample.warnings].concat(),
            data: (),
        };
        Answer::table(fields, sample.table)
    }
}

/// Get a sample
///
/// Real rows that look like the table and include its far outliers: for scatter plots, and for colour by label. Statistics
/// weighted by `_count` are unbiased, and closer to the truth than those of a uniform sample.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/sample", tag = "sketches", params(DatasetPath, Sampling, At, OutputParameters),
    responses((status = 200, description = "The rows and their weights.", body = SampleAnswer)),
)]
pub async fn get_sample(
    read: Read,
    Query((sampling, at, output)): Query<(Sampling, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, _| sampling.answer(&sketch, &Brush::default())).await
}

/// Sample a selection
///
/// A sample of the selected rows alone. `total_rows` is their number.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/brush/sample", tag = "brushing",
    params(DatasetPath, Sampling, At, OutputParameters), request_body = BrushBody,
    responses((status = 200, description = "The rows and their weights.", body = SampleAnswer)),
)]
pub async fn sample_brushed(
    read: Read,
    Query((mut sampling, at, output)): Query<(Sampling, At, OutputParameters)>,
    JsonBody(mut body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    sampling.rows = agreed("rows", body.rows.take(), sampling.rows)?;
    sampling.seed = agreed("seed", body.seed.take(), sampling.seed)?;
    let BrushedRead { read, version, brush } = body.join(read, at)?;
    let read = read.depending_on(&format!("{sampling:?}"));
    read.answer(version, output, move |sketch, _| sampling.answer(&sketch, &brush)).await
}
