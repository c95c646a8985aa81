//! The OpenAPI document: its preamble, what all operations share, and the [`schemas`] of the engine's types.
//!
//! Each handler describes its own operation, and `routes` gathers those. This module begins the document and ends it.

pub mod schemas;

use sketchd_table::Format;
use utoipa::OpenApi;
use utoipa::openapi::path::Operation;
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{self, Content, HeaderBuilder, Ref, RefOr, Response, ResponseBuilder};

use crate::access::rights;
use crate::problem;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "sketchd",
        description = "Gives true pictures of a table too big to plot. The sketch is real rows (exemplars) that every \
            row is near, each with a count and the rows it stands for. A sample has the table's shape and labels, and \
            bins count its rows exactly.\n\n\
            Post rows, fetch the sketch, and pass its `version` to later reads so that they speak of the same picture. \
            Lists of names repeat the parameter: `column=a&column=b`.",
        license(name = "MIT OR Apache-2.0", identifier = "MIT OR Apache-2.0"),
    ),
    tags(
        (name = "datasets", description = "Create, describe, change and delete datasets, and post rows to them."),
        (name = "sketches", description = "The exemplars, samples, the best columns, and statistics."),
        (name = "rows", description = "From a sketch back to the stored rows."),
        (name = "brushing", description = "Select rows by exemplar, range, value or lasso, and count them in bins."),
        (name = "differences", description = "Which rows are odd and why, and how two selections differ."),
        (name = "service", description = "Probes and metrics."),
    ),
    components(schemas(problem::Details)),
)]
struct Preamble;

/// The document before any route is added.
pub fn preamble() -> openapi::OpenApi {
    Preamble::openapi()
}

/// Completes a document that has its routes. The result is what is served, and what `openapi.yaml` holds.
pub fn yaml(mut document: openapi::OpenApi) -> Result<String, problem::Problem> {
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
            operation.security = (!rights::is_open(route)).then(|| security.clone());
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
    let is_table = takes("format");
    let is_versioned = takes("version");
    let is_paged = takes("after");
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
