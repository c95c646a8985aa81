//! The reference pages: Swagger UI and the document that it shows.

use std::sync::Arc;

use axum::Router;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use utoipa_swagger_ui::Config;

use super::service::no_route;
use crate::blocking::blocking;
use crate::openapi;
use crate::problem::Problem;
use crate::state::AppState;

pub fn router() -> Router<AppState> {
    Router::new()
        .route("/openapi.yaml", get(document))
        // The page's links are relative to a directory.
        .route("/docs", get(async || Redirect::temporary("/docs/")))
        .route("/docs/", get(swagger_ui))
        .route("/docs/{file}", get(swagger_ui))
}

async fn document() -> Result<Response, Problem> {
    Ok(([(header::CONTENT_TYPE, "application/yaml")], blocking(openapi::yaml).await?).into_response())
}

async fn swagger_ui(uri: Uri) -> Result<Response, Problem> {
    // The validator is a service on the internet, to which the page would send this server's address.
    let config = Config::from("/openapi.yaml").validator_url("none").use_base_layout();
    let name = uri.path().trim_start_matches("/docs/");
    let file = utoipa_swagger_ui::serve(name, Arc::new(config)).map_err(Problem::internal)?;
    match file {
        Some(file) => Ok(([(header::CONTENT_TYPE, file.content_type)], file.bytes).into_response()),
        None => Err(no_route(uri).await),
    }
}
