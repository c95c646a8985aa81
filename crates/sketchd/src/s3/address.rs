//! `s3://BUCKET/PREFIX`.

use std::fmt;
use std::path::Path;

use crate::failure::{Exit, Failure};

#[derive(Clone)]
pub struct Address {
    pub bucket: String,
    /// An object, a folder or a glob, with no slash at either end. It may be empty.
    pub path: String,
}

impl Address {
    /// `None` for a path on this machine.
    pub fn parse(path: &Path) -> Result<Option<Self>, Failure> {
        let Some(rest) = path.to_str().and_then(|text| text.strip_prefix("s3://").or(text.strip_prefix("s3a://")))
        else {
            return Ok(None);
        };
        let (bucket, path) = rest.split_once('/').unwrap_or((rest, ""));
        if bucket.is_empty() || !bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte)) {
            // It is not repeated, since it may hold a key.
            return Err(Exit::Usage.because(
                "give a bucket's address as s3://BUCKET/PREFIX. Keys go in AWS_ACCESS_KEY_ID and \
                 AWS_SECRET_ACCESS_KEY, and a host in AWS_ENDPOINT_URL.",
            ));
        }
        Ok(Some(Self { bucket: bucket.into(), path: path.trim_matches('/').into() }))
    }

    /// The address of another key in the same bucket.
    pub fn at(&self, key: &str) -> Self {
        Self { bucket: self.bucket.clone(), path: key.into() }
    }

    /// The key of something in this folder.
    pub fn key(&self, name: &str) -> String {
        if self.path.is_empty() { name.into() } else { format!("{}/{name}", self.path) }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "s3://{}/{}", self.bucket, self.path)
    }
}
