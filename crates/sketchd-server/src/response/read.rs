//! The steps that every read of a sketch shares.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Uri, header};
use axum::response::Response;
use sketchd_engine::{Purpose, Room, Sketch};
use sketchd_table::Format;

use super::etag::ETag;
use super::output::{Output, OutputParameters};
use super::table::{Answer, Started};
use crate::admission::{CancelOnDrop, RequestContext, blocking};
use crate::problem::Problem;
use crate::request::{DatasetPath, Path};
use crate::state::AppState;

/// A handler's own part of a read. It is boxed so that the shared steps are compiled once, and not for every route.
type Work = Box<dyn Fn(Sketch, &Asked) -> Result<Answer, Problem> + Send + Sync>;

/// A request to read one dataset.
#[derive(Clone)]
pub struct Read {
    state: AppState,
    name: String,
    uri: Uri,
    headers: HeaderMap,
    /// The part of the question that came in the body.
    body: String,
}

/// What a handler needs to page its answer, and to claim memory of its own.
pub struct Asked {
    pub uri: Uri,
    pub format: Format,
    pub room: Arc<Room>,
}

impl FromRequestParts<AppState> for Read {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self, Problem> {
        let Path(DatasetPath { name }) = Path::from_request_parts(parts, state).await?;
        Ok(Self {
            state: state.clone(),
            name,
            uri: parts.uri.clone(),
            headers: parts.headers.clone(),
            body: String::new(),
        })
    }
}

impl Read {
    /// Makes the entity tag depend on a part of the body as well as on the URL.
    pub fn depending_on(mut self, body: &str) -> Self {
        self.body.push_str(body);
        self
    }

    /// Does the work even if the client holds the answer, for a read that makes a version which may since have expired.
    pub fn unconditional(mut self) -> Self {
        self.headers.remove(header::IF_NONE_MATCH);
        self
    }

    /// Finds the version, and answers with what `work` makes of it, unless the client holds that answer already.
    ///
    /// `work` runs on a blocking thread, and its sketch is cancelled if the client goes away. It is run again if
    /// it had to wait for memory.
    pub async fn answer(
        self,
        version: Option<String>,
        output: OutputParameters,
        work: impl Fn(Sketch, &Asked) -> Result<Answer, Problem> + Send + Sync + 'static,
    ) -> Result<Response, Problem> {
        self.answer_boxed(version, output, Box::new(work)).await
    }

    async fn answer_boxed(
        self,
        version: Option<String>,
        output: OutputParameters,
        work: Work,
    ) -> Result<Response, Problem> {
        let output = Output::choose(&output, &self.headers);
        let cancel = CancelOnDrop::default();
        // A read that waited beside its own large body could wait for ever.
        let body = RequestContext::current().and_then(|context| context.large_body());
        let claim = body.unwrap_or_else(|| self.state.admission.budget.claim(Purpose::Read));
        let body_bytes = claim.reservation.bytes();
        let job = Arc::new(Job { read: self, version, output, work, cancelled: cancel.flag() });
        let mut has_waited = false;
        loop {
            let room = Arc::new(Room::new(Arc::clone(&claim.reservation), body_bytes));
            let (shared_job, shared_room) = (Arc::clone(&job), Arc::clone(&room));
            match blocking(move || shared_job.attempt(shared_room)).await {
                Ok((etag, None)) => return Ok(etag.not_modified()),
                Ok((etag, Some(started))) => return Ok(etag.attach(started.into_response(cancel, Some(claim)))),
                Err(problem) => {
                    // It waits with no thread, and with no memory that others may need in order to finish.
                    claim.reservation.shrink_to(body_bytes);
                    let bytes = room.shortfall().ok_or(problem)?;
                    // One whose needs keep growing is given more, so that it starts again only a few times.
                    claim.grow_to(if has_waited { bytes + bytes / 2 } else { bytes }).await?;
                    has_waited = true;
                }
            }
        }
    }
}

/// All that a try at a read needs.
struct Job {
    read: Read,
    version: Option<String>,
    output: Output,
    work: Work,
    cancelled: Arc<AtomicBool>,
}

impl Job {
    /// There is no answer if the client holds it already. Blocks.
    fn attempt(&self, room: Arc<Room>) -> Result<(ETag, Option<Started>), Problem> {
        let Self { read: Read { state, name, uri, headers, body }, version, output, .. } = self;
        let sketch = state.engine.sketch_in(name, version.as_deref(), Arc::clone(&room))?;
        let sketch = sketch.cancelled_by(Arc::clone(&self.cancelled));
        let etag = ETag::of(&[sketch.version(), &uri.to_string(), body, output.format.media_type()].map(str::as_bytes));
        if etag.is_held(headers)? {
            return Ok((etag, None));
        }
        let asked = Asked { uri: uri.clone(), format: output.format, room };
        let answer = (self.work)(sketch, &asked)?;
        asked.room.need_at_least(answer.held_bytes(output.format))?;
        Ok((etag, Some(answer.start(*output)?)))
    }
}
