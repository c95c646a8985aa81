//! The requests of a push, each repeated until it gets a definite answer.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use bytes::Bytes;
use hyper::http::{HeaderValue, Method, Request, Response, Uri, header};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use sketchd_engine::Settings;
use sketchd_table::{OnError, Piece};

use super::http::{Fault, Transport};
use super::patience::Patience;
use crate::failure::{Exit, Failure};
use crate::report::Report;
use crate::stop;
use crate::units::Period;

const RETRY_FOR: Duration = Duration::from_secs(120);
/// After a request to stop, an answer is awaited for so long.
pub const GRACE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct ServerFlags {
    /// The server's address, http or https
    #[arg(long, env = "SKETCHD_URL", default_value = "http://127.0.0.1:7420", value_parser = base_url)]
    url: Uri,
    /// Trust the certificates in this PEM file instead of the system's
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// How long to keep trying a request that fails; 0 tries once [default: 2m; with --follow, for ever]
    #[arg(long, value_name = "TIME")]
    retry_for: Option<Period>,
    /// How long one try may take
    #[arg(long, value_name = "TIME", default_value = "10m")]
    timeout: Period,
}

fn base_url(text: &str) -> Result<Uri, &'static str> {
    let is_plain = |url: &Uri| {
        matches!(url.scheme_str(), Some("http" | "https"))
            && url.query().is_none()
            && url.authority().is_some_and(|authority| !authority.as_str().contains('@'))
    };
    text.parse()
        .ok()
        .filter(is_plain)
        .ok_or("give an address such as https://example.com:7420, with no password or query")
}

#[derive(Default, Deserialize)]
pub struct Described {
    pub total_rows: u64,
    /// A server that cannot drop rows does not send it.
    pub next_row: Option<u64>,
    pub columns: Vec<Named>,
    #[serde(default)]
    pub sources: BTreeMap<String, String>,
}

#[derive(Deserialize)]
pub struct Named {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
}

#[derive(Deserialize)]
pub struct Stored {
    pub first_row: u64,
    pub rows: u64,
    pub total_rows: u64,
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
struct Problem {
    code: String,
    detail: String,
    #[serde(flatten)]
    details: Details,
}

/// What a problem is about.
#[derive(Clone, Default, Deserialize)]
pub struct Details {
    pub column: Option<String>,
    pub line: Option<u64>,
    pub row: Option<u64>,
    pub cursor: Option<String>,
}

/// A request that did not succeed.
pub struct Refusal {
    pub failure: Failure,
    /// The problem's code, or nothing if the answer was not from sketchd.
    pub code: String,
    pub details: Box<Details>,
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        Self { failure, code: String::new(), details: Box::default() }
    }
}

/// When the server answers a post.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    UntilStored,
    /// Or until the server's own limit on waiting has passed.
    UntilSketched,
}

/// What keeps a post that is repeated from being stored twice.
pub enum Guard<'a> {
    /// For a post with no rows.
    None,
    Key(&'a str),
    Cursor(CursorMove<'a>),
}

pub struct CursorMove<'a> {
    pub source: &'a str,
    pub from: Option<&'a str>,
    pub to: &'a str,
}

pub fn no_rows() -> Piece {
    Piece {
        bytes: "[]".into(),
        options: Default::default(),
        line_offset: 0,
        warnings: Vec::new(),
        hints: Default::default(),
    }
}

enum Setback {
    Final(Refusal),
    /// Worth another try, after at least this long.
    Passing(String, Duration),
}

pub struct Client<'a> {
    transport: Arc<Transport>,
    flags: &'a ServerFlags,
    dataset_url: String,
    authorization: Option<HeaderValue>,
    retry_for: Option<Duration>,
    report: &'a Report,
}

impl<'a> Client<'a> {
    pub fn new(flags: &'a ServerFlags, dataset: &str, is_following: bool, report: &'a Report) -> Result<Self, Failure> {
        let transport = Arc::new(Transport::new(&flags.url, flags.cacert.as_deref())?);
        let token = std::env::var("SKETCHD_TOKEN").ok().filter(|token| !token.trim().is_empty());
        let authorization = token.map(|token| HeaderValue::try_from(format!("Bearer {}", token.trim()))).transpose();
        let mut authorization =
            authorization.map_err(|_| Exit::Usage.because("SKETCHD_TOKEN holds characters that no token has."))?;
        if let Some(value) = &mut authorization {
            value.set_sensitive(true);
        }
        let dataset_url = format!("{}/v1/datasets/{dataset}", flags.url.to_string().trim_end_matches('/'));
        let retry_for = flags.retry_for.map(|period| period.0).or((!is_following).then_some(RETRY_FOR));
        Ok(Self { transport, flags, dataset_url, authorization, retry_for, report })
    }

    /// How long a run of failures may last, if there is a limit.
    pub fn retry_for(&self) -> Option<Duration> {
        self.retry_for
    }

    /// A dataset that does not exist yet has no rows and no columns.
    pub fn describe(&self) -> Result<Described, Failure> {
        match self.send(Method::GET, "", None, &Bytes::new()) {
            Err(refusal) if refusal.code == "dataset_not_found" => Ok(Described::default()),
            answer => answer.map_err(|refusal| refusal.failure),
        }
    }

    pub fn create(&self, settings: &Settings) -> Result<(), Failure> {
        let body = serde_json::to_vec(settings).map_err(|cause| Exit::Local.because(cause))?;
        let answer = self.send::<IgnoredAny>(Method::PUT, "", Some(("Content-Type", "application/json")), &body.into());
        answer.map(drop).map_err(|refusal| refusal.failure)
    }

    /// For a dataset that has settings, but has never had a row.
    pub fn advice_to_start_again(&self) -> String {
        let url = &self.dataset_url;
        format!("\nThe empty dataset keeps its settings. To push with others, first remove it: curl -X DELETE {url}")
    }

    pub fn post(&self, piece: &Piece, guard: Guard, wait: Wait) -> Result<Stored, Refusal> {
        self.post_while(piece, guard, wait, &mut || {})
    }

    /// Returns once the sketch has all stored rows, or the server has waited as long as it will.
    pub fn await_sketch(&self) -> Result<Stored, Failure> {
        self.post(&no_rows(), Guard::None, Wait::UntilSketched).map_err(|refusal| refusal.failure)
    }

    /// Calls `meanwhile` once each try is under way.
    pub fn post_while(
        &self,
        piece: &Piece,
        guard: Guard,
        wait: Wait,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Stored, Refusal> {
        let Piece { options, hints, .. } = piece;
        let (key, cursor) = match guard {
            Guard::None => (None, None),
            Guard::Key(key) => (Some(("Idempotency-Key", key)), None),
            Guard::Cursor(cursor) => (None, Some(cursor)),
        };
        let single = [
            ("source", cursor.as_ref().map(|cursor| cursor.source.into())),
            ("from", cursor.as_ref().and_then(|cursor| cursor.from).map(Into::into)),
            ("to", cursor.as_ref().map(|cursor| cursor.to.into())),
            ("delimiter", options.delimiter.clone()),
            ("header", options.header.map(|header| header.to_string())),
            ("encoding", options.encoding.clone()),
            ("decimal", options.decimal.clone()),
            ("skip_rows", options.skip_rows.map(|lines| lines.to_string())),
            ("on_error", (options.on_error == OnError::Missing).then(|| "missing".into())),
            ("tidy", hints.tidy.map(|tidy| tidy.to_string())),
            ("header_rows", hints.header_rows.map(|rows| rows.to_string())),
            ("skip_footer", hints.skip_footer.map(|lines| lines.to_string())),
            ("quote", hints.quote.clone()),
            ("escape", hints.escape.clone()),
            ("path", hints.path.clone()),
            ("sheet", hints.sheet.clone()),
            ("wait", (wait == Wait::UntilStored).then(|| "0".into())),
        ];
        let given = single.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let lists = [("null", &options.null), ("read_as", &hints.read_as), ("constant", &hints.constant)];
        let repeated =
            lists.into_iter().flat_map(|(name, values)| values.iter().map(move |value| (name, value.clone())));
        let pairs: Vec<_> = given.chain(repeated).collect();
        let query = serde_html_form::to_string(pairs).map_err(|cause| Exit::Local.because(cause))?;
        self.send_while(Method::POST, &format!("/rows?{query}"), key, &piece.bytes, meanwhile)
    }

    pub fn forget(&self, source: &str, from: &str) -> Result<(), Refusal> {
        let query = serde_html_form::to_string([("source", source), ("from", from)]);
        let query = query.map_err(|cause| Exit::Local.because(cause))?;
        self.send(Method::DELETE, &format!("/sources?{query}"), None, &Bytes::new())
    }

    fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        route: &str,
        extra: Option<(&str, &str)>,
        body: &Bytes,
    ) -> Result<T, Refusal> {
        self.send_while(method, route, extra, body, &mut || {})
    }

    fn send_while<T: DeserializeOwned>(
        &self,
        method: Method,
        route: &str,
        extra: Option<(&str, &str)>,
        body: &Bytes,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<T, Refusal> {
        let mut patience = Patience::new(self.retry_for);
        loop {
            let (cause, asked) = match self
                .exchange(&method, route, extra, body, meanwhile)
                .and_then(|it| judge(it, self.retry_for.is_none()))
            {
                Ok(answer) => return Ok(answer),
                Err(Setback::Final(refusal)) => return Err(refusal),
                Err(Setback::Passing(cause, asked)) => (cause, asked),
            };
            if !patience.allows(asked) {
                return Err(Exit::Server.because(format!("gave up on {}: {cause}", self.flags.url)).into());
            }
            self.report.warn(&self.flags.url.to_string(), format!("{cause}; trying again"));
            patience.wait(asked)?;
        }
    }

    fn exchange(
        &self,
        method: &Method,
        route: &str,
        extra: Option<(&str, &str)>,
        body: &Bytes,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Response<Bytes>, Setback> {
        let mut request = Request::builder().method(method).uri(format!("{}{route}", self.dataset_url));
        request = request.header(header::USER_AGENT, concat!("sketchd/", env!("CARGO_PKG_VERSION")));
        if let Some((name, value)) = extra {
            request = request.header(name, value);
        }
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let fail = |failure: Failure| Setback::Final(failure.into());
        let request = request
            .body(body.clone())
            .map_err(|cause| fail(Exit::Usage.because(format!("cannot ask for {}: {cause}", self.dataset_url))))?;
        let (transport, limit) = (Arc::clone(&self.transport), self.flags.timeout.0);
        let answer = unless_stopped(move || transport.exchange(request, limit), meanwhile).map_err(fail)?;
        answer.map_err(|fault| match fault {
            Fault::Passing(cause) => Setback::Passing(cause, Duration::ZERO),
            Fault::Lasting(failure) => fail(failure),
        })
    }
}

/// Does work that may hang on a thread of its own, and leaves it behind some time after a request to stop.
fn unless_stopped<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
    meanwhile: &mut dyn FnMut(),
) -> Result<T, Failure> {
    let (sender, done) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(work())).map_err(|cause| Exit::Local.because(cause))?;
    meanwhile();
    loop {
        match done.recv_timeout(stop::GLANCE) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => stop::check_after(GRACE)?,
            Err(RecvTimeoutError::Disconnected) => return Err(Exit::Local.because("the HTTP client failed.")),
        }
    }
}

/// Damage lasts until a person acts, so only a push that `is_endless` waits it out.
fn judge<T: DeserializeOwned>(response: Response<Bytes>, is_endless: bool) -> Result<T, Setback> {
    let status = response.status();
    let foreign = || format!("the answer ({status}) is not one of sketchd's. Check --url.");
    if status.is_success() {
        let body: &[u8] = if status.as_u16() == 204 { b"null" } else { response.body() };
        return serde_json::from_slice(body).map_err(|cause| {
            tracing::debug!(%cause, "the answer could not be read");
            Setback::Final(Exit::Server.because(foreign()).into())
        });
    }
    let problem = serde_json::from_slice::<Problem>(response.body()).ok();
    let code = problem.as_ref().map_or("", |problem| &problem.code).to_owned();
    let may_pass = status.is_server_error() && (code != "damaged" || is_endless);
    if may_pass || matches!(status.as_u16(), 408 | 429) || code == "key_in_flight" {
        let asked = response.headers().get(header::RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        let cause = problem.map_or_else(|| status.to_string(), |problem| format!("{status}: {}", problem.detail));
        return Err(Setback::Passing(cause, Duration::from_secs(asked.unwrap_or(0))));
    }
    let details = Box::new(problem.as_ref().map(|problem| problem.details.clone()).unwrap_or_default());
    let detail = problem.map(|problem| problem.detail);
    let failure = match (status.as_u16(), code.as_str(), detail) {
        (401 | 403, _, detail) => Exit::Denied.because(format!(
            "{} Set SKETCHD_TOKEN to a token that may write this dataset.",
            detail.unwrap_or_else(|| format!("The server answered {status}."))
        )),
        (413, _, None) => Exit::Input.because("A proxy refused the batch as too large. Give a smaller --batch-bytes."),
        (_, "route_not_found", _) | (_, _, None) => Exit::Server.because(foreign()),
        (_, "damaged", Some(detail)) => Exit::Server.because(detail),
        (_, "bad_option" | "invalid_settings" | "dataset_exists", Some(detail)) => Exit::Usage.because(detail),
        (_, _, Some(detail)) => Exit::Input.because(detail),
    };
    Err(Setback::Final(Refusal { failure, code, details }))
}
