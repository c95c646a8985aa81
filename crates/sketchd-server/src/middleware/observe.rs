//! Gives each request an id, a line in the log and a place in the metrics.

use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue, Method};
use axum::middleware::Next;
use axum::response::Response;
use tracing::Instrument;

use crate::state::AppState;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const MAX_ID_BYTES: usize = 64;

pub async fn observe(State(state): State<AppState>, request: Request, next: Next) -> Response {
    let id = match request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok()) {
        Some(id) if is_plain(id) => id.to_owned(),
        _ => format!("{:032x}", fastrand::u128(..)),
    };
    // Labels come from closed sets, or a client could make the metrics grow without end.
    let route = request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let method = method_label(request.method());
    // The query is left out, since it can hold users' values. The span is on at every level that logs a failure.
    let span = tracing::error_span!("request", request_id = id, method, path = request.uri().path());
    let start = Instant::now();
    let mut response = next.run(request).instrument(span.clone()).await;
    let status = response.status().as_u16();
    let seconds = start.elapsed().as_secs_f64();
    if status == 200 && matches!(route.as_str(), "/healthz" | "/readyz" | "/metrics") {
        span.in_scope(|| tracing::debug!(status, seconds, "answered"));
    } else {
        span.in_scope(|| tracing::info!(status, seconds, "answered"));
    }
    state.traffic.record(method, &route, response.status().as_str(), seconds);
    if let Ok(id) = HeaderValue::from_str(&id) {
        response.headers_mut().insert(REQUEST_ID, id);
    }
    response
}

fn is_plain(id: &str) -> bool {
    (1..=MAX_ID_BYTES).contains(&id.len())
        && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

fn method_label(method: &Method) -> &'static str {
    let known = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    known.into_iter().find(|name| *name == method.as_str()).unwrap_or("other")
}
