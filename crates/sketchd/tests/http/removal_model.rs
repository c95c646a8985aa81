//! Seeded mixes of posts, drops, deletions, changes of settings, refits and restarts, against a plain list of rows.

use fastrand::Rng;

use crate::oracle::{assert_reads_agree, assert_sketches, assigned_rows, selected_rows};
use crate::support::generate::messy;
use crate::support::{Answer, Dataset, Server, Table, Value, WEIGHT, json};

struct Model {
    dataset: Dataset,
    /// Every row that will be posted.
    stream: Table,
    next_row: usize,
    present: Vec<usize>,
    window: Option<usize>,
    /// Earlier sketches, each with its rows.
    pinned: Vec<(Value, Vec<usize>)>,
    /// About how many rows a batch or a window has.
    scale: usize,
}

impl Model {
    fn posted(&self) -> Table {
        self.stream.slice(0..self.next_row)
    }

    fn post(&mut self, rng: &mut Rng) {
        let rows = self.next_row..self.next_row + rng.usize(1..=self.scale);
        let receipt = self.dataset.append(&self.stream.slice(rows.clone()));
        assert_eq!(receipt.index("first_row"), self.next_row);
        self.next_row = rows.end;
        self.present.extend(rows);
        self.follow_window(&receipt);
    }

    /// The server may drop any of the oldest rows, within the bounds that it promises.
    fn follow_window(&mut self, receipt: &Value) {
        let (before, kept) = (self.present.len(), receipt.index("total_rows"));
        let window = self.window.unwrap_or(before);
        assert!(
            (window.min(before)..=(window + window / 4).min(before)).contains(&kept),
            "{kept} of {before}, for {window}"
        );
        self.present.drain(..before - kept);
    }

    fn patch(&mut self, changes: Value) {
        let receipt = self.dataset.send("PATCH", "?wait=100", &[], changes.to_string().as_bytes()).ok();
        self.follow_window(&receipt);
    }

    fn delete(&mut self, rng: &mut Rng) {
        let sketch = self.dataset.read("/sketch");
        let from = self.present.get(rng.usize(..self.present.len().max(1))).copied().unwrap_or(0);
        let brush = match rng.u8(..12) {
            0 => json!({"where": {"_row": {"min": 0}}}),
            1..=4 => json!({"where": {"_row": {"min": from, "max": from + rng.usize(..self.scale)}}}),
            5 | 6 => json!({"where": {"skewed": {"min": 1.0 + 4.0 * rng.f64()}}}),
            7 => json!({"where": {"colour": {"in": ["blue", null]}}}),
            8 => json!({"where": {"gappy": {"missing": true}}}),
            _ if sketch.row_ids().is_empty() => return,
            _ => json!({"version": sketch.version(), "exemplars": [rng.choice(sketch.row_ids())]}),
        };
        let mut exemplar_of = vec![usize::MAX; self.next_row];
        let (rows, exemplars) = assigned_rows(&self.dataset, sketch.version());
        rows.into_iter().zip(exemplars).for_each(|(row, exemplar)| exemplar_of[row] = exemplar);
        let selected = selected_rows(&brush, &self.posted(), &exemplar_of);

        let before = self.present.len();
        self.present.retain(|row| selected.binary_search(row).is_err());
        let deleted = self.dataset.post("/brush/delete", &brush).ok();
        assert_eq!(
            (deleted.index("deleted"), deleted.index("total_rows")),
            (before - self.present.len(), self.present.len())
        );
    }

    fn step(&mut self, rng: &mut Rng) {
        match rng.u8(..16) {
            0..=6 => self.post(rng),
            7..=9 => self.delete(rng),
            10 | 11 => {
                self.window = (rng.u8(..4) > 0).then(|| rng.usize(self.scale / 8..2 * self.scale));
                self.patch(json!({"retain": self.window.map(|rows| json!({"rows": rows}))}));
            }
            12 => self.patch(json!({
                "max_exemplars": rng.usize(8..25),
                "scale": rng.choice(["range", "standard", "robust"]),
                "categorical": rng.choice(["mismatch", "ca"]),
                "group_by": rng.bool().then_some(["colour"]),
            })),
            13 => self.patch(json!({})),
            _ => self.dataset.server.crash_and_restart(),
        }
    }

    fn verify(&mut self) {
        let posted = self.posted();
        let sketch = self.dataset.read("/sketch");
        assert_sketches(&self.dataset, &sketch, &posted, &self.present);
        assert_reads_agree(&self.dataset, &posted, &self.present, "skewed");

        // An earlier version is either gone, or whole and without a row that is gone.
        for (earlier, rows) in &self.pinned {
            let reply = self.dataset.get(&format!("/sketch?version={}", earlier.version()));
            if reply.status != 410 {
                assert!(rows.iter().all(|row| self.present.binary_search(row).is_ok()), "{}", earlier.version());
                assert_eq!(reply.ok()["data"], earlier["data"]);
                assert!(assigned_rows(&self.dataset, earlier.version()).0 == *rows);
            }
        }
        self.pinned.insert(0, (sketch, self.present.clone()));
        self.pinned.truncate(3);
    }
}

fn run(seed: u64, steps: usize, scale: usize, segment_bytes: &str) {
    let mut rng = Rng::with_seed(seed);
    let mut stream = messy(seed + 1000, (steps + 1) * scale);
    let mut settings = json!({"max_exemplars": 12, "columns": {"colour": {"role": "category"}}});
    if seed % 2 == 1 {
        stream = stream.with(WEIGHT, |row| 0.5 + (row % 5) as f64);
        settings["weight"] = json!(WEIGHT);
    }
    let dataset = Dataset::at(&Server::with_flags(&["--segment-bytes", segment_bytes]), "stream");
    dataset.put(&settings).expect(201);
    let mut model =
        Model { dataset, stream, next_row: 0, present: Vec::new(), window: None, pinned: Vec::new(), scale };
    model.post(&mut rng);
    for step in 0..steps {
        println!("seed {seed}, step {step}");
        model.step(&mut rng);
        model.verify();
    }
}

/// `SKETCHD_MODEL_SEEDS` asks for more.
fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("SKETCHD_MODEL_SEEDS").map_or(default, |text| text.parse().unwrap())
}

#[test]
fn after_any_mix_the_sketch_is_algorithm_one_on_the_rows_present() {
    seeds(6).for_each(|seed| run(seed, 40, 120, "8000"));
}

/// Member lists, bounds and caches go by runs of 65,536 rows.
#[test]
fn so_it_is_when_rows_go_across_runs_and_checkpoints() {
    let stream = messy(1, 280_000);
    let dataset = Dataset::at(&Server::with_flags(&["--segment-bytes", "1MiB"]), "stream");
    dataset.put(&json!({"max_exemplars": 6})).expect(201);
    let mut present: Vec<usize> = Vec::new();
    let verify = |present: &[usize], next_row: usize| {
        let posted = stream.slice(0..next_row);
        assert_sketches(&dataset, &dataset.read("/sketch"), &posted, present);
        assert_reads_agree(&dataset, &posted, present, "skewed");
    };
    dataset.append(&stream.slice(0..210_000));
    present.extend(0..210_000);
    dataset.post("/bins", &json!({"by": [{"column": "skewed", "edges": [-1e9, 1, 1e9]}]})).ok();

    // A whole run goes from the middle, and single rows from all over.
    dataset.post("/brush/delete", &json!({"where": {"_row": {"min": 60_000, "max": 180_000}}})).ok();
    dataset.post("/brush/delete", &json!({"where": {"skewed": {"min": 9}}})).ok();
    present.retain(|&row| !(60_000..=180_000).contains(&row) && stream.column("skewed")[row].finite() < Some(9.0));
    verify(&present, 210_000);

    dataset.patch(json!({"retain": {"rows": 80_000}})).expect_success();
    dataset.append(&stream.slice(210_000..270_000));
    present.extend(210_000..270_000);
    present.drain(..present.len() - 80_000);
    dataset.append(&stream.slice(270_000..280_000));
    present.extend(270_000..280_000);
    dataset.server.crash_and_restart();
    verify(&present, 280_000);
}
