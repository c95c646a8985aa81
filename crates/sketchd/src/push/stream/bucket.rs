//! Stores each object at an `s3://` address once, in order of their keys.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::time::{Duration, Instant};

use sketchd_table::{Detected, LineFormat, Sequel, SplitOptions, Splitter, decompressed};

use super::StreamFlags;
use super::delivery::Delivery;
use super::ledger::{self, Ledger, Progress, Slot, Standing};
use super::lines::{Cutter, Head, Naming, Place, Trail};
use super::pieces::Pieces;
use super::rejects::Position;
use super::sink::{Halt, Sink, Stream};
use crate::failure::Failure;
use crate::input::{self, Inputs, Source};
use crate::push::job::Job;
use crate::s3::{Address, Bucket, Download, Interruption, Object};
use crate::stop;

const POLL_EVERY: Duration = Duration::from_secs(5);

/// Downloads start before their turn, so that the store's latency is not paid for each small object.
const OBJECTS_AHEAD: usize = 8;
const BYTES_AHEAD: u64 = 32 << 20;

pub struct Objects<'a> {
    job: &'a Job<'a>,
    flags: &'a StreamFlags,
    address: &'a Address,
    bucket: Bucket,
}

/// An object that has rows to be stored.
struct Wanted<'a> {
    /// Its position among the sources.
    at: usize,
    object: &'a Object,
    entry: &'a str,
    progress: Option<Progress>,
}

impl<'a> Objects<'a> {
    pub fn new(job: &'a Job<'a>, address: &'a Address, flags: &'a StreamFlags) -> Result<Self, Failure> {
        Ok(Self { job, flags, address, bucket: Bucket::connect(address)? })
    }

    fn store_listed(&self, sink: &mut Sink, ledger: &mut Ledger, sources: &[Source]) -> Result<(), Halt> {
        let objects: Vec<&Object> = sources.iter().filter_map(|source| Some(&source.object.as_ref()?.1)).collect();
        let entries: Vec<String> = objects.iter().map(|object| ledger::entry(object)).collect();
        let wanted_at = |at: usize, progress| Wanted { at, object: objects[at], entry: &entries[at], progress };
        let mut wanted = Vec::new();
        if let Some((entry, progress)) = ledger.unfinished.take() {
            match entries.iter().position(|listed| *listed == entry) {
                Some(at) => wanted.push(wanted_at(at, Some(progress))),
                None => {
                    self.job.report.say(format_args!(
                        "warning: {}: An object was removed or replaced when only a part of it was stored. The rest is lost.",
                        self.address
                    ));
                    let slot = ledger.last();
                    sink.mark(&slot.source, slot.cursor(None))?;
                }
            }
        }
        for (at, entry) in entries.iter().enumerate() {
            match ledger.standing(entry) {
                Standing::New => wanted.push(wanted_at(at, None)),
                Standing::Taken => {}
                Standing::Replaced => self.job.report.warn_once(
                    &input::name(&sources[at].path),
                    "It was replaced after it was stored, and is not read again. To store it too, push it with --again.",
                ),
            }
        }

        let mut inputs = Inputs::new(sources, self.job.input, self.job.report);
        if !self.flags.follow && sink.columns().is_empty() {
            inputs.agree_on_types(&[])?;
        }
        let mut downloads = VecDeque::new();
        for (turn, next) in wanted.iter().enumerate() {
            stop::check()?;
            let mut bytes_ahead = 0;
            let is_near = |later: &&Wanted| {
                bytes_ahead += later.object.size;
                bytes_ahead <= BYTES_AHEAD
            };
            let ahead = 1 + wanted[turn + 1..].iter().take(OBJECTS_AHEAD).take_while(is_near).count();
            let unstarted = wanted[turn..].iter().take(ahead).skip(downloads.len());
            downloads.extend(unstarted.map(|later| self.bucket.download(later.object)));
            let Some(download) = downloads.pop_front() else { break };
            let slot = if next.progress.is_some() { ledger.last() } else { ledger.add(next.entry) };
            let transfer = Transfer {
                delivery: Delivery { source: &slot.source, input: &input::name(&sources[next.at].path) },
                slot: &slot,
                interruption: download.interruption.clone(),
                options: inputs.options(next.at, sink.column_names()),
            };
            self.job.report.begin(transfer.delivery.input, None);
            transfer.store(sink, download, next.progress.as_ref())?;
        }
        ledger.prune(sink, &entries)
    }
}

impl Stream for Objects<'_> {
    fn run(&mut self, sink: &mut Sink) -> Result<(), Halt> {
        let mut ledger = Ledger::read(sink, self.address)?;
        for other in &ledger.unfinished_elsewhere {
            self.job
                .report
                .warn_once(other, "One of its objects is only partly stored. A push of that address finishes it.");
        }
        loop {
            let started = Instant::now();
            let listing = input::list_objects(&self.bucket, self.address, self.job.report).map_err(Halt::of_source)?;
            let listing_time = started.elapsed();
            if !self.flags.follow {
                return self.store_listed(sink, &mut ledger, &listing.required(self.address)?);
            }
            self.store_listed(sink, &mut ledger, &listing.sources)?;
            self.job.report.busy("Following");
            stop::sleep(self.flags.poll_every(POLL_EVERY).max(listing_time))?;
        }
    }
}

/// The storing of one object.
struct Transfer<'a> {
    delivery: Delivery<'a>,
    slot: &'a Slot,
    interruption: Interruption,
    options: SplitOptions,
}

impl Transfer<'_> {
    /// NDJSON goes by lines, so that a broken one does not take the rest with it.
    fn store(mut self, sink: &mut Sink, download: Download, progress: Option<&Progress>) -> Result<(), Halt> {
        let opened = decompressed(download.bytes).and_then(|mut text| {
            let head = Head::read(&mut text, Sequel::End, Naming::of(self.delivery.input), &self.options)?;
            Ok((head.detected, Cursor::new(head.bytes).chain(text)))
        });
        let (detected, mut text) = match opened {
            Ok(opened) => opened,
            Err(cause) => return self.give_up(sink, &cause, None),
        };
        let json = match detected {
            Ok(Detected::Lines(format)) if format.is_json() => Some(*format),
            _ => None,
        };
        match (progress, json) {
            (Some(Progress::Lines(place)), json) => {
                let format = json.unwrap_or_else(|| LineFormat::json(&self.options));
                self.store_lines(sink, &mut text, format, place.offset, place.line)
            }
            (None, Some(format)) => {
                let (offset, line) = (format.data_start as u64, format.first_line);
                self.store_lines(sink, &mut text, format, offset, line)
            }
            (progress, _) => {
                let resumed = if let Some(Progress::Pieces(resumed)) = progress { Some(resumed) } else { None };
                self.options.piece_bytes = resumed.map_or(self.options.piece_bytes, |resumed| resumed.batch_bytes);
                let cursor = |progress: Option<_>| self.slot.cursor(progress.map(Progress::Pieces));
                let on_damage = || self.interruption.cause().map_or(Ok(()), |failure| Err(Halt::of_source(failure)));
                let pieces =
                    Pieces { delivery: self.delivery, options: &self.options, cursor: &cursor, on_damage: &on_damage };
                pieces.send(sink, Splitter::open_stream(Box::new(text), &self.options), resumed)
            }
        }
    }

    fn store_lines(
        &self,
        sink: &mut Sink,
        text: &mut dyn Read,
        format: LineFormat,
        offset: u64,
        mut line: u64,
    ) -> Result<(), Halt> {
        let mut trail = Trail::default();
        if let Err(cause) = trail.follow(text, offset) {
            return self.give_up(sink, &cause, Some(line));
        }
        let mut cutter = Cutter::new(format, trail, line);
        loop {
            stop::check()?;
            let batch = match cutter.read(text, Sequel::End, self.options.piece_bytes) {
                Ok(Some(batch)) => batch,
                Ok(None) => return sink.mark(&self.slot.source, self.slot.cursor(None)),
                Err(cause) => return self.give_up(sink, &cause, Some(line)),
            };
            let cursor = |place: Place, is_end: bool| self.slot.cursor((!is_end).then_some(Progress::Lines(place)));
            self.delivery.send(sink, &batch.rows, 0, &batch.track(cursor))?;
            sink.job.report.advance(None, batch.bytes.len());
            line = batch.place(batch.rows.count()).line;
        }
    }

    fn give_up(&self, sink: &mut Sink, cause: &io::Error, line: Option<u64>) -> Result<(), Halt> {
        if let Some(failure) = self.interruption.cause() {
            return Err(Halt::of_source(failure));
        }
        let reason = format!("It is damaged or cut short ({cause}).");
        self.delivery.reject(sink, Position { line, ..Position::default() }, &reason, None)?;
        sink.mark(&self.slot.source, self.slot.cursor(None))
    }
}
