//! What the engine should hold, in plain maps.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use arrow::array::RecordBatch;
use serde_json::Value;
use sketchd_table::{Format, WriteOptions, Writer};

use crate::settings::Window;
use crate::{Engine, Settings};

/// A row's values as JSON, without those that are missing.
pub type Row = Value;

#[derive(Clone)]
pub struct Model {
    /// Each with the time when it came.
    pub rows: BTreeMap<u64, (Row, Duration)>,
    pub next_row: u64,
    pub settings: Settings,
    pub cursors: BTreeMap<String, String>,
    /// The first row of the batch that came with each idempotency key.
    pub keys: BTreeMap<String, u64>,
    /// A dataset of an older format takes only rows like these.
    pub template: Option<RecordBatch>,
    /// A window has allowed the rows before this one to go.
    droppable_before: u64,
}

/// Some names, and what each now stands for.
pub type Change = Vec<(String, Option<Model>)>;

#[derive(Default)]
pub struct World {
    /// As far as has been acknowledged or seen.
    pub datasets: BTreeMap<String, Model>,
    /// Changes that failed. Each may yet show, whole, until its datasets are next written to.
    doubts: Vec<Change>,
    /// The bytes of one value in each row that was ever posted. No two rows share it.
    pub marks: BTreeSet<u64>,
}

pub fn rows_of(batch: &RecordBatch) -> Vec<Row> {
    let text = Writer::new(Format::Ndjson, batch.schema(), WriteOptions::default()).unwrap().write(batch).unwrap();
    let rows = serde_json::Deserializer::from_slice(&text).into_iter::<serde_json::Map<String, Value>>();
    rows.map(|row| row.unwrap().into_iter().filter(|(_, value)| !value.is_null()).collect()).collect()
}

impl Model {
    pub fn new(settings: Settings) -> Self {
        let (rows, cursors, keys) = Default::default();
        Self { rows, next_row: 0, settings, cursors, keys, template: None, droppable_before: 0 }
    }

    /// What the engine has stored, whether or not it is in the sketch.
    fn observed(engine: &Engine, name: &str) -> Self {
        let dataset = engine.dataset(name).unwrap_or_else(|error| panic!("{name} cannot be read: {error}"));
        let head = dataset.storage().head();
        let source = dataset.storage().source(&head);
        let mut model = Self::new(Settings::clone(&head.plan.settings));
        for block in source.blocks(&source.all_columns()) {
            let (ids, batch) = block.unwrap();
            model
                .rows
                .extend(rows_of(&batch).into_iter().enumerate().map(|(at, row)| (ids.get(at).0, (row, Duration::MAX))));
            model.template = Some(batch);
        }
        Self { next_row: head.end.0, cursors: head.sources.to_map(), ..model }
    }

    fn age(&mut self, now: Duration) {
        let droppable = match self.settings.window() {
            Some(Window::Rows(rows)) => self.rows.keys().rev().nth(rows as usize),
            Some(Window::Age(age)) => {
                self.rows.iter().take_while(|(_, (_, came))| now.saturating_sub(*came) > age).last().map(|(row, _)| row)
            }
            _ => None,
        };
        self.droppable_before = droppable.map_or(0, |row| row + 1).max(self.droppable_before);
    }

    /// Whether `seen` is this, less some of the oldest rows that may go.
    fn allows(&self, seen: &Self, has_key: impl Fn(&str) -> Option<u64>) -> bool {
        let first = seen.rows.keys().next().map_or(seen.next_row, |&row| row).min(self.droppable_before);
        let expected = self.rows.range(first..).map(|(row, (values, _))| (row, values));
        (self.next_row, &self.settings, &self.cursors) == (seen.next_row, &seen.settings, &seen.cursors)
            && expected.eq(seen.rows.iter().map(|(row, (values, _))| (row, values)))
            && self.keys.iter().all(|(key, &first_row)| has_key(key) == Some(first_row))
    }

    fn summary(&self) -> String {
        let rows: Vec<_> = self.rows.keys().collect();
        format!(
            "{rows:?} of {}, {:?}, {:?}, from {}",
            self.next_row, self.cursors, self.settings.retain, self.droppable_before
        )
    }
}

impl World {
    /// That of a folder which no fault has touched. Its rows came long ago.
    pub fn of(engine: &Engine) -> Self {
        let mut world = Self::default();
        for name in engine.names() {
            let mut model = Model::observed(engine, &name);
            model.rows.values_mut().for_each(|(_, came)| *came = Duration::ZERO);
            world.datasets.insert(name, model);
        }
        world
    }

    pub fn acknowledge(&mut self, change: Change) {
        self.doubts.retain(|doubt| doubt.iter().all(|(name, _)| change.iter().all(|(other, _)| other != name)));
        apply(&mut self.datasets, &change);
    }

    pub fn doubt(&mut self, change: Change) {
        self.doubts.push(change);
    }

    /// What else a dataset may hold, after writes to it that failed.
    pub fn doubts_about(&self, name: &str) -> Vec<Model> {
        let of_one = self.doubts.iter().filter(|doubt| doubt.len() == 1).flatten();
        of_one.filter(|(other, _)| other == name).filter_map(|(_, model)| model.clone()).collect()
    }

    /// Every combination of doubts is tried.
    pub fn is_too_doubtful(&self) -> bool {
        self.doubts.len() > 5
    }

    /// After a start, what is not there will never be.
    pub fn end_doubts(&mut self) {
        self.doubts.clear();
    }

    pub fn age(&mut self, now: Duration) {
        let doubtful = self.doubts.iter_mut().flatten().filter_map(|(_, model)| model.as_mut());
        self.datasets.values_mut().chain(doubtful).for_each(|model| model.age(now));
    }

    /// Asserts that the engine holds all that was acknowledged, with some doubtful changes at most, and adopts that.
    pub fn reconcile(&mut self, engine: &Engine) {
        let seen: BTreeMap<_, _> =
            engine.names().into_iter().map(|it| (it.clone(), Model::observed(engine, &it))).collect();
        let with = |chosen: u32| {
            let mut datasets = self.datasets.clone();
            (0..)
                .zip(&self.doubts)
                .filter(|(at, _)| chosen >> at & 1 == 1)
                .for_each(|(_, it)| apply(&mut datasets, it));
            (chosen, datasets)
        };
        let is_seen = |(_, datasets): &(u32, BTreeMap<String, Model>)| {
            datasets.keys().eq(seen.keys())
                && datasets.iter().all(|(name, model)| {
                    let log = engine.dataset(name).unwrap().storage().log.clone();
                    model.allows(&seen[name], |key| log.receipt(key).map(|receipt| receipt.first_row))
                })
        };
        let Some((chosen, datasets)) = (0..1 << self.doubts.len()).map(with).find(is_seen) else {
            let list = |all: &BTreeMap<String, Model>| -> String {
                all.iter().map(|(name, model)| format!("\n  {name}: {}", model.summary())).collect()
            };
            panic!("expected{}\nwith {} doubts, and found{}", list(&self.datasets), self.doubts.len(), list(&seen));
        };
        self.datasets = datasets;
        let mut at = 0..;
        self.doubts.retain(|_| at.next().is_some_and(|at| chosen >> at & 1 == 0));
        for (name, model) in &mut self.datasets {
            model.rows.retain(|row, _| seen[name].rows.contains_key(row));
        }
    }

    /// The marks of the rows that are in no dataset.
    pub fn removed_marks(&self) -> BTreeSet<u64> {
        let rows = self.datasets.values().flat_map(|model| model.rows.values());
        let present: BTreeSet<u64> = rows.filter_map(|(row, _)| row["mark"].as_f64()).map(f64::to_bits).collect();
        &self.marks - &present
    }
}

fn apply(datasets: &mut BTreeMap<String, Model>, change: &Change) {
    for (name, model) in change {
        match model {
            Some(model) => datasets.insert(name.clone(), model.clone()),
            None => datasets.remove(name),
        };
    }
}
