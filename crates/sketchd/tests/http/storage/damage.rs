//! Damaged files, foreign folders and failing writes.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{
    Outcome, assert_stores, backup, check, dataset_folder, entries, eventually, files, name_file, replace, sketchd,
};
use crate::oracle::assert_promise;
use crate::support::generate::gaussians;
use crate::support::{Dataset, Reply, Server, Table, Value, json};

/// The dataset `first`, with a segment, a key file and an unsealed tail.
fn sealed(table: &Table) -> Dataset {
    let dataset = Dataset::at(&Server::with_flags(&["--segment-bytes", "16000"]), "first");
    dataset.put(&json!({"max_exemplars": 20})).expect(201);
    let (head, tail) = (table.slice(0..table.rows - 100), table.slice(table.rows - 100..table.rows));
    dataset.send("POST", "/rows?wait=100", &[("Idempotency-Key", "head")], &head.to_arrow()).ok();
    let folder = dataset_folder(dataset.server.folder(), "first");
    let is_sealed = || !files(&folder.join("rows"), "sums").is_empty() && files(&folder.join("log"), "log").len() == 1;
    eventually("a seal", is_sealed);
    dataset.append(&tail);
    dataset
}

fn newest(folder: &Path, subfolder: &str, extension: &str) -> PathBuf {
    files(&dataset_folder(folder, "first").join(subfolder), extension).pop().unwrap()
}

fn flip_a_bit(file: &Path) {
    let mut bytes = fs::read(file).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x10;
    fs::write(file, bytes).unwrap();
}

#[track_caller]
fn assert_fails(reply: Reply, code: &str, words: &str) {
    let problem: Value = serde_json::from_slice(&reply.expect(500).body).unwrap();
    assert_eq!(problem["code"], code);
    assert!(problem["detail"].as_str().unwrap().contains(words), "no {words:?} in {problem}");
}

/// A server that wrongly starts would never end, so its first line of output is the failure.
fn refused_start(folder: &Path) -> Outcome {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let mut command = sketchd("serve", folder);
    command.args(["--listen", "127.0.0.1:0"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    if BufReader::new(child.stdout.take().unwrap()).lines().next().is_some() {
        child.kill().unwrap();
    }
    let output = child.wait_with_output().unwrap();
    Outcome { code: output.status.code(), text: String::from_utf8(output.stderr).unwrap() }
}

#[test]
fn a_flipped_bit_in_any_file_is_reported_by_name_while_other_datasets_serve() {
    let table = gaussians(1, 1100, 3);
    let small = gaussians(2, 50, 2);
    let dataset = sealed(&table);
    let server = &dataset.server;
    let neighbour = dataset.sibling("neighbour", &small, json!({}));
    let folder = server.folder();
    let copy = TempDir::new().unwrap();
    backup(folder, copy.path()).expect(0, &[]);

    let stored = [("log", "log"), ("log", "keys"), ("rows", "parquet"), ("rows", "sums")];
    let stored = stored.map(|(subfolder, extension)| newest(folder, subfolder, extension));
    for file in stored.into_iter().chain([dataset_folder(folder, "first").join("manifest"), name_file(folder, "first")])
    {
        let name = file.file_name().unwrap().to_str().unwrap();
        server.restart_after(|_| {
            replace(folder, copy.path());
            flip_a_bit(&file);
        });
        let damaged = fs::read(&file).unwrap();
        assert_fails(dataset.get("/sketch"), "damaged", name);
        assert_fails(dataset.upload(table.slice(0..5).to_arrow()), "damaged", name);
        assert_promise(&neighbour, &small);
        neighbour.append(&small);

        check(folder).expect(3, &["first: damaged", name, "neighbour: 100 rows"]);
        backup(folder, TempDir::new().unwrap().path()).expect(3, &[name, "neighbour: 100 rows"]);
        assert!(fs::read(&file).unwrap() == damaged, "{name} was changed");
        dataset.delete().expect(204);
    }
    server.restart_after(|_| replace(folder, copy.path()));
    assert_promise(&dataset, &table);
}

#[test]
fn a_torn_tail_is_trimmed() {
    let table = gaussians(3, 150, 3);
    let dataset = Dataset::holding(&table.slice(0..100), json!({"max_exemplars": 20}));
    dataset.server.restart_after(|folder| {
        let log = newest(folder, "log", "log");
        let bytes = fs::read(&log).unwrap();
        let frame = bytes.windows(4).position(|kind| kind == b"ROWS").unwrap();
        OpenOptions::new().append(true).open(&log).unwrap().write_all(&bytes[frame..frame + 500]).unwrap();
        check(folder).expect(0, &["first: 100 rows", "torn tail: 500 bytes"]);
    });
    assert_eq!(dataset.append(&table.slice(100..150))["first_row"], 100);
    assert!(!check(dataset.server.folder()).expect(0, &["first: 150 rows"]).contains("torn"));
    dataset.server.crash_and_restart();
    assert_promise(&dataset, &table);
}

#[test]
fn a_second_server_on_the_folder_is_refused() {
    let table = gaussians(4, 50, 2);
    let dataset = Dataset::holding(&table, json!({}));
    refused_start(dataset.server.folder()).expect(1, &["Another sketchd is using"]);
    assert_promise(&dataset, &table);
}

#[test]
fn a_newer_format_is_refused_by_name_and_left_alone() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("format"), "sketchd data format 99\n").unwrap();
    let words = ["has format 99", "Upgrade sketchd"];
    refused_start(folder.path()).expect(1, &words);
    check(folder.path()).expect(3, &words);
    backup(folder.path(), TempDir::new().unwrap().path()).expect(3, &words);
    assert!(entries(folder.path()).iter().all(|path| path.ends_with("format") || path.ends_with("lock")));
}

#[cfg(unix)]
#[test]
fn writes_that_fail_refuse_posts_and_keep_reads() {
    let table = gaussians(5, 3200, 3);
    let dataset = Dataset::holding(&table.slice(0..100), json!({"max_exemplars": 20}));
    let post =
        || dataset.send("POST", "/rows?wait=100", &[("Idempotency-Key", "k")], &table.slice(200..3200).to_arrow());

    // 16 or 32 KiB, as the shell counts blocks: the large batch is cut short, and a small one fits.
    dataset.server.restart_under("trap '' XFSZ; ulimit -f 32");
    assert_fails(post(), "storage", ".log");
    assert_promise(&dataset, &table.slice(0..100));
    assert_eq!(dataset.append(&table.slice(100..200))["first_row"], 100);

    dataset.server.restart_under("trap '' XFSZ; ulimit -f 0");
    assert_fails(post(), "storage", ".log");
    assert_fails(dataset.patch(json!({"max_exemplars": 5})), "storage", ".log");
    Dataset::at(&dataset.server, "new").put(&json!({})).expect(500);
    assert_promise(&dataset, &table.slice(0..200));

    dataset.server.crash_and_restart();
    assert_eq!(post().ok()["first_row"], 200);
    assert_eq!(dataset.read("")["settings"]["max_exemplars"], 20);
    assert_stores(&dataset, &table);
    assert_eq!(check(dataset.server.folder()).expect(0, &[]), "first: 3200 rows\nNothing is damaged.\n");
}

#[cfg(unix)]
#[test]
fn a_large_post_that_cannot_be_written_leaves_nothing_in_the_sketch() {
    let table = gaussians(6, 60_000, 5);
    let dataset = Dataset::holding(&table.slice(0..100), json!({"max_exemplars": 20}));
    // 1 or 2 MB. The absorber starts on the 2.4 MB while they are written.
    dataset.server.restart_under("trap '' XFSZ; ulimit -f 2000");
    for stored in [100, 200, 300] {
        assert_fails(dataset.upload(table.slice(stored..60_000).to_arrow()), "storage", ".log");
        assert_promise(&dataset, &table.slice(0..stored));
        assert_eq!(dataset.append(&table.slice(stored..stored + 100))["first_row"], stored);
    }
    dataset.server.crash_and_restart();
    dataset.append(&table.slice(400..60_000));
    assert_promise(&dataset, &table);
}
