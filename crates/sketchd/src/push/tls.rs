//! Whom to trust over https.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig, parse_pem};

use crate::failure::{Exit, Failure};

/// Trusts the certificates in `cacert`, or else the system's, for which `SSL_CERT_FILE` and `SSL_CERT_DIR` stand in.
pub fn config(cacert: Option<&Path>) -> Result<TlsConfig, Failure> {
    let roots = cacert.map_or_else(system_roots, roots_in)?;
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = TlsConfig::builder().root_certs(RootCerts::new_with_certs(&roots));
    Ok(config.unversioned_rustls_crypto_provider(provider).build())
}

fn system_roots() -> Result<Vec<Certificate<'static>>, Failure> {
    let found = rustls_native_certs::load_native_certs();
    if found.certs.is_empty() {
        let cause = found.errors.first().map(|cause| format!(" ({cause})")).unwrap_or_default();
        return Err(Exit::Local.because(format!("found no trusted certificates{cause}. Name some with --cacert.")));
    }
    Ok(found.certs.iter().map(|der| Certificate::from_der(der).to_owned()).collect())
}

fn roots_in(path: &Path) -> Result<Vec<Certificate<'static>>, Failure> {
    let bad = |cause: String| Exit::Usage.because(format!("cannot use --cacert {}: {cause}", path.display()));
    let pem = fs::read(path).map_err(|cause| bad(cause.to_string()))?;
    let mut roots = Vec::new();
    for item in parse_pem(&pem) {
        if let PemItem::Certificate(root) = item.map_err(|cause| bad(cause.to_string()))? {
            roots.push(root);
        }
    }
    if roots.is_empty() { Err(bad("it holds no certificate in PEM form".into())) } else { Ok(roots) }
}
