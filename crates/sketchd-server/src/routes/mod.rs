//! The handlers, in a file for each group of routes.
//!
//! To add a read of a sketch:
//!
//! 1. Write its handler; [`statistics::get_summary`] is a short one to follow. [`parameters`] has the query parameters
//!    that routes share, [`selection`] the body of a brush, and [`totals`] the fields that most answers begin with.
//! 2. Add a line to the table in [`api`].
//! 3. If it is posted, list it as read-only in [`crate::access::rights`]. Otherwise it needs the right to write.
//! 4. Rewrite `openapi.yaml` with `UPDATE_OPENAPI=1 cargo test --workspace --lib openapi`.
//!
//! The doc comments of handlers, parameters and answers are the text of that document.

// What handlers share.
mod parameters;
mod selection;
mod totals;

// The documented routes.
mod api;
mod bins;
mod brush;
mod catalogue;
mod compare;
mod datasets;
mod deletion;
mod displays;
mod events;
mod ingest;
mod inspect;
mod odd;
mod rows;
mod sample;
mod service;
mod sketch;
mod sources;
mod statistics;

// Pages, and requests that match nothing.
mod explorer;
mod fallback;
mod media_types;
mod reference;

use axum::Router;

use crate::state::AppState;

/// Every route of the server.
pub fn router() -> Router<AppState> {
    let (documented, _) = api::router().split_for_parts();
    let pages = reference::router().merge(explorer::router());
    documented.merge(pages).fallback(fallback::no_route).method_not_allowed_fallback(fallback::wrong_method)
}
