//! What cannot be seen over HTTP.

use std::error::Error;
use std::time::Duration;

use arrow::array::AsArray;
use arrow::datatypes::Float64Type;

use crate::table::{Body, ReadOptions};
use crate::{Axis, Brush, Engine, ErrorKind, Grouping, Options, SampleQuery, Settings, SketchQuery, SummaryQuery};

#[tokio::test]
async fn an_idle_dataset_is_put_away_unless_a_version_would_be_lost() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    let body = Body::open("x,y\n1,2\n1,2\n9,7\n".into(), None, None, &engine.options().limits).unwrap();
    for name in ["plain", "zoomed"] {
        let (dataset, receipt) = engine.post(name, &body, &ReadOptions::default(), None).unwrap();
        dataset.absorbed(&receipt).await.unwrap();
    }
    let read = |name, version| engine.sketch(name, version).unwrap().picture(&SketchQuery::default()).unwrap().table;
    let version = engine.sketch("plain", None).unwrap().version().to_owned();
    let before = read("plain", Some(&version));
    let zoom = engine.sketch("zoomed", None).unwrap().zoom(&Brush::default()).unwrap().version().to_owned();

    let in_memory = || engine.progress().into_iter().map(|progress| progress.name).collect::<Vec<_>>();
    // An absorber holds its dataset for a moment after its last batch.
    for _ in 0..600 {
        engine.put_idle_datasets_away();
        if in_memory().len() < 2 {
            break;
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    assert_eq!(in_memory(), ["zoomed"]);
    assert_eq!(read("plain", Some(&version)), before);
    assert_eq!(read("zoomed", Some(&zoom)), before);
}

#[tokio::test]
async fn a_replaced_fit_is_kept_until_it_has_gone_unused_for_too_long() {
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    let Options { clock, keep_versions_for, limits, .. } = engine.options();
    let body = Body::open("x\n1\n9\n".into(), None, None, limits).unwrap();
    let (dataset, receipt) = engine.post("points", &body, &ReadOptions::default(), None).unwrap();
    let old = dataset.absorbed(&receipt).await.unwrap().version().to_owned();
    dataset.absorbed(&dataset.refit().unwrap()).await.unwrap();

    // Each use starts the time afresh.
    for _ in 0..3 {
        clock.advance(*keep_versions_for / 2);
        assert_eq!(engine.sketch("points", Some(&old)).unwrap().version(), old);
    }
    clock.advance(*keep_versions_for);
    assert_eq!(engine.sketch("points", Some(&old)).err().unwrap().kind, ErrorKind::VersionExpired);
}

#[test]
fn an_error_keeps_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let _holder = Engine::open(folder.path(), Options::default()).unwrap();
    let error = Engine::open(folder.path(), Options::default()).err().unwrap();
    let cause = error.source().unwrap().downcast_ref::<sketchd_store::Error>();
    assert!(matches!(cause, Some(sketchd_store::Error::Locked { .. })));
}

/// A test build counts few values in a pass and collects few, so a small table takes the paths of a huge one.
#[tokio::test]
async fn labels_and_quantiles_that_take_many_passes_are_exact() {
    let mut random = fastrand::Rng::with_seed(1);
    let wild = |row: i32| if row % 2 == 0 { 2f64.powi(row / 5 - 500) } else { -f64::from(row % 7) };
    let rows: Vec<(u32, f64)> = (0..5000).map(|row| (random.u32(..40).pow(2) + random.u32(..60), wild(row))).collect();
    let csv: String = rows.iter().map(|(label, value)| format!("L{label},{value:e}\n")).collect();
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    let body = Body::open(format!("label,value\n{csv}").into(), None, None, &engine.options().limits).unwrap();
    let (dataset, receipt) = engine.post("d", &body, &ReadOptions::default(), None).unwrap();
    let sketch = dataset.absorbed(&receipt).await.unwrap();

    let count = |label: u32| rows.iter().filter(|row| row.0 == label).count();
    let mut seen = std::collections::HashSet::new();
    let mut labels: Vec<u32> = rows.iter().map(|row| row.0).filter(|&label| seen.insert(label)).collect();
    labels.sort_by_cached_key(|&label| std::cmp::Reverse(count(label)));
    let grouping = Grouping { by: vec![Axis { top: Some(30), ..Axis::new("label") }], stats: Vec::new() };
    let found = sketch.bins(&Brush::default(), &grouping).unwrap().by.remove(0).values.unwrap();
    assert_eq!(found, labels[..30].iter().map(|label| format!("L{label}")).collect::<Vec<_>>());

    let mut values: Vec<f64> = rows.iter().map(|row| row.1).collect();
    values.sort_by(f64::total_cmp);
    let summary = sketch.summarize(&Brush::default(), &SummaryQuery { quantiles: true, ..SummaryQuery::default() });
    let table = summary.unwrap().table;
    let found = ["q1", "median", "q3"].map(|name| table[name].as_primitive::<Float64Type>().value(0));
    assert_eq!(found, [values[1249], values[2499], values[3749]]);
}

/// In a test build this is a large table, whose pool is drawn in clusters.
#[tokio::test]
async fn a_large_table_is_sampled_truly_whether_or_not_its_neighbours_are_alike() {
    const ROWS: usize = 60_000;
    const SAMPLE_ROWS: usize = 60;
    const SEEDS: u64 = 150;
    let folder = tempfile::tempdir().unwrap();
    let engine = Engine::open(folder.path(), Options::default()).unwrap();
    for alike in [1, 200] {
        let mut random = fastrand::Rng::with_seed(2);
        let values: Vec<f64> = (0..ROWS / alike).flat_map(|_| vec![random.f64(); alike]).collect();
        let csv: String = values.iter().map(|value| format!("{value}\n")).collect();
        let body = Body::open(format!("x\n{csv}").into(), None, None, &engine.options().limits).unwrap();
        let name = format!("alike-{alike}");
        engine.create(&name, Settings { max_exemplars: Some(4), ..Settings::default() }).unwrap();
        let (dataset, receipt) = engine.post(&name, &body, &ReadOptions::default(), None).unwrap();
        let sketch = dataset.absorbed(&receipt).await.unwrap();

        let truth = values.iter().sum::<f64>() / ROWS as f64;
        let error = |seed| {
            let query = SampleQuery { rows: SAMPLE_ROWS, seed, ..SampleQuery::default() };
            let table = sketch.sample(&Brush::default(), &query).unwrap().table;
            assert_eq!(table.num_rows(), SAMPLE_ROWS);
            let [x, counts] = ["x", "_count"].map(|name| table[name].as_primitive::<Float64Type>().values().clone());
            x.iter().zip(counts.iter()).map(|(x, count)| x * count).sum::<f64>() / ROWS as f64 - truth
        };
        let errors: Vec<f64> = (0..SEEDS).map(error).collect();
        let bias = errors.iter().sum::<f64>() / SEEDS as f64;
        let spread = (errors.iter().map(|error| error * error).sum::<f64>() / SEEDS as f64).sqrt();
        let spread_of_uniform = (1.0 / 12.0 / SAMPLE_ROWS as f64).sqrt();
        assert!(bias.abs() < 4.0 * spread / (SEEDS as f64).sqrt(), "{alike}: bias {bias}, spread {spread}");
        assert!(spread < 0.55 * spread_of_uniform, "{alike}: {spread} against {spread_of_uniform}");
    }
}
