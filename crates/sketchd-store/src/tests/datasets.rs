//! Names, locks, receipts, derived files, and what the store holds on to.

use super::*;
use crate::receipts::KEEP_SECONDS;

#[test]
fn a_folder_is_locked_until_its_store_and_logs_are_dropped() {
    let temporary = tempfile::tempdir().unwrap();
    let dir = temporary.path().join("not/yet/there");
    let log = Store::open(&dir, Options::default()).unwrap().create("a", &[entry(1)]).unwrap();
    assert_eq!(Store::open(&dir, Options::default()).err(), Some(Error::Locked { dir: dir.clone() }));
    drop(log);
    assert_eq!(entries(&Store::open(&dir, Options::default()).unwrap().load("a").unwrap()), [1]);
}

#[test]
fn any_name_has_a_file_of_its_own() {
    let dir = tempfile::tempdir().unwrap();
    let options = Options { sync: false, ..Options::default() };
    let names = ["..", "50%", "Iris", "a/../b", "iris", "nul", "x.0badf00d", "größe"];
    let store = Store::open(dir.path(), options.clone()).unwrap();
    for (n, name) in (0..).zip(names) {
        store.create(name, &[entry(n)]).unwrap();
    }
    assert!(store.create("iris", &[entry(9)]).is_err());
    drop(store);
    std::fs::write(dir.path().join("names/.DS_Store"), "").unwrap();
    let store = Store::open(dir.path(), options).unwrap();
    assert_eq!(store.names().len(), names.len());
    for (n, name) in (0..).zip(names) {
        assert_eq!(entries(&store.load(name).unwrap()), [n]);
    }
}

#[test]
fn the_log_of_a_replaced_or_removed_dataset_says_so_and_writes_nothing() {
    let memory = Memory::default();
    let store = open(&memory);
    let [a, b] = [("a", 1), ("b", 2)].map(|(name, n)| store.create(name, &[entry(n)]).unwrap());
    store.rename("a", "b").unwrap();
    assert_eq!((store.names(), entries(&a)), (vec!["b".to_owned()], vec![1]));
    store.remove("b").unwrap();
    for log in [a, b] {
        let errors = [
            log.append(&[entry(3)]).err(),
            log.seal().err(),
            read_all(&log, &schema()).err(),
            log.save_checkpoint(b"late").err(),
            log.scratch(1).write_at(0, b"late").err(),
        ];
        assert_eq!(errors, [const { Some(Error::Removed) }; 5]);
        assert_eq!(log.damage(), None);
    }
    assert_eq!(memory.files(), [Path::new("/data/format")]);
}

#[test]
fn a_group_costs_one_sync_no_read_and_no_lasting_descriptor() {
    let memory = Memory::default();
    let log = open(&memory).create("a", &[entry(0)]).unwrap();
    let syncs = memory.file_syncs();
    let read = memory.bytes_read();
    log.append(&[entry(1), entry(2), entry(3)]).unwrap();
    assert_eq!(entries(&log), [0, 1, 2, 3]);
    assert_eq!((memory.file_syncs(), memory.bytes_read()), (syncs + 1, read));
    log.seal().unwrap();
    assert_eq!(entries(&log), [0, 1, 2, 3]);
    assert_eq!(memory.open_handles(), 0);
}

#[test]
fn a_log_knows_its_size_and_when_to_seal() {
    let memory = Memory::default();
    let options = Options { segment_bytes: 4000, ..Options::default() };
    let store = Store::open_on(root(&memory), options).unwrap();
    let log = store.create("a", &[]).unwrap();
    let on_disk = || {
        let files = memory.files().into_iter().filter(|file| file.starts_with("/data/datasets"));
        files.map(|file| memory.get(&file).len() as u64).sum::<u64>()
    };
    for n in 0..20 {
        log.append(&[entry(n)]).unwrap();
        if log.needs_sealing() {
            assert!(memory.get(&files(&memory, ".log")[0]).len() >= 4000);
            log.seal().unwrap();
        }
        assert_eq!(log.bytes(), on_disk());
    }
    assert!(files(&memory, ".parquet").len() > 1);
    assert_eq!(open(&memory).load("a").unwrap().bytes(), on_disk());
}

#[test]
fn metadata_is_kept_for_ever_and_receipts_for_over_a_week() {
    let memory = Memory::default();
    let settings = Entry { meta: vec![("settings".into(), "{\"a\": 1e0}".into())], ..Entry::default() };
    let log = open(&memory).create("a", &[settings, entry(1)]).unwrap();
    log.seal_at(0).unwrap();
    log.append(&[entry(2)]).unwrap();
    log.seal_at(7 * 24 * 60 * 60).unwrap();
    assert_eq!(entries(&open(&memory).load("a").unwrap()), [1, 2]);
    log.append(&[entry(3)]).unwrap();
    log.seal_at(KEEP_SECONDS).unwrap();
    assert_eq!(files(&memory, ".keys").len(), 2);
    for log in [log, open(&memory).load("a").unwrap()] {
        assert_eq!(["key 1", "key 2"].map(|key| log.receipt(key).map(|at| at.first_row)), [None, Some(5)]);
        assert_eq!(log.meta("settings").as_deref(), Some("{\"a\": 1e0}"));
    }
}

#[test]
fn a_checkpoint_is_whole_or_absent() {
    let memory = Memory::default();
    let log = open(&memory).create("a", &[]).unwrap();
    assert_eq!(log.load_checkpoint(), None);
    let syncs = memory.file_syncs();
    log.save_checkpoint(b"first").unwrap();
    log.save_checkpoint(b"second").unwrap();
    assert_eq!(memory.file_syncs(), syncs);
    memory.fill();
    assert!(matches!(log.save_checkpoint(b"third"), Err(Error::Full { .. })));
    assert_eq!(log.load_checkpoint().unwrap(), b"second");
    memory.flip(&files(&memory, "checkpoint")[0], 14);
    assert_eq!((log.load_checkpoint(), log.damage()), (None, None));
}

#[test]
fn scratch_files_are_written_in_place_and_cleared_apart_from_the_checkpoint() {
    let memory = Memory::default();
    let log = open(&memory).create("a", &[]).unwrap();
    log.scratch(1).write_at(0, b"old").unwrap();
    log.scratch(2).write_at(0, b"abcdef").unwrap();
    log.scratch(2).write_at(2, b"XY").unwrap();
    log.save_checkpoint(b"kept").unwrap();
    log.clear_scratch(Some(2));
    let mut buffer = [0; 4];
    log.scratch(2).reader().unwrap().read_at(1, &mut buffer).unwrap();
    assert_eq!(&buffer, b"bXYe");
    assert!(matches!(log.scratch(2).reader().unwrap().read_at(4, &mut buffer), Err(Error::Io { .. })));
    log.scratch(2).remove();
    assert!([1, 2].iter().all(|&name| matches!(log.scratch(name).reader(), Err(Error::Io { .. }))));
    assert_eq!(log.load_checkpoint().unwrap(), b"kept");
}
