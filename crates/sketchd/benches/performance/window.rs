//! A stream through twenty windows of a million rows: its rate, memory, disk and replays, and the reads beside it.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::json;
use sketchd_table::Format;

use crate::refit::p99;
use crate::service::{Service, counted};
use crate::{data, report, timed};

const WINDOW_ROWS: u64 = 1_000_000;
const WINDOWS: usize = 20;
const BATCHES_PER_WINDOW: usize = 10;
const BATCH_ROWS: usize = WINDOW_ROWS as usize / BATCHES_PER_WINDOW;
const COLUMNS: usize = 10;
const WINDOW_BYTES: f64 = (WINDOW_ROWS * COLUMNS as u64 * 8) as f64;
const LOOK_EVERY: Duration = Duration::from_millis(5);
const PAUSE: Duration = Duration::from_millis(2);
const READS: [&str; 4] = ["sketch", "view of about 200", "page of 100 assignments", "quick brush"];

/// In a drifting stream, the last column rises with the rows, as a time does.
fn batches(drifts: bool) -> Vec<Vec<u8>> {
    let batch = |number: usize| {
        let mut columns = data::mixture(BATCH_ROWS, COLUMNS, 20, number as u64);
        if drifts {
            columns[COLUMNS - 1] = (0..BATCH_ROWS).map(|row| (number * BATCH_ROWS + row) as f64).collect();
        }
        data::encode(&columns, Format::Arrow)
    };
    (0..WINDOWS * BATCHES_PER_WINDOW).map(batch).collect()
}

/// Files that go while they are being listed count as nothing.
fn folder_bytes(folder: &Path) -> u64 {
    let of_entry = |entry: fs::DirEntry| match entry.metadata() {
        Ok(about) if about.is_dir() => folder_bytes(&entry.path()),
        about => about.map_or(0, |about| about.len()),
    };
    fs::read_dir(folder).into_iter().flatten().flatten().map(of_entry).sum()
}

/// One window's worth of posts.
struct Passage {
    seconds: f64,
    peak_mebibytes: f64,
    peak_disk_bytes: u64,
}

fn with_window() -> Service {
    let service = Service::start();
    service.create("t", &json!({ "retain": { "rows": WINDOW_ROWS } }));
    service
}

/// Posts one batch after another. Each is answered once it is in the sketch.
fn stream(service: &Service, batches: &[Vec<u8>]) -> Vec<Passage> {
    let (memory, disk) = (AtomicU64::new(0), AtomicU64::new(0));
    let pass = |batches: &[Vec<u8>]| Passage {
        seconds: timed(|| batches.iter().for_each(|batch| drop(service.post("t/rows?wait=600", batch)))).0,
        peak_mebibytes: memory.swap(0, Ordering::Relaxed) as f64,
        peak_disk_bytes: disk.swap(0, Ordering::Relaxed),
    };
    thread::scope(|scope| {
        let posting = scope.spawn(|| batches.chunks(BATCHES_PER_WINDOW).map(pass).collect());
        while !posting.is_finished() {
            memory.fetch_max(service.resident_mebibytes() as u64, Ordering::Relaxed);
            disk.fetch_max(folder_bytes(service.folder()), Ordering::Relaxed);
            thread::sleep(LOOK_EVERY);
        }
        posting.join().unwrap()
    })
}

fn ingest(name: &str, batches: &[Vec<u8>]) {
    let seconds = |passages: &[Passage]| passages.iter().map(|passage| passage.seconds).sum::<f64>();
    let unbounded = seconds(&stream(&Service::start(), batches));
    let service = with_window();
    let passages = stream(&service, batches);
    let described = service.get("t");
    let kept = counted(&service.get("t/sketch"));
    assert!((WINDOW_ROWS..=WINDOW_ROWS * 5 / 4).contains(&kept) && described["total_rows"] == kept);

    for (Passage { seconds, peak_mebibytes, peak_disk_bytes }, number) in passages.iter().zip(1..) {
        let disk = *peak_disk_bytes as f64 / WINDOW_BYTES;
        println!("window {number:2}: {seconds:.2} s, {peak_mebibytes:.0} MiB resident, {disk:.2} windows on disk");
    }
    let (early, late) = passages[2..].split_at((WINDOWS - 2) / 2);
    let memory = |passages: &[Passage]| passages.iter().map(|passage| passage.peak_mebibytes).fold(0.0, f64::max);
    let disk = |passages: &[Passage]| passages.iter().map(|passage| passage.peak_disk_bytes).max().unwrap() as f64;
    let replays = described["replayed_rows"].as_f64().unwrap() / described["next_row"].as_f64().unwrap();
    let report = |what: &str, value: f64| report(&format!("Window, {name}: {what}"), value);
    report("rate / rate without one", unbounded / seconds(&passages));
    report("replays per row", replays);
    report("peak disk / its size", disk(&passages) / WINDOW_BYTES);
    report("rate, windows 12-20 / 3-11", seconds(early) / seconds(late));
    report("peak memory, windows 12-20 / 3-11", memory(late) / memory(early));
    report("peak disk, windows 12-20 / 3-11", disk(late) / disk(early));
}

/// Times each of [`READS`] in turn, in milliseconds, for as long as `going` says.
fn read(service: &Service, going: impl Fn() -> bool) -> [Vec<f64>; 4] {
    let mut times: [Vec<f64>; 4] = Default::default();
    for round in (0..).take_while(|_| going()) {
        let brush = json!({ "where": { "x0": { "min": f64::from(round % 100) / 50.0 } }, "exact": false }).to_string();
        let view = format!("t/sketch?rows={}", 180 + round % 40);
        let requests =
            [("t/sketch", None), (&view, None), ("t/assignments?limit=100", None), ("t/brush", Some(brush.as_bytes()))];
        for ((path, body), times) in requests.into_iter().zip(&mut times) {
            thread::sleep(PAUSE);
            let (seconds, answer) = timed(|| service.bytes(path, body));
            times.push(seconds * 1000.0);
            let answer: serde_json::Value = serde_json::from_slice(&answer).unwrap();
            assert!(!path.contains("sketch") || answer["total_rows"] == counted(&answer));
        }
    }
    times
}

fn reads(batches: &[Vec<u8>]) {
    let service = with_window();
    let post = |batches: &[Vec<u8>]| batches.iter().for_each(|batch| drop(service.post("t/rows?wait=600", batch)));
    let (first, rest) = batches.split_at(2 * BATCHES_PER_WINDOW);
    post(first);
    let busy = thread::scope(|scope| {
        let posting = scope.spawn(|| post(rest));
        read(&service, || !posting.is_finished())
    });
    // For sealing and purging to end.
    thread::sleep(Duration::from_secs(8));
    let started = Instant::now();
    let idle = read(&service, || started.elapsed() < Duration::from_secs(15));
    for ((name, idle), busy) in READS.iter().zip(idle).zip(busy) {
        let (count, idle, busy) = (busy.len(), p99(idle), p99(busy));
        println!("{name}: p99 {idle:.1} ms idle, {busy:.1} ms in {count} reads beside the stream");
        report(&format!("Window: p99 / idle p99, {name}"), busy / idle);
    }
}

pub fn run() {
    let steady = batches(false);
    ingest("steady", &steady);
    reads(&steady);
    drop(steady);
    ingest("drifting", &batches(true));
}
