//! The followed files at one moment, and what is remembered of them from one moment to the next.
//!
//! Nothing here is needed to store each row once. It saves work, and tells when a writer has finished.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::{Duration, Instant, UNIX_EPOCH};

use sketchd_table::{Sequel, SplitOptions};

use super::content::{Content, Status};
use super::listing::{Entry, Role};
use crate::input::{self, Source};
use crate::push::job::Job;
use crate::push::stream::StreamFlags;
use crate::push::stream::lines::{Head, Naming};

/// A file that is read whole must have been unchanged for so long.
const AT_REST: Duration = Duration::from_secs(2);
/// One that seems damaged may be in the middle of a slow copy.
const GIVEN_UP: Duration = Duration::from_secs(30);
/// A writer goes on in a rotated file until it is told of the rotation.
pub const FINISHED: Duration = Duration::from_secs(10);

/// The logs that were last written to are kept open, so that their ends can be read after they are removed.
const HELD_FILES: usize = 64;

#[derive(Default)]
pub struct Memory {
    /// When each file was first seen with its stamp, its path and its link.
    seen: HashMap<(String, PathBuf, bool), Instant>,
    /// By id.
    held: HashMap<String, (Entry, Rc<File>)>,
    ignored: HashSet<(String, PathBuf)>,
    /// The stamps of the files that seemed damaged.
    doubted: HashSet<String>,
}

fn sighting(entry: &Entry) -> (String, PathBuf, bool) {
    (entry.status.stamp.clone(), entry.path.clone(), entry.role == Role::Unlinked)
}

impl Memory {
    /// Adds the files that are open and no longer listed, and forgets all else that is not.
    pub fn update(&mut self, entries: &mut Vec<Entry>) {
        let listed: HashSet<String> = entries.iter().map(|entry| entry.status.id.clone()).collect();
        for (entry, file) in self.held.values().filter(|(entry, _)| !listed.contains(&entry.status.id)) {
            entries.extend(file.metadata().map(|about| Entry {
                role: Role::Unlinked,
                status: Status::of(&about),
                ..entry.clone()
            }));
        }
        let now = Instant::now();
        self.seen =
            entries.iter().map(sighting).map(|key| (key.clone(), *self.seen.get(&key).unwrap_or(&now))).collect();
        let stamps: HashSet<&String> = entries.iter().map(|entry| &entry.status.stamp).collect();
        self.ignored.retain(|(stamp, _)| stamps.contains(stamp));
        self.doubted.retain(|stamp| stamps.contains(stamp));
    }

    /// Keeps open the newest of these logs, and no other.
    pub fn hold(&mut self, mut logs: Vec<&Entry>) {
        logs.sort_by_key(|entry| std::cmp::Reverse(entry.status.modified));
        let mut before = std::mem::take(&mut self.held);
        for entry in logs.into_iter().take(HELD_FILES) {
            let file = before.remove(&entry.status.id).map(|(_, file)| file).or_else(|| open(entry).ok());
            self.held.extend(file.map(|file| (entry.status.id.clone(), (entry.clone(), file))));
        }
    }

    pub fn ignore(&mut self, entry: &Entry) {
        self.ignored.insert((entry.status.stamp.clone(), entry.path.clone()));
    }

    pub fn doubt(&mut self, entry: &Entry) {
        self.doubted.insert(entry.status.stamp.clone());
    }
}

/// Fails if the path has been given to another file since it was listed.
fn open(entry: &Entry) -> io::Result<Rc<File>> {
    let file = File::open(&entry.path)?;
    if Status::of(&file.metadata()?).id == entry.status.id {
        Ok(Rc::new(file))
    } else {
        Err(io::ErrorKind::NotFound.into())
    }
}

pub struct View<'a> {
    pub job: &'a Job<'a>,
    pub flags: &'a StreamFlags,
    pub entries: &'a [Entry],
    pub memory: &'a Memory,
    /// For each path, the last write to a rotation from before the following began.
    pub began: &'a [u128],
    pub columns: Vec<String>,
    pub read_as: Vec<String>,
}

impl View<'_> {
    /// The values of `read_as` for the columns that the entries' folders name.
    pub fn partition_types(entries: &[Entry]) -> Vec<String> {
        let partitioned = entries.iter().filter(|entry| !entry.partitions.is_empty());
        let source =
            |entry: &Entry| Source { path: PathBuf::new(), partitions: entry.partitions.clone(), object: None };
        input::partition_types(&partitioned.map(source).collect::<Vec<_>>())
    }

    pub fn open(&self, entry: &Entry) -> io::Result<Content> {
        let held = self.memory.held.get(&entry.status.id).map(|(_, file)| Rc::clone(file));
        Content::new(held.map_or_else(|| open(entry), Ok)?)
    }

    pub fn options(&self, entry: &Entry) -> SplitOptions {
        self.job.input.options_with(self.columns.clone(), &entry.partitions, &self.read_as)
    }

    /// Where the file's text begins, and its first bytes.
    pub fn head(&self, entry: &Entry, content: &Content, naming: Naming) -> io::Result<(u64, Head)> {
        let start = content.start()?;
        let (_, mut text) = content.text_from(start)?;
        Ok((start, Head::read(&mut text, self.sequel(entry, content), naming, &self.options(entry))?))
    }

    pub fn is_ignored(&self, entry: &Entry) -> bool {
        self.memory.ignored.contains(&(entry.status.stamp.clone(), entry.path.clone()))
    }

    pub fn may_begin(&self, entry: &Entry) -> bool {
        entry.role == Role::Named || (entry.role == Role::Rotation && entry.status.modified > self.began[entry.watch])
    }

    pub fn seen_unchanged_for(&self, entry: &Entry) -> Duration {
        self.memory.seen.get(&sighting(entry)).map_or(Duration::ZERO, Instant::elapsed)
    }

    fn unchanged_for(&self, entry: &Entry) -> Duration {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let age = Duration::from_nanos(now.saturating_sub(entry.status.modified).try_into().unwrap_or(u64::MAX));
        age.max(self.seen_unchanged_for(entry))
    }

    pub fn is_at_rest(&self, entry: &Entry) -> bool {
        self.unchanged_for(entry) >= if self.memory.doubted.contains(&entry.status.stamp) { GIVEN_UP } else { AT_REST }
    }

    /// Whether to stop hoping that the rest of a damaged file is on its way.
    pub fn is_given_up(&self, entry: &Entry) -> bool {
        self.unchanged_for(entry) >= GIVEN_UP
    }

    pub fn is_finished(&self, entry: &Entry) -> bool {
        entry.is_retired() && self.seen_unchanged_for(entry) >= FINISHED
    }

    /// What follows the file's last byte.
    pub fn sequel(&self, entry: &Entry, content: &Content) -> Sequel {
        let is_finished = self.is_finished(entry) && content.status.stamp == entry.status.stamp;
        if content.is_compressed || is_finished { Sequel::End } else { Sequel::Pending }
    }
}
