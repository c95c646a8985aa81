//! Bins, quantiles and a sample of a hundred million rows: the server's heap while it answers.

use std::thread;
use std::time::Duration;

use serde_json::{Value, json};
use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{data, report, timed};

const BATCH_ROWS: usize = 1_000_000;
const BATCHES: usize = 100;
const ROWS: u64 = (BATCHES * BATCH_ROWS) as u64;
/// So many different batches are posted in rotation.
const DIFFERENT_BATCHES: usize = 10;

/// Reports the time that a request takes, and the most heap that the server has meanwhile.
fn watch(service: &Service, what: &str, request: impl FnOnce() -> Value + Send) -> Value {
    thread::scope(|scope| {
        let answering = scope.spawn(|| timed(request));
        let mut heap = 0.0f64;
        while !answering.is_finished() {
            heap = heap.max(service.heap_mebibytes());
            thread::sleep(Duration::from_millis(2));
        }
        let (seconds, answer) = answering.join().unwrap();
        report(&format!("100M x 3, {what}: seconds"), seconds);
        report(&format!("100M x 3, {what}: heap in MiB"), heap);
        answer
    })
}

pub fn run() {
    let service = Service::start();
    let batches: Vec<_> = (0..DIFFERENT_BATCHES).map(|seed| data::mixture(BATCH_ROWS, 3, 20, seed as u64)).collect();
    let bodies: Vec<Vec<u8>> = batches.iter().map(|batch| data::encode(batch, Format::Arrow)).collect();
    bodies.iter().cycle().take(BATCHES).for_each(|body| drop(service.post("t/rows?wait=600", body)));

    let axis = |column: &str| json!({ "column": column, "bins": 1000 });
    let density = json!({ "by": [axis("x0"), axis("x1")] }).to_string();
    let bins = watch(&service, "1,000 x 1,000 bins", || service.post("t/bins", density.as_bytes()));
    assert_eq!(counted(&bins), ROWS);

    let summary = watch(&service, "quantiles of all columns", || service.get("t/summary?quantiles=true"));
    for (column, boxplot) in summary["data"].as_array().unwrap().iter().enumerate() {
        // Each value is there equally often, so the median is that of the different ones.
        let mut values: Vec<f64> = batches.iter().flat_map(|batch| batch[column].iter().copied()).collect();
        let middle = values.len() / 2 - 1;
        assert_eq!(boxplot["median"], *values.select_nth_unstable_by(middle, f64::total_cmp).1);
    }

    let sample = watch(&service, "a sample of 2,000", || service.get("t/sample"));
    assert_eq!(sample["data"].as_array().unwrap().len(), 2000);
}
