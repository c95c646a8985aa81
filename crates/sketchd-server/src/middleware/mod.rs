//! What happens around every handler: logging, access, compression and recovery from panics.
//!
//! A request meets [`observe`] first, then [`cors`], and [`guard`] last, just before its handler.

mod conditions;
mod cors;
mod guard;
mod observe;

use std::any::Any;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, header};
use axum::middleware::{from_fn_with_state, map_request};
use axum::response::{IntoResponse, Response};
use sketchd_table::Format;
use tower_http::CompressionLevel;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::{DefaultPredicate, NotForContentType, Predicate};
use tower_http::set_header::SetResponseHeaderLayer;

use crate::problem::Problem;
use crate::state::AppState;

/// Adds the layers, innermost first.
pub fn wrap(router: Router, state: &AppState) -> Router {
    // The default predicate already skips event streams. Parquet is compressed inside.
    let worth_compressing = DefaultPredicate::new().and(NotForContentType::new(Format::Parquet.media_type()));
    router
        .layer(from_fn_with_state(state.clone(), guard::guard))
        .layer(CatchPanicLayer::custom(panicked))
        // Compression runs on tokio's workers, so it has to be quick.
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(worth_compressing))
        .layer(map_request(always_accept_identity))
        .layer(SetResponseHeaderLayer::overriding(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")))
        .layer(cors::layer(state.config.cors_origins.clone()))
        .layer(from_fn_with_state(state.clone(), observe::observe))
}

fn panicked(panic: Box<dyn Any + Send>) -> Response {
    let message = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref::<&str>().copied());
    Problem::internal(message.unwrap_or("a handler panicked")).into_response()
}

/// The compression layer answers 406 if the client refuses every coding, but only after the handler has run: a stored
/// batch would look refused. Only these two entries can refuse the plain body.
async fn always_accept_identity(mut request: Request) -> Request {
    let headers = request.headers_mut();
    let entries = headers.get_all(header::ACCEPT_ENCODING).iter().filter_map(|value| value.to_str().ok());
    let kept = entries.flat_map(|value| value.split(',')).filter(|entry| {
        let coding = entry.split(';').next().unwrap_or_default().trim();
        coding != "*" && !coding.eq_ignore_ascii_case("identity")
    });
    match HeaderValue::from_str(&kept.collect::<Vec<_>>().join(",")) {
        Ok(value) if !value.is_empty() => headers.insert(header::ACCEPT_ENCODING, value),
        _ => headers.remove(header::ACCEPT_ENCODING),
    };
    request
}
