//! The right that each route needs. A route is given by its template, such as `/v1/datasets/{name}`.
//!
//! A route that is not named here needs a token, and the right to write unless its method is safe. So a new route is
//! closed by default.

use axum::http::Method;

use super::tokens::Access;

/// Routes that change nothing, whatever the method. They are posted only because they have a body.
const READ_ONLY: &[&str] = &[
    "/metrics",
    "/v1/datasets/{name}/bins",
    "/v1/datasets/{name}/brush",
    "/v1/datasets/{name}/brush/rows",
    "/v1/datasets/{name}/brush/sample",
    "/v1/datasets/{name}/brush/sketch",
    "/v1/datasets/{name}/brush/summary",
    "/v1/datasets/{name}/compare",
    "/v1/datasets/{name}/score",
    "/v1/inspect",
];

/// Whether the route needs no token.
pub fn is_open(route: &str) -> bool {
    matches!(route, "/" | "/healthz" | "/readyz" | "/openapi.yaml" | "/docs" | "/explorer")
        || route.starts_with("/docs/")
        || route.starts_with("/explorer/")
}

/// What a token must allow, for a route that is not open.
pub fn needed(method: &Method, route: &str) -> Access {
    if method.is_safe() || READ_ONLY.contains(&route) { Access::Read } else { Access::Write }
}
