//! A version pins a sketch and its view.

use crate::oracle::{assert_balls_partition, assert_is_algorithm_one};
use crate::support::generate::messy;
use crate::support::{Answer, Dataset, Server, Value, assert_close, json};

/// What every read says at one version.
pub fn every_read(dataset: &Dataset, version: &str) -> Vec<(&'static str, Value)> {
    let routes = [
        "/sketch?envelopes=true&",
        "/columns?cols=2&",
        "/columns?cols=2&over=rows&",
        "/exemplars/0/members?",
        "/assignments?",
        "/rows/150?",
        "/summary?",
        "/distances?",
    ];
    let brush = json!({"version": version, "where": {"gappy": {"min": 45, "max": 60}}});
    let gets = routes.map(|route| (route, dataset.read(&format!("{route}version={version}"))));
    let posts = ["/brush", "/brush/rows"].map(|route| (route, dataset.post(route, &brush).ok()));
    gets.into_iter().chain(posts).collect()
}

#[track_caller]
pub fn assert_reads_as_before(dataset: &Dataset, version: &str, before: &[(&str, Value)]) {
    for ((route, now), (_, before)) in every_read(dataset, version).iter().zip(before) {
        assert_same(now, before, route);
    }
}

/// Sums may be rounded differently when the same rows are read in other pieces.
#[track_caller]
fn assert_same(now: &Value, before: &Value, place: &str) {
    match (now, before) {
        (Value::Object(now), Value::Object(before)) => {
            assert!(now.keys().eq(before.keys()), "the fields of {place}");
            now.iter().for_each(|(key, value)| assert_same(value, &before[key], &format!("{place}.{key}")));
        }
        (Value::Array(now), Value::Array(before)) => {
            assert_eq!(now.len(), before.len(), "the length of {place}");
            now.iter().zip(before).for_each(|(now, before)| assert_same(now, before, place));
        }
        (Value::Number(now), Value::Number(before)) => {
            assert_close(now.as_f64().unwrap(), before.as_f64().unwrap(), place);
        }
        _ => assert_eq!(now, before, "{place}"),
    }
}

#[test]
fn every_read_stays_the_same_across_posts_refits_and_new_settings() {
    let table = messy(1, 600);
    for route in ["/sketch", "/sketch?rows=8", "/sketch?rows=8&cols=2&order=columns_first"] {
        let dataset = Dataset::holding(&table.slice(0..300), json!({"radius": 0.35}));
        let picture = dataset.read(route);
        let version = picture.version();
        assert_eq!(dataset.read(&format!("/sketch?version={version}")).numbers("_count"), picture.numbers("_count"));
        let before = every_read(&dataset, version);

        assert_ne!(dataset.append(&table.slice(300..320))["version"], version);
        assert_reads_as_before(&dataset, version, &before);
        dataset.append(&table.slice(320..600));
        dataset.refit();
        dataset.patch(json!({"scale": "standard", "radius": 2})).ok();
        assert_reads_as_before(&dataset, version, &before);
        dataset.get(&format!("/rows/300?version={version}")).problem(404, &["300"]);
    }
}

#[test]
fn a_version_first_read_after_later_posts_shows_its_own_moment() {
    let table = messy(2, 400);
    let dataset = Dataset::holding(&table.slice(0..300), json!({"radius": 0.3}));
    let receipt = dataset.append(&table.slice(300..350));
    dataset.append(&table.slice(350..400));
    let sketch = dataset.read(&format!("/sketch?version={}", receipt.version()));
    assert_is_algorithm_one(&dataset, &sketch, &table.slice(0..350));

    let view = dataset.read(&format!("/sketch?rows=6&version={}", receipt.version()));
    assert_eq!(view.list("data").len(), 6);
    assert_balls_partition(&dataset, &view, &table, &Vec::from_iter(0..350));
}

#[test]
fn reads_change_nothing() {
    let dataset = Dataset::holding(&messy(3, 300), json!({"max_exemplars": 30}));
    let before = dataset.read("/sketch");
    every_read(&dataset, dataset.read("/sketch?rows=5").version());
    dataset.post("/brush/sketch", &json!({"exemplars": [0], "rows": 5})).ok();
    assert_eq!(dataset.read("/sketch"), before);
}

#[test]
fn a_deleted_datasets_version_is_gone_even_if_the_name_is_used_again() {
    let table = messy(4, 100);
    let dataset = Dataset::holding(&table, json!({}));
    let route = format!("/sketch?version={}", dataset.read("/sketch").version());
    dataset.delete().expect_success();
    dataset.get(&route).problem(410, &[]);
    dataset.append(&table);
    dataset.get(&route).problem(410, &[]);
}

#[test]
fn an_older_fit_expires_but_the_current_one_does_not() {
    let table = messy(5, 310);
    let dataset = Dataset::at(&Server::with_flags(&["--keep-versions-for", "0"]), "brief");
    dataset.put(&json!({"radius": 0.3})).expect(201);
    let route = format!("/sketch?version={}", dataset.append(&table.slice(0..300)).version());
    dataset.append(&table.slice(290..300));
    assert_eq!(dataset.read(&route)["total_rows"], 300);
    dataset.patch(json!({"radius": 0.5})).ok();
    dataset.get(&route).problem(410, &[]);
}

#[test]
fn a_made_up_version_is_refused() {
    Dataset::holding(&messy(6, 20), json!({})).get("/sketch?version=yesterday").refused(&["version"]);
}

#[test]
fn an_etag_holds_until_the_answer_changes() {
    let table = messy(7, 200);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 20}));
    let routes = ["/sketch", "/sketch?rows=5", "/columns", "/exemplars/0/members", "/assignments", "/summary"];
    for route in routes {
        let etag = dataset.get(route).expect(200).header("etag").to_owned();
        assert!(etag.starts_with("W/\""), "{route}: {etag:?}");
        let ask_again = || dataset.send("GET", route, &[("If-None-Match", &etag)], b"");
        assert!(ask_again().expect(304).body.is_empty());
        dataset.append(&table.slice(0..1));
        assert_ne!(ask_again().expect(200).header("etag"), etag);
    }
}
