//! Logs, request ids, metrics, and how damage shows.

use std::fs;

use crate::support::{Daemon, Value};

#[test]
fn the_json_log_has_each_request_under_its_id() {
    let server = Daemon::with_file("log_format = 'json'");
    let id_for = |sent| server.send("GET", "/v1/datasets/absent", &[("X-Request-Id", sent)], "");
    let id_for = |sent| id_for(sent).expect(404).header("x-request-id").to_owned();
    let long = "a".repeat(65);
    let ids = ["job-7.a_b", "say \"hi\"", &long, ""].map(id_for);
    assert_eq!(ids[0], "job-7.a_b");
    assert!(ids[1..].iter().all(|id| id.len() == 32), "{ids:?}");

    let lines: Vec<Value> = server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for id in ids {
        let own: Vec<_> = lines.iter().filter(|line| line["span"]["request_id"] == id).collect();
        assert_eq!(own.len(), 1, "{id}");
        assert_eq!(own[0]["status"], 404);
        assert_eq!(own[0]["span"]["path"], "/v1/datasets/absent");
    }
    let reply = server.send("GET", "/healthz", &[("Origin", "http://localhost")], "");
    assert!(reply.header("access-control-expose-headers").contains("x-request-id"));
}

#[test]
fn metrics_agree_with_the_dataset_and_the_requests_made() {
    let server = Daemon::with_file("");
    server.post("/v1/datasets/d/rows", "x\n1\n2\n2\n").ok();
    server.post("/v1/datasets/d/refit", "").ok();
    server.post("/v1/datasets/d/rows", "x\nwords\n").expect(422);
    server.get("/made-up").expect(404);

    let described = server.get("/v1/datasets/d").ok();
    let of_dataset = |name| server.metric(&format!("sketchd_dataset_{name}{{dataset=\"d\"}}"));
    assert_eq!(["rows", "lag_rows", "exemplars", "damaged"].map(of_dataset), [3.0, 0.0, 2.0, 0.0].map(Some));
    assert_eq!(of_dataset("refits_total"), described["refits"].as_f64());
    assert_eq!(of_dataset("bytes"), described["bytes"].as_f64());

    let of_posts = |name, more| {
        server.metric(&format!("sketchd_http_{name}{{method=\"POST\",route=\"/v1/datasets/{{name}}/rows\"{more}}}"))
    };
    assert_eq!(of_posts("requests_total", ",status=\"200\""), Some(1.0));
    assert_eq!(of_posts("requests_total", ",status=\"422\""), Some(1.0));
    assert_eq!(of_posts("request_duration_seconds_bucket", ",le=\"+Inf\""), Some(2.0));
    assert_eq!(of_posts("request_duration_seconds_count", ""), Some(2.0));
    assert!(!server.get("/metrics").text().contains("made-up"));
}

#[cfg(unix)]
#[test]
fn a_damaged_dataset_is_marked_in_the_listing_and_the_metrics() {
    let mut first = Daemon::with_file("");
    let data = first.folder().join("sketchd-data");
    first.post("/v1/datasets/broken/rows", "x\n1\n").ok();
    let broken = fs::read_dir(data.join("datasets")).unwrap().next().unwrap().unwrap().path();
    first.post("/v1/datasets/sound/rows", "x\n1\n").ok();
    first.terminate();
    first.wait();
    fs::write(broken.join("manifest"), "not a manifest").unwrap();

    let server = Daemon::launch("", |command, _| {
        command.arg("--data-dir").arg(&data);
    });
    let listing = server.get("/v1/datasets").ok();
    assert!(listing["data"][0]["error"].as_str().unwrap().contains("manifest"), "{listing}");
    assert!(listing["data"][1]["error"].is_null());
    assert_eq!(listing["data"][1]["total_rows"], 1);
    assert_eq!(server.metric("sketchd_dataset_damaged{dataset=\"broken\"}"), Some(1.0));
}
