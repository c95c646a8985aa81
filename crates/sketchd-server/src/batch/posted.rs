//! A posted table, and the memory that decoding it may take.
//!
//! What a body decodes to is not known in advance, and reserving for the worst would let only one post run at a time.
//! So it is decoded under a modest allowance, and again under a larger one if it outgrows that.

use axum::http::{HeaderMap, header};
use bytes::Bytes;
use sketchd_engine::{Engine, Error};
use sketchd_table::{Body, Hints, Limits, ReadOptions};
use xxhash_rust::xxh3::xxh3_128;

/// The first allowance is this many times the body, and each later one this many times the last.
const GROWTH: u64 = 8;

/// Posts that need no more than this are small.
const MIN_ALLOWANCE_BYTES: u64 = 1 << 20;

/// A table as it arrived.
pub struct Posted {
    bytes: Bytes,
    content_type: Option<String>,
    encoding: Option<String>,
    pub options: ReadOptions,
    hints: Hints,
}

impl Posted {
    pub fn new(bytes: Bytes, headers: &HeaderMap, (options, hints): (ReadOptions, Hints)) -> Self {
        let text = |name| headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned());
        Self {
            bytes,
            content_type: text(header::CONTENT_TYPE),
            encoding: text(header::CONTENT_ENCODING),
            options,
            hints,
        }
    }

    /// Tells this body from others. Blocks.
    pub fn digest(&self) -> String {
        format!("{:x} {:?} {:?} {:?}", xxh3_128(&self.bytes), self.content_type, self.encoding, self.hints)
    }

    /// Blocks.
    pub fn open(&self, allowance: Allowance, engine: &Engine) -> Result<Body, Error> {
        let limits = Limits { max_decoded_bytes: allowance.bytes, ..engine.options().limits.clone() };
        let body = Body::open(self.bytes.clone(), self.content_type.as_deref(), self.encoding.as_deref(), &limits)?;
        Ok(body.with_hints(self.hints.clone()))
    }
}

/// The most that a table may decode to, in one try.
#[derive(Clone, Copy)]
pub struct Allowance {
    bytes: u64,
    sent_bytes: u64,
    max_bytes: u64,
}

impl Allowance {
    pub fn first(table: &Posted, engine: &Engine) -> Self {
        let sent_bytes = table.bytes.len() as u64;
        Self { bytes: sent_bytes, sent_bytes, max_bytes: engine.options().limits.max_decoded_bytes }.grown()
    }

    /// The allowance for a table that has outgrown this one, if there is a larger.
    pub fn next(self) -> Option<Self> {
        (self.bytes < self.max_bytes).then(|| self.grown())
    }

    fn grown(self) -> Self {
        Self { bytes: self.bytes.saturating_mul(GROWTH).max(MIN_ALLOWANCE_BYTES).min(self.max_bytes), ..self }
    }

    /// What to reserve. The allowance bounds the decompressed bytes and the decoded table separately.
    pub fn memory(self) -> u64 {
        self.bytes.saturating_mul(2).saturating_add(self.sent_bytes)
    }

    pub fn is_small(self) -> bool {
        self.bytes.max(self.sent_bytes) <= MIN_ALLOWANCE_BYTES
    }
}
