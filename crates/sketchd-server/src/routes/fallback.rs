//! The answers to requests that match no route, or none of a route's methods.

use std::sync::LazyLock;

use axum::http::{Method, Uri};
use sketchd_engine::suggest;

use super::api;
use crate::problem::{Code, Problem, quote};

pub async fn no_route(uri: Uri) -> Problem {
    let mend = match nearest_route(uri.path()) {
        Some(nearest) => format!("Did you mean {nearest}?"),
        None => "The routes are listed at /docs.".to_owned(),
    };
    Problem::new(Code::RouteNotFound, format!("There is no route {}. {mend}", quote(uri.path())))
}

pub async fn wrong_method(method: Method, uri: Uri) -> Problem {
    let detail = format!("{} does not take {method}. The Allow header lists the methods it takes.", quote(uri.path()));
    Problem::new(Code::MethodNotAllowed, detail)
}

/// The route that differs from `path` only by misspelt segments, a trailing slash or a missing `/v1`.
fn nearest_route(path: &str) -> Option<&'static str> {
    static ROUTES: LazyLock<Vec<String>> =
        LazyLock::new(|| api::router().into_openapi().paths.paths.into_keys().collect());
    fn segments(path: &str) -> Vec<&str> {
        path.split('/').filter(|segment| !segment.is_empty()).skip_while(|segment| *segment == "v1").collect()
    }
    let given = segments(path);
    let mut candidates: Vec<_> = ROUTES.iter().map(|route| (route.as_str(), segments(route))).collect();
    candidates.retain(|(_, segments)| segments.len() == given.len());
    for (at, segment) in given.iter().enumerate() {
        if !candidates.iter().all(|(_, segments)| segments[at].starts_with('{')) {
            let known: Vec<_> = candidates.iter().map(|(_, segments)| segments[at]).collect();
            let meant = if known.contains(segment) { segment } else { suggest(segment, known)? };
            candidates.retain(|(_, segments)| segments[at] == meant);
        }
    }
    candidates.first().map(|(route, _)| *route)
}

#[cfg(test)]
mod tests {
    use super::nearest_route;

    #[test]
    fn a_near_miss_is_pointed_to_its_route() {
        assert_eq!(nearest_route("/v1/datasets/wine/skecth"), Some("/v1/datasets/{name}/sketch"));
        assert_eq!(nearest_route("/datasets/"), Some("/v1/datasets"));
        assert_eq!(nearest_route("/favicon.ico"), None);
    }
}
