//! A live feed from six pumps, under a window. In every cycle one pump's bearing runs hot, and is then mended.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Result, ensure};
use arrow::array::{ArrayRef, Float64Array, StringArray, TimestampMillisecondArray};
use arrow::error::ArrowError;
use arrow::record_batch::RecordBatch;
use fastrand::Rng;
use sketchd_engine::Engine;
use sketchd_table::{Body, ReadOptions};

use super::{SEED, normal, rounded};

pub const NAME: &str = "pumps-generated";
pub const WINDOW: &str = "2m";
const WINDOW_MILLIS: i64 = 120_000;

const COLUMNS: [&str; 6] = ["time", "pump", "flow", "pressure", "temperature", "vibration"];
const PUMPS: i64 = 6;
const FAULTY_PUMP: i64 = 3;
/// The pumps report in turn, one in so many milliseconds.
const TURN: i64 = 10;
/// The fault grows in the first part of each cycle. The rest is longer than the window, so that it is seen to leave.
const CYCLE_MILLIS: i64 = 240_000;
const FAULT_MILLIS: i64 = 80_000;
const MISSED_SHARE: f64 = 0.02;

fn now_millis() -> i64 {
    SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)
}

/// `fault_start` is a time at which a cycle begins.
fn readings(rng: &mut Rng, millis: Range<i64>, fault_start: i64) -> Result<RecordBatch, ArrowError> {
    let turns = millis.start / TURN..millis.end / TURN;
    let pump_of = |turn: i64| 1 + turn % PUMPS;
    let mut measures: [Vec<Option<f64>>; 4] = Default::default();
    for turn in turns.clone() {
        let into_cycle = (turn * TURN - fault_start).rem_euclid(CYCLE_MILLIS);
        let is_faulty = pump_of(turn) == FAULTY_PUMP && into_cycle < FAULT_MILLIS;
        let wear = if is_faulty { (into_cycle as f64 / FAULT_MILLIS as f64).sqrt() } else { 0.0 };
        let flow = 40.0 + 4.0 * pump_of(turn) as f64 + 5.0 * normal(rng);
        let pressure = 7.5 - 0.05 * flow + 0.15 * normal(rng);
        let temperature = 38.0 + 0.3 * flow + 30.0 * wear + 1.5 * normal(rng);
        let vibration = (1.2 + 4.0 * wear) * (0.25 * normal(rng)).exp();
        let reported = [Some(flow), Some(pressure), Some(temperature), (rng.f64() > MISSED_SHARE).then_some(vibration)];
        for (measure, value) in measures.iter_mut().zip(reported) {
            measure.push(value.map(|value| rounded(value, 2)));
        }
    }
    let times = TimestampMillisecondArray::from_iter_values(turns.clone().map(|turn| turn * TURN));
    let pumps = StringArray::from_iter_values(turns.map(|turn| format!("P{}", pump_of(turn))));
    let measures = measures.map(|values| Arc::new(Float64Array::from(values)) as ArrayRef);
    let arrays = [Arc::new(times.with_timezone("UTC")) as ArrayRef, Arc::new(pumps)].into_iter().chain(measures);
    RecordBatch::try_from_iter(COLUMNS.into_iter().zip(arrays))
}

/// A window's worth of sound readings, up to now.
pub fn first_window(rng: &mut Rng) -> Result<RecordBatch, ArrowError> {
    let now = now_millis();
    readings(rng, now - WINDOW_MILLIS..now, now)
}

/// Posts every second, until the dataset is deleted or a post fails.
pub async fn feed(engine: Engine) {
    if let Err(error) = post_readings(engine).await {
        tracing::warn!(dataset = NAME, "the demo's feed has stopped: {error}");
    }
}

async fn post_readings(engine: Engine) -> Result<()> {
    let started = now_millis();
    let mut posted = started;
    let mut rng = Rng::with_seed(SEED + 1);
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        let now = now_millis().max(posted);
        // After a machine has slept, older readings would be dropped at once.
        let batch = readings(&mut rng, posted.max(now - WINDOW_MILLIS)..now, started)?;
        posted = now;
        let engine = engine.clone();
        tokio::task::spawn_blocking(move || post(&engine, batch)).await??;
    }
}

fn post(engine: &Engine, batch: RecordBatch) -> Result<()> {
    let columns = engine.dataset(NAME)?.describe()?.columns;
    ensure!(
        columns.iter().map(|column| column.name.as_str()).eq(COLUMNS),
        "the dataset of that name is not the demo's"
    );
    engine.post(NAME, &Body::from_batches(vec![batch]), &ReadOptions::default(), None)?;
    Ok(())
}
