//! A fit: everything that the distance depends on.
//!
//! [`Statistics`] follow the columns as rows arrive. `scaling` chooses each column's offset, unit and fill from them,
//! and an [`Encoder`] turns rows into points under that choice. `drift` says when to choose again.

mod drift;
mod encoder;
mod scaling;
mod scores;
mod squashing;
mod statistics;
mod survey;

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

pub(crate) use drift::{Verdict, review};
pub(crate) use encoder::{Encoded, Encoder, Readings};
pub(crate) use scaling::{fit_columns, shared_factor};
pub(crate) use squashing::squashed_columns;
pub(crate) use statistics::Statistics;

use crate::rows::RowId;
use crate::settings::{Assignment, Missing, Role, Transform};

/// The radius and metric under which Algorithm 1 gives the sketch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// A row that is not within this distance of an exemplar becomes one.
    pub radius: f64,
    /// Which exemplar within the radius a row joins.
    pub assignment: Assignment,
    /// What a missing measure counts as.
    pub missing: Missing,
    /// The columns whose values are never mixed in one ball.
    pub group_by: Vec<String>,
    /// The columns in the distance, in the order in which they are summed.
    pub columns: Vec<FitColumn>,
}

/// A measure's coordinate is `(value - offset) / unit`. Unequal values of a category are `1 / unit` apart.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FitColumn {
    /// The column's name.
    pub name: String,
    /// A measure or a category.
    pub role: Role,
    /// What is done to a value first. The offset, unit and fill are those of the results.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transform: Option<Transform>,
    /// The value whose coordinate is 0. A category has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    /// The difference that counts as a distance of 1.
    pub unit: f64,
    /// What a missing or infinite value counts as.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fill: Option<f64>,
    /// With `categorical: ca`, the number that stands for each value. Any other value scores 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scores: Option<Vec<Score>>,
}

/// The number that stands for one value of a category.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// The value, as JSON output has it.
    pub value: serde_json::Value,
    /// The number, before the column's offset and unit apply.
    pub score: f64,
}

/// A fit as the log records it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct FitRecord {
    /// Counts up from 0 in a dataset. A zoom's has the top bit set.
    pub id: u64,
    /// The revision of the settings that it was made under.
    pub revision: u64,
    /// It was made from the kept rows before this one. Which rows are kept changes only with the fit.
    #[serde(rename = "rows")]
    pub end: RowId,
    pub refits: u64,
    pub replayed_rows: u64,
    pub fit: Fit,
    /// Where each of the fit's columns is in the schema.
    pub positions: Vec<usize>,
    pub groups: Vec<usize>,
    /// For each column with scores, by position, the hashes of the scored values.
    pub scored: HashMap<usize, Vec<u64>>,
    pub warnings: Vec<String>,
}
