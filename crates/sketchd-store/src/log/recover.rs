//! Opens a dataset: a new one, or one that a crash may have left at any step.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};

use super::{Lease, Log, State};
use crate::error::Error;
use crate::journal::{Contents, Snapshot, Writer};
use crate::layout::Folder;
use crate::manifest::Manifest;
use crate::receipts::SealedReceipts;
use crate::shared::Shared;

impl Log {
    /// The empty dataset is durable on return, but has no name.
    pub(crate) fn create(shared: Arc<Shared>, folder: Folder, lease: Arc<Lease>) -> Result<Self, Error> {
        folder.create()?;
        let mut manifest = Manifest::new(folder.id);
        let writer = Writer::create(&folder, manifest.first_log, 0)?;
        manifest.write(&folder)?;
        let newest = Contents::new(manifest.first_log, 0);
        let state = State { manifest, receipts: Vec::new(), closed: Vec::new(), newest };
        Ok(Self::new(shared, folder, lease, writer, state))
    }

    /// Reads the manifest, the receipts and the journals, but no segment. A damaged dataset is left untouched.
    pub(crate) fn recover(shared: Arc<Shared>, folder: Folder, lease: Arc<Lease>) -> Result<Self, Error> {
        let snapshot = Snapshot::take(&folder)?;
        let (mut journals, ending) = snapshot.replay(&folder)?;
        let manifest = snapshot.manifest;
        let receipts =
            manifest.keys.iter().map(|keys| SealedReceipts::read(&folder, keys)).collect::<Result<_, _>>()?;
        let newest = journals.pop().unwrap_or_default();
        let state = State { manifest, receipts, closed: journals.into_iter().map(Arc::new).collect(), newest };
        let strays = audit(&folder, &state)?;

        if ending.torn_bytes > 0 {
            let file = folder.journal(state.newest.log);
            tracing::warn!(file = %file.display(), bytes = ending.torn_bytes, "trimming a write that never finished");
        }
        let mut writer = Writer::resume(&folder, &ending, state.newest.end_row);
        // A full or failing disk must not keep the rows from being read. The next append tries again.
        if let Err(error) = writer.repair() {
            tracing::warn!(%error, "the log's tail could not be repaired yet");
        }
        // The manifest that makes these files useless may not be durable yet.
        if !strays.is_empty() && folder.disk.sync_dir(&folder.path).is_ok() {
            strays.iter().for_each(|file| folder.disk.discard(file));
        }
        Ok(Self::new(shared, folder, lease, writer, state))
    }

    fn new(shared: Arc<Shared>, folder: Folder, lease: Arc<Lease>, writer: Writer, state: State) -> Self {
        let writer = Mutex::new(writer);
        let state = RwLock::new(state);
        let damage = OnceLock::new();
        Self {
            shared,
            folder,
            lease,
            checkpointing: Mutex::default(),
            sealing: Mutex::default(),
            writer,
            state,
            damage,
        }
    }
}

/// Fails if a file is missing, and returns those that an interrupted seal left behind.
fn audit(folder: &Folder, state: &State) -> Result<Vec<PathBuf>, Error> {
    let mut present = HashSet::new();
    for dir in [folder.journals(), folder.segments()] {
        present.extend(folder.disk.list(&dir)?.iter().map(|file| dir.join(file)));
    }
    for file in state.manifest.files(folder).into_iter().chain(state.journals().map(|at| folder.journal(at.log))) {
        if !present.remove(&file) {
            return Err(Error::damaged(&file, "it is missing"));
        }
    }
    let is_ours = |file: &PathBuf| {
        let parts = file.file_name().and_then(|name| name.to_str()?.split_once('.'));
        parts.is_some_and(|(number, kind)| {
            number.len() == 20
                && number.parse::<u64>().is_ok()
                && ["log", "keys", "parquet", "sums"].contains(&kind.trim_end_matches(".tmp"))
        })
    };
    let mut strays: Vec<_> = present.into_iter().filter(is_ours).collect();
    strays.sort_unstable();
    Ok(strays)
}
