//! Reading a table without storing it.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::HeaderMap;
use sketchd_engine::{Engine, Error, ErrorKind, Inspection, Inspector, Settings};

use super::parameters::{Escaping, Reading};
use crate::admission::blocking;
use crate::batch::{Allowance, Posted};
use crate::openapi::schemas;
use crate::problem::Problem;
use crate::request::{Query, Upload};
use crate::state::AppState;

/// Inspect a table
///
/// Shows how a table would be read as the first batch of a new dataset, and stores nothing. A table that a post would
/// refuse is refused here in the same words. Any token may ask.
#[utoipa::path(
    post, path = "/v1/inspect", tag = "datasets",
    params(Reading, Escaping),
    request_body(description = "A table.", content(
        (String = "text/csv", example = "town,people\nBern,\"134,794\"\nChur,-\nZug,987\n"),
        (Vec<Object> = "application/json", example = json!([{ "x": 0.1, "y": 0.2, "z": 0.3 }])),
        ("application/octet-stream"),
    )),
    responses((status = 200, description = "What was found.", body = schemas::Inspection)),
)]
pub async fn inspect_table(
    State(state): State<AppState>,
    query: Result<Query<(Reading, Escaping)>, Problem>,
    headers: HeaderMap,
    upload: Upload,
) -> Result<Json<Inspection>, Problem> {
    let Query((reading, escaping)) = match query {
        Ok(query) => query,
        Err(problem) => return Err(upload.refuse(problem)),
    };
    let (bytes, mut claim) = upload.bytes().await?;
    let table = Arc::new(Posted::new(bytes, &headers, reading.with(escaping)));
    let mut allowance = Allowance::first(&table, &state.engine);
    loop {
        claim.grow_to(allowance.memory()).await?;
        let (table, engine) = (Arc::clone(&table), state.engine.clone());
        // The claim goes with the work, which does not stop if the client leaves.
        let (outcome, returned) = blocking(move || Ok((inspect(&table, allowance, &engine), claim))).await?;
        match (outcome, allowance.next()) {
            (Err(error), Some(next)) if error.kind == ErrorKind::TooLarge => (allowance, claim) = (next, returned),
            (outcome, _) => return Ok(Json(outcome?)),
        }
    }
}

fn inspect(table: &Posted, allowance: Allowance, engine: &Engine) -> Result<Inspection, Error> {
    let mut inspector = Inspector::new(Settings::default())?;
    let (_, warnings) = inspector.add(&table.open(allowance, engine)?, &table.options, &engine.options().limits)?;
    inspector.finish(warnings)
}
