//! Reads and posts while twenty million rows are refitted.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;
use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{data, report, timed};

const BATCH_ROWS: u64 = 1_000_000;
const BATCHES: u64 = 20;
const REFITS: u64 = 3;
const PAUSE: Duration = Duration::from_millis(2);
const READS: [&str; 4] = ["sketch", "view of about 200", "page of 100 members", "quick brush"];

/// Times each of [`READS`] in turn, in milliseconds, for as long as `going` says.
fn read(service: &Service, mut going: impl FnMut() -> bool, times: &mut [Vec<f64>; 4]) {
    for round in (0..).take_while(|_| going()) {
        let mut time = |read: usize, path: &str, body: Option<&[u8]>| {
            thread::sleep(PAUSE);
            let (seconds, answer) = timed(|| service.bytes(path, body));
            times[read].push(seconds * 1000.0);
            serde_json::from_slice::<serde_json::Value>(&answer).unwrap()
        };
        for (read, path) in ["t/sketch".to_owned(), format!("t/sketch?rows={}", 180 + round % 40)].iter().enumerate() {
            let sketch = time(read, path, None);
            assert_eq!(sketch["total_rows"], counted(&sketch));
        }
        // Row 0 is an exemplar under every fit.
        assert_eq!(time(2, "t/exemplars/0/members?limit=100", None)["data"][0]["_row"], 0);
        let brush = json!({ "where": { "x0": { "min": f64::from(round % 100) / 50.0 } }, "exact": false }).to_string();
        let bounded = time(3, "t/brush", Some(brush.as_bytes()));
        assert!(bounded["lower"].as_u64() <= bounded["upper"].as_u64() && bounded["upper"].as_u64() > Some(0));
    }
}

pub fn p99(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() * 99 / 100]
}

pub fn run() {
    let service = Service::start();
    for seed in 0..BATCHES {
        service
            .post("t/rows?wait=600", &data::encode(&data::mixture(BATCH_ROWS as usize, 10, 20, seed), Format::Arrow));
    }
    let small = data::encode(&data::mixture(100, 10, 20, BATCHES), Format::Json);
    let mut idle = Default::default();
    let mut busy = Default::default();
    let mut posts = Vec::new();
    let mut refitting = 0.0;
    for _ in 0..REFITS {
        // For sealing and checkpoints to end.
        thread::sleep(Duration::from_secs(3));
        let started = Instant::now();
        read(&service, || started.elapsed() < Duration::from_secs(5), &mut idle);
        thread::scope(|scope| {
            let refit = scope.spawn(|| timed(|| service.post("t/refit?wait=600", b"")).0);
            let going = || {
                posts.push(timed(|| service.store("t", &small)).0 * 1000.0);
                !refit.is_finished()
            };
            read(&service, going, &mut busy);
            refitting += refit.join().unwrap() / REFITS as f64;
        });
    }
    service.post("t/rows?wait=600", &small);
    assert_eq!(counted(&service.get("t/sketch")), BATCHES * BATCH_ROWS + 100 * (posts.len() as u64 + 1));

    println!(
        "a refit took {refitting:.1} s; all {} posts were stored, with a p99 of {:.1} ms",
        posts.len(),
        p99(posts)
    );
    for ((name, idle), busy) in READS.iter().zip(idle).zip(busy) {
        let count = busy.len();
        let idle = p99(idle);
        let busy = p99(busy);
        println!("{name}: p99 {idle:.1} ms idle, {busy:.1} ms in {count} reads during refits");
        report(&format!("Refit of 20M rows: p99 / idle p99, {name}"), busy / idle);
    }
}
