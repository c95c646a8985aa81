//! Bearer tokens, and what each allows.

use std::fmt;

use axum::http::{HeaderMap, header};
use ring::digest::{Digest, SHA256, digest};
use subtle::ConstantTimeEq;

use crate::problem::{Code, Problem, quote};

/// What a token allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    Read,
    /// Reading too.
    Write,
}

/// A bearer token. Only a digest of the secret is kept.
#[derive(Clone)]
pub struct Token {
    digest: Digest,
    access: Access,
    datasets: Vec<String>,
}

impl Token {
    /// `datasets` are patterns of names, in which `*` is any run of characters and `?` is one.
    pub fn new(secret: &str, access: Access, datasets: Vec<String>) -> Self {
        Self { digest: digest(&SHA256, secret.as_bytes()), access, datasets }
    }

    fn allows(&self, access: Access, name: &str) -> bool {
        (self.access == Access::Write || access == Access::Read)
            && self.datasets.iter().any(|pattern| matches(pattern.as_bytes(), name.as_bytes()))
    }
}

// Even the digest would let a weak secret be guessed offline.
impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Token").field("access", &self.access).field("datasets", &self.datasets).finish_non_exhaustive()
    }
}

/// The rights of one request.
#[derive(Clone)]
pub enum Caller {
    /// The server has no tokens.
    Anyone,
    /// Every entry with the secret that was sent, since one may be listed with different rights to different datasets.
    Bearer(Vec<Token>),
}

impl Caller {
    pub fn identify(headers: &HeaderMap, tokens: &[Token]) -> Result<Self, Problem> {
        if tokens.is_empty() {
            return Ok(Self::Anyone);
        }
        let Some(secret) = bearer(headers) else {
            let detail = "This server needs a token. Send it in the header `Authorization: Bearer TOKEN`.";
            return Err(Problem::new(Code::Unauthorized, detail));
        };
        // Digests are all of one length, so the time taken tells nothing of a secret's length either.
        let sent = digest(&SHA256, secret.as_bytes());
        let held: Vec<_> =
            tokens.iter().filter(|token| token.digest.as_ref().ct_eq(sent.as_ref()).into()).cloned().collect();
        if held.is_empty() {
            return Err(Problem::new(Code::Unauthorized, "The token is not one of this server's."));
        }
        Ok(Self::Bearer(held))
    }

    pub fn may(&self, access: Access, name: &str) -> bool {
        match self {
            Self::Anyone => true,
            Self::Bearer(tokens) => tokens.iter().any(|token| token.allows(access, name)),
        }
    }

    /// Judges the name alone, so that a refusal does not tell whether the dataset exists.
    pub fn require(&self, access: Access, name: &str) -> Result<(), Problem> {
        if self.may(access, name) {
            return Ok(());
        }
        let verb = if access == Access::Read { "read" } else { "write to" };
        Err(Problem::new(Code::Forbidden, format!("This token may not {verb} a dataset named {}.", quote(name))))
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, secret) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.trim().split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| secret.trim())
}

/// Only the latest `*` is ever tried again, which keeps the cost to the product of the two lengths.
fn matches(pattern: &[u8], name: &[u8]) -> bool {
    let (mut p, mut n, mut star) = (0, 0, None);
    while n < name.len() {
        match (pattern.get(p), star) {
            (Some(b'*'), _) => (p, star) = (p + 1, Some((p + 1, n))),
            (Some(&byte), _) if byte == b'?' || byte == name[n] => (p, n) = (p + 1, n + 1),
            (_, Some((after, from))) => (p, n, star) = (after, from + 1, Some((after, from + 1))),
            (_, None) => return false,
        }
    }
    pattern[p..].iter().all(|&byte| byte == b'*')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_must_match_the_whole_name() {
        for (pattern, name) in [("*", "a"), ("a*", "a"), ("a*b", "abab"), ("*-?", "x-y-z"), ("a.b", "a.b")] {
            assert!(matches(pattern.as_bytes(), name.as_bytes()), "{pattern} {name}");
        }
        for (pattern, name) in [("a", "ab"), ("b", "ab"), ("a*b", "abc"), ("a?", "a"), ("a.b", "axb"), ("A", "a")] {
            assert!(!matches(pattern.as_bytes(), name.as_bytes()), "{pattern} {name}");
        }
    }

    #[test]
    fn debug_output_has_only_the_rights() {
        let token = Token::new("secret", Access::Read, vec!["a".to_owned()]);
        assert_eq!(format!("{token:?}"), r#"Token { access: Read, datasets: ["a"], .. }"#);
    }
}
