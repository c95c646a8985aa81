//! SIGTERM.

#![cfg(unix)]

use std::net::TcpStream;

use crate::support::{Daemon, Wire, until};

/// A post whose handler is waiting for its four bytes of body.
fn unfinished_post(server: &Daemon) -> Wire {
    let mut post = server.begin("POST /v1/datasets/d/rows", &["Content-Length: 4", "Expect: 100-continue"]);
    assert_eq!(post.status(), 100);
    post
}

#[test]
fn a_post_in_progress_is_stored_and_open_streams_are_ended() {
    let mut server = Daemon::with_file("drain_timeout = '1h'\nheader_timeout = '1h'");
    server.post("/v1/datasets/d/rows", "x\n1\n").ok();
    let _silent = server.connect();
    let mut idle = server.begin("GET /healthz", &[]);
    assert_eq!(idle.status(), 200);
    let mut events = server.begin("GET /v1/datasets/d/events", &[]);
    events.line_with("data:");
    let mut post = unfinished_post(&server);

    server.terminate();
    assert!(events.rest().ends_with("0\r\n\r\n"), "the stream was broken off, not ended");
    until("new connections are refused", || TcpStream::connect(server.address()).is_err());
    post.send("x\n2\n");
    assert!(matches!(post.status(), 200 | 202));
    assert_eq!(server.wait().code(), Some(0));

    let again = Daemon::launch("", |command, _| {
        command.arg("--data-dir").arg(server.folder().join("sketchd-data"));
    });
    assert_eq!(again.get("/v1/datasets/d").ok()["total_rows"], 2);
}

#[test]
fn a_client_that_never_finishes_cannot_keep_the_server_up() {
    let mut server = Daemon::with_file("drain_timeout = '100ms'\nbody_timeout = '1h'");
    let _post = unfinished_post(&server);
    server.terminate();
    assert_eq!(server.wait().code(), Some(0));
    assert!(server.log().contains("abandoning"));
}
