//! The writes that a sketch has to absorb: rows, new settings and refits.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use sketchd_engine::{Dataset, Receipt};
use tokio::time::timeout;
use utoipa::{IntoParams, ToSchema};

use super::parameters::{Escaping, Reading};
use super::sources::Sourcing;
use crate::admission::blocking;
use crate::batch::{Batch, Posted};
use crate::openapi::schemas;
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, JsonBody, Path, Query, Upload};
use crate::response::SKETCH_VERSION;
use crate::state::AppState;

const DEFAULT_WAIT: Duration = Duration::from_secs(10);

/// Keys are stored with the rows.
const MAX_KEY_BYTES: usize = 255;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Waiting {
    /// Seconds to wait for the sketch to include the change, before answering 202.
    #[serde(default, deserialize_with = "seconds")]
    #[param(value_type = Option<f64>, default = 10, minimum = 0)]
    wait: Option<Duration>,
}

fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    let duration = Option::<f64>::deserialize(deserializer)?.map(Duration::try_from_secs_f64).transpose();
    duration.map_err(|_| D::Error::custom("give a finite number of seconds, 0 or more"))
}

/// A change that is on disk.
#[derive(Serialize, ToSchema)]
#[schema(examples(json!({ "first_row": 5000, "rows": 1000, "total_rows": 6000, "version": "opaque", "warnings": [] })))]
struct Stored {
    /// The number of the batch's first row.
    first_row: u64,
    /// Rows in the batch.
    rows: u64,
    /// Rows in the dataset.
    total_rows: u64,
    /// A version that includes the change, or null if there is none yet.
    version: Option<String>,
    /// What was guessed, renamed or left missing, and what to know about the sketch.
    warnings: Vec<String>,
}

/// Post rows
///
/// Appends a batch, all or nothing, and creates the dataset if need be. The format, and any gzip, zstd or zip
/// compression, are detected from the bytes; the parameters override what is detected. The answer comes once the
/// batch is on disk.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/rows", tag = "datasets",
    params(
        DatasetPath, Waiting, Reading, Escaping, Sourcing,
        ("Idempotency-Key" = Option<String>, Header, nullable = false,
            description = "A retry with the same key and table stores nothing, and gets the first answer's rows."),
    ),
    request_body(description = "A table.", content(
        (String = "text/csv", example = "x,y,z\n0.1,0.2,0.3\n1.5,-0.4,0.9\n"),
        (Vec<Object> = "application/json", example = json!([{ "x": 0.1, "y": 0.2, "z": 0.3 }])),
        (String = "application/x-ndjson", example = "{\"x\":0.1,\"y\":0.2,\"z\":0.3}\n"),
        ("application/vnd.apache.arrow.stream"),
        ("application/vnd.apache.parquet"),
        ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    )),
    responses(
        (status = 200, description = "Stored, and in the sketch.", body = Stored),
        (status = 202, description = "Stored, but not yet in the sketch. Do not post it again.", body = Stored),
    ),
)]
pub async fn post_rows(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    query: Result<Query<(Waiting, Reading, Escaping, Sourcing)>, Problem>,
    headers: HeaderMap,
    upload: Upload,
) -> Result<Response, Problem> {
    let (waiting, reading, escaping, sourcing) = match query {
        Ok(Query(groups)) => groups,
        Err(problem) => return Err(upload.refuse(problem)),
    };
    let (key, cursor) = match idempotency_key(&headers).and_then(|key| Ok((key, sourcing.cursor_move()?))) {
        Ok(terms) => terms,
        Err(problem) => return Err(upload.refuse(problem)),
    };
    let (bytes, claim) = upload.bytes().await?;
    let table = Posted::new(bytes, &headers, reading.with(escaping));
    let batch = Batch { dataset: path.name, table, key, cursor };
    let (dataset, receipt) = batch.store(&state.engine, &state.small_posts, claim).await?;
    Ok(acknowledge(&state, &dataset, receipt, waiting).await)
}

/// Change settings
///
/// The body is a JSON merge patch (RFC 7396): null restores a default. The stored rows are sketched again. If they
/// forbid the change, the answer is 422. A new `retain` drops rows at once, and one of another kind replaces the old.
#[utoipa::path(
    patch, path = "/v1/datasets/{name}", tag = "datasets", params(DatasetPath, Waiting),
    request_body(
        content = schemas::Settings, content_type = "application/merge-patch+json",
        example = json!({ "max_exemplars": 500, "radius": null }),
    ),
    responses(
        (status = 200, description = "Stored, and the sketch follows the new settings.", body = Stored),
        (status = 202, description = "Stored; the rows are still being replayed.", body = Stored),
    ),
)]
pub async fn change_settings(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    Query((waiting,)): Query<(Waiting,)>,
    JsonBody(patch): JsonBody<Value>,
) -> Result<Response, Problem> {
    change(state, path, waiting, Box::new(|dataset| dataset.patch(patch))).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoFields {}

/// Fit afresh
///
/// Chooses the radius and the columns' units from all stored rows, and replays them. The result is the sketch that
/// one post of the whole table gives.
#[utoipa::path(
    post, path = "/v1/datasets/{name}/refit", tag = "datasets", params(DatasetPath, Waiting),
    responses(
        (status = 200, description = "The sketch has its new fit.", body = Stored),
        (status = 202, description = "The rows are still being replayed.", body = Stored),
    ),
)]
pub async fn refit(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    Query((waiting,)): Query<(Waiting,)>,
    _: JsonBody<NoFields>,
) -> Result<Response, Problem> {
    change(state, path, waiting, Box::new(Dataset::refit)).await
}

type Write = Box<dyn FnOnce(&Dataset) -> Result<Receipt, sketchd_engine::Error> + Send>;

async fn change(state: AppState, path: DatasetPath, waiting: Waiting, write: Write) -> Result<Response, Problem> {
    let engine = state.engine.clone();
    let (receipt, dataset) = blocking(move || {
        let dataset = engine.dataset(&path.name)?;
        Ok((write(&dataset)?, dataset))
    })
    .await?;
    Ok(acknowledge(&state, &dataset, receipt, waiting).await)
}

/// Waits for the sketch, and answers. The change is stored by now, so nothing here may refuse it.
async fn acknowledge(state: &AppState, dataset: &Dataset, receipt: Receipt, waiting: Waiting) -> Response {
    let absorbed = tokio::select! {
        biased;
        absorbed = timeout(waiting.wait.unwrap_or(DEFAULT_WAIT), dataset.absorbed(&receipt)) => absorbed.ok(),
        () = state.stopped() => None,
    };
    let Receipt { first_row, rows, total_rows, warnings, .. } = receipt;
    // The window may have dropped rows since.
    let total_rows = total_rows.min(dataset.total_rows());
    let mut stored = Stored { first_row, rows, total_rows, version: None, warnings };
    match absorbed {
        Some(Ok(sketch)) => {
            for warning in sketch.warnings() {
                if !stored.warnings.contains(warning) {
                    stored.warnings.push(warning.clone());
                }
            }
            stored.version = Some(sketch.version().to_owned());
            return ([(SKETCH_VERSION, sketch.version())], Json(stored)).into_response();
        }
        Some(Err(error)) => stored.warnings.push(format!("Stored, but not yet in the sketch. {}", error.message)),
        None => {}
    }
    (StatusCode::ACCEPTED, Json(stored)).into_response()
}

/// The key, whether it is bare or a quoted string as RFC 8941 writes one.
fn idempotency_key(headers: &HeaderMap) -> Result<Option<String>, Problem> {
    let refuse = |rule: &str| Problem::new(Code::InvalidHeader, format!("The Idempotency-Key header must {rule}."));
    let mut values = headers.get_all("idempotency-key").iter();
    let Some(value) = values.next() else { return Ok(None) };
    if values.next().is_some() {
        return Err(refuse("be given once"));
    }
    let text = value.to_str().map_err(|_| refuse("be printable ASCII"))?.trim();
    let key = if text.starts_with('"') {
        // The two escapes that such a string may hold mean the same in JSON.
        serde_json::from_str(text).map_err(|_| refuse("be bare, or one string in double quotes"))?
    } else {
        text.to_owned()
    };
    if key.is_empty() || key.len() > MAX_KEY_BYTES {
        return Err(refuse(&format!("have 1 to {MAX_KEY_BYTES} characters")));
    }
    Ok(Some(key))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(value: &str) -> Result<Option<String>, Problem> {
        idempotency_key(&HeaderMap::from_iter([("idempotency-key".parse().unwrap(), value.parse().unwrap())]))
    }

    #[test]
    fn a_quoted_key_equals_the_bare_one() {
        assert_eq!(key(r#""a\\b""#).unwrap().unwrap(), r"a\b");
        assert_eq!(key(r"a\b").unwrap().unwrap(), r"a\b");
    }

    #[test]
    fn empty_unclosed_and_long_keys_are_refused() {
        for value in ["", "\"\"", "\"open", &"k".repeat(MAX_KEY_BYTES + 1)] {
            assert!(key(value).is_err(), "{value}");
        }
    }
}
