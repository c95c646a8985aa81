//! The schemas of what reads take and give.

use serde::Serialize;
use serde_json::Value;
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

/// Bounds are inclusive, and a missing value is in no range. Times are ISO text, or seconds since 1970.
#[derive(Default, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Condition {
    min: Option<Value>,
    max: Option<Value>,
    /// The values to select; null selects missing ones.
    #[serde(rename = "in")]
    among: Option<Vec<Value>>,
    /// The values to leave out. Missing ones stay unless null is listed.
    not_in: Option<Vec<Value>>,
    /// Select the missing values, or all the others. It stands alone.
    missing: Option<bool>,
    /// With `true`, add the missing values to what the rest selects.
    or_missing: Option<bool>,
}

/// A lasso: the rows inside a polygon, by the even-odd rule.
#[derive(Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Polygon {
    /// The column of each point's first coordinate.
    x: String,
    /// The column of the second.
    y: String,
    /// The corners, each a pair of numbers or times. The last is joined to the first.
    #[schema(min_items = 3, max_items = 10_000)]
    points: Vec<Vec<Value>>,
}

/// A number of rows or, where rows have weights, their summed weight.
pub struct Count;

impl ToSchema for Count {}

impl PartialSchema for Count {
    fn schema() -> RefOr<Schema> {
        f64::schema()
    }
}

/// With both `rows` and `cols`, which side is reduced first.
#[derive(ToSchema)]
#[schema(rename_all = "snake_case")]
pub enum Order {
    RowsFirst,
    ColumnsFirst,
}

/// Whose distances to preserve: those of exemplars weighted by their counts, of plain exemplars, or of all rows.
#[derive(ToSchema)]
#[schema(rename_all = "snake_case")]
pub enum Over {
    Weighted,
    Exemplars,
    Rows,
}

/// A closed form, or the paper's arrays of squared distances. Both give the same answer.
#[derive(ToSchema)]
#[schema(rename_all = "snake_case")]
pub enum Method {
    Moments,
    Arrays,
}

/// Columns that preserve the distances between rows, and how well.
#[derive(ToSchema)]
pub struct Selection {
    /// The cosine between the squared distances on these columns and on all.
    correlation: f64,
    /// The factor that brings the first closest to the second.
    alpha: f64,
    /// The difference that then remains, as a root mean square per pair.
    rms_error: f64,
    selected: Vec<SelectedColumn>,
}

#[derive(ToSchema)]
pub struct SelectedColumn {
    name: String,
    /// The correlation of this column together with those before it.
    correlation: f64,
}

#[derive(ToSchema)]
pub struct Component {
    /// `pc1`, `pc2`, and so on.
    name: String,
    /// The weighted variance of its scores.
    variance: f64,
    /// Its share of the whole variance.
    share: f64,
}
