//! A whole engine on one thread, a still clock and a disk that fails, against a plain model.
//!
//! One seed decides every action, every fault and the order of all background work, so a failure replays from it.
//! `SKETCHD_SIMULATION_SEED` gives the first seed, and `SKETCHD_SIMULATION_FAULTS` how many faults to go through.

mod actions;
mod checks;
mod model;

use std::io::ErrorKind as Failure;
use std::path::Path;
use std::time::Duration;

use fastrand::Rng;
use sketchd_store::simulated::Memory;

use self::model::World;
use crate::runtime::{Clock, Threads};
use crate::{Engine, Options};

const STEPS: usize = 80;
const IN_2026: Duration = Duration::from_secs(1_780_000_000);

struct Simulation {
    rng: Rng,
    disk: Memory,
    folder: String,
    options: Options,
    /// `None` between a crash and the next start.
    engine: Option<Engine>,
    world: World,
    posts: Vec<actions::Post>,
    /// For so many more steps the disk stays full.
    full_for: usize,
    /// Those that met an operation, and the crashes.
    faults: usize,
    /// All that has happened, to compare one run with another.
    trace: Vec<String>,
}

impl Simulation {
    /// Every third seed starts from a folder of format 1, and so migrates it under faults.
    fn new(seed: u64) -> Self {
        fastrand::seed(seed);
        let mut rng = Rng::with_seed(seed);
        let options = Options {
            clock: Clock::still(IN_2026),
            segment_bytes: rng.u64(1000..12_000),
            cache_bytes: [0, 1 << 20][rng.usize(..2)],
            ..Options::default()
        };
        let (disk, world, trace) = (Memory::default(), World::default(), Vec::new());
        let mut simulation = Self {
            rng,
            disk,
            folder: "/data".into(),
            options,
            engine: None,
            world,
            posts: Vec::new(),
            full_for: 0,
            faults: 0,
            trace,
        };
        if seed.is_multiple_of(3) {
            let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/formats/1/data");
            let untouched = Memory::default();
            [&simulation.disk, &untouched].iter().for_each(|disk| disk.import(&sample, Path::new("/data")).unwrap());
            simulation.world = World::of(&simulation.open(&untouched).unwrap());
        }
        simulation.restart();
        simulation
    }

    fn engine(&self) -> &Engine {
        self.engine.as_ref().unwrap()
    }

    fn open(&self, disk: &Memory) -> Option<Engine> {
        let Options { segment_bytes, cache_bytes, sync, .. } = self.options;
        let store = disk.open_store(&self.folder, sketchd_store::Options { segment_bytes, cache_bytes, sync });
        Some(Engine::on(store.ok()?, self.options.clone(), Threads::stepped()))
    }

    fn note(&mut self, what: String) {
        let line = format!("{:>6} {what}", self.disk.steps());
        println!("{line}");
        self.trace.push(line);
    }

    /// Has some operations fail soon. Says whether all later ones will, as if the process had died.
    fn arm(&mut self) -> bool {
        let reach = [8, 30, 120][self.rng.usize(..3)];
        let first = self.rng.usize(..reach);
        match self.rng.u8(..12) {
            0..=3 => {
                let kind = if self.rng.bool() { Failure::Other } else { Failure::StorageFull };
                let count = self.rng.usize(1..5);
                self.disk.fail(first..first + count, kind);
                self.note(format!("{count} operations fail after {first}"));
            }
            4..=6 => {
                self.disk.fail(first..usize::MAX, Failure::Other);
                self.note(format!("the process dies after {first}"));
                return true;
            }
            7 if self.full_for == 0 => {
                self.full_for = self.rng.usize(1..6);
                let room = self.rng.usize(..reach * 40);
                self.disk.leave_room(room);
                self.note(format!("the disk has room for {room}"));
            }
            _ => {}
        }
        false
    }

    /// Ends the faults, but for a full disk.
    fn disarm(&mut self) {
        self.disk.fail(0..0, Failure::Other);
    }

    fn crash(&mut self) {
        self.disk.fail(0..usize::MAX, Failure::Other);
        self.engine = None;
        self.disarm();
        self.faults += 1;
        if self.rng.bool() {
            self.note("killed".into());
            return;
        }
        self.note("the power is cut".into());
        self.disk.power_off([0.0, 0.5, 0.9][self.rng.usize(..3)], self.rng.u64(..));
        if self.full_for > 0 {
            self.disk.fill();
        }
    }

    /// Starts, perhaps after tries that meet faults of their own.
    fn restart(&mut self) {
        while self.rng.u8(..3) == 0 {
            self.arm();
            self.engine = self.open(&self.disk);
            self.engine.iter().for_each(|engine| engine.names().iter().for_each(|name| drop(engine.dataset(name))));
            self.work_in_background(3);
            self.crash();
        }
        // A new folder needs room for its first file.
        if self.world.datasets.is_empty() {
            self.make_room();
        }
        self.engine = Some(self.open(&self.disk).expect("a start fails only when the disk does"));
        self.note("started".into());
        self.verify();
        self.world.end_doubts();
    }

    fn make_room(&mut self) {
        self.full_for = 0;
        self.disk.heal();
    }

    fn work_in_background(&mut self, tasks: usize) {
        let Some(engine) = &self.engine else { return };
        (0..tasks).take_while(|_| engine.threads().step(&mut self.rng)).for_each(drop);
    }

    fn step(&mut self) {
        let failures = self.disk.failures();
        let dies = self.arm();
        self.act();
        self.world.age(self.options.clock.since_1970());
        let tasks = self.rng.usize(..4);
        self.work_in_background(tasks);
        self.disarm();
        if dies || self.world.is_too_doubtful() {
            self.crash();
            self.restart();
        } else {
            self.faults += usize::from(self.disk.failures() > failures);
        }
        self.verify();
        self.full_for = self.full_for.saturating_sub(1);
        if self.full_for == 0 {
            self.make_room();
        }
    }

    fn verify(&mut self) {
        self.world.age(self.options.clock.since_1970());
        let engine = self.engine().clone();
        self.world.reconcile(&engine);
        engine.names().iter().for_each(|name| checks::assert_sketch_is_algorithm_one(&engine, name));
    }

    /// With no more faults, every sketch catches up and every removed value leaves the files.
    fn finish(&mut self) {
        self.make_room();
        self.crash();
        self.engine = self.open(&self.disk);
        // Every age has run out after the first round, and its purge is due in the next.
        for _ in 0..3 {
            self.verify();
            self.options.clock.advance(Duration::from_secs(3600));
            self.world.age(self.options.clock.since_1970());
            self.engine().tend();
            self.work_in_background(usize::MAX);
        }
        self.verify();
        for progress in self.engine().progress() {
            assert_eq!((progress.absorbed_rows, progress.damaged), (progress.total_rows, false), "{}", progress.name);
        }
        let reports = self.disk.check(&self.folder).unwrap();
        assert!(reports.iter().all(|report| report.problems.is_empty() && report.notes.is_empty()), "{reports:?}");
        checks::assert_no_file_holds(&self.disk, &self.world.removed_marks());
    }
}

fn simulate(seed: u64) -> Simulation {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    one_thread.install(|| {
        println!("SKETCHD_SIMULATION_SEED={seed}");
        let mut simulation = Simulation::new(seed);
        (0..STEPS).for_each(|_| simulation.step());
        simulation.finish();
        simulation
    })
}

#[test]
fn nothing_is_lost_doubled_or_revived_whatever_fails() {
    let variable = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, wanted) = (variable("SKETCHD_SIMULATION_SEED", 0), variable("SKETCHD_SIMULATION_FAULTS", 400));
    let (mut seed, mut faults) = (first, 0);
    while faults < wanted {
        faults += simulate(seed).faults as u64;
        seed += 1;
    }
    println!("{faults} faults in {} steps, from seeds {first} to {}", (seed - first) * STEPS as u64, seed - 1);
}

#[test]
fn a_seed_replays_exactly() {
    assert!(simulate(3).trace == simulate(3).trace);
}
