//! The mathematics of sketchd: Leader row sketches and distance-preserving column selection.
//!
//! This crate is a part of `sketchd-engine`, which is the library to program against. Its items may change in any
//! release.
#![doc(hidden)]

mod clustering;
mod columns;
mod coordinates;
mod correspondence;
mod difference;
mod features;
mod kernel;
mod leader;
mod linalg;
mod metric;
mod nearest;
mod oddness;
pub mod oracle;
mod points;
mod projection;
mod radius;
mod reduction;
mod sampling;
mod stats;
mod thresholds;
mod view;

#[cfg(test)]
mod tests;

pub use clustering::{Dendrogram, cluster_columns, cluster_rows};
pub use columns::{Choice, DistanceArrays, Products, Selection, Wanted, moments_in_memory, moments_streamed, select};
pub use coordinates::Coordinates;
pub use correspondence::first_component;
pub use difference::{Cell, Contrast, Difference, Mix, Sizes, Split, joint_difference, largest_gap};
pub use features::{Features, Part};
pub use kernel::{Bounds, bits_in_range, instruction_set};
pub use leader::{Absorbed, Assignment, Growth, Leader};
pub use metric::{Metric, Term, category_code};
pub use nearest::Nearest;
pub use oddness::{Oddness, Reason, Reference};
pub use points::{Points, Rows, Visit};
pub use projection::{Component, principal_components};
pub use radius::{Goal, Pass, fit_radius, paper_radius};
pub use reduction::{Reduced, reduce};
pub use sampling::{Coverage, Profile, thin};
pub use stats::{ColumnStats, WeightedSample};
pub use thresholds::{ROUNDER, Thresholds};
pub use view::{Grouping, coarsen};
