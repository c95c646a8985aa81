//! Probes and metrics.

use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use utoipa::ToSchema;

use crate::access::{Access, Caller};
use crate::admission::blocking;
use crate::metrics::scrape;
use crate::problem::{Code, Problem};
use crate::state::AppState;

#[derive(Serialize, ToSchema)]
pub struct Health {
    #[schema(example = "ok")]
    status: &'static str,
}

/// Check that the process is alive
#[utoipa::path(
    get, path = "/healthz", tag = "service",
    responses((status = 200, description = "Alive.", body = Health)),
)]
pub async fn healthz() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Check that the server takes requests
///
/// The answer is 503 once it is shutting down.
#[utoipa::path(
    get, path = "/readyz", tag = "service",
    responses((status = 200, description = "Ready.", body = Health)),
)]
pub async fn readyz(State(state): State<AppState>) -> Result<Json<Health>, Problem> {
    if state.is_stopping() {
        return Err(Problem::new(Code::Unavailable, "The server is shutting down."));
    }
    Ok(Json(Health { status: "ok" }))
}

/// Read the metrics
///
/// In Prometheus's text format. Only the datasets that the caller may read appear.
#[utoipa::path(
    get, path = "/metrics", tag = "service",
    responses((status = 200, description = "The metrics.", content_type = "text/plain", body = String)),
)]
pub async fn metrics(State(state): State<AppState>, Extension(caller): Extension<Caller>) -> Result<Response, Problem> {
    let text = blocking(move || {
        let mut datasets = state.engine.progress();
        datasets.retain(|dataset| caller.may(Access::Read, &dataset.name));
        scrape(&state.traffic, &state.admission, &state.connections, &datasets).map_err(Problem::internal)
    })
    .await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response())
}
