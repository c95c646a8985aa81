//! Too many requests, slow clients and clients that leave.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::generate::gaussians;
use crate::support::{Daemon, Reply, until};

const HEAVY_READ: &str = "/v1/datasets/big/brush/sketch";

fn with_big_dataset(file: &str) -> Daemon {
    let server = Daemon::with_file(file);
    server.post("/v1/datasets/big/rows?wait=100", gaussians(1, 20_000, 8).to_arrow()).ok();
    server
}

#[track_caller]
fn assert_told_to_retry(reply: Reply, status: u16, limit: &str) {
    assert!(reply.header("retry-after").parse::<u32>().is_ok(), "{}", reply.text());
    assert!(reply.expect(status).text().contains(limit));
}

#[test]
fn a_lone_post_runs_whatever_the_budget_and_a_second_is_told_to_retry() {
    let server = Daemon::with_file("max_memory_bytes = '1KiB'\nqueue_timeout = 0");
    let mut first = server.begin("POST /v1/datasets/first/rows", &["Content-Length: 4004"]);
    first.send(&format!("x\n{}", "1\n".repeat(2000)));
    until("the body is counted", || server.metric("sketchd_in_flight_bytes") == Some(4002.0));

    assert_told_to_retry(server.post("/v1/datasets/second/rows", "x\n1\n"), 503, "max_memory_bytes");
    server.get("/v1/datasets/second").expect(404);
    server.get("/readyz").expect(200);

    first.send("2\n");
    assert_eq!(first.status(), 200);
    assert_eq!(server.metric("sketchd_in_flight_bytes"), Some(0.0));
    server.post("/v1/datasets/second/rows", "x\n1\n").ok();
}

#[test]
fn a_small_body_is_charged_for_what_it_decodes_to() {
    let server = Daemon::with_file("max_memory_bytes = '4MiB'\nqueue_timeout = 0");
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    // 400 kB of text, which is 1.6 MB of numbers.
    gzip.write_all(format!("x\n{}", "1\n".repeat(200_000)).as_bytes()).unwrap();
    let compressed = gzip.finish().unwrap();

    // Too large for the budget, so this is the one request that may be beyond it.
    let mut large = server.begin("POST /v1/datasets/large/rows", &["Content-Length: 9000000"]);
    large.send(&"1\n".repeat(2_500_000));
    until("the body is counted", || server.metric("sketchd_in_flight_bytes") == Some(5e6));
    server.post("/v1/datasets/plain/rows", "x\n1\n").ok();
    let post = || server.send("POST", "/v1/datasets/d/rows?wait=100", &[("Idempotency-Key", "k")], &compressed);
    assert_told_to_retry(post(), 503, "max_memory_bytes");

    drop(large);
    until("the memory is free", || server.metric("sketchd_in_flight_bytes") == Some(0.0));
    assert_eq!(post().ok()["total_rows"], 200_000);
    assert_eq!(post().ok()["total_rows"], 200_000);
}

#[test]
fn a_flood_of_reads_on_one_dataset_leaves_room_for_the_rest() {
    let server = with_big_dataset("max_reads = 2\nqueue_timeout = 0");
    let refused = AtomicBool::new(false);
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                until("the others are done", || {
                    let reply = server.get("/v1/datasets/big/sketch?rows=100");
                    if reply.status != 200 {
                        assert_told_to_retry(reply, 429, "max_reads");
                        refused.store(true, Ordering::SeqCst);
                    }
                    done.load(Ordering::SeqCst)
                });
            });
        }
        until("a read is refused", || refused.load(Ordering::SeqCst));
        for _ in 0..5 {
            server.get("/healthz").expect(200);
            server.post("/v1/datasets/other/rows", "x\n1\n").expect_success();
            server.post("/v1/datasets/big/rows", "x0\n0\n").expect_success();
            server.get("/v1/datasets/other/sketch").ok();
        }
        done.store(true, Ordering::SeqCst);
    });
}

#[test]
fn thirty_two_ordinary_clients_are_never_refused() {
    let server = Daemon::with_file("");
    let batch = gaussians(2, 20, 3).to_csv();
    thread::scope(|scope| {
        for _ in 0..32 {
            scope.spawn(|| {
                for _ in 0..3 {
                    server.post("/v1/datasets/shared/rows", &batch).expect_success();
                    server.get("/v1/datasets/shared/sketch?rows=10").ok();
                    server.post("/v1/datasets/shared/brush", "{}").ok();
                }
            });
        }
    });
    assert_eq!(server.get("/v1/datasets/shared").ok()["total_rows"], 32 * 3 * 20);
}

#[test]
fn listeners_are_limited_until_one_leaves() {
    let server = Daemon::with_file("max_listeners = 1");
    server.post("/v1/datasets/d/rows", "x\n1\n").ok();
    let listen = || server.begin("GET /v1/datasets/d/events", &[]);
    let mut first = listen();
    assert_eq!(first.status(), 200);
    assert_told_to_retry(server.get("/v1/datasets/d/events"), 503, "max_listeners");
    drop(first);
    until("there is room again", || listen().status() == 200);
}

#[test]
fn silent_unfinished_and_idle_connections_are_closed() {
    let server = Daemon::with_file("header_timeout = '2s'");
    let mut silent = server.connect();
    let mut unfinished = server.connect();
    unfinished.send("GET /healthz HTTP/1.1\r\nHost: local");
    let mut idle = server.begin("GET /healthz", &[]);
    assert_eq!(silent.rest(), "");
    assert!(!unfinished.rest().contains("200 OK"));
    assert!(idle.rest().contains("200 OK"));
}

#[test]
fn a_body_that_trickles_is_cut_off() {
    let server = Daemon::with_file("body_timeout = '500ms'");
    let mut wire = server.begin("POST /v1/datasets/d/rows", &["Content-Length: 1000000"]);
    let mut sender = wire.0.get_ref().try_clone().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| until("the server hangs up", || sender.write_all(b"1\n").is_err()));
        assert_eq!(wire.status(), 408);
    });
    server.get("/v1/datasets/d").expect(404);
}

#[test]
fn an_abandoned_read_stops_working() {
    let server = with_big_dataset("");
    // A read may finish before its client has left, so this goes on until one has not.
    until("a read is cancelled", || {
        let mut wire = server.begin(&format!("POST {HEAVY_READ}"), &["Content-Length: 2"]);
        wire.send("{}");
        server.get("/healthz").expect(200);
        drop(wire);
        until("no read is at work", || server.metric("sketchd_active_reads") == Some(0.0));
        server.metric("sketchd_cancelled_reads_total") > Some(0.0)
    });
}

#[test]
fn posts_are_told_to_retry_while_the_sketch_lags_and_nothing_is_lost() {
    let server = with_big_dataset("max_lag_bytes = '1KiB'");
    let path = "/v1/datasets/big";
    // In this refit every row meets thousands of exemplars.
    server.send("PATCH", &format!("{path}?wait=0"), &[], r#"{"max_exemplars": 15000}"#).expect(202);
    let batch = gaussians(3, 100, 8).to_arrow();
    let mut stored = 20_000;
    until("a post is refused", || {
        let reply = server.post(&format!("{path}/rows?wait=0"), &batch);
        if reply.status == 429 {
            assert_told_to_retry(reply, 429, "max_lag_bytes");
            return true;
        }
        reply.expect_success();
        stored += 100;
        false
    });
    assert_eq!(server.get(path).ok()["total_rows"], stored);
    until("the sketch has caught up", || server.get(path).ok()["absorbed_rows"] == stored);
    assert_eq!(server.post(&format!("{path}/rows?wait=100"), &batch).ok()["first_row"], stored);
}
