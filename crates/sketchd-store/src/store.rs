//! A data folder, open for writing.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::cache::Cache;
use crate::catalog::Catalog;
use crate::disk::Disk;
use crate::entry::Entry;
use crate::error::Error;
use crate::layout::{Format, Root};
use crate::log::{Lease, Log};
use crate::shared::Shared;

#[derive(Clone, Debug)]
pub struct Options {
    /// A log needs sealing when it holds this much.
    pub segment_bytes: u64,
    /// The size of the store's one cache of unsealed rows and segment indexes.
    pub cache_bytes: u64,
    /// False leaves out every fsync, which suits only a folder that will be thrown away.
    pub sync: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { segment_bytes: 64 << 20, cache_bytes: 192 << 20, sync: true }
    }
}

/// The folder stays locked until the store and all its logs have been dropped.
///
/// Calls to `create`, `rename` and `remove` must not overlap.
pub struct Store {
    root: Root,
    shared: Arc<Shared>,
    leases: Mutex<HashMap<u64, Weak<Lease>>>,
}

impl Store {
    /// Creates the folder if need be, locks it, and finishes interrupted removals. Reads no dataset.
    pub fn open(dir: &Path, options: Options) -> Result<Store, Error> {
        Self::open_on(Root::new(Disk::os(options.sync), dir), options)
    }

    pub(crate) fn open_on(root: Root, options: Options) -> Result<Store, Error> {
        root.disk.create_dir_all(&root.path)?;
        let lock = root.disk.try_lock(&root.lock())?.ok_or_else(|| Error::Locked { dir: root.path.clone() })?;
        let format = root.read_format()?;
        if format == Format::Unwritten {
            root.write_format()?;
        }
        root.create_folders()?;
        let shared = Shared {
            catalog: Catalog::open(root.clone())?,
            cache: Cache::new(options.cache_bytes),
            segment_bytes: options.segment_bytes,
            held: Default::default(),
            outdated: Mutex::new((format == Format::Older).then(|| root.clone())),
            _lock: lock,
        };
        // A full disk must not keep the rows from being read.
        if let Err(error) = shared.upgrade() {
            tracing::warn!(%error, "writes are refused until the data folder can be upgraded");
        }
        Ok(Self { root, shared: Arc::new(shared), leases: Mutex::default() })
    }

    /// Sorted, and including the names of damaged datasets.
    pub fn names(&self) -> Vec<String> {
        self.shared.catalog.names()
    }

    /// Whether the dataset may have work to do though nobody uses it: it has had a window, or lost rows.
    /// So is one that may be damaged, which monitoring should show.
    pub fn is_tended(&self, name: &str) -> bool {
        let Ok(folder) = self.shared.catalog.id(name).map(|id| self.root.dataset(id)) else { return true };
        folder.is_tended().unwrap_or(true) || folder.marked_damage() != Ok(None)
    }

    /// Recovers a dataset, trimming a torn tail. It must have no other open log. An unknown name is `Removed`.
    pub fn load(&self, name: &str) -> Result<Log, Error> {
        let id = self.shared.catalog.id(name)?;
        let lease = self.lease(id);
        // A removal that came before the lease was registered could not revoke it.
        if !self.shared.catalog.is_named(id) {
            return Err(Error::Removed);
        }
        let _held = lease.hold()?;
        let folder = self.root.dataset(id);
        Log::recover(Arc::clone(&self.shared), folder.clone(), Arc::clone(&lease))
            .inspect_err(|error| folder.mark_damage(error))
    }

    /// Atomic, and durable on return. A name that is in use is refused.
    pub fn create(&self, name: &str, first: &[Entry]) -> Result<Log, Error> {
        self.shared.upgrade()?;
        let catalog = &self.shared.catalog;
        let id = catalog.reserve(name)?;
        let created = Log::create(Arc::clone(&self.shared), self.root.dataset(id), self.lease(id)).and_then(|log| {
            log.append(first)?;
            catalog.publish(name, id).map(|()| log)
        });
        created.inspect_err(|_| self.destroy(id))
    }

    /// Atomic, and durable on return. Replaces `to` if it exists. An open log of `from` keeps working.
    pub fn rename(&self, from: &str, to: &str) -> Result<(), Error> {
        self.shared.catalog.rename(from, to)?.into_iter().for_each(|replaced| self.destroy(replaced));
        Ok(())
    }

    /// Atomic, and durable on return. The dataset may be damaged, or absent.
    pub fn remove(&self, name: &str) -> Result<(), Error> {
        self.shared.catalog.remove(name)?.into_iter().for_each(|removed| self.destroy(removed));
        Ok(())
    }

    fn lease(&self, id: u64) -> Arc<Lease> {
        let mut leases = self.leases.lock();
        let lease = leases.get(&id).and_then(Weak::upgrade).unwrap_or_default();
        leases.insert(id, Arc::downgrade(&lease));
        lease
    }

    fn destroy(&self, id: u64) {
        if !self.shared.catalog.is_named(id) {
            let lease = self.leases.lock().remove(&id);
            if let Some(lease) = lease.and_then(|lease| lease.upgrade()) {
                lease.revoke();
            }
        }
        self.shared.catalog.collect(id);
    }
}
