//! What scans have accumulated over the earlier rows of a dataset, so that a repeat reads only the rows since.

use std::any::Any;
use std::sync::Arc;

use super::by_bytes::{BytesCache, Measured};

/// An eighth of the cache, at its usual size.
pub(crate) const LARGEST_PREFIX_BYTES: usize = 8 << 20;

/// A scan's state after its first tasks.
#[derive(Clone)]
pub(crate) struct Prefix {
    pub tasks: usize,
    pub state: Arc<dyn Any + Send + Sync>,
    pub bytes: usize,
}

impl Measured for Prefix {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

/// By a hash of the dataset, the selection and what is accumulated.
pub(crate) type ScanCache = BytesCache<Prefix>;
