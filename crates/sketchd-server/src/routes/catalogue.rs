//! The list of datasets.

use std::num::NonZeroU64;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, StringArray};
use arrow::record_batch::RecordBatch;
use axum::Extension;
use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use sketchd_engine::{Engine, ErrorKind};
use utoipa::{IntoParams, ToSchema};

use super::parameters::page_rows;
use crate::access::{Access, Caller};
use crate::admission::{CancelOnDrop, blocking};
use crate::problem::Problem;
use crate::request::Query;
use crate::response::{Answer, ETag, Output, OutputParameters, next_page};
use crate::state::AppState;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct NamePaging {
    /// Datasets in a page. JSON has 1,000 by default; other formats have all.
    #[param(value_type = Option<u64>, minimum = 1)]
    limit: Option<NonZeroU64>,
    /// Start after this name.
    after: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct DatasetList {
    #[schema(value_type = Vec<DatasetEntry>)]
    data: (),
    /// The URL of the next page, or null on the last.
    next: Option<String>,
}

/// A dataset in brief. One that cannot be read has only a `name` and an `error`. A damaged one has an `error` too.
#[derive(Default, Serialize, ToSchema)]
struct DatasetEntry {
    #[schema(example = "gaussians")]
    name: String,
    version: Option<String>,
    total_rows: Option<u64>,
    absorbed_rows: Option<u64>,
    exemplars: Option<u64>,
    /// How many columns it has.
    columns: Option<u64>,
    /// Its size on disk.
    bytes: Option<u64>,
    error: Option<String>,
}

/// List datasets
///
/// Those that the caller may read, in order of name.
#[utoipa::path(
    get, path = "/v1/datasets", tag = "datasets", params(NamePaging, OutputParameters),
    responses((status = 200, description = "A page of datasets.", body = DatasetList)),
)]
pub async fn list_datasets(
    State(state): State<AppState>,
    Extension(caller): Extension<Caller>,
    Query((paging, output)): Query<(NamePaging, OutputParameters)>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let output = Output::choose(&output, &headers);
    blocking(move || {
        let mut names = state.engine.names();
        names.retain(|name| caller.may(Access::Read, name));
        names.retain(|name| paging.after.as_ref().is_none_or(|after| name > after));
        let mut next = None;
        if let Some(limit) = page_rows(paging.limit, output.format).filter(|&limit| limit < names.len() as u64) {
            names.truncate(limit as usize);
            next = names.last().map(|last| next_page(&uri, &[("after", last)])).transpose()?;
        }
        let entries: Vec<_> = names.into_iter().filter_map(|name| entry(&state.engine, name)).collect();
        let content = serde_json::to_vec(&(&entries, &next, output.format)).map_err(Problem::internal)?;
        let etag = ETag::of(&[&content]);
        if etag.is_held(&headers)? {
            return Ok(etag.not_modified());
        }
        let answer = Answer::table(DatasetList { data: (), next }, table(&entries)?)?;
        Ok(etag.attach(answer.start(output)?.into_response(CancelOnDrop::default(), None)))
    })
    .await
}

/// Nothing, if the dataset was deleted after its name was listed.
fn entry(engine: &Engine, name: String) -> Option<DatasetEntry> {
    match engine.dataset(&name).and_then(|dataset| dataset.describe()) {
        Ok(description) => Some(DatasetEntry {
            name,
            version: Some(description.version),
            total_rows: Some(description.total_rows),
            absorbed_rows: Some(description.absorbed_rows),
            exemplars: Some(description.exemplars as u64),
            columns: Some(description.columns.len() as u64),
            bytes: Some(description.bytes),
            error: description.error,
        }),
        Err(error) if error.kind == ErrorKind::DatasetNotFound => None,
        Err(error) => Some(DatasetEntry { name, error: Some(error.message), ..DatasetEntry::default() }),
    }
}

fn table(entries: &[DatasetEntry]) -> Result<RecordBatch, Problem> {
    let text = |field: fn(&DatasetEntry) -> Option<&str>| -> ArrayRef {
        Arc::new(entries.iter().map(field).collect::<StringArray>())
    };
    let count = |field: fn(&DatasetEntry) -> Option<u64>| -> ArrayRef {
        Arc::new(entries.iter().map(|entry| field(entry).map(u64::cast_signed)).collect::<Int64Array>())
    };
    let columns = [
        ("name", text(|entry| Some(&entry.name))),
        ("version", text(|entry| entry.version.as_deref())),
        ("total_rows", count(|entry| entry.total_rows)),
        ("absorbed_rows", count(|entry| entry.absorbed_rows)),
        ("exemplars", count(|entry| entry.exemplars)),
        ("columns", count(|entry| entry.columns)),
        ("bytes", count(|entry| entry.bytes)),
        ("error", text(|entry| entry.error.as_deref())),
    ];
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, values)| (name, values, true)))
        .map_err(Problem::internal)
}
