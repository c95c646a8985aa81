//! The reference pages: Swagger UI and the document that it shows.

use std::sync::Arc;

use axum::Router;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use utoipa_swagger_ui::Config;

use super::api;
use super::fallback::no_route;
use crate::admission::blocking;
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
    Ok(([(header::CONTENT_TYPE, "application/yaml")], blocking(yaml).await?).into_response())
}

fn yaml() -> Result<String, Problem> {
    openapi::yaml(api::router().into_openapi())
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

#[cfg(test)]
mod tests {
    use std::{env, fs};

    const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../openapi.yaml");

    #[test]
    fn the_openapi_file_is_up_to_date() {
        let generated = super::yaml().unwrap();
        if env::var_os("UPDATE_OPENAPI").is_some() {
            fs::write(FILE, &generated).unwrap();
        }
        assert!(
            fs::read_to_string(FILE).is_ok_and(|stored| stored.lines().eq(generated.lines())),
            "openapi.yaml is stale. Rewrite it with: UPDATE_OPENAPI=1 cargo test --workspace --lib openapi"
        );
    }

    #[test]
    fn every_schema_that_is_referred_to_is_defined() {
        let document = super::yaml().unwrap();
        let (_, schemas) = document.split_once("\n  schemas:\n").unwrap();
        for reference in document.split("'#/components/schemas/").skip(1) {
            let (name, _) = reference.split_once('\'').unwrap();
            assert!(schemas.lines().any(|line| line == format!("    {name}:")), "{name} is not defined");
        }
    }
}
