//! Removals and purges, broken at each of their file operations, and with reads and copies beside them.

use std::io::ErrorKind;

use arrow::array::Array;
use parking_lot::Mutex;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::*;
use crate::backup::backup_root;
use crate::check::check_root;
use crate::{Kept, Purge, Purged};

#[derive(Clone, Debug)]
enum Step {
    /// Rows whose value is their number.
    Append(Range<i64>),
    Seal,
    Remove(&'static [u64]),
    DropBefore(u64),
    Purge,
}

const SCRIPT: [Step; 15] = [
    Step::Append(0..10),
    Step::Seal,
    Step::Append(10..20),
    Step::Seal,
    Step::Append(20..30),
    Step::Remove(&[3, 15, 25]),
    Step::Purge,
    Step::Append(30..40),
    Step::Seal,
    Step::DropBefore(12),
    Step::Remove(&[20, 21, 22, 23, 24, 26, 27, 28, 29, 39]),
    Step::Append(40..45),
    Step::Purge,
    Step::DropBefore(45),
    Step::Purge,
];

/// No segment is small enough to be joined, or all are.
const SEGMENT_BYTES: [u64; 2] = [1000, 1 << 20];

fn open_with(root: Root, segment_bytes: u64) -> (Store, Log) {
    let store = Store::open_on(root, Options { segment_bytes, ..Options::default() }).unwrap();
    let log = if store.names().is_empty() { store.create("a", &[]) } else { store.load("a") }.unwrap();
    (store, log)
}

fn purge(log: &Log) -> Result<(), Error> {
    while log.purge(&log.kept(), Purge::Now)? != Purged::Wholly {}
    Ok(())
}

fn perform(log: &Log, step: &Step) -> Result<(), Error> {
    let remove = |kept: Kept| log.append(&[Entry { kept: Some(Arc::new(kept)), ..Entry::default() }]);
    match step {
        Step::Append(rows) => {
            log.append(&[Entry { key: Some((format!("{rows:?}"), 1)), ..rows_only(numbered(rows.clone())) }])
        }
        Step::Seal => log.seal(),
        Step::Remove(rows) => remove(log.kept().without(&rows.iter().collect())),
        Step::DropBefore(row) => remove(log.kept().without_those_before(*row)),
        Step::Purge => purge(log),
    }
}

/// The rows that are left after some steps.
fn model(steps: &[Step]) -> Vec<u64> {
    steps.iter().fold(Vec::new(), |mut rows, step| {
        match step {
            Step::Append(more) => rows.extend(more.clone().map(|row| row as u64)),
            Step::Remove(gone) => rows.retain(|row| !gone.contains(row)),
            Step::DropBefore(first) => rows.retain(|row| row >= first),
            Step::Seal | Step::Purge => {}
        }
        rows
    })
}

fn assert_values(log: &Log, rows: &[u64]) {
    let expected: Vec<_> = rows.iter().map(|&row| numbered(row as i64..row as i64 + 1)).collect();
    assert_eq!(log.take(rows, &schema(), &[0, 1]).unwrap(), concat_batches(&schema(), &expected).unwrap());
}

/// Asserts that each has its values.
fn kept_rows(log: &Log) -> Vec<u64> {
    let rows: Vec<u64> = (0..log.rows()).filter(|&row| log.kept().contains(row)).collect();
    assert_values(log, &rows);
    rows
}

/// Asserts that the files hold these rows and no others, by a reader that knows nothing of the store.
fn assert_only_in_files(memory: &Memory, log: &Log, rows: &[u64]) {
    let is_in_a_journal = |row: &u64| {
        let label = format!("row {row}");
        let has = |file: &PathBuf| memchr::memmem::find(&memory.get(file), label.as_bytes()).is_some();
        *row >= 10 && files(memory, ".log").iter().any(has)
    };
    let mut found: Vec<u64> = (0..log.rows()).filter(is_in_a_journal).collect();
    for file in files(memory, ".parquet") {
        for batch in
            ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(memory.get(&file))).unwrap().build().unwrap()
        {
            let batch = batch.unwrap();
            assert_eq!(batch.column(0).null_count(), batch.column(1).null_count());
            found.extend(batch.column(0).as_primitive::<Int64Type>().iter().flatten().map(|row| row as u64));
        }
    }
    found.sort_unstable();
    assert_eq!(found, rows);
    assert_eq!(files(memory, ".parquet.tmp"), Vec::<PathBuf>::new());
}

fn assert_sound(root: &Root) {
    let reports = check_root(root).unwrap();
    assert!(reports.iter().all(|report| report.problems.is_empty()), "{reports:?}");
}

/// Runs `test` with each number of file operations that the script can get through.
fn at_each_operation(test: impl Fn(&Memory, usize, u64)) {
    for segment_bytes in SEGMENT_BYTES {
        let memory = Memory::default();
        let (_store, log) = open_with(root(&memory), segment_bytes);
        let before = memory.steps();
        SCRIPT.iter().for_each(|step| perform(&log, step).unwrap());
        (0..=memory.steps() - before).for_each(|operation| test(&Memory::default(), operation, segment_bytes));
    }
}

#[test]
fn a_kill_or_a_power_off_at_any_operation_loses_no_kept_row_and_revives_no_other() {
    at_each_operation(|memory, operation, segment_bytes| {
        let (_store, log) = open_with(root(memory), segment_bytes);
        memory.fail(operation..usize::MAX, ErrorKind::Other);
        let done = SCRIPT.iter().take_while(|step| perform(&log, step).is_ok()).count();
        memory.heal();
        drop((log, _store));
        if operation % 3 > 0 {
            memory.power_off([0.0, 0.6][operation % 2], operation as u64);
        }
        assert_sound(&root(memory));

        let (store, log) = open_with(root(memory), segment_bytes);
        let rows = kept_rows(&log);
        assert!(
            rows == model(&SCRIPT[..done]) || rows == model(&SCRIPT[..SCRIPT.len().min(done + 1)]),
            "operation {operation}"
        );
        assert!(log.kept().removals() == 0 || store.is_tended("a"));
        assert!(done == 0 || log.receipt("0..10").is_some());
        if log.kept().removals() > 0 {
            purge(&log).unwrap();
            drop((log, store));
            memory.power_off(0.0, 0);
            let before = memory.files();
            let (_store, log) = open_with(root(memory), segment_bytes);
            assert_eq!((kept_rows(&log), memory.files()), (rows.clone(), before), "operation {operation}");
            assert_only_in_files(memory, &log, &rows);
        }
    });
}

#[test]
fn a_failed_or_full_disk_at_any_operation_refuses_that_step_and_the_next_try_mends_it() {
    at_each_operation(|memory, operation, segment_bytes| {
        let (_store, log) = open_with(root(memory), segment_bytes);
        let spell = [1, 4][operation % 2];
        memory.fail(operation..operation + spell, [ErrorKind::StorageFull, ErrorKind::Other][operation / 2 % 2]);
        for (at, step) in SCRIPT.iter().enumerate() {
            let kept = log.kept();
            let succeeds = |_| perform(&log, step).inspect_err(|_| assert_eq!(log.kept(), kept)).is_ok();
            assert!((0..=spell).any(succeeds), "operation {operation}: {step:?} still fails");
            if at == 12 {
                memory.heal();
                assert_eq!(kept_rows(&log), model(&SCRIPT[..=at]));
                assert_only_in_files(memory, &log, &model(&SCRIPT[..=at]));
            }
        }
        assert_only_in_files(memory, &log, &[]);
        assert_sound(&root(memory));
    });
}

fn performed(memory: &Memory, segment_bytes: u64, steps: &[Step]) -> (Store, Log) {
    let (store, log) = open_with(root(memory), segment_bytes);
    steps.iter().for_each(|step| perform(&log, step).unwrap());
    (store, log)
}

/// Runs `task` again and again, with the rest of the script run before each of its operations in turn.
fn overtaken_at_each_operation(task: impl Fn(&Memory, &Log, &[u64])) {
    for (segment_bytes, (first, last)) in
        SEGMENT_BYTES.into_iter().flat_map(|bytes| [(bytes, (5, 13)), (bytes, (9, 15))])
    {
        for operation in 0.. {
            let memory = Memory::default();
            let (_store, log) = performed(&memory, segment_bytes, &SCRIPT[..first]);
            let server = Arc::new(Mutex::new(Some(log.clone())));
            let taken = Arc::clone(&server);
            memory.before(operation, move || {
                let log = taken.lock().take().unwrap();
                SCRIPT[first..last].iter().for_each(|step| perform(&log, step).unwrap());
            });
            task(&memory, &log, &model(&SCRIPT[..first]));
            memory.heal();
            if server.lock().is_some() {
                assert!(operation > 1);
                break;
            }
        }
    }
}

#[test]
fn a_backup_and_a_check_finish_whole_whenever_segments_go() {
    overtaken_at_each_operation(|memory, _, _| assert_sound(&root(memory)));
    overtaken_at_each_operation(|memory, log, before| {
        let copy = Memory::default();
        let reports = backup_root(&root(memory), &root(&copy)).unwrap();
        memory.heal();
        assert_eq!(reports[0].problems, [""; 0]);
        let (store, restored) = open_with(root(&copy), 1000);
        let rows = kept_rows(&restored);
        assert!(rows == before || rows == kept_rows(log), "{rows:?}");
        assert!(restored.kept().removals() == 0 || store.is_tended("a"));
    });
}

#[test]
fn a_pinned_read_finishes_whole_whenever_segments_go() {
    overtaken_at_each_operation(|_, log, before| {
        let pinned = log.pinned();
        pinned.narrow(log.kept(), log.rows());
        assert_values(&pinned, before);
        let scanned = pinned.scan(0..before[before.len() - 1] + 1, &schema(), &[0]).map(Result::unwrap);
        let values: Vec<_> =
            scanned.flat_map(|block| block.column(0).as_primitive::<Int64Type>().iter().collect::<Vec<_>>()).collect();
        assert!(before.iter().all(|&row| values[row as usize] == Some(row as i64)));
    });
}

#[test]
fn a_purge_waits_for_a_read_that_needs_too_many_segments_and_then_fails_it_cleanly() {
    let memory = Memory::default();
    let steps: Vec<Step> = (0..6).flat_map(|at| [Step::Append(at * 10..at * 10 + 10), Step::Seal]).collect();
    let (_store, log) = performed(&memory, 1000, &steps);
    let slow = log.pinned();
    perform(&log, &Step::DropBefore(60)).unwrap();
    let later = log.pinned();
    later.narrow(log.kept(), log.rows());

    assert_eq!(log.purge(&log.kept(), Purge::Patiently), Ok(Purged::HeldUpByReads));
    assert_values(&slow, &Vec::from_iter(0..60));
    purge(&log).unwrap();
    assert_values(&slow, &[0, 39]);
    assert_eq!(slow.take(&[59], &schema(), &[0]), Err(Error::Overtaken));
    assert_eq!(log.damage(), None);
    drop(slow);
    assert_eq!(memory.open_handles(), 0);
}

#[test]
fn frequent_purges_leave_few_files() {
    let memory = Memory::default();
    let (_store, log) = open_with(root(&memory), 1 << 20);
    for at in 0..30 {
        perform(&log, &Step::Append(at * 10..at * 10 + 10)).unwrap();
        let kept = log.kept().without(&[at as u64 * 10 + 5].into_iter().collect());
        log.append(&[Entry { kept: Some(Arc::new(kept)), ..Entry::default() }]).unwrap();
        purge(&log).unwrap();
    }
    assert_eq!((files(&memory, ".parquet").len(), files(&memory, ".keys").len()), (1, 1));
    assert_eq!(kept_rows(&log).len(), 270);
    assert!((0..30).all(|at| log.receipt(&format!("{:?}", at * 10..at * 10 + 10)).is_some()));
}

#[test]
fn an_upgrade_survives_a_power_off_at_any_operation_and_a_full_disk() {
    let older = || {
        let memory = Memory::default();
        performed(&memory, 1000, &SCRIPT[..5]);
        memory.set(Path::new("/data/format"), b"sketchd data format 1\n");
        memory
    };
    let format = |memory: &Memory| String::from_utf8(memory.get(Path::new("/data/format"))).unwrap();
    for operation in 0..30 {
        let memory = older();
        memory.fail(operation..usize::MAX, ErrorKind::Other);
        drop(Store::open_on(root(&memory), Options::default()));
        memory.power_off(0.5, operation as u64);
        assert_eq!(kept_rows(&open_with(root(&memory), 1000).1), model(&SCRIPT[..5]));
        assert_eq!(format(&memory), "sketchd data format 2\n");
    }

    let memory = older();
    memory.fill();
    let (_store, log) = open_with(root(&memory), 1000);
    assert_eq!((kept_rows(&log).len(), format(&memory)), (30, "sketchd data format 1\n".into()));
    memory.heal();
    perform(&log, &Step::DropBefore(5)).unwrap();
    assert_eq!(format(&memory), "sketchd data format 2\n");
}
