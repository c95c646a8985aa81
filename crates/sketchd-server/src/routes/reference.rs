//! The reference pages: Swagger UI and the document that it shows.

use std::io::{Cursor, Read};

use axum::Router;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use utoipa_swagger_ui_vendored::SWAGGER_UI_VENDORED;
use zip::ZipArchive;
use zip::result::ZipError;

use super::fallback::no_route;
use super::{api, media_types};
use crate::admission::blocking;
use crate::openapi;
use crate::problem::Problem;
use crate::state::AppState;

/// It changes with the version of the crate that carries the archive, which is pinned.
const SWAGGER_FOLDER: &str = "swagger-ui-5.32.6/dist";

/// Starts the page. The validator is a service on the internet, to which it would send this server's address.
const INITIALIZER: &str = r##"window.onload = () => {
  window.ui = SwaggerUIBundle({ "dom_id": "#swagger-ui", "url": "../openapi.yaml", "deepLinking": true, "validatorUrl": "none" });
};
"##;

pub fn router() -> Router<AppState> {
    Router::new()
        .route("/openapi.yaml", get(document))
        // The page's links are relative to a directory. So is the redirect, since a proxy may add a prefix.
        .route("/docs", get(async || Redirect::temporary("docs/")))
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
    let name = uri.path().strip_prefix("/docs/").filter(|name| !name.is_empty()).unwrap_or("index.html").to_owned();
    let Some(media_type) = media_types::of_file(&name) else { return Err(no_route(uri).await) };
    match blocking(move || swagger_file(&name)).await? {
        Some(bytes) => Ok(([(header::CONTENT_TYPE, media_type)], bytes).into_response()),
        None => Err(no_route(uri).await),
    }
}

/// Unpacks one of the built files in the archive of Swagger UI's release.
fn swagger_file(name: &str) -> Result<Option<Vec<u8>>, Problem> {
    if name == "swagger-initializer.js" {
        return Ok(Some(INITIALIZER.into()));
    }
    let mut archive = ZipArchive::new(Cursor::new(SWAGGER_UI_VENDORED)).map_err(Problem::internal)?;
    let mut file = match archive.by_name(&format!("{SWAGGER_FOLDER}/{name}")) {
        Err(ZipError::FileNotFound) => return Ok(None),
        found => found.map_err(Problem::internal)?,
    };
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(Problem::internal)?;
    Ok(Some(bytes))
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
    fn the_reference_page_has_all_the_files_that_it_names() {
        let page = String::from_utf8(super::swagger_file("index.html").unwrap().unwrap()).unwrap();
        let links = page.split(" src=\"").skip(1).chain(page.split(" href=\"").skip(1));
        let names: Vec<&str> = links.map(|link| link.split('"').next().unwrap().trim_start_matches("./")).collect();
        assert!(names.contains(&"swagger-ui-bundle.js"));
        for name in names {
            assert!(
                super::media_types::of_file(name).is_some() && super::swagger_file(name).unwrap().is_some(),
                "{name}"
            );
        }
        assert_eq!(super::swagger_file("absent.js").unwrap(), None);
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
