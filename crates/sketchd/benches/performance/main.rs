//! The measurements in docs/performance.md. `cargo bench -- NAME` runs one part. Every timed run checks its answer.

mod data;
mod decode;
mod formats;
mod huge;
mod kernels;
mod long;
mod paper_loop;
mod reads;
mod refit;
mod service;
mod small_posts;
mod soak;
mod wide;
mod window;

use std::fs::File;
use std::io::Write;
use std::time::Instant;

use serde_json::json;

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Reports two times in seconds: sketchd's, and a peer's for the same work.
fn compare(work: &str, ours: f64, peer: &str, theirs: f64) {
    println!("{work}: {:.3} ms; {peer} {:.3} ms; {:.2}x", ours * 1000.0, theirs * 1000.0, theirs / ours);
    record(json!({ "work": work, "ours": ours, "peer": peer, "theirs": theirs }));
}

/// Reports a measurement that has no peer.
fn report(what: &str, value: f64) {
    println!("{what}: {value:.2}");
    record(json!({ "what": what, "value": value }));
}

/// `tests/bench/run` collects these.
fn record(result: serde_json::Value) {
    if let Some(path) = std::env::var_os("SKETCHD_BENCH_RESULTS") {
        writeln!(File::options().append(true).create(true).open(path).unwrap(), "{result}").unwrap();
    }
}

fn main() {
    let parts: [(&str, fn()); 13] = [
        ("decode", decode::run),
        ("formats", formats::run),
        ("kernels", kernels::run),
        ("first", kernels::first),
        ("paper-loop", paper_loop::run),
        ("small-posts", small_posts::run),
        ("long", long::run),
        ("huge", huge::run),
        ("refit", refit::run),
        ("window", window::run),
        ("wide", wide::run),
        ("reads", reads::run),
        ("soak", soak::run),
    ];
    let asked: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    println!("{cores} cores, {} kernels", sketchd_core::instruction_set());
    for (name, run) in parts.into_iter().filter(|(name, _)| asked.is_empty() || asked.iter().any(|one| one == name)) {
        println!("\n{name}");
        run();
    }
}
