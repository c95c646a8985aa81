//! The write path. Everything that can refuse a change happens here, against the head and before the append.
//!
//! A post is decoded, waits in the `queue`, and is checked and appended with the others that wait: a group commit.

mod decoded;
mod inspection;
mod keys;
mod queue;
mod validate;

use std::sync::Arc;

use parking_lot::Mutex;
use serde::Serialize;
use sketchd_store::Entry;
use sketchd_table::{Body, ReadOptions};

pub(crate) use decoded::Decoded;
pub use inspection::{InspectedColumn, Inspection, Inspector};
use keys::KeysInFlight;
pub(crate) use keys::{Claim, Key};
use queue::CommitQueue;
pub(crate) use queue::PostId;
pub(crate) use validate::Groups;
use validate::{RowNames, check_values};

use crate::absorb::Absorber;
use crate::columns::Plan;
use crate::error::{ErrorKind, Result};
use crate::rows::{RowId, RowRange};
use crate::storage::{CursorMove, Head, Storage};
use crate::versions::Versions;

/// What a value is taken to cost, in measuring how far the sketch lags.
const VALUE_BYTES: u64 = 8;

/// Proof that a batch or a change of settings is on disk.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Receipt {
    /// The number of the batch's first row.
    pub first_row: u64,
    /// The rows in the batch.
    pub rows: u64,
    /// The rows in the dataset, the batch included. A window may yet drop some.
    pub total_rows: u64,
    /// What was guessed or passed over in reading the batch.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) revision: u64,
}

impl Receipt {
    fn new(rows: RowRange, head: &Head, warnings: Vec<String>) -> Self {
        Self {
            first_row: rows.start.0,
            rows: rows.len(),
            total_rows: head.total_rows(),
            warnings,
            revision: head.revision,
        }
    }

    /// The row after the batch.
    pub(crate) fn end(&self) -> RowId {
        RowId(self.first_row) + self.rows
    }
}

struct Post {
    table: Decoded,
    key: Option<Key>,
    cursor: Option<CursorMove>,
}

/// What came of a post that was not refused.
#[derive(Clone)]
pub(crate) enum Committed {
    Stored(Receipt),
    /// The columns or settings have changed since the body was decoded, so it must be decoded again.
    Stale,
}

pub(crate) struct Ingest {
    pub absorber: Arc<Absorber>,
    queue: CommitQueue<Post, Committed>,
    keys_in_flight: Arc<KeysInFlight>,
    /// Worked out when first needed, and used only by the log's writer. They hold until the next removal after so many.
    groups: Mutex<Option<(u64, Groups)>>,
}

impl Ingest {
    pub fn new(absorber: Arc<Absorber>) -> Self {
        Self { absorber, queue: CommitQueue::new(), keys_in_flight: Arc::default(), groups: Mutex::default() }
    }

    fn versions(&self) -> &Versions {
        &self.absorber.versions
    }

    fn storage(&self) -> &Storage {
        &self.versions().storage
    }

    /// Marks an idempotency key as in flight, until the claim is dropped.
    pub fn claim(&self, key: &str) -> Result<Claim> {
        self.keys_in_flight.claim(key)
    }

    /// The receipt of the batch that came with this key before, if one did.
    pub fn earlier_receipt(&self, key: &Key) -> Result<Option<Receipt>> {
        let Some(earlier) = self.storage().log.receipt(&key.text) else { return Ok(None) };
        if earlier.fingerprint != key.fingerprint {
            return Err(ErrorKind::KeyReused.because(format!(
                "The idempotency key {:?} came with another table before. Give each batch its own.",
                key.text
            )));
        }
        let first = RowId(earlier.first_row);
        Ok(Some(Receipt::new(RowRange::new(first, first + earlier.rows), &self.storage().head(), Vec::new())))
    }

    /// Refuses a post while the sketch is too far behind the stored rows.
    pub fn check_lag(&self) -> Result<()> {
        let absorbed = self.versions().latest()?.end;
        let head = self.storage().head();
        let lag = RowRange::new(absorbed, head.end).len();
        let bytes = lag.saturating_mul(VALUE_BYTES * head.plan.width() as u64);
        let limit = self.versions().context.options.max_lag_bytes;
        if bytes > limit {
            return Err(ErrorKind::Overloaded.because(format!(
                "{lag} rows ({bytes} bytes) are stored but not yet in the sketch, and the limit (max_lag_bytes) is \
                 {limit}. Nothing was stored; try again shortly."
            )));
        }
        Ok(())
    }

    pub fn decode(&self, body: &Body, options: &ReadOptions) -> Result<Decoded> {
        Decoded::new(body, options, &self.storage().head(), &self.versions().context.options.limits)
    }

    /// Queues a table for the next commit.
    pub fn enqueue(&self, table: Decoded, key: Option<Key>, cursor: Option<CursorMove>) -> PostId {
        self.queue.push(Post { table, key, cursor })
    }

    /// Waits until a queued table is durable, stale or refused.
    pub fn wait(&self, post: PostId) -> Result<Committed> {
        self.queue.wait(post, |posts| self.commit(posts))
    }

    /// Appends, with one fsync, those of the posts that pass their checks.
    fn commit(&self, posts: Vec<Post>) -> Result<Vec<Result<Committed>>> {
        let writer = self.storage().writer();
        let mut head = self.storage().head();
        // Taken, so that a failed append leaves none of its groups behind.
        let known_groups = self.groups.lock().take().filter(|(removals, _)| *removals == head.kept.removals());
        let mut groups = known_groups.map_or_else(|| self.stored_groups(&head), |(_, groups)| Ok(groups))?;
        let time = Some(self.versions().context.options.clock.millis_since_1970());
        let mut entries = Vec::new();
        let admit = |Post { table, key, cursor }: Post| {
            cursor.iter().try_for_each(|cursor| head.sources.check(cursor))?;
            if table.is_stale(&head) {
                return Ok(Committed::Stale);
            }
            let (mut entry, receipt) = table.admit(&mut head, &mut groups)?;
            entry.meta.extend(cursor.as_ref().map(|cursor| head.sources.apply(cursor)));
            if receipt.rows > 0 || key.is_some() || cursor.is_some() {
                entries.push(Entry { key: key.map(|key| (key.text, key.fingerprint)), time, ..entry });
            }
            Ok(Committed::Stored(receipt))
        };
        let outcomes = posts.into_iter().map(admit).collect();
        let removals = head.kept.removals();
        if !entries.is_empty() {
            let appending = self.absorber.expect(&entries, &head);
            writer.advance(&entries, head)?;
            appending.into_iter().for_each(|appending| appending.succeeded());
            self.absorber.wake();
        }
        *self.groups.lock() = Some((removals, groups));
        Ok(outcomes)
    }

    pub fn move_cursor(&self, cursor: &CursorMove) -> Result<()> {
        let writer = self.storage().writer();
        let mut head = self.storage().head();
        head.sources.check(cursor)?;
        let entry = Entry { meta: vec![head.sources.apply(cursor)], ..Entry::default() };
        writer.advance(&[entry], head)
    }

    fn stored_groups(&self, head: &Head) -> Result<Groups> {
        let plan = &head.plan;
        let sketch = self.versions().latest()?;
        let mut groups = Groups::default();
        if plan.groups.is_empty() {
            return Ok(groups);
        }
        // Every group has an exemplar, so only rows that the sketch has not seen need reading.
        let mut unseen = head.rows();
        if sketch.record.groups == plan.groups && sketch.record.revision == head.revision && !sketch.balls.is_empty() {
            Groups::default().find_new(plan.groups.iter().map(|&at| sketch.exemplars.column(at)), plan, &mut groups)?;
            unseen.start = sketch.end;
        }
        for block in self.storage().source(head).over(unseen).blocks(&plan.groups) {
            let (_, batch) = block?;
            Groups::default().find_new(batch.columns().iter(), plan, &mut groups)?;
        }
        Ok(groups)
    }

    /// Changes the settings, if the stored rows allow it, and has the sketch made afresh. Durable on return.
    pub fn reconfigure(&self, patch: serde_json::Value) -> Result<Receipt> {
        let writer = self.storage().writer();
        let before = self.storage().head();
        let settings = before.plan.settings.patched(patch)?;
        let layout = before.plan.layout.under(&settings)?;
        let warnings = layout.unused_settings(&settings);
        let plan = Arc::new(Plan::new(Arc::new(settings), Arc::new(layout))?);
        let head = Head { revision: before.revision + 1, plan, ..before.clone() };
        if head.plan.settings != before.plan.settings {
            head.plan.keeps_metric_of(&before.plan)?;
            self.check_stored_rows(&head)?;
            *self.groups.lock() = None;
        }
        let time = Some(self.versions().context.options.clock.millis_since_1970());
        let entry = Entry { meta: vec![head.settings_meta()?, head.columns_meta()?], time, ..Entry::default() };
        let receipt = Receipt::new(RowRange::new(head.end, head.end), &head, warnings);
        writer.advance(&[entry], head)?;
        self.absorber.wake();
        Ok(receipt)
    }

    fn check_stored_rows(&self, head: &Head) -> Result<()> {
        let plan = &head.plan;
        self.stored_groups(head)?;
        if plan.weight.or(plan.slack).is_some() || plan.fixed_units().next().is_some() {
            let source = self.storage().source(head);
            for block in source.blocks(&source.all_columns()) {
                let (ids, batch) = block?;
                check_values(plan, &batch, RowNames::Stored(&ids))?;
            }
        }
        Ok(())
    }
}
