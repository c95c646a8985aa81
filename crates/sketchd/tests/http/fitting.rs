//! How the radius, units and fills are chosen.

use crate::oracle::{assert_promise, mean_and_sd, min_and_max};
use crate::support::generate::{cuts, gaussians, messy};
use crate::support::{Answer, Dataset, Table, assert_close, json};

#[test]
fn streaming_and_then_refitting_equals_one_post() {
    let category = json!({"colour": {"role": "category"}});
    let variants = [
        json!({"max_exemplars": 40}),
        json!({"max_exemplars": 40, "scale": "standard", "missing": "distinct"}),
        json!({"max_exemplars": 40, "categorical": "ca", "columns": category}),
        json!({"max_exemplars": 60, "radius": 0.02, "group_by": ["colour"]}),
        json!({"radius": "paper"}),
    ];
    for (seed, settings) in (0..).zip(variants) {
        let table = messy(seed, 900);
        let streamed = Dataset::create(settings.clone());
        for batch in cuts(seed, table.rows) {
            streamed.append(&table.slice(batch));
        }
        assert_eq!(streamed.refit()["total_rows"], 900);
        let whole = streamed.sibling("whole", &table, settings.clone()).read("/sketch");
        let streamed = streamed.read("/sketch");
        assert_eq!(streamed["fit"], whole["fit"], "{settings}");
        assert_eq!(streamed["data"], whole["data"], "{settings}");
    }
}

#[test]
fn the_first_fit_fills_most_of_the_budget_with_a_round_radius() {
    for (columns, budget) in [(1, 50), (3, 200), (10, 100), (60, 100)] {
        let sketch = Dataset::holding(&gaussians(1, 2000, columns), json!({"max_exemplars": budget})).read("/sketch");
        let exemplars = sketch.list("data").len();
        assert!((budget * 4 / 5..=budget).contains(&exemplars), "{exemplars} of {budget} at {columns} columns");
        let radius = sketch["fit"].number("radius");
        assert_eq!(format!("{radius:.3e}").parse(), Ok(radius));
    }
}

#[test]
fn the_radius_is_zero_while_distinct_rows_fit_the_budget() {
    let table = gaussians(2, 50, 2).pick(&Vec::from_iter((0..500).map(|row| row % 50)));
    let sketch = assert_promise(&Dataset::holding(&table, json!({"max_exemplars": 50})), &table);
    assert_eq!(sketch["fit"].number("radius"), 0.0);
    assert_eq!(sketch.numbers("_count"), [10.0; 50]);
}

#[test]
fn units_and_fills_follow_the_scale() {
    let table = messy(3, 500);
    let values = table.present("gappy");
    let (min, max) = min_and_max(&values);
    let (mean, sd) = mean_and_sd(&values, &vec![1.0; values.len()]);
    // Either divisor of the variance makes a standard deviation.
    for (scale, unit, tolerance) in [("range", max - min, 1e-12), ("standard", sd, 2e-3), ("none", 1.0, 0.0)] {
        let fit = &Dataset::holding(&table, json!({"scale": scale})).read("/sketch")["fit"];
        assert_eq!(fit.names("columns"), ["drift", "gappy", "skewed", "grid"]);
        let column = fit.named("columns", "gappy");
        assert!((column.number("unit") / unit - 1.0).abs() <= tolerance, "{scale}: {column}, expected unit {unit}");
        assert_close(column.number("fill"), mean, "fill");
    }
}

#[test]
fn declared_bounds_units_and_fills_outlast_a_refit() {
    let columns = json!({"drift": {"min": -5, "max": 15}, "gappy": {"unit": 25, "fill": 7}});
    let dataset = Dataset::holding(&messy(4, 500), json!({"columns": columns}));
    dataset.refit();
    let fit = &dataset.read("/sketch")["fit"];
    let drift = fit.named("columns", "drift");
    let gappy = fit.named("columns", "gappy");
    assert_eq!((drift.number("offset"), drift.number("unit")), (-5.0, 20.0));
    assert_eq!((gappy.number("unit"), gappy.number("fill")), (25.0, 7.0));
}

#[test]
fn a_set_radius_is_kept_until_the_budget_forces_it_up() {
    let table = gaussians(5, 1000, 2);
    let dataset = Dataset::holding(&table.slice(0..20), json!({"radius": 0.012345, "max_exemplars": 30}));
    assert_eq!(dataset.read("/sketch")["fit"]["radius"], 0.012345);

    let receipt = dataset.append(&table.slice(20..1000));
    assert!(receipt["warnings"].to_string().contains("radius"), "{receipt}");
    assert!(assert_promise(&dataset, &table)["fit"].number("radius") > 0.012345);
}

#[test]
fn the_papers_radius_follows_rows_and_columns() {
    for (rows, columns) in [(2, 2), (800, 3)] {
        let dataset = Dataset::holding(&gaussians(6, rows, columns), json!({"radius": "paper"}));
        let expected = 0.25 / (rows.max(3) as f64).ln().powf(1.0 / columns as f64);
        let radius = dataset.read("/sketch")["fit"].number("radius");
        assert!((radius / expected - 1.0).abs() < 5e-4, "{radius}, expected {expected}");
    }
}

#[test]
fn a_unit_that_is_far_off_is_refitted() {
    let table = Table::of(400).with("x", |row| (row % 10) as f64 * if row < 100 { 1.0 } else { 100.0 });
    let dataset = Dataset::holding(&table.slice(0..100), json!({}));
    dataset.append(&table.slice(100..400));
    assert_eq!(assert_promise(&dataset, &table)["fit"]["columns"][0].number("unit"), 900.0);
}

#[test]
fn a_steady_stream_is_replayed_only_a_few_times() {
    let table = gaussians(7, 12_000, 3);
    let dataset = Dataset::create(json!({"max_exemplars": 100}));
    for start in (0..table.rows).step_by(300) {
        dataset.append(&table.slice(start..start + 300));
    }
    let state = dataset.read("");
    assert!(state.index("refits") >= 1 && state.index("replayed_rows") <= 5 * table.rows, "{state}");
}

#[test]
fn a_million_gaussians_give_about_two_hundred_exemplars() {
    let sketch = Dataset::holding(&gaussians(8, 1_000_000, 3), json!({"radius": 0.119})).read("/sketch");
    let counts = sketch.numbers("_count");
    assert!((150..=300).contains(&counts.len()), "{} exemplars", counts.len());
    assert_eq!(counts.iter().sum::<f64>(), 1e6);
    assert!(sketch.number("max_radius") < 0.119);
}
