//! Who may call the server.

use std::net::IpAddr;
use std::time::Duration;

use axum::extract::Request;
use axum::http::{HeaderValue, Method, Uri, header};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use crate::problem::{Code, Problem, quote};
use crate::response::SKETCH_VERSION;

/// CORS only hides the answer: a browser still sends another site's plain POST, and any body is taken for a table.
pub async fn refuse_foreign_writes(request: Request) -> Result<Request, Problem> {
    let Some(origin) = request.headers().get(header::ORIGIN) else { return Ok(request) };
    let name = String::from_utf8_lossy(origin.as_bytes());
    let host = request.headers().get(header::HOST);
    let is_own = name.split_once("://").zip(host).is_some_and(|((_, authority), host)| host == authority);
    if request.method().is_safe() || is_own || is_loopback(origin) {
        return Ok(request);
    }
    let detail = format!("A page from {} may not call this server. Serve the page from localhost.", quote(&name));
    Err(Problem::new(Code::ForbiddenOrigin, detail))
}

pub fn cors() -> CorsLayer {
    CorsLayer::new()
        .allow_origin(AllowOrigin::predicate(|origin, _| is_loopback(origin)))
        .allow_methods([Method::GET, Method::HEAD, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([header::ETAG, header::RETRY_AFTER, SKETCH_VERSION, header::LINK, header::LOCATION])
        .max_age(Duration::from_secs(600))
}

fn is_loopback(origin: &HeaderValue) -> bool {
    let Ok(origin) = Uri::try_from(origin.as_bytes()) else { return false };
    let (Some("http" | "https"), Some(host)) = (origin.scheme_str(), origin.host()) else { return false };
    host == "localhost"
        || host.ends_with(".localhost")
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_origins_are_allowed() {
        for origin in ["http://localhost:5173", "https://app.localhost", "http://127.0.0.1:8000", "http://[::1]:3000"] {
            assert!(is_loopback(&HeaderValue::from_static(origin)), "{origin}");
        }
        for origin in ["null", "localhost", "http://localhost.example", "http://127.0.0.1.example", "http://[::2]"] {
            assert!(!is_loopback(&HeaderValue::from_static(origin)), "{origin}");
        }
    }
}
