//! Sets the client up from the `AWS_*` variables.

use std::net::IpAddr;
use std::time::Duration;

use hyper::http::Uri;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{ClientConfigKey, RetryConfig};

use super::errors::without_secrets;
use crate::failure::{Exit, Failure};

const METADATA_VARIABLE: &str = "SKETCHD_S3_INSTANCE_CREDENTIALS";

/// These ride out a hiccup. A push outlasts a longer outage by starting again from its cursors.
const RETRIES: usize = 5;
const RETRY_FOR: Duration = Duration::from_secs(60);

fn is_true(value: Option<String>) -> bool {
    value.is_some_and(|value| ["1", "true", "yes", "on"].contains(&value.to_ascii_lowercase().as_str()))
}

pub fn open(bucket: &str) -> Result<AmazonS3, Failure> {
    // The client's limit is for a whole download, which for a large object is too short.
    let mut builder = AmazonS3Builder::new()
        .with_config(Key::Client(ClientConfigKey::Timeout), "1day")
        .with_config(Key::Client(ClientConfigKey::ReadTimeout), "2min");
    let variables =
        std::env::vars_os().filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    for (name, value) in variables.filter(|(name, value)| name.starts_with("AWS_") && !value.trim().is_empty()) {
        if let Ok(key) = name.to_ascii_lowercase().parse() {
            builder = builder.with_config(key, value.trim());
        }
    }
    check_credentials(&builder)?;
    if let Some(endpoint) = builder.get_config_value(&Key::S3Endpoint).or(builder.get_config_value(&Key::Endpoint)) {
        builder = for_endpoint(builder, &endpoint)?;
    }
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds far faster than aws-lc")]
    let _already_installed = rustls::crypto::ring::default_provider().install_default();
    let retry = RetryConfig { max_retries: RETRIES, retry_timeout: RETRY_FOR, ..RetryConfig::default() };
    builder.with_bucket_name(bucket).with_retry(retry).build().map_err(|cause| {
        Exit::Usage.because(format!("the AWS_* variables cannot be used: {}", without_secrets(cause.to_string())))
    })
}

/// Without any of these, the client would ask the metadata address of a container or an instance.
fn check_credentials(builder: &AmazonS3Builder) -> Result<(), Failure> {
    let has = |key: Key| builder.get_config_value(&key).is_some();
    // The client panics on a header that it cannot write.
    let is_printable =
        |key: Key| builder.get_config_value(&key).is_none_or(|text| text.bytes().all(|it| it.is_ascii_graphic()));
    if ![Key::AccessKeyId, Key::Token, Key::Region].into_iter().all(is_printable) {
        return Err(
            Exit::Usage.because("AWS_ACCESS_KEY_ID, AWS_SESSION_TOKEN or AWS_REGION holds a character that none has.")
        );
    }
    if has(Key::AccessKeyId)
        || has(Key::SecretAccessKey)
        || (has(Key::WebIdentityTokenFile) && has(Key::RoleArn))
        || is_true(builder.get_config_value(&Key::SkipSignature))
        || is_true(std::env::var(METADATA_VARIABLE).ok())
    {
        return Ok(());
    }
    Err(Exit::Usage.because(format!(
        "there are no credentials for S3. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; for a profile, `aws configure \
         export-credentials --format env` prints them. For a public bucket, set AWS_SKIP_SIGNATURE=true. To use the role of \
         this instance or container, set {METADATA_VARIABLE}=true."
    )))
}

fn for_endpoint(mut builder: AmazonS3Builder, endpoint: &str) -> Result<AmazonS3Builder, Failure> {
    let is_plain = |url: &Uri| matches!(url.scheme_str(), Some("http" | "https")) && !endpoint.contains(['@', '?']);
    let Some(url) = endpoint.parse().ok().filter(is_plain) else {
        return Err(
            Exit::Usage.because("give AWS_ENDPOINT_URL as in https://example.com:9000, with no password or query.")
        );
    };
    if url.scheme_str() == Some("http") {
        builder = builder.with_allow_http(true);
    }
    let host = url.host().unwrap_or_default().trim_matches(['[', ']']);
    if host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback()) {
        // A proxy's loopback is not ours. The client passes over the system's proxy only if it is given another.
        builder = builder.with_proxy_url(endpoint).with_proxy_excludes(host);
    }
    Ok(builder)
}
