//! Follows files, folders and globs, through rotations and restarts.
//!
//! Each round lists the files (`listing`), finds the cursor of each (`matching`), stores what lies beyond (`reading`),
//! and reports the cursors whose files have gone.

mod content;
mod cursor;
mod listing;
mod matching;
mod reading;
mod rotation;
mod view;

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::{Duration, Instant, UNIX_EPOCH};

use self::content::Status;
use self::cursor::{Cursor, Cursors, Progress, State};
use self::listing::{Entry, Role, Watch};
use self::matching::{Matcher, Matches};
use self::reading::{Reading, Setback};
use self::rotation::descends_from;
use self::view::{Memory, View};
use super::StreamFlags;
use super::delivery::Delivery;
use super::sink::{Halt, Sink, Stream};
use crate::failure::Failure;
use crate::input::{self, in_natural_order};
use crate::push::job::Job;
use crate::stop;

const POLL_EVERY: Duration = Duration::from_millis(200);
/// A large folder is looked through less often, so that this takes at most one part in so many of the time.
const IDLE_SHARE: u32 = 5;

/// A listing can miss a file that is being renamed, but not in so many rounds on end.
const ROUNDS_MISSED: u32 = 3;
/// The cursors of the last so many files to go are kept, since a file may come back.
const KEPT_GONE: usize = 1000;

pub struct Follower<'a> {
    job: &'a Job<'a>,
    flags: &'a StreamFlags,
    watches: Vec<Watch>,
    memory: Memory,
    /// For how many rounds each source has had no file.
    missed: HashMap<String, u32>,
    /// The sources whose files this process has read to their ends.
    drained: HashSet<String>,
    has_begun: bool,
}

impl<'a> Follower<'a> {
    pub fn new(job: &'a Job<'a>, paths: &[PathBuf], flags: &'a StreamFlags) -> Result<Self, Failure> {
        let watches = paths.iter().map(|path| Watch::new(path)).collect::<Result<_, _>>()?;
        let memory = Memory::default();
        Ok(Self { job, flags, watches, memory, missed: HashMap::new(), drained: HashSet::new(), has_begun: false })
    }

    /// The oldest generation of each log comes first.
    fn list(&mut self, sink: &Sink) -> Result<Vec<Entry>, Failure> {
        let mut entries = Vec::new();
        for (at, watch) in self.watches.iter().enumerate() {
            entries.extend(watch.list(at, self.job.report)?);
        }
        let rejects = sink.rejects.as_ref().and_then(|rejects| fs::metadata(rejects.path()).ok());
        let mut ids: HashSet<String> = rejects.iter().map(|about| Status::of(about).id).collect();
        entries.sort_by_key(|entry| entry.role != Role::Named);
        entries.retain(|entry| ids.insert(entry.status.id.clone()));
        self.memory.update(&mut entries);
        entries
            .sort_by_cached_key(|it| (in_natural_order(&it.log), it.log.clone(), !it.is_retired(), it.status.modified));
        Ok(entries)
    }

    /// For each path, the last write to a rotation that was there when it was first followed. The server keeps it.
    fn began(&mut self, sink: &mut Sink) -> Result<Vec<u128>, Halt> {
        let entries = self.list(sink)?;
        let mut began = Vec::new();
        for (at, watch) in self.watches.iter().enumerate() {
            let source = format!("file:{}", watch.path.display());
            let own = || entries.iter().filter(|entry| entry.watch == at);
            let stored = sink.cursor(&source).and_then(|cursor| cursor.parse().ok());
            let last_write =
                own().filter(|entry| entry.role == Role::Rotation).map(|entry| entry.status.modified).max();
            began.push(stored.or(last_write).unwrap_or(0));
            let name = watch.path.display().to_string();
            if stored.is_none() && sink.cursors_under("file").next().is_none() && self.job.tally.borrow().total_rows > 0
            {
                let warning =
                    "The dataset has rows, and none came by --follow. If they are from here, they are stored again.";
                self.job.report.warn(&name, warning.into());
            }
            if !self.has_begun && own().next().is_none() {
                self.job.report.say(format_args!("Waiting for a file at {name}."));
            }
            sink.mark(&source, began[at].to_string())?;
        }
        self.has_begun = true;
        Ok(began)
    }

    /// Returns the time that it spent looking, as opposed to storing.
    fn round(&mut self, sink: &mut Sink, cursors: &mut Cursors, began: &[u128]) -> Result<Duration, Halt> {
        let started = Instant::now();
        let entries = self.list(sink)?;
        let read_as = if self.job.input.is_tidy() { View::partition_types(&entries) } else { Vec::new() };
        let job = self.job;
        let mut view = View {
            job,
            flags: self.flags,
            entries: &entries,
            memory: &self.memory,
            began,
            columns: sink.column_names(),
            read_as,
        };
        let matches = Matcher { view: &view, cursors, matches: Matches::default() }.run();
        let looking_time = started.elapsed();

        let mut owned: Vec<(&Entry, &String)> =
            matches.owners.iter().map(|(source, &at)| (&entries[at], source)).collect();
        owned.sort_by_key(|(_, source)| matches.owners[*source]);
        let mut doubted = Vec::new();
        let mut logs = Vec::new();
        for (entry, source) in owned {
            stop::check()?;
            let input = input::name(&entry.path);
            let delivery = Delivery { source, input: &input };
            match Reading::new(&view, entry, delivery, &cursors[source], &self.watches[entry.watch].scope).store(sink) {
                Ok(()) => {}
                Err(Setback::Halt(halt)) => return Err(halt),
                Err(Setback::Doubt) => doubted.push(entry),
                Err(Setback::Unreadable(cause)) if cause.kind() == ErrorKind::NotFound => {}
                Err(Setback::Unreadable(cause)) => job.report.warn(&input, format!("It cannot be read yet: {cause}.")),
            }
            if view.columns.is_empty() {
                view.columns = sink.column_names();
            }
            let Some(stored) = sink.cursor(source) else {
                cursors.remove(source);
                continue;
            };
            let cursor = Cursor::parse(source, stored)?;
            if cursor.stamp.is_some() {
                self.drained.insert(source.clone())
            } else {
                self.drained.remove(source)
            };
            let is_open_log = matches!(cursor.progress, Progress::Lines(_)) && cursor.state == State::Open;
            if is_open_log || (entry.role == Role::Unlinked && !view.is_finished(entry)) {
                logs.push(entry);
            }
            cursors.insert(source.clone(), cursor);
        }
        doubted.into_iter().for_each(|entry| self.memory.doubt(entry));
        matches.ignored.iter().for_each(|&at| self.memory.ignore(&entries[at]));
        self.memory.hold(logs);
        self.account_for_missing(sink, cursors, &matches, &entries)?;
        Ok(looking_time)
    }

    fn account_for_missing(
        &mut self,
        sink: &mut Sink,
        cursors: &mut Cursors,
        matches: &Matches,
        entries: &[Entry],
    ) -> Result<(), Halt> {
        self.missed.retain(|source, _| !matches.owners.contains_key(source));
        let mut gone = Vec::new();
        for (source, cursor) in cursors.iter_mut().filter(|(source, _)| !matches.owners.contains_key(*source)) {
            // If the same rows are written again, they are new.
            if matches.truncated.contains(source) {
                cursor.file = None;
                cursor.stamp = None;
                sink.mark(source, cursor.spelling())?;
            }
            if let State::Gone(since) = cursor.state {
                gone.push((since, source.clone()));
                continue;
            }
            let may_turn_up = matches.undecided.iter().any(|&at| descends_from(&entries[at].path, &cursor.log()));
            if may_turn_up || !self.watches.iter().any(|watch| watch.scope == cursor.scope) {
                continue;
            }
            let missed = self.missed.entry(source.clone()).or_default();
            *missed += 1;
            if *missed >= ROUNDS_MISSED {
                self.missed.remove(source);
                let was_drained = self.drained.remove(source) && cursor.file.is_some();
                if cursor.state == State::Open && !was_drained {
                    self.job.report.say(loss(cursor));
                }
                cursor.state = State::Gone(UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
                sink.mark(source, cursor.spelling())?;
            }
        }
        gone.sort_unstable();
        for (_, source) in gone.iter().rev().skip(KEPT_GONE) {
            sink.forget(source)?;
            cursors.remove(source);
        }
        Ok(())
    }
}

fn loss(cursor: &Cursor) -> String {
    let fate =
        if cursor.file.is_some() { "rotated away or removed" } else { "truncated, and no copy of it is beside it" };
    let rest = match &cursor.progress {
        Progress::Lines(Some(place)) => format!("Any rows that it had from line {} on were not read.", place.line),
        _ => "Only a part of it was stored.".to_owned(),
    };
    format!("warning: {}: The file that was here has been {fate}. {rest}", input::name(&cursor.log()))
}

impl Stream for Follower<'_> {
    fn run(&mut self, sink: &mut Sink) -> Result<(), Halt> {
        let began = self.began(sink)?;
        let mut cursors = Cursor::read_all(sink)?;
        self.job.report.begin("Following", None);
        loop {
            let started = Instant::now();
            let looking_time = self.round(sink, &mut cursors, &began)?;
            let period = self.flags.poll_every(POLL_EVERY).max(IDLE_SHARE * looking_time);
            stop::sleep(period.saturating_sub(started.elapsed()))?;
        }
    }
}
