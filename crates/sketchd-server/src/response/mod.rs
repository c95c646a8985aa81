//! Turns the engine's answers into responses.

mod etag;
mod output;
mod read;
mod table;

use axum::http::HeaderName;

pub use etag::ETag;
pub use output::{Output, OutputParameters};
pub use read::{Asked, Read};
pub use table::{Answer, next_page};

/// Carries the version in formats that have no other place for it.
pub const SKETCH_VERSION: HeaderName = HeaderName::from_static("sketch-version");
