//! Every refusal, as an RFC 9457 problem.

use std::error::Error as _;
use std::fmt::Display;
use std::iter;

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use sketchd_engine::ErrorKind;
use utoipa::ToSchema;

pub const MEDIA_TYPE: &str = "application/problem+json";

const RETRY_AFTER_SECONDS: HeaderValue = HeaderValue::from_static("1");

const CHALLENGE: HeaderValue = HeaderValue::from_static("Bearer realm=\"sketchd\"");

macro_rules! codes {
    (server { $($own:ident => $own_status:ident,)* } engine { $($kind:ident => $status:ident,)* }) => {
        /// Names the kind of problem. Codes are stable, and each has one status.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
        #[serde(rename_all = "snake_case")]
        pub enum Code { $($own,)* $($kind,)* }

        impl Code {
            #[cfg(test)]
            const ALL: &[Code] = &[$(Self::$own,)* $(Self::$kind,)*];

            fn status(self) -> StatusCode {
                match self {
                    $(Self::$own => StatusCode::$own_status,)*
                    $(Self::$kind => StatusCode::$status,)*
                }
            }
        }

        impl From<ErrorKind> for Code {
            fn from(kind: ErrorKind) -> Self {
                match kind {
                    $(ErrorKind::$kind => Self::$kind,)*
                    _ => Self::Internal,
                }
            }
        }
    };
}

codes! {
    server {
        InvalidPath => BAD_REQUEST,
        UnknownParameter => BAD_REQUEST,
        InvalidParameter => BAD_REQUEST,
        InvalidHeader => BAD_REQUEST,
        MalformedJson => BAD_REQUEST,
        IncompleteBody => BAD_REQUEST,
        Unauthorized => UNAUTHORIZED,
        Forbidden => FORBIDDEN,
        ForbiddenOrigin => FORBIDDEN,
        ForbiddenHost => FORBIDDEN,
        RouteNotFound => NOT_FOUND,
        MethodNotAllowed => METHOD_NOT_ALLOWED,
        BodyTimeout => REQUEST_TIMEOUT,
        PreconditionFailed => PRECONDITION_FAILED,
        InvalidBody => UNPROCESSABLE_ENTITY,
        Busy => SERVICE_UNAVAILABLE,
    }
    engine {
        InvalidName => BAD_REQUEST,
        InvalidVersion => BAD_REQUEST,
        BadOption => BAD_REQUEST,
        DatasetNotFound => NOT_FOUND,
        RowNotFound => NOT_FOUND,
        ExemplarNotFound => NOT_FOUND,
        DatasetExists => CONFLICT,
        KeyInFlight => CONFLICT,
        CursorMoved => CONFLICT,
        VersionExpired => GONE,
        RowGone => GONE,
        TooLarge => PAYLOAD_TOO_LARGE,
        UnsupportedFormat => UNSUPPORTED_MEDIA_TYPE,
        InvalidSettings => UNPROCESSABLE_ENTITY,
        InvalidQuery => UNPROCESSABLE_ENTITY,
        UnknownColumn => UNPROCESSABLE_ENTITY,
        KeyReused => UNPROCESSABLE_ENTITY,
        MalformedTable => UNPROCESSABLE_ENTITY,
        BadValue => UNPROCESSABLE_ENTITY,
        AmbiguousTable => UNPROCESSABLE_ENTITY,
        SchemaMismatch => UNPROCESSABLE_ENTITY,
        TooManyGroups => UNPROCESSABLE_ENTITY,
        TooManyDatasets => UNPROCESSABLE_ENTITY,
        TooManySources => UNPROCESSABLE_ENTITY,
        TooMuchWork => UNPROCESSABLE_ENTITY,
        Overloaded => TOO_MANY_REQUESTS,
        Damaged => INTERNAL_SERVER_ERROR,
        Storage => INTERNAL_SERVER_ERROR,
        Internal => INTERNAL_SERVER_ERROR,
        Unavailable => SERVICE_UNAVAILABLE,
        Cancelled => SERVICE_UNAVAILABLE,
        DiskFull => INSUFFICIENT_STORAGE,
    }
}

/// Why a request was refused.
#[derive(Debug)]
pub struct Problem(Box<Details>);

/// Why a request was refused (RFC 9457).
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Problem, examples(json!({
    "type": "about:blank", "title": "Bad Request", "status": 400, "code": "unknown_parameter",
    "detail": "There is no parameter \"colums\" here. Did you mean `column`?"
})))]
pub struct Details {
    /// Always `about:blank`: `code` tells problems apart.
    r#type: &'static str,
    /// The name of the status.
    title: &'static str,
    status: u16,
    code: Code,
    /// The cause, and how to mend it.
    detail: String,
    /// The line of a text body, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u64>,
    /// The row of the batch, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    row: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<String>,
    /// The offending value, cut short if it is long.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    /// With `cursor_moved`, the source's present cursor, or null if the dataset has no such source.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    cursor: Option<Option<String>>,
    /// What lay behind an error of the engine. It goes to the log, and not to the client.
    #[serde(skip)]
    cause: Option<String>,
}

impl Problem {
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        let status = code.status();
        Self(Box::new(Details {
            r#type: "about:blank",
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            code,
            detail: detail.into(),
            line: None,
            row: None,
            column: None,
            value: None,
            cursor: None,
            cause: None,
        }))
    }

    /// A fault of the server's own. The cause goes to the log, and not to the client.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(cause = ?cause.to_string(), "internal error");
        Self::new(Code::Internal, "The server failed unexpectedly. Its log has the cause.")
    }

    pub fn code(&self) -> Code {
        self.0.code
    }

    pub fn detail(&self) -> &str {
        &self.0.detail
    }
}

impl From<sketchd_engine::Error> for Problem {
    fn from(error: sketchd_engine::Error) -> Self {
        let causes = iter::successors(error.source(), |&cause| cause.source()).map(ToString::to_string);
        let cause = causes.reduce(|outer, inner| format!("{outer}: {inner}"));
        let mut problem = Self::new(error.kind.into(), error.message);
        problem.0.line = error.line;
        problem.0.row = error.row;
        problem.0.column = error.column;
        match error.kind {
            ErrorKind::CursorMoved => problem.0.cursor = Some(error.value),
            _ => problem.0.value = error.value,
        }
        problem.0.cause = cause;
        problem
    }
}

impl From<sketchd_table::Error> for Problem {
    fn from(error: sketchd_table::Error) -> Self {
        sketchd_engine::Error::from(error).into()
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let code = self.0.code;
        if code.status().is_server_error() {
            tracing::warn!(?code, detail = ?self.0.detail, cause = self.0.cause, "request failed");
        }
        let mut response = (code.status(), [(header::CONTENT_TYPE, MEDIA_TYPE)], Json(self.0)).into_response();
        if matches!(code, Code::Overloaded | Code::Busy | Code::Unavailable | Code::Cancelled | Code::KeyInFlight) {
            response.headers_mut().insert(header::RETRY_AFTER, RETRY_AFTER_SECONDS);
        }
        if code == Code::Unauthorized {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, CHALLENGE);
        }
        response
    }
}

/// A client's text as it appears inside a message: escaped, and cut short if it is long.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guide_lists_every_code_with_its_status() {
        let guide = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/api.md")).unwrap();
        for code in Code::ALL {
            let name = serde_json::to_string(code).unwrap().replace('"', "`");
            let status = format!("| {} |", code.status().as_u16());
            let listed = guide.lines().any(|line| line.starts_with(&status) && line.contains(&name));
            assert!(listed, "docs/api.md has no row {status} {name}");
        }
    }

    #[test]
    fn overload_says_when_to_retry() {
        let response = Problem::new(ErrorKind::Overloaded.into(), "Busy.").into_response();
        assert_eq!(response.status(), 429);
        assert_eq!(response.headers()[header::CONTENT_TYPE], MEDIA_TYPE);
        assert!(response.headers().contains_key(header::RETRY_AFTER));
    }
}
