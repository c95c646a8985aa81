//! `If-Match` and `If-None-Match` on a write, which speak of the dataset's description.

use axum::http::{HeaderMap, Method};
use sketchd_engine::ErrorKind;

use crate::admission::{Permit, blocking};
use crate::problem::Problem;
use crate::response::{ETag, check_conditions, describe};
use crate::state::AppState;

/// Refuses the write unless its conditions hold. While the permit lives, no other such write to the dataset is checked.
pub async fn check(state: &AppState, dataset: &str, method: &Method, headers: &HeaderMap) -> Result<Permit, Problem> {
    let permit = state.admission.conditional_writes.enter(dataset).await?;
    let (engine, name) = (state.engine.clone(), dataset.to_owned());
    let can_create = [Method::PUT, Method::POST].contains(method);
    let current = blocking(move || match engine.dataset(&name) {
        Ok(dataset) => Ok(Some(ETag::of_description(&describe(&dataset)?))),
        Err(error) if error.kind == ErrorKind::DatasetNotFound && can_create => Ok(None),
        // It exists, so `*` matches, but no tag does.
        Err(error) if error.kind == ErrorKind::Damaged => Ok(Some(ETag::of(&[]))),
        Err(error) => Err(error.into()),
    });
    check_conditions(headers, current.await?.as_ref()).map(|()| permit)
}
