//! Reads all the partitions of a topic from their cursors.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{Message, Offset, TopicPartitionList};
use sketchd_table::LineFormat;

use super::Address;
use super::client::Client;
use super::partition::{Cursor, Partition};
use crate::failure::{Exit, Failure};
use crate::push::job::Job;
use crate::push::stream::StreamFlags;
use crate::push::stream::sink::{Halt, Sink, Stream};
use crate::stop;

/// A record waits so long for others to share its post, unless more are queued behind it.
const LINGER: Duration = Duration::from_millis(200);
const LONGEST_LINGER: Duration = Duration::from_secs(1);
/// No more than one cut of lines takes.
const MAX_RECORDS: usize = 1 << 20;

const LOOK_FOR_PARTITIONS_EVERY: Duration = Duration::from_secs(5);
const LOOK_FOR_PARTITIONS_FOR: Duration = Duration::from_secs(1);

/// A push that is to end takes so long a silence for an outage.
const SILENCE: Duration = Duration::from_secs(15);

pub struct Topic<'a> {
    pub job: &'a Job<'a>,
    pub flags: &'a StreamFlags,
    pub address: &'a Address,
    pub client: Client,
}

struct Reading {
    partitions: BTreeMap<i32, Partition>,
    /// The end, as it was at the start, of each partition that has not been read to there.
    ends: BTreeMap<i32, i64>,
}

/// Why reading stopped.
enum Outcome {
    Finished,
    /// The partitions or their first offsets have changed.
    Outdated,
}

impl Topic<'_> {
    fn refusal(&self, error: &KafkaError) -> Halt {
        Halt::of_source(self.client.explain(error))
    }

    fn plan(&self, sink: &mut Sink) -> Result<Reading, Halt> {
        let consumer = &self.client.consumer;
        let topic = &self.address.topic;
        consumer.unassign().map_err(|error| self.refusal(&error))?;
        let numbers = self.client.ask(|limit| match self.client.partitions(topic, limit) {
            Err(KafkaError::MetadataFetch(Code::UnknownTopicOrPartition | Code::UnknownTopic)) => Ok(Vec::new()),
            answer => answer,
        });
        let numbers = numbers.map_err(Halt::of_source)?;
        if numbers.is_empty() {
            let exit = if self.flags.follow { Exit::Server } else { Exit::Input };
            return Err(Halt::of_source(
                exit.because(format!("cannot read {}: there is no such topic.", self.address)),
            ));
        }
        // The brokers' names may change, and another cluster may have a topic of this name.
        let cluster = consumer.client().fetch_cluster_id(Duration::from_secs(5));
        let cluster =
            cluster.ok_or_else(|| Halt::Away(Exit::Server.because(format!("{} names no cluster.", self.address))))?;

        let mut reading = Reading { partitions: BTreeMap::new(), ends: BTreeMap::new() };
        let mut assignment = TopicPartitionList::new();
        for number in numbers {
            let watermarks = self.client.ask(|limit| consumer.fetch_watermarks(topic, number, limit));
            let (low, high) = watermarks.map_err(Halt::of_source)?;
            let source = format!("kafka://{cluster}/{topic}/{number}");
            let stored = sink.cursor(&source).map(|text| Cursor::parse(&source, text)).transpose()?;
            let name = format!("{}, partition {number}", self.address);
            let mut next = stored.unwrap_or(Cursor { offset: low, check: None });
            if next.offset > high {
                return Err(replaced(&name, next.offset).into());
            }
            if next.offset < low {
                let (count, first, last) = (low - next.offset, next.offset, low - 1);
                let records = if count == 1 { "1 record".into() } else { format!("{count} records") };
                self.job
                    .report
                    .say(format_args!("warning: {name}: {records} expired unread, at offsets {first} to {last}."));
                next = Cursor { offset: low, check: None };
            }
            // Even an empty partition has a cursor, so that what expires from it later is counted.
            sink.mark(&source, next.spelling())?;
            // The last record that was stored is read again, to tell that this is still the same topic.
            let start = next.offset - i64::from(next.check.is_some() && next.offset > low);
            assignment
                .add_partition_offset(topic, number, Offset::Offset(start))
                .map_err(|error| self.refusal(&error))?;
            reading.ends.insert(number, high);
            reading.partitions.insert(number, Partition::new(source, name, next));
        }
        consumer.assign(&assignment).map_err(|error| self.refusal(&error))?;
        Ok(reading)
    }

    fn read(&self, sink: &mut Sink, mut reading: Reading) -> Result<Outcome, Halt> {
        let format = LineFormat::json(&self.job.input.split_options(Vec::new()));
        let mut looked = Instant::now();
        let mut heard = Instant::now();
        loop {
            let gathered = self.gather(&mut reading, &mut heard);
            reading.partitions.values_mut().try_for_each(|partition| partition.store(sink, &format))?;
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
        while bytes < self.job.input.batch_bytes() && records < MAX_RECORDS {
            if reading.ends.is_empty() && !self.flags.follow {
                return Ok(Some(Outcome::Finished));
            }
            match self.client.consumer.poll(stop::GLANCE) {
                Some(Ok(message)) => {
                    let value = message.payload().unwrap_or_default();
                    reading.take(message.partition(), message.offset(), value)?;
                    bytes += value.len();
                    records += 1;
                }
                Some(Err(KafkaError::PartitionEOF(number))) => drop(reading.ends.remove(&number)),
                Some(Err(error)) => match error.rdkafka_error_code() {
                    Some(Code::AutoOffsetReset | Code::OffsetOutOfRange) => return Ok(Some(Outcome::Outdated)),
                    // No group is joined, so the right to one is not needed.
                    Some(Code::GroupAuthorizationFailed | Code::AllBrokersDown) => {}
                    _ => match self.client.explain(&error) {
                        // The client connects again by itself.
                        failure if failure.exit == Exit::Server => {
                            self.job.report.warn(self.job.dataset, format!("{failure} Trying again."));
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
            self.job.report.advance(None, bytes);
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

fn replaced(partition: &str, offset: i64) -> Failure {
    Exit::Input.because(format!(
        "{partition}: It no longer has the records that were stored, up to offset {}. The topic was made anew, or lost its \
         end. To store all that it has now, give --again=LABEL from here on.",
        offset - 1
    ))
}

impl Stream for Topic<'_> {
    fn run(&mut self, sink: &mut Sink) -> Result<(), Halt> {
        self.job.report.begin(&self.address.to_string(), None);
        loop {
            let reading = self.plan(sink)?;
            match self.read(sink, reading)? {
                Outcome::Finished => return Ok(()),
                Outcome::Outdated => stop::sleep(LINGER)?,
            }
        }
    }
}
