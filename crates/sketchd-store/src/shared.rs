//! What a store's logs have in common.

use parking_lot::Mutex;

use crate::cache::Cache;
use crate::catalog::Catalog;
use crate::error::Error;
use crate::fs::Lock;
use crate::layout::Root;
use crate::log::Held;

pub(crate) struct Shared {
    pub catalog: Catalog,
    pub cache: Cache,
    pub segment_bytes: u64,
    pub held: Held,
    /// The folder, until its `format` file has been brought up to date.
    pub outdated: Mutex<Option<Root>>,
    /// Keeps other processes out of the folder for as long as the store or any of its logs is open.
    pub _lock: Lock,
}

impl Shared {
    /// Must succeed before anything is written. Every older format is a part of the present one, so the `format` file
    /// is all that changes, and that in one step.
    pub fn upgrade(&self) -> Result<(), Error> {
        let mut outdated = self.outdated.lock();
        if let Some(root) = &*outdated {
            root.write_format()?;
            tracing::info!(format = crate::FORMAT, "upgraded the data folder, which older releases will now refuse");
            *outdated = None;
        }
        Ok(())
    }
}
