//! The table of documented routes. `openapi.yaml` lists them in this order.

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{
    bins, brush, catalogue, compare, datasets, deletion, displays, events, ingest, inspect, odd, rows, sample, service,
    sketch, sources, statistics,
};
use crate::openapi;
use crate::state::AppState;

/// Each handler is registered together with its OpenAPI entry.
pub fn router() -> OpenApiRouter<AppState> {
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
        .routes(routes!(sources::forget_source))
        .routes(routes!(inspect::inspect_table))
        .routes(routes!(ingest::refit))
        .routes(routes!(datasets::rename_dataset))
        .routes(routes!(sketch::get_sketch))
        .routes(routes!(sample::get_sample))
        .routes(routes!(sketch::select_columns))
        .routes(routes!(statistics::get_summary))
        .routes(routes!(statistics::get_distances))
        .routes(routes!(displays::get_projection))
        .routes(routes!(displays::get_ordering))
        .routes(routes!(events::watch_versions))
        .routes(routes!(rows::list_members))
        .routes(routes!(rows::list_assignments))
        .routes(routes!(rows::get_row))
        .routes(routes!(bins::count_bins))
        .routes(routes!(brush::count_brushed))
        .routes(routes!(brush::list_brushed))
        .routes(routes!(brush::sketch_brushed))
        .routes(routes!(sample::sample_brushed))
        .routes(routes!(statistics::summarize_brushed))
        .routes(routes!(deletion::delete_brushed))
        .routes(routes!(odd::list_outliers))
        .routes(routes!(odd::score_rows))
        .routes(routes!(compare::compare_selections))
}
