//! Backs a data folder up as chunks that are named by their content, and makes a folder of them again.
//!
//! Sealed files never change and journals only grow, so an archive has most chunks of a later backup already.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use crate::backup::{Copier, copy_files, copy_named, prepare};
use crate::catalog::{Presence, presence};
use crate::check::{Report, check_dataset, check_root, mark_damaged};
use crate::disk::{Disk, File};
use crate::error::Error;
use crate::fs::Mode;
use crate::layout::{Folder, Root};
use crate::record;

const CHUNK_BYTES: u64 = if cfg!(test) { 1 << 10 } else { 8 << 20 };

/// Keeps chunks of bytes under names of its own choosing.
pub trait Archive {
    /// The same bytes get the same name.
    fn put(&mut self, chunk: Vec<u8>) -> io::Result<String>;
    /// Fails if the bytes are not those that were put.
    fn get(&mut self, name: &str) -> io::Result<Vec<u8>>;
}

/// The chunks of each file, by its path within the data folder.
pub type Contents = BTreeMap<String, Vec<String>>;

/// Archives what [`backup`](crate::backup) would copy, and verifies it at its source.
pub fn archive(dir: &Path, archive: &mut dyn Archive) -> Result<(Contents, Vec<Report>), Error> {
    archive_root(&Root::new(Disk::os(false), dir), archive)
}

pub(crate) fn archive_root(source: &Root, archive: &mut dyn Archive) -> Result<(Contents, Vec<Report>), Error> {
    source.require_format()?;
    let mut packer = Packer { root: source, archive, contents: Contents::new() };
    let (copies, mut reports) = copy_named(source, |name, id| packer.pack_dataset(name, id))?;
    for (id, report) in copies {
        packer.write(&source.name(&report.name), record::wrap(record::NAME, &id.to_le_bytes()))?;
        reports.push(report);
    }
    reports.sort_by(|a, b| a.name.cmp(&b.name));
    Ok((packer.contents, reports))
}

struct Packer<'a> {
    root: &'a Root,
    archive: &'a mut dyn Archive,
    contents: Contents,
}

impl Packer<'_> {
    fn key(&self, path: &Path) -> String {
        let parts = path.strip_prefix(&self.root.path).unwrap_or(path).iter().map(|part| part.to_string_lossy());
        parts.collect::<Vec<_>>().join("/")
    }

    fn write(&mut self, path: &Path, bytes: Vec<u8>) -> Result<(), Error> {
        let chunk = self.archive.put(bytes).map_err(|cause| Error::failed_by(path, cause))?;
        self.contents.insert(self.key(path), vec![chunk]);
        Ok(())
    }

    fn chunks(&mut self, file: &File, size: u64) -> Result<Vec<String>, Error> {
        let put = |offset: u64| {
            let mut chunk = vec![0; (size - offset).min(CHUNK_BYTES) as usize];
            file.read_at(offset, &mut chunk)?;
            self.archive.put(chunk).map_err(|cause| Error::failed_by(file.path(), cause))
        };
        (0..size).step_by(CHUNK_BYTES as usize).map(put).collect()
    }

    /// `None` if the dataset has been removed.
    fn pack_dataset(&mut self, name: &str, id: u64) -> Result<Option<Report>, Error> {
        let root = self.root;
        let folder = root.dataset(id);
        let copied = copy_files(&folder, &folder, self, || presence(root, name, id));
        let report = match copied {
            Ok(Presence::Removed) => None,
            Ok(Presence::Named) => Some(verify(&folder, name)),
            Err(error @ (Error::Damaged { .. } | Error::NewerFormat { .. })) => Some(Report::failed(name, &error)),
            Err(error) => return Err(error),
        };
        match report {
            Some(report) if report.problems.is_empty() || presence(root, name, id)? == Presence::Named => {
                Ok(Some(report))
            }
            _ => {
                let prefix = self.key(&folder.path) + "/";
                self.contents.retain(|path, _| !path.starts_with(&prefix));
                Ok(None)
            }
        }
    }
}

/// A server that cuts off a failed append can make one reading look damaged.
fn verify(folder: &Folder, name: &str) -> Report {
    Some(check_dataset(folder, name)).filter(|it| it.problems.is_empty()).unwrap_or_else(|| check_dataset(folder, name))
}

impl Copier for Packer<'_> {
    fn copy(&mut self, file: &File, size: u64, path: &Path) -> Result<(), Error> {
        let chunks = self.chunks(file, size)?;
        self.contents.insert(self.key(path), chunks);
        Ok(())
    }

    /// A server writes over a failed append. Two readings that agree did not meet that halfway.
    fn copy_journal(&mut self, file: &File, size: u64, path: &Path) -> Result<(), Error> {
        loop {
            let size = size.min(file.size()?);
            self.copy(file, size, path)?;
            let again = self.chunks(file, size)?;
            if self.contents.get(&self.key(path)) == Some(&again) {
                return Ok(());
            }
        }
    }

    fn remove(&mut self, path: &Path) -> Result<(), Error> {
        self.contents.remove(&self.key(path));
        Ok(())
    }

    fn finish(&mut self, folder: &Folder, manifest: Vec<u8>, is_tended: bool) -> Result<(), Error> {
        if is_tended {
            self.contents.insert(self.key(&folder.tending_marker()), Vec::new());
        }
        self.write(&folder.manifest(), manifest)
    }
}

/// Makes `to`, which must be empty or absent, the data folder that was archived, and verifies it. Durable on return.
pub fn unarchive(contents: &Contents, archive: &mut dyn Archive, to: &Path) -> Result<Vec<Report>, Error> {
    unarchive_root(contents, archive, &Root::new(Disk::os(true), to))
}

pub(crate) fn unarchive_root(contents: &Contents, archive: &mut dyn Archive, to: &Root) -> Result<Vec<Report>, Error> {
    let paths = contents.keys().map(|key| path_in(to, key)).collect::<Result<Vec<_>, _>>()?;
    let _lock = prepare(to)?;
    let mut folders: Vec<&Path> = paths.iter().filter_map(|path| path.parent()).collect();
    folders.sort_unstable();
    folders.dedup();
    folders.iter().try_for_each(|folder| to.disk.create_dir_all(folder))?;
    for (path, chunks) in paths.iter().zip(contents.values()) {
        let file = to.disk.open(path, Mode::Replace)?;
        let mut offset = 0;
        for name in chunks {
            let chunk = archive.get(name).map_err(|cause| Error::failed_by(path, cause))?;
            file.write_at(offset, &chunk)?;
            offset += chunk.len() as u64;
        }
        file.sync()?;
    }
    folders.iter().try_for_each(|folder| to.disk.sync_dir(folder))?;
    // Written last, so that a folder whose restoring was interrupted is refused instead of served.
    to.write_format()?;
    check_root(to).inspect(|reports| mark_damaged(to, reports))
}

/// Whoever can write to the archive must not get to write outside the folder.
fn path_in(root: &Root, key: &str) -> Result<PathBuf, Error> {
    let is_plain = |part: &str| {
        !matches!(part, "" | "." | "..")
            && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-%".contains(&byte))
    };
    if (key.starts_with("names/") || key.starts_with("datasets/")) && key.split('/').all(is_plain) {
        Ok(root.path.join(key))
    } else {
        Err(Error::io(&root.path, format!("the backup lists {key:?}, which is no file of a data folder")))
    }
}
