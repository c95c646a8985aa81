//! Reads all the partitions of a topic from their cursors.

use std::collections::BTreeMap;
use std::sync::mpsc::sync_channel;
use std::thread;
use std::time::Duration;

use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{Offset, TopicPartitionList};
use sketchd_table::LineFormat;

use super::Address;
use super::client::Client;
use super::gather::{Gatherer, LINGER, Outcome, Reading, replaced};
use super::partition::{Cursor, Partition, store};
use crate::failure::Exit;
use crate::push::job::Job;
use crate::push::stream::StreamFlags;
use crate::push::stream::sink::{Halt, Sink, Stream};
use crate::stop;

pub struct Topic<'a> {
    pub job: &'a Job<'a>,
    pub flags: &'a StreamFlags,
    pub address: &'a Address,
    pub client: Client,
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
        let offsets = |which| self.client.ask(|limit| self.client.offsets(topic, &numbers, which, limit));
        let lows = offsets(Offset::Beginning).map_err(Halt::of_source)?;
        let highs = offsets(Offset::End).map_err(Halt::of_source)?;
        for ((&number, low), high) in numbers.iter().zip(lows).zip(highs) {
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
            // The last record that was stored is read again, to tell that this is still the same topic.
            let start = next.offset - i64::from(next.check.is_some() && next.offset > low);
            assignment
                .add_partition_offset(topic, number, Offset::Offset(start))
                .map_err(|error| self.refusal(&error))?;
            reading.ends.insert(number, high);
            reading.partitions.insert(number, Partition::new(source, name, next));
        }
        consumer.assign(&assignment).map_err(|error| self.refusal(&error))?;
        // Even an empty partition has a cursor, so that what expires from it later is counted.
        for partition in reading.partitions.values() {
            sink.mark(&partition.source, partition.next.spelling())?;
        }
        Ok(reading)
    }

    /// One thread takes the next records while this one stores the last.
    fn read(&self, sink: &mut Sink, reading: Reading) -> Result<Outcome, Halt> {
        let gatherer = Gatherer {
            client: &self.client,
            address: self.address,
            flags: self.flags,
            report: self.job.report,
            batch_bytes: self.job.input.batch_bytes(),
            format: LineFormat::json(&self.job.input.split_options(Vec::new())),
        };
        thread::scope(|scope| {
            let (sender, rounds) = sync_channel(0);
            let gathering = scope.spawn(move || gatherer.run(reading, &sender));
            for batches in rounds {
                store(sink, &batches)?;
            }
            gathering.join().expect("gathering does not panic")
        })
    }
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
