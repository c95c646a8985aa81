//! Selections: their counts, their rows, and finer sketches of them.

use axum::response::Response;
use serde::Serialize;
use sketchd_engine::Count;
use utoipa::ToSchema;

use super::parameters::{At, Paging, Returning, Selecting, Shape};
use super::rows::{RowPage, page_answer};
use super::selection::{BrushBody, BrushedRead, agreed};
use super::sketch::{SketchAnswer, picture_answer};
use super::totals::Totals;
use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::{DatasetPath, JsonBody, Query};
use crate::response::{Answer, OutputParameters, Read};

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "total_rows": 6497, "count": 310, "lower": 120, "upper": 405, "exact": true, "warnings": [],
    "data": [{ "_row": 0, "_count": 190 }, { "_row": 17, "_count": 120 }]
})))]
struct BrushAnswer<'a> {
    #[serde(flatten)]
    totals: Totals,
    /// The selected rows, or the sum of their weights.
    #[schema(value_type = schemas::Count)]
    count: Count,
    /// The true count is at least this.
    #[schema(value_type = schemas::Count)]
    lower: Count,
    /// The true count is at most this.
    #[schema(value_type = schemas::Count)]
    upper: Count,
    exact: bool,
    warnings: &'a [String],
    /// How much of each exemplar's ball is selected.
    #[schema(value_type = Vec<Object>)]
    data: (),
}

/// Count a selection
///
/// How many rows are selected, in all and for each exemplar, for linked highlighting. With `exact: false` the cost
/// does not depend on the number of stored rows.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/brush", tag = "brushing", params(DatasetPath, At, OutputParameters),
    request_body = BrushBody,
    responses((status = 200, description = "The counts.", body = BrushAnswer)),
)]
pub async fn count_brushed(
    read: Read,
    Query((at, output)): Query<(At, OutputParameters)>,
    JsonBody(body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    let BrushedRead { read, version, brush } = body.join(read, at)?;
    read.answer(version, output, move |sketch, _| {
        let brushed = sketch.brush(&brush)?;
        let fields = BrushAnswer {
            totals: Totals::of(&sketch),
            count: brushed.count,
            lower: brushed.lower,
            upper: brushed.upper,
            exact: brushed.exact,
            warnings: sketch.warnings(),
            data: (),
        };
        Answer::table(fields, brushed.table)
    })
    .await
}

/// List a selection's rows
///
/// For the next page, post the same body to `next`.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/brush/rows", tag = "brushing",
    params(DatasetPath, Paging, Returning, At, OutputParameters), request_body = BrushBody,
    responses((status = 200, description = "A page of selected rows.", body = RowPage)),
)]
pub async fn list_brushed(
    read: Read,
    Query((paging, returning, at, output)): Query<(Paging, Returning, At, OutputParameters)>,
    JsonBody(body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    let BrushedRead { read, version, brush } = body.join(read, at)?;
    read.answer(version, output, move |sketch, asked| {
        let rows = sketch.brush_rows(&brush, &returning.of(paging.page(asked.format)))?;
        page_answer(&sketch, None, rows, asked)
    })
    .await
}

/// Zoom into a selection
///
/// A finer sketch of the selected rows alone, with a fit of its own. Its `version` works in every read, further
/// zooms included, until it has gone unused for five minutes.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/brush/sketch", tag = "brushing",
    params(DatasetPath, Shape, Selecting, At, OutputParameters), request_body = BrushBody,
    responses((status = 200, description = "The selection's exemplars and their counts.", body = SketchAnswer)),
)]
pub async fn sketch_brushed(
    read: Read,
    Query((mut shape, selecting, at, output)): Query<(Shape, Selecting, At, OutputParameters)>,
    JsonBody(mut body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    shape.rows = agreed("rows", body.rows.take(), shape.rows)?;
    let BrushedRead { read, version, brush } = body.join(read, at)?;
    let read = read.depending_on(&format!("{:?}", shape.rows));
    let query = shape.into_query(selecting);
    read.unconditional().answer(version, output, move |sketch, _| picture_answer(&sketch.zoom(&brush)?, &query)).await
}
