//! Backups and checks beside a store that keeps changing.

use std::io::ErrorKind;
use std::sync::mpsc;

use parking_lot::Mutex;

use super::crashes::{Run, Step};
use super::*;
use crate::archive::{Archive, Contents, archive_root, unarchive_root};
use crate::backup::backup_root;
use crate::check::check_root;
use crate::{backup, check};

const CHANGES: [&[Step]; 5] = [
    &[Step::Append("a", &[5]), Step::Seal("a"), Step::Append("a", &[6]), Step::Seal("a")],
    &[Step::Rename("b", "0")],
    &[Step::Rename("a", "b")],
    &[Step::Rename("b", "a")],
    &[Step::Remove("a")],
];

fn two_datasets(memory: &Memory) -> Run {
    let mut run = Run::start(root(memory));
    for step in [Step::Create("a", &[1]), Step::Seal("a"), Step::Append("a", &[2]), Step::Create("b", &[3, 4])] {
        run.perform(step).unwrap();
    }
    run
}

/// Runs `task` again and again, with each change made before each of its operations in turn. It is also given the run.
fn interleave(task: impl Fn(&Memory, &Mutex<Run>)) {
    for steps in CHANGES {
        for operation in 0.. {
            let memory = Memory::default();
            let run = Arc::new(Mutex::new(two_datasets(&memory)));
            let server = Arc::clone(&run);
            let before = run.lock().model.clone();
            memory.before(operation, move || steps.iter().for_each(|&step| server.lock().perform(step).unwrap()));
            task(&memory, &run);
            memory.heal();
            if run.lock().model == before {
                assert!(operation > 20);
                break;
            }
        }
    }
}

/// An archive that names each chunk by its position.
#[derive(Default)]
struct Chunks(Vec<Vec<u8>>);

impl Archive for Chunks {
    fn put(&mut self, chunk: Vec<u8>) -> std::io::Result<String> {
        let known = self.0.iter().position(|known| *known == chunk);
        if known.is_none() {
            self.0.push(chunk);
        }
        Ok(known.unwrap_or(self.0.len() - 1).to_string())
    }

    fn get(&mut self, name: &str) -> std::io::Result<Vec<u8>> {
        Ok(self.0[name.parse::<usize>().unwrap()].clone())
    }
}

#[test]
fn a_backup_holds_every_earlier_row_whenever_the_server_acts() {
    assert_copies_whole(|from, to| backup_root(from, to).unwrap());
}

#[test]
fn an_archive_holds_every_earlier_row_whenever_the_server_acts() {
    assert_copies_whole(|from, to| {
        let mut chunks = Chunks::default();
        let (contents, mut reports) = archive_root(from, &mut chunks).unwrap();
        reports.extend(unarchive_root(&contents, &mut chunks, to).unwrap());
        reports
    });
}

#[test]
fn an_archive_cannot_write_outside_the_data_folder() {
    for key in ["../x", "/etc/x", "datasets/../../x", "names//x", "format", "names/a\\..\\x"] {
        let copy = Memory::default();
        let contents = Contents::from([(key.to_owned(), Vec::new())]);
        let error = unarchive_root(&contents, &mut Chunks::default(), &root(&copy)).unwrap_err();
        assert!(error.to_string().contains("no file of a data folder"), "{key}: {error}");
    }
}

fn assert_copies_whole(make_copy: impl Fn(&Root, &Root) -> Vec<crate::Report>) {
    interleave(|memory, run| {
        let copy = Memory::default();
        let reports = make_copy(&root(memory), &root_at(&copy, "/copy"));
        assert!(reports.iter().all(|report| report.problems.is_empty()), "{reports:?}");
        copy.power_off(0.0, 0);
        let restored = Run::start(root_at(&copy, "/copy")).model;
        for earlier in [[1, 2], [3, 4]] {
            let copies = restored.values().filter(|numbers| numbers.starts_with(&earlier)).count();
            let lives = run.lock().model.values().any(|numbers| numbers.starts_with(&earlier));
            assert!(copies == 1 || (copies == 0 && !lives), "{earlier:?} in {restored:?}");
        }
        assert_eq!(check_root(&root_at(&copy, "/copy")).unwrap().len(), restored.len());
    });
}

#[test]
fn a_check_raises_no_false_alarm_whenever_the_server_acts() {
    interleave(|memory, _| {
        let reports = check_root(&root(memory)).unwrap();
        assert!(reports.iter().all(|report| report.problems.is_empty() && report.notes.is_empty()), "{reports:?}");
    });
}

#[test]
fn an_interrupted_backup_is_never_served_in_part() {
    let memory = Memory::default();
    let model = two_datasets(&memory).model;
    for operation in 0.. {
        let copy = Memory::default();
        copy.fail(operation..usize::MAX, ErrorKind::StorageFull);
        let finished = backup_root(&root(&memory), &root(&copy)).is_ok();
        copy.power_off(0.5, operation as u64);
        match Store::open_on(root(&copy), Options::default()) {
            Ok(store) if store.names().is_empty() => assert!(!finished && files(&copy, ".log").is_empty()),
            Ok(_) => assert_eq!(Run::start(root(&copy)).model, model),
            Err(error) => assert!(!finished && error.to_string().contains("did not finish")),
        }
        if finished {
            break;
        }
    }
}

#[test]
fn a_backup_reports_damage_and_copies_the_rest() {
    let memory = Memory::default();
    let copy = Memory::default();
    two_datasets(&memory);
    let file = &files(&memory, ".parquet")[0];
    memory.flip(file, 30);
    let reports = backup_root(&root(&memory), &root_at(&copy, "/copy")).unwrap();
    assert!(reports[0].problems[0].contains(file.to_str().unwrap()) && reports[1].problems.is_empty());
    let store = Store::open_on(root_at(&copy, "/copy"), Options::default()).unwrap();
    assert_eq!(entries(&store.load("b").unwrap()), [3, 4]);
    assert!(read_all(&store.load("a").unwrap(), &schema()).is_err());
    assert!(backup_root(&root(&memory), &root_at(&copy, "/copy")).is_err(), "the target is not empty");
}

#[test]
fn real_files_can_be_appended_sealed_read_checked_and_backed_up_at_once() {
    const ENTRIES: i64 = 300;
    let dir = tempfile::tempdir().unwrap();
    let data = dir.path().join("data");
    let copy = dir.path().join("copy");
    let options = Options { segment_bytes: 16 << 10, cache_bytes: 8 << 10, sync: false };
    let store = Store::open(&data, options.clone()).unwrap();
    let log = store.create("a", &[entry(0)]).unwrap();
    log.save_checkpoint(b"derived").unwrap();
    let (progress, third_done) = mpsc::channel();
    let acknowledged = std::thread::scope(|scope| {
        let log = &log;
        let writer = scope.spawn(move || {
            for n in 1..ENTRIES {
                log.append(&[entry(n)]).unwrap();
                let last = log.take(&[log.rows() - 1, 0], &schema(), &[0]).unwrap();
                assert_eq!(last.column(0).as_primitive::<Int64Type>().values(), &[n * 10 + 4, 0]);
                if n == ENTRIES / 3 {
                    progress.send(log.rows()).unwrap();
                }
            }
        });
        scope.spawn(move || {
            while !writer.is_finished() {
                if log.needs_sealing() { log.seal().unwrap() } else { std::thread::yield_now() }
            }
            writer.join().unwrap();
        });
        let acknowledged = third_done.recv().unwrap();
        assert_eq!(backup(&data, &copy).unwrap()[0].problems, [""; 0]);
        assert_eq!(check(&data).unwrap()[0].problems, [""; 0]);
        acknowledged
    });
    assert_eq!(entries(&log), Vec::from_iter(0..ENTRIES));
    let restored = Store::open(&copy, options).unwrap().load("a").unwrap();
    assert!(restored.rows() >= acknowledged);
    assert_eq!(entries(&restored), Vec::from_iter(0..restored.rows() as i64 / 5));
    assert_eq!(restored.load_checkpoint(), None);
    assert!(check(dir.path()).is_err(), "this is no data folder");
}
