//! The dataset, as a source sees it: its cursors, and posts that move them.

use std::collections::BTreeMap;

use sketchd_table::Piece;

use super::rejects::Rejects;
use crate::failure::{Exit, Failure};
use crate::push::client::{CursorMove, Guard, Named, Refusal, Stored, Wait, no_rows};
use crate::push::job::Job;

/// Natural names of sources begin with a scheme, so none begins so.
const LABELLED: &str = "again=";

/// Why a run ended before its source did.
pub enum Halt {
    Failed(Failure),
    /// A cursor was not where this process had left it.
    Moved,
    /// The source could not be reached, which may pass.
    Away(Failure),
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl Halt {
    /// For a failure of the source, not of the server.
    pub fn of_source(failure: Failure) -> Self {
        if failure.exit == Exit::Server { Self::Away(failure) } else { Self::Failed(failure) }
    }
}

/// Something that rows are read from.
pub trait Stream {
    /// Stores the rows that follow the sink's cursors.
    fn run(&mut self, sink: &mut Sink) -> Result<(), Halt>;

    /// The last word, after a failure or a request to stop.
    fn abandon(&mut self, failure: Failure) -> Failure {
        failure
    }
}

/// A piece, and the move of its source's cursor.
pub struct Post<'a> {
    pub piece: &'a Piece,
    /// How many the piece is taken to hold, should the server's count be lost.
    pub records: usize,
    pub source: &'a str,
    pub to: String,
}

pub enum Posted {
    /// With the server's warnings.
    Stored(Vec<String>),
    Refused(Refusal),
}

pub struct Sink<'a> {
    pub job: &'a Job<'a>,
    pub rejects: Option<Rejects>,
    /// They change only between runs and by this process's own posts. A post that began at one position, but was sent
    /// with a cursor read later, would double rows.
    cursors: BTreeMap<String, String>,
    columns: Vec<Named>,
    /// What goes before the name of each source.
    namespace: String,
}

impl<'a> Sink<'a> {
    pub fn new(job: &'a Job<'a>, rejects: Option<Rejects>) -> Self {
        let namespace = if job.label.is_empty() { String::new() } else { format!("{LABELLED}{:?} ", job.label) };
        Self { job, rejects, cursors: BTreeMap::new(), columns: Vec::new(), namespace }
    }

    /// Creates the dataset if it has settings, and reads its cursors.
    pub fn refresh(&mut self) -> Result<(), Failure> {
        self.job.create()?;
        let described = self.job.client.describe()?;
        self.job.tally.borrow_mut().total_rows = described.total_rows;
        self.columns = described.columns;
        let own = |(name, cursor): (String, String)| Some((name.strip_prefix(&self.namespace)?.to_owned(), cursor));
        self.cursors = described.sources.into_iter().filter_map(own).collect();
        Ok(())
    }

    pub fn cursor(&self, source: &str) -> Option<&str> {
        self.cursors.get(source).map(String::as_str)
    }

    /// The sources whose names begin with `prefix`, and their cursors.
    pub fn cursors_under<'b>(&'b self, prefix: &'b str) -> impl Iterator<Item = (&'b str, &'b str)> {
        let from_prefix = self.cursors.range(prefix.to_owned()..);
        from_prefix
            .map(|(name, cursor)| (name.as_str(), cursor.as_str()))
            .take_while(move |(name, _)| name.starts_with(prefix))
    }

    pub fn columns(&self) -> &[Named] {
        &self.columns
    }

    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The name that the server knows a source by.
    pub fn full_name(&self, source: &str) -> String {
        format!("{}{source}", self.namespace)
    }

    pub fn post(&mut self, post: Post) -> Result<Posted, Halt> {
        let cursor = CursorMove { source: &self.full_name(post.source), from: self.cursor(post.source), to: &post.to };
        let answer = self.job.client.post(post.piece, Guard::Cursor(cursor), Wait::UntilStored);
        self.settle(post, answer)
    }

    /// Sends the posts of different sources side by side. Those after a refusal may not be sent, and have no outcome.
    #[cfg(feature = "kafka")]
    pub fn post_together(&mut self, posts: Vec<Post>) -> Vec<Option<Result<Posted, Halt>>> {
        const LANES: usize = 4;
        let client = &self.job.client;
        let named: Vec<_> = posts.iter().map(|it| (it, self.full_name(it.source), self.cursor(it.source))).collect();
        let send_lane = |lane: &[(&Post, String, Option<&str>)]| {
            let mut answers = Vec::new();
            for (post, source, from) in lane {
                let cursor = Guard::Cursor(CursorMove { source, from: *from, to: &post.to });
                let may_go_on = answers.last().is_none_or(|last| matches!(last, Some(Ok(_))));
                answers.push(may_go_on.then(|| client.post(post.piece, cursor, Wait::UntilStored)));
            }
            answers
        };
        let answers: Vec<_> = std::thread::scope(|scope| {
            let lanes = named.chunks(named.len().div_ceil(LANES).max(1));
            let sending: Vec<_> = lanes.map(|lane| scope.spawn(|| send_lane(lane))).collect();
            sending.into_iter().flat_map(|lane| lane.join().expect("posting does not panic")).collect()
        });
        posts.into_iter().zip(answers).map(|(post, answer)| Some(self.settle(post, answer?))).collect()
    }

    fn settle(
        &mut self,
        Post { records, source, to, .. }: Post,
        answer: Result<Stored, Refusal>,
    ) -> Result<Posted, Halt> {
        let warnings = match answer {
            Ok(Stored { rows, total_rows, warnings, .. }) => {
                let mut tally = self.job.tally.borrow_mut();
                tally.new_rows += rows;
                tally.batches += 1;
                tally.total_rows = total_rows;
                warnings
            }
            // An earlier try stored it, or another follower did.
            Err(refusal) if refusal.code == "cursor_moved" && refusal.details.cursor.as_ref() == Some(&to) => {
                self.job.tally.borrow_mut().known_rows += records as u64;
                Vec::new()
            }
            Err(refusal) if refusal.code == "cursor_moved" => return Err(Halt::Moved),
            Err(refusal) if refusal.code == "unknown_parameter" => {
                return Err(Exit::Usage.because("the server is too old to keep a source's cursor. Upgrade it.").into());
            }
            Err(refusal) => return Ok(Posted::Refused(refusal)),
        };
        self.cursors.insert(source.to_owned(), to);
        if self.columns.is_empty() && records > 0 {
            self.columns = self.job.client.describe()?.columns;
        }
        Ok(Posted::Stored(warnings))
    }

    /// Moves a cursor with no rows.
    pub fn mark(&mut self, source: &str, to: String) -> Result<(), Halt> {
        if self.cursor(source) == Some(&to) {
            return Ok(());
        }
        match self.post(Post { piece: &no_rows(), records: 0, source, to })? {
            Posted::Stored(_) => Ok(()),
            Posted::Refused(refusal) => Err(refusal.failure.into()),
        }
    }

    pub fn forget(&mut self, source: &str) -> Result<(), Halt> {
        let Some(from) = self.cursors.remove(source) else { return Ok(()) };
        match self.job.client.forget(&self.full_name(source), &from) {
            Err(refusal) if refusal.code == "cursor_moved" && refusal.details.cursor.is_some() => Err(Halt::Moved),
            Err(refusal) if !["cursor_moved", "dataset_not_found"].contains(&refusal.code.as_str()) => {
                Err(refusal.failure.into())
            }
            _ => Ok(()),
        }
    }
}
