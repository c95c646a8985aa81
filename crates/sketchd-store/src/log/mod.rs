//! One dataset's rows and metadata.

mod ahead;
mod lease;
mod pin;
mod purge;
mod read;
mod recover;
mod reserve;
mod seal;

use std::collections::BTreeMap;
use std::ops::{Deref, Range};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::{Mutex, RwLock};

use crate::arrivals::Arrival;
use crate::blocks::Numbered;
use crate::entry::Entry;
use crate::error::Error;
use crate::journal::{Chunk, Contents, Writer};
use crate::kept::Kept;
use crate::layout::Folder;
use crate::manifest::Manifest;
use crate::receipts::{Receipt, SealedReceipts, digest};
use crate::shared::Shared;

pub use lease::Lease;
pub(crate) use pin::Held;
use pin::Pin;
pub use purge::{Purge, Purged};
pub(crate) use recover::strays;
pub(crate) use seal::seconds_now;

/// A handle to an open dataset. It holds no descriptor and no thread while idle.
#[derive(Clone)]
pub struct Log {
    open: Arc<Open>,
    pin: Option<Arc<Pin>>,
    ahead: Option<Arc<[Numbered]>>,
}

impl Deref for Log {
    type Target = Open;

    fn deref(&self) -> &Open {
        &self.open
    }
}

/// Some rows that lie in one file, and the size of those of them that are kept.
pub struct Stretch {
    pub rows: Range<u64>,
    pub kept_bytes: u64,
}

/// What all handles to a dataset share.
pub struct Open {
    shared: Arc<Shared>,
    pub(crate) folder: Folder,
    pub(crate) lease: Arc<Lease>,
    pub(crate) checkpointing: Mutex<()>,
    /// Held throughout a seal or a step of a purge, and taken before `writer`. Keeps one whose manifest could not be written.
    sealing: Mutex<Option<seal::Prepared>>,
    /// Taken before `state`.
    writer: Mutex<Writer>,
    /// Never held during I/O.
    state: RwLock<State>,
    reserve: Mutex<reserve::Reserve>,
    damage: OnceLock<Error>,
    pins: Mutex<Vec<Weak<Pin>>>,
    is_tended: AtomicBool,
    /// Whether segments are kept to a small share of the dataset.
    has_window: AtomicBool,
    /// How much of the journals has been read for want of room in the cache, since the last seal.
    reread_bytes: AtomicU64,
}

struct State {
    manifest: Manifest,
    /// Counts the manifests since the dataset was opened.
    commits: u64,
    kept: Arc<Kept>,
    receipts: Vec<SealedReceipts>,
    /// The journals that take no more entries and are yet to be sealed, oldest first.
    closed: Vec<Arc<Contents>>,
    newest: Contents,
}

impl State {
    fn new(manifest: Manifest, kept: Kept, receipts: Vec<SealedReceipts>, mut journals: Vec<Contents>) -> Self {
        let newest = journals.pop().unwrap_or_default();
        let closed = journals.into_iter().map(Arc::new).collect();
        Self { manifest, commits: 0, kept: Arc::new(kept), receipts, closed, newest }
    }

    /// All that are in use.
    fn files(&self, folder: &Folder) -> Vec<PathBuf> {
        self.manifest.files(folder).into_iter().chain(self.journals().map(|at| folder.journal(at.log))).collect()
    }

    fn journals(&self) -> impl DoubleEndedIterator<Item = &Contents> {
        self.closed.iter().map(AsRef::as_ref).chain([&self.newest])
    }

    /// The unsealed chunks, from the one that holds `row` on.
    fn chunks_from(&self, row: u64) -> impl Iterator<Item = &Chunk> {
        self.journals().flat_map(move |at| &at.chunks[at.chunks.partition_point(|chunk| chunk.end_row() <= row)..])
    }
}

impl Log {
    /// Random, and never reused.
    pub fn id(&self) -> u64 {
        self.folder.id
    }

    /// The number that the next row will get.
    pub fn rows(&self) -> u64 {
        self.unwritten().last().map_or_else(|| self.state.read().newest.end_row, Numbered::end_row)
    }

    pub fn kept(&self) -> Arc<Kept> {
        Arc::clone(&self.state.read().kept)
    }

    /// When `row` and the rows after it came, in their order. Does no I/O.
    pub fn arrivals_from(&self, row: u64) -> Vec<Arrival> {
        let state = self.state.read();
        let lists = [&state.manifest.arrivals].into_iter().chain(state.journals().map(|journal| &journal.arrivals));
        lists.flat_map(|arrivals| arrivals.starting_with(row)).copied().collect()
    }

    /// The segments, oldest first, and the size of the journals after them. Does no I/O.
    pub fn stretches(&self) -> (Vec<Stretch>, u64) {
        let state = self.state.read();
        let stretches = state.manifest.segments.iter().map(|segment| {
            let share = state.kept.count(segment.range()) as f64 / (segment.rows - segment.blank_rows).max(1) as f64;
            Stretch { rows: segment.range(), kept_bytes: (segment.bytes as f64 * share) as u64 }
        });
        (stretches.collect(), state.journals().map(|journal| journal.bytes).sum())
    }

    /// The size on disk, without derived files. Does no I/O.
    pub fn bytes(&self) -> u64 {
        let state = self.state.read();
        state.manifest.bytes() + state.journals().map(Contents::file_bytes).sum::<u64>()
    }

    pub fn meta(&self, key: &str) -> Option<Arc<str>> {
        let state = self.state.read();
        let last = state.journals().rev().find_map(|journal| journal.meta.get(key)).or(state.manifest.meta.get(key));
        last.filter(|value| !value.is_empty()).cloned()
    }

    /// The keys that begin with `prefix`, and their values.
    pub fn meta_under(&self, prefix: &str) -> BTreeMap<String, Arc<str>> {
        let state = self.state.read();
        let oldest_first = [&state.manifest.meta].into_iter().chain(state.journals().map(|journal| &journal.meta));
        let mut found = BTreeMap::new();
        for (key, value) in oldest_first.flatten().filter(|(key, _)| key.starts_with(prefix)) {
            found.insert(key.clone(), Arc::clone(value));
        }
        found.retain(|_, value| !value.is_empty());
        found
    }

    /// What the latest entry with this idempotency key stored. Kept for at least a week. Does no I/O.
    pub fn receipt(&self, key: &str) -> Option<Receipt> {
        let digest = digest(key);
        let state = self.state.read();
        let unsealed = state.journals().rev().find_map(|journal| journal.receipts.get(&digest).copied());
        unsealed.or_else(|| state.receipts.iter().rev().find_map(|receipts| receipts.get(&digest)))
    }

    /// The first damage that was met. From then on the log refuses to append or seal, even after a restart.
    pub fn damage(&self) -> Option<Error> {
        self.damage.get().cloned()
    }

    /// Appends with one sync. On `Ok` all entries are durable and readable. On `Err` none is readable, and none
    /// comes back after a restart unless the disk also refused to cut them off.
    pub fn append(&self, entries: &[Entry]) -> Result<(), Error> {
        let _held = self.lease.hold()?;
        self.damage().map_or(Ok(()), Err)?;
        if entries.is_empty() {
            return Ok(());
        }
        self.shared.catalog.settle()?;
        self.shared.upgrade()?;
        let kept = entries.iter().rev().find_map(|entry| entry.kept.as_ref());
        if kept.is_some() {
            self.tend()?;
        }
        let mut writer = self.writer.lock();
        let has_rows = entries.iter().flat_map(|entry| &entry.batches).any(|batch| batch.num_rows() > 0);
        if has_rows {
            self.require_reserve()?;
        }
        let (contents, cached) = loop {
            match self.write(&mut writer, entries, kept.is_some()) {
                // An entry without rows may be the one that frees room.
                Err(error @ Error::Full { .. }) if !has_rows && self.make_room(&mut writer, &error) => {}
                written => break written.map_err(|error| self.note(error))?,
            }
        };
        for Numbered { first_row, batch, bytes } in cached {
            self.shared.cache.keep_chunk(self.id(), first_row, batch, bytes);
        }
        let mut state = self.state.write();
        state.newest.extend(contents);
        kept.into_iter().for_each(|kept| state.kept = Arc::clone(kept));
        drop(state);
        if has_rows {
            self.adjust_reserve();
        }
        Ok(())
    }

    fn write(&self, writer: &mut Writer, entries: &[Entry], removes: bool) -> Result<(Contents, Vec<Numbered>), Error> {
        // An older release would overlook a removal, and so must not be able to read the journal that has one.
        if writer.is_closed() || (removes && writer.is_of_older_format()) {
            self.rotate(writer)?;
        }
        writer.append(entries)
    }

    /// Whether another try may find the room that `error` says is lacking.
    fn make_room(&self, writer: &mut Writer, error: &Error) -> bool {
        if !error.is_file_too_large() {
            return self.reserve.lock().halve(&self.folder);
        }
        let has_entries = self.state.read().newest.bytes > 0;
        has_entries && self.rotate(writer).is_ok()
    }

    fn rotate(&self, writer: &mut Writer) -> Result<(), Error> {
        let newest = writer.rotate()?;
        let mut state = self.state.write();
        let closed = std::mem::replace(&mut state.newest, newest);
        state.closed.push(Arc::new(closed));
        Ok(())
    }

    /// Remembers damage, unless a removal explains it.
    fn note(&self, error: Error) -> Error {
        if let Err(removed) = self.lease.check() {
            return removed;
        }
        if matches!(error, Error::Damaged { .. }) && self.damage.set(error.clone()).is_ok() {
            tracing::error!(%error, "a dataset is damaged");
            if let Ok(_held) = self.lease.hold() {
                self.folder.mark_damage(&error);
            }
        }
        error
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        let cache = &self.shared.cache;
        let id = self.folder.id;
        let state = self.state.get_mut();
        state.chunks_from(0).for_each(|chunk| cache.forget_chunk(id, chunk.first_row));
        state.manifest.segments.iter().for_each(|segment| cache.forget_index(id, segment));
    }
}
