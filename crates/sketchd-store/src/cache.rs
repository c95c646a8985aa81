//! The store-wide cache of unsealed rows and segment indexes.

use std::sync::Arc;

use arrow::record_batch::RecordBatch;
use quick_cache::sync::DefaultLifecycle;
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};

use crate::segment::{Index, Segment};

/// A dataset's id, and what names a chunk or segment in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Chunk(u64, u64),
    Index(u64, u64, u64),
}

#[derive(Clone)]
enum Value {
    Chunk(Arc<RecordBatch>, u64),
    Index(Arc<Index>),
}

#[derive(Clone)]
struct Scale;

impl Weighter<Key, Value> for Scale {
    fn weight(&self, _: &Key, value: &Value) -> u64 {
        // An array costs about this much beside its values, which is most of what a tiny batch costs.
        const ARRAY_BYTES: u64 = 192;
        match value {
            Value::Chunk(batch, bytes) => bytes + (batch.num_columns() as u64 + 1) * ARRAY_BYTES,
            Value::Index(index) => index.memory_bytes(),
        }
    }
}

pub struct Cache(quick_cache::sync::Cache<Key, Value, Scale>);

impl Cache {
    pub fn new(bytes: u64) -> Self {
        const EXPECTED_ITEMS: usize = 4096;
        // An item must fit in its shard, and one chunk of a wide table can take most of the cache.
        let options =
            OptionsBuilder::new().shards(1).estimated_items_capacity(EXPECTED_ITEMS).weight_capacity(bytes).build();
        let options = options.expect("both capacities are set");
        let hasher = DefaultHashBuilder::default();
        let lifecycle = DefaultLifecycle::default();
        Self(quick_cache::sync::Cache::with_options(options, Scale, hasher, lifecycle))
    }

    pub fn chunk(&self, id: u64, first_row: u64) -> Option<Arc<RecordBatch>> {
        match self.0.get(&Key::Chunk(id, first_row))? {
            Value::Chunk(batch, _) => Some(batch),
            Value::Index(_) => None,
        }
    }

    /// `bytes` is the memory that the batch's buffers keep alive.
    pub fn keep_chunk(&self, id: u64, first_row: u64, batch: Arc<RecordBatch>, bytes: u64) {
        self.0.insert(Key::Chunk(id, first_row), Value::Chunk(batch, bytes));
    }

    pub fn forget_chunk(&self, id: u64, first_row: u64) {
        self.0.remove(&Key::Chunk(id, first_row));
    }

    pub fn index(&self, id: u64, segment: &Segment) -> Option<Arc<Index>> {
        match self.0.get(&Key::Index(id, segment.first_row, segment.rewrite))? {
            Value::Index(index) => Some(index),
            Value::Chunk(..) => None,
        }
    }

    pub fn keep_index(&self, id: u64, segment: &Segment, index: Arc<Index>) {
        self.0.insert(Key::Index(id, segment.first_row, segment.rewrite), Value::Index(index));
    }

    pub fn forget_index(&self, id: u64, segment: &Segment) {
        self.0.remove(&Key::Index(id, segment.first_row, segment.rewrite));
    }
}
