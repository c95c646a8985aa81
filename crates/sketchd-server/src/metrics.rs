//! Metrics for monitoring, in Prometheus's text format.
//!
//! Only [`Traffic`] is counted here. Every other value has an owner that knows it, and is read at each scrape.

use prometheus::core::Collector;
use prometheus::{
    Gauge, GaugeVec, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, Opts, Registry, Result, TextEncoder,
};
use sketchd_engine::Progress;

use crate::admission::Admission;

/// Every name begins with this and an underscore.
const PREFIX: &str = "sketchd";

const BUCKET_SECONDS: [f64; 13] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0];

/// The requests answered so far, by method and route.
pub struct Traffic {
    requests: IntCounterVec,
    durations: HistogramVec,
}

impl Traffic {
    pub fn new() -> Result<Self> {
        let requests = Opts::new("http_requests_total", "Requests answered.");
        let durations = HistogramOpts::new("http_request_duration_seconds", "Time until an answer began.");
        Ok(Self {
            requests: IntCounterVec::new(requests, &["method", "route", "status"])?,
            durations: HistogramVec::new(durations.buckets(BUCKET_SECONDS.to_vec()), &["method", "route"])?,
        })
    }

    pub fn record(&self, method: &str, route: &str, status: &str, seconds: f64) {
        self.requests.with_label_values(&[method, route, status]).inc();
        self.durations.with_label_values(&[method, route]).observe(seconds);
    }
}

/// The text of one scrape.
pub fn scrape(traffic: &Traffic, admission: &Admission, datasets: &[Progress]) -> Result<String> {
    let registry = Registry::new_custom(Some(PREFIX.to_owned()), None)?;
    registry.register(Box::new(traffic.requests.clone()))?;
    registry.register(Box::new(traffic.durations.clone()))?;
    register_admission(&registry, admission)?;
    register_datasets(&registry, datasets)?;
    TextEncoder::new().encode_to_string(&registry.gather())
}

fn register_admission(registry: &Registry, admission: &Admission) -> Result<()> {
    let gauge = |name, help| register(registry, Gauge::new(name, help)?);
    gauge("in_flight_bytes", "Memory reserved by requests.")?.set(admission.memory.reserved_bytes() as f64);
    gauge("active_reads", "Reads at work.")?.set(admission.reads.at_work() as f64);
    gauge("active_writes", "Writes at work.")?.set(admission.writes.at_work() as f64);
    gauge("listeners", "Open event streams.")?.set(admission.listeners() as f64);

    let cancelled = IntCounter::new("cancelled_reads_total", "Reads stopped because the client left.")?;
    register(registry, cancelled)?.inc_by(admission.reads.cancelled());
    Ok(())
}

fn register_datasets(registry: &Registry, datasets: &[Progress]) -> Result<()> {
    let gauge = |name, help| register(registry, GaugeVec::new(Opts::new(name, help), &["dataset"])?);
    let counter = |name, help| register(registry, IntCounterVec::new(Opts::new(name, help), &["dataset"])?);
    let damaged = gauge("dataset_damaged", "1 if the dataset's files were found damaged.")?;
    let rows = gauge("dataset_rows", "Rows stored.")?;
    let lag_rows = gauge("dataset_lag_rows", "Rows stored but not yet in the sketch.")?;
    let exemplars = gauge("dataset_exemplars", "Rows in the sketch.")?;
    let bytes = gauge("dataset_bytes", "Size on disk.")?;
    let refits = counter("dataset_refits_total", "Times the fit was chosen again.")?;
    let replayed_rows = counter("dataset_replayed_rows_total", "Rows read again by refits.")?;

    for dataset in datasets {
        let label = &[dataset.name.as_str()];
        damaged.with_label_values(label).set(u8::from(dataset.damaged).into());
        // A damaged dataset's other values are unknown, and zero would look like lost rows.
        if dataset.damaged {
            continue;
        }
        rows.with_label_values(label).set(dataset.total_rows as f64);
        lag_rows.with_label_values(label).set(dataset.total_rows.saturating_sub(dataset.absorbed_rows) as f64);
        exemplars.with_label_values(label).set(dataset.exemplars as f64);
        bytes.with_label_values(label).set(dataset.bytes as f64);
        refits.with_label_values(label).inc_by(dataset.refits);
        replayed_rows.with_label_values(label).inc_by(dataset.replayed_rows);
    }
    Ok(())
}

/// Hands the metric back, to be given its value.
fn register<M: Collector + Clone + 'static>(registry: &Registry, metric: M) -> Result<M> {
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}
