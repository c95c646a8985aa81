//! The routes. Each is registered together with its OpenAPI entry.

mod batch;
mod brush;
mod catalogue;
mod datasets;
mod displays;
mod events;
mod explorer;
mod figures;
mod ingest;
mod parameters;
mod reference;
mod rows;
mod service;
mod sketch;

use axum::Router;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use self::batch::SmallPost;
use crate::openapi;
use crate::state::AppState;

pub fn router() -> Router<AppState> {
    let (api, _) = api().split_for_parts();
    let pages = reference::router().merge(explorer::router());
    api.merge(pages).fallback(service::no_route).method_not_allowed_fallback(service::wrong_method)
}

/// The documented routes.
pub fn api() -> OpenApiRouter<AppState> {
    OpenApiRouter::with_openapi(openapi::preamble())
        .merge(dataset_routes())
        .routes(routes!(service::healthz))
        .routes(routes!(service::readyz))
        .routes(routes!(service::metrics))
}

/// Everything that reads or changes data.
fn dataset_routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(catalogue::list_datasets))
        .routes(routes!(
            datasets::create_dataset,
            datasets::describe_dataset,
            ingest::change_settings,
            datasets::delete_dataset
        ))
        .routes(routes!(ingest::post_rows))
        .routes(routes!(ingest::refit))
        .routes(routes!(datasets::rename_dataset))
        .routes(routes!(sketch::get_sketch))
        .routes(routes!(sketch::select_columns))
        .routes(routes!(figures::get_summary))
        .routes(routes!(figures::get_distances))
        .routes(routes!(displays::get_projection))
        .routes(routes!(displays::get_ordering))
        .routes(routes!(events::watch_versions))
        .routes(routes!(rows::list_members))
        .routes(routes!(rows::list_assignments))
        .routes(routes!(rows::get_row))
        .routes(routes!(brush::count_brushed))
        .routes(routes!(brush::list_brushed))
        .routes(routes!(brush::sketch_brushed))
}
