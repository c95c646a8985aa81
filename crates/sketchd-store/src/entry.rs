//! The unit that is appended to a log.

use std::sync::Arc;

use arrow::record_batch::RecordBatch;

use crate::kept::Kept;

/// What is stored whole or not at all.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// Of one schema and any sizes. There may be none.
    pub batches: Vec<RecordBatch>,
    /// The keys that this entry sets. The last value of each key is kept for ever. An empty one removes its key.
    pub meta: Vec<(String, Arc<str>)>,
    /// An idempotency key, and the fingerprint of the table that came with it.
    pub key: Option<(String, u128)>,
    /// When it is stored, in milliseconds since 1970. Earlier rows that have no such time take this one.
    pub time: Option<u64>,
    /// The rows that are left, if it removes some.
    pub kept: Option<Arc<Kept>>,
}
