//! Copies a data folder that a server may be changing, without its lock or its help.

use std::collections::BTreeMap;
use std::path::Path;

use crate::catalog::{Presence, presence, read_live_names, read_name, write_name};
use crate::check::{Report, check_dataset};
use crate::disk::{Disk, File};
use crate::error::Error;
use crate::fs::Mode;
use crate::journal::Snapshot;
use crate::layout::{Folder, Root};

/// Damage that is only an effect of a concurrent change does not show this often in a row.
const ATTEMPTS: usize = 3;

/// Makes `to`, which must be empty or absent, a data folder with every row acknowledged before the call, except for
/// datasets that are deleted during it. The copy is verified, and durable on return.
///
/// A damaged dataset is reported, and copied as far as its files can be found.
pub fn backup(dir: &Path, to: &Path) -> Result<Vec<Report>, Error> {
    backup_root(&Root::new(Disk::os(false), dir), &Root::new(Disk::os(true), to))
}

pub(crate) fn backup_root(source: &Root, target: &Root) -> Result<Vec<Report>, Error> {
    source.require_format()?;
    // The root of a fresh volume holds this folder.
    if target.disk.list(&target.path)?.iter().any(|file| file != "lost+found") {
        return Err(Error::Occupied { dir: target.path.clone() });
    }
    target.disk.create_dir_all(&target.path)?;
    let _lock = target.disk.try_lock(&target.lock())?.ok_or_else(|| Error::Locked { dir: target.path.clone() })?;
    target.create_folders()?;

    let mut reports = Vec::new();
    let mut copies = BTreeMap::new();
    for (name, id) in read_live_names(source)? {
        let mut next = id.map(Some);
        // A dataset that is replaced before it has been copied gives way to its successor.
        while let Ok(Some(id)) = next {
            let copied = match copies.remove(&id) {
                Some(report) => Some(Report { name: name.clone(), ..report }),
                None => copy_dataset(source, target, &name, id)?,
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
    for (id, report) in copies {
        write_name(target, &report.name, id)?;
        reports.push(report);
    }
    target.disk.sync_dir(&target.names())?;
    // Written last, so that a copy that was interrupted is refused instead of served.
    target.write_format()?;
    reports.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(reports)
}

/// `None` if the dataset has been removed.
fn copy_dataset(source: &Root, target: &Root, name: &str, id: u64) -> Result<Option<Report>, Error> {
    let from = source.dataset(id);
    let to = target.dataset(id);
    let mut report = Report::default();
    for _ in 0..ATTEMPTS {
        to.disk.remove_tree(&to.path)?;
        let snapshot = Snapshot::take(&from);
        // A folder loses its name before its files, so a snapshot taken while it had one is whole.
        if presence(source, name, id)? == Presence::Removed {
            return Ok(None);
        }
        to.create()?;
        report = match snapshot.and_then(|snapshot| copy_snapshot(snapshot, &from, &to)) {
            Ok(()) => check_dataset(&to, name),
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

fn copy_snapshot(mut snapshot: Snapshot, from: &Folder, to: &Folder) -> Result<(), Error> {
    let copy = |file: &File, size: u64, path: &Path| {
        let copy = to.disk.open(path, Mode::Replace)?;
        file.copy_to(&copy, 0..size)?;
        copy.sync()
    };
    for journal in snapshot.journals {
        copy(&journal.file, journal.size, &to.journal(journal.log))?;
    }
    for (original, path) in snapshot.manifest.files(from).iter().zip(snapshot.manifest.files(to)) {
        match from.disk.open(original, Mode::Read) {
            Ok(file) => copy(&file, file.size()?, &path)?,
            // Verifying the copy reports this, and the other files are still worth having.
            Err(Error::Damaged { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    to.disk.sync_dir(&to.journals())?;
    to.disk.sync_dir(&to.segments())?;
    snapshot.manifest.write(to)
}
