//! How two selections differ.

use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{ColumnDifference, CompareQuery, Count, Difference};
use sketchd_table::Format;
use utoipa::{IntoParams, ToSchema};

use super::parameters::At;
use super::selection::{BrushBody, agreed};
use crate::openapi::schemas;
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, JsonBody, Query};
use crate::response::{Answer, OutputParameters, Read};

/// Two selections of one version. Their rows are always counted exactly.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({ "a": { "where": { "x": { "min": 0.5 } } } })))]
pub struct CompareBody {
    /// The `version` of an earlier answer. Without it, the newest.
    version: Option<String>,
    #[schema(value_type = BrushBody, required)]
    a: Option<BrushBody>,
    /// Without it, the rows that are not in `a`.
    b: Option<BrushBody>,
}

/// A part of a comparison that is a table.
#[derive(Clone, Copy, Deserialize, PartialEq, Eq, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Part {
    Data,
    Columns,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Comparing {
    /// Columns to compare one by one. Without it, all but those of the weights and the slack.
    #[serde(default)]
    column: Vec<String>,
    /// Which part of the answer the formats other than JSON send as their table.
    #[param(inline, default = "data")]
    table: Option<Part>,
}

#[derive(Serialize, ToSchema)]
struct CompareAnswer<'a> {
    #[schema(example = "opaque")]
    version: &'a str,
    #[schema(value_type = schemas::Count)]
    count_a: Count,
    #[schema(value_type = schemas::Count)]
    count_b: Count,
    /// The rows that are in both selections, or the sum of their weights.
    #[schema(value_type = schemas::Count)]
    count_both: Count,
    /// The difference in the counts per ball. It sees a change that no single column shows.
    #[schema(value_type = schemas::Difference)]
    joint: Difference,
    /// Largest `distance` first.
    #[schema(value_type = Vec<schemas::ColumnDifference>)]
    columns: &'a [ColumnDifference],
    warnings: &'a [String],
    /// How much of each exemplar's ball is in each selection.
    #[schema(value_type = Vec<Object>, example = json!([{ "_row": 17, "_count_a": 310, "_count_b": 4 }]))]
    data: (),
}

/// Compare two selections
///
/// How far apart they are in each column, and in all columns at once. The p-values take the rows to be independent.
/// With many rows any small difference has a tiny p-value, so go by the distance.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/compare", tag = "differences",
    params(DatasetPath, Comparing, At, OutputParameters), request_body = CompareBody,
    responses((status = 200, description = "The differences.", body = CompareAnswer)),
)]
pub async fn compare_selections(
    read: Read,
    Query((comparing, at, output)): Query<(Comparing, At, OutputParameters)>,
    JsonBody(body): JsonBody<CompareBody>,
) -> Result<Response, Problem> {
    let read = read.depending_on(&serde_json::to_string(&body).map_err(Problem::internal)?);
    let (version, mut query) = body.into_query(at)?;
    query.columns = comparing.column;
    read.answer(version, output, move |sketch, asked| {
        let compared = sketch.compare(&query)?;
        let fields = CompareAnswer {
            version: sketch.version(),
            count_a: compared.count_a,
            count_b: compared.count_b,
            count_both: compared.count_both,
            joint: compared.joint,
            columns: &compared.columns,
            warnings: &compared.warnings,
            data: (),
        };
        let sends_columns = comparing.table == Some(Part::Columns) && asked.format != Format::Json;
        Answer::table(fields, if sends_columns { compared.columns_table()? } else { compared.table.clone() })
    })
    .await
}

impl CompareBody {
    fn into_query(self, at: At) -> Result<(Option<String>, CompareQuery), Problem> {
        let a = self.a.ok_or_else(|| {
            let example = r#"{"a": {"where": {"_row": {"min": 1000}}}}"#;
            Problem::new(Code::InvalidBody, format!("The body needs the selection `a`, as in {example}."))
        })?;
        let (version_a, a) = a.into_brush(None)?;
        let (version_b, b) = self.b.map(|b| b.into_brush(None)).transpose()?.unzip();
        let mut version = agreed("version", self.version, at.version)?;
        for of_selection in [version_a, version_b.flatten()].into_iter().flatten() {
            if *version.get_or_insert_with(|| of_selection.clone()) != of_selection {
                let detail = "Both selections are of one version. Give `version` once, beside `a` and `b`. To compare \
                    newer rows with older ones, select them by `_row` in the newer version.";
                return Err(Problem::new(Code::InvalidBody, detail));
            }
        }
        let mut query = CompareQuery::default();
        query.a = a;
        query.b = b;
        Ok((version, query))
    }
}
