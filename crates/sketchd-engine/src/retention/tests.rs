//! Ages, by a clock that the tests put forward.

use std::path::Path;
use std::time::Duration;

use arrow::array::AsArray;
use arrow::datatypes::Int64Type;
use arrow::temporal_conversions::timestamp_s_to_datetime;
use serde_json::{Value, json};

use crate::table::{Body, ReadOptions};
use crate::{Brush, Engine, Options, Page, Settings, Sketch};

const HOUR: Duration = Duration::from_secs(3600);
/// In 2013, as seconds since 1970.
const LONG_AGO: i64 = 1_360_000_000;
const IN_2100: i64 = 4_102_444_800;

fn open(folder: &Path, options: &Options, settings: Value) -> Engine {
    let engine = Engine::open(folder, options.clone()).unwrap();
    engine.create("d", Settings::from_json(settings).unwrap()).unwrap();
    engine
}

/// A row for each time.
async fn post(engine: &Engine, times: impl IntoIterator<Item = Option<i64>>) {
    let spelled = |time: i64| format!("{}Z", timestamp_s_to_datetime(time).unwrap().format("%FT%T"));
    let rows: String = times.into_iter().map(|time| format!("1,{}\n", time.map(spelled).unwrap_or_default())).collect();
    let body = Body::open(format!("x,time\n{rows}").into(), None, None, &engine.options().limits).unwrap();
    let (dataset, receipt) = engine.post("d", &body, &ReadOptions::default(), None).unwrap();
    dataset.absorbed(&receipt).await.unwrap();
}

fn listed(sketch: &Sketch) -> Vec<i64> {
    let batches = sketch.brush_rows(&Brush::default(), &Page::default()).unwrap();
    batches.flat_map(|batch| batch.unwrap()["_row"].as_primitive::<Int64Type>().values().to_vec()).collect()
}

fn rows(engine: &Engine) -> Vec<i64> {
    listed(&engine.sketch("d", None).unwrap())
}

/// Looks only at what is in memory, so that it never causes the work that it waits for.
fn await_rows(engine: &Engine, expected: u64) {
    let has_them = |_: &u32| {
        engine.tend();
        std::thread::sleep(Duration::from_millis(20));
        engine.progress().iter().any(|progress| (progress.total_rows, progress.absorbed_rows) == (expected, expected))
    };
    assert!((0..3000).find(has_them).is_some(), "the dataset never had {expected} rows");
}

#[tokio::test]
async fn rows_expire_in_an_idle_dataset_in_one_that_was_put_away_and_across_a_restart() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::default());
    let settings = json!({"retain": {"age": "10h"}});
    let engine = open(folder.path(), &options, settings.clone());
    for _ in 0..3 {
        post(&engine, [None; 10]).await;
        options.clock.advance(4 * HOUR);
    }
    await_rows(&engine, 20);

    let is_put_away = |_: &u32| {
        std::thread::sleep(Duration::from_millis(20));
        engine.put_idle_datasets_away();
        engine.progress().is_empty()
    };
    assert!((0..3000).find(is_put_away).is_some());
    options.clock.advance(4 * HOUR);
    await_rows(&engine, 10);
    assert_eq!(rows(&engine), Vec::from_iter(20..30));

    drop(engine);
    options.clock.advance(4 * HOUR);
    let engine = Engine::open(folder.path(), options.clone()).unwrap();
    await_rows(&engine, 0);
    post(&engine, [None; 2]).await;
    assert_eq!(rows(&engine), [30, 31]);
}

#[tokio::test]
async fn a_steady_stream_keeps_its_age_and_at_most_a_quarter_more_and_a_later_window_knows_old_arrivals() {
    let (folder, options) =
        (tempfile::tempdir().unwrap(), Options { segment_bytes: 4000, sync: false, ..Options::default() });
    let engine = open(folder.path(), &options, json!({}));
    for hours in 1..=200 {
        options.clock.advance(HOUR);
        if hours == 80 {
            engine.dataset("d").unwrap().patch(json!({"retain": {"age": "39.5h"}})).unwrap();
        }
        post(&engine, [None; 3]).await;
        let kept = rows(&engine).len() / 3;
        assert!(if hours < 80 { kept == hours } else { (40..=50).contains(&kept) }, "{kept} after {hours} hours");
    }
    let replayed = engine.dataset("d").unwrap().describe().unwrap().replayed_rows;
    assert!(replayed <= 6 * 3 * 120, "{replayed}");
}

#[tokio::test]
async fn late_rows_missing_times_and_wrong_times_neither_wipe_the_window_nor_hold_it_back() {
    const AGE: i64 = 100 * 60;
    let options = Options { sync: false, ..Options::default() };
    let now = options.clock.since_1970().as_secs() as i64;
    // A replay of old rows, and a live stream.
    for start in [LONG_AGO, now - 600 * 60] {
        let folder = tempfile::tempdir().unwrap();
        let engine = open(folder.path(), &options, json!({"retain": {"age": "100m", "column": "time"}}));
        let mut random = fastrand::Rng::with_seed(3);
        let mut times: Vec<Option<i64>> = Vec::new();
        for minute in (0..600).step_by(5) {
            let latest = start + (minute + 4) * 60;
            let mut batch: Vec<_> = (0..100).map(|row| Some(latest - row * 3)).collect();
            batch.extend([None, Some(latest - random.i64(0..3 * AGE))]);
            match minute {
                0 | 300 => batch.insert(0, Some(IN_2100)),
                200 if start == LONG_AGO => batch.extend((0..12).map(|row| Some(now - 1000 - row))),
                _ => {}
            }
            times.extend(&batch);
            post(&engine, batch).await;

            let kept = rows(&engine);
            let is_asked_for =
                |row: &i64| times[*row as usize].map_or(*row as usize + 500 > times.len(), |time| time >= latest - AGE);
            let asked: Vec<i64> = (0..times.len() as i64).filter(is_asked_for).collect();
            assert!(asked.iter().all(|row| kept.binary_search(row).is_ok()), "minute {minute}");
            assert!(kept.len() <= asked.len() * 5 / 4 + 25, "minute {minute}: {} for {}", kept.len(), asked.len());
        }
        let replayed = engine.dataset("d").unwrap().describe().unwrap().replayed_rows;
        assert!(replayed <= 6 * times.len() as u64, "{replayed} of {}", times.len());
    }
}

#[tokio::test]
async fn a_feed_that_resumes_after_a_gap_moves_the_window_once_it_has_one_row_in_a_hundred() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::default());
    let engine = open(folder.path(), &options, json!({"retain": {"age": "1h", "column": "time"}}));
    post(&engine, (0..1000).map(|second| Some(LONG_AGO + second))).await;
    post(&engine, (0..10).map(|second| Some(LONG_AGO + 90_000 + second))).await;
    assert_eq!(rows(&engine).len(), 1010);
    post(&engine, [Some(LONG_AGO + 90_010)]).await;
    assert_eq!(rows(&engine), Vec::from_iter(1000..1011));
}

#[tokio::test]
async fn by_a_column_idle_time_drops_only_the_rows_without_a_time() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::default());
    let engine = open(folder.path(), &options, json!({"retain": {"age": "1h", "column": "time"}}));
    post(&engine, [Some(LONG_AGO), None, Some(LONG_AGO + 60), None]).await;
    options.clock.advance(100 * HOUR);
    await_rows(&engine, 2);
    assert_eq!(rows(&engine), [0, 2]);
}

#[tokio::test]
async fn a_sketch_at_hand_reads_its_rows_after_they_have_left_the_folder() {
    let (folder, options) = (tempfile::tempdir().unwrap(), Options { segment_bytes: 1, ..Options::default() });
    let engine = open(folder.path(), &options, json!({"retain": {"age": "1h"}}));
    post(&engine, (0..500).map(|second| Some(LONG_AGO + second))).await;
    let sketch = engine.sketch("d", None).unwrap();
    let read =
        || sketch.brush_rows(&Brush::default(), &Page::default()).unwrap().map(Result::unwrap).collect::<Vec<_>>();
    let before = read();

    options.clock.advance(2 * HOUR);
    await_rows(&engine, 0);
    let is_purged = |_: &u32| {
        options.clock.advance(Duration::from_secs(1));
        engine.tend();
        std::thread::sleep(Duration::from_millis(20));
        engine.progress()[0].bytes < 4000
    };
    assert!((0..3000).find(is_purged).is_some());
    assert_eq!(read(), before);
}
