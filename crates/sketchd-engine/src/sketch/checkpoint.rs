//! A saved sketch, which spares a restart the replay. Anything wrong with it only costs that time.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::error::ArrowError;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use serde::{Deserialize, Serialize};
use sketchd_store::Log;

use super::members::{Members, SavedMembers};
use super::{Ball, Snapshot};
use crate::columns::Plan;
use crate::fit::{FitRecord, Statistics};
use crate::rows::{RowId, RowRange};

/// Raise this with any change to what a checkpoint holds; older ones are then ignored.
const FORMAT: u32 = 5;
/// Replaying fewer values than this is quicker than it is worth saving.
const WORTHWHILE_VALUES: u64 = 1 << 18;
/// Saving a ball costs about as much as absorbing this many rows.
const ROWS_PER_SAVED_BALL: u64 = 32;

#[derive(Serialize, Deserialize)]
struct Checkpoint<'a> {
    format: u32,
    dataset: u64,
    fit: u64,
    end: RowId,
    balls: Cow<'a, [Ball]>,
    /// An Arrow stream. With it the sketch needs no segment, which may be damaged.
    exemplars: Vec<u8>,
    statistics: Arc<Statistics>,
    members: SavedMembers,
}

/// How far the checkpoint on disk goes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Saved {
    fit: u64,
    end: RowId,
}

impl Saved {
    pub fn of(sketch: &Snapshot) -> Self {
        Self { fit: sketch.record.id, end: sketch.end }
    }

    /// Whether a restart would replay enough to make another checkpoint worth its cost.
    pub fn is_outdated_by(self, sketch: &Snapshot) -> bool {
        let unsaved = if self.fit == sketch.record.id { RowRange::new(self.end, sketch.end) } else { sketch.rows() };
        let unsaved = sketch.kept.count(unsaved.numbers());
        unsaved * sketch.plan.width() as u64 > WORTHWHILE_VALUES
            && unsaved > ROWS_PER_SAVED_BALL * sketch.balls.len() as u64
    }
}

pub(crate) fn save(log: &Log, sketch: &Snapshot) {
    let Some((members, exemplars)) = sketch.members.save().zip(encode(&sketch.exemplars).ok()) else { return };
    let checkpoint = Checkpoint {
        format: FORMAT,
        dataset: log.id(),
        fit: sketch.record.id,
        end: sketch.end,
        balls: Cow::Borrowed(&sketch.balls),
        exemplars,
        statistics: Arc::clone(&sketch.statistics),
        members,
    };
    if let Ok(Err(error)) = postcard::to_stdvec(&checkpoint).map(|bytes| log.save_checkpoint(&bytes)) {
        tracing::warn!(%error, "could not save a checkpoint");
    }
}

fn encode(rows: &RecordBatch) -> Result<Vec<u8>, ArrowError> {
    let mut writer = StreamWriter::try_new(Vec::new(), rows.schema_ref())?;
    writer.write(rows)?;
    writer.into_inner()
}

/// The saved sketch, if there is a sound one under `record`. All other derived files are removed.
pub(crate) fn load(log: &Log, record: &Arc<FitRecord>, plan: &Arc<Plan>) -> Option<Snapshot> {
    let saved = log.load_checkpoint().and_then(|bytes| postcard::from_bytes::<Checkpoint<'_>>(&bytes).ok());
    let saved = saved.filter(|saved| saved.format == FORMAT && saved.dataset == log.id() && saved.fit == record.id);
    // One of an earlier fit can hold the values of rows that have been deleted.
    if saved.is_none()
        && let Err(error) = log.remove_checkpoint()
    {
        tracing::warn!(%error, "could not remove an outdated checkpoint");
    }
    log.clear_scratch(saved.as_ref().map(|saved| saved.members.file));
    let saved = saved.filter(|saved| saved.end <= RowId(log.rows()))?;

    let exemplars = StreamReader::try_new(&saved.exemplars[..], None).ok()?.next()?.ok()?;
    Some(Snapshot {
        record: Arc::clone(record),
        plan: Arc::clone(plan),
        end: saved.end,
        kept: log.kept(),
        subset: None,
        balls: saved.balls.into_owned(),
        exemplars: sketchd_table::conform(&exemplars, &plan.layout.schema_at(saved.end)).ok()?,
        statistics: saved.statistics,
        members: Members::restore(log, saved.members),
    })
}
