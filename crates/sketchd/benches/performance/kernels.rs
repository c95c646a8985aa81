//! The vector kernels beside the scalar loop, on the same rows and fit.

use sketchd_core::{Assignment, Leader, Metric, Term, oracle};
use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{compare, data, median, timed};

pub fn run() {
    for (rows, width, clusters) in [(1_000_000, 3, 1), (1_000_000, 10, 20), (200_000, 50, 20)] {
        let columns = data::mixture(rows, width, clusters, 1);
        let service = Service::start();
        let body = data::encode(&columns, Format::Arrow);
        service.post("d0/rows?wait=600", &body);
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
            "{rows} x {width}, {} exemplars: scalar {scalar:.2} s, kernels {vector:.3} s ({:.0}x)",
            served.len(),
            scalar / vector
        );
    }
}

/// The paper's own example: a million Gaussians in three columns, at radius 0.119, each to the first exemplar in reach.
pub fn first() {
    const RADIUS: f64 = 0.119;
    /// As the server reads them.
    const BLOCK_ROWS: usize = 1 << 16;
    let columns = data::mixture(1_000_000, 3, 1, 1);
    let (metric, points) = data::by_range(&columns);
    let block = |start: usize| {
        let rows = start..points.len().min(start + BLOCK_ROWS);
        metric.points(&columns.iter().map(|column| &column[rows.clone()]).collect::<Vec<_>>(), rows.len())
    };
    let blocks: Vec<_> = (0..points.len()).step_by(BLOCK_ROWS).map(block).collect();
    let expected = oracle::leader(&metric, &points, RADIUS, Assignment::First);
    let scalar = |_| {
        let (seconds, assigned) = timed(|| oracle::leader(&metric, &points, RADIUS, Assignment::First));
        assert!(assigned == expected);
        seconds
    };
    let vector = |_| {
        let (seconds, (exemplars, balls)) = timed(|| {
            let mut leader = Leader::new(metric.clone(), RADIUS, 2000);
            let mut exemplars = Vec::new();
            let mut balls = Vec::with_capacity(points.len());
            for block in &blocks {
                let absorbed = leader.absorb(block, Assignment::First).unwrap();
                exemplars.extend(absorbed.founders.iter().map(|&row| balls.len() + row as usize));
                balls.extend(absorbed.balls());
            }
            (exemplars, balls)
        });
        assert!(balls.iter().map(|&ball| &exemplars[ball as usize]).eq(&expected));
        seconds
    };
    let scalar = median((0..21).map(scalar).collect());
    let vector = median((0..21).map(vector).collect());
    compare("The paper's 1M x 3, first", vector, "a scalar loop", scalar);
}
