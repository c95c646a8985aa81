//! Tells listeners of new versions.

use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::response::sse::{Event, KeepAlive};
use axum::response::{IntoResponse, Response, Sse};
use futures_util::{StreamExt, stream};
use serde::Serialize;
use sketchd_engine::{Dataset, Sketch};
use tokio::sync::OwnedSemaphorePermit;
use utoipa::ToSchema;

use super::totals::Totals;
use crate::access::{Access, Caller};
use crate::admission::blocking;
use crate::problem::Problem;
use crate::request::{DatasetPath, Path, Query};
use crate::state::AppState;

/// Changes that come faster than a picture could be redrawn are merged into one event.
const MIN_INTERVAL: Duration = Duration::from_millis(50);

/// Well within the idle timeouts of common proxies.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// The data of a `version` event.
#[derive(Serialize, ToSchema)]
struct VersionEvent {
    #[serde(flatten)]
    totals: Totals,
    exemplars: usize,
    max_radius: f64,
}

struct Listener {
    dataset: Dataset,
    caller: Caller,
    seen: Option<String>,
    _permit: OwnedSemaphorePermit,
}

/// Watch for new versions
///
/// Server-sent events: one named `version` at once, and one after each change. A slow listener skips to the newest.
/// The stream ends when the dataset is deleted, replaced or given a name that the caller may not read, or the server
/// stops.
#[utoipa::path(
    get, path = "/v1/datasets/{name}/events", tag = "sketches", params(DatasetPath),
    responses((status = 200, description = "The stream.", content_type = "text/event-stream", body = VersionEvent)),
)]
pub async fn watch_versions(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    Extension(caller): Extension<Caller>,
    _: Query<()>,
) -> Result<Response, Problem> {
    let stopped = state.stopped();
    let permit = state.admission.admit_listener()?;
    let dataset = blocking(move || Ok(state.engine.dataset(&path.name)?)).await?;
    // Nothing is queued: the next version is looked up only when the listener has room for it.
    let listener = Listener { dataset, caller, seen: None, _permit: permit };
    let events = stream::unfold(listener, |mut listener| async move {
        if listener.seen.is_some() {
            tokio::time::sleep(MIN_INTERVAL).await;
        }
        let sketch = listener.dataset.changed(listener.seen.as_deref()).await.ok()?;
        listener.seen = Some(sketch.version().to_owned());
        // The stream follows the dataset through a rename, and rights go by name.
        listener.caller.may(Access::Read, &listener.dataset.name()).then(|| (event(&sketch), listener))
    });
    let events = Sse::new(events.take_until(stopped).fuse()).keep_alive(KeepAlive::new().interval(KEEP_ALIVE));
    // Without this header, nginx holds events back until its buffer is full.
    Ok(([("x-accel-buffering", "no")], events).into_response())
}

fn event(sketch: &Sketch) -> Result<Event, axum::Error> {
    let data =
        VersionEvent { totals: Totals::of(sketch), exemplars: sketch.exemplars(), max_radius: sketch.max_radius() };
    Event::default().event("version").id(sketch.version()).json_data(data)
}
