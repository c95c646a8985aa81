//! Collects warnings, and keeps their number bounded however wide the table is.

use crate::error::quote;

const PER_TOPIC: usize = 10;

#[derive(Default)]
pub(super) struct Warnings {
    messages: Vec<String>,
    topics: Vec<(&'static str, usize)>,
    /// What the body turned out to be, outermost first.
    formats: Vec<String>,
}

impl Warnings {
    /// Adds a warning that a batch can earn only once.
    pub fn add(&mut self, message: String) {
        self.messages.push(message);
    }

    /// Adds a warning about one column. `topic` completes "12 more columns ...", which stands for those left out.
    pub fn add_for_column(&mut self, topic: &'static str, message: impl FnOnce() -> String) {
        let at = self.topics.iter().position(|(known, _)| *known == topic).unwrap_or_else(|| {
            self.topics.push((topic, 0));
            self.topics.len() - 1
        });
        self.topics[at].1 += 1;
        if self.topics[at].1 <= PER_TOPIC {
            self.messages.push(message());
        }
    }

    pub fn add_format(&mut self, format: String) {
        self.formats.push(format);
    }

    /// Such as `a zip archive's "t.csv", which is NDJSON`.
    pub fn format(&self) -> String {
        self.formats.join(", which is ")
    }

    pub fn finish(mut self) -> Vec<String> {
        for (topic, columns) in self.topics.into_iter().filter(|(_, columns)| *columns > PER_TOPIC) {
            self.messages.push(format!("{} {topic}.", count(columns - PER_TOPIC, "more column")));
        }
        self.messages
    }
}

/// The first few names, and how many follow.
pub(super) fn list<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown = names.by_ref().take(PER_TOPIC).map(quote).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
