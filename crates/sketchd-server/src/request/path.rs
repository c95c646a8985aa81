//! The variable parts of a path.

use axum::extract::FromRequestParts;
use axum::extract::path::ErrorKind;
use axum::extract::rejection::PathRejection;
use axum::http::request::Parts;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use crate::problem::{Code, Problem, quote};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct DatasetPath {
    /// The dataset's name.
    #[param(example = "gaussians", pattern = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$")]
    pub name: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct RowPath {
    /// A row's number, counted from 0 in order of arrival. An exemplar's id is its row number.
    #[param(example = 0)]
    pub row: u64,
}

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let axum::extract::Path(path) = axum::extract::Path::from_request_parts(parts, state).await.map_err(refusal)?;
        Ok(Self(path))
    }
}

fn refusal(rejection: PathRejection) -> Problem {
    let PathRejection::FailedToDeserializePathParams(cause) = rejection else { return Problem::internal(rejection) };
    let detail = match cause.kind() {
        ErrorKind::ParseErrorAtKey { key, value, .. } => {
            format!("The {key} in the path cannot be {}. Give a whole number, counted from 0.", quote(value))
        }
        other => format!("The path cannot be read: {other}."),
    };
    Problem::new(Code::InvalidPath, detail)
}
