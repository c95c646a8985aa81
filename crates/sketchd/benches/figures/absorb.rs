//! The vector kernels beside the scalar loop, and a whole post, on the same rows and fit.

use sketchd_core::{Assignment, Leader, Metric, Term, oracle};
use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{data, median, timed};

pub fn run() {
    for (rows, width, clusters) in [(1_000_000, 3, 1), (1_000_000, 10, 20), (200_000, 50, 20)] {
        let columns = data::mixture(rows, width, clusters, 1);
        let (service, body) = (Service::start(), data::encode(&columns, Format::Arrow));
        let post =
            median((0..3).map(|run| timed(|| service.post(&format!("d{run}/rows?wait=600"), &body)).0).collect());
        let sketch = service.get("d0/sketch");
        assert_eq!(counted(&sketch), rows as u64);
        drop(service);

        let term = |column: &serde_json::Value| {
            let [offset, unit, fill] = ["offset", "unit", "fill"].map(|field| column[field].as_f64().unwrap());
            Term::Measure { offset, unit, fill, flag: false }
        };
        let metric = Metric::new(sketch["fit"]["columns"].as_array().unwrap().iter().map(term).collect());
        let points = metric.points(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), rows);
        let radius = sketch["fit"]["radius"].as_f64().unwrap();
        let served: Vec<usize> =
            sketch["data"].as_array().unwrap().iter().map(|row| row["_row"].as_u64().unwrap() as usize).collect();

        let (scalar, expected) = timed(|| oracle::leader(&metric, &points, radius, Assignment::Nearest));
        let absorb = |_| {
            let (seconds, absorbed) =
                timed(|| Leader::new(metric.clone(), radius, 2000).absorb(&points, Assignment::Nearest));
            assert!(absorbed.unwrap().balls().map(|ball| served[ball as usize]).eq(expected.iter().copied()));
            seconds
        };
        let vector = median((0..5).map(absorb).collect());
        println!(
            "{rows} x {width}, {} exemplars: scalar {scalar:.2} s, kernels {vector:.3} s ({:.0}x), whole post {post:.3} s",
            served.len(),
            scalar / vector
        );
    }
}
