//! What all the datasets of an engine share: its limits, its threads and its caches.

mod arrays_cache;
mod options;

use std::sync::Arc;

pub(crate) use arrays_cache::{ArraysCache, ArraysKey};
pub use options::Options;

use crate::rows::Tally;
use crate::runtime::Threads;

/// Exact brushes whose counts are remembered, so that paging through one scans the rows once.
const REMEMBERED_BRUSHES: usize = 32;

pub(crate) struct Context {
    pub options: Options,
    pub threads: Threads,
    pub arrays: ArraysCache,
    /// The selected rows of each ball, by a hash of the version and the brush.
    pub tallies: quick_cache::sync::Cache<u128, Arc<[Tally]>>,
}

impl Context {
    pub fn new(options: Options) -> Self {
        Self {
            threads: Threads::default(),
            arrays: ArraysCache::new(options.arrays_bytes),
            tallies: quick_cache::sync::Cache::new(REMEMBERED_BRUSHES),
            options,
        }
    }
}
