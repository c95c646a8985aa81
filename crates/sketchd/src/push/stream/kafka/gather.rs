//! Takes the records of a topic's assigned partitions, a round of batches at a time.

use std::collections::BTreeMap;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use sketchd_table::LineFormat;

use super::Address;
use super::client::Client;
use super::partition::{Batch, Cursor, Partition};
use crate::failure::{Exit, Failure};
use crate::push::stream::StreamFlags;
use crate::push::stream::sink::Halt;
use crate::report::Report;
use crate::stop;

/// A record waits so long for others to share its post, unless more are queued behind it.
pub const LINGER: Duration = Duration::from_millis(200);
const LONGEST_LINGER: Duration = Duration::from_secs(1);
/// No more than one cut of lines takes.
const MAX_RECORDS: usize = 1 << 20;
const RECORDS_PER_LOOK: usize = 64;

const LOOK_FOR_PARTITIONS_EVERY: Duration = Duration::from_secs(5);
const LOOK_FOR_PARTITIONS_FOR: Duration = Duration::from_secs(1);

/// A push that is to end takes so long a silence for an outage.
const SILENCE: Duration = Duration::from_secs(15);

pub struct Gatherer<'a> {
    pub client: &'a Client,
    pub address: &'a Address,
    pub flags: &'a StreamFlags,
    pub report: &'a Report,
    pub batch_bytes: usize,
    pub format: LineFormat,
}

pub struct Reading {
    pub partitions: BTreeMap<i32, Partition>,
    /// The end, as it was at the start, of each partition that has not been read to there.
    pub ends: BTreeMap<i32, i64>,
}

/// Why reading stopped.
pub enum Outcome {
    Finished,
    /// The partitions or their first offsets have changed.
    Outdated,
}

impl Gatherer<'_> {
    /// Also ends once nobody takes the rounds.
    pub fn run(&self, mut reading: Reading, rounds: &SyncSender<Vec<Batch>>) -> Result<Outcome, Halt> {
        let mut looked = Instant::now();
        let mut heard = Instant::now();
        loop {
            let gathered = self.gather(&mut reading, &mut heard);
            let batches = reading.partitions.values_mut().filter_map(|partition| partition.take_batch(&self.format));
            let handing_over = Instant::now();
            if rounds.send(batches.collect()).is_err() {
                return Ok(Outcome::Finished);
            }
            // A wait for the server is no silence of the brokers.
            heard += handing_over.elapsed();
            if let Some(outcome) = gathered? {
                return Ok(outcome);
            }
            stop::check()?;
            if self.flags.follow && looked.elapsed() >= self.flags.poll_every(LOOK_FOR_PARTITIONS_EVERY) {
                let numbers = self.client.partitions(&self.address.topic, LOOK_FOR_PARTITIONS_FOR);
                if numbers.is_ok_and(|numbers| numbers.len() > reading.partitions.len()) {
                    return Ok(Outcome::Outdated);
                }
                looked = Instant::now();
            }
        }
    }

    /// Takes records until it is time to store them. `heard` is when the brokers last gave any.
    fn gather(&self, reading: &mut Reading, heard: &mut Instant) -> Result<Option<Outcome>, Halt> {
        let started = Instant::now();
        let mut bytes = 0;
        let mut records = 0;
        while bytes < self.batch_bytes && records < MAX_RECORDS {
            if reading.ends.is_empty() && !self.flags.follow {
                return Ok(Some(Outcome::Finished));
            }
            match self.client.consumer.poll(stop::GLANCE) {
                Some(Ok(message)) => {
                    let value = message.payload().unwrap_or_default();
                    reading.take(message.partition(), message.offset(), value)?;
                    bytes += value.len();
                    records += 1;
                    // Reading the clock costs about as much as taking a record.
                    if records % RECORDS_PER_LOOK != 0 && reading.is_behind() {
                        continue;
                    }
                }
                Some(Err(KafkaError::PartitionEOF(number))) => drop(reading.ends.remove(&number)),
                Some(Err(error)) => match error.rdkafka_error_code() {
                    Some(Code::AutoOffsetReset | Code::OffsetOutOfRange) => return Ok(Some(Outcome::Outdated)),
                    // No group is joined, so the right to one is not needed.
                    Some(Code::GroupAuthorizationFailed | Code::AllBrokersDown) => {}
                    _ => match self.client.explain(&error) {
                        // The client connects again by itself.
                        failure if failure.exit == Exit::Server => {
                            self.report.warn(&self.address.topic, format!("{failure} Trying again."));
                        }
                        failure => return Err(failure.into()),
                    },
                },
                None if started.elapsed() >= LINGER => break,
                None => {}
            }
            if started.elapsed() >= LONGEST_LINGER || (!reading.is_behind() && started.elapsed() >= LINGER) {
                break;
            }
        }
        if records > 0 {
            *heard = Instant::now();
            self.report.advance(None, bytes);
        } else if !self.flags.follow && heard.elapsed() > SILENCE {
            return Err(Halt::Away(Exit::Server.because(format!("{} has stopped answering.", self.address))));
        }
        Ok(None)
    }
}

impl Reading {
    fn is_behind(&self) -> bool {
        !self.ends.is_empty()
    }

    fn take(&mut self, number: i32, offset: i64, value: &[u8]) -> Result<(), Failure> {
        let Some(partition) = self.partitions.get_mut(&number) else { return Ok(()) };
        let next = partition.next;
        if offset >= next.offset {
            partition.push(offset, value);
        } else if offset + 1 == next.offset && next.check.is_some() && Cursor::after(offset, value) != next {
            return Err(replaced(&partition.name, next.offset));
        }
        if self.ends.get(&number).is_some_and(|end| offset + 1 >= *end) {
            self.ends.remove(&number);
        }
        Ok(())
    }
}

pub fn replaced(partition: &str, offset: i64) -> Failure {
    Exit::Input.because(format!(
        "{partition}: It no longer has the records that were stored, up to offset {}. The topic was made anew, or lost its \
         end. To store all that it has now, give --again=LABEL from here on.",
        offset - 1
    ))
}
