//! The sketch of a log that has just been opened. The last fit is replayed, not searched for, so exemplars' ids survive.

use std::sync::Arc;

use super::advance::advance;
use crate::error::{ErrorKind, Result};
use crate::rows::{RowId, RowRange, Source};
use crate::sketch::checkpoint::{self, Saved};
use crate::sketch::{Absorption, Builder, Snapshot};
use crate::storage::{Storage, read_fit};

pub(super) struct Recovered {
    pub sketch: Snapshot,
    pub saved: Saved,
}

pub(super) fn recover(storage: &Storage) -> Result<Recovered> {
    let log = &storage.log;
    let head = storage.head();
    let plan = &head.plan;
    let record = Arc::new(read_fit(log)?);
    let has_current_settings = record.revision == head.revision;

    let checkpoint = checkpoint::load(log, &record, plan).filter(|_| has_current_settings);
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
    let resume = || Builder::new(start.clone(), plan.settings.budget());

    let sketch = match advance(storage, &storage.log, resume()?, &head).and_then(|advanced| advanced.record(storage)) {
        // A new fit is due and cannot be logged. The last one serves what it is known to cover, as it did before.
        Err(error) if matches!(error.kind, ErrorKind::DiskFull | ErrorKind::Storage) && has_current_settings => {
            let source = up_to(start.end, start.end.max(record.end));
            let mut builder = resume()?;
            builder.sketch.statistics = Arc::new(start.statistics.continued(&source, plan)?);
            match builder.absorb(&source)? {
                Absorption::Complete => builder.sketch,
                Absorption::OverBudget => return Err(error),
            }
        }
        advanced => advanced?.sketch,
    };
    Ok(Recovered { sketch, saved })
}
