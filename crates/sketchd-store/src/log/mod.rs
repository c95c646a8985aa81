//! One dataset's rows and metadata.

mod lease;
mod read;
mod recover;
mod seal;

use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};

use crate::entry::Entry;
use crate::error::Error;
use crate::journal::{CachedChunk, Chunk, Contents, Writer};
use crate::layout::Folder;
use crate::manifest::Manifest;
use crate::receipts::{Receipt, SealedReceipts, digest};
use crate::shared::Shared;

pub use lease::Lease;

/// An open dataset. It holds no descriptor and no thread while idle.
pub struct Log {
    shared: Arc<Shared>,
    pub(crate) folder: Folder,
    pub(crate) lease: Arc<Lease>,
    pub(crate) checkpointing: Mutex<()>,
    /// Held throughout a seal, and taken before `writer`. Keeps a seal whose manifest could not be written.
    sealing: Mutex<Option<seal::Prepared>>,
    /// Taken before `state`.
    writer: Mutex<Writer>,
    /// Never held during I/O.
    state: RwLock<State>,
    damage: OnceLock<Error>,
}

struct State {
    manifest: Manifest,
    receipts: Vec<SealedReceipts>,
    /// The journals that take no more entries and are yet to be sealed, oldest first.
    closed: Vec<Arc<Contents>>,
    newest: Contents,
}

impl State {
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

    pub fn rows(&self) -> u64 {
        self.state.read().newest.end_row
    }

    /// The size on disk, without derived files. Does no I/O.
    pub fn bytes(&self) -> u64 {
        let state = self.state.read();
        state.manifest.bytes() + state.journals().map(Contents::file_bytes).sum::<u64>()
    }

    pub fn meta(&self, key: &str) -> Option<Arc<str>> {
        let state = self.state.read();
        state.journals().rev().find_map(|journal| journal.meta.get(key)).or(state.manifest.meta.get(key)).cloned()
    }

    /// What the latest entry with this idempotency key stored. Kept for at least a week. Does no I/O.
    pub fn receipt(&self, key: &str) -> Option<Receipt> {
        let digest = digest(key);
        let state = self.state.read();
        let unsealed = state.journals().rev().find_map(|journal| journal.receipts.get(&digest).copied());
        unsealed.or_else(|| state.receipts.iter().rev().find_map(|receipts| receipts.get(&digest)))
    }

    /// The first damage that was met. From then on the log refuses to append or seal.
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
        let mut writer = self.writer.lock();
        if writer.is_closed() {
            self.rotate(&mut writer)?;
        }
        let (contents, cached) = writer.append(entries).map_err(|error| self.note(error))?;
        for CachedChunk { first_row, batch, bytes } in cached {
            self.shared.cache.keep_chunk(self.id(), first_row, Arc::new(batch), bytes);
        }
        self.state.write().newest.extend(contents);
        Ok(())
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
        }
        error
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let cache = &self.shared.cache;
        let id = self.folder.id;
        let state = self.state.get_mut();
        state.chunks_from(0).for_each(|chunk| cache.forget_chunk(id, chunk.first_row));
        state.manifest.segments.iter().for_each(|segment| cache.forget_index(id, segment.first_row));
    }
}
