//! A librdkafka consumer of assigned partitions. It joins no group and commits no offset.

use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::{ClientConfig, ClientContext, Offset, TopicPartitionList};

use super::{Address, KafkaFlags};
use crate::failure::{Exit, Failure};
use crate::stop;

const DEFAULTS: [(&str, &str); 9] = [
    // librdkafka assigns partitions only to a consumer that has one.
    ("group.id", "sketchd"),
    ("client.id", "sketchd"),
    ("isolation.level", "read_committed"),
    ("check.crcs", "true"),
    ("enable.metrics.push", "false"),
    ("fetch.wait.max.ms", "100"),
    ("fetch.queue.backoff.ms", "10"),
    ("reconnect.backoff.max.ms", "3000"),
    ("socket.keepalive.enable", "true"),
];

/// Storing each record once rests on these.
const FIXED: [(&str, &str); 4] = [
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "true"),
    ("auto.offset.reset", "error"),
];

/// A request is made with longer and longer limits, so that a signal is seen soon while no broker answers.
const REQUEST_SECONDS: [u64; 4] = [1, 2, 3, 5];

/// The reason for a failure is queued behind the client's log, which can be long.
const REASON_WITHIN: Duration = Duration::from_secs(1);

/// Remembers the last thing that went wrong with a connection. A request only says that it failed.
#[derive(Default)]
pub struct Context {
    trouble: Mutex<Option<(Code, String)>>,
}

impl ClientContext for Context {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        // Its list of the settings can have secrets that it does not know for such.
        if facility != "CONF" {
            tracing::debug!(facility, message, "librdkafka");
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        if let Some(code) = error.rdkafka_error_code().filter(|code| *code != Code::AllBrokersDown) {
            // The time that it gives would make each repeat a new warning.
            let reason = reason.split(" (after ").next().unwrap_or(reason);
            *self.trouble.lock() = Some((code, reason.to_owned()));
        }
    }
}

impl ConsumerContext for Context {}

pub struct Client {
    /// Closing it waits for brokers that may be away, and it has nothing to tell them.
    pub consumer: ManuallyDrop<BaseConsumer<Context>>,
    address: String,
    secrets: Vec<String>,
}

/// The properties in the file, and then those of the flags. No message repeats a value.
fn properties(flags: &KafkaFlags) -> Result<Vec<(String, String)>, Failure> {
    let parse = |text: &str| text.split_once('=').map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()));
    let mut properties = Vec::new();
    if let Some(path) = &flags.kafka_config {
        let refuse = |why: String| Exit::Usage.because(format!("cannot use --kafka-config {}: {why}", path.display()));
        let text = std::fs::read_to_string(path).map_err(|cause| refuse(cause.to_string()))?;
        for (at, line) in text.trim_start_matches('\u{FEFF}').lines().map(str::trim).enumerate() {
            if !line.is_empty() && !line.starts_with('#') {
                let is_key = |(key, _): &(String, String)| !key.contains(char::is_whitespace);
                properties.push(
                    parse(line).filter(is_key).ok_or_else(|| refuse(format!("line {} is not KEY=VALUE.", at + 1)))?,
                );
            }
        }
    }
    for option in &flags.kafka_option {
        properties.push(parse(option).ok_or_else(|| Exit::Usage.because("give --kafka-option as KEY=VALUE."))?);
    }
    Ok(properties)
}

fn is_secret(key: &str) -> bool {
    ["password", "secret", "passphrase", "key.pem", "jaas", "oauthbearer.config"].iter().any(|word| key.contains(word))
}

fn hide(secrets: &[String], text: &str) -> String {
    secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "[secret]"))
}

impl Client {
    pub fn new(address: &Address, flags: &KafkaFlags) -> Result<Self, Failure> {
        let properties = properties(flags)?;
        let secrets = properties.iter().filter(|(key, value)| is_secret(key) && !value.is_empty());
        let secrets: Vec<String> = secrets.map(|(_, value)| value.clone()).collect();
        // This keeps OpenSSL from freeing its state at exit, while the client's threads still use it.
        openssl_sys::init();
        let mut config = ClientConfig::new();
        let given = properties.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        for (key, value) in DEFAULTS.into_iter().chain(given).chain(FIXED) {
            config.set(key, value);
        }
        config.set("bootstrap.servers", &address.brokers);
        let consumer = config.create_with_context(Context::default()).map_err(|error| {
            let why = match error {
                KafkaError::ClientConfig(_, why, _, _) | KafkaError::ClientCreation(why) => why,
                _ => "a property has a character that none may have".to_owned(),
            };
            Exit::Usage.because(format!("the properties for Kafka cannot be used: {}", hide(&secrets, &why)))
        })?;
        Ok(Self { consumer: ManuallyDrop::new(consumer), address: address.to_string(), secrets })
    }

    /// What may pass by itself has the exit code of a server that is away.
    pub fn explain(&self, error: &KafkaError) -> Failure {
        let own = error.rdkafka_error_code().unwrap_or(Code::Unknown);
        let trouble = self.consumer.context().trouble.lock().take();
        let is_vague = matches!(own, Code::BrokerTransportFailure | Code::OperationTimedOut | Code::AllBrokersDown);
        let trouble = trouble.filter(|(code, _)| is_vague || *code == own);
        let (code, reason) = trouble.unwrap_or_else(|| (own, own.to_string()));
        let exit = match code {
            Code::Authentication if reason.contains("Disconnected") => Exit::Server,
            Code::Authentication | Code::SaslAuthenticationFailed | Code::TopicAuthorizationFailed => Exit::Denied,
            Code::SSL if reason.contains("certificate") => Exit::Usage,
            Code::BadMessage | Code::BadCompression | Code::NotImplemented => Exit::Input,
            _ => Exit::Server,
        };
        exit.because(format!("cannot read {}: {}.", self.address, hide(&self.secrets, reason.trim_end_matches('.'))))
    }

    /// Makes a request, given its time limit. No partition may be assigned, since its records would be thrown away.
    pub fn ask<T>(&self, request: impl Fn(Duration) -> KafkaResult<T>) -> Result<T, Failure> {
        let mut failure = Exit::Server.because("");
        for limit in REQUEST_SECONDS.map(Duration::from_secs) {
            let error = match request(limit) {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            // Polling is what tells the context why.
            let started = Instant::now();
            let mut has_reason = false;
            while !has_reason && started.elapsed() < REASON_WITHIN {
                self.consumer.poll(stop::GLANCE);
                has_reason = self.consumer.context().trouble.lock().is_some();
                stop::check()?;
            }
            failure = self.explain(&error);
            if has_reason {
                break;
            }
        }
        Err(failure)
    }

    /// Where each partition begins or ends, by one request to each broker.
    pub fn offsets(&self, topic: &str, numbers: &[i32], which: Offset, limit: Duration) -> KafkaResult<Vec<i64>> {
        let mut asked = TopicPartitionList::new();
        numbers.iter().try_for_each(|&number| asked.add_partition_offset(topic, number, which))?;
        let found = self.consumer.offsets_for_times(asked, limit)?;
        let missing = || KafkaError::OffsetFetch(Code::LeaderNotAvailable);
        let offset_of = |&number: &i32| {
            let partition = found.find_partition(topic, number).ok_or_else(missing)?;
            partition.error()?;
            partition.offset().to_raw().filter(|offset| *offset >= 0).ok_or_else(missing)
        };
        numbers.iter().map(offset_of).collect()
    }

    pub fn partitions(&self, topic: &str, limit: Duration) -> KafkaResult<Vec<i32>> {
        let metadata = self.consumer.fetch_metadata(Some(topic), limit)?;
        let found = metadata.topics().first();
        match found.and_then(|found| found.error()) {
            Some(error) => Err(KafkaError::MetadataFetch(error.into())),
            None => Ok(found.iter().flat_map(|found| found.partitions()).map(|partition| partition.id()).collect()),
        }
    }
}
