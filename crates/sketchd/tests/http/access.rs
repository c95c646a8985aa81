//! Tokens, origins and hosts.

use std::fs;
use std::net::TcpListener;

use crate::support::{Daemon, Reply};

const TOKENS: &str = r#"
[[tokens]]
token_file = "admin.token"
access = "write"

[[tokens]]
token = "team-secret"
access = "write"
datasets = ["team-*"]

[[tokens]]
token = "viewer-secret"
access = "read"
datasets = ["team-?"]
"#;

fn call(server: &Daemon, who: &str, method: &str, path: &str, body: &str) -> Reply {
    server.send(method, path, &[("Authorization", &format!("Bearer {who}-secret"))], body)
}

fn guarded() -> Daemon {
    let server = Daemon::launch(TOKENS, |command, folder| {
        fs::write(folder.join("admin.token"), "admin-secret\n").unwrap();
        command.env("RUST_LOG", "trace");
    });
    for name in ["hidden", "team-a", "team-b", "unseen"] {
        call(&server, "admin", "POST", &format!("/v1/datasets/{name}/rows"), "x\n1\n2\n").ok();
    }
    server
}

#[test]
fn every_documented_route_but_the_probes_needs_a_token() {
    let server = guarded();
    let mut path = String::new();
    let mut checked = 0;
    for line in server.get("/openapi.yaml").expect(200).text().lines() {
        if let Some(route) = line.strip_prefix("  /") {
            path = format!("/{}", route.trim_end_matches(':')).replace("{name}", "hidden").replace("{row}", "0");
        }
        let methods = ["get", "put", "post", "patch", "delete"];
        let Some(method) = methods.iter().find(|method| line == format!("    {method}:")) else { continue };
        let method = method.to_uppercase();
        let reply = server.send(&method, &path, &[], "");
        if matches!(path.as_str(), "/healthz" | "/readyz") {
            reply.expect(200);
            continue;
        }
        assert!(reply.header("www-authenticate").starts_with("Bearer"), "{method} {path}");
        reply.problem(401, &["Authorization"]);
        call(&server, "wrong", &method, &path, "").problem(401, &[]);
        if path.contains("hidden") {
            let refusal = call(&server, "team", &method, &path, "").expect(403).text();
            let absent = call(&server, "team", &method, &path.replace("hidden", "absent"), "").expect(403).text();
            assert_eq!(refusal.replace("hidden", "absent"), absent);
        }
        checked += 1;
    }
    assert!(checked >= 20, "only {checked} routes were found");
    server.get("/docs/").expect(200);
    assert!(server.get("/").status < 400);
    assert!(!server.log().contains("-secret"));
}

#[test]
fn a_reader_may_brush_but_change_nothing() {
    let server = guarded();
    assert_eq!(call(&server, "viewer", "POST", "/v1/datasets/team%2Da/brush", "{}").ok()["count"], 2);
    for route in ["bins", "brush/sample", "brush/summary"] {
        call(&server, "viewer", "POST", &format!("/v1/datasets/team-a/{route}"), "{}").ok();
    }
    call(&server, "viewer", "POST", "/v1/datasets/team-a/compare", r#"{"a": {}}"#).ok();
    assert_eq!(call(&server, "viewer", "POST", "/v1/datasets/team-a/score", "x\n1\n").ok()["count"], 1);
    for (method, route) in
        [("POST", "/rows"), ("POST", "/brush/delete"), ("POST", "/refit"), ("PATCH", ""), ("PUT", ""), ("DELETE", "")]
    {
        call(&server, "viewer", method, &format!("/v1/datasets/team-a{route}"), "").problem(403, &["write"]);
    }
}

#[test]
fn a_refusal_does_not_wait_for_the_body() {
    let server = guarded();
    let post = "POST /v1/datasets/team-a/rows";
    assert_eq!(server.begin(post, &["Content-Length: 1000"]).status(), 401);
    let headers = ["Content-Length: 1000", "Expect: 100-continue", "Authorization: bearer viewer-secret"];
    assert_eq!(server.begin(post, &headers).status(), 403);
}

#[test]
fn a_rename_needs_the_right_to_both_names() {
    let server = guarded();
    let rename = |to| call(&server, "team", "POST", "/v1/datasets/team-a/rename", &format!(r#"{{"to": "{to}"}}"#));
    rename("hidden").problem(403, &["hidden"]);
    rename("absent").problem(403, &["absent"]);
    rename("team-c").ok();
}

#[test]
fn listings_and_metrics_leave_out_what_the_caller_may_not_read() {
    let server = guarded();
    let first = call(&server, "viewer", "GET", "/v1/datasets?limit=1", "").ok();
    assert_eq!(first["data"][0]["name"], "team-a");
    let last = call(&server, "viewer", "GET", first["next"].as_str().unwrap(), "").ok();
    assert_eq!(last["data"][0]["name"], "team-b");
    assert!(last["next"].is_null());

    let metrics = call(&server, "viewer", "GET", "/metrics", "").expect(200).text();
    assert!(metrics.contains("team-a") && !metrics.contains("hidden") && !metrics.contains("unseen"), "{metrics}");
    assert!(call(&server, "admin", "GET", "/metrics", "").text().contains("hidden"));
}

#[test]
fn events_end_when_the_dataset_is_renamed_out_of_sight() {
    let server = guarded();
    let headers = ["Authorization: Bearer viewer-secret", "Connection: close"];
    let mut events = server.begin("GET /v1/datasets/team-a/events", &headers);
    events.line_with("data:");
    call(&server, "admin", "POST", "/v1/datasets/team-a/rename", r#"{"to": "private"}"#).ok();
    call(&server, "admin", "POST", "/v1/datasets/private/rows", "x\n3\n").ok();
    assert!(!events.rest().contains("\"total_rows\":3"));
}

#[test]
fn only_listed_origins_and_hosts_are_served() {
    let server = Daemon::with_file("cors_origins = ['https://charts.example:443/']\nallowed_hosts = ['proxy.example']");
    let post = |header| server.send("POST", "/v1/datasets/d/rows", &[header], "x\n1\n");
    let listed = post(("Origin", "https://charts.example")).expect(200);
    assert_eq!(listed.header("access-control-allow-origin"), "https://charts.example");
    for origin in ["http://charts.example", "https://charts.example.org", "null"] {
        assert_eq!(post(("Origin", origin)).problem(403, &["cors_origins"])["code"], "forbidden_origin");
    }
    post(("Host", "Proxy.example:8443")).expect(200);
    post(("Host", "[::1]:7420")).expect(200);
    server.send("GET", "/v1/datasets", &[("Host", "rebound.example")], "").problem(403, &["allowed_hosts"]);
}

#[test]
fn with_tokens_any_host_will_do_and_a_preflight_needs_none() {
    let server = guarded();
    server.send("GET", "/healthz", &[("Host", "sketch.example")], "").expect(200);
    let asks = [("Origin", "http://localhost:5173"), ("Access-Control-Request-Method", "POST")];
    server.send("OPTIONS", "/v1/datasets/hidden/rows", &asks, "").expect_success();
}

#[test]
fn an_open_server_refuses_to_listen_beyond_loopback() {
    // The port is taken and the data folder is a file, so nothing is served even past the check.
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let everywhere = format!("0.0.0.0:{}", taken.local_addr().unwrap().port());
    let launch = |text| {
        Daemon::launch(text, |command, _| {
            command.args(["--listen", &everywhere, "--data-dir", "sketchd.toml"]);
        })
    };
    assert!(launch("").refusal(2).contains("--no-auth"));
    assert!(launch("no_auth = true").refusal(1).contains("anyone who can reach"));
    assert!(!launch("[[tokens]]\ntoken = 'abc'\naccess = 'read'").refusal(1).contains("anyone"));
}
