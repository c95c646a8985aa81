//! The explorer's files. They hold no data, so they need no token.

use std::fs;
use std::path::{Component, Path};
use std::sync::LazyLock;

use axum::Router;
use axum::http::{HeaderMap, Uri, header};
use axum::response::Response;
use axum::routing::get;
use bytes::Bytes;
use include_dir::{Dir, include_dir};

use super::fallback::no_route;
use super::media_types;
use crate::problem::Problem;
use crate::response::ETag;
use crate::state::AppState;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

static FILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/explorer");
/// The JavaScript client, which the page imports from `sketchd/`.
static CLIENT: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/$SKETCHD_CLIENT_DIR");

/// `vendor/d3/README.md` says where this comes from, and how to renew it.
const D3_ZSTD: &[u8] = include_bytes!("../../vendor/d3/d3.min.js.zst");

/// Unpacked at the first request, so that a server whose explorer is never opened does not hold it.
static D3: LazyLock<Bytes> = LazyLock::new(|| zstd::decode_all(D3_ZSTD).expect("the vendored D3 is valid zstd").into());

pub fn router() -> Router<AppState> {
    Router::new().route("/", get(file)).route("/explorer/{*file}", get(file))
}

async fn file(uri: Uri, request: HeaderMap) -> Result<Response, Problem> {
    let name = uri.path().strip_prefix("/explorer/").unwrap_or("index.html");
    let Some((media_type, bytes)) = find(name) else { return Err(no_route(uri).await) };
    let tag = ETag::of(&[&bytes]);
    if tag.is_held(&request)? {
        return Ok(tag.not_modified());
    }
    Ok(tag.attach(([(header::CONTENT_TYPE, media_type), (header::CONTENT_SECURITY_POLICY, POLICY)], bytes)))
}

fn find(name: &str) -> Option<(&'static str, Bytes)> {
    let media_type = media_types::of_file(name)?;
    let bytes = if name == "d3.min.js" { D3.clone() } else { own_file(name)? };
    Some((media_type, bytes))
}

/// A debug build reads the file from the source tree if that is there, so an edit needs only a reload.
fn own_file(name: &str) -> Option<Bytes> {
    let (files, folder, path) = match name.strip_prefix("sketchd/") {
        Some(name) => (&CLIENT, env!("SKETCHD_CLIENT_DIR"), Path::new(name)),
        None => (&FILES, "explorer", Path::new(name)),
    };
    if cfg!(debug_assertions)
        && path.components().all(|part| matches!(part, Component::Normal(_)))
        && let Ok(edited) = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(path))
    {
        return Some(edited.into());
    }
    files.get_file(path).map(|file| file.contents().into())
}

#[cfg(test)]
mod tests {
    use ring::digest::{SHA256, digest};

    use super::*;

    #[test]
    fn d3_is_the_published_bundle() {
        let (_, script) = find("d3.min.js").unwrap();
        let checksum: String = digest(&SHA256, &script).as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(checksum, "f2094bbf6141b359722c4fe454eb6c4b0f0e42cc10cc7af921fc158fceb86539");
    }
}
