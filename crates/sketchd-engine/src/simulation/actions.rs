//! What users do, each beside its effect on the model.

use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use serde_json::json;
use sketchd_table::{Body, ReadOptions};

use super::Simulation;
use super::model::{Change, Model, rows_of};
use crate::{Brush, Condition, CursorMove, ErrorKind, Result, Settings, Terms};

const NAMES: [&str; 3] = ["a", "b", "c"];

/// A batch, with what keeps it from being stored twice.
#[derive(Clone)]
pub struct Post {
    name: String,
    batch: RecordBatch,
    key: Option<String>,
    cursor: Option<CursorMove>,
}

impl Simulation {
    pub(super) fn act(&mut self) {
        let Some(name) = self.rng.choice(self.world.datasets.keys()).cloned() else { return self.create() };
        match self.rng.u8(..32) {
            0..=11 => self.post_new(name),
            12..=15 => self.retry(),
            16..=18 => self.delete_rows(name),
            19..=21 => self.patch(name),
            22 | 23 => self.create(),
            24 | 25 => self.rename(name),
            26 => self.record("delete", self.engine().delete(&name), vec![(name, None)]),
            27 => self.back_up(),
            28 => self.engine().put_idle_datasets_away(),
            _ => {
                self.options.clock.advance(Duration::from_secs(self.rng.u64(1..60)));
                self.world.age(self.options.clock.since_1970());
                self.engine().tend();
            }
        }
    }

    /// Only the disk may refuse.
    fn record<T>(&mut self, what: &str, outcome: Result<T>, change: Change) {
        let names: Vec<_> = change.iter().map(|(name, _)| name).collect();
        self.note(format!("{what} {names:?}: {:?}", outcome.as_ref().err().map(|error| error.kind)));
        match outcome {
            Ok(_) => self.world.acknowledge(change),
            Err(error) if matches!(error.kind, ErrorKind::Storage | ErrorKind::DiskFull) => self.world.doubt(change),
            Err(error) => panic!("{what}: {error}"),
        }
    }

    fn create(&mut self) {
        let name = NAMES[self.rng.usize(..NAMES.len())];
        if !self.world.datasets.contains_key(name) {
            let asked = json!({ "max_exemplars": 8, "assignment": self.rng.choice(["first", "nearest"]) });
            let settings = Settings::from_json(asked).unwrap().completed().unwrap();
            let outcome = self.engine().create(name, settings.clone());
            self.record("create", outcome, vec![(name.into(), Some(Model::new(settings)))]);
        }
    }

    /// Skewed and drifting, with gaps, a label, and now and then one more column.
    fn new_rows(&mut self) -> RecordBatch {
        let rows = self.rng.usize(1..25);
        let marks: Vec<f64> = (0..rows).map(|_| 1.0 + self.rng.f64()).collect();
        self.world.marks.extend(marks.iter().map(|mark| mark.to_bits()));
        let drift = self.world.marks.len() as f64 / 50.0;
        let mut gappy = || (0..rows).map(|_| (self.rng.u8(..9) > 0).then(|| drift - self.rng.f64().ln())).collect();
        let (x, extra): (Float64Array, Float64Array) = (gappy(), gappy());
        let labels = StringArray::from_iter_values(marks.iter().map(|&mark| if mark < 1.8 { "usual" } else { "rare" }));
        let mut columns: Vec<(_, ArrayRef)> =
            vec![("mark", Arc::new(Float64Array::from(marks))), ("x", Arc::new(x)), ("label", Arc::new(labels))];
        columns.extend((self.rng.u8(..10) == 0).then(|| ("extra", Arc::new(extra) as ArrayRef)));
        RecordBatch::try_from_iter(columns).unwrap()
    }

    fn post_new(&mut self, name: String) {
        let model = self.world.datasets[&name].clone();
        let batch = match &model.template {
            Some(rows) => rows.slice(0, self.rng.usize(1..=rows.num_rows())),
            // The empty dataset of the older format has settings for columns of its own.
            None if !model.settings.columns.is_empty() => return,
            None => self.new_rows(),
        };
        let (source, unique) = (format!("source {}", self.rng.u8(..2)), self.trace.len().to_string());
        let cursor = CursorMove { from: model.cursors.get(&source).cloned(), to: Some(unique.clone()), source };
        let (key, cursor) = if self.rng.bool() { (Some(unique), None) } else { (None, Some(cursor)) };
        self.posts.push(Post { name, batch, key, cursor });
        self.post(self.posts.len() - 1);
    }

    /// One of the last posts again, whatever came of it.
    fn retry(&mut self) {
        if let Some(at) = self.rng.choice(self.posts.len().saturating_sub(4)..self.posts.len()) {
            self.post(at);
        }
    }

    fn post(&mut self, at: usize) {
        let Post { name, batch, key, cursor } = self.posts[at].clone();
        let takes = |model: &&Model| model.template.is_some() != batch.column_by_name("mark").is_some();
        let Some(mut model) = self.world.datasets.get(&name).filter(takes).cloned() else { return };
        let (body, options) = (Body::from_batches(vec![batch.clone()]), ReadOptions::default());
        let terms = Terms { key: key.as_deref(), cursor: cursor.as_ref() };
        let posted = self.engine().begin_post(&name, &body, &options, terms).and_then(|posting| posting.finish());
        let outcome = posted.map(|(_, receipt)| receipt.first_row);

        let earlier = key.as_ref().and_then(|key| model.keys.get(key));
        let has_moved = cursor.as_ref().is_some_and(|it| model.cursors.get(&it.source) != it.from.as_ref());
        if earlier.is_some() || has_moved {
            match outcome {
                Ok(first_row) => assert_eq!(Some(&first_row), earlier, "a batch was stored twice"),
                Err(error) => {
                    assert!(matches!(error.kind, ErrorKind::CursorMoved | ErrorKind::Storage | ErrorKind::DiskFull))
                }
            }
            return self.note(format!("post {at} to {name} again"));
        }
        assert!(outcome.as_ref().ok().is_none_or(|&first_row| first_row == model.next_row), "{outcome:?}");
        let now = self.options.clock.since_1970();
        model.keys.extend(key.map(|key| (key, model.next_row)));
        model.cursors.extend(cursor.and_then(|cursor| Some((cursor.source, cursor.to?))));
        model.rows.extend((model.next_row..).zip(rows_of(&batch).into_iter().map(|row| (row, now))));
        model.next_row += batch.num_rows() as u64;
        self.record(&format!("post {at}"), outcome, vec![(name, Some(model))]);
    }

    fn delete_rows(&mut self, name: String) {
        let mut model = self.world.datasets[&name].clone();
        let Some(&first) = self.rng.choice(model.rows.keys()) else { return };
        let rows = first..=first + self.rng.u64(..30);
        let mut brush = Brush::default();
        let (min, max) = (Some((*rows.start()).into()), Some((*rows.end()).into()));
        brush.conditions.insert("_row".into(), Condition { min, max, ..Condition::default() });
        let outcome = self.engine().dataset(&name).and_then(|dataset| dataset.delete_rows(&brush, None));
        model.rows.retain(|row, _| !rows.contains(row));
        self.record(&format!("delete {rows:?}"), outcome, vec![(name, Some(model))]);
    }

    fn patch(&mut self, name: String) {
        let patch = match self.rng.u8(..6) {
            0 | 1 => json!({ "retain": { "rows": self.rng.u64(5..60) } }),
            2 => json!({ "retain": { "age": format!("{}s", self.rng.u64(30..200)) } }),
            3 => json!({ "retain": null }),
            4 => json!({ "max_exemplars": self.rng.usize(6..14) }),
            _ => json!({}),
        };
        let mut model = self.world.datasets[&name].clone();
        model.settings = model.settings.patched(patch.clone()).unwrap();
        let outcome = self.engine().dataset(&name).and_then(|dataset| dataset.patch(patch.clone()));
        self.record(&format!("patch {patch}"), outcome, vec![(name, Some(model))]);
    }

    fn rename(&mut self, from: String) {
        let to = NAMES[self.rng.usize(..NAMES.len())];
        if from != to {
            let (outcome, model) = (self.engine().rename(&from, to, true), self.world.datasets[&from].clone());
            let (doubts, is_renamed) = (self.world.doubts_about(&from), outcome.is_ok());
            self.record("rename", outcome, vec![(from.clone(), None), (to.into(), Some(model))]);
            // A write that could not be cut off goes with its dataset.
            for model in doubts {
                let vacated = (!is_renamed).then(|| (from.clone(), None));
                self.world.doubt(vacated.into_iter().chain([(to.into(), Some(model))]).collect());
            }
        }
    }

    /// If the backup succeeds, the folder is lost in a power cut and the backup is served instead.
    fn back_up(&mut self) {
        let copy = format!("/copy-{}", self.trace.len());
        let reports = self.disk.backup(&self.folder, &copy);
        let is_sound = reports.is_ok_and(|reports| reports.iter().all(|report| report.problems.is_empty()));
        self.note(format!("backup: {is_sound}"));
        self.disarm();
        if !is_sound {
            return self.disk.remove_folder(&copy).unwrap();
        }
        self.crash();
        self.make_room();
        self.disk.power_off(0.0, 0);
        self.disk.remove_folder(&std::mem::replace(&mut self.folder, copy)).unwrap();
        self.restart();
    }
}
