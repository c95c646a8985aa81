//! Stores a posted table within the server's memory budget.
//!
//! What a body decodes to is not known in advance, and reserving for the worst would let only one post run at a time.
//! So it is decoded under a modest allowance, and again under a larger one if it outgrows that.

use std::sync::Arc;

use bytes::Bytes;
use sketchd_engine::{Dataset, Engine, Error, ErrorKind, Receipt};
use sketchd_table::{Body, Limits, ReadOptions};

use crate::blocking::blocking;
use crate::load::Reservation;
use crate::problem::Problem;

/// The first allowance is this many times the body, and each later one this many times the last.
const GROWTH: u64 = 8;

const MIN_ALLOWANCE_BYTES: u64 = 1 << 20;

pub struct Batch {
    pub dataset: String,
    pub bytes: Bytes,
    pub content_type: Option<String>,
    pub encoding: Option<String>,
    pub options: ReadOptions,
    pub key: Option<String>,
}

impl Batch {
    pub async fn store(self, engine: &Engine, mut reservation: Reservation) -> Result<(Dataset, Receipt), Problem> {
        let (sent, limit) = (self.bytes.len() as u64, engine.options().limits.max_decoded_bytes);
        let (batch, mut allowance) = (Arc::new(self), sent);
        loop {
            allowance = allowance.saturating_mul(GROWTH).max(MIN_ALLOWANCE_BYTES).min(limit);
            // The allowance bounds the decompressed bytes and the decoded table separately.
            reservation.grow_to(allowance.saturating_mul(2).saturating_add(sent)).await?;
            let (batch, engine) = (Arc::clone(&batch), engine.clone());
            // The reservation goes with the work, which does not stop if the client leaves.
            let (outcome, kept) = blocking(move || Ok((batch.post(&engine, allowance), reservation))).await?;
            match outcome {
                Err(error) if error.kind == ErrorKind::TooLarge && allowance < limit => reservation = kept,
                outcome => return Ok(outcome?),
            }
        }
    }

    /// Blocks.
    fn post(&self, engine: &Engine, max_decoded_bytes: u64) -> Result<(Dataset, Receipt), Error> {
        let limits = Limits { max_decoded_bytes, ..engine.options().limits.clone() };
        let body = Body::open(self.bytes.clone(), self.content_type.as_deref(), self.encoding.as_deref(), &limits)?;
        engine.post(&self.dataset, &body, &self.options, self.key.as_deref())
    }
}
