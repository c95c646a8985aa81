//! Rounds of `kill -9` among retrying clients. `SKETCHD_CRASH_ROUNDS` and `SKETCHD_CRASH_SEED` choose the run, and
//! `--nocapture` shows which moments it hit. The seed fixes the data and the aim, but not the scheduler.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, thread};

use fastrand::Rng;

use super::{assert_stores, check, dataset_folder, entries, files, joined};
use crate::oracle::assert_promise;
use crate::support::generate::normal;
use crate::support::{Answer, Dataset, Reply, Server, Table, Value, json};

/// Kills pile up on one folder, until its table would make the oracle slow.
const ROUNDS_PER_FOLDER: u64 = 8;
/// A checkpoint is only saved for 2^18 cells. Labels supply them without adding to the oracle's work.
const LABELS: usize = 124;
const FIRST_ROWS: usize = 2100;
const DRAFT_ROWS: usize = 30;

/// What the disk shows while some work is half done, given the data folder and that of `stream`.
type Sign = fn(&Path, &Path) -> bool;

const SIGNS: [(&str, Sign); 3] = [
    ("a seal under way", |_, stream| files(&stream.join("log"), "log").len() > 1),
    ("a checkpoint being written", |_, stream| !files(&stream.join("cache"), "tmp").is_empty()),
    ("a folder being made or removed", |folder, _| !entries(&folder.join("pending")).is_empty()),
];

/// Now and then a batch is far out, which forces a refit.
fn batch(seed: u64, rows: usize) -> Table {
    let mut rng = Rng::with_seed(seed);
    let spread = if rng.u8(..10) == 0 { 1.0 + 20.0 * rng.f64() } else { 1.0 };
    Table::of(rows)
        .with("serial", |row| format!("{seed:x}-{row}"))
        .with("x", |_| spread * normal(&mut rng))
        .with("y", |_| (rng.u8(..10) > 0).then(|| normal(&mut rng)))
        .with("kind", |_| ["a", "b", "c"][rng.usize(..3)])
}

fn with_labels(table: &Table) -> Vec<u8> {
    (0..LABELS).fold(table.clone(), |table, at| table.with(&format!("label{at}"), |row| row as f64)).to_arrow()
}

/// One data folder, and all that its clients were told.
struct Run {
    server: Arc<Server>,
    batches: Mutex<Vec<(usize, Table)>>,
    first_seed: u64,
    budget: AtomicUsize,
    published: Mutex<Option<Table>>,
    killed: AtomicBool,
    rows_at_kill: AtomicUsize,
    moments: Mutex<BTreeSet<String>>,
}

impl Run {
    fn start(first_seed: u64) -> Self {
        let run = Self {
            server: Server::with_flags(&["--segment-bytes", "100000"]),
            batches: Mutex::default(),
            first_seed,
            budget: AtomicUsize::new(20),
            published: Mutex::default(),
            killed: AtomicBool::default(),
            rows_at_kill: AtomicUsize::default(),
            moments: Mutex::default(),
        };
        let mut columns: Value = (0..LABELS).map(|at| (format!("label{at}"), json!({"role": "label"}))).collect();
        columns["kind"] = json!({"role": "category"});
        Dataset::at(&run.server, "stream").put(&json!({"max_exemplars": 20, "columns": columns})).expect(201);
        run.append(first_seed, FIRST_ROWS, 100);
        run.publish(first_seed);
        run
    }

    fn hit(&self, moment: &str) {
        self.moments.lock().unwrap().insert(moment.to_owned());
    }

    /// Sends until it is answered. The flag says whether an earlier try was cut off.
    fn insist(&self, what: &str, method: &str, route: &str, key: Option<u64>, body: &[u8]) -> (Reply, bool) {
        let key = key.map(|key| key.to_string());
        let headers: Vec<_> = key.iter().map(|key| ("Idempotency-Key", key.as_str())).collect();
        let mut retried = false;
        for _ in 0..100 {
            match self.server.try_send(method, &format!("/v1/datasets/{route}"), &headers, body) {
                Ok(reply) if matches!(reply.status, 429 | 503) => thread::sleep(Duration::from_millis(100)),
                Ok(reply) => return (reply, retried),
                Err(error) => {
                    assert!(self.killed.load(Ordering::SeqCst), "{what} failed before the kill: {error}");
                    self.hit(&format!("{what} in flight"));
                    retried = true;
                }
            }
        }
        panic!("{what} was never answered");
    }

    fn append(&self, seed: u64, rows: usize, wait: u8) {
        let table = batch(seed, rows);
        let route = format!("stream/rows?wait={wait}");
        let (reply, retried) = self.insist("a post", "POST", &route, Some(seed), &with_labels(&table));
        let receipt: Value = serde_json::from_slice(&reply.body).unwrap();
        reply.expect_success();
        assert_eq!(receipt.index("rows"), rows);
        if retried && receipt.index("first_row") < self.rows_at_kill.load(Ordering::SeqCst) {
            self.hit("a post stored but not answered");
        }
        self.batches.lock().unwrap().push((receipt.index("first_row"), table));
    }

    fn tune(&self, rng: &mut Rng) {
        if rng.bool() {
            return self.insist("a refit", "POST", "stream/refit?wait=100", None, b"").0.expect_success();
        }
        let budget = rng.usize(10..30);
        let scale = ["range", "standard"][rng.usize(..2)];
        let changes = json!({"max_exemplars": budget, "scale": scale}).to_string();
        self.insist("a PATCH", "PATCH", "stream?wait=100", None, changes.as_bytes()).0.expect_success();
        self.budget.store(budget, Ordering::SeqCst);
    }

    /// A request that takes a name away finds it gone if an unanswered try got through.
    fn take_name(&self, what: &str, method: &str, route: &str, body: &[u8]) {
        let (reply, retried) = self.insist(what, method, route, None, body);
        if retried && reply.status == 404 {
            self.hit(&format!("{what} done but not answered"));
        } else {
            reply.expect_success();
        }
    }

    fn create(&self, name: &str, seed: u64) -> Table {
        let table = batch(seed, DRAFT_ROWS);
        let route = format!("{name}/rows?wait=100");
        let receipt = self.insist("a first post", "POST", &route, Some(seed), &table.to_arrow()).0.ok();
        assert_eq!((receipt.index("first_row"), receipt.index("total_rows")), (0, DRAFT_ROWS));
        table
    }

    fn publish(&self, seed: u64) {
        let table = self.create("draft", seed);
        self.take_name("a rename", "POST", "draft/rename", br#"{"to": "live", "replace": true}"#);
        *self.published.lock().unwrap() = Some(table);
    }

    fn discard(&self, seed: u64) {
        self.create("doomed", seed);
        self.take_name("a delete", "DELETE", "doomed", b"");
    }

    /// Half the kills come blindly. The rest wait a while for a moment too short to be hit by chance.
    fn kill(&self, rng: &mut Rng, stream: &Path) {
        thread::sleep(Duration::from_millis(rng.u64(..200)));
        if let Some((_, sign)) = SIGNS.get(rng.usize(..2 * SIGNS.len())) {
            let started = Instant::now();
            while !sign(self.server.folder(), stream) && started.elapsed() < Duration::from_millis(500) {
                thread::sleep(Duration::from_micros(20));
            }
        }
        self.killed.store(true, Ordering::SeqCst);
        self.server.restart_after(|folder| {
            SIGNS.iter().filter(|(_, sign)| sign(folder, stream)).for_each(|(moment, _)| self.hit(moment));
            if stream.join("cache/checkpoint").exists() {
                self.hit("a checkpoint to recover from");
            }
            let report = check(folder).expect(0, &[&format!("live: {DRAFT_ROWS} rows")]);
            if report.contains("torn tail") {
                self.hit("a torn tail");
            }
            let rows = report.lines().find_map(|line| line.strip_prefix("stream: ")?.strip_suffix(" rows"));
            self.rows_at_kill.store(rows.unwrap().parse().unwrap(), Ordering::SeqCst);
        });
    }

    /// Returns the moments that the kill hit.
    fn round(&self, rng: &mut Rng) -> BTreeSet<String> {
        let post = |rng: &mut Rng| self.append(rng.u64(..), rng.usize(1..40), [0, 100][rng.usize(..2)]);
        let publish = |rng: &mut Rng| self.publish(rng.u64(..));
        let discard = |rng: &mut Rng| self.discard(rng.u64(..));
        let clients: [&(dyn Fn(&mut Rng) + Sync); 6] = [&post, &post, &post, &|rng| self.tune(rng), &publish, &discard];
        let stream = dataset_folder(self.server.folder(), "stream");
        self.killed.store(false, Ordering::SeqCst);
        thread::scope(|scope| {
            for client in clients {
                // Not `fork`, whose streams may overlap, and would then repeat keys.
                let mut rng = Rng::with_seed(rng.u64(..));
                scope.spawn(move || {
                    while !self.killed.load(Ordering::SeqCst) {
                        client(&mut rng);
                    }
                });
            }
            self.kill(rng, &stream);
        });
        // Once this batch is sketched, so are all before it.
        self.append(rng.u64(..), 1, 100);
        self.verify();
        std::mem::take(&mut self.moments.lock().unwrap())
    }

    fn verify(&self) {
        let [stream, live] = ["stream", "live"].map(|name| Dataset::at(&self.server, name));
        let key = self.first_seed.to_string();
        let first = batch(self.first_seed, FIRST_ROWS);
        let repeated = stream.send("POST", "/rows?wait=100", &[("Idempotency-Key", &key)], &with_labels(&first));
        assert_eq!(repeated.ok()["first_row"], 0);

        let table = joined(&mut self.batches.lock().unwrap());
        let published = self.published.lock().unwrap();
        for (dataset, table) in [(&stream, &table), (&live, published.as_ref().unwrap())] {
            assert_stores(dataset, table);
            assert_promise(dataset, table);
        }
        assert_eq!(stream.read("")["settings"]["max_exemplars"], self.budget.load(Ordering::SeqCst));
        assert_eq!(self.server.get("/v1/datasets").ok().names("data"), ["live", "stream"]);
        assert_eq!(entries(&self.server.folder().join("datasets")).len(), 2, "a folder was left behind");
    }
}

#[test]
fn no_kill_loses_doubles_or_splits_a_batch() {
    let number = |name, default| env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let rounds = number("SKETCHD_CRASH_ROUNDS", 8);
    let mut rng = Rng::with_seed(number("SKETCHD_CRASH_SEED", 1));
    let mut hits = BTreeMap::<String, u64>::new();
    for first in (0..rounds).step_by(ROUNDS_PER_FOLDER as usize) {
        let run = Run::start(rng.u64(..));
        for round in first..rounds.min(first + ROUNDS_PER_FOLDER) {
            println!("round {round}");
            run.round(&mut rng).into_iter().for_each(|moment| *hits.entry(moment).or_default() += 1);
        }
        check(run.server.folder()).expect(0, &["Nothing is damaged"]);
    }
    hits.iter().for_each(|(moment, count)| println!("{count:4} of {rounds} kills met {moment}"));
    assert!(hits.contains_key("a post in flight"), "the kills interrupted nothing");
}
