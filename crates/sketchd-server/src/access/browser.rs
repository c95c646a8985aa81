//! Keeps the pages of other sites from using a visitor's browser to reach the server.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Uri, header};

use crate::problem::{Code, Problem, quote};

/// CORS only hides the answer: a browser still sends another site's plain POST, and any body is taken for a table.
pub fn check_origin(headers: &HeaderMap, listed: &[String]) -> Result<(), Problem> {
    let Some(origin) = headers.get(header::ORIGIN) else { return Ok(()) };
    let name = String::from_utf8_lossy(origin.as_bytes());
    let host = headers.get(header::HOST);
    let is_own = name.split_once("://").zip(host).is_some_and(|((_, authority), host)| host == authority);
    if is_own || is_allowed(origin, listed) {
        return Ok(());
    }
    let detail = format!(
        "A page from {} may not call this server. Serve the page from localhost, or add its origin to cors_origins.",
        quote(&name)
    );
    Err(Problem::new(Code::ForbiddenOrigin, detail))
}

/// A site can point its own name at 127.0.0.1, and its pages then count as the server's own. Only `Host` shows it.
pub fn check_host(headers: &HeaderMap, listed: &[String]) -> Result<(), Problem> {
    let Some(host) = headers.get(header::HOST) else { return Ok(()) };
    let is_known = |name: &str| is_loopback_name(name) || listed.iter().any(|it| it.eq_ignore_ascii_case(name));
    if Authority::try_from(host.as_bytes()).is_ok_and(|authority| is_known(authority.host())) {
        return Ok(());
    }
    let detail = format!(
        "This server does not answer to the name {}. Use localhost, or add the name to allowed_hosts.",
        quote(&String::from_utf8_lossy(host.as_bytes()))
    );
    Err(Problem::new(Code::ForbiddenHost, detail))
}

/// Whether pages from `origin` may call the server.
pub fn is_allowed(origin: &HeaderValue, listed: &[String]) -> bool {
    is_loopback(origin) || listed.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(origin.as_bytes()))
}

fn is_loopback(origin: &HeaderValue) -> bool {
    let Ok(origin) = Uri::try_from(origin.as_bytes()) else { return false };
    matches!(origin.scheme_str(), Some("http" | "https")) && origin.host().is_some_and(is_loopback_name)
}

fn is_loopback_name(host: &str) -> bool {
    let host = host.to_ascii_lowercase();
    host == "localhost"
        || host.ends_with(".localhost")
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.to_canonical().is_loopback())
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
