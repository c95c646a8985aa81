//! Seeded tables.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

use super::Table;

pub fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos()
}

/// Independent standard normal columns `x0`, `x1`, ...
pub fn gaussians(seed: u64, rows: usize, columns: usize) -> Table {
    let mut rng = Rng::with_seed(seed);
    (0..columns).fold(Table::of(rows), |table, at| table.with(&format!("x{at}"), |_| normal(&mut rng)))
}

/// Columns `x0`, `x1`, ... of unequal spread that share two hidden factors, so that choosing among them matters.
pub fn correlated(seed: u64, rows: usize, columns: usize) -> Table {
    let mut rng = Rng::with_seed(seed);
    let factors: Vec<(f64, f64)> = (0..rows).map(|_| (normal(&mut rng), rng.f64() * 3.0)).collect();
    (0..columns).fold(Table::of(rows), |table, at| {
        let first = normal(&mut rng);
        let second = normal(&mut rng);
        let noise = 0.2 + rng.f64();
        table.with(&format!("x{at}"), |row| first * factors[row].0 + second * factors[row].1 + noise * normal(&mut rng))
    })
}

/// All that a stream can do to a sketch: `drift` outgrows its range, `skewed` has a long tail, `gappy` and the text
/// column `colour` have gaps, `grid` makes ties, and one row in eight repeats an earlier one.
pub fn messy(seed: u64, rows: usize) -> Table {
    let mut rng = Rng::with_seed(seed);
    let colours = [Some("red"), Some("red"), Some("red"), Some("green"), Some("green"), Some("blue"), None];
    let table = Table::of(rows)
        .with("drift", |row| (1.0 + row as f64 / 60.0) * (normal(&mut rng) + 2.0))
        .with("gappy", |_| (rng.f64() > 0.15).then(|| 50.0 + 10.0 * normal(&mut rng)))
        .with("skewed", |_| normal(&mut rng).exp())
        .with("grid", |_| f64::from(rng.u8(..5)))
        .with("colour", |_| colours[rng.usize(..colours.len())]);
    let order: Vec<usize> = (0..rows).map(|row| if rng.u8(..8) == 0 { rng.usize(..=row) } else { row }).collect();
    table.pick(&order)
}

/// Cuts `0..rows` into batches of very unequal size, from one row up.
pub fn cuts(seed: u64, rows: usize) -> Vec<Range<usize>> {
    let mut rng = Rng::with_seed(seed);
    let mut batches = Vec::new();
    let mut start = 0;
    while start < rows {
        let longest = [2, 20, rows / 3, rows / 2][rng.usize(..4)];
        let end = rows.min(start + rng.usize(1..=longest));
        batches.push(start..end);
        start = end;
    }
    batches
}
