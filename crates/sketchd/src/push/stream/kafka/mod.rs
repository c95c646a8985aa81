//! Stores the JSON records of a Kafka topic. Each partition is a source, whose cursor is its next offset.

#[cfg(feature = "kafka")]
mod client;
#[cfg(feature = "kafka")]
mod gather;
#[cfg(feature = "kafka")]
mod partition;
#[cfg(feature = "kafka")]
mod topic;

use std::fmt;
use std::path::{Path, PathBuf};

use super::StreamFlags;
use super::sink::Stream;
use crate::failure::{Exit, Failure};
use crate::push::job::Job;

#[derive(clap::Args)]
pub struct KafkaFlags {
    /// A file of librdkafka's properties, KEY=VALUE on each line, such as those for TLS and SASL
    #[arg(long, value_name = "FILE", env = "SKETCHD_KAFKA_CONFIG")]
    kafka_config: Option<PathBuf>,
    /// One such property, which overrides the file's; may be repeated. Other users can see it, so give no password here
    #[arg(long, value_name = "KEY=VALUE")]
    kafka_option: Vec<String>,
}

/// `kafka://HOST:PORT/TOPIC`, with one or more brokers.
pub struct Address {
    brokers: String,
    topic: String,
}

impl Address {
    /// `None` for anything else.
    pub fn parse(path: &Path) -> Result<Option<Self>, Failure> {
        let Some(rest) = path.to_str().and_then(|text| text.strip_prefix("kafka://")) else { return Ok(None) };
        let is_made_of = |text: &str, signs: &[u8]| {
            !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || signs.contains(&byte))
        };
        match rest.trim_end_matches('/').split_once('/') {
            Some((brokers, topic)) if is_made_of(brokers, b"._-:,[]") && is_made_of(topic, b"._-") => {
                Ok(Some(Self { brokers: brokers.into(), topic: topic.into() }))
            }
            // It is not repeated, since it may hold a password.
            _ => Err(Exit::Usage.because(
                "give a topic's address as kafka://HOST:PORT/TOPIC, with commas between several brokers. A user and a \
                 password go in --kafka-config.",
            )),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "kafka://{}/{}", self.brokers, self.topic)
    }
}

impl KafkaFlags {
    /// The file does not count, since its variable may be set for every command.
    pub fn are_given(&self) -> bool {
        !self.kafka_option.is_empty()
    }
}

#[cfg(feature = "kafka")]
pub fn open<'a>(
    job: &'a Job<'a>,
    address: &'a Address,
    flags: &'a StreamFlags,
) -> Result<Box<dyn Stream + 'a>, Failure> {
    Ok(Box::new(topic::Topic { job, flags, address, client: client::Client::new(address, &flags.kafka)? }))
}

#[cfg(not(feature = "kafka"))]
pub fn open<'a>(_: &'a Job<'a>, _: &'a Address, _: &'a StreamFlags) -> Result<Box<dyn Stream + 'a>, Failure> {
    Err(crate::failure::not_built_in("Kafka", "kafka"))
}
