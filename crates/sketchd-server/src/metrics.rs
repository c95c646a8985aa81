//! Metrics for monitoring, in Prometheus's text format.
//!
//! Only [`Traffic`] is counted here. Every other value has an owner that knows it, and is read at each scrape.

use prometheus::core::Collector;
use prometheus::{
    Gauge, GaugeVec, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, Opts, Registry, Result, TextEncoder,
};
use sketchd_engine::{Memory, Progress, Purpose};

use crate::admission::Admission;
use crate::connection::Connections;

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
pub fn scrape(
    traffic: &Traffic,
    admission: &Admission,
    connections: &Connections,
    datasets: &[Progress],
) -> Result<String> {
    let registry = Registry::new_custom(Some(PREFIX.to_owned()), None)?;
    registry.register(Box::new(traffic.requests.clone()))?;
    registry.register(Box::new(traffic.durations.clone()))?;
    register_admission(&registry, admission)?;
    register_memory(&registry, &admission.budget.memory)?;
    register_connections(&registry, connections)?;
    register_datasets(&registry, datasets)?;
    TextEncoder::new().encode_to_string(&registry.gather())
}

fn register_admission(registry: &Registry, admission: &Admission) -> Result<()> {
    let gauge = |name, help| register(registry, Gauge::new(name, help)?);
    gauge("active_reads", "Reads at work.")?.set(admission.reads.at_work() as f64);
    gauge("active_writes", "Writes at work.")?.set(admission.writes.at_work() as f64);
    gauge("listeners", "Open event streams.")?.set(admission.listeners() as f64);

    let cancelled = IntCounter::new("cancelled_reads_total", "Reads stopped because the client left.")?;
    register(registry, cancelled)?.inc_by(admission.reads.cancelled());
    Ok(())
}

fn register_memory(registry: &Registry, memory: &Memory) -> Result<()> {
    let gauge = |name, help| register(registry, Gauge::new(name, help)?);
    let [reads, posts, upkeep] = [Purpose::Read, Purpose::Post, Purpose::Upkeep].map(|it| memory.reserved_bytes(it));
    gauge("in_flight_bytes", "Memory reserved by requests.")?.set((reads + posts) as f64);
    gauge("read_bytes", "The part of that for reads, and for answers that are being sent.")?.set(reads as f64);
    gauge("upkeep_bytes", "Memory reserved for absorbing, refits, seals and purges.")?.set(upkeep as f64);
    gauge("memory_budget_bytes", "The limit max_memory_bytes.")?.set(memory.budget() as f64);
    gauge("memory_waiters", "Requests that wait for memory.")?.set(memory.waiting() as f64);
    if let Some(resident) = memory.resident_bytes() {
        gauge("resident_bytes", "Memory that the process holds.")?.set(resident as f64);
    }
    Ok(())
}

fn register_connections(registry: &Registry, connections: &Connections) -> Result<()> {
    let gauge = |name, help| register(registry, Gauge::new(name, help)?);
    gauge("connections", "Open connections.")?.set(connections.open() as f64);
    gauge("max_connections", "The limit on those.")?.set(connections.limit as f64);
    let stalled = IntCounter::new("stalled_clients_total", "Connections closed because the client stopped reading.")?;
    register(registry, stalled)?.inc_by(connections.stalled());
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
