//! Request bodies, within the limits of size, memory and time.

use std::time::Duration;

use axum::body::{BodyDataStream, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::header;
use bytes::Bytes;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use sketchd_engine::Purpose;
use tokio::time::{Instant, timeout};

use crate::admission::{Claim, RequestContext, blocking};
use crate::problem::{Code, Problem};
use crate::state::AppState;

/// Room for settings that name every column of the widest table.
const MAX_JSON_BYTES: u64 = 16 << 20;

/// How many times the size of its text parsed JSON can be, as it is for a list of single digits.
const JSON_GROWTH: u64 = 40;

/// The timeout starts afresh only after this much, or a byte now and then would hold a request's memory for ever.
const STRIDE_BYTES: usize = 64 << 10;

/// A longer body makes no small post.
const SMALL_BODY_BYTES: usize = 128 << 10;

/// Once so much of a body has come, room is made for all that it declared.
const EARNEST_BYTES: usize = 1 << 20;

/// How long the rest of a refused body is read and thrown away.
const DISCARD_FOR: Duration = Duration::from_secs(5);

/// A body that has not been read yet.
pub struct Upload {
    chunks: BodyDataStream,
    declared_bytes: u64,
    /// The client sends nothing until the body is first read.
    awaits_continue: bool,
    max_bytes: u64,
    timeout: Duration,
    claim: Claim,
}

impl FromRequest<AppState> for Upload {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &AppState) -> Result<Self, Problem> {
        Ok(Self {
            awaits_continue: request.headers().contains_key(header::EXPECT),
            declared_bytes: request.body().size_hint().lower(),
            chunks: request.into_body().into_data_stream(),
            max_bytes: state.config.max_body_bytes,
            timeout: state.config.body_timeout,
            claim: state.admission.budget.claim(Purpose::Post),
        })
    }
}

impl Upload {
    /// Reads the whole body, and returns it with the memory that it holds.
    pub async fn bytes(self) -> Result<(Bytes, Claim), Problem> {
        self.read("max_body_bytes", "Send it in smaller batches, or compress it.").await
    }

    /// Gives up on the body, and hands `problem` back.
    pub fn refuse(self, problem: Problem) -> Problem {
        if !self.awaits_continue {
            drain(self.chunks);
        }
        problem
    }

    async fn read(mut self, limit_name: &str, mend: &str) -> Result<(Bytes, Claim), Problem> {
        let max_bytes = self.max_bytes;
        let too_large = |bytes: u64| {
            let detail =
                format!("The body has at least {bytes} bytes, and the limit {limit_name} is {max_bytes}. {mend}");
            Problem::new(Code::TooLarge, detail)
        };
        if self.declared_bytes > max_bytes {
            let problem = too_large(self.declared_bytes);
            return Err(self.refuse(problem));
        }
        self.awaits_continue = false;
        // Memory is taken as bytes arrive, since a declared length costs the client nothing.
        let mut body = Vec::new();
        let mut time_left = self.timeout;
        while let Some(chunk) = self.next_chunk(&mut time_left).await? {
            let bytes = body.len() + chunk.len();
            if bytes as u64 > max_bytes {
                return Err(self.refuse(too_large(bytes as u64)));
            }
            if bytes > SMALL_BODY_BYTES {
                self.claim.reservation.expect_to_be_large();
            }
            if let Err(problem) = self.claim.grow_to(bytes as u64).await {
                return Err(self.refuse(problem));
            }
            if bytes / STRIDE_BYTES > body.len() / STRIDE_BYTES {
                time_left = self.timeout;
            }
            if bytes > body.capacity() && bytes as u64 <= self.declared_bytes {
                // Long strides copy little, and room that is never written takes no memory.
                let room = if bytes < EARNEST_BYTES { 8 * bytes as u64 } else { u64::MAX };
                body.reserve_exact(self.declared_bytes.min(room) as usize - body.len());
            }
            body.extend_from_slice(&chunk);
        }
        Ok((body.into(), self.claim))
    }

    /// Takes from `time_left` only the time spent waiting for the client.
    async fn next_chunk(&mut self, time_left: &mut Duration) -> Result<Option<Bytes>, Problem> {
        let start = Instant::now();
        let chunk = timeout(*time_left, self.chunks.next()).await.map_err(|_elapsed| {
            let detail = format!(
                "Less than {STRIDE_BYTES} bytes of the body arrived in {:?} (body_timeout). Nothing was stored; send \
                 it again.",
                self.timeout
            );
            Problem::new(Code::BodyTimeout, detail)
        })?;
        *time_left = time_left.saturating_sub(start.elapsed());
        chunk.transpose().map_err(|cause| {
            let detail = format!("The body broke off ({cause}). Nothing was stored; send it again.");
            Problem::new(Code::IncompleteBody, detail)
        })
    }
}

/// Throws away the body of a request that was refused by its head.
pub fn discard(request: Request) {
    if !request.headers().contains_key(header::EXPECT) && !request.body().is_end_stream() {
        drain(request.into_body().into_data_stream());
    }
}

/// Many clients read no answer until they have sent everything, and would only see a broken connection.
fn drain(mut chunks: BodyDataStream) {
    tokio::spawn(timeout(DISCARD_FOR, async move { while let Some(Ok(_)) = chunks.next().await {} }));
}

/// A JSON object, whatever the `Content-Type` says, since `curl -d` calls everything a form. No body means `{}`.
pub struct JsonBody<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<AppState> for JsonBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &AppState) -> Result<Self, Problem> {
        let bytes = read_json_text(request, state).await?;
        let invalid = |detail| Problem::new(Code::InvalidBody, detail);
        blocking(move || sketchd_engine::from_json(parse_object(&bytes)?).map_err(invalid)).await.map(Self)
    }
}

/// Reads the body, and reserves the memory that parsing it may take.
async fn read_json_text(request: Request, state: &AppState) -> Result<Bytes, Problem> {
    let mut upload = Upload::from_request(request, state).await?;
    upload.max_bytes = upload.max_bytes.min(MAX_JSON_BYTES);
    let (bytes, claim) = upload.read("for JSON", "A table goes to POST /v1/datasets/{name}/rows.").await?;
    claim.grow_to(bytes.len() as u64 * JSON_GROWTH).await?;
    if let Some(context) = RequestContext::current() {
        context.keep(claim);
    }
    Ok(bytes)
}

fn parse_object(bytes: &[u8]) -> Result<Value, Problem> {
    let text = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let value = if text.trim_ascii().is_empty() {
        Value::Object(Map::new())
    } else {
        serde_json::from_slice(text).map_err(|cause| {
            Problem::new(Code::MalformedJson, format!("The body is not JSON: {cause}. This route takes a JSON object."))
        })?
    };
    // Serde would fill a struct from an array, by position.
    if !value.is_object() {
        return Err(Problem::new(Code::InvalidBody, "The body must be a JSON object, such as {}."));
    }
    Ok(value)
}
