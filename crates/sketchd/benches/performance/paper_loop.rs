//! ColSketcher's closed form beside Algorithm 2 as the paper prints it. Both start from scaled columns.

use sketchd_core::{Coordinates, Wanted, moments_in_memory, select};

use crate::{compare, data, median, timed};

const WANTED: usize = 2;

fn add_squared_distances(column: &[f64], before: &[f64], sums: &mut [f64]) {
    let mut start = 0;
    for (row, a) in column.iter().enumerate() {
        for ((sum, before), b) in sums[start..start + row].iter_mut().zip(&before[start..]).zip(column) {
            *sum = before + (a - b) * (a - b);
        }
        start += row;
    }
}

/// It reuses its arrays and takes the total's norm once, which the paper does not.
fn papers_loop(columns: &[Vec<f64>]) -> (Vec<usize>, f64) {
    let [mut all, mut previous, mut sums] = [(); 3].map(|()| vec![0.0; columns[0].len() * (columns[0].len() - 1) / 2]);
    for column in columns {
        add_squared_distances(column, &all, &mut sums);
        std::mem::swap(&mut all, &mut sums);
    }
    let norm = all.iter().map(|value| value * value).sum::<f64>().sqrt();
    let mut chosen = Vec::new();
    let mut best = (0, 0.0);
    while chosen.len() < WANTED {
        best = (0, 0.0);
        for (at, column) in columns.iter().enumerate().filter(|(at, _)| !chosen.contains(at)) {
            add_squared_distances(column, &previous, &mut sums);
            let (dot, square) = sums.iter().zip(&all).fold((0.0, 0.0), |sum, (a, b)| (sum.0 + a * b, sum.1 + a * a));
            let correlation = dot / square.sqrt() / norm;
            best = if correlation > best.1 { (at, correlation) } else { best };
        }
        add_squared_distances(&columns[best.0], &previous, &mut sums);
        std::mem::swap(&mut previous, &mut sums);
        chosen.push(best.0);
    }
    (chosen, best.1)
}

pub fn run() {
    let (metric, points) = data::by_range(&data::mixture(1000, 100, 5, 1));
    let columns: Vec<Vec<f64>> = (0..points.dims()).map(|at| points.rows().map(|row| row[at]).collect()).collect();
    let wanted = Wanted { columns: Some(WANTED), ..Wanted::default() };
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    for _ in 0..7 {
        let (seconds, (expected, correlation)) = timed(|| papers_loop(&columns));
        theirs.push(seconds);
        for _ in 0..15 {
            let points = Coordinates::from(&points);
            let (seconds, found) = timed(|| select(&moments_in_memory(&metric, points, None), &wanted));
            ours.push(seconds);
            assert!(found.choices.iter().map(|choice| &choice.column).eq(&expected));
            assert!((found.correlation - correlation).abs() < 1e-9);
        }
    }
    compare("ColSketcher, 1000 x 100 to 2", median(ours), "the paper's loop", median(theirs));
}
