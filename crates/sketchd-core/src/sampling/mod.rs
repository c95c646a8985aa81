//! Choosing a few rows that look like many, and that all of those are near.
//!
//! [`Coverage`] picks rows where chance would leave a gap. [`thin`] picks the rest from a pool, so that
//! each column of the [`Profile`] keeps its distribution.

mod coverage;
mod profile;
mod thinning;

pub use coverage::Coverage;
pub use profile::Profile;
pub use thinning::thin;
