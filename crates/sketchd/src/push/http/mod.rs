//! HTTP/1.1 to one server, directly or through a proxy.

mod proxy;
mod tls;

use std::error::Error;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fmt, io, iter};

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::client::conn::http1::{self, SendRequest};
use hyper::{Request, Response, StatusCode, Uri, header};
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::runtime::{self, Runtime};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use self::proxy::Proxy;
use crate::failure::{Exit, Failure};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
/// A connection that has been idle for longer may be closed just as it is used.
const LONGEST_IDLE: Duration = Duration::from_secs(15);
/// The description of a dataset with very many columns is long.
const MAX_ANSWER_BYTES: usize = 256 << 20;

/// Why there is no answer.
pub enum Fault {
    /// Worth another try.
    Passing(String),
    Lasting(Failure),
}

impl<E: Error> From<E> for Fault {
    fn from(error: E) -> Self {
        let causes = iter::successors(error.source(), |&cause| cause.source());
        Self::Passing(causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}")))
    }
}

/// A server, or a proxy.
pub struct Address {
    host: String,
    port: u16,
    is_secure: bool,
}

impl Address {
    fn new(url: &Uri, is_secure: bool, usual_port: u16) -> Option<Self> {
        let (host, authority) = (url.host().filter(|host| !host.is_empty())?, url.authority()?.as_str());
        let port = if authority == host { usual_port } else { url.port_u16()? };
        Some(Self { host: host.trim_matches(['[', ']']).to_ascii_lowercase(), port, is_secure })
    }

    fn of_server(url: &Uri) -> Option<Self> {
        let is_secure = url.scheme_str() == Some("https");
        Self::new(url, is_secure, if is_secure { 443 } else { 80 })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port, .. } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

type Sender = SendRequest<Full<Bytes>>;

pub struct Transport {
    server: Address,
    proxy: Option<Proxy>,
    /// For the server and the proxy, if either speaks https.
    tls: Option<TlsConnector>,
    has_cacert: bool,
    /// The connection of the last request, and when that ended.
    idle: Mutex<Option<(Sender, Instant)>>,
    /// Its one worker sees a connection close while it is idle.
    runtime: Runtime,
}

impl Transport {
    pub fn new(url: &Uri, cacert: Option<&Path>) -> Result<Self, Failure> {
        let server = Address::of_server(url).ok_or_else(|| Exit::Usage.because(format!("{url} has no valid port.")))?;
        let proxy = Proxy::choose(&server, &|name| std::env::var(name).ok())?;
        let needs_tls = server.is_secure || proxy.as_ref().is_some_and(|proxy| proxy.address.is_secure);
        let tls = needs_tls.then(|| tls::connector(cacert)).transpose()?;
        let runtime = runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(|cause| Exit::Local.because(cause))?;
        Ok(Self { server, proxy, tls, has_cacert: cacert.is_some(), idle: Mutex::default(), runtime })
    }

    /// Sends a request that has its whole URL, and reads all of the answer. Blocks for at most `limit`.
    pub fn exchange(&self, request: Request<Bytes>, limit: Duration) -> Result<Response<Bytes>, Fault> {
        let answered = self.runtime.block_on(async { timeout(limit, self.send(request)).await });
        answered.unwrap_or_else(|_| Err(Fault::Passing(format!("no answer within {limit:?} (--timeout)"))))
    }

    async fn send(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Fault> {
        let mut sender = self.sender().await?;
        let (head, body) = sender.send_request(self.addressed(request)?).await?.into_parts();
        if head.status == StatusCode::PROXY_AUTHENTICATION_REQUIRED {
            return Err(proxy_refusal(head.status));
        }
        let body = Limited::new(body, MAX_ANSWER_BYTES).collect().await.map_err(io::Error::other)?;
        *self.idle.lock() = Some((sender, Instant::now()));
        Ok(Response::from_parts(head, body.to_bytes()))
    }

    /// A proxy passes plain HTTP on, and is given the whole URL. A server is given only the path.
    fn addressed(&self, request: Request<Bytes>) -> Result<Request<Full<Bytes>>, Fault> {
        let (mut head, body) = request.into_parts();
        head.headers.insert(header::HOST, head.uri.authority().map_or("", |it| it.as_str()).parse()?);
        match self.proxy.as_ref().filter(|_| !self.server.is_secure) {
            Some(proxy) => head.headers.extend(proxy.authorization.clone().map(|it| (header::PROXY_AUTHORIZATION, it))),
            None => head.uri = head.uri.path_and_query().map_or("/", |path| path.as_str()).parse()?,
        }
        Ok(Request::from_parts(head, Full::new(body)))
    }

    async fn sender(&self) -> Result<Sender, Fault> {
        let idle = self.idle.lock().take().filter(|(_, since)| since.elapsed() < LONGEST_IDLE);
        if let Some((mut sender, _)) = idle
            && sender.ready().await.is_ok()
        {
            return Ok(sender);
        }
        let connected = timeout(CONNECT_TIMEOUT, self.connect()).await;
        start(connected.map_err(|_| Fault::Passing(format!("no connection within {CONNECT_TIMEOUT:?}")))??).await
    }

    async fn connect(&self) -> Result<Box<dyn Stream>, Fault> {
        let first = self.proxy.as_ref().map_or(&self.server, |proxy| &proxy.address);
        let stream = TcpStream::connect((first.host.as_str(), first.port)).await.map_err(|cause| match self.proxy {
            Some(_) => Fault::Passing(format!("the proxy at {first}: {cause}")),
            None => cause.into(),
        })?;
        stream.set_nodelay(true)?;
        let stream = self.secured(first, Box::new(stream)).await?;
        match &self.proxy {
            Some(proxy) if self.server.is_secure => self.secured(&self.server, self.tunnel(proxy, stream).await?).await,
            _ => Ok(stream),
        }
    }

    async fn secured(&self, address: &Address, stream: Box<dyn Stream>) -> Result<Box<dyn Stream>, Fault> {
        let Some(tls) = self.tls.as_ref().filter(|_| address.is_secure) else { return Ok(stream) };
        let secured = tls.connect(ServerName::try_from(address.host.clone())?, stream).await.map_err(|error| {
            let Some(cause) = error.get_ref().and_then(|cause| cause.downcast_ref()) else { return error.into() };
            let advice = tls::advice(cause, self.has_cacert);
            Fault::Lasting(Exit::Server.because(format!("no secure connection to {address}: {cause}. {advice}")))
        })?;
        Ok(Box::new(secured))
    }

    async fn tunnel(&self, proxy: &Proxy, stream: Box<dyn Stream>) -> Result<Box<dyn Stream>, Fault> {
        let target = self.server.to_string();
        let mut request = Request::connect(&target).header(header::HOST, &target).body(Full::default())?;
        request.headers_mut().extend(proxy.authorization.clone().map(|it| (header::PROXY_AUTHORIZATION, it)));
        let response = start(stream).await?.send_request(request).await?;
        if !response.status().is_success() {
            return Err(proxy_refusal(response.status()));
        }
        Ok(Box::new(TokioIo::new(hyper::upgrade::on(response).await?)))
    }
}

async fn start(stream: Box<dyn Stream>) -> Result<Sender, Fault> {
    let (sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection.with_upgrades());
    Ok(sender)
}

fn proxy_refusal(status: StatusCode) -> Fault {
    let message = format!("the proxy answered {status}");
    match status {
        StatusCode::PROXY_AUTHENTICATION_REQUIRED => Fault::Lasting(
            Exit::Denied.because(format!("{message}. Give its address as http://USER:PASSWORD@HOST:PORT.")),
        ),
        _ if status.is_server_error() => Fault::Passing(message),
        _ => Fault::Lasting(Exit::Server.because(format!("{message}. To go round it, add the server to NO_PROXY."))),
    }
}
