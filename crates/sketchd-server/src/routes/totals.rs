//! The fields that most answers about a sketch begin with.

use serde::Serialize;
use sketchd_engine::{Count, Sketch};
use utoipa::ToSchema;

/// Which sketch an answer speaks of, and how much it stands for.
#[derive(Serialize, ToSchema)]
pub struct Totals {
    /// Names this sketch and view. Pass it to later reads.
    #[schema(example = "opaque")]
    version: String,
    /// The stored rows that the answer stands for.
    #[schema(example = 6497)]
    total_rows: u64,
    /// The sum of their weights, if the dataset has a `weight` column.
    #[serde(skip_serializing_if = "Option::is_none")]
    total_weight: Option<f64>,
}

impl Totals {
    pub fn of(sketch: &Sketch) -> Self {
        Self {
            version: sketch.version().to_owned(),
            total_rows: sketch.total_rows(),
            total_weight: sketch.total_weight(),
        }
    }

    /// The totals of some of the sketch's rows.
    pub fn of_selection(sketch: &Sketch, rows: u64, count: Count) -> Self {
        let totals = Self::of(sketch);
        let total_weight = if let Count::Weight(weight) = count { Some(weight) } else { totals.total_weight };
        Self { total_rows: rows, total_weight, ..totals }
    }
}
