//! What was acknowledged survives a kill.

use crate::oracle::assert_promise;
use crate::support::generate::{cuts, messy};
use crate::support::{Answer, Dataset, json};
use crate::versions::{assert_reads_as_before, every_read};

#[test]
fn the_sketch_and_its_members_survive_a_kill_after_any_batch() {
    let table = messy(1, 800);
    let columns = json!({"colour": {"role": "category"}});
    for (seed, categorical) in (1..).zip(["mismatch", "ca"]) {
        let dataset = Dataset::create(json!({"max_exemplars": 30, "categorical": categorical, "columns": columns}));
        for batch in cuts(seed, table.rows) {
            assert_eq!(dataset.append(&table.slice(batch.clone())).index("first_row"), batch.start);
            let before = dataset.read("/sketch");
            let members = dataset.members(0, before.version());
            dataset.server.crash_and_restart();
            assert_eq!(assert_promise(&dataset, &table.slice(0..batch.end)), before);
            assert_eq!(dataset.members(0, before.version()), members);
        }
    }
}

#[test]
fn older_versions_and_views_of_the_current_fit_survive_a_kill() {
    let table = messy(2, 300);
    let dataset = Dataset::holding(&table, json!({"radius": 0.35}));
    let pictures = ["/sketch", "/sketch?rows=7", "/sketch?rows=7&cols=2&order=columns_first"].map(|r| dataset.read(r));
    let before = pictures.each_ref().map(|picture| every_read(&dataset, picture.version()));

    // Rows seen before cannot move a unit, so the fit stays.
    dataset.append(&table.slice(0..50));
    dataset.server.crash_and_restart();
    for (picture, before) in pictures.iter().zip(&before) {
        assert_reads_as_before(&dataset, picture.version(), before);
    }
}

#[test]
fn settings_renames_and_deletions_survive_a_kill() {
    let table = messy(3, 200);
    let draft = Dataset::holding(&table, json!({}));
    let [published, empty] = ["published", "empty"].map(|name| Dataset::at(&draft.server, name));
    empty.put(&json!({"max_exemplars": 9})).expect(201);
    draft.sibling("deleted", &table, json!({})).delete().expect_success();
    draft.patch(json!({"max_exemplars": 15, "scale": "standard"})).ok();
    draft.post("/rename", &json!({"to": "published"})).expect_success();
    let state = published.read("");
    let sketch = published.read("/sketch");

    draft.server.crash_and_restart();
    assert_eq!(draft.server.get("/v1/datasets").ok().names("data"), ["empty", "published"]);
    assert_eq!(published.read("")["settings"], state["settings"]);
    assert_eq!(published.read("/sketch"), sketch);
    assert_eq!(empty.read("")["settings"]["max_exemplars"], 9);
}

#[test]
fn a_batch_stored_but_not_yet_absorbed_survives_a_kill() {
    let table = messy(4, 3000);
    let dataset = Dataset::holding(&table.slice(0..100), json!({"max_exemplars": 30}));
    dataset.send("POST", "/rows?wait=0", &[], &table.slice(100..2999).to_arrow()).expect_success();
    dataset.server.crash_and_restart();
    assert_eq!(dataset.append(&table.slice(2999..3000))["first_row"], 2999);
    assert_promise(&dataset, &table);
}
