//! What a front end asks for, at one and at ten million rows. No request repeats, so no cache answers it.

use serde_json::{Value, json};
use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{data, median, timed};

const BATCH_ROWS: usize = 1_000_000;
const REQUESTS: usize = 21;
const READS: [&str; 5] = ["sketch", "view of 200", "page of 1,000 members", "quick brush", "exact brush"];

fn bounds(request: usize) -> (f64, f64) {
    (-2.0 + request as f64 * 0.01, 3.0)
}

/// The time of each of [`READS`] in milliseconds, for the `request`th round. `inside` is the brush's true count.
fn round(service: &Service, name: &str, rows: u64, request: usize, inside: u64) -> [f64; 5] {
    let (whole, sketch) = timed(|| service.get(&format!("{name}/sketch")));
    let (coarse, view) = timed(|| service.get(&format!("{name}/sketch?rows={}", 190 + request)));
    assert_eq!((counted(&sketch), counted(&view)), (rows, rows));

    // Equal ranks by size hold about equal shares of the rows, so their pages are equally scattered.
    let mut balls: Vec<&Value> = sketch["data"].as_array().unwrap().iter().collect();
    balls.sort_by_key(|ball| std::cmp::Reverse(ball["_count"].as_u64()));
    let (page, members) = timed(|| service.get(&format!("{name}/exemplars/{}/members", balls[100 + request]["_row"])));
    assert_eq!(members["data"].as_array().unwrap().len(), 1000);

    let (min, max) = bounds(request);
    let brush = |exact: bool| {
        let body =
            json!({ "where": { "x0": { "min": min, "max": max }, "x1": { "min": min, "max": max } }, "exact": exact });
        timed(|| service.post(&format!("{name}/brush"), body.to_string().as_bytes()))
    };
    let (quick, bounded) = brush(false);
    let (exact, count) = brush(true);
    assert!(
        (bounded["lower"].as_u64()..=bounded["upper"].as_u64()).contains(&Some(inside)) && count["count"] == inside
    );
    [whole, coarse, page, quick, exact].map(|seconds| seconds * 1000.0)
}

pub fn run() {
    let service = Service::start();
    let sizes = [("small", 1), ("large", 10)].map(|(name, batches)| {
        let mut inside = [0; REQUESTS];
        for seed in 1..=batches {
            let columns = data::mixture(BATCH_ROWS, 10, 20, seed);
            service.post(&format!("{name}/rows?wait=600"), &data::encode(&columns, Format::Arrow));
            for (request, inside) in inside.iter_mut().enumerate() {
                let range = bounds(request).0..=bounds(request).1;
                *inside += columns[0]
                    .iter()
                    .zip(&columns[1])
                    .filter(|(a, b)| range.contains(*a) && range.contains(*b))
                    .count() as u64;
            }
        }
        (name, batches * BATCH_ROWS as u64, inside)
    });
    // A restart leaves no rows in memory, so both sizes are read from their files.
    let service = service.restarted();
    let times = sizes.map(|(name, rows, inside)| {
        (0..REQUESTS).map(|request| round(&service, name, rows, request, inside[request])).collect::<Vec<_>>()
    });
    for (at, read) in READS.iter().enumerate() {
        let [small, large] = times.each_ref().map(|rounds| median(rounds.iter().map(|round| round[at]).collect()));
        println!("{read}: {small:.1} ms at 1M x 10, {large:.1} ms at 10M x 10 ({:.2}x)", large / small);
    }
}
