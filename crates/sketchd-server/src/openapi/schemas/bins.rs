//! The schemas of groupings and their axes.

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

/// How to cut one column into bins. With only `column`, the edges are round and cover the column; text and booleans
/// get a bin for each of their 50 commonest values.
#[derive(Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Axis {
    /// A column, `_row`, or `_exemplar` for one bin per ball.
    column: String,
    /// The first edge. Times are ISO text, or seconds since 1970.
    min: Option<Value>,
    /// The last edge; with `step`, the value that it must reach.
    max: Option<Value>,
    /// The number of bins from `min` to `max`, which are the column's by default.
    #[schema(minimum = 1, maximum = 100_000)]
    bins: Option<usize>,
    /// The width of a bin: a number, or for times also text such as `15m`, `1h`, `1d`, `1w`, `1mo` or `1y`.
    step: Option<Value>,
    scale: Option<Spacing>,
    /// The edges outright, ascending.
    #[schema(min_items = 2)]
    edges: Option<Vec<Value>>,
    /// One bin for each of this many commonest values of the selection, and one for the rest.
    #[schema(minimum = 1, maximum = 100_000)]
    top: Option<usize>,
    /// One bin for each of these values, and one for the rest.
    #[schema(min_items = 1)]
    values: Option<Vec<Value>>,
}

/// Whether edges are at equal differences or at equal ratios.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Spacing {
    Linear,
    Log,
}

/// One way to group rows.
#[derive(Default, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Grouping {
    #[schema(max_items = 3)]
    by: Vec<Axis>,
    stats: Vec<String>,
}

/// The bins of one axis.
#[derive(ToSchema)]
pub struct AxisBins {
    column: String,
    /// Bin `i` holds `edges[i] <= x < edges[i + 1]`, and the last bin its upper edge too.
    edges: Option<Vec<Value>>,
    /// The value of each bin.
    values: Option<Vec<Value>>,
}
