//! Buckets of S3, and of the stores that speak its protocol. Calls block.

mod address;
#[cfg_attr(not(feature = "s3"), path = "absent.rs")]
mod bucket;
#[cfg(feature = "s3")]
mod connection;
#[cfg(feature = "s3")]
mod errors;

use std::io::Read;
use std::sync::{Arc, OnceLock};

pub use self::address::Address;
pub use self::bucket::Bucket;
use crate::failure::Failure;

/// An object as it was when it was listed.
#[derive(Clone)]
pub struct Object {
    pub key: String,
    pub size: u64,
    pub etag: Option<String>,
}

/// An object's bytes, which are fetched a little ahead of their reader.
pub struct Download {
    pub bytes: Box<dyn Read>,
    pub interruption: Interruption,
}

/// Why a download broke off. To its reader that looks like a damaged file.
#[derive(Clone, Default)]
pub struct Interruption(Arc<OnceLock<Failure>>);

impl Interruption {
    pub fn cause(&self) -> Option<Failure> {
        self.0.get().cloned()
    }
}
