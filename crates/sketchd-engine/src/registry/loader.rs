//! Reads a dataset from disk when it is asked for, or when it has work of its own to do.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use sketchd_store::Store;

use super::slots::{Alarm, Slot, Slots};
use crate::context::Context;
use crate::dataset::Dataset;
use crate::error::{Error, ErrorKind, Result, from_store};
use crate::memory::Gauge;
use crate::runtime::catch_panic;

const TEND_EVERY: Duration = Duration::from_secs(1);
const RELIEVE_EVERY: Duration = Duration::from_millis(100);
/// A smaller version is worth more to its reader than its memory is to anyone.
const LEAST_SHED_BYTES: u64 = 8 << 20;
/// How long a dataset that has work to do, and cannot be read, is left alone.
const REST_AFTER_FAILURE: Duration = Duration::from_secs(60);

pub(super) struct Loader {
    pub store: Store,
    pub context: Arc<Context>,
    pub slots: Slots,
    pub stopped: AtomicBool,
}

pub(super) fn shutting_down() -> Error {
    ErrorKind::Unavailable.because("sketchd is shutting down. Try again once it is back.")
}

impl Loader {
    pub fn check_running(&self) -> Result<()> {
        if self.stopped.load(Ordering::SeqCst) { Err(shutting_down()) } else { Ok(()) }
    }

    pub fn slot_for(&self, dataset: Dataset) -> Slot {
        Slot::Open { dataset, last_used: self.context.options.clock.now() }
    }

    pub fn find(&self, name: &str) -> Result<Option<Dataset>> {
        while let Some(slot) = self.slots.get(name) {
            let mut slot = slot.lock();
            self.check_running()?;
            let dataset = match &*slot {
                Slot::Open { dataset, .. } => dataset.clone(),
                Slot::Unread(_) => self.read_from_disk(name)?,
                Slot::Gone => continue,
            };
            *slot = self.slot_for(dataset.clone());
            return Ok(Some(dataset));
        }
        Ok(None)
    }

    fn read_from_disk(&self, name: &str) -> Result<Dataset> {
        let log = self.store.load(name).map_err(from_store);
        let opened = catch_panic(|| Dataset::open(Arc::clone(&self.context), name, log?));
        if opened.as_ref().is_err_and(|error| error.kind == ErrorKind::Damaged) {
            self.slots.unreadable.insert(name.to_owned());
        } else {
            self.slots.unreadable.remove(name);
        }
        opened
    }

    /// Tends and tidies until the other end of `stop` is dropped.
    pub fn keep_tending(&self, stop: &Receiver<()>) {
        while stop.recv_timeout(TEND_EVERY) == Err(RecvTimeoutError::Timeout) {
            self.tend();
            self.tidy();
        }
    }

    /// Brings the sketches within their memory. Earlier versions get half of it at most.
    fn tidy(&self) {
        self.slots.thin_histories(self.context.options.sketch_bytes / 2);
        self.slots.put_away(self.context.options.sketch_bytes, self.context.options.clock.now());
    }

    /// Lets go of the caches, and then of earlier versions, for as long as memory `is_short`.
    pub fn shed(&self, is_short: &dyn Fn() -> bool) {
        if !is_short() {
            return;
        }
        self.context.arrays.clear();
        self.context.oddness.clear();
        self.context.scans.clear();
        for (versions, earlier) in self.slots.earlier_versions().into_iter().rev() {
            if !earlier.is_in_use && earlier.snapshot.bytes() >= LEAST_SHED_BYTES && is_short() {
                versions.forget(&earlier);
            }
        }
        // Asking hands what has been freed back to the system.
        is_short();
    }

    /// Frees what can be freed whenever memory is short, until the other end of `stop` is dropped.
    pub fn keep_relieving(&self, gauge: Gauge, stop: &Receiver<()>) {
        let memory = &self.context.memory;
        let mut relieved_to = 0;
        while stop.recv_timeout(RELIEVE_EVERY) == Err(RecvTimeoutError::Timeout) {
            let resident = (gauge.resident)();
            if memory.waiting() > 0 || resident > relieved_to.max(memory.budget() / 2) {
                self.tidy();
                (gauge.trim)();
            }
            relieved_to = (gauge.resident)();
            memory.announce();
        }
    }

    /// Starts the work whose time has come, in memory or not.
    pub fn tend(&self) {
        // Reading a dataset takes time, and others wait behind it. So a round stops reading after this long.
        let clock = &self.context.options.clock;
        let last_reading = clock.now() + TEND_EVERY;
        for (name, slot) in self.slots.all() {
            let Some(mut slot) = slot.try_lock().filter(|_| self.check_running().is_ok()) else { continue };
            let now = clock.now();
            match &*slot {
                Slot::Open { dataset, .. } => dataset.tend(),
                Slot::Unread(Alarm::Unknown) if !self.store.is_tended(&name) => *slot = Slot::Unread(Alarm::Unset),
                Slot::Unread(Alarm::At(alarm)) if now < *alarm => {}
                Slot::Unread(Alarm::Unknown | Alarm::At(_)) if now <= last_reading => {
                    *slot = self.read_from_disk(&name).map_or_else(
                        |error| {
                            tracing::warn!(dataset = name, %error, "could not read a dataset to look after it");
                            Slot::Unread(Alarm::At(now + REST_AFTER_FAILURE))
                        },
                        |dataset| self.slot_for(dataset),
                    );
                }
                Slot::Unread(_) | Slot::Gone => {}
            }
        }
    }
}
