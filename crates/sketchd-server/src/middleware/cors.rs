//! Tells browsers which pages may read the server's answers, and which of their headers.

use std::time::Duration;

use axum::http::{Method, header};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::observe::REQUEST_ID;
use crate::access::browser;
use crate::response::SKETCH_VERSION;

/// `listed` are the origins to allow besides those on loopback.
pub fn layer(listed: Vec<String>) -> CorsLayer {
    let exposed = [header::ETAG, header::RETRY_AFTER, SKETCH_VERSION, header::LINK, header::LOCATION, REQUEST_ID];
    CorsLayer::new()
        .allow_origin(AllowOrigin::predicate(move |origin, _| browser::is_allowed(origin, &listed)))
        .allow_methods([Method::GET, Method::HEAD, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(exposed)
        .max_age(Duration::from_secs(600))
}
