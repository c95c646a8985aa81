//! Creates, describes, renames and deletes a dataset.

use axum::Extension;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::Value;
use sketchd_engine::Settings;
use utoipa::ToSchema;

use crate::access::{Access, Caller};
use crate::admission::blocking;
use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::{DatasetPath, JsonBody, Path, Query};
use crate::response::{ETag, describe};
use crate::state::AppState;

const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

/// Create a dataset
///
/// Only needed for settings other than the defaults: posting rows also creates a dataset. If it exists with other
/// settings, the answer is 409.
#[utoipa::path(
    put, path = "/v1/datasets/{name}", tag = "datasets", params(DatasetPath),
    request_body(content = Option<schemas::Settings>, example = json!({
        "max_exemplars": 500, "columns": { "age": { "min": 0, "max": 120 }, "zip": { "role": "label", "type": "text" } }
    })),
    responses(
        (status = 201, description = "Created.", body = schemas::Description),
        (status = 200, description = "It exists already, with the same settings.", body = schemas::Description),
    ),
)]
pub async fn create_dataset(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    _: Query<()>,
    JsonBody(settings): JsonBody<Value>,
) -> Result<Response, Problem> {
    blocking(move || {
        let (dataset, created) = state.engine.create(&path.name, Settings::from_json(settings)?)?;
        let description = (JSON, describe(&dataset)?);
        if !created {
            return Ok(description.into_response());
        }
        let location = [(header::LOCATION, format!("/v1/datasets/{}", path.name))];
        Ok((StatusCode::CREATED, location, description).into_response())
    })
    .await
}

/// Describe a dataset
///
/// Its columns and their roles, its settings and fit, and how many of its rows the sketch has absorbed.
#[utoipa::path(
    get, path = "/v1/datasets/{name}", tag = "datasets", params(DatasetPath),
    responses(
        (status = 200, description = "The dataset.", body = schemas::Description),
        (status = 304, description = "The answer named in `If-None-Match` still holds."),
    ),
)]
pub async fn describe_dataset(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    _: Query<()>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    blocking(move || {
        let description = describe(&state.engine.dataset(&path.name)?)?;
        let etag = ETag::of_description(&description);
        Ok(if etag.is_held(&headers)? { etag.not_modified() } else { etag.attach((JSON, description)) })
    })
    .await
}

/// Delete a dataset
///
/// Its rows are removed from disk, its versions answer 410, and its event streams end.
#[utoipa::path(
    delete, path = "/v1/datasets/{name}", tag = "datasets", params(DatasetPath),
    responses((status = 204, description = "Deleted.")),
)]
pub async fn delete_dataset(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    _: Query<()>,
) -> Result<StatusCode, Problem> {
    blocking(move || Ok(state.engine.delete(&path.name)?)).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Rename {
    /// The new name.
    to: String,
    /// Delete a dataset that has that name. Without this, such a dataset makes the answer 409.
    #[serde(default)]
    replace: bool,
}

/// Rename a dataset
///
/// The change is atomic, so a dataset can be built under one name and then published under another. A token needs
/// the right to write to both names.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/rename", tag = "datasets", params(DatasetPath),
    request_body(content = Rename, example = json!({ "to": "published", "replace": true })),
    responses((status = 200, description = "The dataset under its new name.", body = schemas::Description)),
)]
pub async fn rename_dataset(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    _: Query<()>,
    Extension(caller): Extension<Caller>,
    JsonBody(rename): JsonBody<Rename>,
) -> Result<Response, Problem> {
    caller.require(Access::Write, &rename.to)?;
    let description = blocking(move || describe(&state.engine.rename(&path.name, &rename.to, rename.replace)?)).await?;
    Ok((JSON, description).into_response())
}
