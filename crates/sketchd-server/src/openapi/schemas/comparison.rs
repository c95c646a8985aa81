//! The schemas of the differences between two selections.

use serde_json::Value;
use utoipa::ToSchema;

use super::Count;

/// How far apart two selections are. Both fields are null if a selection is empty.
#[derive(ToSchema)]
pub struct Difference {
    /// From 0 for alike to 1 for nothing in common.
    #[schema(required, example = 0.31)]
    distance: Option<f64>,
    /// The chance of such a difference, if the rows had been dealt to the two selections at random.
    #[schema(required, example = 0.001)]
    p_value: Option<f64>,
}

/// How two selections differ in one column.
#[derive(ToSchema)]
pub struct ColumnDifference {
    #[schema(example = "latency")]
    name: String,
    /// For numbers and times, the Kolmogorov-Smirnov distance between the values present. For the rest, the total
    /// variation, with missing as one more label. Null if a selection is empty.
    #[schema(required, example = 0.42)]
    distance: Option<f64>,
    /// It also answers for a change in the share that is missing.
    #[schema(required, example = 1e-30)]
    p_value: Option<f64>,
    /// The mean of the finite values in `a`: of times in seconds since 1970, and of booleans as 0 and 1.
    #[schema(required, example = 91.0)]
    mean_a: Option<f64>,
    #[schema(required, example = 40.2)]
    mean_b: Option<f64>,
    missing_a: Count,
    missing_b: Count,
    /// In a column of labels, the one whose shares differ most. Null stands for missing.
    label: Option<Value>,
    /// That label's share of `a`, from 0 to 1.
    share_a: Option<f64>,
    share_b: Option<f64>,
}
