//! The requests of a push, each repeated until it gets a definite answer.

use std::net::IpAddr;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use sketchd_engine::Settings;
use sketchd_table::{OnError, Piece};
use ureq::Agent;
use ureq::http::{HeaderValue, Method, Request, Response, Uri, header};

use super::tls;
use crate::failure::{Exit, Failure};
use crate::report::Report;
use crate::units::Period;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// The description of a dataset with very many columns is long.
const MAX_ANSWER_BYTES: u64 = 256 << 20;

#[derive(clap::Args)]
pub struct ServerFlags {
    /// The server's address, http or https
    #[arg(long, env = "SKETCHD_URL", default_value = "http://127.0.0.1:7420", value_parser = base_url)]
    url: Uri,
    /// Trust the certificates in this PEM file instead of the system's
    #[arg(long, value_name = "FILE")]
    cacert: Option<PathBuf>,
    /// How long to keep trying a request that fails; 0 tries once
    #[arg(long, value_name = "TIME", default_value = "2m")]
    retry_for: Period,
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
    column: Option<String>,
}

/// A request that did not succeed.
pub struct Refusal {
    pub failure: Failure,
    /// The problem's code, or nothing if the answer was not from sketchd.
    pub code: String,
    pub column: Option<String>,
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        Self { failure, code: String::new(), column: None }
    }
}

/// When the server answers a post.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    UntilStored,
    /// Or until the server's own limit on waiting has passed.
    UntilSketched,
}

enum Setback {
    Final(Refusal),
    /// Worth another try, after at least this long.
    Passing(String, Duration),
}

pub struct Client<'a> {
    agent: Agent,
    flags: &'a ServerFlags,
    dataset_url: String,
    authorization: Option<HeaderValue>,
    report: &'a Report,
}

impl<'a> Client<'a> {
    pub fn new(flags: &'a ServerFlags, dataset: &str, report: &'a Report) -> Result<Self, Failure> {
        let mut config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("sketchd/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(flags.timeout.0));
        if flags.url.scheme_str() == Some("https") {
            config = config.tls_config(tls::config(flags.cacert.as_deref())?);
        }
        // A proxy's loopback is not ours.
        let host = flags.url.host().unwrap_or_default().trim_matches(['[', ']']);
        if host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback()) {
            config = config.proxy(None);
        }
        let token = std::env::var("SKETCHD_TOKEN").ok().filter(|token| !token.trim().is_empty());
        let authorization = token.map(|token| HeaderValue::try_from(format!("Bearer {}", token.trim()))).transpose();
        let mut authorization =
            authorization.map_err(|_| Exit::Usage.because("SKETCHD_TOKEN holds characters that no token has."))?;
        if let Some(value) = &mut authorization {
            value.set_sensitive(true);
        }
        let dataset_url = format!("{}/v1/datasets/{dataset}", flags.url.to_string().trim_end_matches('/'));
        Ok(Self { agent: config.build().new_agent(), flags, dataset_url, authorization, report })
    }

    /// A dataset that does not exist yet has no rows and no columns.
    pub fn describe(&self) -> Result<Described, Failure> {
        match self.send(Method::GET, "", None, &[]) {
            Err(refusal) if refusal.code == "dataset_not_found" => Ok(Described::default()),
            answer => answer.map_err(|refusal| refusal.failure),
        }
    }

    pub fn create(&self, settings: &Settings) -> Result<(), Failure> {
        let body = serde_json::to_vec(settings).map_err(|cause| Exit::Local.because(cause))?;
        let answer = self.send::<IgnoredAny>(Method::PUT, "", Some(("Content-Type", "application/json")), &body);
        answer.map(drop).map_err(|refusal| refusal.failure)
    }

    /// For a dataset that has settings, but has never had a row.
    pub fn advice_to_start_again(&self) -> String {
        let url = &self.dataset_url;
        format!("\nThe empty dataset keeps its settings. To push with others, first remove it: curl -X DELETE {url}")
    }

    pub fn post(&self, piece: &Piece, key: &str, wait: Wait) -> Result<Stored, Refusal> {
        let Piece { options, hints, .. } = piece;
        let single = [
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
        self.send(Method::POST, &format!("/rows?{query}"), Some(("Idempotency-Key", key)), &piece.bytes)
    }

    fn send<T: DeserializeOwned>(
        &self,
        method: Method,
        route: &str,
        extra: Option<(&str, &str)>,
        body: &[u8],
    ) -> Result<T, Refusal> {
        let mut backoff = FIRST_PAUSE;
        let mut failing_since = None;
        loop {
            let (cause, asked) = match self.exchange(&method, route, extra, body).and_then(judge) {
                Ok(answer) => return Ok(answer),
                Err(Setback::Final(refusal)) => return Err(refusal),
                Err(Setback::Passing(cause, asked)) => (cause, asked),
            };
            let left = self.flags.retry_for.0.saturating_sub(failing_since.get_or_insert_with(Instant::now).elapsed());
            if left.is_zero() || asked > left {
                return Err(Exit::Server.because(format!("gave up on {}: {cause}", self.flags.url)).into());
            }
            self.report.warn(&self.flags.url.to_string(), format!("{cause}; trying again"));
            // Jitter keeps jobs that failed together from returning together.
            thread::sleep(asked.max(backoff.mul_f64(0.5 + fastrand::f64() / 2.0)).min(left));
            backoff = LONGEST_PAUSE.min(2 * backoff);
        }
    }

    fn exchange(
        &self,
        method: &Method,
        route: &str,
        extra: Option<(&str, &str)>,
        body: &[u8],
    ) -> Result<Response<Vec<u8>>, Setback> {
        let mut request = Request::builder().method(method).uri(format!("{}{route}", self.dataset_url));
        if let Some((name, value)) = extra {
            request = request.header(name, value);
        }
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let exchange = || {
            let response = if method == Method::GET {
                self.agent.run(request.body(())?)
            } else {
                self.agent.run(request.body(body)?)
            };
            let (head, mut body) = response?.into_parts();
            Ok(Response::from_parts(head, body.with_config().limit(MAX_ANSWER_BYTES).read_to_vec()?))
        };
        exchange().map_err(|error: ureq::Error| {
            let tls = match &error {
                ureq::Error::Rustls(cause) => Some(cause),
                ureq::Error::Io(cause) => cause.get_ref().and_then(|cause| cause.downcast_ref::<rustls::Error>()),
                _ => None,
            };
            let Some(cause) = tls else { return Setback::Passing(error.to_string(), Duration::ZERO) };
            let message = format!(
                "no secure connection to {}: {cause}. Check that it speaks https; if its certificate comes from your \
                 own authority, name that with --cacert.",
                self.flags.url
            );
            Setback::Final(Exit::Server.because(message).into())
        })
    }
}

fn judge<T: DeserializeOwned>(response: Response<Vec<u8>>) -> Result<T, Setback> {
    let status = response.status();
    let foreign = || format!("the answer ({status}) is not one of sketchd's. Check --url.");
    if status.is_success() {
        return serde_json::from_slice(response.body()).map_err(|cause| {
            tracing::debug!(%cause, "the answer could not be read");
            Setback::Final(Exit::Server.because(foreign()).into())
        });
    }
    let problem = serde_json::from_slice::<Problem>(response.body()).ok();
    let code = problem.as_ref().map_or("", |problem| &problem.code).to_owned();
    if status.is_server_error() || matches!(status.as_u16(), 408 | 429) || code == "key_in_flight" {
        let asked = response.headers().get(header::RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        let cause = problem.map_or_else(|| status.to_string(), |problem| format!("{status}: {}", problem.detail));
        return Err(Setback::Passing(cause, Duration::from_secs(asked.unwrap_or(0))));
    }
    let column = problem.as_ref().and_then(|problem| problem.column.clone());
    let detail = problem.map(|problem| problem.detail);
    let failure = match (status.as_u16(), code.as_str(), detail) {
        (401 | 403, _, detail) => Exit::Denied.because(format!(
            "{} Set SKETCHD_TOKEN to a token that may write this dataset.",
            detail.unwrap_or_else(|| format!("The server answered {status}."))
        )),
        (413, _, None) => Exit::Input.because("A proxy refused the batch as too large. Give a smaller --batch-bytes."),
        (_, "route_not_found", _) | (_, _, None) => Exit::Server.because(foreign()),
        (_, "bad_option" | "invalid_settings" | "dataset_exists", Some(detail)) => Exit::Usage.because(detail),
        (_, _, Some(detail)) => Exit::Input.because(detail),
    };
    Err(Setback::Final(Refusal { failure, code, column }))
}
