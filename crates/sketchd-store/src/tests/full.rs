//! Making room on a disk that has none.

use super::*;
use crate::{Purge, Purged};

const BATCH_ROWS: i64 = 2000;

/// Posts until the disk is full, and opens the dataset again.
fn filled(memory: &Memory, segment_bytes: u64) -> Log {
    let options = Options { segment_bytes, ..Options::default() };
    let log = Store::open_on(root(memory), options.clone()).unwrap().create("a", &[]).unwrap();
    memory.leave_room(2 << 20);
    let post = || log.append(&[rows_only(numbered(log.rows() as i64..log.rows() as i64 + BATCH_ROWS))]);
    while post().is_ok() {
        if log.needs_sealing() {
            drop(log.seal());
        }
    }
    assert!(matches!(post(), Err(Error::Full { .. })));
    drop(log);
    memory.fill();
    Store::open_on(root(memory), options).unwrap().load("a").unwrap()
}

fn keep_from(log: &Log, first: u64) {
    let kept = Arc::new(log.kept().without_those_before(first));
    log.append(&[Entry { kept: Some(kept), ..Entry::default() }]).unwrap();
}

fn purge(log: &Log) -> Result<(), Error> {
    while log.purge(&log.kept(), Purge::Now)? != Purged::Wholly {}
    Ok(())
}

#[test]
fn dropping_rows_frees_a_full_disk_whether_or_not_they_were_sealed() {
    for segment_bytes in [100 << 10, 64 << 20] {
        let memory = Memory::default();
        let log = filled(&memory, segment_bytes);
        let (used, end) = (memory.used_bytes(), log.rows());
        keep_from(&log, end - 2500);
        purge(&log).unwrap();
        assert!(memory.used_bytes() < used / 10, "{} of {used}", memory.used_bytes());
        log.append(&[rows_only(numbered(end as i64..end as i64 + BATCH_ROWS))]).unwrap();
        drop(log);
        let log = open(&memory).load("a").unwrap();
        let rows = log.read_range(end - 2500..log.rows(), &schema(), &[0, 1]).unwrap();
        assert_eq!(rows, numbered(end as i64 - 2500..end as i64 + BATCH_ROWS));
    }
}

#[test]
fn a_read_keeps_its_unsealed_rows_even_on_a_full_disk() {
    let memory = Memory::default();
    let log = filled(&memory, 64 << 20);
    let pinned = log.pinned();
    keep_from(&log, log.rows() - 10);
    assert!(matches!(purge(&log), Err(Error::Full { .. })));
    assert_eq!(pinned.read_range(0..10, &schema(), &[0, 1]).unwrap(), numbered(0..10));
    drop(pinned);
    purge(&log).unwrap();
}
