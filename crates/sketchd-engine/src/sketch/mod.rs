//! The sketch itself: balls around exemplars, and how they grow.
//!
//! A [`Snapshot`] is a sketch frozen at one row. A [`Builder`] takes rows into one under a given fit, and [`refit`]
//! makes a new fit and the sketch under it. Nothing here knows of threads, versions or other datasets.

mod builder;
pub(crate) mod checkpoint;
mod envelope;
mod footprint;
mod joining;
mod member_reader;
mod members;
mod refit;
mod snapshot;
mod view;

pub(crate) use builder::{Absorption, Builder};
pub(crate) use envelope::{Extent, signature};
pub(crate) use footprint::Footprint;
pub(crate) use joining::{TRIANGLE_MARGIN, reach};
pub(crate) use member_reader::MemberReader;
pub(crate) use members::{ByBall, NO_BALL};
pub(crate) use refit::{Aim, Fullness, refit};
pub(crate) use snapshot::{Ball, Snapshot};
pub(crate) use view::{View, ViewSpec};
