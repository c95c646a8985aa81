//! The files that a follower's paths stand for at one moment, with the rotations of each.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::content::{Status, short_hash};
use super::rotation::{former_names, is_marked_inside, uncompressed};
use crate::failure::{Exit, Failure};
use crate::input::{self, is_glob, keep_tables};
use crate::push::stream::lines::Naming;
use crate::report::Report;

/// Names under which programs write a file before they rename it.
const UNFINISHED: [&str; 7] = [".tmp", ".temp", ".part", ".partial", ".crdownload", "._COPYING_", "~"];

/// Why a file is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A path stands for it.
    Named,
    /// It is named as a rotation of such a file. It is read if it was written since the following began.
    Rotation,
    /// Its name is only like that of such a file. It is read on if it was begun under another.
    Namesake,
    /// It has been removed or moved away, and is still open.
    Unlinked,
}

#[derive(Clone)]
pub struct Entry {
    pub path: PathBuf,
    /// Its path before any rotation and compression.
    pub log: PathBuf,
    pub role: Role,
    pub status: Status,
    pub partitions: Vec<(String, String)>,
    /// The position of the path that led to it.
    pub watch: usize,
}

impl Entry {
    /// Whether its writer has, or soon will have, moved on.
    pub fn is_retired(&self) -> bool {
        self.path != self.log || self.role != Role::Named
    }
}

/// One of the follower's paths.
pub struct Watch {
    /// Absolute, so that the working folder does not matter.
    pub path: PathBuf,
    /// The same for every follower of this path on this machine.
    pub scope: String,
    /// So many of the path's first parts were not given, and name no partitions.
    implied_parts: usize,
}

impl Watch {
    pub fn new(given: &Path) -> Result<Self, Failure> {
        let path = std::path::absolute(given).map_err(|cause| input::unreadable(given, cause))?;
        let path: PathBuf = path.components().collect();
        if !is_glob(&path) && !path.parent().is_none_or(Path::is_dir) {
            return Err(Exit::Input.because(format!("cannot follow {}: its folder does not exist.", given.display())));
        }
        let parts = |path: &Path| path.iter().filter(|part| *part != ".").count();
        let scope = short_hash(&format!("{} {}", gethostname::gethostname().display(), path.display()));
        Ok(Self { implied_parts: parts(&path) - parts(given), path, scope })
    }

    pub fn list(&self, watch: usize, report: &Report) -> Result<Vec<Entry>, Failure> {
        let is_one_file = self.path.is_file() || !(self.path.is_dir() || is_glob(&self.path));
        let entry = |path: PathBuf, log: PathBuf, role: Role| {
            let status = Status::of(&fs::metadata(&path).ok().filter(fs::Metadata::is_file)?);
            let given: PathBuf = path.iter().skip(self.implied_parts).collect();
            let partitions = if is_one_file { Vec::new() } else { input::partitions(&given) };
            Some(Entry { path, log, role, status, partitions, watch })
        };
        let mut files = Vec::new();
        if is_one_file {
            files.push(self.path.clone());
        } else if self.path.is_dir() {
            input::list_folder(&self.path, &mut files)?;
        } else {
            input::list_matches(&self.path, &mut files)?;
        }
        files.retain(|file| is_one_file || !UNFINISHED.iter().any(|suffix| file.to_string_lossy().ends_with(suffix)));

        let named: BTreeSet<PathBuf> = files.into_iter().collect();
        let log_of = |path: &Path| {
            let is_log = |log: &PathBuf| named.contains(log) || has_rows(log);
            former_names(path).into_iter().find(is_log).unwrap_or_else(|| uncompressed(path))
        };
        let mut entries: Vec<Entry> =
            named.iter().filter_map(|path| entry(path.clone(), log_of(path), Role::Named)).collect();
        if self.path.is_dir() {
            keep_tables(&self.path, &mut entries, |entry| (&entry.path, has_rows(&entry.log)), report);
            return Ok(entries);
        }

        let pattern = glob::Pattern::new(&self.path.to_string_lossy()).ok().filter(|_| !is_one_file);
        let options = glob::MatchOptions {
            require_literal_separator: true,
            require_literal_leading_dot: true,
            case_sensitive: true,
        };
        let is_followed =
            |log: &PathBuf| *log == self.path || pattern.as_ref().is_some_and(|it| it.matches_path_with(log, options));
        let stem = self.path.file_stem().unwrap_or_default().as_encoded_bytes();
        let folders: BTreeSet<&Path> = named.iter().chain([&self.path]).filter_map(|path| path.parent()).collect();
        for neighbour in folders.into_iter().flat_map(fs::read_dir).flatten().flatten() {
            let path = neighbour.path();
            if named.contains(&path) {
                continue;
            }
            if let Some(log) = former_names(&path).into_iter().find(is_followed) {
                entries.extend(entry(path, log, Role::Rotation));
            } else if is_one_file && neighbour.file_name().as_encoded_bytes().starts_with(stem) {
                let role = if is_dated(&path, &self.path) { Role::Rotation } else { Role::Namesake };
                entries.extend(entry(path, self.path.clone(), role));
            } else if let Some(log) = Some(uncompressed(&path)).filter(is_followed) {
                entries.extend(entry(path, log, Role::Namesake));
            }
        }
        Ok(entries)
    }
}

fn has_rows(path: &Path) -> bool {
    input::is_table(path) || Naming::of(&path.to_string_lossy()) != Naming::Other
}

/// Whether `path` is `log` with a date before its extension. With only a number there, it may be another writer's.
fn is_dated(path: &Path, log: &Path) -> bool {
    let length = |path: &Path| uncompressed(path).as_os_str().len();
    is_marked_inside(path, log) && length(path) > length(log) + "YYMMDD".len()
}
