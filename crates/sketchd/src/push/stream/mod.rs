//! Pushes that keep their place on the server: followed files and pipes, topics and buckets.
//!
//! Each batch goes with a move of its source's cursor, and the server stores both or neither. A source begins every
//! run from the server's cursors. So a restart, an outage and a second follower all have one remedy: run again.

mod bucket;
mod delivery;
mod files;
mod kafka;
mod ledger;
mod lines;
mod pieces;
mod pipe;
mod rejects;
mod sink;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use self::rejects::Rejects;
use self::sink::{Halt, Sink, Stream};
use super::job::Job;
use super::patience::Patience;
use crate::failure::{Exit, Failure};
use crate::input::is_stdin;
use crate::s3::Address;
use crate::stop;
use crate::units::Period;

/// A run that has lasted this long ends a series of failures.
const RECOVERED_AFTER: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct StreamFlags {
    /// Go on storing what arrives in the files, folders, pipe, topic or bucket, until a signal
    #[arg(short, long)]
    pub follow: bool,
    /// Append each record that is refused to this file, with its position and the reason, and go on
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// Followed files arrive complete: read each once it rests, as a push without --follow would
    #[arg(long, requires = "follow")]
    whole_files: bool,
    /// How often to look for more [default: 200ms for files, 5s for a bucket and for new partitions]
    #[arg(long, value_name = "TIME", requires = "follow")]
    poll_every: Option<Period>,
    #[command(flatten)]
    kafka: kafka::KafkaFlags,
}

impl StreamFlags {
    fn poll_every(&self, default: Duration) -> Duration {
        self.poll_every.map_or(default, |period| period.0)
    }
}

/// What a push reads from.
pub enum Origin {
    /// Files that are read once, and known by idempotency keys.
    Files,
    FollowedFiles,
    Pipe(PathBuf),
    Bucket(Address),
    Topic(kafka::Address),
}

impl Origin {
    pub fn of(paths: &[PathBuf], flags: &StreamFlags) -> Result<Self, Failure> {
        let mut origin = if flags.follow { Self::FollowedFiles } else { Self::Files };
        for path in paths {
            origin = if let Some(address) = kafka::Address::parse(path)? {
                Self::Topic(address)
            } else if let Some(address) = Address::parse(path)? {
                Self::Bucket(address)
            } else if flags.follow && (is_stdin(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()))
            {
                Self::Pipe(path.clone())
            } else {
                continue;
            };
            if paths.len() > 1 {
                return Err(Exit::Usage.because("a topic, a bucket or a followed pipe needs a push of its own."));
            }
        }
        if matches!(origin, Self::Files) && flags.rejects.is_some() {
            return Err(Exit::Usage.because(
                "--rejects is for --follow, a topic or a bucket. For a file, mend the row and push again, or give \
                 --on-error missing.",
            ));
        }
        if flags.kafka.are_given() && !matches!(origin, Self::Topic(_)) {
            return Err(Exit::Usage.because("--kafka-option is for kafka://HOST:PORT/TOPIC."));
        }
        Ok(origin)
    }
}

/// Returns when the origin has no more, or for a follower on a request to stop.
pub fn push(job: &Job, origin: &Origin, paths: &[PathBuf], flags: &StreamFlags) -> Result<(), Failure> {
    stop::listen().map_err(|cause| Exit::Local.because(format!("cannot listen for signals: {cause}")))?;
    let mut stream: Box<dyn Stream> = match origin {
        Origin::Files | Origin::FollowedFiles => Box::new(files::Follower::new(job, paths, flags)?),
        Origin::Pipe(path) => Box::new(pipe::Pipe::open(job, path)?),
        Origin::Bucket(address) => Box::new(bucket::Objects::new(job, address, flags)?),
        Origin::Topic(address) => kafka::open(job, address, flags)?,
    };
    let mut sink = Sink::new(job, flags.rejects.as_deref().map(Rejects::open).transpose()?);
    match keep_running(job, stream.as_mut(), &mut sink).map_err(|failure| stream.abandon(failure)) {
        Ok(()) if job.tally.borrow().batches > 0 => job.await_sketch(),
        Ok(()) => Ok(()),
        Err(failure) if failure.exit == Exit::Interrupted && flags.follow => Ok(()),
        Err(failure) => Err(failure),
    }
}

fn keep_running(job: &Job, stream: &mut dyn Stream, sink: &mut Sink) -> Result<(), Failure> {
    let mut patience = Patience::new(job.client.retry_for());
    loop {
        stop::check()?;
        sink.refresh()?;
        let started = Instant::now();
        let batches = job.tally.borrow().batches;
        match stream.run(sink) {
            Ok(()) => return Ok(()),
            Err(Halt::Failed(failure)) => return Err(failure),
            Err(Halt::Moved) => job.report.warn(
                job.dataset,
                "A cursor has moved: another push reads the same source, or the dataset was replaced. Going on from there."
                    .into(),
            ),
            Err(Halt::Away(failure)) => {
                if job.tally.borrow().batches > batches || started.elapsed() > RECOVERED_AFTER {
                    patience = Patience::new(job.client.retry_for());
                }
                if !patience.allows(Duration::ZERO) {
                    return Err(failure);
                }
                job.report.warn(job.dataset, format!("{failure} Trying again."));
                patience.wait(Duration::ZERO)?;
            }
        }
    }
}
