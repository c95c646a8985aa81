//! Follows a dataset's log and publishes snapshots.
//!
//! The [`Absorber`] has a thread only while there is work. `advance` is one step of it, and `recover` is the first.
//! `remove` takes rows out, and `upkeep` then takes them out of the files.

mod advance;
mod expected;
mod recover;
mod remove;
mod upkeep;

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use roaring::RoaringTreemap;
use sketchd_store::{Entry, Log};

use advance::{Advanced, advance};
use expected::{Appending, Expected};
use recover::{Recovered, recover};
use remove::{Removal, remove};
use upkeep::Upkeep;

use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::retention::{Retention, next_look};
use crate::rows::RowRange;
use crate::runtime::catch_panic;
use crate::sketch::checkpoint::{self, Saved};
use crate::sketch::{Builder, Snapshot};
use crate::storage::{Head, Storage};
use crate::versions::Versions;

/// How long the thread, and with it the index of exemplars, waits for another batch.
const LINGER: Duration = Duration::from_millis(500);
/// Fewer values than this are written too soon for the absorber to gain by starting early.
const EXPECTED_VALUES: usize = 1 << 17;
const LONGEST_RETRY: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Signal {
    running: bool,
    pending: bool,
    /// When the window has to be looked at, though nothing was posted.
    alarm: Option<Instant>,
    /// The pause after the last step, if that failed. It ends at the alarm, and new posts do not shorten it.
    pause: Option<Duration>,
    expected: Option<Expected>,
}

/// What the thread does after a wait.
#[derive(PartialEq, Eq)]
enum Next {
    Step,
    End,
}

/// What is kept from step to step. Only its holder publishes snapshots and removes rows.
#[derive(Default)]
struct Work {
    /// Making one means indexing the exemplars.
    builder: Option<Builder>,
    saved: Saved,
    retention: Retention,
}

pub(crate) struct Absorber {
    pub versions: Arc<Versions>,
    signal: Mutex<Signal>,
    woken: Condvar,
    upkeep: Arc<Upkeep>,
    work: Mutex<Work>,
}

impl Absorber {
    /// Recovers a dataset's sketch, and sets to work if anything is left to do.
    pub fn start(context: Arc<Context>, storage: Storage) -> Result<Arc<Self>> {
        let Recovered { sketch, saved } = recover(&context, &storage)?;
        let head = storage.head();
        let is_behind = sketch.end < head.end || sketch.record.revision != head.revision;
        let mut has_work = is_behind || saved.is_outdated_by(&sketch) || storage.log.needs_sealing();
        let absorber = Arc::new(Self {
            upkeep: Arc::new(Upkeep::new(&context, &head)),
            versions: Arc::new(Versions::new(context, storage, sketch)),
            signal: Mutex::default(),
            woken: Condvar::new(),
            work: Mutex::new(Work { saved, ..Work::default() }),
        });
        // Rows that have expired meanwhile go before anyone can read them. After a failure the thread tries again.
        if head.plan.settings.retain.is_some() {
            has_work = absorber.catch_up().is_err();
        }
        absorber.upkeep.start_if_due(&absorber.versions);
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
        let is_pausing = signal.pause.is_some() && signal.alarm > Some(self.versions.context.options.clock.now());
        if !signal.running && !is_pausing && !self.storage().is_closed() {
            let absorber = Arc::clone(self);
            signal.running = self.versions.context.threads.spawn("absorber", move || absorber.run()).is_ok();
        }
    }

    /// Has the absorber start on entries that are about to be appended, and lead to `head`, if they have many rows.
    pub fn expect(self: &Arc<Self>, entries: &[Entry], head: &Head) -> Option<Appending> {
        let values =
            entries.iter().flat_map(|entry| &entry.batches).map(|batch| batch.num_rows() * batch.num_columns());
        // A window may drop rows first, which takes an append of its own.
        if values.sum::<usize>() < EXPECTED_VALUES || head.plan.settings.retain.is_some() {
            return None;
        }
        let (expected, appending) = Expected::new(head.clone(), self.storage().log.ahead(entries));
        self.signal.lock().expected = Some(expected);
        self.wake();
        Some(appending)
    }

    /// When there will be work to do, though nothing is posted.
    pub fn alarm(&self) -> Option<Instant> {
        let of_window = self.signal.lock().alarm;
        of_window.into_iter().chain(self.upkeep.alarm()).min()
    }

    /// Starts the work whose time has come.
    pub fn tend(self: &Arc<Self>) {
        let now = self.versions.context.options.clock.now();
        let is_due = self.signal.lock().alarm.is_some_and(|alarm| alarm <= now);
        if is_due {
            self.wake();
        }
        self.preserve_if_damaged();
        self.upkeep.start_if_due(&self.versions);
    }

    /// Saves the sketch of a damaged dataset, since a restart could not make it again.
    fn preserve_if_damaged(&self) {
        if self.storage().check_sound().is_ok() {
            return;
        }
        self.versions.nudge();
        if let Some((mut work, sketch)) = self.work.try_lock().zip(self.versions.latest().ok())
            && work.saved != Saved::of(&sketch)
        {
            checkpoint::save(&self.storage().log, &sketch);
            work.saved = Saved::of(&sketch);
        }
    }

    /// Ends the dataset's work. From now on it answers with `reason`.
    pub fn close(self: &Arc<Self>, reason: Error) {
        self.preserve_if_damaged();
        self.versions.close(reason);
        self.wake();
    }

    fn run(self: Arc<Self>) {
        while self.await_work() == Next::Step {
            let outcome = catch_panic(|| self.step(&mut self.work.lock()));
            let last_pause = self.signal.lock().pause.take();
            match outcome {
                Ok(()) => {}
                Err(error) if matches!(error.kind, ErrorKind::Cancelled | ErrorKind::DatasetNotFound) => {
                    self.close(error)
                }
                Err(error) if error.kind == ErrorKind::Damaged => {
                    self.signal.lock().alarm = None;
                    self.preserve_if_damaged();
                }
                Err(_) if self.versions.is_closed() => {}
                Err(error) => {
                    tracing::error!(dataset = self.storage().name(), %error, "could not absorb rows; will try again");
                    let pause = last_pause.map_or(LINGER, |pause| LONGEST_RETRY.min(2 * pause));
                    let mut signal = self.signal.lock();
                    signal.pause = Some(pause);
                    signal.alarm = Some(self.versions.context.options.clock.now() + pause);
                    signal.running = false;
                    break;
                }
            }
        }
        self.work.lock().builder = None;
    }

    fn await_work(&self) -> Next {
        let is_open = || !self.storage().is_closed();
        let mut signal = self.signal.lock();
        let linger = if self.versions.context.threads.are_stepped() { Duration::ZERO } else { LINGER };
        self.woken.wait_while_for(&mut signal, |signal| is_open() && !signal.pending, linger);
        signal.running = std::mem::take(&mut signal.pending) && is_open();
        if signal.running { Next::Step } else { Next::End }
    }

    /// Brings the sketch to the head on the caller's thread.
    pub fn catch_up(&self) -> Result<()> {
        let mut work = self.work.lock();
        let outcome = self.step(&mut work);
        work.builder = None;
        outcome
    }

    /// Deletes those of `rows` that are still kept. It gives their number, and the first snapshot without them.
    pub fn delete(self: &Arc<Self>, rows: &RoaringTreemap) -> Result<(u64, Arc<Snapshot>)> {
        let mut work = self.work.lock();
        self.storage().check_sound()?;
        let mut head = self.storage().head();
        // The new sketch answers the posts that it covers, so their rows must have met the window by then.
        let now = self.versions.context.options.clock.since_1970();
        if let Some(kept) = work.retention.due(self.storage(), &head, now)? {
            self.remove(&mut work, &head, Removal::Drop(kept))?;
            head.kept = self.storage().head().kept;
        }
        let kept = head.kept.without(rows);
        let deleted = head.total_rows() - kept.count(head.rows().numbers());
        if deleted > 0 {
            self.remove(&mut work, &head, Removal::Deletion(kept))?;
            self.wake();
        }
        Ok((deleted, self.versions.latest()?))
    }

    fn remove(&self, work: &mut Work, head: &Head, removal: Removal) -> Result<()> {
        let is_urgent = matches!(removal, Removal::Deletion(_));
        // A refit needs the memory.
        work.builder = None;
        work.saved = Saved::default();
        work.builder = remove(&self.versions, head, removal)?;
        if work.builder.is_some() {
            self.upkeep.rows_were_removed(&self.versions, is_urgent);
        }
        Ok(())
    }

    fn advance(&self, work: &mut Work, log: &Log, head: &Head) -> Result<Advanced> {
        let latest = self.versions.latest()?;
        advance(&self.versions.context, self.storage(), log, &latest, work.builder.take(), head)
    }

    fn publish(&self, work: &mut Work, advanced: Advanced) -> Result<()> {
        let builder = work.builder.insert(advanced.record(self.storage())?);
        self.versions.publish(Arc::new(builder.sketch.clone()));
        Ok(())
    }

    fn step(&self, work: &mut Work) -> Result<()> {
        let storage = self.storage();
        storage.check_sound()?;
        let clock = &self.versions.context.options.clock;
        let (started, before) = (Instant::now(), self.versions.latest()?);
        let head = storage.head();
        storage.log.set_has_window(head.plan.settings.retain.is_some());
        let expected = self.signal.lock().expected.take();
        if let Some(expected) = expected.filter(Expected::is_being_written) {
            let advanced = self.advance(work, &expected.log, &expected.head)?;
            if expected.is_stored() {
                self.publish(work, advanced)?;
            } else {
                // Earlier rows may still be waiting.
                self.signal.lock().pending = true;
            }
        } else if let Some(kept) = work.retention.due(storage, &head, clock.since_1970())? {
            self.remove(work, &head, Removal::Drop(kept))?;
        } else if before.end != head.end || before.record.revision != head.revision {
            let advanced = self.advance(work, &storage.log, &head)?;
            self.publish(work, advanced)?;
        }
        let sketch = self.versions.latest()?;
        if !Arc::ptr_eq(&sketch, &before) {
            let rows = RowRange::new(before.end, sketch.end).len();
            tracing::debug!(dataset = storage.name(), rows, seconds = started.elapsed().as_secs_f64(), "absorbed");
        }
        let wait = next_look(storage, &storage.head(), clock.since_1970());
        self.signal.lock().alarm = wait.map(|wait| clock.now() + wait);

        self.upkeep.start_if_due(&self.versions);
        if work.saved.is_outdated_by(&sketch) {
            // Its values are written out, and copied once as the buffer grows.
            let _held = self.versions.context.memory.for_upkeep(2 * sketch.bytes());
            checkpoint::save(&storage.log, &sketch);
            work.saved = Saved::of(&sketch);
        }
        Ok(())
    }
}
