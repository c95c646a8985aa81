//! Reads the parts of a request for a handler: its path, its query string and its body.
//!
//! Each extractor refuses with a [`Problem`](crate::problem::Problem), where axum's own would send plain text.

mod body;
mod path;
mod query;

pub use body::{JsonBody, Upload, discard};
pub use path::{DatasetPath, Path, RowPath};
pub use query::{Flag, Query};
