//! What a store's logs have in common.

use crate::cache::Cache;
use crate::catalog::Catalog;
use crate::fs::Lock;

pub(crate) struct Shared {
    pub catalog: Catalog,
    pub cache: Cache,
    pub segment_bytes: u64,
    /// Keeps other processes out of the folder for as long as the store or any of its logs is open.
    pub _lock: Lock,
}
