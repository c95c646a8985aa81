//! A push stores each row once, whatever becomes of its requests.

use std::sync::Arc;

use super::proxy::{Fate, Proxy};
use super::{Outcome, Shell};
use crate::support::{Dataset, Server, Value};

/// Rows of equal length, so that some batches are identical.
fn csv(rows: usize) -> String {
    format!("a,b\n{}", "1,2\n".repeat(rows))
}

fn total_rows(server: &Arc<Server>) -> Value {
    Dataset::at(server, "d").read("")["total_rows"].clone()
}

fn through(proxy: &Proxy, flags: &str) -> String {
    format!("push t.csv -d d --batch-bytes 400 --url http://{} {flags}", proxy.address)
}

#[test]
fn an_interrupted_push_run_again_doubles_nothing() {
    let shell = Shell::with("t.csv", csv(1000));
    let server = Server::start();
    let proxy = Proxy::start(&server, |post| if post == 3 { Fate::LoseAnswer } else { Fate::Pass });
    shell.run(&through(&proxy, "--retry-for 0")).exits(4, &["gave up"]);
    let stored = total_rows(&server).as_u64().unwrap();
    assert!((1..1000).contains(&stored));

    server.crash_and_restart();
    let summary = shell.run(&through(&proxy, "")).text();
    assert_eq!(
        summary,
        format!("Pushed {} rows to d, which now has 1000; {stored} were already stored.\n", 1000 - stored)
    );
    assert_eq!(total_rows(&server), 1000);
}

#[test]
fn passing_failures_are_retried_and_reported_once() {
    let shell = Shell::with("t.csv", csv(1000));
    let server = Server::start();
    let proxy = Proxy::start(&server, |post| match post {
        0 => Fate::LoseAnswer,
        2 | 3 => Fate::Refuse(429, "overloaded"),
        5 => Fate::Refuse(409, "key_in_flight"),
        7 => Fate::Refuse(503, "unavailable"),
        _ => Fate::Pass,
    });
    let outcome = shell.run(&through(&proxy, "")).exits(0, &["409", "503"]);
    assert_eq!(outcome.stderr.matches("429 Too Many").count(), 1);
    assert_eq!(total_rows(&server), 1000);
}

#[test]
fn a_server_that_asks_for_too_long_a_pause_is_not_asked_again() {
    let shell = Shell::with("t.csv", csv(1));
    let server = Server::start();
    let proxy = Proxy::start(&server, |_| Fate::Refuse(507, "disk_full"));
    shell.run(&through(&proxy, "")).exits(4, &["507"]);
    assert_eq!(proxy.posts.lock().unwrap().len(), 1);
}

#[test]
fn a_push_that_could_double_rows_is_refused_unless_it_is_meant() {
    let shell = Shell::with("t.csv", csv(1000));
    let server = Server::start();
    let push = |flags: &str| shell.run(&format!("push t.csv -d d --url {} {flags}", server.origin()));
    push("--batch-bytes 400").exits(0, &[]);
    push("--batch-bytes 500").exits(3, &["--batch-bytes", "--again"]);
    push("").exits(3, &["--again"]);
    shell.write("t.csv", csv(1200));
    push("--batch-bytes 400").exits(3, &["grown"]);
    assert_eq!(total_rows(&server), 1000);

    for (flag, total) in [("--again", 2200), ("--again", 3400), ("--again=x", 4600), ("--again=x", 4600)] {
        push(flag).exits(0, &[]);
        assert_eq!(total_rows(&server), total);
    }
}

#[test]
fn files_that_begin_alike_are_all_stored_under_the_given_settings() {
    let shell = Shell::with("t.csv", csv(3));
    let server = Server::start();
    shell.write("u.csv", csv(4));
    let push = |flags: &str| {
        let mut command = shell.command(&format!("push t.csv u.csv -d d {flags}"));
        Outcome::of(command.env("SKETCHD_URL", server.origin()), b"")
    };
    for _ in 0..2 {
        push("--max-exemplars 7 --role b=label").exits(0, &[]);
        assert_eq!(total_rows(&server), 7);
    }
    let settings = &Dataset::at(&server, "d").read("")["settings"];
    assert_eq!((&settings["max_exemplars"], &settings["columns"]["b"]["role"]), (&7.into(), &"label".into()));
    push("--max-exemplars 8").exits(2, &["settings"]);
}

#[test]
fn the_token_is_sent_and_its_refusal_has_its_own_code() {
    let shell = Shell::with("t.csv", csv(1));
    let server = Server::start();
    let proxy = Proxy::start(&server, |_| Fate::Refuse(401, "unauthorized"));
    Outcome::of(shell.command(&through(&proxy, "")).env("SKETCHD_TOKEN", "sesame\n"), b"").exits(5, &["SKETCHD_TOKEN"]);
    assert_eq!(proxy.posts.lock().unwrap()[0]["authorization"], "Bearer sesame");
}

#[test]
fn a_missing_file_stops_a_push_before_anything_is_stored() {
    let shell = Shell::with("t.csv", csv(1));
    let server = Server::start();
    shell.run(&format!("push t.csv absent.csv -d d --url {}", server.origin())).exits(3, &["absent.csv"]);
    shell.run(&format!("push t.csv -d ../d --url {}", server.origin())).exits(2, &["letters"]);
    Dataset::at(&server, "d").get("").expect(404);
}

#[test]
fn https_needs_a_trusted_certificate() {
    let shell = Shell::with("t.csv", csv(5));
    let server = Server::start();
    let (proxy, certificate) = Proxy::secure(&server);
    shell.write("own.pem", certificate);
    shell.write("other.pem", Proxy::secure(&server).1);
    let push = |roots: &str, flags: &str| {
        let mut command = shell.command(&format!("push t.csv -d d --again --url https://{} {flags}", proxy.address));
        Outcome::of(command.env("SSL_CERT_FILE", roots).env_remove("SSL_CERT_DIR"), b"")
    };
    push("other.pem", "").exits(4, &["--cacert"]);
    push("own.pem", "").exits(0, &[]);
    push("other.pem", "--cacert own.pem").exits(0, &[]);
    assert_eq!(total_rows(&server), 10);
}

#[test]
fn a_push_with_a_window_keeps_the_newest_rows_and_a_repeat_brings_none_back() {
    let shell = Shell::with("t.csv", csv(1000));
    let server = Server::start();
    let push = |flags: &str| shell.run(&format!("push t.csv --batch-bytes 400 --url {} {flags}", server.origin()));
    push("-d d --retain 80").text();
    let kept = total_rows(&server);
    assert!((80..=100).contains(&kept.as_u64().unwrap()));
    let summary = format!("Pushed 0 rows to d, which now has {kept}; 1000 were already stored.\n");
    assert_eq!(push("-d d --retain rows=80").text(), summary);

    for (name, flag, retain) in [("size", "10GiB", r#"{"bytes":"10GiB"}"#), ("age", "24h", r#"{"age":"24h"}"#)] {
        push(&format!("-d {name} --retain {flag}")).text();
        assert_eq!(Dataset::at(&server, name).read("")["settings"]["retain"].to_string(), retain);
    }
    push("-d e --retain 10M").exits(2, &["rows in digits"]);
    push("-d e --retain 5ms").exits(2, &["retain.age"]);
    push("-d e --retain 80 --retain-column a").exits(2, &["needs an age"]);
    push("-d minute --retain 1m").exits(0, &["an age in minutes"]);
    push("-d typo --retain 7d --retain-column tim").exits(3, &["tim", "curl -X DELETE", "/v1/datasets/typo"]);
    shell.run(r#"compare t.csv t.csv --settings {"retain":{"rows":9}}"#).exits(2, &["Leave `retain` out"]);
}
