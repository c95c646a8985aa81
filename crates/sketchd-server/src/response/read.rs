//! The steps that every read of a sketch shares.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, Uri, header};
use axum::response::Response;
use sketchd_engine::{Engine, Sketch};
use sketchd_table::Format;

use super::etag::ETag;
use super::output::{Output, OutputParameters};
use super::table::Answer;
use crate::admission::{CancelOnDrop, blocking};
use crate::problem::Problem;
use crate::request::{DatasetPath, Path};
use crate::state::AppState;

/// A handler's own part of a read. It is boxed so that the shared steps are compiled once, and not for every route.
type Work = Box<dyn FnOnce(Sketch, &Asked) -> Result<Answer, Problem> + Send>;

/// A request to read one dataset.
#[derive(Clone)]
pub struct Read {
    engine: Engine,
    name: String,
    uri: Uri,
    headers: HeaderMap,
    /// The part of the question that came in the body.
    body: String,
}

/// What a handler needs to page its answer.
pub struct Asked {
    pub uri: Uri,
    pub format: Format,
}

impl FromRequestParts<AppState> for Read {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self, Problem> {
        let Path(DatasetPath { name }) = Path::from_request_parts(parts, state).await?;
        Ok(Self {
            engine: state.engine.clone(),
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
    /// `work` runs on a blocking thread, and its sketch is cancelled if the client goes away.
    pub async fn answer(
        self,
        version: Option<String>,
        output: OutputParameters,
        work: impl FnOnce(Sketch, &Asked) -> Result<Answer, Problem> + Send + 'static,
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
        let cancelled = cancel.flag();
        let (etag, started) = blocking(move || {
            let sketch = self.engine.sketch(&self.name, version.as_deref())?.cancelled_by(cancelled);
            let url = self.uri.to_string();
            let etag = ETag::of(&[sketch.version(), &url, &self.body, output.format.media_type()].map(str::as_bytes));
            if etag.is_held(&self.headers) {
                return Ok((etag, None));
            }
            let answer = work(sketch, &Asked { uri: self.uri, format: output.format })?;
            Ok((etag, Some(answer.start(output)?)))
        })
        .await?;
        Ok(match started {
            Some(started) => etag.attach(started.into_response(cancel)),
            None => etag.not_modified(),
        })
    }
}
