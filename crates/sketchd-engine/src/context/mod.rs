//! What all the datasets of an engine share: its limits, its threads and its caches.

mod arrays_cache;
mod options;
mod scan_cache;

use std::sync::Arc;

pub(crate) use arrays_cache::{ArraysCache, ArraysKey};
pub use options::Options;
pub(crate) use scan_cache::{LARGEST_PREFIX_BYTES, Prefix, ScanCache};

use crate::rows::Tally;
use crate::runtime::Threads;

/// Exact brushes whose counts are remembered, so that paging through one scans the rows once.
const REMEMBERED_BRUSHES: usize = 32;

pub(crate) struct Context {
    pub options: Options,
    pub threads: Threads,
    pub arrays: ArraysCache,
    pub scans: ScanCache,
    /// The selected rows of each ball, by a hash of the version and the brush.
    pub tallies: quick_cache::sync::Cache<u128, Arc<[Tally]>>,
}

impl Context {
    pub fn new(options: Options) -> Self {
        Self {
            threads: Threads::default(),
            arrays: ArraysCache::new(options.arrays_bytes),
            scans: scan_cache::new(),
            tallies: quick_cache::sync::Cache::new(REMEMBERED_BRUSHES),
            options,
        }
    }
}
