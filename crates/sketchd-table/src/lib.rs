//! Reads and writes the tables that sketchd exchanges.
//!
//! [`Body::open`] unwraps posted bytes, [`read`] turns them into Arrow batches in a dataset's [`Schema`], and
//! [`Writer`] turns batches back into bytes. The crate knows nothing of sketches or HTTP, and does no I/O except to
//! cut a large file into bodies for the command line.
//!
//! # Example
//!
//! Read a CSV, and write it as newline-delimited JSON:
//!
//! ```
//! use std::collections::BTreeMap;
//! use std::sync::Arc;
//!
//! use sketchd_table::{Body, ColumnType, Format, Limits, ReadOptions, Schema, WriteOptions, Writer, read};
//!
//! let limits = Limits::default();
//! let body = Body::open("city,people\nBern,134794\nGraz,291072\n".into(), None, None, &limits)?;
//! let no_columns_yet = Arc::new(Schema::default());
//! let table = read(&body, &ReadOptions::default(), &no_columns_yet, &BTreeMap::new(), &limits)?;
//! assert_eq!(table.rows(), 2);
//! assert_eq!(table.schema.columns()[1].kind, ColumnType::Integer);
//!
//! let mut writer = Writer::new(Format::Ndjson, table.schema.to_arrow(), WriteOptions::default())?;
//! let mut output = Vec::new();
//! for batch in &table.batches {
//!     output.extend(writer.write(batch)?);
//! }
//! output.extend(writer.finish()?);
//!
//! let output = String::from_utf8(output)?;
//! assert_eq!(output.lines().next(), Some(r#"{"city":"Bern","people":134794}"#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

#[doc(hidden)]
pub mod arrays;
mod body;
mod conform;
mod error;
mod format;
mod hints;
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
pub use format::Format;
pub use hints::Hints;
pub use limits::Limits;
pub use options::{OnError, ReadOptions};
#[doc(hidden)]
pub use read::split::{
    Census, Detected, LineFormat, Lines, Origin, Outlook, Piece, Rows, Sequel, SplitOptions, Splitter, decompressed,
    is_compressed,
};
#[doc(hidden)]
pub use read::{Findings, is_named_as_table, read_aside, wide_integer};
pub use read::{Table, read};
#[doc(hidden)]
pub use render::json_text_field;
pub use schema::{Column, Schema};
pub use types::{ColumnType, DeclaredType, OtherType};
pub use write::{WriteOptions, Writer};
