//! Inspection, by the command and by the route, shows what a post would store.

use serde_json::json;

use super::Shell;
use crate::support::{Dataset, Server};

const REPORT: &str =
    "Sales report\n\nid;town;sales;opened\n1;Aix;1.200,50 €;2020-03-01\n2;Gap;-;2021-07-15\n3;Die;30,00 €;\n";

#[test]
fn an_inspection_stores_nothing_and_agrees_with_a_post() {
    let server = Server::start();
    let found = server.send("POST", "/v1/inspect", &[], REPORT.as_bytes()).ok();
    assert_eq!(server.get("/v1/datasets").ok()["data"], json!([]));
    assert_eq!(found["data"][0], json!({"id": 1, "town": "Aix", "sales": 1200.5, "opened": "2020-03-01"}));
    assert_eq!(found["format"], "delimited text, with fields between \";\" and a header");

    let posted = server.send("POST", "/v1/datasets/d/rows", &[], REPORT.as_bytes()).ok();
    assert_eq!((&found["rows"], &found["warnings"]), (&posted["rows"], &posted["warnings"]));
    let described = Dataset::at(&server, "d").read("");
    for (at, missing) in [0, 0, 1, 1].into_iter().enumerate() {
        let column = &found["columns"][at];
        assert!(
            ["name", "type", "role"].iter().all(|field| column[field] == described["columns"][at][field]),
            "{column}"
        );
        assert_eq!(column["missing"], missing);
    }
    assert_eq!(
        server.send("POST", "/v1/inspect?read_as=sales=text", &[], REPORT.as_bytes()).ok()["data"][1]["sales"],
        "-"
    );
    server.send("POST", "/v1/inspect", &[], "<html>".as_bytes()).problem(415, &["HTML"]);
    server.send("POST", "/v1/inspect?quote=x", &[], REPORT.as_bytes()).problem(400, &["`quote`"]);

    let shell = Shell::with("t.csv", REPORT);
    for flags in ["", "--batch-bytes 1"] {
        let by_command = shell.run(&format!("inspect t.csv --json {flags}")).json();
        assert!(
            ["format", "rows", "columns", "data"].iter().all(|field| by_command[field] == found[field]),
            "{by_command}"
        );
    }
    let text = shell.run("inspect t.csv --role town=category").text();
    for words in
        ["3 rows of delimited text", "`--skip-rows`", "marks it as an id", "The settings give its role", "1200.5"]
    {
        assert!(text.contains(words), "{text}");
    }
}
