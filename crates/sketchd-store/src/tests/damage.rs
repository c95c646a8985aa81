//! Files that are cut, altered, missing or from a later format.

use super::*;
use crate::check::check_root;
use crate::fs::FileSystem;

const MARK_BYTES: usize = 24;

/// A dataset `a` with every kind of file, and a small one, `b`. Returns the files of `a`.
fn two_datasets(memory: &Memory) -> Vec<PathBuf> {
    let store = open(memory);
    let log = store.create("a", &[entry(1), entry(2)]).unwrap();
    log.seal().unwrap();
    log.append(&[entry(3)]).unwrap();
    let files = memory.files().into_iter().filter(|file| !file.ends_with("format")).collect();
    store.create("b", &[entry(4)]).unwrap();
    files
}

/// Loads and reads `a`, which must fail by naming `file`, as `check` must.
fn assert_reported(memory: &Memory, file: &Path) {
    let store = open(memory);
    let error = store.load("a").and_then(|log| {
        // The rows can be read without the key file.
        let read = read_all(&log, &schema());
        assert_eq!(read.is_ok(), file.extension().is_some_and(|kind| kind == "keys"));
        assert!(read.is_ok() || matches!(&read, Err(Error::Damaged { file: named, .. }) if named == file));
        assert_eq!(log.append(&[entry(5)]).err(), log.damage());
        log.damage().map_or(Ok(()), Err)
    });
    assert!(matches!(&error, Err(Error::Damaged { file: named, .. }) if named == file), "{file:?}: {error:?}");
    assert_eq!(entries(&store.load("b").unwrap()), [4]);
    let reports = check_root(&root(memory)).unwrap();
    assert!(reports[0].problems[0].contains(file.to_str().unwrap()), "{reports:?}");
    assert!(reports[1].problems.is_empty());
}

#[test]
fn a_log_cut_at_any_byte_keeps_its_whole_entries_and_goes_on() {
    let memory = Memory::default();
    let log = open(&memory).create("a", &[]).unwrap();
    let file = &files(&memory, ".log")[0];
    let header_bytes = memory.get(file).len() - MARK_BYTES;
    let ends = [1, 2].map(|n| log.append(&[entry(n)]).map(|()| memory.get(file).len() - MARK_BYTES).unwrap());
    let whole = memory.get(file);
    for cut in 0..whole.len() {
        memory.set(file, &whole[..cut]);
        let loaded = open(&memory).load("a");
        if cut < header_bytes {
            assert!(matches!(loaded, Err(Error::Damaged { .. })));
            continue;
        }
        loaded.unwrap().append(&[entry(3)]).unwrap();
        let kept = (1..).zip(ends).filter(|&(_, end)| end <= cut).map(|(n, _)| n);
        assert_eq!(entries(&open(&memory).load("a").unwrap()), kept.chain([3]).collect::<Vec<_>>(), "cut at {cut}");
    }
}

#[test]
fn a_flipped_bit_in_any_file_is_reported_by_name_and_spares_other_datasets() {
    let memory = Memory::default();
    let files = two_datasets(&memory);
    assert_eq!(files.len(), 6);
    for file in files {
        let whole = memory.get(&file);
        let guarded = whole.len() - if file.extension().is_some_and(|kind| kind == "log") { MARK_BYTES } else { 0 };
        for at in (0..guarded).filter(|at| *at < 100 || at % 3 == 0 || guarded - at < 30) {
            memory.flip(&file, at);
            let damaged = memory.get(&file);
            assert_reported(&memory, &file);
            assert_eq!(memory.get(&file), damaged, "a damaged file must be left for its owner to mend");
            memory.set(&file, &whole);
        }
    }
    assert_eq!(entries(&open(&memory).load("a").unwrap()), [1, 2, 3]);
}

#[test]
fn a_damaged_last_mark_loses_nothing() {
    let memory = Memory::default();
    open(&memory).create("a", &[entry(1)]).unwrap();
    let file = &files(&memory, ".log")[0];
    let whole = memory.get(file);
    for at in whole.len() - MARK_BYTES..whole.len() {
        memory.flip(file, at);
        let report = &check_root(&root(&memory)).unwrap()[0];
        assert!(report.problems.is_empty() && report.notes[0].contains("torn tail"));
        assert_eq!(entries(&open(&memory).load("a").unwrap()), [1]);
        assert_eq!(memory.get(file), whole);
    }
}

#[test]
fn a_missing_or_shortened_file_is_reported_by_name() {
    for at in 0..5 {
        let memory = Memory::default();
        let file = &two_datasets(&memory)[at];
        memory.set(file, &memory.get(file)[..18]);
        assert_reported(&memory, file);
        memory.remove_file(file).unwrap();
        assert_reported(&memory, file);
    }
}

#[test]
fn damage_to_an_open_log_is_met_when_its_rows_are_read_back() {
    let memory = Memory::default();
    open(&memory).create("a", &[entry(1)]).unwrap();
    let log = open(&memory).load("a").unwrap();
    let file = &files(&memory, ".log")[0];
    memory.flip(file, memchr::memmem::find(&memory.get(file), b"row 13").unwrap());
    assert!(matches!(log.seal(), Err(Error::Damaged { file: named, .. }) if named == *file));
    assert!(log.damage().is_some() && log.take(&[3], &schema(), &[1]).is_err());
}

#[test]
fn a_damaged_dataset_can_be_removed_and_a_folder_without_a_name_is_kept() {
    let memory = Memory::default();
    let of_a = two_datasets(&memory);
    memory.flip(&files(&memory, "manifest").into_iter().find(|file| !of_a.contains(file)).unwrap(), 20);
    memory.flip(of_a.last().unwrap(), 14);
    let store = open(&memory);
    store.remove("a").unwrap();
    store.remove("b").unwrap();
    assert!(open(&memory).names().is_empty());
    assert_eq!(memory.files()[..5], of_a[..5]);
    assert_eq!(memory.files().len(), 6);
    let reports = check_root(&root(&memory)).unwrap();
    assert!(reports.len() == 1 && reports[0].notes[0].contains("No name refers"));
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let memory = Memory::default();
    let file = two_datasets(&memory).into_iter().find(|file| file.ends_with("manifest")).unwrap();
    let mut bytes = memory.get(&file);
    bytes[8] = 3;
    bytes.truncate(bytes.len() - 4);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    memory.set(&file, &bytes);
    assert_eq!(open(&memory).load("a").err(), Some(Error::NewerFormat { file, found: 3, supported: 2 }));

    let file = PathBuf::from("/data/format");
    memory.set(&file, b"sketchd data format 7\n");
    let refusal = Some(Error::NewerFormat { file, found: 7, supported: 2 });
    assert_eq!(Store::open_on(root(&memory), Options::default()).err(), refusal);
    assert_eq!(check_root(&root(&memory)).err(), refusal);
}

#[test]
fn an_error_keeps_the_systems_error_as_its_source() {
    use std::error::Error as _;
    use std::io::{self, ErrorKind};

    for kind in [ErrorKind::StorageFull, ErrorKind::NotFound, ErrorKind::UnexpectedEof, ErrorKind::PermissionDenied] {
        let error = Error::from_os("manifest".as_ref(), kind.into());
        let source = error.source().and_then(|source| source.downcast_ref::<io::Error>());
        assert_eq!(source.map(io::Error::kind), Some(kind));
        assert_eq!(error.clone(), error);
    }
}
