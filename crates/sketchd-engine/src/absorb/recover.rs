//! The sketch of a log that has just been opened. The last fit is replayed, not searched for, so exemplars' ids survive.

use std::sync::Arc;

use super::advance::advance;
use crate::context::Context;
use crate::error::{ErrorKind, Result};
use crate::rows::{RowId, RowRange, Source};
use crate::settings::MAX_EXEMPLARS;
use crate::sketch::checkpoint::{self, Saved};
use crate::sketch::{Absorption, Builder, Snapshot};
use crate::storage::{Storage, read_fit};

pub(super) struct Recovered {
    pub sketch: Snapshot,
    pub saved: Saved,
}

pub(super) fn recover(context: &Context, storage: &Storage) -> Result<Recovered> {
    let log = &storage.log;
    let head = storage.head();
    let plan = &head.plan;
    let record = Arc::new(read_fit(log)?);
    let checkpoint = checkpoint::load(log, &record, plan).filter(|_| record.revision == head.revision);
    let saved = checkpoint.as_ref().map_or_else(Saved::default, Saved::of);
    let up_to = |start, end| {
        Source::new(
            log,
            plan.layout.schema_at(end),
            RowRange::new(start, end),
            Arc::clone(&head.kept),
            storage.closed(),
        )
    };
    let empty = || Snapshot::empty(&up_to(RowId::FIRST, record.end), Arc::clone(&record), Arc::clone(plan));
    let start = checkpoint.unwrap_or_else(empty);

    let advanced = advance(context, storage, log, &start, None, &head).and_then(|advanced| advanced.record(storage));
    let sketch = match advanced {
        // A new fit is due and cannot be logged, or later rows are damaged. The last fit serves what it is known to cover.
        Err(error) if matches!(error.kind, ErrorKind::DiskFull | ErrorKind::Storage | ErrorKind::Damaged) => {
            let source = up_to(start.end, start.end.max(record.end));
            let _held = context.memory.for_upkeep(start.footprint().absorbing(source.count()));
            let statistics = Arc::new(start.statistics.continued(&source, plan)?);
            // The budget may have been lowered since.
            let mut builder = Builder::new(Snapshot { statistics, ..start }, MAX_EXEMPLARS)?;
            match builder.absorb(&source)? {
                Absorption::Complete => builder.sketch,
                Absorption::OverBudget => return Err(error),
            }
        }
        advanced => advanced?.sketch,
    };
    Ok(Recovered { sketch, saved })
}
