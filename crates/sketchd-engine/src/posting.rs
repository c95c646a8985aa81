//! One post, from its body to its receipt.

use std::sync::Arc;

use crate::context::contain;
use crate::dataset::Shared;
use crate::ingest::{Decoded, Key};
use crate::table::{Body, ReadOptions};
use crate::{Dataset, ErrorKind, Receipt, Result};

/// A post that has been read and queued. It must be finished, since it may be stored in any case.
#[must_use]
pub struct Posting<'a> {
    shared: Arc<Shared>,
    body: &'a Body,
    options: &'a ReadOptions,
    key: Option<Key>,
    _claim: Option<Claim>,
    stage: Stage,
}

enum Stage {
    /// Its key has been used before.
    Stored(Receipt),
    Queued {
        ticket: u64,
    },
}

/// Marks an idempotency key as in flight.
struct Claim(Arc<Shared>, String);

impl Claim {
    fn new(shared: &Arc<Shared>, key: &str) -> Result<Self> {
        if !shared.ingest.keys_in_flight.lock().insert(key.to_owned()) {
            let message =
                format!("A batch with the idempotency key {key:?} is being stored now. Try again in a moment.");
            return Err(ErrorKind::KeyInFlight.because(message));
        }
        Ok(Self(Arc::clone(shared), key.to_owned()))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.ingest.keys_in_flight.lock().remove(&self.1);
    }
}

impl<'a> Posting<'a> {
    /// `decoded` is the body, if the caller has read it already.
    pub(crate) fn begin(
        shared: Arc<Shared>,
        body: &'a Body,
        options: &'a ReadOptions,
        key: Option<&str>,
        decoded: Option<Decoded>,
    ) -> Result<Self> {
        let _claim = key.map(|key| Claim::new(&shared, key)).transpose()?;
        let key = key.map(|key| (key.to_owned(), body.fingerprint()));
        let stage = if let Some((key, fingerprint)) = &key
            && let Some(first) = shared.log.receipt(key)
        {
            if first.fingerprint != *fingerprint {
                let message =
                    format!("The idempotency key {key:?} came with another table before. Give each batch its own.");
                return Err(ErrorKind::KeyReused.because(message));
            }
            Stage::Stored(Receipt::new(first.first_row, first.rows, &shared.head(), Vec::new()))
        } else {
            check_lag(&shared)?;
            let table = decoded.map_or_else(|| decode(&shared, body, options), Ok)?;
            Stage::Queued { ticket: shared.enqueue(table, key.clone()) }
        };
        Ok(Self { shared, body, options, key, _claim, stage })
    }

    /// The rows are on disk on return.
    pub fn finish(mut self) -> Result<(Dataset, Receipt)> {
        loop {
            self.stage = match self.stage {
                Stage::Stored(receipt) => return Ok((Dataset(self.shared), receipt)),
                Stage::Queued { ticket } => match self.shared.outcome(ticket)? {
                    Some(receipt) => Stage::Stored(receipt),
                    None => {
                        let table = contain(|| decode(&self.shared, self.body, self.options))?;
                        Stage::Queued { ticket: self.shared.enqueue(table, self.key.clone()) }
                    }
                },
            };
        }
    }
}

fn decode(shared: &Shared, body: &Body, options: &ReadOptions) -> Result<Decoded> {
    Decoded::new(body, options, &shared.head(), &shared.context.options)
}

fn check_lag(shared: &Shared) -> Result<()> {
    let (absorbed, head) = (shared.latest()?.rows, shared.head());
    let (lag, limit) = (head.rows - absorbed, shared.context.options.max_lag_bytes);
    let bytes = lag.saturating_mul(8 * head.plan.roles.len() as u64);
    if bytes > limit {
        return Err(ErrorKind::Overloaded.because(format!(
            "{lag} rows ({bytes} bytes) are stored but not yet in the sketch, and the limit (max_lag_bytes) is \
             {limit}. Nothing was stored; try again shortly."
        )));
    }
    Ok(())
}
