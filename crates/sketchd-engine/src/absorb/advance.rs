//! Brings a sketch up to the head of the log: under its fit if that still serves, and else under a new one.

use std::sync::Arc;
use std::time::Instant;

use sketchd_store::{Entry, Log};

use crate::context::Context;
use crate::error::Result;
use crate::fit::{FitRecord, Statistics, Verdict, review};
use crate::rows::RowRange;
use crate::runtime::in_background;
use crate::sketch::{Absorption, Aim, Builder, Fullness, Snapshot, refit};
use crate::storage::{Head, Storage, fit_meta};

/// A refit of more values than this lasts long enough for readers to notice.
const BACKGROUND_VALUES: u64 = 1 << 22;

/// Why a new fit is made.
pub(super) enum Reason {
    /// The first rows have come, or the user has changed the settings, deleted rows or asked for it.
    Afresh,
    /// The stream has outgrown the last fit. Its statistics are known.
    Outgrown(Statistics),
    /// The window has moved on.
    Dropped,
}

/// A sketch that has been brought forward.
#[must_use]
pub(super) struct Advanced {
    builder: Builder,
    has_new_fit: bool,
}

impl Advanced {
    /// Puts a new fit in the log, where its rows must be by now.
    pub fn record(self, storage: &Storage) -> Result<Builder> {
        if self.has_new_fit {
            let meta = vec![fit_meta(&self.builder.sketch.record)?];
            storage.writer().append(&[Entry { meta, ..Entry::default() }])?;
        }
        Ok(self.builder)
    }
}

/// `log` has the rows of `head`. `builder` is that of `sketch`, if one is at hand.
pub(super) fn advance(
    context: &Context,
    storage: &Storage,
    log: &Log,
    sketch: &Snapshot,
    builder: Option<Builder>,
    head: &Head,
) -> Result<Advanced> {
    let has_first_rows = sketch.fitted_rows() == 0 && head.total_rows() > 0;
    let reason = if sketch.record.revision != head.revision || has_first_rows {
        // A refit needs the memory.
        drop(builder);
        Reason::Afresh
    } else {
        let new_rows = storage.source_in(log, head).over(RowRange::new(sketch.end, head.end));
        let _held = context.memory.for_upkeep(sketch.footprint().absorbing(new_rows.count()));
        let mut builder = builder.map_or_else(|| Builder::new(sketch.clone(), head.plan.settings.budget()), Ok)?;
        let statistics = sketch.statistics.continued(&new_rows, &head.plan)?;
        builder.sketch.plan = Arc::clone(&head.plan);
        let verdict = review(&sketch.record, &head.plan, &statistics, &new_rows)?;
        if verdict == Verdict::Suits && builder.absorb(&new_rows)? == Absorption::Complete {
            builder.sketch.statistics = Arc::new(statistics);
            return Ok(Advanced { builder, has_new_fit: false });
        }
        Reason::Outgrown(statistics)
    };
    Ok(Advanced { builder: fit_afresh(context, storage, log, sketch, head, reason)?, has_new_fit: true })
}

/// The sketch of the rows of `head` under a fit that follows that of `last`, and is not in the log yet.
pub(super) fn fit_afresh(
    context: &Context,
    storage: &Storage,
    log: &Log,
    last: &Snapshot,
    head: &Head,
    reason: Reason,
) -> Result<Builder> {
    let footprint = last.footprint().widened_to(head.plan.width());
    let _held = context.memory.for_upkeep(footprint.fitting(head.total_rows(), head.plan.settings.budget()));
    let started = Instant::now();
    let plan = &head.plan;
    let rows = head.total_rows();
    let (last, is_refit) = (&last.record, last.fitted_rows() > 0);
    let replayed_rows = if is_refit { rows } else { 0 };
    let label = |record: &mut FitRecord| {
        record.id = last.id + 1;
        record.revision = head.revision;
        record.refits = last.refits + u64::from(is_refit);
        record.replayed_rows = last.replayed_rows + replayed_rows;
    };
    let fit = || {
        let source = storage.source_in(log, head);
        let (statistics, fullness) = match reason {
            Reason::Dropped if is_refit && last.revision == head.revision => {
                (Statistics::of(&source, plan)?, Fullness::RoomToGrow)
            }
            Reason::Afresh | Reason::Dropped => (Statistics::of(&source, plan)?, Fullness::Full),
            Reason::Outgrown(statistics) => (statistics, Fullness::RoomToGrow),
        };
        let aim = Aim { radius: plan.settings.radius, budget: plan.settings.budget(), fullness };
        refit(&source, plan, statistics, &aim, &label)
    };
    let is_long = replayed_rows * plan.width() as u64 > BACKGROUND_VALUES;
    let builder = if is_long { in_background(fit) } else { fit() }?;
    tracing::debug!(
        dataset = format!("{:016x}", storage.id()),
        rows,
        radius = builder.sketch.record.fit.radius,
        exemplars = builder.sketch.balls.len(),
        took = ?started.elapsed(),
        "fitted"
    );
    Ok(builder)
}
