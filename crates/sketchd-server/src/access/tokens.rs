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
    /// Describing, sketching, brushing and watching a dataset, and listing its rows.
    Read,
    /// Creating, changing, renaming and deleting a dataset, and posting rows to it. It includes reading.
    Write,
}

/// A bearer token, which a client sends as `Authorization: Bearer SECRET`. Only a digest of the secret is kept.
///
/// To give one secret different rights to different datasets, list it more than once:
///
/// ```
/// use sketchd_server::{Access, Config, Token};
///
/// let mut config = Config::default();
/// config.tokens = vec![
///     Token::new("a-long-random-secret", Access::Read, vec!["*".to_owned()]),
///     Token::new("a-long-random-secret", Access::Write, vec!["scratch-*".to_owned()]),
/// ];
/// ```
#[derive(Clone)]
pub struct Token {
    digest: Digest,
    access: Access,
    datasets: Vec<String>,
}

impl Token {
    /// A token that gives `access` to some datasets.
    ///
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
    let mut in_pattern = 0;
    let mut in_name = 0;
    // Where the pattern goes on after its latest `*`, and where in the name that `*` ends so far.
    let mut star = None;
    while in_name < name.len() {
        match (pattern.get(in_pattern), star) {
            (Some(b'*'), _) => {
                in_pattern += 1;
                star = Some((in_pattern, in_name));
            }
            (Some(&byte), _) if byte == b'?' || byte == name[in_name] => {
                in_pattern += 1;
                in_name += 1;
            }
            (_, Some((after_star, star_end))) => {
                in_pattern = after_star;
                in_name = star_end + 1;
                star = Some((in_pattern, in_name));
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..].iter().all(|&byte| byte == b'*')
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
