//! Weighted rows, and merging sketches with weight and slack.

use crate::oracle::{Distances, Metric, assert_balls_partition, assert_promise};
use crate::support::generate::{correlated, gaussians};
use crate::support::{Answer, Dataset, Table, Value, WEIGHT, assert_close, json};

/// Settings with a metric that does not depend on the rows, as slack needs.
fn fixed_metric(mut settings: Value) -> Value {
    let column = json!({"unit": 6, "fill": 0});
    settings["columns"] = json!({"x0": column, "x1": column});
    settings
}

#[test]
fn weights_equal_repeated_rows() {
    let plain = correlated(1, 300, 5);
    let copies = |row: usize| 1 + row * 7 % 4;
    let origin: Vec<usize> = (0..300).flat_map(|row| vec![row; copies(row)]).collect();
    let table = plain.clone().with(WEIGHT, |row| copies(row) as f64);
    for scale in ["range", "standard"] {
        let radius = if scale == "range" { 0.3 } else { 1.5 };
        let weighted = Dataset::holding(&table, json!({"scale": scale, "radius": radius, "weight": WEIGHT}));
        let repeated = weighted.sibling("repeated", &plain.pick(&origin), json!({"scale": scale, "radius": radius}));
        let ours = assert_promise(&weighted, &table);
        let theirs = repeated.read("/sketch");
        assert_eq!(ours.row_ids(), theirs.row_ids().into_iter().map(|row| origin[row]).collect::<Vec<_>>());
        assert_eq!(ours.numbers("_count"), theirs.numbers("_count"));
        assert_eq!(ours.index("total_weight"), origin.len());

        for query in ["over=weighted", "over=rows", "over=weighted&method=arrays"] {
            let [ours, theirs] = [&weighted, &repeated].map(|data| data.read(&format!("/columns?cols=3&{query}")));
            assert_eq!(ours.names("selected"), theirs.names("selected"));
            for figure in ["correlation", "alpha", "rms_error"] {
                assert_close(ours.number(figure), theirs.number(figure), figure);
            }
        }
    }
}

#[test]
fn fractional_weights_reach_counts_views_columns_and_brushes() {
    let table = correlated(2, 120, 4).with(WEIGHT, |row| 0.25 + (row % 7) as f64 / 2.0);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 20, "weight": WEIGHT}));
    let sketch = assert_promise(&dataset, &table);
    assert_balls_partition(&dataset, &dataset.read("/sketch?rows=5"), &table, &Vec::from_iter(0..120));

    let distances = Distances::over("rows", &sketch, &table);
    distances.assert_selects(&dataset.read("/columns?cols=2&over=rows"), &distances.greedy(2, &[], &[]));

    assert_eq!(dataset.read("/exemplars/0/members").index("count"), dataset.members(0, sketch.version()).len());
    for exact in [true, false] {
        let brushed = dataset.post("/brush", &json!({"exemplars": [0], "exact": exact})).ok();
        for figure in ["count", "lower", "upper"] {
            assert_close(brushed.number(figure), sketch.numbers("_count")[0], figure);
        }
    }
}

#[test]
fn a_weight_must_be_finite_and_above_zero() {
    let dataset = Dataset::create(json!({"weight": WEIGHT}));
    dataset.upload("x,mass\n1,2\n").ok();
    for weight in ["0", "-1", "inf", ""] {
        dataset.upload(format!("x,mass\n2,1\n3,{weight}\n")).problem(422, &[WEIGHT]);
    }
    dataset.upload("x\n2\n3\n").problem(422, &[WEIGHT]);
    assert_eq!(dataset.read("")["total_rows"], 1);
}

#[test]
fn merged_sketches_count_and_bound_the_original_rows() {
    let table = gaussians(3, 1800, 2);
    let settings = fixed_metric(json!({"max_exemplars": 20, "weight": "_count", "slack": "_radius"}));
    let merged = Dataset::create(settings);

    // For each row posted to the merged dataset: the original row that it is, and those that it stands for.
    let mut posted: Vec<(usize, Vec<usize>)> = Vec::new();
    for (start, format) in [(0, "csv"), (600, "arrow"), (1200, "parquet")] {
        let part = merged.sibling(format, &table.slice(start..start + 600), fixed_metric(json!({"max_exemplars": 40})));
        let sketch = part.read("/sketch");
        let assigned = part.assignments(sketch.version());
        let members = |exemplar| (0..600).filter(|&row| assigned[row] == exemplar).map(|row| start + row).collect();
        posted.extend(sketch.row_ids().into_iter().map(|exemplar| (start + exemplar, members(exemplar))));
        merged.upload(part.get(&format!("/sketch?format={format}")).expect(200).body).ok();
    }

    for route in ["/sketch", "/sketch?rows=5"] {
        let sketch = merged.read(route);
        assert_eq!(sketch["fit"].names("columns"), ["x0", "x1"]);
        assert_eq!((sketch.index("total_rows"), sketch.index("total_weight")), (posted.len(), 1800));
        let metric = Metric::new(&sketch["fit"], &table);
        for ball in sketch.list("data") {
            let members = merged.members(ball.index("_row"), sketch.version());
            let originals: Vec<usize> = members.into_iter().flat_map(|row| posted[row].1.clone()).collect();
            assert_eq!(ball.index("_count"), originals.len());
            let centre = posted[ball.index("_row")].0;
            let farthest = originals.into_iter().map(|row| metric.distance(row, centre)).fold(0.0, f64::max);
            assert!(farthest <= ball.number("_radius") + 1e-12, "{farthest} is outside {ball}");
        }
    }
}

#[test]
fn slack_is_refused_without_a_fixed_metric() {
    let table: Table = gaussians(4, 20, 2).with("reach", |_| 0.1);
    let dataset = Dataset::holding(&table, fixed_metric(json!({"slack": "reach"})));
    assert_eq!(dataset.read("/sketch").numbers("_radius"), [0.1; 20]);
    dataset.patch(json!({"columns": {"x0": {"unit": 3}}})).problem(422, &["slack"]);
    dataset.upload("x0,x1,reach\n1,1,-0.5\n").problem(422, &["reach"]);

    let undeclared = Dataset::at(&dataset.server, "undeclared");
    undeclared.put(&json!({"slack": "reach"})).expect(201);
    undeclared.upload(table.to_arrow()).problem(422, &["unit"]);
}
