//! What a post costs in each format at one and ten times a usual size. Linear growth is a ratio of ten or less.

use std::time::Duration;

use sketchd_table::Format;

use crate::service::Service;
use crate::{data, median, report, timed};

/// Rows and columns at the usual size, and at ten times it.
const SHAPES: [(&str, [(usize, usize); 2]); 2] =
    [("long", [(100_000, 10), (1_000_000, 10)]), ("wide", [(100, 5_000), (100, 50_000)])];

const RUNS: usize = 3;

struct Cost {
    body_mebibytes: f64,
    seconds: f64,
    peak_mebibytes: f64,
}

/// The time until the rows are stored, and the peak once they are also sketched.
fn cost(columns: &[Vec<f64>], format: Format) -> Cost {
    let body = data::encode(columns, format);
    let run = |_| {
        let service = Service::start();
        let (seconds, _) = timed(|| service.store("t", &body));
        let mut looks = (0..6000).map(|_| {
            std::thread::sleep(Duration::from_millis(200));
            service.get("t")["absorbed_rows"].as_u64().unwrap()
        });
        assert!(looks.any(|rows| rows == columns[0].len() as u64), "not every row was sketched");
        (seconds, service.peak_mebibytes())
    };
    let (seconds, peaks) = (0..RUNS).map(run).unzip();
    Cost {
        body_mebibytes: body.len() as f64 / f64::from(1 << 20),
        seconds: median(seconds),
        peak_mebibytes: median(peaks),
    }
}

pub fn run() {
    for (name, sizes) in SHAPES {
        println!("{name}: {} x {}, then {} x {}", sizes[0].0, sizes[0].1, sizes[1].0, sizes[1].1);
        let tables = sizes.map(|(rows, columns)| data::mixture(rows, columns, 5, 1));
        for format in [Format::Csv, Format::Json, Format::Ndjson, Format::Arrow, Format::Parquet] {
            let [usual, large] = tables.each_ref().map(|columns| cost(columns, format));
            println!(
                "{:8} body {:3.0}, {:3.0} MiB; post {:.3}, {:.3} s (x{:.1}); server's peak {:3.0}, {:4.0} MiB (x{:.1})",
                format!("{format:?}"),
                usual.body_mebibytes,
                large.body_mebibytes,
                usual.seconds,
                large.seconds,
                large.seconds / usual.seconds,
                usual.peak_mebibytes,
                large.peak_mebibytes,
                large.peak_mebibytes / usual.peak_mebibytes
            );
            if (name, format) == ("wide", Format::Json) {
                report("JSON with 10 times the columns / its own time", large.seconds / usual.seconds);
            }
        }
    }
}
