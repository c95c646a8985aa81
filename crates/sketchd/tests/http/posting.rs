//! A batch is stored whole and once, or not at all.

use crate::support::generate::gaussians;
use crate::support::{Answer, Dataset, Server, json};

#[test]
fn a_bad_batch_names_line_column_and_value_and_stores_nothing() {
    let dataset = Dataset::at(&Server::start(), "bad");
    dataset.upload("width,depth\n1,2\n3,4\n").ok();
    let before = dataset.read("/sketch");
    dataset.upload("width,depth,extra\n5,6,1\n7,8,1\n9,abc,1\n").problem(422, &["line 4", "depth", "abc"]);
    dataset.upload("width,depth\n5,6\n7,8,9\n").problem(422, &["line 3"]);
    dataset.upload(r#"[{"width": 5, "depth": 6}, {"width": 7, "depth": "abc"}]"#).problem(422, &["depth", "abc"]);
    dataset.upload("other,names\n1,2\n").problem(422, &["width"]);
    assert_eq!(dataset.read("/sketch"), before);

    dataset.server.crash_and_restart();
    assert_eq!(dataset.read("/sketch"), before);
    assert_eq!(dataset.upload("width,depth\n5,6\n").ok()["first_row"], 2);
}

#[test]
fn a_bad_first_batch_creates_no_dataset() {
    let dataset = Dataset::at(&Server::start(), "never");
    dataset.upload("width,depth\n1,2\n3,4\n5,6,7\n").problem(422, &["line 4"]);
    dataset.upload(r#"[{"width": 1}, {"width": "#).refused(&[]);
    dataset.upload(&gaussians(1, 100, 2).to_arrow()[..900]).refused(&[]);
    dataset.get("").problem(404, &[]);
    dataset.server.crash_and_restart();
    assert!(dataset.server.get("/v1/datasets").ok().list("data").is_empty());
}

#[test]
fn bad_cells_can_be_stored_as_missing_on_request() {
    let dataset = Dataset::at(&Server::start(), "lenient");
    dataset.upload("width,depth\n1,2\n").ok();
    let receipt = dataset.send("POST", "/rows?on_error=missing", &[], b"width,depth\n3,abc\n").ok();
    assert!(receipt["warnings"].to_string().contains("depth"), "{receipt}");
    let row = &dataset.read("/rows/1")["data"][0];
    assert_eq!((&row["width"], &row["depth"]), (&json!(3), &json!(null)));
}

#[test]
fn later_batches_are_matched_by_name_and_may_widen_a_column() {
    let dataset = Dataset::at(&Server::start(), "later");
    dataset.upload("a,b\n1,10\n").ok();
    dataset.upload("B, a\n20,2.5\n").ok();
    let empty = dataset.upload("a,b\n").ok();
    assert_eq!((empty.index("rows"), empty.index("total_rows")), (0, 2));
    let sketch = dataset.read("/sketch");
    assert_eq!((sketch.numbers("a"), sketch.numbers("b")), (vec![1.0, 2.5], vec![10.0, 20.0]));
}

#[test]
fn a_retry_with_the_same_key_stores_nothing_even_after_a_kill() {
    let dataset = Dataset::at(&Server::start(), "once");
    let post = |key, body: &str| dataset.send("POST", "/rows", &[("Idempotency-Key", key)], body.as_bytes());
    let place = |key, body| {
        let receipt = post(key, body).ok();
        (receipt.index("first_row"), receipt.index("rows"))
    };
    assert_eq!(place("one", "x\n1\n"), (0, 1));
    assert_eq!(place("two", "x\n2\n3\n"), (1, 2));
    assert_eq!(place("three", "x\n2\n3\n"), (3, 2));
    for _ in 0..2 {
        assert_eq!(place("one", "x\n1\n"), (0, 1));
        assert_eq!(place("\"two\"", "x\n2\n3\n"), (1, 2));
        post("two", "x\n2\n4\n").problem(422, &[]);
        assert_eq!(dataset.read("")["total_rows"], 5);
        dataset.server.crash_and_restart();
    }
}

#[test]
fn a_refused_batch_does_not_use_up_its_key() {
    let dataset = Dataset::holding(&gaussians(2, 5, 2), json!({}));
    let post = |body: &[u8]| dataset.send("POST", "/rows", &[("Idempotency-Key", "mended")], body);
    post(b"x0,x1\n1,oops\n").problem(422, &["oops"]);
    assert_eq!(post(b"x0,x1\n1,2\n").ok()["first_row"], 5);
}

#[test]
fn a_body_over_two_mebibytes_is_taken() {
    let body = gaussians(3, 30_000, 4).to_csv();
    assert!(body.len() > 2 << 20);
    assert_eq!(Dataset::create(json!({"radius": 0.5})).upload(body).ok()["rows"], 30_000);
}

#[test]
fn a_stored_batch_never_looks_refused_for_want_of_an_encoding() {
    let dataset = Dataset::create(json!({}));
    for (stored, accepted) in (1..).zip(["identity;q=0", "*;q=0", "compress, identity;q=0"]) {
        let receipt = dataset.send("POST", "/rows", &[("Accept-Encoding", accepted)], b"x,y\n1,2\n").ok();
        assert_eq!(receipt["total_rows"], stored);
    }
}

#[test]
fn small_posts_that_travel_together_each_get_their_own_outcome() {
    let dataset = Dataset::at(&Server::start(), "crowd");
    dataset.upload("n,x\n-1,0\n").ok();
    let poster = |number: u64| {
        let mut stored = Vec::new();
        for n in (0..30).map(|round| 100 * number + round) {
            match n % 5 {
                0 => drop(dataset.upload(format!("n,x\n{n},1\n{n},bad{n}\n")).refused(&[&format!("bad{n}")])),
                // These change the columns, so that the others have to be read again.
                1 => stored.push((n, dataset.upload(format!("n,x,extra{number}\n{n},0.5,a\n")).ok())),
                _ => stored.push((n, dataset.upload(format!("n,x\n{n},2\n")).ok())),
            }
        }
        stored
    };
    let stored: Vec<_> = std::thread::scope(|scope| {
        let posters: Vec<_> = (0..12).map(|number| scope.spawn(move || poster(number))).collect();
        posters.into_iter().flat_map(|poster| poster.join().unwrap()).collect()
    });
    let rows = dataset.post("/brush/rows", &json!({})).ok();
    assert_eq!(rows.list("data").len(), 1 + stored.len());
    for (n, receipt) in stored {
        assert_eq!(rows["data"][receipt["first_row"].as_u64().unwrap() as usize]["n"], n);
    }
}
