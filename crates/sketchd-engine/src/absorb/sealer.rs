//! Seals a full log into a segment, on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::error::from_store;
use crate::runtime::catch_panic;
use crate::versions::Versions;

/// A failed seal is costly, and likely to fail again at once.
const REST_AFTER_FAILURE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Sealer {
    running: AtomicBool,
    last_failure: Mutex<Option<Instant>>,
}

impl Sealer {
    pub fn seal_if_due(self: &Arc<Self>, versions: &Arc<Versions>) {
        let Versions { context, storage, .. } = &**versions;
        let is_resting =
            self.last_failure.lock().is_some_and(|failed| context.options.clock.since(failed) < REST_AFTER_FAILURE);
        if is_resting || storage.is_closed() || !storage.log.needs_sealing() {
            return;
        }
        if self.running.swap(true, Ordering::AcqRel) {
            return;
        }
        let sealer = Arc::clone(self);
        let versions = Arc::clone(versions);
        if context.threads.spawn("sealer", move || sealer.seal(&versions)).is_err() {
            self.running.store(false, Ordering::Release);
        }
    }

    fn seal(self: &Arc<Self>, versions: &Arc<Versions>) {
        let Versions { context, storage, .. } = &**versions;
        if let Err(error) = catch_panic(|| storage.log.seal().map_err(from_store)) {
            tracing::warn!(dataset = storage.name(), %error, "could not seal the log; its rows stay where they are");
            *self.last_failure.lock() = Some(context.options.clock.now());
        }
        self.running.store(false, Ordering::Release);
        // The log may have filled again meanwhile.
        self.seal_if_due(versions);
    }
}
