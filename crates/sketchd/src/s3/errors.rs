//! The client's errors, in a form that is short and safe to log.

use std::error::Error as _;
use std::iter;

use object_store::Error;

use super::Address;
use crate::failure::{Exit, Failure};

const SECRET_VARIABLES: [&str; 5] =
    ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_TOKEN", "AWS_SSE_CUSTOMER_KEY_BASE64"];

/// A shorter value would be found in ordinary words.
const LEAST_SECRET_BYTES: usize = 6;

pub fn without_secrets(mut text: String) -> String {
    for name in SECRET_VARIABLES {
        if let Some(secret) = std::env::var(name).ok().filter(|secret| secret.trim().len() >= LEAST_SECRET_BYTES) {
            text = text.replace(secret.trim(), name);
        }
    }
    text
}

fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    Some(xml.split_once(&format!("<{name}>"))?.1.split_once('<')?.0)
}

/// What may pass by itself has the exit code of a server that is away.
pub fn explain(address: &Address, error: &Error) -> Failure {
    // The client keeps the type of a refusal to itself, so the status is read from its words.
    let text = error.to_string();
    let status = text.split_once("status code: ").and_then(|(_, rest)| rest.get(..3)?.parse::<u16>().ok());
    // A refusal can repeat the request, with its token, and so only these parts of it are shown.
    let code = element(&text, "Code");
    let cause = match (code, status) {
        (Some(code), _) => format!("{code}: {}", element(&text, "Message").unwrap_or_default().trim_end_matches('.')),
        (None, Some(status)) => format!("the store answered {status}"),
        (None, None) => {
            iter::successors(error.source(), |&it| it.source()).last().map_or(text.clone(), ToString::to_string)
        }
    };
    let (exit, advice) = match (error, status) {
        (Error::InvalidPath { .. }, _) => (Exit::Input, " Rename that object, or give a prefix that leaves it out."),
        _ if text.contains("redirect") => (Exit::Usage, " Check AWS_REGION."),
        (_, Some(401 | 403)) => (Exit::Denied, " Check the keys, and that they allow this."),
        (_, Some(400)) if code == Some("ExpiredToken") => (Exit::Denied, ""),
        (_, Some(400)) if code != Some("RequestTimeout") => (Exit::Usage, " Check AWS_REGION and AWS_ENDPOINT_URL."),
        (Error::NotFound { .. }, _) | (_, Some(404)) => (Exit::Input, ""),
        _ => (Exit::Server, ""),
    };
    exit.because(without_secrets(format!("cannot use {address}: {cause}.{advice}")))
}
