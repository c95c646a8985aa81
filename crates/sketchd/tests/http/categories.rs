//! Text in the distance, by mismatch, by scores and by groups.

use crate::oracle::assert_promise;
use crate::support::generate::{gaussians, messy};
use crate::support::{Answer, Dataset, Table, json};

#[test]
fn a_rare_value_gets_an_exemplar_only_once_its_column_is_a_category() {
    let table = Table::of(200).with("x", |row| (row % 4) as f64).with("kind", |row| if row == 150 { "b" } else { "a" });
    let dataset = Dataset::holding(&table, json!({"radius": 0.2}));
    assert_eq!(dataset.read("/sketch").row_ids(), [0, 1, 2, 3]);

    dataset.patch(json!({"columns": {"kind": {"role": "category"}}})).ok();
    let sketch = assert_promise(&dataset, &table);
    assert_eq!(sketch.row_ids(), [0, 1, 2, 3, 150]);
    assert_eq!(sketch["fit"].named("columns", "kind").number("unit"), 1.0);
}

#[test]
fn a_table_without_numbers_is_sketched_by_its_categories() {
    let table = Table::of(60).with("size", |row| ["S", "M", "L"][row % 3]).with("cut", |row| ["slim", "wide"][row % 2]);
    let dataset = Dataset::create(json!({}));
    assert!(!dataset.append(&table).list("warnings").is_empty());
    assert_eq!(assert_promise(&dataset, &table).numbers("_count"), [10.0; 6]);
}

#[test]
fn the_commonest_value_scores_above_zero_and_an_unseen_one_scores_zero() {
    let kinds = ["b", "a", "a", "c", "a", "b"];
    let table = gaussians(1, 305, 1).with("kind", |row| if row < 300 { kinds[row % 6] } else { "late" });
    let settings = json!({"radius": 0.1, "categorical": "ca", "columns": {"kind": {"role": "category"}}});
    let dataset = Dataset::holding(&table.slice(0..300), settings);
    let fit = &dataset.read("/sketch")["fit"];
    let scores = fit.named("columns", "kind").list("scores");
    assert_eq!(scores.len(), 3);
    assert!(scores.iter().find(|entry| entry["value"] == "a").unwrap().number("score") > 0.0);

    dataset.append(&table.slice(300..305));
    assert_promise(&dataset, &table);
}

#[test]
fn no_ball_spans_two_groups_however_large_the_radius() {
    let table = messy(2, 300);
    let dataset = Dataset::holding(&table, json!({"radius": 100, "group_by": ["colour"]}));
    assert_eq!(assert_promise(&dataset, &table).list("data").len(), 4);
}

#[test]
fn a_batch_with_too_many_groups_is_refused_before_it_is_stored() {
    let table = gaussians(3, 60, 1).with("shop", |row| format!("shop{}", row / 10));
    let dataset = Dataset::holding(&table.slice(0..30), json!({"max_exemplars": 5, "group_by": ["shop"]}));
    dataset.upload(table.slice(30..60).to_arrow()).problem(422, &["max_exemplars"]);
    dataset.server.crash_and_restart();
    dataset.upload(table.slice(30..60).to_arrow()).problem(422, &["max_exemplars"]);

    assert_eq!(dataset.send("POST", "/rows", &[], &table.slice(30..50).to_arrow()).ok()["first_row"], 30);
    dataset.patch(json!({"max_exemplars": 4})).problem(422, &["max_exemplars"]);
    assert_eq!(assert_promise(&dataset, &table.slice(0..50)).list("data").len(), 5);
}
