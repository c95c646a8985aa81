//! The sketch, and the columns that best preserve its distances.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, StringArray};
use arrow::record_batch::RecordBatch;
use axum::response::Response;
use serde::Serialize;
use sketchd_engine::{Fit, Order, Selection, Sketch, SketchQuery};
use utoipa::ToSchema;

use super::parameters::{At, Selecting, Shape, View};
use super::totals::Totals;
use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::{DatasetPath, Query};
use crate::response::{Answer, OutputParameters, Read};

#[derive(Serialize, ToSchema)]
pub struct SketchAnswer<'a> {
    #[serde(flatten)]
    totals: Totals,
    /// The largest `_radius`.
    #[schema(example = 0.2499)]
    max_radius: f64,
    #[schema(value_type = schemas::Fit)]
    fit: &'a Fit,
    /// The dataset's columns that `data` holds.
    #[schema(example = json!(["pH"]))]
    columns: Vec<String>,
    /// Null unless `cols` or `min_correlation` was given.
    #[schema(value_type = Option<schemas::Selection>)]
    selection: Option<Selection>,
    /// Which side was reduced first.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<schemas::Order>)]
    order: Option<Order>,
    /// The columns in which the radii are measured, where they are not all of the fit's.
    #[serde(skip_serializing_if = "Option::is_none")]
    distance_columns: Option<Vec<String>>,
    warnings: &'a [String],
    /// The exemplars. `_count` is how many rows each stands for, and `_radius` bounds their distance from it.
    #[schema(value_type = Vec<Object>, example = json!([{ "_row": 0, "_count": 405, "_radius": 0.2471, "pH": 3.51 }]))]
    data: (),
}

pub fn picture_answer(sketch: &Sketch, query: &SketchQuery) -> Result<Answer, Problem> {
    let (picture, pieces) = sketch.picture_in_pieces(query)?;
    let fields = SketchAnswer {
        totals: Totals::of(&picture.sketch),
        max_radius: picture.sketch.max_radius(),
        fit: picture.sketch.fit(),
        columns: picture.columns,
        selection: picture.selection,
        order: picture.order,
        distance_columns: picture.distance_columns,
        warnings: picture.sketch.warnings(),
        data: (),
    };
    Answer::pieces(fields, picture.table.schema(), picture.sketch.exemplars(), pieces)
}

/// Get the sketch
///
/// With no parameters: every exemplar, in order of `_row`, with every column. `rows` asks for fewer rows, and `cols`
/// or `min_correlation` for the best columns. Values are those that were posted, never scaled or filled.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/sketch", tag = "sketches",
    params(DatasetPath, Shape, Selecting, At, OutputParameters),
    responses((status = 200, description = "The exemplars and their counts.", body = SketchAnswer)),
)]
pub async fn get_sketch(
    read: Read,
    Query((shape, selecting, at, output)): Query<(Shape, Selecting, At, OutputParameters)>,
) -> Result<Response, Problem> {
    let query = shape.into_query(selecting);
    read.answer(at.version, output, move |sketch, _| picture_answer(&sketch, &query)).await
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "version": "opaque", "correlation": 0.8489, "alpha": 2.1, "rms_error": 0.13,
    "selected": [{ "name": "alcohol", "correlation": 0.7315 }, { "name": "density", "correlation": 0.8489 }]
})))]
struct ColumnsAnswer<'a> {
    version: &'a str,
    #[serde(flatten)]
    #[schema(value_type = schemas::Selection)]
    selection: Selection,
}

/// Select columns
///
/// Picks columns one at a time so that the squared distances between rows in those columns correlate best with the
/// distances in all. With neither `cols` nor `min_correlation` it stops at a correlation of 0.95. In formats other
/// than JSON the table is `selected`.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/columns", tag = "sketches",
    params(DatasetPath, Selecting, View, At, OutputParameters),
    responses((status = 200, description = "The columns, each with the correlation so far.", body = ColumnsAnswer)),
)]
pub async fn select_columns(
    read: Read,
    Query((selecting, view, at, output)): Query<(Selecting, View, At, OutputParameters)>,
) -> Result<Response, Problem> {
    let query = selecting.into_query();
    read.answer(at.version, output, move |sketch, _| {
        let sketch = view.of(sketch)?;
        let selection = sketch.select_columns(&query)?;
        let names = StringArray::from_iter_values(selection.selected.iter().map(|column| &column.name));
        let correlations = Float64Array::from_iter_values(selection.selected.iter().map(|column| column.correlation));
        let columns: [(_, ArrayRef); 2] = [("name", Arc::new(names)), ("correlation", Arc::new(correlations))];
        let table = RecordBatch::try_from_iter(columns).map_err(Problem::internal)?;
        Answer::table(ColumnsAnswer { version: sketch.version(), selection }, table)
    })
    .await
}
