//! Verifies a data folder without changing it. A server may be using it meanwhile.

use std::collections::HashSet;
use std::path::Path;

use crate::catalog::{Presence, presence, read_live_names, read_name};
use crate::disk::Disk;
use crate::error::Error;
use crate::journal::Snapshot;
use crate::layout::{Folder, Root, file_to_name, parse_id};
use crate::manifest::Manifest;
use crate::receipts::SealedReceipts;

/// What was found in one dataset.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// The dataset's name, or the path within the data folder of something that belongs to no dataset.
    pub name: String,
    /// The rows that are kept.
    pub rows: u64,
    /// What keeps rows from being read. Each names a file.
    pub problems: Vec<String>,
    /// What is unusual but loses nothing.
    pub notes: Vec<String>,
}

impl Report {
    pub(crate) fn failed(name: &str, error: &Error) -> Self {
        Self { name: name.to_owned(), problems: vec![error.to_string()], ..Self::default() }
    }

    fn remark(name: String, note: &str) -> Self {
        Self { name, notes: vec![note.to_owned()], ..Self::default() }
    }
}

/// Reads every byte of every dataset. An error means that the folder as a whole cannot be read.
pub fn check(dir: &Path) -> Result<Vec<Report>, Error> {
    check_root(&Root::new(Disk::os(false), dir))
}

pub(crate) fn check_root(root: &Root) -> Result<Vec<Report>, Error> {
    root.require_format()?;
    let mut reports = Vec::new();
    for (name, id) in read_live_names(root)? {
        let id = match id {
            Ok(id) => id,
            Err(error) => {
                reports.push(Report::failed(&name, &error));
                continue;
            }
        };
        let mut report = check_dataset(&root.dataset(id), &name);
        // A server that cuts off a failed append can make one reading look damaged.
        if !report.problems.is_empty() {
            report = check_dataset(&root.dataset(id), &name);
        }
        if report.problems.is_empty() || presence(root, &name, id)? == Presence::Named {
            reports.push(report);
        }
    }
    reports.extend(strays(root)?);
    if !root.disk.list(&root.set_aside())?.is_empty() {
        let note =
            "A repair put damaged files here. No deletion of rows reaches them, so remove them when you are done.";
        reports.push(Report::remark("set-aside/".to_owned(), note));
    }
    Ok(reports)
}

/// Has a server that is given this copy of a data folder refuse to write to the datasets that are damaged.
pub(crate) fn mark_damaged(root: &Root, reports: &[Report]) {
    for report in reports.iter().filter(|report| !report.problems.is_empty()) {
        if let Ok(Some(id)) = read_name(root, &report.name) {
            let folder = root.dataset(id);
            folder.mark_damage(&Error::damaged(&folder.manifest(), "a copy of it fails its checks"));
        }
    }
}

pub(crate) fn check_dataset(folder: &Folder, name: &str) -> Report {
    let mut report = Report { name: name.to_owned(), ..Report::default() };
    let mut errors = Vec::new();
    let manifest = match Snapshot::take(folder) {
        Ok(snapshot) => {
            report.rows = snapshot.manifest.end_row;
            errors.extend(check_journals(folder, &snapshot, &mut report).err());
            Some(snapshot.manifest)
        }
        Err(error) => {
            errors.push(error);
            Manifest::read(folder).ok()
        }
    };
    if let Some(manifest) = manifest {
        let keys = manifest.keys.iter().map(|keys| (folder.keys(keys.log), SealedReceipts::read(folder, keys).err()));
        let segments = manifest.segments.iter().map(|at| (folder.segment(at), at.verify(folder).err()));
        let mut failed: Vec<_> = keys.chain(segments).filter_map(|(file, error)| Some((file, error?))).collect();
        // A server may have replaced or dropped a file meanwhile.
        if !failed.is_empty()
            && let Ok(latest) = Manifest::read(folder)
        {
            let listed: HashSet<_> = latest.files(folder).into_iter().collect();
            failed.retain(|(file, _)| listed.contains(file));
        }
        errors.extend(failed.into_iter().map(|(_, error)| error));
    }
    report.problems = errors.iter().map(Error::to_string).collect();
    report
}

fn check_journals(folder: &Folder, snapshot: &Snapshot, report: &mut Report) -> Result<(), Error> {
    let (contents, ending) = snapshot.replay(folder)?;
    for (contents, journal) in contents.iter().zip(&snapshot.journals) {
        contents.chunks.iter().try_for_each(|chunk| chunk.read(&journal.file).map(drop))?;
        report.rows = contents.end_row;
    }
    report.rows = snapshot.manifest.kept(folder, contents.iter().map(|journal| &journal.meta))?.count(0..report.rows);
    if let Some(journal) = snapshot.journals.last().filter(|_| ending.torn_bytes > 0) {
        let file = journal.file.path().display();
        let bytes = ending.torn_bytes;
        report
            .notes
            .push(format!("{file} has a torn tail: {bytes} bytes of an unfinished write, unless the file was cut short. A start trims them."));
    }
    Ok(())
}

fn strays(root: &Root) -> Result<Vec<Report>, Error> {
    // In this order, a dataset that is being created or removed is always seen with its marker or its name.
    let folders = root.disk.list(&root.datasets())?;
    let mut marked = root.disk.list(&root.markers())?;
    let named: HashSet<_> = read_live_names(root)?.into_values().flatten().collect();
    marked.extend(root.disk.list(&root.markers())?);
    let remaining: HashSet<_> = root.disk.list(&root.datasets())?.into_iter().collect();

    let mut reports = Vec::new();
    for folder in folders.iter().filter(|folder| remaining.contains(*folder)) {
        if parse_id(folder).is_some_and(|id| !named.contains(&id)) {
            let note = if marked.contains(folder) {
                "This folder is from a creation or removal that has not finished. A start deletes it."
            } else {
                "No name refers to this folder. If its name was lost, `sketchd repair --adopt FOLDER=NAME` gives it one."
            };
            reports.push(Report::remark(format!("datasets/{folder}"), note));
        }
    }
    for file in root.disk.list(&root.names())?.iter().filter(|file| file_to_name(file).is_none()) {
        reports.push(Report::remark(format!("names/{file}"), "This file names no dataset, and is ignored."));
    }
    Ok(reports)
}
