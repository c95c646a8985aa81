//! Reads and writes the tables that sketchd exchanges.
//!
//! [`Body::open`] unwraps posted bytes, [`read`] turns them into Arrow batches in a dataset's [`Schema`], and
//! [`Writer`] turns batches back into bytes. The crate knows nothing of sketches or HTTP, and does no I/O except to
//! cut a large file into bodies for the command line.

mod body;
mod conform;
mod error;
mod limits;
mod options;
mod read;
mod render;
mod schema;
mod types;
mod write;

pub use body::Body;
pub use conform::{conform, conform_column};
pub use error::{Error, ErrorKind};
pub use limits::Limits;
pub use options::{OnError, ReadOptions};
#[doc(hidden)]
pub use read::split::{Piece, SplitOptions, Splitter};
pub use read::{Table, read};
pub use schema::{Column, Schema};
pub use types::{ColumnType, DeclaredType, OtherType};
pub use write::{Format, WriteOptions, Writer};
