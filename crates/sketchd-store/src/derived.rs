//! Files that only save time. They are never synced or backed up, and may be lost at any time.

use std::path::PathBuf;
use std::sync::Arc;

use crate::disk::{Disk, File};
use crate::error::Error;
use crate::fs::Mode;
use crate::log::{Lease, Log};
use crate::record;

const CHECKPOINT: &str = "checkpoint";
const SCRATCH_SUFFIX: &str = ".scratch";

impl Log {
    /// Replaces the checkpoint atomically.
    pub fn save_checkpoint(&self, bytes: &[u8]) -> Result<(), Error> {
        let _held = self.lease.hold()?;
        let _alone = self.checkpointing.lock();
        let disk = self.folder.disk.unsynced();
        let cache = self.folder.cache();
        let (prefix, suffix) = record::envelope(record::CHECKPOINT, bytes);
        let saved = disk.create_dir(&cache).and_then(|()| {
            disk.replace_with(&cache.join(CHECKPOINT), |file| {
                file.write_at(0, &prefix)?;
                file.write_at(prefix.len() as u64, bytes)?;
                file.write_at((prefix.len() + bytes.len()) as u64, &suffix)
            })
        });
        saved.map_err(harmless)
    }

    /// `None` if there is no checkpoint, or it is damaged.
    pub fn load_checkpoint(&self) -> Option<Vec<u8>> {
        let file = self.folder.cache().join(CHECKPOINT);
        record::unwrap(record::CHECKPOINT, &file, self.folder.disk.read(&file).ok()?).ok()
    }

    /// Removes the checkpoint, and any draft of one.
    pub fn remove_checkpoint(&self) -> Result<(), Error> {
        let _alone = self.checkpointing.lock();
        let file = self.folder.cache().join(CHECKPOINT);
        [file.with_extension("tmp"), file].iter().try_for_each(|file| self.folder.disk.remove_file(file))
    }

    pub fn scratch(&self, name: u64) -> Scratch {
        let disk = self.folder.disk.clone();
        let cache = self.folder.cache();
        Scratch { path: cache.join(scratch_file(name)), cache, disk, lease: Arc::clone(&self.lease) }
    }

    /// Removes every scratch file but `keep`.
    pub fn clear_scratch(&self, keep: Option<u64>) {
        let disk = &self.folder.disk;
        let cache = self.folder.cache();
        let keep = keep.map(scratch_file);
        for file in disk.list(&cache).unwrap_or_default() {
            if file.ends_with(SCRATCH_SUFFIX) && Some(&file) != keep.as_ref() {
                disk.discard(&cache.join(file));
            }
        }
    }
}

/// The path of a file of plain bytes, with no checksum. Holds no descriptor.
#[derive(Clone)]
pub struct Scratch {
    disk: Disk,
    cache: PathBuf,
    path: PathBuf,
    lease: Arc<Lease>,
}

impl Scratch {
    /// Creates the file if need be.
    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        let _held = self.lease.hold()?;
        let open = || self.disk.open(&self.path, Mode::Ensure);
        let file = open().or_else(|_| self.disk.create_dir(&self.cache).and_then(|()| open()));
        file.and_then(|file| file.write_at(offset, bytes)).map_err(harmless)
    }

    pub fn reader(&self) -> Result<ScratchReader, Error> {
        let file = self.disk.open(&self.path, Mode::Read);
        self.lease.check()?;
        file.map(ScratchReader).map_err(harmless)
    }

    pub fn remove(&self) {
        self.disk.discard(&self.path);
    }
}

/// An open scratch file.
pub struct ScratchReader(File);

impl ScratchReader {
    /// Fills the whole buffer, or fails.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        self.0.read_at(offset, buffer).map_err(harmless)
    }
}

fn scratch_file(name: u64) -> String {
    format!("{name:016x}{SCRATCH_SUFFIX}")
}

/// A lost derived file is no reason to reach for a backup.
fn harmless(error: Error) -> Error {
    match error {
        Error::Damaged { file, reason, source } => Error::Io { file, reason, source },
        other => other,
    }
}
