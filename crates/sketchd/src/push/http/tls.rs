//! Whom to trust over https. It takes the certificates that curl takes, where rustls alone is stricter.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_rustls::TlsConnector;

use crate::failure::{Exit, Failure};

/// The identifier of a common name, 2.5.4.3, in DER.
const COMMON_NAME: [u8; 5] = [0x06, 0x03, 0x55, 0x04, 0x03];

/// Trusts the certificates in `cacert`, or else the system's, for which `SSL_CERT_FILE` and `SSL_CERT_DIR` stand in.
pub fn connector(cacert: Option<&Path>) -> Result<TlsConnector, Failure> {
    let trusted = cacert.map_or_else(system_roots, roots_in)?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.iter().cloned());
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let strict = WebPkiServerVerifier::builder_with_provider(roots.into(), Arc::clone(&provider)).build();
    let strict = strict.map_err(|cause| Exit::Usage.because(format!("no trusted certificate can be used: {cause}")))?;
    let config = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.map_err(|cause| Exit::Local.because(cause))?.dangerous();
    Ok(Arc::new(config.with_custom_certificate_verifier(Arc::new(Verifier { strict, trusted })).with_no_client_auth())
        .into())
}

fn system_roots() -> Result<Vec<CertificateDer<'static>>, Failure> {
    let found = rustls_native_certs::load_native_certs();
    if found.certs.is_empty() {
        let cause = found.errors.first().map(|cause| format!(" ({cause})")).unwrap_or_default();
        return Err(Exit::Local.because(format!("found no trusted certificates{cause}. Name some with --cacert.")));
    }
    Ok(found.certs)
}

fn roots_in(path: &Path) -> Result<Vec<CertificateDer<'static>>, Failure> {
    let bad = |cause: String| Exit::Usage.because(format!("cannot use --cacert {}: {cause}", path.display()));
    let roots: Result<Vec<_>, _> = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
    let roots = roots.map_err(|cause| bad(cause.to_string()))?;
    if roots.is_empty() { Err(bad("it holds no certificate in PEM form".into())) } else { Ok(roots) }
}

/// What to do about a handshake that failed.
pub fn advice(error: &Error, has_cacert: bool) -> &'static str {
    use CertificateError::{Expired, ExpiredContext, NotValidForName, NotValidForNameContext};
    match error {
        Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }) => {
            "Use a name that the certificate is for, or make one whose subjectAltName has this name."
        }
        Error::InvalidCertificate(Expired | ExpiredContext { .. }) => "Renew the certificate.",
        Error::InvalidCertificate(_) if has_cacert => {
            "The file that you gave holds neither this certificate nor its authority's."
        }
        Error::InvalidCertificate(_) => "If the certificate is your own, name it or its authority's with --cacert.",
        _ => "Check that it speaks https.",
    }
}

#[derive(Debug)]
struct Verifier {
    strict: Arc<WebPkiServerVerifier>,
    trusted: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verdict = match self.strict.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            // `openssl req -x509` makes an authority's certificate. Its dates have passed their check by now.
            Err(Error::InvalidCertificate(CertificateError::Other(cause)))
                if cause.0.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity) =>
            {
                if !self.trusted.contains(certificate) {
                    return Err(CertificateError::UnknownIssuer.into());
                }
                verify_server_name(&ParsedCertificate::try_from(certificate)?, name)
            }
            verdict => verdict.map(drop),
        };
        match verdict {
            // The name is checked last.
            Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext { presented, .. }))
                if presented.is_empty() && self.trusted.contains(certificate) && has_common_name(certificate, name) => {
            }
            verdict => verdict?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.strict.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.strict.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.strict.supported_verify_schemes()
    }
}

/// The identifier is followed by a byte for the kind of string, one for its length, and the string.
fn has_common_name(certificate: &CertificateDer<'_>, name: &ServerName<'_>) -> bool {
    let Ok(parsed) = webpki::EndEntityCert::try_from(certificate) else { return false };
    memchr::memmem::find_iter(parsed.subject(), &COMMON_NAME).any(|at| {
        match &parsed.subject()[at + COMMON_NAME.len()..] {
            [_, length, rest @ ..] => {
                rest.get(..usize::from(*length)).is_some_and(|it| it.eq_ignore_ascii_case(name.to_str().as_bytes()))
            }
            _ => false,
        }
    })
}
