//! From a sketch back to the stored rows.

use axum::response::Response;
use serde::Serialize;
use sketchd_engine::{Listing, Sketch};
use utoipa::ToSchema;

use super::parameters::{At, Paging, Returning, page_after};
use crate::problem::Problem;
use crate::request::{DatasetPath, Path, Query, RowPath};
use crate::response::{Answer, Asked, OutputParameters, Read};

/// Rows in order of `_row`.
#[derive(Serialize, ToSchema)]
pub struct RowPage<'a> {
    #[schema(example = "opaque")]
    version: &'a str,
    /// In a list of members, the exemplar that stands for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    exemplar: Option<u64>,
    /// The stored rows on all pages together.
    #[schema(example = 405)]
    count: u64,
    #[schema(value_type = Vec<Object>, example = json!([{ "_row": 0, "pH": 3.51 }]))]
    data: (),
    /// The URL of the next page of the same version, or null on the last.
    next: Option<String>,
}

pub fn page_answer(sketch: &Sketch, exemplar: Option<u64>, listing: Listing, asked: &Asked) -> Result<Answer, Problem> {
    let next = page_after(listing.next_after, sketch, asked)?;
    Answer::listing(RowPage { version: sketch.version(), exemplar, count: listing.count, data: (), next }, listing)
}

/// List an exemplar's members
///
/// The rows that an exemplar stands for, itself included. For an exemplar of a view, pass the view's `version`.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/exemplars/{row}/members", tag = "rows",
    params(DatasetPath, RowPath, Paging, Returning, At, OutputParameters),
    responses((status = 200, description = "A page of members.", body = RowPage)),
)]
pub async fn list_members(
    read: Read,
    Path(RowPath { row }): Path<RowPath>,
    Query((paging, returning, at, output)): Query<(Paging, Returning, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, asked| {
        let members = sketch.members(row, &returning.of(paging.page(asked.format)))?;
        page_answer(&sketch, Some(row), members, asked)
    })
    .await
}

/// List every row's exemplar
///
/// The columns are `_row` and `_exemplar`, and with `scores=true` also `_score`.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/assignments", tag = "rows", params(DatasetPath, Paging, At, OutputParameters),
    responses((status = 200, description = "A page of assignments.", body = RowPage, example = json!({
        "version": "opaque", "count": 2, "data": [{ "_row": 0, "_exemplar": 0 }, { "_row": 1, "_exemplar": 0 }],
        "next": null
    }))),
)]
pub async fn list_assignments(
    read: Read,
    Query((paging, at, output)): Query<(Paging, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, asked| {
        page_answer(&sketch, None, sketch.assignments(&paging.page(asked.format))?, asked)
    })
    .await
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({ "version": "opaque", "data": [{ "_row": 7, "_exemplar": 0, "pH": 3.51 }] })))]
struct RowAnswer<'a> {
    version: &'a str,
    #[schema(value_type = Vec<Object>)]
    data: (),
}

/// Get one row
///
/// Its values as they were posted, and the `_exemplar` that stands for it.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/rows/{row}", tag = "rows", params(DatasetPath, RowPath, At, OutputParameters),
    responses((status = 200, description = "A table of one row.", body = RowAnswer)),
)]
pub async fn get_row(
    read: Read,
    Path(RowPath { row }): Path<RowPath>,
    Query((at, output)): Query<(At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, _| {
        Answer::table(RowAnswer { version: sketch.version(), data: () }, sketch.row(row)?)
    })
    .await
}
