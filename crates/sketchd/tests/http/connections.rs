//! Connections that are many, idle or half closed.

use std::net::Shutdown;

use crate::support::generate::gaussians;
use crate::support::{Daemon, Value, until};

#[test]
fn a_client_that_half_closes_gets_its_answers() {
    let server = Daemon::with_file("");
    let rows = String::from_utf8(gaussians(1, 3000, 4).to_csv().into()).unwrap();
    let head = |request: &str, body: &str| {
        format!("{request} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}", body.len())
    };
    let post = head("POST /v1/datasets/d/rows?wait=100", &rows);
    for (requests, count) in
        [(post.clone(), 1), (head("POST /v1/datasets/d/brush/sketch", "{}"), 1), (post.repeat(2), 2)]
    {
        let mut wire = server.connect();
        wire.send(&requests);
        wire.0.get_ref().shutdown(Shutdown::Write).unwrap();
        let answers = wire.rest();
        assert!(answers.starts_with("HTTP/1.1 200 OK\r\n") && !answers.contains("HHTTP"), "{answers:.200}");
        assert_eq!(answers.matches("HTTP/1.1 200 OK\r\n").count(), count);
    }
    assert_eq!(server.get("/v1/datasets/d").ok()["total_rows"], 9000);
}

#[cfg(unix)]
#[test]
fn idle_connections_and_event_streams_leave_files_for_storage() {
    use std::io::Write;
    use std::net::TcpStream;

    use crate::support::{Dataset, json};

    let dataset = Dataset::holding(&gaussians(2, 50, 2), json!({}));
    dataset.server.restart_under("ulimit -n 256");
    let address = dataset.server.origin().replace("http://", "");
    for request in ["", "GET /healthz HT", "GET /v1/datasets/first/events HTTP/1.1\r\nHost: localhost\r\n\r\n"] {
        let connect = |_| TcpStream::connect(&address).and_then(|mut it| it.write_all(request.as_bytes()).map(|()| it));
        let _held: Vec<_> = (0..300).map(connect).map(Result::unwrap).collect();
        dataset.server.get("/healthz").expect(200);
        dataset.append(&gaussians(3, 50, 2));
        Dataset::at(&dataset.server, &format!("new{}", request.len())).append(&gaussians(3, 50, 2));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_soft_limit_on_open_files_is_raised() {
    let server = crate::support::Server::start();
    server.restart_under("ulimit -S -n 100");
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", server.pid())).unwrap();
    let words: Vec<_> = limits.lines().find(|line| line.contains("open files")).unwrap().split_whitespace().collect();
    assert_eq!(words[3], words[4]);
}

#[test]
fn when_nearly_all_connections_are_busy_requests_are_refused_and_probes_answered() {
    let server = Daemon::with_file("max_connections = 8");
    let begin = |_| {
        let mut wire = server.begin("POST /v1/datasets/d/rows", &["Content-Length: 4", "Expect: 100-continue"]);
        assert_eq!(wire.status(), 100);
        wire
    };
    let mut uploads: Vec<_> = (0..7).map(begin).collect();
    let refused = server.get("/v1/datasets");
    assert_eq!(refused.header("retry-after"), "1");
    assert!(
        serde_json::from_slice::<Value>(&refused.expect(503).body).unwrap()["detail"]
            .to_string()
            .contains("max_connections")
    );
    server.get("/healthz").expect(200);

    for upload in &mut uploads {
        upload.send("x\n1\n");
        assert_eq!(upload.status(), 200);
    }
    until("there is room again", || server.get("/v1/datasets").status == 200);
}
