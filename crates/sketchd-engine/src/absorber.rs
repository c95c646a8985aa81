//! Follows a dataset's log and publishes snapshots. It has a thread only while there is work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use sketchd_store::{Entry, Log};

use crate::background::in_background;
use crate::builder::Builder;
use crate::context::contain;
use crate::dataset::Shared;
use crate::error::from_store;
use crate::figures::Figures;
use crate::fit::FitRecord;
use crate::head::{Head, fit_meta};
use crate::refit::{Aim, refit};
use crate::scaling::still_suits;
use crate::snapshot::Snapshot;
use crate::source::Source;
use crate::{ErrorKind, Result, checkpoint};

/// How long the thread, and with it the index of exemplars, waits for another batch.
const LINGER: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// Replaying fewer cells than this is quicker than it is worth saving.
const CHECKPOINT_CELLS: u64 = 1 << 18;
/// A refit of more cells than this lasts long enough for readers to notice.
const BACKGROUND_CELLS: u64 = 1 << 22;

/// Brings `from` up to `head`: under its fit if that still serves, and else under a new one.
///
/// `writer` is the lock around the log's appends. A new fit is in the log on return.
pub(crate) fn advance<T>(
    log: &Log,
    writer: &Mutex<T>,
    from: Builder,
    head: &Head,
    closed: &AtomicBool,
) -> Result<Builder> {
    let (plan, last) = (&head.plan, Arc::clone(&from.sketch.record));
    let source = |start| Source::new(log, plan.layout.schema.to_arrow(), start..head.rows, closed);
    let fresh = last.revision != head.revision || (last.rows == 0 && head.rows > 0);
    let figures = if fresh {
        drop(from);
        None
    } else {
        let (mut builder, new_rows) = (from, |builder: &Builder| source(builder.sketch.rows));
        let figures = Figures::clone(&builder.sketch.figures).with(&new_rows(&builder), plan.weight)?;
        builder.sketch.plan = Arc::clone(plan);
        if still_suits(&last, plan, &figures, head.rows) && builder.absorb(&new_rows(&builder))? {
            builder.sketch.figures = Arc::new(figures);
            return Ok(builder);
        }
        Some(figures)
    };

    let (started, again) = (Instant::now(), u64::from(last.rows > 0));
    let fit = || {
        let figures = figures.map_or_else(|| Figures::default().with(&source(0), plan.weight), Ok)?;
        let aim = Aim { radius: plan.settings.radius, budget: plan.settings.budget(), headroom: !fresh };
        refit(log, &source(0), plan, figures, &aim, |record| {
            (record.id, record.revision) = (last.id + 1, head.revision);
            (record.refits, record.replayed_rows) = (last.refits + again, last.replayed_rows + again * head.rows);
        })
    };
    let is_long = again * head.rows * plan.roles.len() as u64 > BACKGROUND_CELLS;
    let builder = if is_long { in_background(fit) } else { fit() }?;
    let entry = Entry { meta: vec![fit_meta(&builder.sketch.record)?], ..Entry::default() };
    let _writer = writer.lock();
    log.append(&[entry]).map_err(from_store)?;
    let (radius, exemplars) = (builder.sketch.record.fit.radius, builder.sketch.balls.len());
    tracing::debug!(dataset = format!("{:016x}", log.id()), rows = head.rows, radius, exemplars, took = ?started.elapsed(), "fitted");
    Ok(builder)
}

/// The sketch of a log just opened, and the rows that its checkpoint covered. The last fit is replayed, not searched
/// for, so ids survive.
pub(crate) fn recover(log: &Log, head: &Head, record: FitRecord) -> Result<(Snapshot, Saved)> {
    let (record, plan) = (Arc::new(record), &head.plan);
    let saved = checkpoint::load(log, &record, plan).filter(|_| record.revision == head.revision);
    let mark = saved.as_ref().map_or_else(Saved::default, Saved::of);
    let empty = || Snapshot::empty(log, Arc::clone(&record), Arc::clone(plan), plan.layout.schema_at(record.rows));
    let start = saved.unwrap_or_else(empty);
    let never = AtomicBool::new(false);
    let resume = || Builder::new(start.clone(), plan.settings.budget());
    let sketch = match advance(log, &Mutex::new(()), resume()?, head, &never) {
        // A new fit is due and cannot be logged. The last one serves what it is known to cover, as it did before.
        Err(error)
            if matches!(error.kind, ErrorKind::DiskFull | ErrorKind::Storage) && record.revision == head.revision =>
        {
            let (mut builder, rows) = (resume()?, start.rows.max(record.rows));
            let source = Source::new(log, plan.layout.schema_at(rows), start.rows..rows, &never);
            builder.sketch.figures = Arc::new(Figures::clone(&start.figures).with(&source, plan.weight)?);
            builder.absorb(&source)?.then_some(builder.sketch).ok_or(error)?
        }
        advanced => advanced?.sketch,
    };
    Ok((sketch, mark))
}

/// The fit and rows of the checkpoint on disk.
#[derive(Clone, Copy, Default)]
pub(crate) struct Saved(u64, u64);

impl Saved {
    fn of(sketch: &Snapshot) -> Self {
        Self(sketch.record.id, sketch.rows)
    }

    /// Whether a restart would replay enough to make another checkpoint worth its cost, which is that of absorbing a
    /// few dozen rows per ball.
    pub fn is_outdated_by(self, sketch: &Snapshot) -> bool {
        let behind = sketch.rows - if self.0 == sketch.record.id { self.1 } else { 0 };
        behind * sketch.plan.roles.len() as u64 > CHECKPOINT_CELLS && behind > 32 * sketch.balls.len() as u64
    }
}

#[derive(Default)]
struct Signal {
    running: bool,
    pending: bool,
}

#[derive(Default)]
pub(crate) struct Absorber {
    signal: Mutex<Signal>,
    woken: Condvar,
    sealing: AtomicBool,
    /// A failed seal is costly, and likely to fail again at once.
    seal_failed: Mutex<Option<Instant>>,
    pub saved: Mutex<Saved>,
}

impl Shared {
    /// Has the absorber look at the head.
    pub(crate) fn wake(self: &Arc<Self>) {
        let mut signal = self.absorber.signal.lock();
        signal.pending = true;
        self.absorber.woken.notify_one();
        if !signal.running && !self.closed.load(Ordering::Relaxed) {
            let shared = Arc::clone(self);
            signal.running = self.context.spawn("absorber", move || shared.absorb());
        }
    }

    fn absorb(self: Arc<Self>) {
        let (mut builder, mut retry) = (None, None);
        while self.await_work(retry) {
            retry = match contain(|| self.step(&mut builder)) {
                Ok(()) => None,
                Err(error)
                    if matches!(error.kind, ErrorKind::Cancelled | ErrorKind::DatasetNotFound | ErrorKind::Damaged) =>
                {
                    self.close(error);
                    None
                }
                Err(error) => {
                    tracing::error!(dataset = self.name(), %error, "could not absorb rows; will try again");
                    Some(retry.map_or(LINGER, |wait: Duration| LONGEST_RETRY.min(2 * wait)))
                }
            };
        }
    }

    /// Waits for a reason to take a step. False means that the thread is to end.
    fn await_work(&self, retry: Option<Duration>) -> bool {
        let closed = || self.closed.load(Ordering::Relaxed);
        let mut signal = self.absorber.signal.lock();
        // After a failure, new posts do not shorten the pause.
        let waiting = |signal: &mut Signal| !closed() && (retry.is_some() || !signal.pending);
        self.absorber.woken.wait_while_for(&mut signal, waiting, retry.unwrap_or(LINGER));
        signal.running = (std::mem::take(&mut signal.pending) || retry.is_some()) && !closed();
        signal.running
    }

    fn step(self: &Arc<Self>, builder: &mut Option<Builder>) -> Result<()> {
        let (mut sketch, head) = (self.latest()?, self.head());
        if (sketch.rows, sketch.record.revision) != (head.rows, head.revision) {
            let (started, rows) = (Instant::now(), head.rows - sketch.rows);
            let resume = || Builder::new(Snapshot::clone(&sketch), sketch.plan.settings.budget());
            let from = builder.take().map_or_else(resume, Ok)?;
            let advanced = builder.insert(advance(&self.log, &self.ingest.writer, from, &head, &self.closed)?);
            sketch = Arc::new(advanced.sketch.clone());
            self.publish(Arc::clone(&sketch));
            tracing::debug!(dataset = self.name(), rows, seconds = started.elapsed().as_secs_f64(), "absorbed");
        }
        self.seal_if_due();
        let mut saved = self.absorber.saved.lock();
        if saved.is_outdated_by(&sketch) {
            checkpoint::save(&self.log, &sketch);
            *saved = Saved::of(&sketch);
        }
        Ok(())
    }

    fn seal_if_due(self: &Arc<Self>) {
        let resting = self.absorber.seal_failed.lock().is_some_and(|failed| failed.elapsed() < LONGEST_RETRY);
        if resting
            || self.closed.load(Ordering::Relaxed)
            || !self.log.needs_sealing()
            || self.absorber.sealing.swap(true, Ordering::AcqRel)
        {
            return;
        }
        let shared = Arc::clone(self);
        let started = self.context.spawn("sealer", move || {
            if let Err(error) = contain(|| shared.log.seal().map_err(from_store)) {
                tracing::warn!(dataset = shared.name(), %error, "could not seal the log; its rows stay where they are");
                *shared.absorber.seal_failed.lock() = Some(Instant::now());
            }
            shared.absorber.sealing.store(false, Ordering::Release);
            // The log may have filled again meanwhile.
            shared.seal_if_due();
        });
        if !started {
            self.absorber.sealing.store(false, Ordering::Release);
        }
    }
}
