//! Deleting the rows of a selection.

use axum::Json;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::parameters::At;
use super::selection::BrushBody;
use crate::admission::blocking;
use crate::problem::Problem;
use crate::request::{DatasetPath, JsonBody, Path, Query};
use crate::response::SKETCH_VERSION;
use crate::state::AppState;

/// A deletion that is on disk, and in every answer.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({ "deleted": 12, "total_rows": 6485, "version": "opaque" })))]
struct Deleted {
    /// The rows deleted. It is 0 if the selection had none.
    deleted: u64,
    /// The rows that `version` has.
    total_rows: u64,
    /// A version without the deleted rows.
    version: String,
}

/// Delete a selection's rows
///
/// Removes them for good, and fits the other rows afresh. Their numbers do not change. The selection needs `where`,
/// `exemplars` or `polygon`, and with `version` it takes only rows of that version. Every version that had a deleted
/// row is 410 from then on, and the rows' values leave the files soon after. A token needs the right to write.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/brush/delete", tag = "brushing", params(DatasetPath, At),
    request_body = BrushBody,
    responses((status = 200, description = "The rows are deleted.", body = Deleted)),
)]
pub async fn delete_brushed(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    Query((at,)): Query<(At,)>,
    JsonBody(body): JsonBody<BrushBody>,
) -> Result<Response, Problem> {
    let (version, brush) = body.into_brush(at.version)?;
    let done = blocking(move || Ok(state.engine.dataset(&path.name)?.delete_rows(&brush, version.as_deref())?)).await?;
    let answer = Deleted { deleted: done.deleted, total_rows: done.total_rows, version: done.version.clone() };
    Ok(([(SKETCH_VERSION, done.version)], Json(answer)).into_response())
}
