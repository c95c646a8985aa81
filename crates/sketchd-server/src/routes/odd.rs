//! Odd rows: the oddest exemplars, and the scores of a posted table.

use std::num::NonZeroU64;
use std::sync::Arc;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{Page, ScoreQuery, Sketch};
use utoipa::{IntoParams, ToSchema};

use super::parameters::{At, Reading, Returning, page_after, page_rows};
use super::totals::Totals;
use crate::admission::{RequestContext, blocking};
use crate::batch::{Allowance, Posted};
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, Flag, Query, Upload};
use crate::response::{Answer, Asked, OutputParameters, Read};
use crate::state::AppState;

const DEFAULT_OUTLIERS: NonZeroU64 = NonZeroU64::new(50).expect("it is not 0");

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Ranking {
    /// Exemplars in a page.
    #[param(value_type = Option<u64>, minimum = 1, default = 50)]
    limit: Option<NonZeroU64>,
    /// Start after the exemplar with this `_row`.
    after: Option<u64>,
}

#[derive(Serialize, ToSchema)]
struct OutliersAnswer<'a> {
    #[serde(flatten)]
    totals: Totals,
    /// The exemplars on all pages together.
    #[schema(example = 1873)]
    count: usize,
    warnings: &'a [String],
    /// Oddest first. `_why` names up to five columns, each with its share of what sets the row apart, and its usual
    /// value among the row's neighbours.
    #[schema(value_type = Vec<Object>, example = json!([{
        "_row": 4380, "_count": 1, "_score": 9.2, "_why": [{ "column": "pH", "share": 0.93, "usual": 3.2 }], "pH": 7.1
    }]))]
    data: (),
    /// The URL of the next page of the same version, or null on the last.
    next: Option<String>,
}

/// List the oddest exemplars
///
/// A `_score` of 1 is typical of the table, and a larger one is odder. The cost does not depend on the number of stored
/// rows.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/outliers", tag = "differences",
    params(DatasetPath, Ranking, Returning, At, OutputParameters),
    responses((status = 200, description = "A page of exemplars.", body = OutliersAnswer)),
)]
pub async fn list_outliers(
    read: Read,
    Query((ranking, returning, at, output)): Query<(Ranking, Returning, At, OutputParameters)>,
) -> Result<Response, Problem> {
    read.answer(at.version, output, move |sketch, asked| {
        let mut page = returning.of(Page::default());
        page.after = ranking.after;
        page.limit = page_rows(ranking.limit.or(Some(DEFAULT_OUTLIERS)), asked.format);
        let outliers = sketch.outliers(&page)?;
        let fields = OutliersAnswer {
            totals: Totals::of(&sketch),
            count: sketch.exemplars(),
            warnings: sketch.warnings(),
            data: (),
            next: page_after(outliers.next_after, &sketch, asked)?,
        };
        Answer::table(fields, outliers.table)
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Scoring {
    /// Add `_why`, as `outliers` has it. The table may then have 100,000 rows at most.
    #[param(value_type = Option<bool>, default = false)]
    why: Option<Flag>,
    /// Columns of the posted table to return, such as its key. Without it, none.
    #[serde(default)]
    column: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct ScoresAnswer<'a> {
    #[schema(example = "opaque")]
    version: &'a str,
    /// The rows in the posted table.
    #[schema(example = 1)]
    count: u64,
    /// What was guessed in reading the table, and the columns that it lacks.
    warnings: &'a [String],
    /// A row for each posted one, in the same order. `_exemplar` is the nearest, and `_distance` is in the fit's metric.
    #[schema(value_type = Vec<Object>, example = json!([{ "_exemplar": 17, "_distance": 0.08, "_score": 0.94 }]))]
    data: (),
}

/// Score a table
///
/// Says how odd each row of a table would be in the dataset, and stores nothing. The table is read as posted rows are.
/// A stored row gets the score that `assignments` gives it. A token needs only the right to read.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/score", tag = "differences",
    params(DatasetPath, Scoring, Reading, At, OutputParameters),
    request_body(description = "A table.", content(
        (String = "text/csv", example = "x,y,z\n0.1,0.2,0.3\n1.5,-0.4,0.9\n"),
        (Vec<Object> = "application/json", example = json!([{ "x": 0.1, "y": 0.2, "z": 0.3 }])),
        (String = "application/x-ndjson", example = "{\"x\":0.1,\"y\":0.2,\"z\":0.3}\n"),
        ("application/vnd.apache.arrow.stream"),
        ("application/vnd.apache.parquet"),
    )),
    responses((status = 200, description = "The scores.", body = ScoresAnswer)),
)]
pub async fn score_rows(
    State(state): State<AppState>,
    read: Result<Read, Problem>,
    query: Result<Query<(Scoring, Reading, At, OutputParameters)>, Problem>,
    headers: HeaderMap,
    upload: Upload,
) -> Result<Response, Problem> {
    let (read, Query((scoring, reading, at, output))) = match read.and_then(|read| Ok((read, query?))) {
        Ok(parts) => parts,
        Err(problem) => return Err(upload.refuse(problem)),
    };
    let mut query = ScoreQuery::default();
    query.why = scoring.why == Some(Flag(true));
    query.columns = scoring.column;
    let (bytes, claim) = upload.bytes().await?;
    RequestContext::current().into_iter().for_each(|context| context.keep(claim.clone()));
    let table = Arc::new(Posted::new(bytes, &headers, reading.into()));
    let hashed = Arc::clone(&table);
    let read = read.depending_on(&blocking(move || Ok(hashed.digest())).await?);

    let mut allowance = Allowance::first(&table, &state.engine);
    loop {
        let (table, query, engine) = (Arc::clone(&table), query.clone(), state.engine.clone());
        let work = move |sketch: Sketch, asked: &Asked| {
            asked.room.need(allowance.memory())?;
            let scored = sketch.score(&table.open(allowance, &engine)?, &table.options, &query)?;
            let fields =
                ScoresAnswer { version: sketch.version(), count: scored.count, warnings: &scored.warnings, data: () };
            Answer::batches(fields, scored.schema, scored.batches)
        };
        match (read.clone().answer(at.version.clone(), output, work).await, allowance.next()) {
            (Err(problem), Some(next)) if problem.code() == Code::TooLarge => allowance = next,
            (outcome, _) => return outcome,
        }
    }
}
