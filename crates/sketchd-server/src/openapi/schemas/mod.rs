//! The schemas of the engine's types.
//!
//! The engine knows nothing of OpenAPI. Each type here describes the engine's type of the same name, and is never
//! sent itself: a handler sends the engine's value, and names the schema with `value_type` or `body`.
//!
//! Doc comments on these types are the descriptions in `openapi.yaml`. The tests fail if the engine gains, loses or
//! renames a field or a variant, and its schema does not.

#![allow(dead_code, reason = "the types exist to derive their schemas")]

mod bins;
mod comparison;
mod dataset;
mod inspection;
mod queries;
mod settings;
#[cfg(test)]
mod tests;

pub use self::bins::{Axis, AxisBins, Grouping};
pub use self::comparison::{ColumnDifference, Difference};
pub use self::dataset::{Description, Fit};
pub use self::inspection::Inspection;
pub use self::queries::{Component, Condition, Count, Method, Order, Over, Polygon, Selection};
pub use self::settings::Settings;
