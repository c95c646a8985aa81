//! Repairs of every kind of file, against the rows that were stored.

use std::io::ErrorKind;

use super::*;
use crate::fs::FileSystem;
use crate::{Losses, Purge, Purged};

const ROWS: u64 = 1800;
const DELETED: [u64; 3] = [7, 800, 1500];

/// Two segments, of which one is rewritten, a key file, and a journal of several entries. A row's value is its number.
fn stored(memory: &Memory) -> Vec<PathBuf> {
    let log = open(memory).create("a", &[]).unwrap();
    let post = |first: i64, rows: i64| {
        let meta = vec![("last".into(), first.to_string().into())];
        let key = Some((format!("key {first}"), 1));
        log.append(&[Entry { meta, key, ..rows_only(numbered(first..first + rows)) }]).unwrap();
    };
    let delete = |row: u64| {
        let kept = Some(Arc::new(log.kept().without(&[row].into_iter().collect())));
        log.append(&[Entry { kept, ..Entry::default() }]).unwrap();
    };
    post(0, 700);
    delete(DELETED[0]);
    while log.purge(&log.kept(), Purge::Now).unwrap() != Purged::Wholly {}
    post(700, 700);
    log.seal().unwrap();
    delete(DELETED[1]);
    (1400..1700).step_by(100).for_each(|first| post(first, 100));
    delete(DELETED[2]);
    post(1700, 100);
    memory.files().into_iter().filter(|file| !file.ends_with("tend") && !file.ends_with("format")).collect()
}

fn try_repair(memory: &Memory) -> Result<Losses, Error> {
    let repair = memory.repair("/data")?;
    let Some(salvage) = repair.plan("a")? else { return Ok(Losses::default()) };
    let losses = salvage.losses.clone();
    repair.apply(salvage, &|_, _, _| Ok(())).map(|_| losses)
}

/// The rows that are kept. Asserts that each has its own values, and that the dataset is sound and takes more.
fn sound_rows(memory: &Memory) -> Vec<u64> {
    assert_eq!(memory.check("/data").unwrap()[0].problems, [""; 0]);
    let log = open(memory).load("a").unwrap();
    let rows: Vec<u64> = (0..ROWS.min(log.rows())).filter(|&row| log.kept().contains(row)).collect();
    assert_eq!(log.kept().count(0..log.rows()), rows.len() as u64);
    let positions: Vec<usize> = rows.iter().map(|&row| row as usize).collect();
    let expected = sketchd_table::arrays::take_rows(&numbered(0..ROWS as i64), &positions).unwrap();
    assert_eq!(log.take(&rows, &schema(), &[0, 1]).unwrap(), expected);
    log.append(&[entry(1)]).unwrap();
    rows
}

/// Repairs, and asserts that exactly the rows announced are lost, and that the damaged file is kept as it was.
fn repair(memory: &Memory, file: &Path) -> Losses {
    let damaged = memory.files().contains(&file.to_owned()).then(|| memory.get(file));
    let losses = try_repair(memory).unwrap();
    let is_lost = |row: &u64| losses.rows.contains(*row) || losses.uncounted_from.is_some_and(|first| *row >= first);
    let mut rows = sound_rows(memory);
    if losses.records {
        rows.retain(|row| !DELETED[1..].contains(row));
    }
    assert_eq!(rows, Vec::from_iter((0..ROWS).filter(|row| !is_lost(row) && !DELETED.contains(row))), "{file:?}");
    let aside: Vec<_> = memory.files().into_iter().filter(|file| file.starts_with("/data/set-aside")).collect();
    assert!(damaged.is_none_or(|bytes| aside.iter().any(|file| memory.get(file) == bytes)), "{file:?}");
    losses
}

/// Each file, in a fresh copy of the dataset that `alter` has damaged there.
fn for_each_damage(places: usize, alter: impl Fn(&mut Vec<u8>, usize), check: impl Fn(&Memory, &Path)) {
    let mut rng = fastrand::Rng::with_seed(1);
    for at in 0..stored(&Memory::default()).len() {
        for place in 0..places {
            let memory = Memory::default();
            let file = &stored(&memory)[at];
            let mut bytes = memory.get(file);
            // The last mark guards nothing.
            let guarded = bytes.len() - if file.extension().is_some_and(|kind| kind == "log") { 24 } else { 0 };
            let stretch = guarded * place / places..guarded * (place + 1) / places;
            alter(&mut bytes, rng.usize(stretch.start..=stretch.end).min(guarded - 1));
            memory.set(file, &bytes);
            // A journal that loses its end looks like one with a torn tail.
            if !memory.check("/data").unwrap()[0].problems.is_empty() {
                check(&memory, file);
            }
        }
    }
}

#[test]
fn one_wrong_byte_costs_at_most_the_rows_that_share_its_checksum() {
    for_each_damage(
        24,
        |bytes, at| bytes[at] ^= 0x5a,
        |memory, file| {
            let losses = repair(memory, file);
            let most = match file.extension().and_then(|kind| kind.to_str()) {
                Some("parquet") => 700,
                Some("log") => 100,
                _ => 0,
            };
            assert!(losses.rows.len() <= most, "{file:?}: {losses:?}");
            assert_eq!(Losses { rows: losses.rows.clone(), ..Losses::default() }, losses, "{file:?}");
            let log = open(memory).load("a").unwrap();
            assert_eq!([0, 700, 1700].map(|row| log.receipt(&format!("key {row}")).unwrap().first_row), [0, 700, 1700]);
        },
    );
}

#[test]
fn a_wrong_byte_among_dense_values_costs_one_block_of_them() {
    let memory = Memory::default();
    stored(&memory);
    let file = &files(&memory, "700.parquet")[0];
    memory.flip(file, 3000);
    let lost = repair(&memory, file).rows;
    assert!((100..=129).contains(&lost.len()) && lost.max().unwrap() - lost.min().unwrap() < 129, "{lost:?}");
}

#[test]
fn rows_after_a_wiped_stretch_keep_their_numbers() {
    let wipe = |bytes: &mut Vec<u8>, at: usize| bytes[at..].iter_mut().take(600).for_each(|byte| *byte = 0);
    for_each_damage(12, wipe, |memory, file| drop(repair(memory, file)));

    // From one entry's rows, over its end and the next one's head.
    let memory = Memory::default();
    stored(&memory);
    let file = &files(&memory, ".log")[0];
    let mut bytes = memory.get(file);
    let last_value = memchr::memmem::find(&bytes, b"row 1499").unwrap();
    wipe(&mut bytes, last_value);
    memory.set(file, &bytes);
    assert!(repair(&memory, file).rows.iter().eq((1400..1600).filter(|&row| row != 1500)));
}

#[test]
fn a_file_that_is_missing_or_cut_short_costs_only_what_it_held() {
    for_each_damage(2, |bytes, at| bytes.truncate(at), |memory, file| drop(repair(memory, file)));
    for suffix in ["manifest", ".keys", "700.sums", "700.parquet", ".log"] {
        let memory = Memory::default();
        stored(&memory);
        let file = &files(&memory, suffix)[0];
        memory.remove_file(file).unwrap();
        let losses = repair(&memory, file);
        assert_eq!(losses.rows.len(), if suffix == "700.parquet" { 699 } else { 0 }, "{suffix}");
        assert_eq!(losses.uncounted_from, (suffix == ".log").then_some(1400));
    }
}

#[test]
fn a_repair_that_is_cut_short_anywhere_can_be_run_again() {
    let damaged = |suffix: &str, wipes: bool| {
        let memory = Memory::default();
        stored(&memory);
        let file = files(&memory, suffix).remove(0);
        let mut bytes = memory.get(&file);
        let middle = bytes.len() / 2;
        bytes[middle..].iter_mut().take(if wipes { 40 } else { 1 }).for_each(|byte| *byte ^= 0x5a);
        memory.set(&file, &bytes);
        (memory, bytes)
    };
    for (suffix, wipes) in [("700.parquet", false), (".log", true), ("manifest", true)] {
        let (memory, _) = damaged(suffix, wipes);
        let before = memory.steps();
        try_repair(&memory).unwrap();
        let steps = memory.steps() - before;
        let expected = sound_rows(&memory);
        // The earlier steps only read.
        for step in steps.saturating_sub(110)..steps {
            let (memory, bytes) = damaged(suffix, wipes);
            memory.fail(step..usize::MAX, ErrorKind::Other);
            drop(try_repair(&memory));
            memory.power_off([0.0, 0.5, 1.0][step % 3], step as u64);
            // A server may be started in between.
            drop(open(&memory).load("a"));
            try_repair(&memory).unwrap();
            assert_eq!(sound_rows(&memory), expected, "{suffix}, step {step}");
            assert!(memory.files().iter().any(|file| memory.get(file) == bytes), "{suffix}, step {step}");
        }
    }
}

#[test]
fn damage_is_remembered_until_the_file_is_restored() {
    let memory = Memory::default();
    stored(&memory);
    let file = &files(&memory, "700.parquet")[0];
    memory.flip(file, 3000);
    assert!(read_all(&open(&memory).load("a").unwrap(), &schema()).is_err());
    memory.power_off(0.0, 0);

    assert!(!memory.backup("/data", "/copy").unwrap()[0].problems.is_empty());
    for folder in ["/data", "/copy"] {
        let log = memory.open_store(folder, Options::default()).unwrap().load("a").unwrap();
        assert!(matches!(log.append(&[entry(1)]), Err(Error::Damaged { .. })));
        assert_eq!(log.read_range(10..700, &schema(), &[0, 1]).unwrap(), numbered(10..700));
    }
    memory.flip(file, 3000);
    open(&memory).load("a").unwrap().append(&[entry(1)]).unwrap();
}

#[test]
fn a_log_whose_first_schema_is_wiped_keeps_its_rows() {
    let memory = Memory::default();
    let posts = (0..ROWS as i64).step_by(100).map(|first| rows_only(numbered(first..first + 100)));
    let log = open(&memory).create("a", &[]).unwrap();
    posts.for_each(|post| log.append(&[post]).unwrap());
    let file = &files(&memory, ".log")[0];
    let mut bytes = memory.get(file);
    bytes[..4096].fill(0);
    memory.set(file, &bytes);
    assert!(try_repair(&memory).unwrap().rows.iter().eq(0..200));
    assert_eq!(sound_rows(&memory), Vec::from_iter(200..ROWS));
}

/// Three segments of one size, and a journal. Returns the manifest from when there was one segment.
fn evenly_sealed(memory: &Memory) -> Vec<u8> {
    let log = open(memory).create("a", &[]).unwrap();
    let mut manifests = Vec::new();
    for first in (1000..1800).step_by(200) {
        let rows = if first == 1000 { 0..1200 } else { first..first + 200 };
        log.append(&[rows_only(numbered(rows))]).unwrap();
        if first < 1600 {
            log.seal().unwrap();
            manifests.push(memory.get(&files(memory, "manifest")[0]));
        }
    }
    manifests.remove(0)
}

#[test]
fn files_that_were_restored_by_mistake_neither_cost_nor_change_other_rows() {
    let memory = Memory::default();
    let older = evenly_sealed(&memory);
    memory.set(&files(&memory, "manifest")[0], &older);
    assert!(try_repair(&memory).unwrap().rows.is_empty());
    assert_eq!(sound_rows(&memory).len() as u64, ROWS);

    let memory = Memory::default();
    evenly_sealed(&memory);
    for kind in ["parquet", "sums"] {
        let [one, other] = [1200, 1400].map(|first| files(&memory, &format!("{first}.{kind}")).remove(0));
        memory.set(&one, &memory.get(&other));
    }
    assert!(try_repair(&memory).unwrap().rows.iter().eq(1200..1400));
    assert_eq!(sound_rows(&memory).len() as u64, ROWS - 200);
}

#[test]
fn a_log_keeps_its_numbers_without_its_header_the_manifest_or_the_segment_before() {
    let memory = Memory::default();
    evenly_sealed(&memory);
    ["manifest", "1400.parquet"].iter().for_each(|suffix| memory.remove_file(&files(&memory, suffix)[0]).unwrap());
    (20..23).for_each(|at| memory.flip(&files(&memory, ".log")[0], at));
    assert!(try_repair(&memory).unwrap().rows.iter().eq(1400..1600));
    assert_eq!(sound_rows(&memory).last(), Some(&(ROWS - 1)));
}
