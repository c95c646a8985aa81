//! Decides which cursor each file goes on from. Names, inodes and contents all change as logs are rotated, so a file
//! must agree with a cursor in its content, and in its id or its name.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::io;
use std::time::Duration;

use sketchd_table::{Detected, Sequel, Splitter};

use super::content::{Content, short_hash};
use super::cursor::{Cursor, Cursors, PREFIX, Progress, State};
use super::listing::{Entry, Role};
use super::rotation::descends_from;
use super::view::View;
use crate::input;
use crate::push::stream::lines::Naming;
use crate::report::reword;

/// A log is truncated at most so long after it has been copied.
const TRUNCATED_WITHIN: Duration = Duration::from_secs(120);

/// What one look at the files found.
#[derive(Default)]
pub struct Matches {
    /// The entry of each source that has a file.
    pub owners: BTreeMap<String, usize>,
    /// The entries that cannot be judged yet.
    pub undecided: Vec<usize>,
    /// The sources whose files are there, but no longer have their rows.
    pub truncated: Vec<String>,
    /// The entries that are of no further interest while their stamps last.
    pub ignored: Vec<usize>,
}

enum Verdict {
    Owns(String),
    /// It may be a copy of this source's file that lacks the last rows, unless another file has them all.
    ShortCopy(String),
    /// With the key of its source, and the progress of a file that has not been begun.
    New(String, Progress),
    Undecided,
    /// It has no row yet.
    Empty,
    Ignored,
}

pub struct Matcher<'a> {
    pub view: &'a View<'a>,
    /// It gains those of new files.
    pub cursors: &'a mut Cursors,
    pub matches: Matches,
}

impl Matcher<'_> {
    pub fn run(mut self) -> Matches {
        let mut by_id: HashMap<String, Vec<String>> = HashMap::new();
        for (source, cursor) in self.cursors.iter() {
            cursor.file.iter().for_each(|id| by_id.entry(id.clone()).or_default().push(source.clone()));
        }
        let mut strangers = Vec::new();
        for (at, entry) in self.view.entries.iter().enumerate() {
            let sources = by_id.get(&entry.status.id).map_or(&[][..], Vec::as_slice);
            match self.recognise(entry, sources) {
                Some(source) => drop(self.matches.owners.insert(source, at)),
                None if entry.role == Role::Unlinked || self.view.is_ignored(entry) => {}
                None => strangers.push(at),
            }
        }
        // A log goes before its rotations, one of which may be a copy of it.
        strangers.sort_by_key(|&at| self.view.entries[at].is_retired());
        let mut turns: VecDeque<(usize, bool)> = strangers.into_iter().map(|at| (at, false)).collect();
        while let Some((at, has_waited)) = turns.pop_front() {
            let entry = &self.view.entries[at];
            match self.judge(entry).unwrap_or_else(|cause| self.unreadable(entry, &cause)) {
                Verdict::ShortCopy(_) if !has_waited => turns.push_back((at, true)),
                Verdict::Owns(source) | Verdict::ShortCopy(source) => drop(self.matches.owners.insert(source, at)),
                Verdict::New(key, progress) => self.begin(at, &key, progress),
                Verdict::Undecided => self.matches.undecided.push(at),
                Verdict::Empty => {}
                Verdict::Ignored => self.matches.ignored.push(at),
            }
        }
        self.matches.truncated.retain(|source| !self.matches.owners.contains_key(source));
        self.matches
    }

    /// The source, among those with the file's id, whose rows it still has.
    fn recognise(&mut self, entry: &Entry, sources: &[String]) -> Option<String> {
        if let Some(source) =
            sources.iter().find(|source| self.cursors[*source].stamp.as_ref() == Some(&entry.status.stamp))
        {
            return Some(source.clone());
        }
        for source in sources.iter().filter(|source| !self.matches.owners.contains_key(*source)) {
            let progress = &self.cursors[source].progress;
            let agrees = || {
                let content = self.view.open(entry)?;
                Ok::<_, io::Error>(match progress {
                    // Reading on is what checks it, since that takes as long.
                    Progress::Lines(_) if content.is_compressed => true,
                    Progress::Lines(place) => match place {
                        Some(place) => place.is_end_of(&content.trail(place.offset)?),
                        None => true,
                    },
                    Progress::Whole { size, check, .. } => is_same_whole(&content, *size, check)?,
                })
            };
            // A file that cannot be read now keeps its cursor, and reading it says why.
            if agrees().unwrap_or(true) {
                return Some(source.clone());
            }
            if matches!(progress, Progress::Lines(_)) {
                self.matches.truncated.push(source.clone());
            }
        }
        None
    }

    fn unreadable(&self, entry: &Entry, cause: &io::Error) -> Verdict {
        if self.view.is_at_rest(entry) && cause.kind() != io::ErrorKind::NotFound {
            self.view.job.report.warn(&input::name(&entry.path), format!("It cannot be read yet: {cause}."));
        }
        Verdict::Undecided
    }

    fn judge(&self, entry: &Entry) -> io::Result<Verdict> {
        if entry.status.size == 0 {
            return Ok(Verdict::Empty);
        }
        let content = self.view.open(entry)?;
        let is_whole = self.view.flags.whole_files;
        if (content.is_compressed || is_whole) && !self.view.is_at_rest(entry) {
            return Ok(Verdict::Undecided);
        }
        if !is_whole {
            let sequel = self.view.sequel(entry, &content);
            // A compressed file that is damaged from its start is refused as a whole.
            let head = self.view.head(entry, &content, Naming::of(&entry.log.to_string_lossy()));
            if let Some((_, head)) =
                head.map(Some).or_else(|cause| if content.is_compressed { Ok(None) } else { Err(cause) })?
            {
                match &head.detected {
                    Ok(Detected::Lines(format)) => {
                        return self.judge_lines(entry, &content, &head.bytes, format.header().is_empty(), sequel);
                    }
                    Ok(Detected::TooEarly) => {
                        return Ok(if content.is_compressed { Verdict::Ignored } else { Verdict::Empty });
                    }
                    Ok(Detected::Other) | Err(_) => {}
                }
            }
        }
        if !self.view.may_begin(entry) {
            return Ok(Verdict::Ignored);
        }
        if !self.view.is_at_rest(entry) {
            return Ok(Verdict::Undecided);
        }
        self.judge_whole(entry, &content)
    }

    /// The sources of files that begin with this key.
    fn alike(&self, key: &str) -> Vec<(&String, &Cursor)> {
        let prefix = format!("{PREFIX}{key}.");
        self.cursors.range(prefix.clone()..).take_while(|(source, _)| source.starts_with(&prefix)).collect()
    }

    fn judge_lines(
        &self,
        entry: &Entry,
        content: &Content,
        head: &[u8],
        has_no_header: bool,
        sequel: Sequel,
    ) -> io::Result<Verdict> {
        // A header is the same in many files, so the line under it counts too.
        let mut lines =
            head.split(|byte| matches!(byte, b'\n' | b'\r')).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
        let first = lines.next().unwrap_or_default();
        let keys = [short_hash(first), short_hash(&[first, lines.next().unwrap_or_default()].join(&b'\n'))];
        // Generations of a log can begin alike, so the cursor that agrees for longest is this file's.
        let mut best: Option<(u64, Verdict)> = None;
        for (source, cursor) in keys.iter().flat_map(|key| self.alike(key)) {
            let Progress::Lines(place) = &cursor.progress else { continue };
            let is_rotation = descends_from(&entry.path, &cursor.log());
            let is_same_path =
                entry.path == cursor.log() && cursor.file.is_some() && !self.matches.truncated.contains(source);
            if !is_rotation && !is_same_path {
                continue;
            }
            let owner = self.matches.owners.get(source).map(|&at| &self.view.entries[at]);
            if let Some(owner) = owner.filter(|owner| owner.role != Role::Unlinked) {
                if !is_rotation {
                    continue;
                }
                let original = self.view.open(owner)?;
                let copy = content.trail(u64::MAX)?;
                let is_copy = original.trail(copy.length)?.check() == copy.check();
                let is_intact = place
                    .as_ref()
                    .map_or(Ok(true), |place| original.trail(place.offset).map(|it| place.is_end_of(&it)))?;
                if is_copy || !is_intact {
                    return Ok(Verdict::Undecided);
                }
                continue;
            }
            let Some(place) = place else { continue };
            let trail = content.trail(place.offset)?;
            let (agreed_bytes, verdict) = if place.is_end_of(&trail) {
                (place.offset, Verdict::Owns(source.clone()))
            } else if is_rotation && trail.length < place.offset && may_lack_last_rows(entry, cursor) {
                (0, Verdict::ShortCopy(source.clone()))
            } else {
                continue;
            };
            if best.as_ref().is_none_or(|(most, _)| agreed_bytes > *most) {
                best = Some((agreed_bytes, if owner.is_some() { Verdict::Undecided } else { verdict }));
            }
        }
        if let Some((_, verdict)) = best {
            return Ok(verdict);
        }
        if !self.view.may_begin(entry) {
            return Ok(if sequel == Sequel::End || entry.role == Role::Namesake {
                Verdict::Ignored
            } else {
                Verdict::Empty
            });
        }
        let [of_first_line, of_two_lines] = keys;
        Ok(Verdict::New(if has_no_header { of_first_line } else { of_two_lines }, Progress::Lines(None)))
    }

    fn judge_whole(&self, entry: &Entry, content: &Content) -> io::Result<Verdict> {
        let report = self.view.job.report;
        let name = input::name(&entry.path);
        let check = content.stored_trail(u64::MAX)?.check();
        let key = match Splitter::open(content.rewound()?, &self.view.options(entry)) {
            Ok(splitter) => format!("{:016x}", splitter.identity() as u64),
            Err(error) if entry.role == Role::Rotation => {
                let cause = reword(&error.message, 0, 0);
                report.warn_once(
                    &name,
                    &format!("It is a rotation that cannot be read, so any rows only it has are lost. {cause}"),
                );
                return Ok(Verdict::Ignored);
            }
            Err(_) => check.clone(),
        };
        for (source, cursor) in self.alike(&key) {
            let Progress::Whole { size, check, partly } = &cursor.progress else { continue };
            let log = cursor.log();
            if entry.path != log && !descends_from(&entry.path, &log) && cursor.file.as_ref() != Some(&entry.status.id)
            {
                continue;
            }
            let is_free = !self.matches.owners.contains_key(source);
            if is_free && (partly.is_some() || is_same_whole(content, *size, check)?) {
                return Ok(Verdict::Owns(source.clone()));
            }
            let warning = format!(
                "It begins as {} did, which is stored, and is not read, since that could double rows. To store it too, give \
                 it another name.",
                cursor.path
            );
            report.warn_once(&name, &warning);
            return Ok(Verdict::Ignored);
        }
        Ok(Verdict::New(key, Progress::Whole { size: content.status.size, check, partly: None }))
    }

    fn begin(&mut self, at: usize, key: &str, progress: Progress) {
        let entry = &self.view.entries[at];
        let names = (0..).map(|number: usize| format!("{PREFIX}{key}.{number}"));
        let Some(source) = names.into_iter().find(|name| !self.cursors.contains_key(name)) else { return };
        let cursor = Cursor {
            path: entry.log.to_string_lossy().into_owned(),
            progress,
            file: None,
            stamp: None,
            written: 0,
            scope: String::new(),
            state: State::Open,
        };
        self.cursors.insert(source.clone(), cursor);
        self.matches.owners.insert(source, at);
    }
}

/// Rows that are written between the copying and the truncation can be read, and are not in the copy. So such a copy was
/// finished shortly before the last write that the cursor has seen, and a later generation after it.
fn may_lack_last_rows(copy: &Entry, cursor: &Cursor) -> bool {
    let lead = u128::from(cursor.written).checked_sub(copy.status.modified);
    lead.is_some_and(|lead| lead <= TRUNCATED_WITHIN.as_nanos())
}

fn is_same_whole(content: &Content, size: u64, check: &str) -> io::Result<bool> {
    Ok(content.status.size == size && content.stored_trail(size)?.check() == check)
}
