//! The write path: everything that can refuse a change happens here, against the head and before the append.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex, MutexGuard};
use serde::Serialize;
use sketchd_store::Entry;
use utoipa::ToSchema;

use crate::dataset::Shared;
use crate::error::from_store;
use crate::head::Head;
use crate::layout::Plan;
use crate::source::Source;
use crate::table::{self, Body, ReadOptions, Schema, Table};
use crate::validate::{Groups, check_values};
use crate::{Options, Result};

/// Proof that a batch or a change of settings is on disk.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Receipt {
    /// The number of the batch's first row.
    pub first_row: u64,
    pub rows: u64,
    pub total_rows: u64,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) revision: u64,
}

impl Receipt {
    pub(crate) fn new(first_row: u64, rows: u64, head: &Head, warnings: Vec<String>) -> Self {
        Self { first_row, rows, total_rows: head.rows, warnings, revision: head.revision }
    }
}

/// A table that has been read against some head.
pub(crate) struct Decoded {
    table: Table,
    read_against: (Arc<Schema>, u64),
}

impl Decoded {
    pub fn new(body: &Body, options: &ReadOptions, head: &Head, limits: &Options) -> Result<Self> {
        let (schema, declared) = (&head.plan.layout.schema, head.plan.settings.declared_types());
        let table = table::read(body, options, schema, &declared, &limits.limits)?;
        Ok(Self { table, read_against: (Arc::clone(schema), head.revision) })
    }

    /// Whether reading the body against `head` could give another table.
    fn is_stale(&self, head: &Head) -> bool {
        let schema = &head.plan.layout.schema;
        self.read_against.1 != head.revision
            || !(Arc::ptr_eq(&self.read_against.0, schema) || *schema == self.table.schema)
    }

    /// Checks the table, and on success moves `head` and `groups` past it.
    pub fn admit(&self, head: &mut Head, groups: &mut Groups) -> Result<(Entry, Receipt)> {
        let Self { table, .. } = self;
        let (mut next, mut warnings) = (head.clone(), table.warnings.clone());
        let mut entry = Entry { batches: table.batches.clone(), ..Entry::default() };
        if table.schema != head.plan.layout.schema {
            let (layout, more) =
                head.plan.layout.after_batch(Arc::clone(&table.schema), head.rows, &head.plan.settings);
            next.plan = Arc::new(Plan::new(Arc::clone(&head.plan.settings), Arc::new(layout))?);
            next.plan.keeps_metric_of(&head.plan)?;
            entry.meta.push(next.columns_meta()?);
            warnings.extend(more);
        }
        let mut new = Groups::default();
        for batch in &table.batches {
            let row = |index| next.rows - head.rows + index + 1;
            check_values(&next.plan, batch, |index| (format!("row {} of the batch", row(index)), Some(row(index))))?;
            groups.find_new(next.plan.groups.iter().map(|&at| batch.column(at)), &next.plan, &mut new)?;
            next.rows += batch.num_rows() as u64;
        }
        groups.add(new);
        let receipt = Receipt::new(head.rows, next.rows - head.rows, &next, warnings);
        *head = next;
        Ok((entry, receipt))
    }
}

/// An idempotency key, and the fingerprint of the table that came with it.
pub(crate) type Key = (String, u128);

/// `None` asks the poster to read its body again, because the columns or settings have changed.
type Outcome = Result<Option<Receipt>>;

/// Posts wait here, and whoever finds the disk idle commits them all with one fsync.
#[derive(Default)]
struct Queue {
    waiting: Vec<(u64, Decoded, Option<Key>)>,
    done: HashMap<u64, Outcome>,
    tickets: u64,
    committing: bool,
}

#[derive(Default)]
pub(crate) struct Ingest {
    queue: Mutex<Queue>,
    committed: Condvar,
    /// Held around every append. The groups are worked out when first needed.
    pub writer: Mutex<Option<Groups>>,
    pub keys_in_flight: Mutex<HashSet<String>>,
}

impl Shared {
    /// Queues a table for the next commit, and returns its ticket.
    pub(crate) fn enqueue(&self, table: Decoded, key: Option<Key>) -> u64 {
        let mut queue = self.ingest.queue.lock();
        queue.tickets += 1;
        let ticket = queue.tickets;
        queue.waiting.push((ticket, table, key));
        ticket
    }

    /// Waits until the table with this ticket is durable or refused.
    pub(crate) fn outcome(self: &Arc<Self>, ticket: u64) -> Outcome {
        let mut queue = self.ingest.queue.lock();
        loop {
            if let Some(outcome) = queue.done.remove(&ticket) {
                return outcome;
            }
            if queue.committing {
                self.ingest.committed.wait(&mut queue);
                continue;
            }
            queue.committing = true;
            let group = std::mem::take(&mut queue.waiting);
            let tickets: Vec<u64> = group.iter().map(|post| post.0).collect();
            // A panic must not leave the others waiting for ever.
            let outcomes = MutexGuard::unlocked(&mut queue, || crate::context::contain(|| self.commit(group)));
            let outcomes = outcomes.unwrap_or_else(|error| vec![Err(error); tickets.len()]);
            queue.done.extend(tickets.into_iter().zip(outcomes));
            queue.committing = false;
            self.ingest.committed.notify_all();
        }
    }

    fn commit(self: &Arc<Self>, group: Vec<(u64, Decoded, Option<Key>)>) -> Result<Vec<Outcome>> {
        let mut writer = self.ingest.writer.lock();
        let mut head = self.head();
        // Taken, so that a failed append leaves none of its groups behind.
        let mut groups = writer.take().map_or_else(|| self.stored_groups(&head), Ok)?;
        let mut entries = Vec::new();
        let mut admit = |(_, table, key): (u64, Decoded, Option<Key>)| {
            if table.is_stale(&head) {
                return Ok(None);
            }
            let (entry, receipt) = table.admit(&mut head, &mut groups)?;
            if receipt.rows > 0 || key.is_some() {
                entries.push(Entry { key, ..entry });
            }
            Ok(Some(receipt))
        };
        let outcomes = group.into_iter().map(&mut admit).collect();
        if !entries.is_empty() {
            self.log.append(&entries).map_err(from_store)?;
        }
        *writer = Some(groups);
        self.set_head(head);
        if !entries.is_empty() {
            self.wake();
        }
        Ok(outcomes)
    }

    fn stored_groups(&self, head: &Head) -> Result<Groups> {
        let (plan, sketch, mut groups) = (&head.plan, self.latest()?, Groups::default());
        if plan.groups.is_empty() {
            return Ok(groups);
        }
        // Every group has an exemplar, so only rows that the sketch has not seen need reading.
        let seen = if sketch.record.groups == plan.groups && sketch.record.revision == head.revision {
            sketch.rows
        } else {
            0
        };
        if seen > 0 {
            Groups::default().find_new(plan.groups.iter().map(|&at| sketch.exemplars.column(at)), plan, &mut groups)?;
        }
        for block in
            Source::new(&self.log, plan.layout.schema.to_arrow(), seen..head.rows, &self.closed).blocks(&plan.groups)
        {
            Groups::default().find_new(block?.1.columns().iter(), plan, &mut groups)?;
        }
        Ok(groups)
    }

    /// Changes the settings, if the stored rows allow it, and has the sketch made afresh. Durable on return.
    pub(crate) fn reconfigure(self: &Arc<Self>, patch: serde_json::Value) -> Result<Receipt> {
        let mut writer = self.ingest.writer.lock();
        let before = self.head();
        let settings = before.plan.settings.patched(patch)?;
        let layout = before.plan.layout.under(&settings)?;
        let warnings = layout.unused_settings(&settings);
        let plan = Arc::new(Plan::new(Arc::new(settings), Arc::new(layout))?);
        let head = Head { rows: before.rows, revision: before.revision + 1, plan };
        if head.plan.settings != before.plan.settings {
            head.plan.keeps_metric_of(&before.plan)?;
            self.check_stored_rows(&head)?;
            *writer = None;
        }
        let entry = Entry { meta: vec![head.settings_meta()?, head.columns_meta()?], ..Entry::default() };
        self.log.append(&[entry]).map_err(from_store)?;
        let receipt = Receipt::new(head.rows, 0, &head, warnings);
        self.set_head(head);
        self.wake();
        Ok(receipt)
    }

    fn check_stored_rows(&self, head: &Head) -> Result<()> {
        let plan = &head.plan;
        self.stored_groups(head)?;
        if plan.weight.or(plan.slack).is_some() || plan.fixed_units().next().is_some() {
            let source = Source::new(&self.log, plan.layout.schema.to_arrow(), 0..head.rows, &self.closed);
            for block in source.blocks(&source.all_columns()) {
                let (ids, batch) = block?;
                check_values(plan, &batch, |index| (format!("stored row {}", ids.get(index as usize)), None))?;
            }
        }
        Ok(())
    }
}
