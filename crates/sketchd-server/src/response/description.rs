//! A dataset's description, as it is sent.

use sketchd_engine::Dataset;

use crate::problem::Problem;

/// Blocks.
pub fn describe(dataset: &Dataset) -> Result<String, Problem> {
    Ok(serde_json::to_string(&dataset.describe()?).map_err(Problem::internal)? + "\n")
}
