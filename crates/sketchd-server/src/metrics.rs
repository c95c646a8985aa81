//! Figures for monitoring, in Prometheus's text format.
//!
//! Labels are route templates, methods, statuses and dataset names, none of which can hold a character to escape.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use parking_lot::Mutex;
use sketchd_engine::Progress;

use crate::load::Load;

const BUCKET_SECONDS: [f64; 13] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0];

/// A name, a type, a description and how to find the value.
type Figure = (&'static str, &'static str, &'static str, fn(&Progress) -> u64);

const DATASET_FIGURES: [Figure; 6] = [
    ("rows", "gauge", "Rows stored.", |it| it.total_rows),
    ("lag_rows", "gauge", "Rows stored but not yet in the sketch.", |it| {
        it.total_rows.saturating_sub(it.absorbed_rows)
    }),
    ("exemplars", "gauge", "Rows in the sketch.", |it| it.exemplars as u64),
    ("refits_total", "counter", "Times the fit was chosen again.", |it| it.refits),
    ("replayed_rows_total", "counter", "Rows read again by refits.", |it| it.replayed_rows),
    ("bytes", "gauge", "Size on disk.", |it| it.bytes),
];

/// The requests answered so far, by method and route.
#[derive(Default)]
pub struct Traffic(Mutex<BTreeMap<(&'static str, String), Answers>>);

#[derive(Clone, Default)]
struct Answers {
    by_status: BTreeMap<u16, u64>,
    within: [u64; BUCKET_SECONDS.len()],
    seconds: f64,
}

impl Traffic {
    pub fn record(&self, method: &'static str, route: String, status: u16, seconds: f64) {
        let mut routes = self.0.lock();
        let answers = routes.entry((method, route)).or_default();
        *answers.by_status.entry(status).or_default() += 1;
        answers.seconds += seconds;
        for (count, bound) in answers.within.iter_mut().zip(BUCKET_SECONDS) {
            *count += u64::from(seconds <= bound);
        }
    }
}

pub struct Report<'a> {
    pub traffic: &'a Traffic,
    pub load: &'a Load,
    pub datasets: &'a [Progress],
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write_datasets(f)?;
        self.write_traffic(f)?;
        self.write_load(f)
    }
}

impl Report<'_> {
    fn write_datasets(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (name, kind, help, value) in DATASET_FIGURES {
            let name = family(f, &format!("dataset_{name}"), kind, help)?;
            // A damaged dataset's figures are unknown, and zero would look like lost rows.
            for dataset in self.datasets.iter().filter(|dataset| !dataset.damaged) {
                writeln!(f, "{name}{{dataset={:?}}} {}", dataset.name, value(dataset))?;
            }
        }
        let name = family(f, "dataset_damaged", "gauge", "1 if the dataset's files were found damaged.")?;
        self.datasets.iter().try_for_each(|it| writeln!(f, "{name}{{dataset={:?}}} {}", it.name, u8::from(it.damaged)))
    }

    fn write_traffic(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let routes = self.traffic.0.lock().clone();
        let labelled = || routes.iter().map(|((method, route), it)| (format!("method={method:?},route={route:?}"), it));
        let name = family(f, "http_requests_total", "counter", "Requests answered.")?;
        for (labels, answers) in labelled() {
            for (status, count) in &answers.by_status {
                writeln!(f, "{name}{{{labels},status=\"{status}\"}} {count}")?;
            }
        }
        let name = family(f, "http_request_duration_seconds", "histogram", "Time until an answer began.")?;
        for (labels, answers) in labelled() {
            for (count, bound) in answers.within.iter().zip(BUCKET_SECONDS) {
                writeln!(f, "{name}_bucket{{{labels},le=\"{bound}\"}} {count}")?;
            }
            let count: u64 = answers.by_status.values().sum();
            writeln!(f, "{name}_bucket{{{labels},le=\"+Inf\"}} {count}")?;
            writeln!(f, "{name}_sum{{{labels}}} {}\n{name}_count{{{labels}}} {count}", answers.seconds)?;
        }
        Ok(())
    }

    fn write_load(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let load = self.load;
        for (name, kind, help, value) in [
            ("in_flight_bytes", "gauge", "Memory reserved by requests.", load.memory.reserved_bytes()),
            ("active_reads", "gauge", "Reads at work.", load.reads.at_work() as u64),
            ("active_writes", "gauge", "Writes at work.", load.writes.at_work() as u64),
            ("listeners", "gauge", "Open event streams.", load.listeners() as u64),
            ("cancelled_reads_total", "counter", "Reads stopped because the client left.", load.reads.cancelled()),
        ] {
            let name = family(f, name, kind, help)?;
            writeln!(f, "{name} {value}")?;
        }
        Ok(())
    }
}

/// Announces a metric, and returns its full name.
fn family(f: &mut Formatter<'_>, name: &str, kind: &str, help: &str) -> Result<String, fmt::Error> {
    let name = format!("sketchd_{name}");
    writeln!(f, "# HELP {name} {help}\n# TYPE {name} {kind}")?;
    Ok(name)
}
