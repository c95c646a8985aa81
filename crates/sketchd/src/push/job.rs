//! What every kind of push has: a dataset, a client, and a count of what has been stored.

use std::cell::RefCell;

use sketchd_engine::Settings;

use super::client::Client;
use crate::failure::Failure;
use crate::input::InputFlags;
use crate::report::{Report, reword};

#[derive(Default)]
pub struct Tally {
    pub new_rows: u64,
    /// Rows that an earlier push, or an earlier try, had stored.
    pub known_rows: u64,
    pub rejects: u64,
    pub batches: u64,
    pub total_rows: u64,
}

pub struct Job<'a> {
    pub dataset: &'a str,
    /// That of `--again`, or nothing.
    pub label: &'a str,
    pub settings: Option<Settings>,
    pub input: &'a InputFlags,
    pub client: Client<'a>,
    pub report: &'a Report,
    pub tally: &'a RefCell<Tally>,
}

impl Job<'_> {
    /// Creates the dataset, if it is to have settings. Otherwise the first post does.
    pub fn create(&self) -> Result<(), Failure> {
        self.settings.as_ref().map_or(Ok(()), |settings| self.client.create(settings))
    }

    /// Waits until the sketch has the rows, and passes on what the server says of it.
    pub fn await_sketch(&self) -> Result<(), Failure> {
        let stored = self.client.await_sketch()?;
        self.tally.borrow_mut().total_rows = stored.total_rows;
        stored.warnings.iter().for_each(|warning| self.report.warn(self.dataset, reword(warning, 0, 0)));
        Ok(())
    }
}
