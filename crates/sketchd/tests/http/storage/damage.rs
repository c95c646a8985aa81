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
pub fn sealed(table: &Table) -> Dataset {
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

pub fn newest(folder: &Path, subfolder: &str, extension: &str) -> PathBuf {
    files(&dataset_folder(folder, "first").join(subfolder), extension).pop().unwrap()
}

pub fn flip_a_bit(file: &Path) {
    let mut bytes = fs::read(file).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x10;
    fs::write(file, bytes).unwrap();
}

#[track_caller]
pub fn assert_fails(reply: Reply, code: &str, words: &str) {
    let problem: Value =
        serde_json::from_slice(&reply.expect(if code == "disk_full" { 507 } else { 500 }).body).unwrap();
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
        if name.ends_with(".keys") {
            assert_promise(&dataset, &table);
        } else {
            assert_fails(dataset.get("/sketch"), "damaged", name);
        }
        assert_fails(dataset.upload(table.slice(0..5).to_arrow()), "damaged", name);
        assert_promise(&neighbour, &small);
        neighbour.append(&small);

        check(folder).expect(3, &["first: damaged", name, "neighbour: 100 rows", "sketchd repair"]);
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
    dataset.server.restart_under("ulimit -f 32");
    assert_fails(post(), "disk_full", ".log");
    assert_promise(&dataset, &table.slice(0..100));
    assert_eq!(dataset.append(&table.slice(100..200))["first_row"], 100);

    dataset.server.restart_under("ulimit -f 0");
    assert_fails(post(), "disk_full", ".log");
    assert_fails(dataset.patch(json!({"max_exemplars": 5})), "disk_full", ".log");
    Dataset::at(&dataset.server, "new").put(&json!({})).expect(507);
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
    dataset.server.restart_under("ulimit -f 2000");
    for stored in [100, 200, 300] {
        assert_fails(dataset.upload(table.slice(stored..60_000).to_arrow()), "disk_full", ".log");
        assert_promise(&dataset, &table.slice(0..stored));
        assert_eq!(dataset.append(&table.slice(stored..stored + 100))["first_row"], stored);
    }
    dataset.server.crash_and_restart();
    dataset.append(&table.slice(400..60_000));
    assert_promise(&dataset, &table);
}

#[test]
fn a_damaged_or_missing_member_list_is_made_again() {
    let dataset = Dataset::holding(&gaussians(7, 140_000, 2), json!({"max_exemplars": 20}));
    dataset.post("/brush/delete", &json!({"where": {"x0": {"min": 2}}})).ok();
    let zoom = dataset.post("/brush/sketch", &json!({"where": {"x1": {"min": 0}}})).ok();
    let exemplar = &zoom["data"][0]["_row"];
    let zoom = zoom["version"].as_str().unwrap();
    let routes = [
        "/assignments?".into(),
        format!("/assignments?version={zoom}&"),
        format!("/exemplars/{exemplar}/members?values=false&version={zoom}&"),
    ];
    let read = || routes.clone().map(|route| dataset.get(&format!("{route}format=arrow")).expect(200).body);
    let before = read();

    let lists = || files(&dataset_folder(dataset.server.folder(), "first").join("cache"), "scratch");
    let contents = || lists().iter().map(|file| fs::read(file).unwrap()).collect::<Vec<_>>();
    let sound = contents();
    assert_eq!(sound.len(), 2);
    lists().iter().for_each(|file| flip_a_bit(file));
    assert!(read() == before && contents() == sound);
    lists().iter().for_each(|file| fs::remove_file(file).unwrap());
    assert!(read() == before && contents() == sound);
}

#[test]
fn damage_outlives_a_restart_and_reads_that_can_go_on_do() {
    let table = gaussians(8, 3100, 3);
    let dataset = sealed(&table);
    let (sketch, first_row) = (dataset.read("/sketch"), dataset.read("/rows/0"));
    let segment = newest(dataset.server.folder(), "rows", "parquet");
    let name = segment.file_name().unwrap().to_str().unwrap();
    flip_a_bit(&segment);
    assert_fails(dataset.send("POST", "/brush/rows?limit=5000", &[], b"{}"), "damaged", name);
    eventually("a checkpoint", || dataset_folder(dataset.server.folder(), "first").join("cache/checkpoint").exists());

    for _ in 0..2 {
        eventually("the metric", || dataset.server.get("/metrics").text().contains("damaged{dataset=\"first\"} 1"));
        assert_fails(dataset.upload(table.slice(0..5).to_arrow()), "damaged", name);
        assert_fails(dataset.post("/brush/delete", &json!({"where": {"_row": {"max": 3}}})), "damaged", name);
        assert_fails(dataset.patch(json!({})), "damaged", name);
        assert_eq!((dataset.read("/sketch"), dataset.read("/rows/0")), (sketch.clone(), first_row.clone()));
        assert!(dataset.server.get("/v1/datasets").ok()["data"][0]["error"].to_string().contains(name));
        dataset.server.crash_and_restart();
    }
    dataset.server.restart_after(|_| flip_a_bit(&segment));
    assert_eq!(dataset.append(&table.slice(0..5))["first_row"], 3100);
}

#[cfg(unix)]
#[test]
fn under_a_limit_on_file_size_rows_can_still_be_removed_and_a_backup_says_why_it_fails() {
    let table = gaussians(9, 6000, 3);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 20}));
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "ulimit -f 64; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_sketchd"), "backup", "--data-dir"]);
    let copy = TempDir::new().unwrap();
    Outcome::of(limited.arg(dataset.server.folder()).arg(copy.path())).expect(1, &["no room on the disk"]);

    dataset.server.restart_under("ulimit -f 64");
    assert_promise(&dataset, &table);
    assert_fails(dataset.upload(table.slice(0..5).to_arrow()), "disk_full", ".log");
    assert_eq!(dataset.post("/brush/delete", &json!({"where": {"_row": {"min": 500}}})).ok()["deleted"], 5500);
    eventually("the room", || dataset.read("")["bytes"].as_u64() < Some(30_000));
    assert_stores(&dataset, &table.slice(0..500));
    assert_eq!(dataset.append(&table.slice(0..5))["first_row"], 6000);
}
