//! The unit that is appended to a log.

use std::sync::Arc;

use arrow::record_batch::RecordBatch;

/// What is stored whole or not at all.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// Of one schema and any sizes. There may be none.
    pub batches: Vec<RecordBatch>,
    /// The keys that this entry sets. The last value of each key is kept for ever.
    pub meta: Vec<(String, Arc<str>)>,
    /// An idempotency key, and the fingerprint of the table that came with it.
    pub key: Option<(String, u128)>,
}
