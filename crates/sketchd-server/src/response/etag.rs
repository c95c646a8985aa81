//! Weak entity tags, `If-Match` and `If-None-Match`.

use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use xxhash_rust::xxh3::Xxh3;

use crate::problem::{Code, Problem};

/// Stands for everything that an answer depends on. It is weak because compression changes the bytes.
pub struct ETag {
    quoted: String,
}

impl ETag {
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut hasher = Xxh3::new();
        // Another release may answer the same request differently.
        hasher.update(env!("CARGO_PKG_VERSION").as_bytes());
        for part in parts {
            hasher.update(&(part.len() as u64).to_le_bytes());
            hasher.update(part);
        }
        Self { quoted: format!("\"{:032x}\"", hasher.digest128()) }
    }

    /// That of a dataset's description. The version would not do: rows are stored, and files compacted, without a new one.
    pub fn of_description(description: &str) -> Self {
        Self::of(&[description.as_bytes()])
    }

    /// Whether the request says that the client holds this answer already. Fails if it asks only for another.
    pub fn is_held(&self, request: &HeaderMap) -> Result<bool, Problem> {
        if lists(request, header::IF_MATCH, Some(self)) == Some(false) {
            return Err(unmet("If-Match"));
        }
        Ok(lists(request, header::IF_NONE_MATCH, Some(self)) == Some(true))
    }

    pub fn not_modified(&self) -> Response {
        self.attach(StatusCode::NOT_MODIFIED)
    }

    pub fn attach(&self, response: impl IntoResponse) -> Response {
        let tag = format!("W/{}", self.quoted);
        // The compression layer would add its own part only to a body that it may compress, and a 304 has none.
        let vary = "Accept, Accept-Encoding";
        let headers = [(header::ETAG, tag.as_str()), (header::VARY, vary), (header::CACHE_CONTROL, "no-cache")];
        (headers, response).into_response()
    }
}

/// Whether a header lists `current`, if the request has that header.
///
/// The comparison is weak for `If-Match` too. No tag here is strong, so by RFC 9110's rule none could ever match.
fn lists(request: &HeaderMap, name: HeaderName, current: Option<&ETag>) -> Option<bool> {
    let values = request.get_all(&name).iter().filter_map(|value| value.to_str().ok());
    let mut tags = values.flat_map(|list| list.split(',')).map(str::trim);
    let is_listed = current.is_some_and(|it| tags.any(|tag| tag == "*" || tag.trim_start_matches("W/") == it.quoted));
    request.contains_key(name).then_some(is_listed)
}

pub fn is_conditional(request: &HeaderMap) -> bool {
    request.contains_key(header::IF_MATCH) || request.contains_key(header::IF_NONE_MATCH)
}

/// Refuses a write whose conditions do not hold. There is no `current` tag if its target does not exist.
pub fn check_conditions(request: &HeaderMap, current: Option<&ETag>) -> Result<(), Problem> {
    match (lists(request, header::IF_MATCH, current), lists(request, header::IF_NONE_MATCH, current)) {
        (Some(false), _) => Err(unmet("If-Match")),
        (_, Some(true)) => Err(unmet("If-None-Match")),
        _ => Ok(()),
    }
}

fn unmet(header: &str) -> Problem {
    let detail = format!("The condition in {header} does not hold. Nothing was changed; a GET gives the present ETag.");
    Problem::new(Code::PreconditionFailed, detail)
}
