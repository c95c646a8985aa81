//! Robust scales and logarithms, and the warnings that lead to them.

use fastrand::Rng;

use crate::oracle::assert_promise;
use crate::support::{Answer, Dataset, Table, Value, WEIGHT, assert_close, generate, json};

fn fitted<'a>(sketch: &'a Value, name: &str) -> &'a Value {
    sketch["fit"].named("columns", name)
}

fn warnings_about<'a>(answer: &'a Value, name: &str) -> Vec<&'a str> {
    answer.strings("warnings").into_iter().filter(|warning| warning.contains(&format!("{name:?}"))).collect()
}

/// `delay` is uniform but for one wild value, `size` is log-normal with a zero, and `flag` is rarely set.
fn skewed(rows: usize) -> Table {
    let mut rng = Rng::with_seed(1);
    Table::of(rows)
        .with("delay", |row| if row == 7 { -1e30 } else { 100.0 * rng.f64() })
        .with("size", |row| if row == 9 { 0.0 } else { (3.0 * generate::normal(&mut rng)).exp() })
        .with("flag", |row| f64::from(row % 200 == 0))
        .with("even", |_| rng.f64())
}

#[test]
fn the_sketch_is_algorithm_one_however_the_batches_are_cut() {
    for (seed, more) in [(1, json!({})), (2, json!({ "missing": "distinct" })), (3, json!({ "weight": WEIGHT }))] {
        let table = generate::messy(seed, 900);
        let table = if more["weight"].is_null() { table } else { table.with(WEIGHT, |row| 0.5 + (row % 4) as f64) };
        // `drift` has values below 0, and `grid` has zeros.
        let columns = json!({ "skewed": { "transform": "log" }, "drift": { "transform": "log" }, "grid": { "transform": "log" } });
        for scale in ["robust", "range", "standard"] {
            let mut settings = more.clone();
            settings["max_exemplars"] = json!(60);
            settings["scale"] = json!(scale);
            settings["columns"] = columns.clone();
            let stream = Dataset::create(settings.clone());
            for batch in generate::cuts(seed, table.rows) {
                stream.append(&table.slice(batch.clone()));
                assert_promise(&stream, &table.slice(0..batch.end));
            }
            stream.refit();
            let whole = stream.sibling("whole", &table, settings);
            assert_eq!(assert_promise(&stream, &table)["fit"], whole.read("/sketch")["fit"]);
        }
    }
}

#[test]
fn a_robust_unit_spans_the_percentiles_and_its_fill_is_the_median() {
    // The larger table is surveyed, and the smaller read whole.
    for rows in [2000, 70_000] {
        let table = skewed(rows);
        let sketch = Dataset::holding(&table, json!({ "scale": "robust", "max_exemplars": 50 })).read("/sketch");
        for name in ["delay", "size", "even"] {
            let mut values = table.present(name);
            values.sort_by(f64::total_cmp);
            let percentile = |percent: usize| values[rows * percent / 100];
            let column = fitted(&sketch, name);
            let unit = column.number("unit") / (percentile(99) - percentile(1));
            assert!((0.85..1.15).contains(&unit), "{name} of {rows}: {column}");
            assert!((percentile(49)..=percentile(51)).contains(&column.number("fill")), "{name} of {rows}: {column}");
            assert!((percentile(0)..=percentile(2)).contains(&column.number("offset")), "{name} of {rows}: {column}");
        }
        assert_eq!(fitted(&sketch, "flag")["unit"], 1.0, "equal percentiles give way to the range");
        assert!(sketch.row_ids().contains(&7), "the wild row is an exemplar");
    }
}

#[test]
fn a_logarithm_comes_before_the_offset_and_unit_and_leaves_values_as_posted() {
    let table = Table::of(5).with("x", |row| [1.0, 10.0, 100.0, 0.0, -5.0][row]);
    let dataset = Dataset::holding(&table, json!({ "columns": { "x": { "transform": "log" } } }));
    let sketch = assert_promise(&dataset, &table);
    let column = fitted(&sketch, "x");
    assert_eq!(column["transform"], "log");
    assert_eq!(column["offset"], 0.0);
    assert_close(column.number("unit"), 100f64.ln(), "unit");
    assert_close(column.number("fill"), 10f64.ln(), "fill");
    assert_eq!(dataset.read("/summary")["data"][0]["min"], -5.0);

    dataset.patch(json!({ "columns": { "x": { "min": 10, "max": 10_000 } } })).ok();
    let sketch = assert_promise(&dataset, &table);
    assert_close(fitted(&sketch, "x").number("offset"), 10f64.ln(), "offset");
    assert_close(fitted(&sketch, "x").number("unit"), 1000f64.ln(), "unit");
}

#[test]
fn a_transform_that_cannot_apply_is_refused() {
    let dataset = Dataset::holding(&generate::messy(1, 20), json!({}));
    dataset.patch(json!({ "columns": { "colour": { "transform": "log" } } })).problem(422, &["colour", "numbers"]);
    dataset
        .patch(json!({ "columns": { "grid": { "transform": "log", "min": 0 } } }))
        .problem(422, &["grid", "above 0"]);
    dataset.patch(json!({ "columns": { "grid": { "transform": "lg" } } })).problem(422, &["lg", "log"]);
}

#[test]
fn a_robust_stream_follows_its_rows_and_replays_at_most_four_times_as_many() {
    const ROWS: usize = 12_000;
    let mut rng = Rng::with_seed(4);
    let noise = Table::of(ROWS).with("noise", |_| generate::normal(&mut rng));
    let rising = noise.clone().with("x", |row| row as f64);
    let heavy = noise.clone().with("x", |_| generate::normal(&mut rng) / generate::normal(&mut rng));
    let widening =
        noise.with("x", |row| generate::normal(&mut rng) * if row < ROWS / 10 { 1.0 } else { row as f64 / 10.0 });
    for table in [rising, heavy, widening] {
        let dataset = Dataset::create(json!({ "scale": "robust", "max_exemplars": 150 }));
        (0..ROWS).step_by(200).for_each(|start| drop(dataset.append(&table.slice(start..start + 200))));
        let streamed = dataset.read("");
        assert!(streamed.index("replayed_rows") <= 4 * ROWS, "{}", streamed["replayed_rows"]);
        dataset.refit();
        let drift = fitted(&streamed, "x").number("unit") / fitted(&dataset.read(""), "x").number("unit");
        assert!((0.3..3.0).contains(&drift), "the unit was off by {drift}");
    }
}

#[test]
fn a_squashed_column_is_named_with_the_setting_that_helps() {
    let dataset = Dataset::holding(&skewed(6000), json!({ "max_exemplars": 100 }));
    let sketch = dataset.read("/sketch");
    assert!(matches!(warnings_about(&sketch, "delay")[..], [one] if one.contains("robust") && !one.contains("log")));
    assert!(matches!(warnings_about(&sketch, "size")[..], [one] if one.contains("`transform` to `log`")));
    assert_eq!(sketch.list("warnings").len(), 2, "no setting would help a rare flag");

    dataset.patch(json!({ "scale": "robust", "columns": { "size": { "transform": "log" } } })).ok();
    assert_eq!(dataset.read("/sketch")["warnings"], json!([]));
}

#[test]
fn a_summary_says_where_the_sketch_misleads() {
    // One ball holds all but the last row, and its exemplar is at its very edge.
    let table = Table::of(1001).with("x", |row| if row == 1000 { 30.0 } else { (row % 10) as f64 });
    let coarse = Dataset::holding(&table, json!({ "max_exemplars": 2 }));
    assert!(matches!(warnings_about(&coarse.read("/summary"), "x")[..], [one] if one.contains("`sample`")));
    assert_eq!(coarse.sibling("fine", &table, json!({})).read("/summary")["warnings"], json!([]));
}
