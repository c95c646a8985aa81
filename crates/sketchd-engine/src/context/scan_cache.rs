//! What scans have accumulated over the earlier rows of a dataset, so that a repeat reads only the rows since.

use std::any::Any;
use std::sync::Arc;

use quick_cache::Weighter;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder};

const BUDGET_BYTES: u64 = 64 << 20;
/// One entry may take an eighth of the budget.
pub(crate) const LARGEST_PREFIX_BYTES: usize = 8 << 20;
const EXPECTED_ENTRIES: usize = 1024;
/// What an entry costs beside its state.
const ENTRY_BYTES: u64 = 1024;

/// A scan's state after its first tasks.
#[derive(Clone)]
pub(crate) struct Prefix {
    pub tasks: usize,
    pub state: Arc<dyn Any + Send + Sync>,
    pub bytes: usize,
}

#[derive(Clone)]
pub(crate) struct ByBytes;

impl Weighter<u128, Prefix> for ByBytes {
    fn weight(&self, _: &u128, prefix: &Prefix) -> u64 {
        ENTRY_BYTES + prefix.bytes as u64
    }
}

/// By a hash of the dataset, the selection and what is accumulated.
pub(crate) type ScanCache = Cache<u128, Prefix, ByBytes>;

pub(super) fn new() -> ScanCache {
    // An entry must fit in its shard.
    let options = OptionsBuilder::new()
        .shards(1)
        .estimated_items_capacity(EXPECTED_ENTRIES)
        .weight_capacity(BUDGET_BYTES)
        .build();
    let options = options.expect("both capacities are set");
    Cache::with_options(options, ByBytes, DefaultHashBuilder::default(), DefaultLifecycle::default())
}
