//! The mathematics of sketchd: Leader row sketches and distance-preserving column selection.
//!
//! This crate is a part of `sketchd-engine`, which is the library to program against. Its items may change in any
//! release.
#![doc(hidden)]

mod columns;
mod correspondence;
mod kernel;
mod leader;
mod metric;
pub mod oracle;
mod points;
mod radius;
mod stats;
mod view;

#[cfg(test)]
mod tests;

pub use columns::{Choice, DistanceArrays, Products, Selection, Wanted, moments_in_memory, moments_streamed, select};
pub use correspondence::first_component;
pub use kernel::instruction_set;
pub use leader::{Absorbed, Assignment, Growth, Leader};
pub use metric::{Metric, Term, category_code};
pub use points::{Points, Rows, Visit};
pub use radius::{Goal, Pass, fit_radius, paper_radius};
pub use stats::{ColumnStats, WeightedSample};
pub use view::{Grouping, coarsen};
