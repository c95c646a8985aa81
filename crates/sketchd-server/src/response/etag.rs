//! Weak entity tags and `If-None-Match`.

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use xxhash_rust::xxh3::Xxh3;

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

    /// Whether the request says that the client holds this answer already.
    pub fn is_held(&self, request: &HeaderMap) -> bool {
        let lists = request.get_all(header::IF_NONE_MATCH).iter().filter_map(|value| value.to_str().ok());
        let mut tags = lists.flat_map(|list| list.split(',')).map(str::trim);
        tags.any(|tag| tag == "*" || tag.trim_start_matches("W/") == self.quoted)
    }

    pub fn not_modified(&self) -> Response {
        self.attach(StatusCode::NOT_MODIFIED)
    }

    pub fn attach(&self, response: impl IntoResponse) -> Response {
        let tag = format!("W/{}", self.quoted);
        let headers = [(header::ETAG, tag.as_str()), (header::VARY, "Accept"), (header::CACHE_CONTROL, "no-cache")];
        (headers, response).into_response()
    }
}
