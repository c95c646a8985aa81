//! A saved sketch, which spares a restart the replay. Anything wrong with it only costs that time.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sketchd_store::Log;

use crate::figures::Figures;
use crate::fit::FitRecord;
use crate::layout::Plan;
use crate::members::{Members, SavedMembers};
use crate::snapshot::{Ball, Snapshot};

/// Raise this with any change to what a checkpoint holds; older ones are then ignored.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Checkpoint<'a> {
    format: u32,
    dataset: u64,
    fit: u64,
    rows: u64,
    balls: Cow<'a, [Ball]>,
    figures: Arc<Figures>,
    members: SavedMembers,
}

pub(crate) fn save(log: &Log, sketch: &Snapshot) {
    let Some(members) = sketch.members.save() else { return };
    let (balls, figures) = (Cow::Borrowed(&sketch.balls[..]), Arc::clone(&sketch.figures));
    let checkpoint = Checkpoint {
        format: FORMAT,
        dataset: log.id(),
        fit: sketch.record.id,
        rows: sketch.rows,
        balls,
        figures,
        members,
    };
    if let Ok(Err(error)) = postcard::to_stdvec(&checkpoint).map(|bytes| log.save_checkpoint(&bytes)) {
        tracing::warn!(%error, "could not save a checkpoint");
    }
}

/// The saved sketch, if there is a sound one under `record`. All other derived files are removed.
pub(crate) fn load(log: &Log, record: &Arc<FitRecord>, plan: &Arc<Plan>) -> Option<Snapshot> {
    let saved = log.load_checkpoint().and_then(|bytes| postcard::from_bytes::<Checkpoint<'_>>(&bytes).ok());
    let saved = saved.filter(|saved| (saved.format, saved.dataset, saved.fit) == (FORMAT, log.id(), record.id));
    log.clear_scratch(saved.as_ref().map(|saved| saved.members.file));
    let Checkpoint { rows, balls, figures, members, .. } = saved.filter(|saved| saved.rows <= log.rows())?;

    let schema = plan.layout.schema_at(rows);
    let ids: Vec<u64> = balls.iter().map(|ball| ball.exemplar).collect();
    let exemplars = log.take(&ids, &schema, &(0..schema.fields().len()).collect::<Vec<_>>()).ok()?;
    let (record, plan, members) = (Arc::clone(record), Arc::clone(plan), Members::restore(log, members)?);
    Some(Snapshot { record, plan, rows, subset: None, balls: balls.into_owned(), exemplars, figures, members })
}
