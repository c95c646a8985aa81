//! A loopback stand-in for what lies between a client and the server: it passes requests on, or spoils them.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::support::Server;

/// What becomes of a post.
pub enum Fate {
    Pass,
    /// The server gets it, and the client no answer.
    LoseAnswer,
    /// The server never sees it, and the client gets this status and code.
    Refuse(u16, &'static str),
}

type Headers = HashMap<String, String>;

pub struct Proxy {
    pub address: SocketAddr,
    /// The headers of each post.
    pub posts: Arc<Mutex<Vec<Headers>>>,
    stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Proxy {
    /// `fate` is given the number of each post, from 0.
    pub fn start(server: &Arc<Server>, fate: fn(usize) -> Fate) -> Self {
        Self::listen(Arc::clone(server), fate, None)
    }

    /// A proxy that speaks https, and its certificate.
    pub fn secure(server: &Arc<Server>) -> (Self, String) {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
        #[allow(deprecated, reason = "the provider that the client uses")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions().unwrap();
        let config = config.with_no_client_auth().with_single_cert(vec![made.cert.der().clone()], key);
        (Self::listen(Arc::clone(server), |_| Fate::Pass, Some(Arc::new(config.unwrap()))), made.cert.pem())
    }

    fn listen(server: Arc<Server>, fate: fn(usize) -> Fate, tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let posts = Arc::<Mutex<_>>::default();
        let stopped = Arc::<AtomicBool>::default();
        let log = Arc::clone(&posts);
        let stop = Arc::clone(&stopped);
        let thread = thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !stop.load(Ordering::SeqCst)) {
                // A client that rejects the certificate hangs up.
                let _ = match tls.clone().map(|config| ServerConnection::new(config).unwrap()) {
                    Some(connection) => relay(StreamOwned::new(connection, stream), &server, fate, &log),
                    None => relay(stream, &server, fate, &log),
                };
            }
        });
        Self { address, posts, stopped, thread: Some(thread) }
    }
}

fn relay(
    stream: impl Read + Write,
    server: &Server,
    fate: fn(usize) -> Fate,
    log: &Mutex<Vec<Headers>>,
) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let head = (&mut stream).lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let head = head.collect::<io::Result<Vec<_>>>()?;
    let request: Vec<&str> = head.first().ok_or(io::ErrorKind::UnexpectedEof)?.split(' ').collect();
    let headers = head.iter().filter_map(|line| line.split_once(": "));
    let headers: Headers = headers.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
    let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    stream.read_exact(&mut body)?;

    let key: Vec<_> = headers.get("idempotency-key").map(|key| ("Idempotency-Key", key.as_str())).into_iter().collect();
    let forward = || server.send(request[0], request[1], &key, &body);
    let fate = if request[0] == "POST" {
        let mut log = log.lock().unwrap();
        log.push(headers.clone());
        fate(log.len() - 1)
    } else {
        Fate::Pass
    };
    let (status, answer) = match fate {
        Fate::Pass => {
            let reply = forward();
            (reply.status, reply.text())
        }
        Fate::LoseAnswer => {
            forward().expect_success();
            return Ok(());
        }
        Fate::Refuse(status, code) => (status, format!(r#"{{"code": "{code}", "detail": "Not now."}}"#)),
    };
    let stream = stream.get_mut();
    let length = answer.len();
    write!(stream, "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n")?;
    write!(stream, "Retry-After: {}\r\n\r\n{answer}", if status == 507 { 86_400 } else { 0 })?;
    stream.flush()
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        if TcpStream::connect(self.address).is_ok() {
            let _ = self.thread.take().map(JoinHandle::join);
        }
    }
}
