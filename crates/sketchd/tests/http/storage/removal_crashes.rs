//! Rounds of `kill -9` while a window drops rows, a client deletes others, and purges rewrite segments.
//! `SKETCHD_CRASH_ROUNDS` and `SKETCHD_CRASH_SEED` choose the run, and `--nocapture` shows which moments it hit.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use fastrand::Rng;

use super::{backup, check, dataset_folder, entries, eventually, files};
use crate::oracle::{assert_sketches, assigned_rows};
use crate::support::{Answer, Dataset, Server, Table, Value, json};

const WINDOW: usize = 1200;
const BATCH_ROWS: usize = 50;

/// Rows that can be told from their numbers. The log holds the `tag` as plain text.
fn rows(numbers: std::ops::Range<usize>) -> Table {
    let random = |row: usize| Rng::with_seed((numbers.start + row) as u64);
    Table::of(numbers.len())
        .with("x", |row| random(row).f64())
        .with("y", |row| f64::from(random(row).u8(..)))
        .with("tag", |row| tag(numbers.start + row))
}

fn tag(row: usize) -> String {
    format!("<{row}>")
}

/// What the dataset's folder shows while some work is half done.
type Sign = fn(&Path) -> bool;

const SIGNS: [(&str, Sign); 3] = [
    ("a segment being rewritten", |folder| files(&folder.join("rows"), "tmp").iter().any(|file| is_rewritten(file))),
    ("a manifest being replaced", |folder| folder.join("manifest.tmp").exists()),
    ("a seal under way", |folder| files(&folder.join("log"), "log").len() > 1),
];

fn is_rewritten(file: &Path) -> bool {
    file.file_name().unwrap().to_string_lossy().contains('-')
}

struct Run {
    dataset: Dataset,
    next_row: AtomicUsize,
    deleted: Mutex<BTreeSet<usize>>,
    killed: AtomicBool,
    moments: Mutex<BTreeSet<String>>,
}

impl Run {
    /// Sends until it is answered.
    fn insist(&self, what: &str, route: &str, key: Option<&str>, body: &[u8]) -> Value {
        let headers: Vec<_> = key.map(|key| ("Idempotency-Key", key)).into_iter().collect();
        for _ in 0..100 {
            match self.dataset.server.try_send("POST", &format!("{}{route}", self.dataset.path), &headers, body) {
                Ok(reply) => return reply.ok(),
                Err(error) => assert!(self.killed.load(Ordering::SeqCst), "{what} failed before the kill: {error}"),
            }
            self.moments.lock().unwrap().insert(format!("{what} in flight"));
        }
        panic!("{what} was never answered");
    }

    fn post(&self) {
        let first = self.next_row.load(Ordering::SeqCst);
        let body = rows(first..first + BATCH_ROWS).to_arrow();
        assert_eq!(self.insist("a post", "/rows?wait=100", Some(&first.to_string()), &body)["first_row"], first);
        self.next_row.store(first + BATCH_ROWS, Ordering::SeqCst);
    }

    fn delete(&self, rng: &mut Rng) {
        let end = self.next_row.load(Ordering::SeqCst);
        let doomed: Vec<usize> = (0..3).map(|_| rng.usize(end.saturating_sub(WINDOW)..end)).collect();
        let body = json!({"where": {"tag": {"in": doomed.iter().map(|&row| tag(row)).collect::<Vec<_>>()}}});
        self.insist("a deletion", "/brush/delete", None, body.to_string().as_bytes());
        self.deleted.lock().unwrap().extend(doomed);
    }

    fn kill(&self, rng: &mut Rng, folder: &Path) {
        thread::sleep(Duration::from_millis(rng.u64(..200)));
        if let Some((_, sign)) = SIGNS.get(rng.usize(..=SIGNS.len())) {
            let started = Instant::now();
            while !sign(folder) && started.elapsed() < Duration::from_millis(500) {
                thread::sleep(Duration::from_micros(20));
            }
        }
        self.killed.store(true, Ordering::SeqCst);
        self.dataset.server.restart_after(|root| {
            let met = SIGNS.iter().filter(|(_, sign)| sign(folder)).map(|(moment, _)| moment.to_string());
            self.moments.lock().unwrap().extend(met);
            check(root).expect(0, &["Nothing is damaged"]);
        });
    }

    /// Returns the moments that the kill hit.
    fn round(&self, rng: &mut Rng, folder: &Path) -> BTreeSet<String> {
        let until_killed = |work: &mut dyn FnMut()| {
            while !self.killed.load(Ordering::SeqCst) {
                work();
            }
        };
        let mut own = Rng::with_seed(rng.u64(..));
        self.killed.store(false, Ordering::SeqCst);
        thread::scope(|scope| {
            scope.spawn(|| until_killed(&mut || self.post()));
            scope.spawn(|| until_killed(&mut || self.delete(&mut own)));
            let root = self.dataset.server.folder();
            check(root).expect(0, &["Nothing is damaged"]);
            backup(root, &tempfile::tempdir().unwrap().path().join("copy")).expect(0, &["verified"]);
            self.kill(rng, folder);
        });
        self.verify();
        std::mem::take(&mut self.moments.lock().unwrap())
    }

    fn verify(&self) {
        let (described, deleted) = (self.dataset.read(""), self.deleted.lock().unwrap());
        let (first, end) = (described.index("first_row"), self.next_row.load(Ordering::SeqCst));
        let present: Vec<usize> = (first..end).filter(|row| !deleted.contains(row)).collect();
        // The window had its rows when it last dropped some, and only deletions have taken any since.
        assert!(end - first >= WINDOW && present.len() <= WINDOW * 5 / 4, "rows {first} to {end}");
        assert_eq!(assigned_rows(&self.dataset, described.version()).0, present);
        assert_sketches(&self.dataset, &self.dataset.read("/sketch"), &rows(0..end), &present);
    }
}

#[test]
fn no_kill_loses_a_kept_row_or_revives_a_removed_one() {
    let number = |name, default| env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let rounds = number("SKETCHD_CRASH_ROUNDS", 8);
    let mut rng = Rng::with_seed(number("SKETCHD_CRASH_SEED", 1));
    let dataset = Dataset::at(&Server::with_flags(&["--segment-bytes", "8000"]), "stream");
    dataset.put(&json!({"max_exemplars": 10, "retain": {"rows": WINDOW}})).expect(201);
    let folder = dataset_folder(dataset.server.folder(), "stream");
    let run =
        Run { dataset, next_row: 0.into(), deleted: Mutex::default(), killed: false.into(), moments: Mutex::default() };
    (0..2 * WINDOW / BATCH_ROWS).for_each(|_| run.post());

    let mut hits = BTreeMap::<String, u64>::new();
    for _ in 0..rounds {
        run.round(&mut rng, &folder).into_iter().for_each(|moment| *hits.entry(moment).or_default() += 1);
    }
    hits.iter().for_each(|(moment, count)| println!("{count:4} of {rounds} kills met {moment}"));
    assert!(hits.contains_key("a deletion in flight"), "the kills interrupted nothing");

    // A purge that a kill has cut off is finished though nobody asks for the dataset.
    run.insist("a deletion", "/brush/delete", None, br#"{"where": {"_row": {"min": 0}}}"#);
    run.dataset.server.crash_and_restart();
    let has_a_tag =
        |file: &std::path::PathBuf| fs::read(file).is_ok_and(|bytes| bytes.windows(3).any(|three| three == b"0><"));
    eventually("the rows leave the folder", || {
        entries(&folder.join("rows")).is_empty() && !files(&folder.join("log"), "log").iter().any(has_a_tag)
    });
}
