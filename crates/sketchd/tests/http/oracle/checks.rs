//! Whole sketches held against the rows that they stand for.

use std::collections::BTreeMap;

use super::Metric;
use crate::support::{Answer, Dataset, Table, Value, assert_close};

/// Asserts that the newest sketch is Algorithm 1 on the table, and returns it.
#[track_caller]
pub fn assert_promise(dataset: &Dataset, table: &Table) -> Value {
    let sketch = dataset.read("/sketch");
    assert_is_algorithm_one(dataset, &sketch, table);
    sketch
}

#[track_caller]
pub fn assert_is_algorithm_one(dataset: &Dataset, sketch: &Value, table: &Table) {
    assert_eq!(sketch.index("total_rows"), table.rows);
    let metric = Metric::new(&sketch["fit"], table);
    let expected = metric.leader();

    let mut balls = BTreeMap::<usize, (f64, f64)>::new();
    for (row, weight) in table.weights().into_iter().enumerate() {
        let (count, radius) = balls.entry(expected[row]).or_default();
        *count += weight;
        *radius = radius.max(metric.distance(row, expected[row]));
    }
    assert_eq!(sketch.row_ids(), balls.keys().copied().collect::<Vec<_>>(), "exemplars under {}", sketch["fit"]);

    let assigned = dataset.assignments(sketch.version());
    assert_eq!(assigned.len(), table.rows);
    for (row, exemplar) in assigned.into_iter().enumerate() {
        assert_eq!(exemplar, expected[row], "the exemplar of row {row} under {}", sketch["fit"]);
    }
    for (ball, &(count, radius)) in sketch.list("data").iter().zip(balls.values()) {
        table.assert_holds(ball);
        assert_close(ball.number("_count"), count, "_count");
        assert_close(ball.number("_radius"), radius, "_radius");
    }
    assert_eq!(sketch.number("max_radius"), sketch.numbers("_radius").into_iter().fold(0.0, f64::max));
}

/// Asserts what views and zooms share with sketches: member lists partition `rows`, and counts and radii are true.
#[track_caller]
pub fn assert_balls_partition(dataset: &Dataset, picture: &Value, table: &Table, rows: &[usize]) {
    let metric = Metric::of_radii(picture, table);
    let weights = table.weights();
    let mut covered = Vec::new();
    for ball in picture.list("data") {
        let exemplar = ball.index("_row");
        let radius = ball.number("_radius");
        let members = dataset.members(exemplar, picture.version());
        assert!(members.is_sorted() && members.contains(&exemplar), "members of {exemplar}: {members:?}");
        assert_close(ball.number("_count"), members.iter().map(|&row| weights[row]).sum(), "_count");
        assert!(radius <= picture.number("max_radius"));
        for &row in &members {
            let distance = metric.distance(row, exemplar);
            assert!(distance <= radius + 1e-12, "row {row} is {distance} from {exemplar}, whose radius is {radius}");
            assert!(metric.same_group(row, exemplar), "row {row} is not in the group of {exemplar}");
        }
        covered.extend(members);
    }
    covered.sort_unstable();
    assert_eq!(covered, rows);
}
