//! The promises of docs/storage.md, tested by breaking things around the real binary.

mod backups;
mod crashes;
mod damage;
mod formats;
mod neighbours;
mod removal_crashes;
mod repairs;
mod sources;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use arrow::ipc::reader::StreamReader;

use crate::support::{Dataset, Table};

struct Outcome {
    code: Option<i32>,
    /// Standard output, then standard error.
    text: String,
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self { code: output.status.code(), text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap() }
    }

    #[track_caller]
    fn expect(self, code: i32, words: &[&str]) -> String {
        assert_eq!(self.code, Some(code), "{}", self.text);
        words.iter().for_each(|word| assert!(self.text.contains(word), "no {word:?} in {}", self.text));
        self.text
    }
}

fn sketchd(subcommand: &str, folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sketchd"));
    command.args([subcommand, "--data-dir"]).arg(folder);
    command
}

fn check(folder: &Path) -> Outcome {
    Outcome::of(&mut sketchd("check", folder))
}

fn backup(folder: &Path, to: &Path) -> Outcome {
    Outcome::of(sketchd("backup", folder).arg(to))
}

/// Sorted. A folder that is absent has none.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    entries(folder).into_iter().filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

fn name_file(folder: &Path, name: &str) -> PathBuf {
    entries(&folder.join("names")).into_iter().find(|path| path.file_stem().unwrap() == name).unwrap()
}

fn dataset_folder(folder: &Path, name: &str) -> PathBuf {
    let id = u64::from_le_bytes(fs::read(name_file(folder, name)).unwrap()[12..20].try_into().unwrap());
    folder.join(format!("datasets/{id:016x}"))
}

/// Makes `folder` a copy of `original`.
fn replace(folder: &Path, original: &Path) {
    if folder.exists() {
        fs::remove_dir_all(folder).unwrap();
    }
    fs::create_dir(folder).unwrap();
    for path in entries(original) {
        let copy = folder.join(path.file_name().unwrap());
        if path.is_dir() {
            replace(&copy, &path);
        } else {
            fs::copy(path, copy).unwrap();
        }
    }
}

/// Waits for work in the background. The limit only keeps a failure from hanging the run.
#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(120), "never saw {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Asserts that the dataset has exactly these rows, in this order.
#[track_caller]
fn assert_stores(dataset: &Dataset, table: &Table) {
    let columns: String = table.columns.iter().map(|(name, _)| format!("&column={name}")).collect();
    let body = dataset.send("POST", &format!("/brush/rows?format=arrow{columns}"), &[], b"{}").expect(200).body;
    let batches: Vec<_> = StreamReader::try_new(&body[..], None).unwrap().map(Result::unwrap).collect();
    let stored = Table::from_batches(&batches);
    assert_eq!(stored.rows, table.rows);
    for (name, cells) in &table.columns {
        let differing = stored.column(name).iter().zip(cells).position(|(stored, posted)| stored != posted);
        assert_eq!(differing, None, "the first row whose {name} is not what was posted");
    }
}

/// The batches as one table. Asserts that their first rows, as acknowledged, leave no gap and no overlap.
#[track_caller]
fn joined(batches: &mut [(usize, Table)]) -> Table {
    batches.sort_by_key(|batch| batch.0);
    let mut whole = batches[0].1.slice(0..0);
    for (first_row, batch) in batches {
        assert_eq!(*first_row, whole.rows, "rows were lost or doubled before this batch");
        whole.rows += batch.rows;
        whole.columns.iter_mut().for_each(|(name, cells)| cells.extend_from_slice(batch.column(name)));
    }
    whole
}
