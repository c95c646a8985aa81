//! Reads and refits within the memory budget. How much memory the process then takes is a benchmark's matter.

use std::io::{self, Read};
use std::thread;

use crate::support::generate::gaussians;
use crate::support::{Daemon, Wire, until};

/// Some 50 MB of JSON, far more than a socket holds.
const LONG_ANSWER: &str = "GET /v1/datasets/d/distances";

fn with_dataset(file: &str) -> Daemon {
    let server = Daemon::with_file(file);
    server.post("/v1/datasets/d/rows?wait=100", gaussians(1, 1400, 3).to_arrow()).ok();
    server
}

fn stalled(server: &Daemon) -> Wire {
    let mut wire = server.begin(LONG_ANSWER, &[]);
    assert_eq!(wire.status(), 200);
    wire
}

#[test]
fn a_client_that_stops_reading_is_charged_and_then_dropped() {
    let server = with_dataset("send_timeout = '3s'");
    let mut wire = stalled(&server);
    assert!(server.metric("sketchd_in_flight_bytes") > Some(20e6));
    until("it is dropped", || server.metric("sketchd_stalled_clients_total") == Some(1.0));
    until("its memory is free", || server.metric("sketchd_in_flight_bytes") == Some(0.0));
    assert_eq!(io::copy(&mut wire.0.by_ref(), &mut io::sink()).unwrap_err().kind(), io::ErrorKind::ConnectionReset);
}

#[test]
fn a_large_read_waits_for_memory_while_small_ones_pass() {
    let server = with_dataset("max_memory_bytes = '64MiB'\nqueue_timeout = '100s'\nmax_reads = 2");
    let first = stalled(&server);
    let mut waiting = [(); 3].map(|()| server.begin(LONG_ANSWER, &[]));
    until("they wait", || server.metric("sketchd_memory_waiters") == Some(3.0));
    server.get("/v1/datasets/d/sketch?rows=10").ok();
    server.post("/v1/datasets/d/bins", r#"{"by": [{"column": "x0"}]}"#).ok();
    server.post("/v1/datasets/d/rows?wait=100", "x0\n1\n").ok();

    drop(first);
    thread::scope(|scope| {
        for wire in &mut waiting {
            scope.spawn(|| {
                assert_eq!(wire.status(), 200);
                wire.0.get_ref().shutdown(std::net::Shutdown::Both).unwrap();
                *wire = server.connect();
            });
        }
    });
}

#[test]
fn a_read_that_finds_no_memory_in_time_is_told_to_retry() {
    let server = with_dataset("max_memory_bytes = '64MiB'\nqueue_timeout = 0");
    let _first = stalled(&server);
    let refused = server.get("/v1/datasets/d/distances");
    assert_eq!(refused.header("retry-after"), "1");
    assert!(refused.expect(503).text().contains("max_memory_bytes"));
}

#[test]
fn every_read_gives_the_same_answer_under_a_budget_that_holds_none_of_them() {
    let rows = gaussians(2, 3000, 6).to_arrow();
    let answers = ["", "max_memory_bytes = '1KiB'\nqueue_timeout = '100s'"].map(|file| {
        let server = Daemon::with_file(file);
        server.send("PUT", "/v1/datasets/d", &[], r#"{"max_exemplars": 100}"#).expect(201);
        server.post("/v1/datasets/d/rows?wait=100", &rows).ok();
        let read = |(route, body): (&str, &str)| {
            let method = if body.is_empty() { "GET" } else { "POST" };
            server.send(method, &format!("/v1/datasets/d/{route}"), &[("Accept", "text/csv")], body).expect(200).text()
        };
        let reads = [
            ("sketch?rows=40&cols=3&envelopes=true&scores=true", ""),
            ("columns?over=rows", ""),
            ("sample?rows=200", ""),
            ("summary?quantiles=true", ""),
            ("projection", ""),
            ("outliers", ""),
            ("assignments", ""),
            ("bins", r#"{"by": [{"column": "x0"}], "stats": ["x1"]}"#),
            ("brush/sketch", r#"{"where": {"x0": {"min": 0}}}"#),
            ("compare", r#"{"a": {"where": {"x0": {"min": 0}}}}"#),
            ("score?why=true", "x0,x1\n1,2\n"),
        ];
        thread::scope(|scope| reads.map(|asked| scope.spawn(move || read(asked))).map(|it| it.join().unwrap()))
    });
    assert!(answers[0] == answers[1]);
}

#[test]
fn a_body_that_inflates_far_is_refused_or_stored_by_its_true_size() {
    let server = Daemon::with_file("max_decoded_bytes = '40MiB'");
    let packed = |rows: usize| {
        zstd::encode_all(format!("x,note\n{}", format!("1,{:999}\n", 'a').repeat(rows)).as_bytes(), 1).unwrap()
    };
    server.post("/v1/datasets/d/rows", packed(100_000)).problem(413, &["max_decoded_bytes"]);
    assert_eq!(server.post("/v1/datasets/d/rows?wait=100", packed(20_000)).ok()["total_rows"], 20_000);
}

#[test]
fn uploads_that_wait_for_memory_leave_room_for_small_posts() {
    use std::io::Write;

    let server = Daemon::with_file("max_memory_bytes = '64MiB'\nqueue_timeout = '100s'");
    let mut outside = server.begin("POST /v1/datasets/large/rows", &["Content-Length: 90000000"]);
    outside.send(&"1\n".repeat(25_000_000));
    let mut waiting: Vec<_> =
        (0..8).map(|_| server.begin("POST /v1/datasets/large/rows", &["Content-Length: 9000000"])).collect();
    for wire in &mut waiting {
        wire.0.get_ref().set_nonblocking(true).unwrap();
        assert!(wire.0.get_mut().write(&vec![b'1'; 1 << 20]).unwrap() > 0);
    }
    until("they wait", || server.metric("sketchd_memory_waiters") == Some(8.0));
    server.post("/v1/datasets/small/rows", "x\n1\n").expect_success();
    assert_eq!(server.metric("sketchd_memory_waiters"), Some(8.0));
}
