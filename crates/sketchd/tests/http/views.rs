//! Coarser pictures of a sketch.

use crate::oracle::{Distances, Metric, assert_balls_partition};
use crate::support::generate::{correlated, gaussians, messy};
use crate::support::{Answer, Dataset, assert_close, json};

#[test]
fn a_view_has_the_rows_asked_for_and_its_members_partition_the_table() {
    let table = messy(1, 900);
    for settings in [
        json!({"max_exemplars": 50}),
        json!({"max_exemplars": 50, "missing": "distinct", "columns": {"colour": {"role": "category"}}}),
    ] {
        let dataset = Dataset::holding(&table, settings);
        let exemplars = dataset.read("/sketch").list("data").len();
        for rows in [1, 2, 13, exemplars - 1, 500] {
            let view = dataset.read(&format!("/sketch?rows={rows}"));
            assert_eq!(view.list("data").len(), rows.min(exemplars));
            view.list("data").iter().for_each(|ball| table.assert_holds(ball));
            assert_balls_partition(&dataset, &view, &table, &Vec::from_iter(0..table.rows));
        }
    }
}

#[test]
fn each_ball_goes_whole_to_the_nearest_kept_exemplar() {
    let table = gaussians(2, 1000, 3);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 80}));
    let sketch = dataset.read("/sketch");
    let view = dataset.read("/sketch?rows=12");
    let fine = dataset.assignments(sketch.version());
    let coarse = dataset.assignments(view.version());
    assert!((0..table.rows).all(|row| coarse[row] == coarse[fine[row]]));

    let metric = Metric::new(&sketch["fit"], &table);
    let kept = view.row_ids();
    let mut radii = vec![0.0_f64; kept.len()];
    for ball in sketch.list("data") {
        let distance = |at: usize| metric.distance(ball.index("_row"), kept[at]);
        let nearest = (0..kept.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap();
        assert_eq!(coarse[ball.index("_row")], kept[nearest]);
        radii[nearest] = radii[nearest].max(distance(nearest) + ball.number("_radius"));
    }
    for (reported, expected) in view.numbers("_radius").into_iter().zip(radii) {
        assert_close(reported, expected, "_radius");
    }
}

#[test]
fn rows_first_chooses_columns_on_the_view() {
    let table = correlated(3, 500, 8);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 60}));
    let view = dataset.read("/sketch?rows=15&cols=3&order=rows_first");
    assert_eq!(view["order"], "rows_first");
    assert_eq!(view.row_ids(), dataset.read("/sketch?rows=15").row_ids());
    let distances = Distances::over("weighted", &view, &table);
    distances.assert_selects(&view["selection"], &distances.greedy(3, &[], &[]));
    assert_balls_partition(&dataset, &view, &table, &Vec::from_iter(0..table.rows));
}

#[test]
fn columns_first_groups_rows_by_the_chosen_columns() {
    let table = correlated(4, 500, 8);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 60}));
    let view = dataset.read("/sketch?rows=15&cols=3&order=columns_first");
    assert_eq!((view.text("order"), view.list("data").len()), ("columns_first", 15));
    let distances = Distances::over("weighted", &dataset.read("/sketch"), &table);
    let chosen = distances.greedy(3, &[], &[]);
    distances.assert_selects(&view["selection"], &chosen);

    let listed = view.strings("distance_columns");
    assert!(listed.len() == 3 && chosen.iter().all(|name| listed.contains(name)), "{listed:?}");
    assert_balls_partition(&dataset, &view, &table, &Vec::from_iter(0..table.rows));
}

#[test]
fn the_larger_side_is_sketched_first_by_default() {
    for (rows, columns, order) in [(30, 50, "columns_first"), (50, 30, "rows_first")] {
        let view = Dataset::holding(&gaussians(5, rows, columns), json!({})).read("/sketch?rows=7&cols=4");
        assert_eq!((view.text("order"), view.list("data").len(), view.list("columns").len()), (order, 7, 4));
    }
}

#[test]
fn a_view_keeps_groups_apart_and_needs_a_row_for_each() {
    let table = messy(6, 600);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 50, "group_by": ["colour"]}));
    for query in ["rows=4", "rows=11", "rows=6&cols=2&order=columns_first"] {
        let view = dataset.read(&format!("/sketch?{query}"));
        assert_balls_partition(&dataset, &view, &table, &Vec::from_iter(0..table.rows));
    }
    dataset.get("/sketch?rows=3").problem(422, &["group"]);
    dataset.get("/sketch?rows=0").refused(&["rows"]);
}
