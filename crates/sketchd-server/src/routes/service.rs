//! Probes, metrics, and the answers to requests that match no route.

use std::sync::LazyLock;

use axum::extract::State;
use axum::http::{Method, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use sketchd_engine::suggest;
use utoipa::ToSchema;

use crate::access::{Access, Caller};
use crate::blocking::blocking;
use crate::metrics::Report;
use crate::problem::{Code, Problem, quote};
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
        Ok(Report { traffic: &state.traffic, load: &state.load, datasets: &datasets }.to_string())
    })
    .await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response())
}

pub async fn no_route(uri: Uri) -> Problem {
    let mend = match nearest_route(uri.path()) {
        Some(nearest) => format!("Did you mean {nearest}?"),
        None => "The routes are listed at /docs.".to_owned(),
    };
    Problem::new(Code::RouteNotFound, format!("There is no route {}. {mend}", quote(uri.path())))
}

pub async fn wrong_method(method: Method, uri: Uri) -> Problem {
    let detail = format!("{} does not take {method}. The Allow header lists the methods it takes.", quote(uri.path()));
    Problem::new(Code::MethodNotAllowed, detail)
}

/// The route that differs from `path` only by misspelt segments, a trailing slash or a missing `/v1`.
fn nearest_route(path: &str) -> Option<&'static str> {
    static ROUTES: LazyLock<Vec<String>> =
        LazyLock::new(|| super::api().into_openapi().paths.paths.into_keys().collect());
    fn segments(path: &str) -> Vec<&str> {
        path.split('/').filter(|segment| !segment.is_empty()).skip_while(|segment| *segment == "v1").collect()
    }
    let given = segments(path);
    let mut candidates: Vec<_> = ROUTES.iter().map(|route| (route.as_str(), segments(route))).collect();
    candidates.retain(|(_, segments)| segments.len() == given.len());
    for (at, segment) in given.iter().enumerate() {
        if !candidates.iter().all(|(_, segments)| segments[at].starts_with('{')) {
            let known: Vec<_> = candidates.iter().map(|(_, segments)| segments[at]).collect();
            let meant = if known.contains(segment) { segment } else { suggest(segment, known)? };
            candidates.retain(|(_, segments)| segments[at] == meant);
        }
    }
    candidates.first().map(|(route, _)| *route)
}

#[cfg(test)]
mod tests {
    use super::nearest_route;

    #[test]
    fn a_near_miss_is_pointed_to_its_route() {
        assert_eq!(nearest_route("/v1/datasets/wine/skecth"), Some("/v1/datasets/{name}/sketch"));
        assert_eq!(nearest_route("/datasets/"), Some("/v1/datasets"));
        assert_eq!(nearest_route("/favicon.ico"), None);
    }
}
