//! Samples: their promises about rows, weights and distance, and that they are unbiased.

use std::collections::HashSet;

use fastrand::Rng;

use crate::oracle::{Metric, mean_and_sd, selected_rows};
use crate::support::{Answer, Cell, Dataset, Table, Value, WEIGHT, assert_close, generate, json};

/// Asserts all that one sample of `selected` promises.
#[track_caller]
fn assert_is_sample(sample: &Value, wanted: usize, table: &Table, selected: &[usize], exemplars: &[usize]) {
    let rows = sample.row_ids();
    assert_eq!(rows.len(), wanted.min(selected.len()));
    assert!(rows.is_sorted_by(|a, b| a < b) && rows.iter().all(|row| selected.binary_search(row).is_ok()));
    assert_eq!(sample.index("total_rows"), selected.len());
    let weights = table.weights();
    let weight: f64 = selected.iter().map(|&row| weights[row]).sum();
    assert_close(sample.numbers("_count").iter().sum(), weight, "the summed _count");
    assert_close(sample.number("count"), weight, "count");
    for row in sample.list("data") {
        table.assert_holds(row);
        assert_eq!(row.index("_exemplar"), exemplars[row.index("_row")]);
    }
    let metric = Metric::new(&sample["fit"], table);
    let to_nearest = |&row: &usize| rows.iter().map(|&kept| metric.distance(row, kept)).fold(f64::INFINITY, f64::min);
    let farthest = selected.iter().map(to_nearest).fold(0.0, f64::max);
    assert!(farthest <= sample.number("max_radius"), "a row is {farthest} away, past {}", sample["max_radius"]);
}

/// Weights over six powers of ten, so that some rows outweigh what a drawn one stands for.
fn with_uneven_weights(table: Table) -> Table {
    let mut rng = Rng::with_seed(9);
    table.with(WEIGHT, |_| (2.5 * generate::normal(&mut rng)).exp())
}

#[test]
fn a_sample_has_real_rows_whose_weights_sum_to_the_tables_and_that_cover_it() {
    let plain = generate::messy(1, 1500);
    let weighted = with_uneven_weights(plain.clone());
    let cases = [
        (&plain, json!({ "max_exemplars": 80 })),
        (&plain, json!({ "max_exemplars": 80, "group_by": ["colour"], "scale": "robust", "missing": "distinct" })),
        (&weighted, json!({ "max_exemplars": 80, "weight": WEIGHT, "columns": { "colour": { "role": "category" } } })),
    ];
    for (table, settings) in cases {
        let dataset = Dataset::holding(table, settings);
        let exemplars = dataset.assignments(dataset.read("/sketch").version());
        let brushes = [
            json!({}),
            json!({ "where": { "skewed": { "min": 0.7, "max": 2.0 }, "colour": { "in": ["red", null] } } }),
            json!({ "exemplars": [0] }),
            json!({ "where": { "grid": { "min": 99 } } }),
        ];
        for brush in brushes {
            let selected = selected_rows(&brush, table, &exemplars);
            for wanted in [1, 2, 3, 20, 400, 1499, 1500, 2000] {
                let sample = dataset.post(&format!("/brush/sample?rows={wanted}&seed={wanted}"), &brush).ok();
                assert_is_sample(&sample, wanted, table, &selected, &exemplars);
            }
        }
    }
}

#[test]
fn the_same_version_and_seed_give_the_same_rows() {
    let table = generate::messy(2, 3000);
    let dataset = Dataset::holding(&table.slice(0..2500), json!({ "max_exemplars": 300 }));
    let first = dataset.read("/sample?rows=100&seed=5");
    dataset.append(&table.slice(2500..3000));
    let again = |more: &str| dataset.read(&format!("/sample?rows=100&version={}&{more}", first.version()));
    assert_eq!(again("seed=5"), first);
    assert_eq!(again("seed=5&column=grid").row_ids(), first.row_ids());
    assert_ne!(again("seed=6").row_ids(), first.row_ids());
    let by_body = json!({ "version": first.version(), "rows": 100, "seed": 5 });
    assert_eq!(dataset.post("/brush/sample", &by_body).ok(), first);
}

#[test]
fn a_zoom_is_sampled_under_its_own_fit() {
    let table = generate::messy(3, 2000);
    let dataset = Dataset::holding(&table, json!({ "max_exemplars": 60 }));
    let brush = json!({ "where": { "skewed": { "max": 1.0 } } });
    let zoom = dataset.post("/brush/sketch", &brush).ok();
    let mut exemplars = vec![0; table.rows];
    for ball in zoom.row_ids() {
        dataset.members(ball, zoom.version()).into_iter().for_each(|row| exemplars[row] = ball);
    }
    let sample = dataset.read(&format!("/sample?rows=25&version={}", zoom.version()));
    assert_eq!(sample["fit"], zoom["fit"]);
    assert_is_sample(&sample, 25, &table, &selected_rows(&brush, &table, &exemplars), &exemplars);
}

#[test]
fn every_group_and_every_outlier_has_a_row() {
    let mut rng = Rng::with_seed(1);
    let table = Table::of(5000)
        .with("x", |row| if row % 1000 == 777 { row as f64 } else { generate::normal(&mut rng) })
        .with("site", |row| format!("s{}", if row < 30 { row } else { 0 }));
    let dataset = Dataset::holding(&table, json!({ "group_by": ["site"] }));
    let speaks_of_groups =
        |sample: &Value| sample.strings("warnings").iter().any(|warning| warning.contains("`group_by`"));
    assert!(speaks_of_groups(&dataset.read("/sample?rows=59")));
    let sample = dataset.read("/sample?rows=200");
    assert!(!speaks_of_groups(&sample));
    assert!((777..5000).step_by(1000).all(|outlier| sample.row_ids().contains(&outlier)));
    assert_eq!(sample.list("data").iter().map(|row| row.text("site")).collect::<HashSet<_>>().len(), 30);
}

#[test]
fn weighted_totals_are_unbiased_over_many_seeds() {
    const SEEDS: usize = 250;
    let plain = generate::messy(4, 1200);
    let weighted = with_uneven_weights(plain.clone());
    // With 16 rows the pool is drawn from the table, and with 80 it is the whole table.
    for (table, weight, wanted) in
        [(&plain, None, 16), (&plain, None, 80), (&weighted, Some(WEIGHT), 16), (&weighted, Some(WEIGHT), 80)]
    {
        let dataset = Dataset::holding(table, json!({ "max_exemplars": 30, "weight": weight }));
        let samples: Vec<Value> =
            (0..SEEDS).map(|seed| dataset.read(&format!("/sample?rows={wanted}&seed={seed}&column=grid"))).collect();
        // Some of these the sample balances, and some it knows nothing of.
        let quantities: [(&str, &dyn Fn(usize) -> f64); 6] = [
            ("skewed", &|row| table.column("skewed")[row].finite().unwrap()),
            ("gaps", &|row| f64::from(table.column("gappy")[row] == Cell::Missing)),
            ("blue", &|row| f64::from(table.column("colour")[row].text() == Some("blue"))),
            ("early rows", &|row| f64::from(row < 100)),
            ("every third row", &|row| f64::from(row % 3 == 0)),
            ("light rows", &|row| f64::from(table.weights()[row] <= 1.0 && row % 2 == 0)),
        ];
        for (name, quantity) in quantities {
            let values: Vec<f64> = (0..table.rows).map(quantity).collect();
            let truth: f64 = values.iter().zip(table.weights()).map(|(value, weight)| value * weight).sum();
            let estimate = |sample: &Value| {
                sample.list("data").iter().map(|row| values[row.index("_row")] * row.number("_count")).sum()
            };
            let estimates: Vec<f64> = samples.iter().map(estimate).collect();
            let (mean, sd) = mean_and_sd(&estimates, &[1.0; SEEDS]);
            let error = sd / (SEEDS as f64).sqrt();
            assert!(
                (mean - truth).abs() <= 4.0 * error,
                "{name}, {weight:?}, {wanted}: {mean} for {truth}, error {error}"
            );
        }
    }
}

#[test]
fn a_wrong_request_is_refused_and_an_empty_dataset_has_an_empty_sample() {
    let dataset = Dataset::create(json!({}));
    assert_eq!(dataset.read("/sample")["data"], json!([]));
    dataset.append(&generate::messy(1, 10));
    dataset.get("/sample?rows=0").problem(422, &["rows", "100000"]);
    dataset.get("/sample?rows=100001").problem(422, &["rows", "100000"]);
    dataset.get("/sample?seed=-1").problem(400, &["seed"]);
    dataset.get("/sample?column=skewd").problem(422, &["skewd", "skewed"]);
    dataset.post("/brush/sample?seed=1", &json!({ "seed": 2 })).problem(400, &["seed"]);
    dataset.post("/brush", &json!({ "seed": 2 })).problem(422, &["seed", "brush/sample"]);
}
