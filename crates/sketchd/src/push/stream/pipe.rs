//! Follows a pipe. What it gave cannot be read again, so rows stay in memory until they are stored, or are saved to a file.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use sketchd_table::{Detected, LineFormat, Sequel, is_compressed};

use super::delivery::Delivery;
use super::lines::{Batch, Cutter, MAX_HEAD_BYTES, Place, Trail};
use super::sink::{Halt, Sink, Stream};
use crate::failure::{Exit, Failure};
use crate::push::job::Job;
use crate::report::reword;
use crate::{input, stop};

/// A row waits so long for others to share its post.
const LINGER: Duration = Duration::from_millis(200);

const CHUNK_BYTES: usize = 64 << 10;
/// With these full, the writer has to wait.
const CHUNKS_AHEAD: usize = 256;

pub struct Pipe<'a> {
    job: &'a Job<'a>,
    name: String,
    /// Each run of the command has its own.
    source: String,
    chunks: Receiver<io::Result<Vec<u8>>>,
    has_ended: bool,
    /// What has come before the format is known.
    head: Vec<u8>,
    cutter: Option<Cutter>,
    /// The batch that is being sent, and how many of its rows are done with.
    sending: Option<(Batch, usize)>,
}

impl<'a> Pipe<'a> {
    pub fn open(job: &'a Job<'a>, path: &Path) -> Result<Self, Failure> {
        input::find(&[path.to_owned()], job.report)?;
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        let owned_path = path.to_owned();
        // Opening a named pipe waits for its writer.
        let pass_on = move || {
            let pass_all = || {
                let mut pipe = input::open_file(&owned_path)?;
                let mut buffer = vec![0; CHUNK_BYTES];
                while stop::check().is_ok() {
                    match pipe.read(&mut buffer) {
                        Ok(count) if count > 0 && sender.send(Ok(buffer[..count].to_vec())).is_ok() => {}
                        Ok(_) => return Ok(()),
                        Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                        Err(cause) => return Err(cause),
                    }
                }
                Ok(())
            };
            if let Err(cause) = pass_all() {
                let _reader_has_left = sender.send(Err(cause));
            }
        };
        thread::Builder::new().name("pipe".into()).spawn(pass_on).map_err(|cause| Exit::Local.because(cause))?;
        let source = format!("pipe:{:016x}", fastrand::u64(..));
        Ok(Self {
            job,
            name: input::name(path),
            source,
            chunks,
            has_ended: false,
            head: Vec::new(),
            cutter: None,
            sending: None,
        })
    }

    fn buffer(&mut self) -> &mut Vec<u8> {
        self.cutter.as_mut().map_or(&mut self.head, |cutter| &mut cutter.buffer)
    }

    /// Waits for more bytes, and then for those that follow soon. After a request to stop, takes only what has come.
    fn gather(&mut self) -> Result<Sequel, Failure> {
        let batch_bytes = self.job.input.batch_bytes();
        let mut first_came: Option<Instant> = None;
        while !self.has_ended {
            if first_came.is_some() && self.buffer().len() >= batch_bytes {
                return Ok(Sequel::More);
            }
            let is_stopping = stop::check().is_err();
            let is_due = first_came.is_some_and(|at| at.elapsed() >= LINGER);
            match self.chunks.recv_timeout(if is_due { Duration::ZERO } else { stop::GLANCE }) {
                Ok(chunk) => {
                    let chunk =
                        chunk.map_err(|cause| Exit::Input.because(format!("cannot read {}: {cause}", self.name)))?;
                    self.buffer().extend(chunk);
                    first_came.get_or_insert_with(Instant::now);
                }
                Err(RecvTimeoutError::Timeout) if is_due || is_stopping => return Ok(Sequel::Pending),
                Err(RecvTimeoutError::Timeout) => {}
                // The signal may have cut the writer off in the middle of a line.
                Err(RecvTimeoutError::Disconnected) if stop::check().is_err() => return Ok(Sequel::Pending),
                Err(RecvTimeoutError::Disconnected) => self.has_ended = true,
            }
        }
        Ok(Sequel::End)
    }

    fn detect(&mut self, sink: &Sink, sequel: Sequel) -> Result<(), Failure> {
        let refuse = |why: &str| Exit::Input.because(format!("{}: {why}", self.name));
        let options = self.job.input.split_options(sink.column_names());
        let detected =
            LineFormat::detect(&self.head, sequel, true, &options).map_err(|it| refuse(&reword(&it.message, 0, 0)))?;
        match detected {
            Detected::TooEarly if self.head.len() < MAX_HEAD_BYTES && !is_compressed(&self.head) => {
                if sequel == Sequel::End {
                    self.head.clear();
                }
            }
            Detected::Lines(format) if !is_compressed(&self.head) => {
                format.warnings.iter().for_each(|warning| self.job.report.warn(&self.name, reword(warning, 0, 0)));
                let mut trail = Trail::default();
                trail.extend(&self.head[..format.data_start]);
                let rows = self.head.split_off(format.data_start);
                let line = format.first_line;
                self.cutter.insert(Cutter::new(*format, trail, line)).buffer = rows;
            }
            _ => {
                return Err(refuse(
                    "A followed pipe must carry NDJSON or delimited text, not compressed. Leave out --follow.",
                ));
            }
        }
        Ok(())
    }

    fn send(&mut self, sink: &mut Sink) -> Result<(), Halt> {
        let Some((batch, done)) = &mut self.sending else { return Ok(()) };
        let delivery = Delivery { source: &self.source, input: &self.name };
        let sent = delivery.send(sink, &batch.rows, *done, &batch.track(|Place { offset, .. }, _| offset.to_string()));
        if sent.is_ok() {
            self.sending = None;
            return Ok(());
        }
        let stored: u64 = sink.cursor(&self.source).and_then(|cursor| cursor.parse().ok()).unwrap_or(0);
        let start = batch.place(0).offset - batch.rows.offset(0).unwrap_or(0) as u64;
        while batch.rows.offset(*done).is_some_and(|offset| start + (offset as u64) < stored) {
            *done += 1;
        }
        sent
    }

    /// What has been read and not stored, as a table of its own.
    fn unsent(&mut self) -> Vec<u8> {
        let mut rows = Vec::new();
        if let Some((batch, done)) = &self.sending {
            rows.extend(&batch.bytes[batch.rows.offset(*done).unwrap_or(batch.bytes.len())..]);
        }
        rows.append(self.buffer());
        rows.extend(self.chunks.try_iter().take(2 * CHUNKS_AHEAD).flatten().flatten());
        match &self.cutter {
            Some(cutter) if !rows.trim_ascii().is_empty() => [cutter.format.header(), &rows].concat(),
            _ => rows,
        }
    }
}

impl Stream for Pipe<'_> {
    fn run(&mut self, sink: &mut Sink) -> Result<(), Halt> {
        self.send(sink)?;
        loop {
            let is_stopping = stop::check().is_err();
            let sequel = self.gather()?;
            if self.cutter.is_none() {
                self.detect(sink, sequel)?;
            }
            while let Some(batch) = self.cutter.as_mut().and_then(|cutter| cutter.cut(sequel)) {
                self.sending = Some((batch, 0));
                self.send(sink)?;
            }
            if self.has_ended || (is_stopping && sequel == Sequel::Pending) {
                sink.forget(&self.source)?;
                return if self.has_ended { Ok(()) } else { Ok(stop::check()?) };
            }
        }
    }

    fn abandon(&mut self, failure: Failure) -> Failure {
        let was_sending = self.sending.is_some();
        let unsent = self.unsent();
        if unsent.trim_ascii().is_empty() {
            return failure;
        }
        let save = || {
            let mut file = tempfile::Builder::new().prefix("sketchd-unsent-").tempfile_in(self.job.input.temp_dir())?;
            file.write_all(&unsent)?;
            file.as_file().sync_all()?;
            Ok::<_, io::Error>(file.keep()?.1)
        };
        let fate = match save() {
            Ok(path) => format!("are in {}", path.display()),
            Err(cause) => format!("could not be saved: {cause}"),
        };
        let is_in_doubt = was_sending && matches!(failure.exit, Exit::Server | Exit::Interrupted);
        let doubt =
            if is_in_doubt { " The server may have stored the first batch of them without answering." } else { "" };
        let note =
            format!("The {} bytes that were read from {} and not stored {fate}.{doubt}", unsent.len(), self.name);
        match failure.exit {
            // Only a last line with no end was left.
            Exit::Interrupted if !was_sending && !unsent.ends_with(b"\n") => {
                self.job.report.say(format_args!("warning: {note}"))
            }
            Exit::Interrupted => return Exit::Server.because(format!("{failure}\n{note}")),
            exit => return exit.because(format!("{failure}\n{note}")),
        }
        failure
    }
}
