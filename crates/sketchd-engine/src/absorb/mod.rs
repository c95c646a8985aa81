//! Follows a dataset's log and publishes snapshots.
//!
//! The [`Absorber`] has a thread only while there is work. `advance` is one step of it, and `recover` is the first.

mod advance;
mod recover;
mod sealer;

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use advance::advance;
use recover::{Recovered, recover};
use sealer::Sealer;

use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::rows::RowRange;
use crate::runtime::catch_panic;
use crate::sketch::checkpoint::{self, Saved};
use crate::sketch::{Builder, Snapshot};
use crate::storage::Storage;
use crate::versions::Versions;

/// How long the thread, and with it the index of exemplars, waits for another batch.
const LINGER: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Signal {
    running: bool,
    pending: bool,
}

/// What the thread does after a wait.
#[derive(PartialEq, Eq)]
enum Next {
    Step,
    End,
}

pub(crate) struct Absorber {
    pub versions: Arc<Versions>,
    signal: Mutex<Signal>,
    woken: Condvar,
    sealer: Arc<Sealer>,
    saved: Mutex<Saved>,
}

impl Absorber {
    /// Recovers a dataset's sketch, and sets to work if anything is left to do.
    pub fn start(context: Arc<Context>, storage: Storage) -> Result<Arc<Self>> {
        let Recovered { sketch, saved } = recover(&storage)?;
        let has_work = sketch.end < storage.head().end || saved.is_outdated_by(&sketch) || storage.log.needs_sealing();
        let absorber = Arc::new(Self {
            versions: Arc::new(Versions::new(context, storage, sketch)),
            signal: Mutex::default(),
            woken: Condvar::new(),
            sealer: Arc::default(),
            saved: Mutex::new(saved),
        });
        if has_work {
            absorber.wake();
        }
        Ok(absorber)
    }

    fn storage(&self) -> &Storage {
        &self.versions.storage
    }

    /// Has the absorber look at the head.
    pub fn wake(self: &Arc<Self>) {
        let mut signal = self.signal.lock();
        signal.pending = true;
        self.woken.notify_one();
        if !signal.running && !self.storage().is_closed() {
            let absorber = Arc::clone(self);
            signal.running = self.versions.context.threads.spawn("absorber", move || absorber.run()).is_ok();
        }
    }

    /// Ends the dataset's work. From now on it answers with `reason`.
    pub fn close(self: &Arc<Self>, reason: Error) {
        self.versions.close(reason);
        self.wake();
    }

    fn run(self: Arc<Self>) {
        let mut builder = None;
        let mut retry_after = None;
        while self.await_work(retry_after) == Next::Step {
            retry_after = match catch_panic(|| self.step(&mut builder)) {
                Ok(()) => None,
                Err(error)
                    if matches!(error.kind, ErrorKind::Cancelled | ErrorKind::DatasetNotFound | ErrorKind::Damaged) =>
                {
                    self.close(error);
                    None
                }
                Err(error) => {
                    tracing::error!(dataset = self.storage().name(), %error, "could not absorb rows; will try again");
                    Some(retry_after.map_or(LINGER, |wait: Duration| LONGEST_RETRY.min(2 * wait)))
                }
            };
        }
    }

    fn await_work(&self, retry_after: Option<Duration>) -> Next {
        let is_open = || !self.storage().is_closed();
        let mut signal = self.signal.lock();
        // After a failure, new posts do not shorten the pause.
        let waiting = |signal: &mut Signal| is_open() && (retry_after.is_some() || !signal.pending);
        self.woken.wait_while_for(&mut signal, waiting, retry_after.unwrap_or(LINGER));
        let has_work = std::mem::take(&mut signal.pending) || retry_after.is_some();
        signal.running = has_work && is_open();
        if signal.running { Next::Step } else { Next::End }
    }

    /// `builder` is kept from step to step, since making one means indexing the exemplars.
    fn step(&self, builder: &mut Option<Builder>) -> Result<()> {
        let storage = self.storage();
        let mut sketch = self.versions.latest()?;
        let head = storage.head();
        if sketch.end != head.end || sketch.record.revision != head.revision {
            let started = Instant::now();
            let rows = RowRange::new(sketch.end, head.end).len();
            let from = match builder.take() {
                Some(kept) => kept,
                None => Builder::new(Snapshot::clone(&sketch), sketch.plan.settings.budget())?,
            };
            let advanced = builder.insert(advance(storage, from, &head)?);
            sketch = Arc::new(advanced.sketch.clone());
            self.versions.publish(Arc::clone(&sketch));
            tracing::debug!(dataset = storage.name(), rows, seconds = started.elapsed().as_secs_f64(), "absorbed");
        }
        self.sealer.seal_if_due(&self.versions);
        let mut saved = self.saved.lock();
        if saved.is_outdated_by(&sketch) {
            checkpoint::save(&storage.log, &sketch);
            *saved = Saved::of(&sketch);
        }
        Ok(())
    }
}
