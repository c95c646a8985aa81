//! The schemas of a dataset's settings. Where a type has a `Default`, the document shows it.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

/// A dataset's settings. All are optional.
#[derive(Default, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The most exemplars to keep: 2,000 by default, or 100,000 if `radius` is set.
    #[schema(minimum = 1, maximum = 100_000)]
    max_exemplars: Option<usize>,
    /// The radius of the balls. Unset, it is chosen to fill `max_exemplars`.
    radius: Option<Radius>,
    scale: Scale,
    assignment: Assignment,
    missing: Missing,
    categorical: Categorical,
    /// Columns whose values are never mixed in one ball.
    group_by: Vec<String>,
    /// The column that says how many rows each row stands for.
    weight: Option<String>,
    /// The column that says how far from each row those that it stands for may lie.
    slack: Option<String>,
    columns: BTreeMap<String, ColumnSettings>,
    /// How much of the stream to keep. Unset, all of it.
    retain: Option<Retain>,
}

/// A window: one of `rows`, `bytes` and `age`. What is asked for is always kept, and at most a quarter more.
#[derive(Default, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Retain {
    /// Keep this many of the newest rows.
    #[schema(minimum = 1)]
    rows: Option<u64>,
    /// Keep the newest rows that take this much on disk: a number of bytes, or text such as `10GiB`.
    bytes: Option<serde_json::Value>,
    /// Keep the rows of this age or less, such as `24h`. The units are `s`, `m`, `h`, `d` and `w`.
    age: Option<String>,
    /// The column of times that `age` goes by, back from its latest time that is not after the clock. Unset, by arrival.
    column: Option<String>,
}

/// What is declared of one column.
#[derive(Default, Serialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ColumnSettings {
    role: Option<Role>,
    /// `integer`, `number`, `text`, `boolean` or `timestamp`.
    #[serde(rename = "type")]
    #[schema(pattern = "^(integer|number|text|boolean|timestamp)$")]
    kind: Option<String>,
    /// With `max`, fixes the unit. Values outside are still accepted.
    min: Option<f64>,
    max: Option<f64>,
    /// The difference in this column that counts as a distance of 1.
    unit: Option<f64>,
    /// What a missing value counts as in distances.
    fill: Option<f64>,
    /// Applies before the unit. `min` and `max` are still values of the column; `unit` and `fill` are as in the fit.
    transform: Option<Transform>,
}

/// The natural logarithm. Values up to 0 count as missing in distances.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Transform {
    Log,
}

/// A `measure` or `category` enters the distance; a `label` is only stored and returned.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Measure,
    Category,
    Label,
}

/// A measure's unit: its range, its standard deviation, 1, or the distance from its 1st percentile to its 99th.
#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Scale {
    #[default]
    Range,
    Standard,
    None,
    Robust,
}

/// Which exemplar within the radius a row joins: the closest, or the oldest as in the paper.
#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Assignment {
    #[default]
    Nearest,
    First,
}

/// A missing measure counts as its fill; with `distinct` it is also 1 away from every present value.
#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Missing {
    #[default]
    Mean,
    Distinct,
}

/// Unequal categories are a fixed distance apart, or are scored by correspondence analysis.
#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Categorical {
    #[default]
    Mismatch,
    Ca,
}

/// A number, or `"paper"`.
#[derive(Serialize)]
pub struct Radius;

impl ToSchema for Radius {}

impl PartialSchema for Radius {
    fn schema() -> RefOr<Schema> {
        let number = ObjectBuilder::new().schema_type(Type::Number).minimum(Some(0));
        let paper = ObjectBuilder::new().schema_type(Type::String).enum_values(Some(["paper"]));
        Schema::OneOf(OneOfBuilder::new().item(number).item(paper).build()).into()
    }
}
