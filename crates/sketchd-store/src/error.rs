//! What can go wrong with a data folder.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::FORMAT;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{file} is damaged: {reason}. Restore it from a backup; `sketchd check` lists all damage.")]
    Damaged { file: PathBuf, reason: String },
    #[error("{file} has format {found}, and this sketchd reads formats up to {supported}. Upgrade sketchd.")]
    NewerFormat { file: PathBuf, found: u32, supported: u32 },
    #[error("Another sketchd is using {dir}. Stop it, or choose another data folder.")]
    Locked { dir: PathBuf },
    #[error("{dir} is not a sketchd data folder.")]
    NoDataFolder { dir: PathBuf },
    #[error("A backup needs an empty folder, and {dir} holds files.")]
    Occupied { dir: PathBuf },
    #[error("There is no room on the disk to write {file}. Free some space and try again.")]
    Full { file: PathBuf },
    #[error("Cannot use {file}: {cause}.")]
    Io { file: PathBuf, cause: String },
    #[error("The dataset has been deleted or replaced.")]
    Removed,
}

impl Error {
    pub(crate) fn damaged(file: &Path, reason: impl Display) -> Self {
        Self::Damaged { file: file.to_owned(), reason: reason.to_string() }
    }

    pub(crate) fn io(file: &Path, cause: impl Display) -> Self {
        Self::Io { file: file.to_owned(), cause: cause.to_string() }
    }

    pub(crate) fn from_os(file: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::Full { file: file.to_owned() },
            // The store only opens files, and reads ranges, that it has a record of writing.
            ErrorKind::NotFound => Self::damaged(file, "it is missing"),
            ErrorKind::UnexpectedEof => Self::damaged(file, "it has been cut short"),
            _ => Self::io(file, cause),
        }
    }

    pub(crate) fn unless_supported(file: &Path, found: u32) -> Result<(), Self> {
        match found {
            0..=FORMAT => Ok(()),
            _ => Err(Self::NewerFormat { file: file.to_owned(), found, supported: FORMAT }),
        }
    }
}
