//! `sketchd backup` and `sketchd check`, beside a running server.

use std::process::Command;
use std::sync::Mutex;
use std::thread;

use tempfile::TempDir;

use super::{Outcome, assert_stores, backup, check, eventually, joined, replace};
use crate::oracle::assert_promise;
use crate::support::generate::gaussians;
use crate::support::{Answer, Dataset, Server, Table, json};

const BATCH_ROWS: usize = 25;

fn post(dataset: &Dataset, seed: u64) -> (usize, Table) {
    let table = gaussians(seed, BATCH_ROWS, 3);
    let key = seed.to_string();
    let receipt = dataset.send("POST", "/rows?wait=100", &[("Idempotency-Key", &key)], &table.to_arrow()).ok();
    (receipt.index("first_row"), table)
}

#[test]
fn a_backup_taken_while_clients_post_restores_every_row_acknowledged_before_it() {
    let server = Server::with_flags(&["--segment-bytes", "4096"]);
    let dataset = Dataset::at(&server, "busy");
    let copy = TempDir::new().unwrap();
    dataset.put(&json!({"max_exemplars": 20})).expect(201);
    let batches = Mutex::new(vec![post(&dataset, 0)]);
    let dataset = &dataset;
    let posted = &batches;

    let acknowledged = thread::scope(|scope| {
        let operator = scope.spawn(|| {
            eventually("twenty batches", || posted.lock().unwrap().len() >= 20);
            let acknowledged = posted.lock().unwrap().iter().map(|batch| batch.0 + BATCH_ROWS).max().unwrap();
            backup(server.folder(), copy.path()).expect(0, &["busy: ", "verified"]);
            check(server.folder()).expect(0, &["busy: "]);
            acknowledged
        });
        thread::scope(|clients| {
            for client in 1..=3 {
                let seeds = (client * 1_000_000..).take_while(|_| !operator.is_finished());
                clients.spawn(move || {
                    for batch in seeds.map(|seed| post(dataset, seed)) {
                        posted.lock().unwrap().push(batch);
                    }
                });
            }
        });
        operator.join().unwrap()
    });

    server.restart_after(|folder| replace(folder, copy.path()));
    let restored = dataset.read("").index("total_rows");
    assert!(restored >= acknowledged && restored.is_multiple_of(BATCH_ROWS), "{restored} rows of {acknowledged}");
    let table = joined(&mut batches.lock().unwrap()).slice(0..restored);
    assert_eq!(post(dataset, 0).0, 0, "the copy has the idempotency keys");
    assert_stores(dataset, &table);
    assert_promise(dataset, &table);
}

#[test]
fn the_commands_refuse_the_wrong_folders_and_take_the_right_one_from_the_environment() {
    let dataset = Dataset::holding(&gaussians(1, 10, 2), json!({}));
    let folder = dataset.server.folder();
    let other = TempDir::new().unwrap();
    let absent = other.path().join("absent");
    check(&absent).expect(3, &["absent", "not a sketchd data folder"]);
    backup(other.path(), &absent).expect(3, &["not a sketchd data folder"]);
    assert!(!absent.exists());

    let mut command = Command::new(env!("CARGO_BIN_EXE_sketchd"));
    Outcome::of(command.arg("backup").arg(&absent).env("SKETCHD_DATA_DIR", folder)).expect(0, &["first: 10 rows"]);
    backup(folder, &absent).expect(2, &["empty folder"]);
    backup(folder, folder).expect(2, &["empty folder"]);
    check(&absent).expect(0, &["first: 10 rows", "Nothing is damaged"]);
}
