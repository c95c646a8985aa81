//! What every route shares: errors, CORS, probes and the reference.

use crate::support::generate::messy;
use crate::support::{Dataset, Server, json};

#[test]
fn the_frameworks_own_refusals_are_problem_documents() {
    let dataset = Dataset::holding(&messy(1, 20), json!({}));
    dataset.server.get("/v2/nothing").problem(404, &[]);
    dataset.get("/sketches").problem(404, &[]);
    dataset.send("DELETE", "/sketch", &[], b"").problem(405, &[]);
    dataset.send("POST", "/brush", &[("Content-Type", "application/json")], b"{\"where\": ").refused(&[]);
    dataset.get("/sketch?rows=many").refused(&["rows"]);
    dataset.get("/sketch?format=xml").refused(&["parquet"]);
}

#[test]
fn unknown_names_come_with_a_suggestion() {
    let dataset = Dataset::holding(&messy(2, 20), json!({}));
    dataset.get("/sketch?envelops=true").refused(&["envelops", "envelopes"]);
    dataset.get("/columns?min_corelation=0.9").refused(&["min_corelation", "min_correlation"]);
    dataset.get("/sketch?column=skewd").refused(&["skewd", "skewed"]);
    dataset.send("POST", "/rows?delimeter=,", &[], b"drift\n1\n").refused(&["delimeter", "delimiter"]);
    dataset.patch(json!({"max_examplars": 5})).refused(&["max_examplars", "max_exemplars"]);
    dataset.put(&json!({"columns": {"drift": {"rol": "label"}}})).refused(&["role"]);
    dataset.post("/brush", &json!({"examplars": [0]})).refused(&["examplars", "exemplars"]);
    assert_eq!(dataset.read("")["total_rows"], 20);
}

#[test]
fn a_page_on_loopback_may_read_and_write() {
    let dataset = Dataset::holding(&messy(3, 20), json!({}));
    let origin = ("Origin", "http://localhost:5173");
    let reply = dataset.send("GET", "/sketch", &[origin], b"").expect(200);
    assert_eq!(reply.header("access-control-allow-origin"), origin.1);
    let exposed = reply.header("access-control-expose-headers").to_lowercase();
    for name in ["etag", "retry-after", "sketch-version", "link"] {
        assert!(exposed.contains(name), "{name} is not in {exposed}");
    }

    let asks =
        [origin, ("Access-Control-Request-Method", "POST"), ("Access-Control-Request-Headers", "idempotency-key")];
    let preflight = dataset.send("OPTIONS", "/rows", &asks, b"");
    assert!(preflight.header("access-control-allow-headers").to_lowercase().contains("idempotency-key"));
    preflight.expect_success();
    assert_eq!(dataset.send("POST", "/rows", &[origin], b"drift,grid\n1,2\n").ok()["total_rows"], 21);
    assert_eq!(dataset.send("GET", "/rows/99", &[origin], b"").header("access-control-allow-origin"), origin.1);
}

#[test]
fn a_foreign_page_may_neither_read_nor_write() {
    let dataset = Dataset::holding(&messy(4, 20), json!({}));
    let origin = [("Origin", "https://elsewhere.example")];
    assert_eq!(dataset.send("GET", "/sketch", &origin, b"").header("access-control-allow-origin"), "");
    dataset.send("POST", "/rows", &origin, b"drift,grid\n1,2\n").problem(403, &[]);
    assert_eq!(dataset.read("")["total_rows"], 20);
}

#[test]
fn probes_and_the_reference_are_served() {
    let server = Server::start();
    server.get("/healthz").expect(200);
    server.get("/readyz").expect(200);
    let description = server.get("/openapi.yaml").expect(200).text();
    for route in ["rows", "sketch", "columns", "brush/sketch", "summary", "distances", "events"] {
        assert!(description.contains(&format!("/v1/datasets/{{name}}/{route}")), "{route} is not described");
    }

    let mut page = server.get("/docs");
    if (300..400).contains(&page.status) {
        page = server.get(&format!("/{}", page.header("location")));
    }
    assert!(page.expect(200).header("content-type").starts_with("text/html"));
}
