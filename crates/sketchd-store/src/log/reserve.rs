//! Room that a dataset keeps on the disk, because removing rows from a full one takes some.

use super::Log;
use crate::error::Error;
use crate::fs::Mode;
use crate::layout::Folder;

/// A smaller dataset has nothing worth freeing.
const LEAST_DATASET_BYTES: u64 = 256 << 10;
/// The reserve is made one part in this many of the dataset, and serves until that has doubled.
const SHARE: u64 = 8;
const BLOCK_BYTES: u64 = 4096;

/// The size of the file that holds the room.
pub(super) struct Reserve(u64);

impl Reserve {
    pub fn of(folder: &Folder) -> Self {
        Self(folder.disk.open(&folder.reserve(), Mode::Read).and_then(|file| file.size()).unwrap_or(0))
    }

    /// Whether any room was given up.
    pub fn halve(&mut self, folder: &Folder) -> bool {
        self.0 > 0 && self.resize(folder, self.0 / 2 / BLOCK_BYTES * BLOCK_BYTES).is_ok()
    }

    /// Whether any room was given up.
    pub fn spend(&mut self, folder: &Folder) -> bool {
        self.0 > 0 && self.resize(folder, 0).is_ok()
    }

    /// A file that cannot grow by all that is asked keeps what it got.
    fn resize(&mut self, folder: &Folder, bytes: u64) -> Result<(), Error> {
        folder.disk.create_dir(&folder.cache())?;
        let file = folder.disk.open(&folder.reserve(), Mode::Ensure)?;
        let before = file.size()?;
        let resized = if bytes > before { file.allocate(before..bytes) } else { file.resize(bytes) };
        self.0 = file.size()?;
        resized
    }
}

impl Log {
    /// The least reserve with which rows are taken, and the size that it is given. The largest can hold a full segment.
    fn reserve_bounds(&self) -> (u64, u64) {
        let bytes = self.bytes();
        let share = if bytes < LEAST_DATASET_BYTES { 0 } else { bytes / SHARE };
        let most = self.shared.segment_bytes.saturating_add(self.shared.segment_bytes / 4).max(LEAST_DATASET_BYTES);
        ((share / 2).min(most), share.min(most))
    }

    /// Fails if the reserve is too small, and there is no room for more.
    pub(super) fn require_reserve(&self) -> Result<(), Error> {
        let (least, full) = self.reserve_bounds();
        let mut reserve = self.reserve.lock();
        if reserve.0 > 2 * full {
            // One that stays too large only wastes room.
            drop(reserve.resize(&self.folder, full));
        }
        if reserve.0 >= least {
            return Ok(());
        }
        match reserve.resize(&self.folder, full) {
            // Under a limit on the size of each file, a reserve is of no use.
            Err(error @ Error::Full { .. }) if reserve.0 < least && !error.is_file_too_large() => Err(error),
            _ => Ok(()),
        }
    }

    /// Brings the reserve in line with the dataset's size, as far as there is room.
    pub(super) fn adjust_reserve(&self) {
        drop(self.require_reserve());
    }
}
