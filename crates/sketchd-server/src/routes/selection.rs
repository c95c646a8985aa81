//! The body with which a request selects rows.

use std::collections::BTreeMap;
use std::fmt::Debug;

use serde::{Deserialize, Serialize};
use sketchd_engine::{Brush, Condition, Polygon};
use utoipa::ToSchema;

use super::parameters::At;
use crate::openapi::schemas;
use crate::problem::{Code, Problem};
use crate::response::Read;

/// A selection of rows. Every part is optional, and a row must meet all that are given.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Brush, examples(json!({ "where": { "x": { "min": 0.5, "max": 1.5 } }, "exact": true })))]
pub struct BrushBody {
    /// The `version` of the picture that was brushed. Without it, the newest.
    pub version: Option<String>,
    /// Select the rows that these exemplars stand for.
    pub exemplars: Option<Vec<u64>>,
    /// Conditions, by column or `_row`. Bounds are inclusive, and a missing value is in no range.
    #[serde(rename = "where")]
    #[schema(value_type = Option<BTreeMap<String, schemas::Condition>>)]
    pub conditions: Option<BTreeMap<String, Condition>>,
    #[schema(value_type = Option<schemas::Polygon>)]
    pub polygon: Option<Polygon>,
    /// With `false`, answer from the sketch alone: a ball counts whole if its exemplar is selected.
    #[schema(default = true)]
    pub exact: Option<bool>,
    /// Only for `brush/sketch` and `brush/sample`: return at most this many rows.
    pub rows: Option<usize>,
    /// Only for `brush/sample`.
    pub seed: Option<u64>,
}

/// A read of selected rows.
pub struct BrushedRead {
    /// Its entity tag depends on the selection.
    pub read: Read,
    pub version: Option<String>,
    pub brush: Brush,
}

impl BrushBody {
    /// Joins the body to the rest of its request. A route that takes `rows` or `seed` must take them out first.
    pub fn join(self, read: Read, at: At) -> Result<BrushedRead, Problem> {
        let read = read.depending_on(&serde_json::to_string(&self).map_err(Problem::internal)?);
        let (version, brush) = self.into_brush(at.version)?;
        Ok(BrushedRead { read, version, brush })
    }

    /// The selection, and its version, which must agree with one that is given elsewhere.
    pub fn into_brush(self, version: Option<String>) -> Result<(Option<String>, Brush), Problem> {
        if self.rows.is_some() {
            let detail = "Only brush/sketch and brush/sample take the field `rows`. To page through brush/rows, use the parameter `limit`.";
            return Err(Problem::new(Code::InvalidBody, detail));
        }
        if self.seed.is_some() {
            return Err(Problem::new(Code::InvalidBody, "Only brush/sample takes the field `seed`."));
        }
        let mut brush = Brush::default();
        brush.exemplars = self.exemplars;
        brush.conditions = self.conditions.unwrap_or_default();
        brush.polygon = self.polygon;
        brush.exact = self.exact.unwrap_or(true);
        Ok((agreed("version", self.version, version)?, brush))
    }
}

/// A value that may be given in the body, in the query string, or alike in both.
pub fn agreed<T: PartialEq + Debug>(name: &str, body: Option<T>, query: Option<T>) -> Result<Option<T>, Problem> {
    match (body, query) {
        (Some(body), Some(query)) if body != query => Err(Problem::new(
            Code::InvalidParameter,
            format!("`{name}` is {body:?} in the body and {query:?} in the query string. Give it once."),
        )),
        (body, query) => Ok(body.or(query)),
    }
}
