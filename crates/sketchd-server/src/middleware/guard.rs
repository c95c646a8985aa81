//! Applies the access rules to a request, and chooses the queue that its work waits in.

use axum::RequestExt;
use axum::extract::{MatchedPath, Request, State};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::conditions;
use crate::access::{Access, Caller, browser, rights};
use crate::admission::{Permit, RequestContext};
use crate::connection::Crowded;
use crate::problem::{Code, Problem};
use crate::request::{DatasetPath, Path, discard};
use crate::response::is_conditional;
use crate::state::AppState;

/// Decides from the request's head alone, and then runs the handler with its [`Caller`] and its [`RequestContext`].
pub async fn guard(State(state): State<AppState>, mut request: Request, next: Next) -> Response {
    match check(&state, &mut request).await {
        Ok((context, _permit)) => context.scope(next.run(request)).await,
        Err(problem) => {
            discard(request);
            problem.into_response()
        }
    }
}

/// A conditional write also gets a permit, to hold until it ends.
async fn check(state: &AppState, request: &mut Request) -> Result<(RequestContext, Option<Permit>), Problem> {
    let is_monitoring = matches!(request.uri().path(), "/healthz" | "/readyz" | "/metrics");
    if request.extensions().get::<Crowded>().is_some() && !is_monitoring {
        let limit = state.config.max_connections;
        let detail =
            format!("The limit max_connections is {limit}, and nearly all are in use. Nothing was changed; try again.");
        return Err(Problem::new(Code::Busy, detail));
    }
    if state.is_loopback && state.config.tokens.is_empty() {
        browser::check_host(request.headers(), &state.config.allowed_hosts)?;
    }
    if !request.method().is_safe() {
        browser::check_origin(request.headers(), &state.config.cors_origins)?;
    }
    let route = request.extensions().get::<MatchedPath>().cloned();
    let Some(route) = route.as_ref().map(MatchedPath::as_str).filter(|route| !rights::is_open(route)) else {
        return Ok((RequestContext::new(&state.admission.pages, String::new()), None));
    };
    let caller = Caller::identify(request.headers(), &state.config.tokens)?;
    let access = rights::needed(request.method(), route);
    let mut dataset = String::new();
    if route.contains("{name}") {
        dataset = request.extract_parts::<Path<DatasetPath>>().await?.0.name;
        caller.require(access, &dataset)?;
    }
    request.extensions_mut().insert(caller);
    let queue = match access {
        _ if route == "/metrics" => &state.admission.scrapes,
        Access::Read => &state.admission.reads,
        Access::Write => &state.admission.writes,
    };
    let context = RequestContext::new(queue, dataset.clone());
    if access == Access::Read || dataset.is_empty() || !is_conditional(request.headers()) {
        return Ok((context, None));
    }
    let (method, headers) = (request.method().clone(), request.headers().clone());
    let permit = context.clone().scope(conditions::check(state, &dataset, &method, &headers)).await?;
    Ok((context, Some(permit)))
}
