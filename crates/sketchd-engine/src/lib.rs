//! The datasets of sketchd as a library: durable ingest, incremental sketches and queries, without HTTP.
//!
//! ```
//! use sketchd_engine::table::{Body, ReadOptions};
//! use sketchd_engine::{Engine, Options, SketchQuery};
//!
//! # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
//! # let folder = tempfile::tempdir()?;
//! let engine = Engine::open(folder.path(), Options::default())?;
//! let body = Body::open("x,y\n1,2\n1,2\n9,7\n".into(), None, None, &engine.options().limits)?;
//! let (dataset, receipt) = engine.post("points", &body, &ReadOptions::default(), None)?;
//!
//! let sketch = dataset.absorbed(&receipt).await?;
//! assert_eq!(sketch.ids(), [0, 2]);
//! assert_eq!(sketch.picture(&SketchQuery::default())?.table.num_rows(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(()) })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod absorber;
mod background;
mod builder;
mod cells;
mod checkpoint;
mod context;
mod dataset;
mod engine;
mod envelope;
mod error;
mod figures;
mod fit;
mod head;
mod history;
mod ingest;
mod joining;
mod json;
mod layout;
mod members;
mod options;
mod posting;
mod query;
mod refit;
mod scaling;
mod settings;
mod slots;
mod snapshot;
mod source;
mod validate;
mod version;

#[cfg(test)]
mod tests;

pub use {arrow, sketchd_table as table};

pub use dataset::{ColumnDescription, Dataset, Description};
pub use engine::Engine;
pub use error::{Error, ErrorKind, Result};
pub use fit::{Fit, FitColumn, Score};
pub use ingest::Receipt;
#[doc(hidden)]
pub use json::{explain, from_json, suggest};
pub use options::Options;
#[doc(hidden)]
pub use posting::Posting;
pub use query::{
    Brush, Brushed, ColumnQuery, Component, Condition, Count, Listing, Method, Order, Ordering, Over, Page, Picture,
    Projection, SelectedColumn, Selection, Sketch, SketchQuery,
};
pub use settings::{Assignment, Categorical, ColumnSettings, Missing, Radius, Role, Scale, Settings};
pub use slots::Progress;
