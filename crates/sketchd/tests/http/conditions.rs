//! `If-Match` and `If-None-Match`, by RFC 9110.

use std::thread;

use crate::support::generate::gaussians;
use crate::support::{Dataset, json};

#[test]
fn a_write_whose_condition_fails_changes_nothing() {
    let dataset = Dataset::holding(&gaussians(1, 50, 2), json!({}));
    let stale = dataset.get("").header("etag").to_owned();
    dataset.append(&gaussians(2, 50, 2));
    let before = dataset.get("");
    let writes = [
        ("DELETE", "", ""),
        ("PUT", "", "{}"),
        ("PATCH", "", r#"{"max_exemplars": 5}"#),
        ("POST", "/rows", "x0,x1\n1,2\n"),
        ("POST", "/refit", ""),
        ("POST", "/rename", r#"{"to": "other"}"#),
        ("POST", "/brush/delete", r#"{"where": {"_row": {"min": 0}}}"#),
    ];
    for (method, route, body) in writes {
        for condition in
            [("If-Match", stale.as_str()), ("If-None-Match", "*"), ("If-None-Match", before.header("etag"))]
        {
            dataset.send(method, route, &[condition], body.as_bytes()).problem(412, &[condition.0]);
        }
    }
    dataset.send("GET", "/sketch", &[("If-Match", &stale)], b"").problem(412, &[]);
    assert_eq!(dataset.get("").text(), before.text());

    dataset.send("DELETE", "", &[("If-Match", &format!("{stale}, {}", before.header("etag")))], b"").expect(204);
    dataset.send("DELETE", "", &[("If-Match", "*")], b"").problem(404, &[]);
    dataset.send("POST", "/rows", &[("If-Match", "*")], b"x\n1\n").problem(412, &[]);
    dataset.send("PUT", "", &[("If-None-Match", "*")], b"{}").expect(201);
}

#[test]
fn of_several_writes_on_one_tag_only_one_succeeds() {
    let dataset = &Dataset::holding(&gaussians(3, 50, 2), json!({}));
    let tag = &dataset.get("").header("etag").to_owned();
    let post = || dataset.send("POST", "/rows", &[("If-Match", tag)], b"x0,x1\n1,2\n").status;
    let mut statuses = thread::scope(|scope| [(); 6].map(|()| scope.spawn(post)).map(|it| it.join().unwrap()));
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 412, 412, 412, 412, 412]);
}

#[test]
fn a_304_has_the_caching_headers_of_its_200() {
    let dataset = Dataset::holding(&gaussians(4, 50, 2), json!({}));
    let of_dataset =
        ["", "/sketch", "/sketch?format=parquet", "/rows/0"].map(|route| format!("{}{route}", dataset.path));
    for path in of_dataset.iter().map(String::as_str).chain(["/v1/datasets", "/"]) {
        let asked = [("Origin", "http://localhost:5173"), ("Accept-Encoding", "gzip")];
        let whole = dataset.server.open("GET", path, &asked, b"");
        let held = ("If-None-Match", whole.headers()["etag"].to_str().unwrap());
        let again = dataset.server.open("GET", path, &[asked[0], asked[1], held], b"");
        assert_eq!(again.status(), 304);
        for name in ["vary", "etag", "cache-control"] {
            assert!(again.headers().get_all(name) == whole.headers().get_all(name), "{name} of {path}");
        }
    }
}
