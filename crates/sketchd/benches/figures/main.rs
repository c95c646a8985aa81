//! The figures in docs/performance.md. `cargo bench -- NAME` runs one part. Every timed run checks its answer.

mod absorb;
mod data;
mod formats;
mod reads;
mod service;
mod soak;
mod wide;

use std::time::Instant;

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let parts: [(&str, fn()); 5] = [
        ("formats", formats::run),
        ("absorb", absorb::run),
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
