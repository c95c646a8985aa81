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
use crate::runtime::catch_panic;

const TEND_EVERY: Duration = Duration::from_secs(1);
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
            self.slots.tidy(self.context.options.sketch_bytes);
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
                            tracing::warn!(dataset = name, %error, "could not read a dataset to drop or purge its rows");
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
