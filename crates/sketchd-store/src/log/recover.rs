//! Opens a dataset: a new one, or one that a crash may have left at any step.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};

use super::reserve::Reserve;
use super::{Lease, Log, Open, State};
use crate::error::Error;
use crate::journal::{Contents, Snapshot, Writer};
use crate::kept::Kept;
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
        let journals = vec![Contents::new(manifest.first_log, 0)];
        let state = State::new(manifest, Kept::default(), Vec::new(), journals);
        Ok(Self::new(shared, folder, lease, writer, state))
    }

    /// Reads the manifest, the receipts and the journals, and segments only if damage was met before.
    ///
    /// A damaged dataset's files are left as they are. It opens, to be read, if its manifest and journals are sound.
    pub(crate) fn recover(shared: Arc<Shared>, folder: Folder, lease: Arc<Lease>) -> Result<Self, Error> {
        let snapshot = Snapshot::take(&folder)?;
        let (journals, ending) = snapshot.replay(&folder)?;
        let manifest = snapshot.manifest;
        let kept = manifest.kept(&folder, journals.iter().map(|journal| &journal.meta))?;
        let mut state = State::new(manifest, kept, Vec::new(), journals);
        let mut writer = Writer::resume(&folder, &ending, state.newest.end_row);
        let strays = match verify(&folder, &mut state) {
            Err(damage @ Error::Damaged { .. }) => {
                let log = Self::new(shared, folder, lease, writer, state);
                log.note(damage);
                return Ok(log);
            }
            strays => strays?,
        };

        if ending.torn_bytes > 0 {
            let file = folder.journal(state.newest.log);
            tracing::warn!(file = %file.display(), bytes = ending.torn_bytes, "trimming a write that never finished");
        }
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
        let open = Open {
            reserve: Mutex::new(Reserve::of(&folder)),
            shared,
            folder,
            lease,
            checkpointing: Mutex::default(),
            sealing: Mutex::default(),
            writer: Mutex::new(writer),
            state: RwLock::new(state),
            damage: OnceLock::new(),
            pins: Mutex::default(),
            is_tended: AtomicBool::new(false),
            reread_bytes: Default::default(),
            has_window: AtomicBool::new(false),
        };
        Self { open: Arc::new(open), pin: None, ahead: None }
    }
}

/// Reads the receipts, and finds whether earlier damage is still there. Returns the strays.
fn verify(folder: &Folder, state: &mut State) -> Result<Vec<PathBuf>, Error> {
    let receipts = state.manifest.keys.iter().map(|keys| SealedReceipts::read(folder, keys));
    state.receipts = receipts.collect::<Result<_, _>>()?;
    let strays = strays(folder, state.files(folder))?;
    if let Some(suspect) = folder.marked_damage()? {
        let mut segments = state.manifest.segments.clone();
        segments.sort_by_key(|segment| folder.segment(segment).file_stem() != Path::new(&suspect).file_stem());
        segments.iter().try_for_each(|segment| segment.verify(folder))?;
        folder.disk.discard(&folder.damage_marker());
    }
    Ok(strays)
}

/// Fails if a file in use is missing, and returns those that an interrupted seal or purge left behind.
pub(crate) fn strays(folder: &Folder, in_use: Vec<PathBuf>) -> Result<Vec<PathBuf>, Error> {
    let mut present = HashSet::new();
    for dir in [folder.journals(), folder.segments()] {
        present.extend(folder.disk.list(&dir)?.iter().map(|file| dir.join(file)));
    }
    for file in in_use {
        if !present.remove(&file) {
            return Err(Error::damaged(&file, "it is missing"));
        }
    }
    let is_ours = |file: &PathBuf| {
        let parts = file.file_name().and_then(|name| name.to_str()?.split_once('.'));
        parts.is_some_and(|(stem, kind)| {
            let (number, rewrite) = stem.split_once('-').unwrap_or((stem, "0"));
            number.len() == 20
                && [number, rewrite].iter().all(|digits| digits.parse::<u64>().is_ok())
                && ["log", "keys", "parquet", "sums"].contains(&kind.trim_end_matches(".tmp"))
        })
    };
    let mut strays: Vec<_> = present.into_iter().filter(is_ours).collect();
    strays.sort_unstable();
    Ok(strays)
}
