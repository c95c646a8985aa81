//! Choosing a few rows that look like many, and lose no outlier.
//!
//! [`Coverage`] picks the rows that bound the distance to all others. [`thin`] picks the rest from a pool, so that
//! each column of the [`Profile`] keeps its distribution.

mod coverage;
mod profile;
mod thinning;

pub use coverage::Coverage;
pub use profile::Profile;
pub use thinning::thin;
