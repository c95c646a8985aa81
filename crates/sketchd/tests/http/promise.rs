//! At every version, the sketch is Algorithm 1 on all stored rows under the reported fit.

use std::thread;

use crate::oracle::{Metric, assert_balls_partition, assert_is_algorithm_one, assert_promise};
use crate::support::generate::{cuts, gaussians, messy};
use crate::support::{Answer, Dataset, Table, Value, json};

fn assert_promise_after_every_batch(seed: u64, settings: Value) {
    println!("seed {seed}, settings {settings}");
    let table = messy(seed, 700);
    let dataset = Dataset::create(settings.clone());
    for batch in cuts(seed, table.rows) {
        let receipt = dataset.append(&table.slice(batch.clone()));
        assert_eq!((receipt.index("first_row"), receipt.index("rows")), (batch.start, batch.len()));
        let sketch = assert_promise(&dataset, &table.slice(0..batch.end));
        assert!(sketch.list("data").len() <= settings.index("max_exemplars"));
        for echoed in ["assignment", "missing", "group_by"].into_iter().filter(|name| !settings[name].is_null()) {
            assert_eq!(sketch["fit"][echoed], settings[echoed]);
        }
    }
}

fn assert_promise_under_scale(scale: &str, first_seed: u64) {
    let variants = [("nearest", "mean"), ("nearest", "distinct"), ("first", "mean"), ("first", "distinct")];
    for (seed, (assignment, missing)) in (first_seed..).zip(variants) {
        let settings = json!({"max_exemplars": 40, "scale": scale, "assignment": assignment, "missing": missing});
        assert_promise_after_every_batch(seed, settings);
    }
}

#[test]
fn holds_for_any_cutting_when_scaled_by_range() {
    assert_promise_under_scale("range", 10);
}

#[test]
fn holds_for_any_cutting_when_standardised() {
    assert_promise_under_scale("standard", 20);
}

#[test]
fn holds_for_any_cutting_when_unscaled() {
    assert_promise_under_scale("none", 30);
}

#[test]
fn holds_for_any_cutting_with_a_set_radius() {
    for (seed, radius) in (40..).zip([json!(0.3), json!(0.01), json!("paper")]) {
        assert_promise_after_every_batch(seed, json!({"max_exemplars": 80, "radius": radius}));
    }
}

#[test]
fn holds_for_any_cutting_when_rows_leave_their_declared_bounds() {
    let columns = json!({"drift": {"min": 0, "max": 10}, "gappy": {"unit": 25, "fill": 0}});
    assert_promise_after_every_batch(50, json!({"max_exemplars": 40, "columns": columns}));
}

#[test]
fn holds_for_any_cutting_with_categories() {
    for (seed, categorical) in (60..).zip(["mismatch", "ca"]) {
        let columns = json!({"colour": {"role": "category"}, "grid": {"role": "category", "unit": 4}});
        let settings = json!({"max_exemplars": 50, "categorical": categorical, "columns": columns});
        assert_promise_after_every_batch(seed, settings);
    }
}

#[test]
fn holds_for_any_cutting_with_groups() {
    assert_promise_after_every_batch(70, json!({"max_exemplars": 40, "group_by": ["colour"]}));
    assert_promise_after_every_batch(71, json!({"max_exemplars": 60, "group_by": ["colour", "grid"]}));
}

#[test]
fn holds_in_many_dimensions() {
    for columns in [9, 17, 70] {
        let table = gaussians(columns as u64, 400, columns);
        let dataset = Dataset::holding(&table.slice(0..150), json!({"max_exemplars": 50}));
        dataset.append(&table.slice(150..400));
        assert_promise(&dataset, &table);
    }
}

#[test]
fn holds_when_distances_equal_the_radius() {
    let table = Table::of(600).with("x", |row| (row * 7 % 23) as f64).with("y", |row| (row * 5 % 19) as f64);
    for assignment in ["first", "nearest"] {
        let dataset = Dataset::holding(&table, json!({"scale": "none", "radius": 5, "assignment": assignment}));
        assert!(assert_promise(&dataset, &table).number("max_radius") < 5.0);
    }
}

#[test]
fn holds_when_columns_come_and_go() {
    let source = gaussians(3, 300, 3);
    let part = |names: [&str; 2], start: usize| {
        let with = |table: Table, name| table.with(name, |row| source.column(name)[start + row].clone());
        names.into_iter().fold(Table::of(150), with)
    };
    let dataset = Dataset::holding(&part(["x0", "x1"], 0), json!({"max_exemplars": 30}));
    assert!(!dataset.append(&part(["x2", "x0"], 150)).list("warnings").is_empty());

    let stored = Table::of(300)
        .with("x0", |row| source.column("x0")[row].clone())
        .with("x1", |row| source.column("x1")[row].finite().filter(|_| row < 150))
        .with("x2", |row| source.column("x2")[row].finite().filter(|_| row >= 150));
    assert_eq!(assert_promise(&dataset, &stored)["fit"].names("columns"), ["x0", "x1", "x2"]);
}

#[test]
fn holds_for_readers_while_several_clients_post() {
    let table = messy(5, 1200);
    let dataset = Dataset::holding(&table.slice(0..200), json!({"max_exemplars": 30}));
    let post_and_read = |start: usize| {
        let first_row = dataset.append(&table.slice(start..start + 100)).index("first_row");
        (first_row, start, dataset.read("/sketch"))
    };
    let mut posts: Vec<_> = thread::scope(|scope| {
        let clients: Vec<_> = (2..12).map(|batch| scope.spawn(move || post_and_read(batch * 100))).collect();
        clients.into_iter().map(|client| client.join().unwrap()).collect()
    });
    posts.sort_by_key(|post| post.0);
    let arrival: Vec<usize> = (0..200).chain(posts.iter().flat_map(|post| post.1..post.1 + 100)).collect();
    for (first_row, _, sketch) in &posts {
        let rows = sketch.index("total_rows");
        assert!(rows >= first_row + 100, "a client reads its own batch");
        assert_is_algorithm_one(&dataset, sketch, &table.pick(&arrival[..rows]));
    }
}

#[test]
fn member_lists_partition_the_rows() {
    let table = messy(6, 1500);
    let dataset = Dataset::create(json!({"max_exemplars": 25}));
    for batch in cuts(6, table.rows) {
        dataset.append(&table.slice(batch));
    }
    assert_balls_partition(&dataset, &dataset.read("/sketch"), &table, &Vec::from_iter(0..table.rows));
}

#[test]
fn distances_between_exemplars_stay_within_the_papers_bound() {
    let table = gaussians(7, 400, 3);
    let dataset = Dataset::holding(&table, json!({"radius": 0.15}));
    let sketch = dataset.read("/sketch");
    let metric = Metric::new(&sketch["fit"], &table);
    let exemplar = dataset.assignments(sketch.version());
    let bound = 4.0 * metric.radius * 3f64.sqrt();
    for (a, b) in (0..table.rows).flat_map(|a| (0..a).map(move |b| (a, b))) {
        assert!((metric.squared(a, b) - metric.squared(exemplar[a], exemplar[b])).abs() <= bound, "rows {a}, {b}");
        assert!((metric.distance(a, b) - metric.distance(exemplar[a], exemplar[b])).abs() < 2.0 * metric.radius);
    }
}
