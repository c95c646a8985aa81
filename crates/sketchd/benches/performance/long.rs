//! Fifty million rows of ten columns, streamed: the rate, the heap, and a restart after a kill.

use std::thread;
use std::time::Duration;

use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{data, report, timed};

const BATCH_ROWS: u64 = 250_000;
const EARLY_ROWS: u64 = 5_000_000;
const ROWS: u64 = 50_000_000;

/// The seconds that posts took until the early mark and until the end. Making the batches is off the clock.
fn stream(service: &Service) -> (f64, f64) {
    let mut early = 0.0;
    let mut seconds = 0.0;
    for first in (0..ROWS / BATCH_ROWS).step_by((EARLY_ROWS / BATCH_ROWS) as usize) {
        // Made many at a time, so that the server has few pauses in which to catch up on sealing.
        let make = |seed| data::encode(&data::mixture(BATCH_ROWS as usize, 10, 20, seed), Format::Arrow);
        let bodies: Vec<Vec<u8>> = (first..first + EARLY_ROWS / BATCH_ROWS).map(make).collect();
        seconds += timed(|| bodies.iter().for_each(|body| drop(service.post("t/rows?wait=600", body)))).0;
        early = if first == 0 { seconds } else { early };
    }
    (early, seconds)
}

pub fn run() {
    let service = Service::start();
    let ((early, seconds), heap) = thread::scope(|scope| {
        let streaming = scope.spawn(|| stream(&service));
        let mut heap = 0.0f64;
        while !streaming.is_finished() {
            heap = heap.max(service.heap_mebibytes());
            thread::sleep(Duration::from_millis(10));
        }
        (streaming.join().unwrap(), heap)
    });
    let before = service.get("t/sketch");
    let description = service.get("t");
    let peak = service.peak_mebibytes();
    assert_eq!(counted(&before), ROWS);
    let (restart, after) = timed(|| service.restarted().get("t/sketch"));
    assert!(after == before, "the sketch changed in the restart");

    let early_rate = EARLY_ROWS as f64 / early / 1e6;
    let rate = ROWS as f64 / seconds / 1e6;
    println!("{early_rate:.2}M rows a second up to 5M, {rate:.2}M up to 50M; peak resident {peak:.0} MiB");
    println!("{} refits replayed {} rows", description["refits"], description["replayed_rows"]);
    report("50M x 10: the rate at 5M / that at 50M", early_rate / rate);
    report("50M x 10: heap in MiB", heap);
    report("50M x 10: seconds from a kill to the first sketch", restart);
}
