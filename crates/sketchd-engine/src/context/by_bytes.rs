//! A cache with a budget of memory.

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};

const EXPECTED_ENTRIES: usize = 1024;
/// What an entry costs beside its value.
const ENTRY_BYTES: u64 = 1024;

/// A value that knows about how much memory it takes.
pub(crate) trait Measured: Clone {
    fn bytes(&self) -> usize;
}

#[derive(Clone)]
pub(crate) struct ByBytes;

impl<V: Measured> Weighter<u128, V> for ByBytes {
    fn weight(&self, _: &u128, value: &V) -> u64 {
        ENTRY_BYTES + value.bytes() as u64
    }
}

/// The keys are hashes.
pub(crate) type BytesCache<V> = Cache<u128, V, ByBytes>;

pub(super) fn new<V: Measured>(budget_bytes: u64) -> BytesCache<V> {
    // An entry must fit in its shard.
    let options = OptionsBuilder::new()
        .shards(1)
        .estimated_items_capacity(EXPECTED_ENTRIES)
        .weight_capacity(budget_bytes)
        .build();
    let options = options.expect("both capacities are set");
    Cache::with_options(options, ByBytes, DefaultHashBuilder::default(), DefaultLifecycle::default())
}
