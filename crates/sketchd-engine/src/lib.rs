//! The datasets of sketchd as a library: durable ingest, incremental sketches and queries, without HTTP.
//!
//! An [`Engine`] holds the datasets of one data folder. Posting a table to it gives a [`Dataset`] and a [`Receipt`].
//! Every read is a method of [`Sketch`], which is one version of a dataset and does not change while rows arrive.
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
//!
//! # Features
//!
//! `utoipa`, which is on by default, implements `utoipa::ToSchema` for the settings and answers of version 0.1. The
//! engine itself has no use for it.
//!
//! `whole-arrow`, which is on by default, makes [`arrow`] the whole `arrow` crate. Without it, that path leads only to
//! the parts that sketchd uses, which build sooner.

#![warn(missing_docs)]

// Each module imports only from the groups above its own.

mod error;

mod memory;
mod runtime;
mod settings;

mod rows;

mod columns;
mod context;

mod fit;

mod sketch;
mod storage;

mod retention;
mod scan;
mod versions;

mod absorb;
mod query;

mod ingest;

mod dataset;

mod registry;

#[cfg(feature = "utoipa")]
mod released_schemas;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

#[cfg(not(feature = "whole-arrow"))]
pub use arrow;
pub use sketchd_table as table;
#[cfg(feature = "whole-arrow")]
pub use whole_arrow as arrow;

pub use context::Options;
pub use dataset::{ColumnDescription, Dataset, Deleted, Description};
#[doc(hidden)]
pub use dataset::{Posting, Terms};
#[doc(hidden)]
pub use error::suggest;
pub use error::{Error, ErrorKind, Result};
pub use fit::{Fit, FitColumn, Score};
pub use ingest::Receipt;
#[doc(hidden)]
pub use ingest::{InspectedColumn, Inspection, Inspector};
#[doc(hidden)]
pub use memory::{Gauge, Memory, Purpose, Reservation, Room};
#[doc(hidden)]
pub use query::Pieces;
pub use query::{
    Axis, AxisBins, Bins, Brush, Brushed, ColumnDifference, ColumnQuery, CompareQuery, Comparison, Component, Count,
    Difference, Grouping, LabelShares, Listing, Method, Order, Ordering, Outliers, Over, Page, Picture, Projection,
    Sample, SampleQuery, ScoreQuery, Scored, SelectedColumn, Selection, Sketch, SketchQuery, Spacing, Summary,
    SummaryQuery,
};
#[doc(hidden)]
pub use registry::check_name;
pub use registry::{Engine, Progress};
pub use scan::{Condition, Polygon};
pub use settings::{
    Assignment, Categorical, ColumnSettings, Missing, Radius, Retain, Role, Scale, Settings, Transform,
};
#[doc(hidden)]
pub use settings::{explain, from_json};
#[doc(hidden)]
pub use storage::{CursorMove, amend_after_repair};
