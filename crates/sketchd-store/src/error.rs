//! What can go wrong with a data folder.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::FORMAT;

/// Where another error lies behind one of these, [`source`](std::error::Error::source) gives it. The message is
/// complete without it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{file} is damaged: {reason}. Restore it from a backup, or see what `sketchd repair` can save.")]
    Damaged { file: PathBuf, reason: String, source: Option<Cause> },
    #[error("{file} has format {found}, and this sketchd reads formats up to {supported}. Upgrade sketchd.")]
    NewerFormat { file: PathBuf, found: u32, supported: u32 },
    #[error("Another sketchd is using {dir}. Stop it, or choose another data folder.")]
    Locked { dir: PathBuf },
    #[error("{dir} is not a sketchd data folder.")]
    NoDataFolder { dir: PathBuf },
    #[error(
        "{dir} has no file `format`, as a copy that did not finish has none. If you know that it is whole, create an empty \
         file of that name in it, and run this again."
    )]
    Unfinished { dir: PathBuf },
    #[error("The copy needs an empty folder, and {dir} holds files.")]
    Occupied { dir: PathBuf },
    #[error(
        "There is no room on the disk to write {file}. Free some space, or raise any limit on the size of files, and try again."
    )]
    Full { file: PathBuf, source: Option<Cause> },
    #[error("Cannot use {file}: {reason}.")]
    Io { file: PathBuf, reason: String, source: Option<Cause> },
    #[error("The dataset has been deleted or replaced.")]
    Removed,
    #[error("Rows that this read needs were removed while it ran. Ask again.")]
    Overtaken,
}

impl Error {
    pub(crate) fn damaged(file: &Path, reason: impl Display) -> Self {
        Self::Damaged { file: file.to_owned(), reason: reason.to_string(), source: None }
    }

    pub(crate) fn io(file: &Path, reason: impl Display) -> Self {
        Self::Io { file: file.to_owned(), reason: reason.to_string(), source: None }
    }

    /// Damage that `cause` describes in its own words.
    pub(crate) fn damaged_by(file: &Path, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::damaged(file, &cause).caused_by(cause)
    }

    /// A failure to use a file that `cause` describes in its own words.
    pub(crate) fn failed_by(file: &Path, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::io(file, &cause).caused_by(cause)
    }

    pub(crate) fn from_os(file: &Path, cause: io::Error) -> Self {
        let error = match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::Full { file: file.to_owned(), source: None }
            }
            // The store only opens files, and reads ranges, that it has a record of writing.
            ErrorKind::NotFound => Self::damaged(file, "it is missing"),
            ErrorKind::UnexpectedEof => Self::damaged(file, "it has been cut short"),
            _ => Self::io(file, &cause),
        };
        error.caused_by(cause)
    }

    /// Gives a `Damaged`, `Full` or `Io` its source. The others are the store's own refusals, and have none.
    pub(crate) fn caused_by(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        if let Self::Damaged { source, .. } | Self::Full { source, .. } | Self::Io { source, .. } = &mut self {
            *source = Some(Cause(Arc::new(cause)));
        }
        self
    }

    /// Whether one file has grown as large as it may, so that another could still be written.
    pub(crate) fn is_file_too_large(&self) -> bool {
        let Self::Full { source: Some(cause), .. } = self else { return false };
        cause.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == ErrorKind::FileTooLarge)
    }

    pub(crate) fn unless_supported(file: &Path, found: u32) -> Result<(), Self> {
        match found {
            0..=FORMAT => Ok(()),
            _ => Err(Self::NewerFormat { file: file.to_owned(), found, supported: FORMAT }),
        }
    }
}

/// Tells damage, which is in the files, from a failure to read them, which may pass.
pub(crate) fn unless_damaged<T>(outcome: Result<T, Error>) -> Result<Option<T>, Error> {
    match outcome {
        Err(Error::Damaged { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The error behind an [`Error`], shared between its clones.
///
/// It dereferences to that error and is not one itself, so that `source` gives a value that can be downcast.
#[derive(Clone, Debug)]
pub struct Cause(Arc<dyn std::error::Error + Send + Sync>);

impl Deref for Cause {
    type Target = dyn std::error::Error + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

/// Errors of unknown types have only their words to be compared by.
impl PartialEq for Cause {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_string() == other.0.to_string()
    }
}

impl Eq for Cause {}
