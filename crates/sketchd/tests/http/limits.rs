//! Past a limit, the refusal gives the limit and the figure, and nothing is stored.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::generate::gaussians;
use crate::support::{Answer, Dataset, Server, Table, json};

fn limited(flag: &str, value: &str) -> Dataset {
    Dataset::at(&Server::with_flags(&[flag, value]), "first")
}

fn in_every_format(table: &Table) -> [Vec<u8>; 5] {
    [table.to_csv().into(), table.to_json().into(), table.to_ndjson().into(), table.to_arrow(), table.to_parquet()]
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_body_may_reach_its_limit_but_not_pass_it() {
    let dataset = limited("--max-body-bytes", "1000");
    let body = format!("x\n{}", "1\n".repeat(499));
    dataset.upload(format!("{body}\n")).problem(413, &["1000", "1001"]);
    dataset.get("").expect(404);
    assert_eq!(dataset.upload(body).ok()["rows"], 499);
}

#[test]
fn a_small_body_is_not_inflated_past_the_limit() {
    let dataset = limited("--max-decoded-bytes", "100000");
    // 1 GiB of rows. Its last member is cut, so a server that inflated it all would report damage instead.
    let mut body = gzip(&b"1\n".repeat(1 << 22)).repeat(128);
    body.truncate(body.len() - 4);
    for headers in [&[][..], &[("Content-Encoding", "gzip")]] {
        dataset.send("POST", "/rows", headers, &body).problem(413, &["max_decoded_bytes is 100000", "at least"]);
    }
    let constant = Table::of(50_000).with("x", |_| 1.0).to_parquet();
    assert!(constant.len() < 5000);
    dataset.upload(constant).problem(413, &["max_decoded_bytes is 100000", "at least"]);
    dataset.get("").expect(404);
}

#[test]
fn columns_are_limited_in_every_format_and_across_batches() {
    let dataset = limited("--max-columns", "5");
    for body in in_every_format(&gaussians(1, 3, 6)) {
        dataset.upload(body).problem(413, &["6 columns", "max_columns is 5"]);
    }
    dataset.append(&gaussians(1, 3, 5));
    dataset.upload("x0,extra\n1,2\n").problem(413, &["6 columns", "max_columns is 5"]);
    assert_eq!(dataset.read("/assignments").row_ids(), [0, 1, 2]);
}

#[test]
fn cells_are_limited_in_every_format() {
    let dataset = limited("--max-cell-bytes", "100");
    let bodies = |bytes: usize| in_every_format(&Table::of(1).with("n", |_| 1.5).with("t", |_| "a".repeat(bytes)));
    for body in bodies(101) {
        dataset.upload(body).problem(413, &["101 bytes", "max_cell_bytes is 100"]);
    }
    dataset.get("").expect(404);
    for body in bodies(100) {
        assert_eq!(dataset.upload(body).ok()["rows"], 1);
    }
}

#[test]
fn json_depth_is_limited() {
    let dataset = limited("--max-json-depth", "8");
    let nested = |depth: usize| format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    for depth in [9, 100_000] {
        dataset.upload(nested(depth)).problem(413, &["9", "max_json_depth is 8"]);
    }
    assert_eq!(dataset.upload(nested(8)).ok()["rows"], 1);
}

#[test]
fn datasets_are_limited_until_one_is_deleted() {
    let first = limited("--max-datasets", "1");
    let second = Dataset::at(&first.server, "second");
    first.upload("x\n1\n").ok();
    second.upload("x\n1\n").problem(422, &["1", "max_datasets"]);
    second.put(&json!({})).problem(422, &["1", "max_datasets"]);
    first.delete().expect_success();
    second.upload("x\n1\n").ok();
}

#[test]
fn a_query_is_refused_if_it_asks_for_too_much_work() {
    let dataset = limited("--max-query-work", "10000");
    dataset.append(&gaussians(2, 500, 4));
    dataset.get("/sketch?rows=100").problem(422, &["max_query_work", "`rows`"]);
    assert_eq!(dataset.read("/sketch?rows=2").row_ids().len(), 2);
}

#[test]
fn a_cut_body_stores_none_of_its_rows() {
    let table = gaussians(3, 400, 3);
    let dataset = Dataset::holding(&table, json!({}));
    for body in [table.to_json().into(), table.to_arrow(), table.to_parquet(), gzip(table.to_csv().as_bytes())] {
        for len in [body.len() / 2, body.len() - 1] {
            dataset.upload(&body[..len]).refused(&[]);
        }
    }
    assert_eq!(dataset.read("/assignments").row_ids().len(), 400);
}
