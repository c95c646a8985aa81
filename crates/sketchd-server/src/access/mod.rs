//! Who may call the server, and for what.

mod browser;
mod tokens;

use axum::RequestExt;
use axum::extract::{MatchedPath, Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

pub use self::browser::cors;
pub use self::tokens::{Access, Caller, Token};
use crate::load::Ticket;
use crate::problem::Problem;
use crate::request::{DatasetPath, Path, discard};
use crate::state::AppState;

/// Any route that is not named here needs a token, so a new one is safe by default.
pub fn is_open(route: &str) -> bool {
    matches!(route, "/" | "/healthz" | "/readyz" | "/openapi.yaml" | "/docs" | "/explorer")
        || route.starts_with("/docs/")
        || route.starts_with("/explorer/")
}

/// Decides from the request's head alone, and then runs the handler with its [`Caller`] and its [`Ticket`].
pub async fn guard(State(state): State<AppState>, mut request: Request, next: Next) -> Response {
    match admit(&state, &mut request).await {
        Ok(ticket) => ticket.during(next.run(request)).await,
        Err(problem) => {
            discard(request);
            problem.into_response()
        }
    }
}

async fn admit(state: &AppState, request: &mut Request) -> Result<Ticket, Problem> {
    if state.is_loopback && state.config.tokens.is_empty() {
        browser::check_host(request.headers(), &state.config.allowed_hosts)?;
    }
    if !request.method().is_safe() {
        browser::check_origin(request.headers(), &state.config.cors_origins)?;
    }
    let route = request.extensions().get::<MatchedPath>().cloned();
    let Some(route) = route.as_ref().map(MatchedPath::as_str).filter(|route| !is_open(route)) else {
        return Ok(Ticket::new(&state.load.pages, String::new()));
    };
    let caller = Caller::identify(request.headers(), &state.config.tokens)?;
    // A brush is posted only because it has a body.
    let is_brush = route.starts_with("/v1/datasets/{name}/brush");
    let (access, lane) = match route {
        "/metrics" => (Access::Read, &state.load.scrapes),
        _ if request.method().is_safe() || is_brush => (Access::Read, &state.load.reads),
        _ => (Access::Write, &state.load.writes),
    };
    let mut dataset = String::new();
    if route.contains("{name}") {
        dataset = request.extract_parts::<Path<DatasetPath>>().await?.0.name;
        caller.require(access, &dataset)?;
    }
    request.extensions_mut().insert(caller);
    Ok(Ticket::new(lane, dataset))
}
