//! One dataset: its log, its head, and the newest snapshot.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{Mutex, MutexGuard};
use serde::Serialize;
use sketchd_store::Log;
use tokio::sync::watch;
use utoipa::ToSchema;

use crate::absorber::{Absorber, recover};
use crate::builder::Builder;
use crate::context::Context;
use crate::error::{from_store, internal};
use crate::figures::Figures;
use crate::head::Head;
use crate::history::History;
use crate::ingest::Ingest;
use crate::snapshot::Snapshot;
use crate::source::Source;
use crate::version::{Version, expired};
use crate::{Error, Fit, Receipt, Result, Role, Settings, Sketch};

pub(crate) struct Shared {
    pub context: Arc<Context>,
    pub log: Log,
    pub ingest: Ingest,
    pub absorber: Absorber,
    /// Set when the dataset is removed or damaged, or the engine stops. Work in the background then ends.
    pub closed: AtomicBool,
    pub name: Mutex<String>,
    head: Mutex<Head>,
    /// The newest snapshot, or why there will be no more.
    published: watch::Sender<Result<Arc<Snapshot>>>,
    history: Mutex<History>,
}

impl Shared {
    pub fn open(context: Arc<Context>, name: &str, log: Log) -> Result<Arc<Self>> {
        let (head, record) = Head::read(&log)?;
        let (sketch, saved) = recover(&log, &head, record)?;
        sketch.members.set_current(true);
        let shared = Arc::new(Self {
            context,
            log,
            ingest: Ingest::default(),
            absorber: Absorber::default(),
            closed: AtomicBool::new(false),
            name: Mutex::new(name.to_owned()),
            head: Mutex::new(head),
            published: watch::Sender::new(Ok(Arc::new(sketch))),
            history: Mutex::default(),
        });
        *shared.absorber.saved.lock() = saved;
        let has_work = |sketch: Arc<Snapshot>| sketch.rows < shared.log.rows() || saved.is_outdated_by(&sketch);
        if shared.log.needs_sealing() || shared.latest().is_ok_and(has_work) {
            shared.wake();
        }
        Ok(shared)
    }

    pub fn name(&self) -> String {
        self.name.lock().clone()
    }

    pub fn head(&self) -> Head {
        self.head.lock().clone()
    }

    pub fn set_head(&self, head: Head) {
        *self.head.lock() = head;
    }

    pub fn latest(&self) -> Result<Arc<Snapshot>> {
        self.log.damage().map_or_else(|| self.published.borrow().clone(), |damage| Err(from_store(damage)))
    }

    pub fn history(&self) -> MutexGuard<'_, History> {
        let mut history = self.history.lock();
        history.expire(self.context.options.keep_versions_for);
        history
    }

    /// About how much memory its snapshots take.
    pub fn resident_bytes(&self) -> u64 {
        let mut snapshots = self.history().snapshots();
        snapshots.extend(self.latest());
        snapshots.sort_by_key(Arc::as_ptr);
        snapshots.dedup_by_key(|snapshot| Arc::as_ptr(snapshot));
        snapshots.iter().map(|snapshot| snapshot.bytes()).sum()
    }

    /// Whether reading the dataset from disk again would bring back all that a client may ask for.
    pub fn can_be_put_away(&self) -> bool {
        self.latest().is_ok() && !self.history().is_needed()
    }

    pub fn publish(&self, sketch: Arc<Snapshot>) {
        // Held throughout, so that no reader finds a fit neither current nor kept.
        let mut history = self.history();
        self.published.send_modify(|published| {
            let Ok(current) = published else { return };
            sketch.members.set_current(true);
            let last = std::mem::replace(current, sketch);
            if last.record.id != current.record.id {
                last.members.set_current(false);
                self.context.arrays.forget(self.log.id());
                // Nobody can know the version of an empty dataset that was never read.
                if last.rows > 0 || history.has_read(last.record.id) {
                    history.keep_fit(last);
                }
            }
        });
    }

    /// Ends the dataset's work. From now on it answers with `reason`.
    pub fn close(self: &Arc<Self>, reason: Error) {
        self.published
            .send_if_modified(|published| published.is_ok() && std::mem::replace(published, Err(reason)).is_ok());
        self.closed.store(true, Ordering::Relaxed);
        self.context.arrays.forget(self.log.id());
        self.wake();
    }

    pub fn newest(self: &Arc<Self>) -> Result<Sketch> {
        let sketch = self.latest()?;
        self.history().keep_moment(&sketch, false);
        Ok(Sketch::new(Arc::clone(self), sketch))
    }

    pub fn at(self: &Arc<Self>, version: Version) -> Result<Sketch> {
        if version.dataset != self.log.id() {
            return Err(expired("it is of a dataset that has been deleted or replaced"));
        }
        let latest = self.latest()?;
        let last = if latest.record.id == version.fit { Some(latest) } else { self.history().fit(version.fit) };
        let last = last.filter(|last| (last.record.rows..=last.rows).contains(&version.rows));
        let last = last.ok_or_else(|| expired("its fit or zoom is no longer kept"))?;
        let kept = if last.rows == version.rows {
            Some(Arc::clone(&last))
        } else {
            self.history().moment(version.fit, version.rows)
        };
        let snapshot = kept.map_or_else(|| self.replay(&last, version.rows), Ok)?;
        self.history().keep_moment(&snapshot, true);
        let sketch = Sketch::new(Arc::clone(self), snapshot);
        match version.view {
            Some(view) => sketch.with_view(view),
            None => Ok(sketch),
        }
    }

    /// The sketch that `last` was when it had `rows` rows.
    fn replay(&self, last: &Snapshot, rows: u64) -> Result<Arc<Snapshot>> {
        let (plan, schema) = (&last.plan, last.plan.layout.schema_at(rows));
        let empty = || Snapshot::empty(&self.log, Arc::clone(&last.record), Arc::clone(plan), Arc::clone(&schema));
        let earlier = self.history().moment_before(last.record.id, rows);
        let start = earlier.map_or_else(empty, Arc::unwrap_or_clone);
        let source = Source::new(&self.log, Arc::clone(&schema), start.rows..rows, &self.closed);
        let figures = Arc::new(Figures::clone(&start.figures).with(&source, plan.weight)?);
        let start = Snapshot { figures, members: last.members.clone(), plan: Arc::clone(plan), ..start };
        let mut builder = Builder::new(start, last.balls.len())?;
        builder.records_members = false;
        if builder.absorb(&source)? {
            Ok(Arc::new(builder.sketch))
        } else {
            Err(internal("a replay gave other exemplars"))
        }
    }
}

/// A dataset's columns, settings and progress.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Description {
    pub name: String,
    /// The name of its folder, which a rename does not change.
    pub id: String,
    /// The newest version.
    pub version: String,
    /// Rows stored.
    pub total_rows: u64,
    /// Rows that the newest version covers.
    pub absorbed_rows: u64,
    /// The summed weight of those, if rows have weights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_weight: Option<f64>,
    pub exemplars: usize,
    /// Fits after the first.
    pub refits: u64,
    /// Rows absorbed again under those fits. Trial passes are not counted.
    pub replayed_rows: u64,
    /// Size on disk.
    pub bytes: u64,
    pub columns: Vec<ColumnDescription>,
    pub settings: Settings,
    pub fit: Fit,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct ColumnDescription {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub role: Role,
}

/// A handle to a dataset, which follows it through a rename.
#[derive(Clone)]
pub struct Dataset(pub(crate) Arc<Shared>);

impl Dataset {
    /// Its name now. A handle follows its dataset through a rename.
    pub fn name(&self) -> String {
        self.0.name()
    }

    pub fn describe(&self) -> Result<Description> {
        let shared = &self.0;
        let (snapshot, head) = (shared.latest()?, shared.head());
        shared.history().keep_moment(&snapshot, false);
        let sketch = Sketch::new(Arc::clone(shared), Arc::clone(&snapshot));
        let column = |(column, &role): (&crate::table::Column, &Role)| ColumnDescription {
            name: column.name.clone(),
            kind: column.kind.name().to_owned(),
            role,
        };
        Ok(Description {
            name: shared.name(),
            id: format!("{:016x}", shared.log.id()),
            version: sketch.version().to_owned(),
            total_rows: head.rows,
            absorbed_rows: snapshot.rows,
            total_weight: sketch.total_weight(),
            exemplars: snapshot.balls.len(),
            refits: snapshot.record.refits,
            replayed_rows: snapshot.record.replayed_rows,
            bytes: shared.log.bytes(),
            columns: head.plan.layout.schema.columns().iter().zip(&head.plan.roles).map(column).collect(),
            settings: Settings::clone(&head.plan.settings),
            fit: snapshot.record.fit.clone(),
            warnings: snapshot.record.warnings.clone(),
        })
    }

    /// Changes settings by a JSON merge patch, in which null restores a default, and fits afresh.
    pub fn patch(&self, merge_patch: serde_json::Value) -> Result<Receipt> {
        self.0.reconfigure(merge_patch)
    }

    /// Fits afresh, which gives what one post of all the rows would have given.
    pub fn refit(&self) -> Result<Receipt> {
        self.patch(serde_json::json!({}))
    }

    /// The first sketch that includes what `receipt` stands for. It runs on any executor.
    pub async fn absorbed(&self, receipt: &Receipt) -> Result<Sketch> {
        let rows = receipt.first_row + receipt.rows;
        self.when(|sketch| sketch.rows >= rows && sketch.record.revision >= receipt.revision).await
    }

    /// The newest sketch, once its version is not `seen`. Versions that came and went meanwhile are skipped.
    pub async fn changed(&self, seen: Option<&str>) -> Result<Sketch> {
        let seen = seen.and_then(|seen| seen.parse::<Version>().ok()).map(|seen| (seen.dataset, seen.fit, seen.rows));
        self.when(|sketch| seen != Some((self.0.log.id(), sketch.record.id, sketch.rows))).await
    }

    async fn when(&self, is_ready: impl Fn(&Snapshot) -> bool) -> Result<Sketch> {
        let mut published = self.0.published.subscribe();
        let ready = published.wait_for(|published| published.as_deref().map_or(true, &is_ready));
        let snapshot = ready.await.map_err(internal)?.clone()?;
        // Other versions can be replayed, or are kept with their fit; an empty one only if it is known to be in use.
        if snapshot.rows == 0 {
            self.0.history.lock().keep_moment(&snapshot, false);
        }
        Ok(Sketch::new(Arc::clone(&self.0), snapshot))
    }
}
