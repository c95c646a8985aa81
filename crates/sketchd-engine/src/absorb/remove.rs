//! Takes rows out of a dataset.
//!
//! The sketch of the other rows is made first. One entry then logs the removal with its fit, and the sketch is published.
//! So no read waits, the newest version never has a row that is gone, and a failure changes nothing.

use std::sync::Arc;

use sketchd_store::{Entry, Kept};

use super::advance::{Reason, fit_afresh};
use crate::columns::Plan;
use crate::error::{Result, from_store};
use crate::sketch::Builder;
use crate::storage::{Head, Storage, fit_meta};
use crate::versions::Versions;

/// The rows that are left, and why.
pub(super) enum Removal {
    /// By the window.
    Drop(Kept),
    /// By a user.
    Deletion(Kept),
}

/// `None` if nothing was dropped, because the window has been changed meanwhile.
pub(super) fn remove(versions: &Versions, head: &Head, removal: Removal) -> Result<Option<Builder>> {
    let storage = &versions.storage;
    let last = versions.latest()?;
    let (kept, reason) = match removal {
        Removal::Drop(kept) => (Arc::new(kept), Reason::Dropped),
        Removal::Deletion(kept) => (Arc::new(kept), Reason::Afresh),
    };
    let is_drop = matches!(reason, Reason::Dropped);
    let builder =
        fit_afresh(&versions.context, storage, &storage.log, &last, &with_only(storage, head, &kept)?, reason)?;
    // Its envelopes hold the values of rows.
    storage.log.remove_checkpoint().map_err(from_store)?;

    let writer = storage.writer();
    let before = storage.head();
    if is_drop && before.plan.settings.retain != head.plan.settings.retain {
        return Ok(None);
    }
    let after = with_only(storage, &before, &kept)?;
    let mut meta = vec![fit_meta(&builder.sketch.record)?];
    if !Arc::ptr_eq(&after.plan, &before.plan) {
        meta.push(after.columns_meta()?);
    }
    let (rows, total_rows) = (before.total_rows() - after.total_rows(), after.total_rows());
    writer.advance(&[Entry { meta, kept: Some(kept), ..Entry::default() }], after)?;
    versions.publish(Arc::new(builder.sketch.clone()));
    drop(writer);

    if is_drop {
        tracing::debug!(dataset = storage.name(), rows, total_rows, "dropped rows");
    } else {
        tracing::info!(dataset = storage.name(), rows, total_rows, "deleted rows");
    }
    Ok(Some(builder))
}

/// The head with only the `kept` rows, and no value in its columns' record that came from another.
fn with_only(storage: &Storage, head: &Head, kept: &Arc<Kept>) -> Result<Head> {
    let mut head = Head { kept: Arc::clone(kept), ..head.clone() };
    if let Some(layout) = head.plan.layout.for_rows(&storage.source(&head))? {
        head.plan = Arc::new(Plan::new(Arc::clone(&head.plan.settings), Arc::new(layout))?);
    }
    Ok(head)
}
