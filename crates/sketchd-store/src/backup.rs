//! Copies a data folder that a server may be changing, without its lock or its help.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use crate::catalog::{Presence, presence, read_live_names, read_name, write_name};
use crate::check::{Report, check_dataset, mark_damaged};
use crate::disk::{Disk, File};
use crate::error::Error;
use crate::fs::{Lock, Mode};
use crate::journal::Snapshot;
use crate::layout::{Folder, Root};
use crate::manifest::Manifest;

/// Damage that is only an effect of a concurrent change does not show this often in a row.
const ATTEMPTS: usize = 3;
/// So many files are held open at a time, which keeps a server from taking them away before they are copied.
const OPEN_FILES: usize = if cfg!(test) { 4 } else { 128 };

/// Makes `to`, which must be empty or absent, a data folder with every row acknowledged before the call, except for
/// rows and datasets that are removed during it. The copy is verified, and durable on return.
///
/// A damaged dataset is reported, and copied as far as its files can be found.
pub fn backup(dir: &Path, to: &Path) -> Result<Vec<Report>, Error> {
    backup_root(&Root::new(Disk::os(false), dir), &Root::new(Disk::os(true), to))
}

pub(crate) fn backup_root(source: &Root, target: &Root) -> Result<Vec<Report>, Error> {
    source.require_format()?;
    let _lock = prepare(target)?;
    let (copies, mut reports) = copy_named(source, |name, id| copy_dataset(source, target, name, id))?;
    for (id, report) in copies {
        write_name(target, &report.name, id)?;
        reports.push(report);
    }
    mark_damaged(target, &reports);
    target.disk.sync_dir(&target.datasets())?;
    target.disk.sync_dir(&target.names())?;
    // Written last, so that a copy that was interrupted is refused instead of served.
    target.write_format()?;
    reports.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(reports)
}

/// Locks a folder that is empty or absent, and gives it the subfolders of a data folder.
pub(crate) fn prepare(target: &Root) -> Result<Lock, Error> {
    // The root of a fresh volume holds this folder.
    if target.disk.list(&target.path)?.iter().any(|file| file != "lost+found") {
        return Err(Error::Occupied { dir: target.path.clone() });
    }
    target.disk.create_dir_all(&target.path)?;
    let lock = target.disk.try_lock(&target.lock())?.ok_or_else(|| Error::Locked { dir: target.path.clone() })?;
    target.create_folders()?;
    Ok(lock)
}

/// Has `copy` take each dataset once. Returns its reports by id, and those of the names that cannot be read.
pub(crate) fn copy_named(
    source: &Root,
    mut copy: impl FnMut(&str, u64) -> Result<Option<Report>, Error>,
) -> Result<(BTreeMap<u64, Report>, Vec<Report>), Error> {
    let mut reports = Vec::new();
    let mut copies = BTreeMap::new();
    for (name, id) in read_live_names(source)? {
        let mut next = id.map(Some);
        // A dataset that is replaced before it has been copied gives way to its successor.
        while let Ok(Some(id)) = next {
            let copied = match copies.remove(&id) {
                Some(report) => Some(Report { name: name.clone(), ..report }),
                None => copy(&name, id)?,
            };
            match copied {
                Some(report) => {
                    copies.insert(id, report);
                    break;
                }
                None => next = read_name(source, &name),
            }
        }
        reports.extend(next.err().map(|error| Report::failed(&name, &error)));
    }
    Ok((copies, reports))
}

/// `None` if the dataset has been removed.
fn copy_dataset(source: &Root, target: &Root, name: &str, id: u64) -> Result<Option<Report>, Error> {
    let from = source.dataset(id);
    let to = target.dataset(id);
    let mut report = Report::default();
    for _ in 0..ATTEMPTS {
        to.disk.remove_tree(&to.path)?;
        to.create()?;
        report = match copy_files(&from, &to, &mut to.disk.clone(), || presence(source, name, id)) {
            Ok(Presence::Named) => check_dataset(&to, name),
            Ok(Presence::Removed) => return to.disk.remove_tree(&to.path).map(|()| None),
            Err(error @ (Error::Damaged { .. } | Error::NewerFormat { .. })) => Report::failed(name, &error),
            Err(error) => return Err(error),
        };
        if report.problems.is_empty() {
            return Ok(Some(report));
        }
    }
    // The operator needs the damaged file's name in the source, not in the copy.
    let original = check_dataset(&from, name);
    if presence(source, name, id)? == Presence::Removed {
        return to.disk.remove_tree(&to.path).map(|()| None);
    }
    Ok(Some(if original.problems.is_empty() { report } else { original }))
}

/// Where the files of a dataset are copied to.
pub(crate) trait Copier {
    fn copy(&mut self, file: &File, size: u64, path: &Path) -> Result<(), Error>;

    fn copy_journal(&mut self, file: &File, size: u64, path: &Path) -> Result<(), Error> {
        self.copy(file, size, path)
    }

    fn remove(&mut self, path: &Path) -> Result<(), Error>;

    /// Adds the manifest's record, which makes the copy whole.
    fn finish(&mut self, folder: &Folder, manifest: Vec<u8>, is_tended: bool) -> Result<(), Error>;
}

impl Copier for Disk {
    fn copy(&mut self, file: &File, size: u64, path: &Path) -> Result<(), Error> {
        let copy = self.open(path, Mode::Replace)?;
        file.copy_to(&copy, 0..size)?;
        copy.sync()
    }

    fn remove(&mut self, path: &Path) -> Result<(), Error> {
        self.remove_file(path)
    }

    fn finish(&mut self, folder: &Folder, manifest: Vec<u8>, is_tended: bool) -> Result<(), Error> {
        if is_tended {
            folder.mark_as_tended()?;
        }
        self.sync_dir(&folder.journals())?;
        self.sync_dir(&folder.segments())?;
        self.replace(&folder.manifest(), &manifest)
    }
}

/// Copies sealed files until it has all those of one manifest, and then that manifest and its journals.
pub(crate) fn copy_files(
    from: &Folder,
    to: &Folder,
    copier: &mut impl Copier,
    presence: impl Fn() -> Result<Presence, Error>,
) -> Result<Presence, Error> {
    // A sealed file never changes, so one that has been copied serves any later manifest that lists it.
    let mut done = HashSet::<PathBuf>::new();
    loop {
        let snapshot = Snapshot::take(from);
        // A folder loses its name before its files, so a snapshot taken while it had one is whole.
        if presence()? == Presence::Removed {
            return Ok(Presence::Removed);
        }
        let Snapshot { manifest, journals } = snapshot?;
        let copies = manifest.files(to);
        let lacking = manifest.files(from).into_iter().zip(&copies).filter(|(_, path)| !done.contains(*path));
        let open = |(original, path): (PathBuf, _)| (from.disk.open(&original, Mode::Read), path);
        for (file, path) in lacking.take(OPEN_FILES).map(open).collect::<Vec<_>>() {
            match file {
                Ok(file) => copier.copy(&file, file.size()?, path)?,
                Err(Error::Damaged { .. }) if !Manifest::read(from)?.files(to).contains(path) => continue,
                // Verifying the copy reports this, and the other files are still worth having.
                Err(Error::Damaged { .. }) => {}
                Err(error) => return Err(error),
            }
            done.insert(path.clone());
        }
        if !copies.iter().all(|path| done.contains(path)) {
            continue;
        }
        copies.iter().for_each(|path| drop(done.take(path)));
        done.iter().try_for_each(|unlisted| copier.remove(unlisted))?;
        for journal in &journals {
            copier.copy_journal(&journal.file, journal.size, &to.journal(journal.log))?;
        }
        return copier.finish(to, manifest.to_record(to)?, from.is_tended()?).map(|()| Presence::Named);
    }
}
