//! Creating, describing, changing, renaming and deleting datasets.

use crate::oracle::assert_promise;
use crate::support::generate::{gaussians, messy};
use crate::support::{Answer, Dataset, Server, json};

#[test]
fn creating_twice_is_fine_only_with_the_same_settings() {
    let dataset = Dataset::create(json!({"scale": "standard"}));
    dataset.put(&json!({"scale": "standard", "max_exemplars": 2000, "assignment": "nearest"})).expect(200);
    dataset.append(&messy(1, 50));
    dataset.put(&json!({"scale": "standard"})).expect(200);
    dataset.put(&json!({"scale": "range"})).problem(409, &[]);
    assert_eq!(dataset.read("")["total_rows"], 50);
}

#[test]
fn a_first_post_creates_the_dataset_with_default_settings_and_roles() {
    let dataset = Dataset::at(&Server::start(), "people.v1_a-b");
    dataset.upload("id,age,height,city\n1,30,1.8,Oslo\n2,41,1.65,Lima\n").ok();
    let state = dataset.read("");
    assert_eq!(state["name"], "people.v1_a-b");
    assert_eq!(["total_rows", "absorbed_rows", "exemplars"].map(|field| state.index(field)), [2; 3]);
    assert!(state.index("bytes") > 0);
    assert_eq!(state["fit"], dataset.read("/sketch")["fit"]);

    let columns: Vec<_> = state.list("columns").iter().map(|c| ["name", "type", "role"].map(|f| c.text(f))).collect();
    let id = ["id", "integer", "label"];
    let city = ["city", "text", "label"];
    assert_eq!(columns, [id, ["age", "integer", "measure"], ["height", "number", "measure"], city]);
    let defaults = json!({"max_exemplars": 2000, "radius": null, "scale": "range", "assignment": "nearest",
        "missing": "mean", "categorical": "mismatch", "group_by": [], "weight": null, "slack": null});
    for (name, value) in defaults.as_object().unwrap() {
        assert_eq!(&state["settings"][name], value, "{name}");
    }
}

#[test]
fn a_radius_lifts_the_default_budget() {
    assert_eq!(Dataset::create(json!({"radius": 0.1})).read("")["settings"]["max_exemplars"], 100_000);
}

#[test]
fn a_dataset_without_rows_has_an_empty_sketch() {
    let dataset = Dataset::create(json!({}));
    let sketch = dataset.read("/sketch");
    assert_eq!((sketch.index("total_rows"), sketch.list("data").len()), (0, 0));
    assert!(dataset.read("/assignments").list("data").is_empty());
}

#[test]
fn a_patch_replays_the_rows_and_null_restores_a_default() {
    let table = messy(2, 400);
    let dataset = Dataset::holding(&table, json!({"assignment": "first"}));
    let receipt = dataset.patch(json!({"max_exemplars": 20, "columns": {"grid": {"role": "label"}}})).ok();
    let sketch = assert_promise(&dataset, &table);
    assert_eq!(receipt.version(), sketch.version());
    assert!(sketch.list("data").len() <= 20);
    assert_eq!(sketch["fit"].names("columns"), ["drift", "gappy", "skewed"]);
    assert_eq!(sketch["fit"]["assignment"], "first");

    dataset.patch(json!({"assignment": null})).ok();
    assert_eq!(assert_promise(&dataset, &table)["fit"]["assignment"], "nearest");
    assert_eq!(dataset.read("")["settings"]["max_exemplars"], 20);
}

#[test]
fn a_patch_that_stored_rows_forbid_changes_nothing() {
    let dataset = Dataset::holding(&messy(3, 100), json!({}));
    let before = dataset.read("");
    dataset.patch(json!({"columns": {"colour": {"type": "number"}}})).problem(422, &["colour"]);
    dataset.patch(json!({"columns": {"colour": {"role": "measure"}}})).problem(422, &["colour"]);
    dataset.patch(json!({"weight": "grid"})).problem(422, &["grid"]);
    let after = dataset.read("");
    assert_eq!((&after["settings"], after.version()), (&before["settings"], before.version()));
}

#[test]
fn impossible_settings_create_nothing() {
    let dataset = Dataset::at(&Server::start(), "never");
    for (settings, word) in [
        (json!({"max_exemplars": 0}), "max_exemplars"),
        (json!({"max_exemplars": 100_001}), "max_exemplars"),
        (json!({"radius": -1}), "radius"),
        (json!({"scale": "log"}), "standard"),
        (json!({"columns": {"age": {"min": 9, "max": 1}}}), "age"),
        (json!({"columns": {"age": {"unit": 0}}}), "unit"),
    ] {
        dataset.put(&settings).refused(&[word]);
    }
    dataset.get("").problem(404, &["never"]);
}

#[test]
fn names_outside_the_pattern_are_refused() {
    let server = Server::start();
    for name in [".hidden", "two%20words", "a%2Fb", &"n".repeat(129)] {
        Dataset::at(&server, name).put(&json!({})).refused(&["name"]);
    }
    Dataset::at(&server, &"n".repeat(128)).put(&json!({})).expect(201);
}

#[test]
fn a_rename_replaces_another_dataset_only_when_told_to() {
    let table = gaussians(4, 30, 2);
    let draft = Dataset::holding(&table, json!({}));
    let live = draft.sibling("live", &messy(4, 10), json!({}));
    draft.post("/rename", &json!({"to": "live"})).problem(409, &["live"]);
    assert_eq!(live.read("")["total_rows"], 10);

    draft.post("/rename", &json!({"to": "live", "replace": true})).expect_success();
    draft.get("").problem(404, &[]);
    assert_promise(&live, &table);
    assert_eq!(live.append(&table)["first_row"], 30);
}

#[test]
fn a_deleted_dataset_leaves_nothing_to_its_successor() {
    let dataset = Dataset::holding(&messy(5, 100), json!({"max_exemplars": 5}));
    dataset.delete().expect_success();
    dataset.get("/sketch").problem(404, &[]);
    dataset.delete().problem(404, &[]);

    let table = gaussians(5, 20, 1);
    assert_eq!(dataset.append(&table)["first_row"], 0);
    assert_eq!(assert_promise(&dataset, &table).list("data").len(), 20);
}
