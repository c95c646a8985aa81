//! Request bodies, within the limits of size and time.

use std::time::Duration;

use axum::body::{BodyDataStream, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::header;
use bytes::Bytes;
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use tokio::time::timeout;

use crate::blocking::blocking;
use crate::problem::{Code, Problem};
use crate::state::AppState;

/// Room for settings that name every column of the widest table. Parsed JSON is many times the size of its text.
const MAX_JSON_BYTES: u64 = 16 << 20;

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
        })
    }
}

impl Upload {
    /// Reads the whole body.
    pub async fn bytes(self) -> Result<Bytes, Problem> {
        self.read("max_body_bytes", "Send it in smaller batches, or compress it.").await
    }

    /// Gives up on the body, and hands `problem` back.
    pub fn refuse(mut self, problem: Problem) -> Problem {
        // Many clients read no answer until they have sent everything, and would only see a broken connection.
        if !self.awaits_continue {
            tokio::spawn(timeout(DISCARD_FOR, async move { while let Some(Ok(_)) = self.chunks.next().await {} }));
        }
        problem
    }

    async fn read(mut self, limit_name: &str, mend: &str) -> Result<Bytes, Problem> {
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
        while let Some(chunk) = self.next_chunk().await? {
            let bytes = (body.len() + chunk.len()) as u64;
            if bytes > max_bytes {
                return Err(self.refuse(too_large(bytes)));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body.into())
    }

    async fn next_chunk(&mut self) -> Result<Option<Bytes>, Problem> {
        let chunk = timeout(self.timeout, self.chunks.next()).await.map_err(|_| {
            let detail =
                format!("No more of the body arrived for {:?}. Nothing was stored; send it again.", self.timeout);
            Problem::new(Code::BodyTimeout, detail)
        })?;
        chunk.transpose().map_err(|cause| {
            let detail = format!("The body broke off ({cause}). Nothing was stored; send it again.");
            Problem::new(Code::IncompleteBody, detail)
        })
    }
}

/// A JSON object, whatever the `Content-Type` says, since `curl -d` calls everything a form. No body means `{}`.
pub struct JsonBody<T>(pub T);

impl<T: DeserializeOwned + Send + 'static> FromRequest<AppState> for JsonBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &AppState) -> Result<Self, Problem> {
        let mut upload = Upload::from_request(request, state).await?;
        upload.max_bytes = upload.max_bytes.min(MAX_JSON_BYTES);
        let bytes = upload.read("for JSON", "A table goes to POST /v1/datasets/{name}/rows.").await?;
        blocking(move || parse_json(&bytes)).await.map(Self)
    }
}

fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Problem> {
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
    sketchd_engine::from_json(value).map_err(|detail| Problem::new(Code::InvalidBody, detail))
}
