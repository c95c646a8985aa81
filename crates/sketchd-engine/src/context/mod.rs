//! What all the datasets of an engine share: its limits, its threads and its caches.

mod arrays_cache;
mod by_bytes;
mod options;
mod scan_cache;

use std::sync::Arc;

use sketchd_core::Oddness;

pub(crate) use arrays_cache::{ArraysCache, ArraysKey};
use by_bytes::{BytesCache, Measured};
pub use options::Options;
pub(crate) use scan_cache::{LARGEST_PREFIX_BYTES, Prefix, ScanCache};

use crate::memory::Memory;
use crate::rows::Tally;
use crate::runtime::Threads;

/// Exact brushes whose counts are remembered, so that paging through one scans the rows once.
const REMEMBERED_BRUSHES: usize = 32;

impl Measured for Arc<Oddness> {
    fn bytes(&self) -> usize {
        Oddness::bytes(self)
    }
}

pub(crate) struct Context {
    pub options: Options,
    pub threads: Threads,
    pub memory: Arc<Memory>,
    pub arrays: ArraysCache,
    pub scans: ScanCache,
    /// The selected rows of each ball, by a hash of the version and the brush.
    pub tallies: quick_cache::sync::Cache<u128, Arc<[Tally]>>,
    /// By a hash of the version.
    pub oddness: BytesCache<Arc<Oddness>>,
}

impl Context {
    pub fn new(options: Options, threads: Threads) -> Self {
        Self {
            threads,
            memory: Arc::new(Memory::new(options.gauge)),
            arrays: ArraysCache::new(options.arrays_bytes),
            scans: by_bytes::new(options.scans_bytes),
            oddness: by_bytes::new(options.oddness_bytes),
            tallies: quick_cache::sync::Cache::new(REMEMBERED_BRUSHES),
            options,
        }
    }
}
