//! A scripted run, broken at each of its file operations and compared with a model.

use std::collections::BTreeMap;
use std::io::ErrorKind;

use super::*;
use crate::check::check_root;

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Create(&'static str, &'static [i64]),
    Append(&'static str, &'static [i64]),
    Seal(&'static str),
    Rename(&'static str, &'static str),
    Remove(&'static str),
}

const SCRIPT: [Step; 13] = [
    Step::Create("a", &[1]),
    Step::Append("a", &[2, 3]),
    Step::Seal("a"),
    Step::Append("a", &[4]),
    Step::Create("b", &[5]),
    Step::Rename("a", "c"),
    Step::Append("c", &[6]),
    Step::Seal("c"),
    Step::Rename("c", "b"),
    Step::Append("b", &[7]),
    Step::Create("d", &[8]),
    Step::Remove("d"),
    Step::Append("b", &[9]),
];

/// The entries of each dataset.
pub type Model = BTreeMap<String, Vec<i64>>;

pub struct Run {
    store: Store,
    logs: BTreeMap<String, Log>,
    /// What has been acknowledged.
    pub model: Model,
}

impl Run {
    pub fn start(root: Root) -> Self {
        let store = Store::open_on(root, Options::default()).unwrap();
        let logs = store.names().into_iter().map(|name| (name.clone(), store.load(&name).unwrap())).collect();
        let mut run = Self { store, logs, model: Model::new() };
        run.model = run.visible();
        run
    }

    fn visible(&self) -> Model {
        self.store.names().into_iter().map(|name| (name.clone(), entries(&self.logs[&name]))).collect()
    }

    pub fn perform(&mut self, step: Step) -> Result<(), Error> {
        let group = |numbers: &[i64]| numbers.iter().map(|&n| entry(n)).collect::<Vec<_>>();
        match step {
            Step::Create(name, numbers) => {
                self.logs.insert(name.into(), self.store.create(name, &group(numbers))?);
            }
            Step::Append(name, numbers) => self.logs[name].append(&group(numbers))?,
            Step::Seal(name) => self.logs[name].seal()?,
            Step::Rename(from, to) => {
                self.store.rename(from, to)?;
                let log = self.logs.remove(from).unwrap();
                self.logs.insert(to.into(), log);
            }
            Step::Remove(name) => self.store.remove(name)?,
        }
        self.model = after(&self.model, step);
        Ok(())
    }
}

fn after(model: &Model, step: Step) -> Model {
    let mut model = model.clone();
    match step {
        Step::Create(name, numbers) | Step::Append(name, numbers) => {
            model.entry(name.into()).or_default().extend(numbers)
        }
        Step::Seal(_) => {}
        Step::Rename(from, to) => {
            let moved = model.remove(from).unwrap();
            model.insert(to.into(), moved);
        }
        Step::Remove(name) => drop(model.remove(name)),
    }
    model
}

/// What a restart may find after a step that was cut off.
fn outcomes(model: &Model, step: Option<Step>) -> Vec<Model> {
    match step {
        Some(Step::Append(name, group)) => {
            (0..=group.len()).map(|n| after(model, Step::Append(name, &group[..n]))).collect()
        }
        Some(step) => vec![model.clone(), after(model, step)],
        None => vec![model.clone()],
    }
}

fn script_operations() -> usize {
    let memory = Memory::default();
    let mut run = Run::start(root(&memory));
    let before = memory.steps();
    SCRIPT.into_iter().for_each(|step| run.perform(step).unwrap());
    memory.steps() - before
}

/// Runs the script in a process that dies at an operation. Returns what a restart may find.
fn die_at(memory: &Memory, operation: usize) -> Vec<Model> {
    let mut run = Run::start(root(memory));
    memory.fail(operation..usize::MAX, ErrorKind::Other);
    let cut_off = SCRIPT.into_iter().find(|&step| run.perform(step).is_err());
    memory.heal();
    outcomes(&run.model, cut_off)
}

fn assert_clean(memory: &Memory, model: &Model) {
    let reports = check_root(&root(memory)).unwrap();
    assert!(reports.iter().all(|report| report.problems.is_empty() && report.notes.is_empty()), "{reports:?}");
    let rows: Vec<_> = reports.iter().map(|report| (&report.name, report.rows as usize)).collect();
    assert_eq!(rows, model.iter().map(|(name, numbers)| (name, numbers.len() * 5)).collect::<Vec<_>>());
}

/// Writes to every dataset, and checks that all of it outlasts a power-off.
fn assert_usable(memory: &Memory, mut run: Run, seal: bool) {
    for name in ["a", "b", "c", "d"] {
        if run.model.contains_key(name) {
            run.perform(Step::Append(name, &[19])).unwrap();
            if seal {
                run.perform(Step::Seal(name)).unwrap();
            }
        }
    }
    memory.power_off(0.0, 0);
    assert_eq!(Run::start(root(memory)).model, run.model);
}

#[test]
fn a_power_off_at_any_operation_keeps_every_acknowledged_entry_once() {
    for operation in 0..=script_operations() {
        for (seed, chance) in [0.0, 0.5, 0.9].into_iter().enumerate() {
            let memory = Memory::default();
            let allowed = die_at(&memory, operation);
            memory.power_off(chance, (operation * 3 + seed) as u64);
            let run = Run::start(root(&memory));
            assert!(allowed.contains(&run.model), "operation {operation}: {:?} is not in {allowed:?}", run.model);
            assert_clean(&memory, &run.model);
            assert_usable(&memory, run, seed == 1);
        }
    }
}

#[test]
fn what_a_restart_shows_after_a_kill_outlasts_a_later_power_off() {
    for operation in 0..script_operations() {
        let memory = Memory::default();
        let allowed = die_at(&memory, operation);
        let run = Run::start(root(&memory));
        assert!(allowed.contains(&run.model), "operation {operation}: {:?} is not in {allowed:?}", run.model);
        assert_usable(&memory, run, false);
    }
}

#[test]
fn a_power_off_during_recovery_loses_nothing() {
    for operation in 0..script_operations() {
        let memory = Memory::default();
        let allowed = die_at(&memory, operation);
        let mut rng = fastrand::Rng::with_seed(operation as u64);
        for _ in 0..3 {
            memory.power_off(0.7, rng.u64(..));
            memory.fail(rng.usize(10..50)..usize::MAX, ErrorKind::Other);
            if let Ok(store) = Store::open_on(root(&memory), Options::default()) {
                store.names().iter().for_each(|name| drop(store.load(name)));
            }
        }
        memory.power_off(0.5, rng.u64(..));
        assert!(allowed.contains(&Run::start(root(&memory)).model), "operation {operation}");
    }
}

#[test]
fn a_refused_step_is_not_there_after_a_restart() {
    for operation in 0..script_operations() {
        let memory = Memory::default();
        let mut run = Run::start(root(&memory));
        memory.fail(operation..operation + 1, ErrorKind::StorageFull);
        let refusal = SCRIPT.into_iter().find_map(|step| run.perform(step).err());
        assert!(matches!(refusal, None | Some(Error::Full { .. })), "{refusal:?}");
        assert_eq!(run.visible(), run.model, "operation {operation}");
        memory.power_off(0.5, operation as u64);
        assert_eq!(Run::start(root(&memory)).model, run.model, "operation {operation}");
    }
}

#[test]
fn retrying_through_a_spell_of_failures_stores_each_entry_once() {
    for operation in 0..script_operations() {
        for spell in [1, 2, 5] {
            let memory = Memory::default();
            let mut run = Run::start(root(&memory));
            memory.fail(operation..operation + spell, ErrorKind::Other);
            for step in SCRIPT {
                // A seal that fails is left to the next, so that appends come in between.
                let done = (0..=spell).any(|_| run.perform(step).is_ok() || matches!(step, Step::Seal(_)));
                assert!(done, "operation {operation}: {step:?} still fails");
            }
            memory.heal();
            assert_eq!(run.visible(), run.model, "operation {operation}");
            memory.power_off(0.3, operation as u64);
            assert_eq!(Run::start(root(&memory)).model, run.model, "operation {operation}, spell {spell}");
            assert_clean(&memory, &run.model);
        }
    }
}

#[test]
fn a_full_disk_refuses_writes_keeps_reads_and_recovers() {
    let memory = Memory::default();
    let mut run = Run::start(root(&memory));
    SCRIPT[..5].iter().for_each(|&step| run.perform(step).unwrap());
    memory.fill();
    for step in [Step::Append("a", &[10]), Step::Seal("a"), Step::Create("e", &[11])] {
        assert!(matches!(run.perform(step), Err(Error::Full { .. })), "{step:?}");
    }
    assert_eq!(run.visible(), run.model);
    assert_eq!(files(&memory, ".tmp"), Vec::<PathBuf>::new());
    run.perform(Step::Remove("b")).unwrap();

    let mut run = Run::start(root(&memory));
    assert_eq!(run.model, Model::from([("a".into(), vec![1, 2, 3, 4])]));
    memory.heal();
    run.perform(Step::Append("a", &[10])).unwrap();
    assert_usable(&memory, run, true);
}

#[test]
fn a_seal_survives_a_power_cut_though_a_copy_dropped_the_empty_folder_for_it() {
    use crate::fs::FileSystem;

    for (operation, seed) in (0..45).flat_map(|operation| (0..6).map(move |seed| (operation, seed))) {
        let memory = Memory::default();
        let log = open(&memory).create("a", &[entry(1)]).unwrap();
        memory.remove_tree(&log.folder.segments()).unwrap();
        memory.sync_dir(&log.folder.path).unwrap();
        memory.fail(operation..usize::MAX, ErrorKind::Other);
        drop(log.seal());
        drop(log);
        memory.power_off(0.5, seed);
        assert_eq!(entries(&open(&memory).load("a").unwrap()), [1], "operation {operation}, seed {seed}");
    }
}
