//! The OpenAPI document: its preamble, and what all operations share.

use sketchd_table::Format;
use utoipa::OpenApi;
use utoipa::openapi::path::Operation;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{self, Content, HeaderBuilder, Ref, RefOr, Response, ResponseBuilder};

use crate::{access, problem, routes};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "sketchd",
        description = "Turns a table too big to plot into a small one that looks the same: real rows (exemplars), each \
            with a count and the rows it stands for, and real columns that preserve the distances between rows.\n\n\
            Post rows, fetch the sketch, and pass its `version` to later reads so that they speak of the same picture. \
            Lists of names repeat the parameter: `column=a&column=b`.",
        license(name = "MIT OR Apache-2.0", identifier = "MIT OR Apache-2.0"),
    ),
    tags(
        (name = "datasets", description = "Create, describe, change and delete datasets, and post rows to them."),
        (name = "sketches", description = "The exemplars, the best columns, and figures about them."),
        (name = "rows", description = "From a sketch back to the stored rows."),
        (name = "brushing", description = "Select rows by exemplar, range or value."),
        (name = "service", description = "Probes and metrics."),
    ),
    components(schemas(problem::Details)),
)]
struct Preamble;

/// The document before any route is added.
pub fn preamble() -> openapi::OpenApi {
    Preamble::openapi()
}

/// The whole document, as it is served and as `openapi.yaml` holds it.
pub fn yaml() -> Result<String, problem::Problem> {
    let mut document = routes::api().into_openapi();
    let refusal = ResponseBuilder::new()
        .description("A refusal. `code` says which, and `detail` how to mend it.")
        .content(problem::MEDIA_TYPE, Content::new(Some(Ref::from_schema_name("Problem"))));
    let bearer =
        HttpBuilder::new().scheme(HttpAuthScheme::Bearer).description(Some("Needed if the server has tokens."));
    let components = document.components.get_or_insert_default();
    components.responses.insert("Problem".to_owned(), refusal.build().into());
    components.add_security_scheme("bearer", SecurityScheme::Http(bearer.build()));
    // The empty requirement is a server with no tokens.
    let security = vec![SecurityRequirement::new("bearer", [""; 0]), SecurityRequirement::default()];
    for (route, path) in &mut document.paths.paths {
        let operations = [&mut path.get, &mut path.put, &mut path.post, &mut path.patch, &mut path.delete];
        for operation in operations.into_iter().flatten() {
            operation.security = (!access::is_open(route)).then(|| security.clone());
            complete(operation);
        }
    }
    document.to_yaml().map_err(problem::Problem::internal)
}

/// Adds the responses that follow from an operation's parameters.
fn complete(operation: &mut Operation) {
    let takes = |name: &str| {
        operation.parameters.iter().flatten().any(|parameter| matches!(parameter, RefOr::T(it) if it.name == name))
    };
    let (is_table, is_versioned, is_paged) = (takes("format"), takes("version"), takes("after"));
    let responses = &mut operation.responses.responses;
    if is_table && let Some(RefOr::T(success)) = responses.get_mut("200") {
        for format in [Format::Ndjson, Format::Csv, Format::Arrow, Format::Parquet] {
            success.content.insert(format.media_type().to_owned(), Content::default().into());
        }
        for (applies, name, description) in [
            (true, "ETag", "A weak tag for `If-None-Match`."),
            (is_versioned, "Sketch-Version", "The answer's `version`."),
            (is_paged, "Link", "The next page, as `rel=\"next\"`, if there is one."),
        ] {
            if applies {
                let header = HeaderBuilder::new().description(Some(description)).build();
                success.headers.insert(name.to_owned(), header.into());
            }
        }
        responses.insert("304".to_owned(), Response::new("The answer named in `If-None-Match` still holds.").into());
    }
    responses.insert("default".to_owned(), RefOr::Ref(Ref::from_response_name("Problem")));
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
