//! A source's cursor: the parameters that move it with a batch, and the route that forgets it.

use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use sketchd_engine::CursorMove;
use utoipa::IntoParams;

use crate::admission::blocking;
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, Path, Query};
use crate::state::AppState;

/// Names and cursors are stored with the rows, and listed in every description.
const MAX_TEXT_BYTES: usize = 4096;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Sourcing {
    /// The name of the source that the batch comes from. Its cursor moves in one step with the storing of the batch.
    #[param(max_length = 4096)]
    source: Option<String>,
    /// Where the source's cursor must be, or the answer is 409 `cursor_moved`. Leave it out for a new source.
    #[param(max_length = 4096)]
    from: Option<String>,
    /// Where the source's cursor is after the batch. It is any text.
    #[param(max_length = 4096)]
    to: Option<String>,
}

impl Sourcing {
    pub fn cursor_move(self) -> Result<Option<CursorMove>, Problem> {
        let refuse = |detail: &str| Err(Problem::new(Code::InvalidParameter, detail));
        let [source, from, to] = [self.source, self.from, self.to].map(|text| text.filter(|text| !text.is_empty()));
        if [&source, &from, &to].into_iter().flatten().any(|text| text.len() > MAX_TEXT_BYTES) {
            return refuse(&format!("`source`, `from` and `to` may each have {MAX_TEXT_BYTES} bytes."));
        }
        match source {
            None if from.is_none() && to.is_none() => Ok(None),
            None => refuse("`from` and `to` move the cursor of a source. Name it with `source`."),
            Some(_) if to.is_none() => refuse("`source` needs `to`, the source's cursor after this batch."),
            Some(_) if to == from => refuse("`to` must differ from `from`, or a retry would store the batch twice."),
            Some(source) => Ok(Some(CursorMove { source, from, to })),
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Forgetting {
    /// The source's name.
    source: String,
    /// Where its cursor is. If it is elsewhere, or there is no such source, the answer is 409 `cursor_moved`.
    from: String,
}

/// Forget a source
///
/// Its cursor is removed, and its rows stay. Whoever reads that source next begins at its start.
#[utoipa::path(
    delete, path = "/v1/datasets/{name}/sources", tag = "datasets", params(DatasetPath, Forgetting),
    responses((status = 204, description = "Forgotten.")),
)]
pub async fn forget_source(
    State(state): State<AppState>,
    Path(path): Path<DatasetPath>,
    Query((Forgetting { source, from },)): Query<(Forgetting,)>,
) -> Result<StatusCode, Problem> {
    let forgetting = CursorMove { source, from: Some(from), to: None };
    blocking(move || Ok(state.engine.dataset(&path.name)?.move_cursor(&forgetting)?)).await?;
    Ok(StatusCode::NO_CONTENT)
}
