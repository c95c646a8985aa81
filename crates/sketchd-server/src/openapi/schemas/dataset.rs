//! The schemas of a dataset's description, and of its fit.

use std::collections::BTreeMap;

use serde_json::Value;
use utoipa::ToSchema;

use super::settings::{Assignment, Missing, Role, Settings, Transform};

/// A dataset's columns, settings and progress.
#[derive(ToSchema)]
pub struct Description {
    name: String,
    /// The name of its folder, which a rename does not change.
    id: String,
    /// The newest version.
    version: String,
    /// Rows stored.
    total_rows: u64,
    /// The number of the oldest of them, or `next_row` if there is none.
    first_row: u64,
    /// The number that the next row will get.
    next_row: u64,
    /// Rows that the newest version covers.
    absorbed_rows: u64,
    /// The summed weight of those, if rows have weights.
    total_weight: Option<f64>,
    exemplars: usize,
    /// Fits after the first.
    refits: u64,
    /// Rows absorbed again under those fits. Trial passes are not counted.
    replayed_rows: u64,
    /// Size on disk.
    bytes: u64,
    columns: Vec<ColumnDescription>,
    settings: Settings,
    fit: Fit,
    warnings: Vec<String>,
    /// The cursor of each source, by its name.
    sources: BTreeMap<String, String>,
    /// The damage that has been met in its files. It then takes no writes.
    error: Option<String>,
}

#[derive(ToSchema)]
pub struct ColumnDescription {
    name: String,
    r#type: String,
    role: Role,
}

/// The radius and metric under which Algorithm 1 gives the sketch.
#[derive(ToSchema)]
pub struct Fit {
    radius: f64,
    assignment: Assignment,
    missing: Missing,
    group_by: Vec<String>,
    /// The columns in the distance, in the order in which they are summed.
    columns: Vec<FitColumn>,
}

/// A measure's coordinate is `(value - offset) / unit`. Unequal values of a category are `1 / unit` apart.
#[derive(ToSchema)]
pub struct FitColumn {
    name: String,
    role: Role,
    /// What is done to a value first. The offset, unit and fill are those of the results.
    transform: Option<Transform>,
    offset: Option<f64>,
    unit: f64,
    /// What a missing or infinite value counts as.
    fill: Option<f64>,
    /// With `categorical: ca`, the number that stands for each value. Any other value scores 0.
    scores: Option<Vec<Score>>,
}

#[derive(ToSchema)]
pub struct Score {
    value: Value,
    score: f64,
}
