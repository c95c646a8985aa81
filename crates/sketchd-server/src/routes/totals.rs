//! The fields that most answers about a sketch begin with.

use serde::Serialize;
use sketchd_engine::Sketch;
use utoipa::ToSchema;

/// Which sketch an answer speaks of, and how much it stands for.
#[derive(Serialize, ToSchema)]
pub struct Totals {
    /// Names this sketch and view. Pass it to later reads.
    #[schema(example = "opaque")]
    version: String,
    /// The stored rows that the sketch stands for.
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
}
