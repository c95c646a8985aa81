//! Selections: their counts, their rows, and finer sketches of them.

use std::collections::BTreeMap;
use std::fmt::Debug;

use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{Brush, Condition, Count};
use utoipa::ToSchema;

use super::parameters::{At, Cells, Paging, Selecting, Shape};
use super::rows::{RowPage, page_answer};
use super::sketch::{SketchAnswer, Totals, picture_answer};
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, JsonBody, Query};
use crate::response::{Answer, OutputParameters, Read};

/// A selection of rows. Every part is optional, and a row must meet all that are given.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Brush, examples(json!({ "where": { "x": { "min": 0.5, "max": 1.5 } }, "exact": true })))]
pub struct BrushBody {
    /// The `version` of the picture that was brushed. Without it, the newest.
    version: Option<String>,
    /// Select the rows that these exemplars stand for.
    exemplars: Option<Vec<u64>>,
    /// Conditions, by column. Bounds are inclusive, and a missing value is in no range.
    #[serde(rename = "where")]
    conditions: Option<BTreeMap<String, Condition>>,
    /// With `false`, answer from the sketch alone: a ball counts whole if its exemplar is selected.
    #[schema(default = true)]
    exact: Option<bool>,
    /// Only for `brush/sketch`: return at most this many rows.
    rows: Option<usize>,
}

impl BrushBody {
    /// The read that this body is part of, its version and its selection.
    fn join(self, read: Read, at: At) -> Result<(Read, Option<String>, Brush), Problem> {
        if self.rows.is_some() {
            let detail =
                "Only brush/sketch takes the field `rows`. To page through brush/rows, use the parameter `limit`.";
            return Err(Problem::new(Code::InvalidBody, detail));
        }
        let read = read.depending_on(&serde_json::to_string(&self).map_err(Problem::internal)?);
        let mut brush = Brush::default();
        brush.exemplars = self.exemplars;
        brush.conditions = self.conditions.unwrap_or_default();
        brush.exact = self.exact.unwrap_or(true);
        Ok((read, agreed("version", self.version, at.version)?, brush))
    }
}

/// A value that may be given in the body, in the query string, or alike in both.
fn agreed<T: PartialEq + Debug>(name: &str, body: Option<T>, query: Option<T>) -> Result<Option<T>, Problem> {
    match (body, query) {
        (Some(body), Some(query)) if body != query => Err(Problem::new(
            Code::InvalidParameter,
            format!("`{name}` is {body:?} in the body and {query:?} in the query string. Give it once."),
        )),
        (body, query) => Ok(body.or(query)),
    }
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "total_rows": 6497, "count": 310, "lower": 120, "upper": 405, "exact": true, "warnings": [],
    "data": [{ "_row": 0, "_count": 190 }, { "_row": 17, "_count": 120 }]
})))]
struct BrushAnswer<'a> {
    #[serde(flatten)]
    totals: Totals,
    /// The selected rows, or the sum of their weights.
    count: Count,
    /// The true count is at least this.
    lower: Count,
    /// The true count is at most this.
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
    let (read, version, brush) = body.join(read, at)?;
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
    params(DatasetPath, Paging, Cells, At, OutputParameters), request_body = BrushBody,
    responses((status = 200, description = "A page of selected rows.", body = RowPage)),
)]
pub async fn list_brushed(
    read: Read,
    Query((paging, cells, at, output)): Query<(Paging, Cells, At, OutputParameters)>,
    JsonBody(body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    let (read, version, brush) = body.join(read, at)?;
    read.answer(version, output, move |sketch, asked| {
        let rows = sketch.brush_rows(&brush, &cells.of(paging.page(asked.format)))?;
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
    let (read, version, brush) = body.join(read, at)?;
    let read = read.depending_on(&format!("{:?}", shape.rows));
    let query = shape.into_query(selecting);
    read.unconditional()
        .answer(version, output, move |sketch, _| picture_answer(sketch.zoom(&brush)?.picture(&query)?))
        .await
}
