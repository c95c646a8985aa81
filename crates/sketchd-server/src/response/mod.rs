//! Turns the engine's answers into responses.
//!
//! A handler that reads a sketch takes a [`Read`] and gives it an [`Answer`]. That brings versions, entity tags, every
//! format, streaming and cancellation, so no handler deals with them itself.

mod description;
mod etag;
mod output;
mod paging;
mod read;
mod table;

use axum::http::HeaderName;

pub use description::describe;
pub use etag::{ETag, check_conditions, is_conditional};
pub use output::{Output, OutputParameters};
pub use paging::next_page;
pub use read::{Asked, Read};
pub use table::Answer;

/// Carries the version in formats that have no other place for it.
pub const SKETCH_VERSION: HeaderName = HeaderName::from_static("sketch-version");
