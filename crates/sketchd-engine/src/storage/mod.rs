//! One dataset on disk: its log, and the [`Head`] that says how far the log goes and under which settings.

mod amend;
mod head;
mod sources;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};
use sketchd_store::{Entry, Log};

pub use amend::amend_after_repair;
pub(crate) use head::{Head, fit_meta, read_fit};
pub use sources::CursorMove;

use crate::error::{Result, from_store};
use crate::rows::Source;

pub(crate) struct Storage {
    pub log: Log,
    name: Mutex<String>,
    head: Mutex<Head>,
    /// Held around every append.
    writing: Mutex<()>,
    /// Set when the dataset is removed, or the engine stops. Work in the background then ends.
    closed: AtomicBool,
}

impl Storage {
    pub fn open(name: &str, log: Log) -> Result<Self> {
        Ok(Self {
            name: Mutex::new(name.to_owned()),
            head: Mutex::new(Head::read(&log)?),
            writing: Mutex::default(),
            closed: AtomicBool::new(false),
            log,
        })
    }

    /// The name of its folder, which a rename does not change.
    pub fn id(&self) -> u64 {
        self.log.id()
    }

    pub fn name(&self) -> String {
        self.name.lock().clone()
    }

    pub fn set_name(&self, name: &str) {
        *self.name.lock() = name.to_owned();
    }

    pub fn head(&self) -> Head {
        self.head.lock().clone()
    }

    /// Fails if damage has been met. The dataset can then be read where it is sound, but not changed.
    pub fn check_sound(&self) -> Result<()> {
        self.log.damage().map_or(Ok(()), |damage| Err(from_store(damage)))
    }

    /// Waits until nobody else is appending.
    pub fn writer(&self) -> Writer<'_> {
        Writer { storage: self, _writing: self.writing.lock() }
    }

    /// The rows of a head, for work that ends when the dataset is closed.
    pub fn source(&self, head: &Head) -> Source<'_> {
        self.source_in(&self.log, head)
    }

    /// The same, through another handle to the log.
    pub fn source_in<'a>(&'a self, log: &'a Log, head: &Head) -> Source<'a> {
        Source::new(log, head.schema(), head.rows(), Arc::clone(&head.kept), &self.closed)
    }

    /// Set once the dataset is closed.
    pub fn closed(&self) -> &AtomicBool {
        &self.closed
    }

    pub fn close(&self) {
        self.closed.store(true, Ordering::Relaxed);
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(Ordering::Relaxed)
    }
}

/// The sole right to append. The head does not move while it is held, but by its holder.
pub(crate) struct Writer<'a> {
    storage: &'a Storage,
    _writing: MutexGuard<'a, ()>,
}

impl Writer<'_> {
    /// The entries are durable on return.
    pub fn append(&self, entries: &[Entry]) -> Result<()> {
        self.storage.log.append(entries).map_err(from_store)
    }

    /// Appends entries that lead to `head`, and moves to it.
    pub fn advance(&self, entries: &[Entry], head: Head) -> Result<()> {
        // A window has to be looked after even if nobody asks for the dataset.
        if head.plan.settings.retain.is_some() {
            self.storage.log.tend().map_err(from_store)?;
        }
        self.append(entries)?;
        *self.storage.head.lock() = head;
        Ok(())
    }
}
