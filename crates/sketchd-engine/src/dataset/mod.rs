//! The handle to one open dataset, which joins its write path to its reads.

mod deletion;
mod description;
mod posting;

use std::sync::Arc;
use std::time::Instant;

use sketchd_store::Log;

pub use deletion::Deleted;
pub use description::{ColumnDescription, Description};
pub use posting::{Posting, Terms};

use crate::absorb::Absorber;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::ingest::{Ingest, Receipt};
use crate::memory::Room;
use crate::query::Sketch;
use crate::sketch::Snapshot;
use crate::storage::{CursorMove, Storage};
use crate::versions::{Version, Versions};

/// A handle to a dataset, which follows it through a rename.
///
/// ```
/// # use sketchd_engine::table::{Body, ReadOptions};
/// # use sketchd_engine::{Engine, Options};
/// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
/// # let folder = tempfile::tempdir()?;
/// # let engine = Engine::open(folder.path(), Options::default())?;
/// let body = Body::open("x\n1\n2\n3\n50\n".into(), None, None, &engine.options().limits)?;
/// let (dataset, _) = engine.post("line", &body, &ReadOptions::default(), None)?;
///
/// // The change is on disk when `patch` returns. The sketch under it follows.
/// let receipt = dataset.patch(serde_json::json!({ "max_exemplars": 2 }))?;
/// assert_eq!(dataset.absorbed(&receipt).await?.ids(), [0, 3]);
/// assert_eq!(dataset.describe()?.total_rows, 4);
/// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Dataset {
    /// It owns the absorber, which owns the versions, which own the storage.
    ingest: Arc<Ingest>,
}

impl Dataset {
    pub(crate) fn open(context: Arc<Context>, name: &str, log: Log) -> Result<Self> {
        let absorber = Absorber::start(context, Storage::open(name, log)?)?;
        Ok(Self { ingest: Arc::new(Ingest::new(absorber)) })
    }

    pub(crate) fn versions(&self) -> &Arc<Versions> {
        &self.ingest.absorber.versions
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.versions().storage
    }

    /// Ends the dataset's work. From now on it answers with `reason`.
    pub(crate) fn close(&self, reason: Error) {
        self.ingest.absorber.close(reason);
    }

    /// Whether no other handle, thread or sketch is using the dataset, and nothing would be lost by dropping it.
    pub(crate) fn can_be_put_away(&mut self) -> bool {
        let absorber = Arc::get_mut(&mut self.ingest).and_then(|ingest| Arc::get_mut(&mut ingest.absorber));
        let versions = absorber.and_then(|absorber| Arc::get_mut(&mut absorber.versions));
        versions.is_some_and(|versions| versions.can_be_read_again())
    }

    /// When it will have work to do, though nobody uses it.
    pub(crate) fn alarm(&self) -> Option<Instant> {
        self.ingest.absorber.alarm()
    }

    /// Starts the work whose time has come.
    pub(crate) fn tend(&self) {
        self.ingest.absorber.tend();
    }

    fn sketch_of(&self, (log, snapshot): (Log, Arc<Snapshot>)) -> Sketch {
        Sketch::new(Arc::clone(self.versions()), log, snapshot)
    }

    pub(crate) fn newest_sketch(&self) -> Result<Sketch> {
        let log = self.storage().log.pinned();
        Ok(self.sketch_of((log, self.versions().read_latest()?)))
    }

    pub(crate) fn sketch_at(&self, version: Version, room: Arc<Room>) -> Result<Sketch> {
        let log = self.storage().log.pinned();
        let sketch = self.sketch_of((log.clone(), self.versions().find(&version, &log, &room)?)).in_room(room);
        match version.view {
            Some(view) => sketch.with_view(view),
            None => Ok(sketch),
        }
    }

    /// Its name now.
    pub fn name(&self) -> String {
        self.storage().name()
    }

    /// Its columns, settings and progress.
    pub fn describe(&self) -> Result<Description> {
        let snapshot = self.versions().read_latest()?;
        // It reads no rows, so the log need not be pinned.
        let sketch = self.sketch_of((self.storage().log.clone(), Arc::clone(&snapshot)));
        Ok(Description::new(self.storage(), &snapshot, &sketch))
    }

    /// The rows stored now.
    pub fn total_rows(&self) -> u64 {
        self.storage().head().total_rows()
    }

    /// Changes settings by a JSON merge patch, in which null restores a default, and fits afresh.
    pub fn patch(&self, merge_patch: serde_json::Value) -> Result<Receipt> {
        self.ingest.reconfigure(merge_patch)
    }

    /// Moves a source's cursor with no rows. Durable on return.
    #[doc(hidden)]
    pub fn move_cursor(&self, cursor: &CursorMove) -> Result<()> {
        self.ingest.move_cursor(cursor)
    }

    /// Fits afresh, which gives what one post of all the rows would have given.
    pub fn refit(&self) -> Result<Receipt> {
        self.patch(serde_json::json!({}))
    }

    /// The first sketch that includes what `receipt` stands for. It runs on any executor.
    pub async fn absorbed(&self, receipt: &Receipt) -> Result<Sketch> {
        let includes =
            |snapshot: &Snapshot| snapshot.end >= receipt.end() && snapshot.record.revision >= receipt.revision;
        let is_settled = |snapshot: &Snapshot| includes(snapshot) || self.storage().check_sound().is_err();
        let (log, snapshot) = self.versions().wait_for(is_settled).await?;
        if !includes(&snapshot) {
            self.storage().check_sound()?;
        }
        Ok(self.sketch_of((log, snapshot)))
    }

    /// The newest sketch, once its version is not `seen`. Versions that came and went meanwhile are skipped.
    pub async fn changed(&self, seen: Option<&str>) -> Result<Sketch> {
        let seen = seen.and_then(|seen| seen.parse::<Version>().ok()).map(|seen| Version { view: None, ..seen });
        let is_new = |snapshot: &Snapshot| seen != Some(self.versions().name(snapshot, None));
        Ok(self.sketch_of(self.versions().wait_for(is_new).await?))
    }
}
