//! Stores what one file has beyond its cursor.

use std::io;

use sketchd_table::{Detected, Sequel, Splitter};

use super::content::Content;
use super::cursor::{Cursor, Progress, State};
use super::listing::Entry;
use super::rotation::descends_from;
use super::view::{FINISHED, View};
use crate::failure::{Exit, Failure};
use crate::push::stream::delivery::Delivery;
use crate::push::stream::lines::{Cutter, Naming, Place};
use crate::push::stream::pieces::{self, Pieces};
use crate::push::stream::rejects::Position;
use crate::push::stream::sink::{Halt, Sink};
use crate::report::reword;
use crate::stop;

/// Why a file was not read to its end.
pub enum Setback {
    Halt(Halt),
    /// It may be whole later.
    Doubt,
    Unreadable(io::Error),
}

impl From<Halt> for Setback {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

impl From<Failure> for Setback {
    fn from(failure: Failure) -> Self {
        Self::Halt(failure.into())
    }
}

impl From<io::Error> for Setback {
    fn from(cause: io::Error) -> Self {
        Self::Unreadable(cause)
    }
}

pub struct Reading<'a> {
    view: &'a View<'a>,
    entry: &'a Entry,
    delivery: Delivery<'a>,
    /// Bound to this file, but with the progress that the server has.
    cursor: Cursor,
}

impl<'a> Reading<'a> {
    pub fn new(view: &'a View, entry: &'a Entry, delivery: Delivery<'a>, cursor: &Cursor, scope: &str) -> Self {
        let has_moved = entry.path != cursor.log() && !descends_from(&entry.path, &cursor.log());
        let cursor = Cursor {
            path: if has_moved { entry.log.to_string_lossy().into_owned() } else { cursor.path.clone() },
            file: Some(entry.status.id.clone()),
            scope: scope.to_owned(),
            state: cursor.state.min(State::Closed),
            ..cursor.clone()
        };
        Self { view, entry, delivery, cursor }
    }

    pub fn store(&self, sink: &mut Sink) -> Result<(), Setback> {
        if self.cursor.stamp.as_ref() == Some(&self.entry.status.stamp) {
            let state = if self.view.is_finished(self.entry) { State::Closed } else { self.cursor.state };
            return Ok(sink.mark(self.delivery.source, Cursor { state, ..self.cursor.clone() }.spelling())?);
        }
        let content = self.view.open(self.entry)?;
        let is_whole = content.is_compressed || matches!(self.cursor.progress, Progress::Whole { .. });
        if is_whole && !(self.view.is_at_rest(self.entry) && content.status.stamp == self.entry.status.stamp) {
            return Ok(());
        }
        match &self.cursor.progress {
            Progress::Lines(place) => match self.store_lines(sink, &content, place.as_ref()) {
                Err(Setback::Unreadable(cause)) if content.is_compressed => self.give_up(sink, &content, &cause),
                outcome => outcome,
            },
            Progress::Whole { partly, .. } => self.store_whole(sink, &content, partly.as_ref()),
        }
    }

    fn at(&self, content: &Content, progress: Progress, is_end: bool) -> String {
        let is_closed = is_end
            && (matches!(progress, Progress::Whole { .. }) || self.view.sequel(self.entry, content) == Sequel::End);
        let state = if is_closed { State::Closed } else { State::Open };
        let stamp = is_end.then(|| content.status.stamp.clone());
        let written = self.cursor.written.max(content.status.modified.try_into().unwrap_or(u64::MAX));
        Cursor { progress, stamp, written, state, ..self.cursor.clone() }.spelling()
    }

    fn store_lines(&self, sink: &mut Sink, content: &Content, resumed: Option<&Place>) -> Result<(), Setback> {
        let report = self.view.job.report;
        let naming = Naming::of(&self.cursor.path).max(Naming::Log);
        let (start, head) = self.view.head(self.entry, content, naming)?;
        let format = match head.detected {
            Ok(Detected::Lines(format)) => *format,
            // It has been truncated since it was matched, which the next look will show.
            _ if resumed.map_or(Ok(true), |place| content.trail(place.offset).map(|it| !place.is_end_of(&it)))? => {
                return Ok(());
            }
            Ok(Detected::TooEarly) => return Ok(()),
            _ => {
                return Err(Exit::Input
                    .because(format!("{}: It no longer reads as rows on lines.", self.delivery.input))
                    .into());
            }
        };
        let offset = resumed.map_or(start + format.data_start as u64, |place| place.offset);
        let (trail, mut text) = content.text_from(offset)?;
        let mut place =
            Place { line: resumed.map_or(format.first_line, |place| place.line), offset, check: trail.check() };
        match resumed {
            None => format.warnings.iter().for_each(|it| report.warn_of_kind(self.delivery.input, reword(it, 0, 0))),
            // A copy can lack the last rows that were read from its original.
            Some(resumed) if trail.length < offset && descends_from(&self.entry.path, &self.cursor.log()) => {
                return Ok(
                    sink.mark(self.delivery.source, self.at(content, Progress::Lines(Some(resumed.clone())), true))?
                );
            }
            Some(resumed) if resumed.is_end_of(&trail) => {}
            // Another file has been written over it.
            Some(_) if content.is_compressed => {
                return Ok(sink.mark(self.delivery.source, Cursor { file: None, ..self.cursor.clone() }.spelling())?);
            }
            Some(_) => return Ok(()),
        }

        let mut cutter = Cutter::new(format, trail, place.line);
        let sequel = self.view.sequel(self.entry, content);
        while let Some(batch) = cutter.read(&mut text, sequel, self.view.job.input.batch_bytes())? {
            let end = batch.place(batch.rows.count());
            // A file that is truncated and written again while it is read gives rows from the wrong place.
            let is_intact = |place: &Place| content.trail(place.offset).map(|trail| place.is_end_of(&trail));
            let has_head = || content.text_from(start).map(|(_, text)| begins_with(text, &head.bytes));
            let is_sound = content.is_compressed || (is_intact(&place)? && is_intact(&end)? && has_head()?);
            if !is_sound {
                return Ok(());
            }
            let cursor = |place, is_end| self.at(content, Progress::Lines(Some(place)), is_end);
            self.delivery.send(sink, &batch.rows, 0, &batch.track(cursor))?;
            report.advance(None, batch.bytes.len());
            place = end;
            stop::check()?;
        }
        let is_end = cutter.buffer.trim_ascii().is_empty();
        if !is_end && self.view.seen_unchanged_for(self.entry) >= FINISHED {
            let warning = format!(
                "The row at line {} has no end yet, and waits for it. If files arrive complete, give --whole-files.",
                place.line
            );
            report.warn_once(self.delivery.input, &warning);
        }
        if is_end && sink.cursor(self.delivery.source).is_some() {
            sink.mark(self.delivery.source, self.at(content, Progress::Lines(Some(place)), true))?;
        }
        Ok(())
    }

    /// Rejects the rest of a compressed text.
    fn give_up(&self, sink: &mut Sink, content: &Content, cause: &io::Error) -> Result<(), Setback> {
        if !self.view.is_given_up(self.entry) {
            return Err(Setback::Doubt);
        }
        let stored =
            sink.cursor(self.delivery.source).map(|text| Cursor::parse(self.delivery.source, text)).transpose()?;
        let progress = stored.map_or(Progress::Lines(None), |cursor| cursor.progress);
        let line = if let Progress::Lines(Some(place)) = &progress { Some(place.line) } else { None };
        let reason = format!("It is damaged or cut short ({cause}).");
        self.delivery.reject(sink, Position { line, ..Position::default() }, &reason, None)?;
        Ok(sink.mark(self.delivery.source, self.at(content, progress, true))?)
    }

    fn store_whole(
        &self,
        sink: &mut Sink,
        content: &Content,
        resumed: Option<&pieces::Progress>,
    ) -> Result<(), Setback> {
        let check = content.stored_trail(u64::MAX)?.check();
        let cursor = |partly: Option<pieces::Progress>| {
            let is_end = partly.is_none();
            self.at(content, Progress::Whole { size: content.status.size, check: check.clone(), partly }, is_end)
        };
        if resumed.is_none() && sink.cursor(self.delivery.source).is_some() {
            return Ok(sink.mark(self.delivery.source, cursor(None))?);
        }
        let mut options = self.view.options(self.entry);
        options.piece_bytes = resumed.map_or(options.piece_bytes, |resumed| resumed.batch_bytes);
        let on_damage =
            || if self.view.is_given_up(self.entry) { Ok(()) } else { Err(Halt::Away(Exit::Input.because(""))) };
        let pieces = Pieces { delivery: self.delivery, options: &options, cursor: &cursor, on_damage: &on_damage };
        match pieces.send(sink, Splitter::open(content.rewound()?, &options), resumed) {
            Err(Halt::Away(_)) => Err(Setback::Doubt),
            outcome => Ok(outcome?),
        }
    }
}

fn begins_with(mut text: Box<dyn io::Read>, head: &[u8]) -> bool {
    let mut found = vec![0; head.len()];
    text.read_exact(&mut found).is_ok() && found == head
}
