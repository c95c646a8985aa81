//! Algorithm 2 on squared-distance arrays that are written out pair by pair.

use super::Metric;
use crate::support::{Answer, Table, Value, assert_close};

pub struct Distances {
    names: Vec<String>,
    arrays: Vec<Vec<f64>>,
    total: Vec<f64>,
    pair_weights: Vec<f64>,
    total_weight: f64,
}

impl Distances {
    /// The arrays for one value of the `over` parameter.
    pub fn over(over: &str, sketch: &Value, table: &Table) -> Self {
        let (rows, weights) = match over {
            "rows" => ((0..table.rows).collect(), table.weights()),
            "weighted" => (sketch.row_ids(), sketch.numbers("_count")),
            _ => (sketch.row_ids(), vec![1.0; sketch.list("data").len()]),
        };
        let terms = Metric::new(&sketch["fit"], table).terms;
        let pairs: Vec<(usize, usize)> = (0..rows.len()).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
        let arrays: Vec<Vec<f64>> =
            terms.iter().map(|term| pairs.iter().map(|&(a, b)| term.add_to(0.0, rows[a], rows[b])).collect()).collect();
        Self {
            names: terms.into_iter().map(|term| term.name).collect(),
            total: (0..pairs.len()).map(|pair| arrays.iter().map(|array| array[pair]).sum()).collect(),
            arrays,
            pair_weights: pairs.iter().map(|&(a, b)| weights[a] * weights[b]).collect(),
            total_weight: weights.iter().sum(),
        }
    }

    pub fn correlation(&self, chosen: &[&str]) -> f64 {
        let sum = self.sum(chosen);
        self.dot(&sum, &self.total) / (self.dot(&sum, &sum) * self.dot(&self.total, &self.total)).sqrt()
    }

    /// The first `count` columns of the greedy order.
    pub fn greedy<'a>(&'a self, count: usize, keep: &[&'a str], exclude: &[&str]) -> Vec<&'a str> {
        let mut chosen = keep.to_vec();
        while chosen.len() < count {
            let free = self.names.iter().map(String::as_str).filter(|n| !chosen.contains(n) && !exclude.contains(n));
            let scored = free.map(|name| (name, self.correlation(&[&chosen[..], &[name]].concat())));
            chosen.push(scored.reduce(|best, next| if next.1 > best.1 + 1e-12 { next } else { best }).unwrap().0);
        }
        chosen
    }

    /// Asserts that a selection names these columns, and that each of its figures is right for them.
    #[track_caller]
    pub fn assert_selects(&self, selection: &Value, expected: &[&str]) {
        assert_eq!(selection.names("selected"), expected);
        for (step, column) in selection.list("selected").iter().enumerate() {
            assert_close(column.number("correlation"), self.correlation(&expected[..=step]), "a step's correlation");
        }
        assert_close(selection.number("correlation"), self.correlation(expected), "correlation");

        let sum = self.sum(expected);
        let alpha = self.dot(&self.total, &sum) / self.dot(&sum, &sum);
        assert_close(selection.number("alpha"), alpha, "alpha");

        // Squares are compared, since the root of a residual near 0 magnifies rounding.
        let residual: Vec<f64> = self.total.iter().zip(&sum).map(|(all, chosen)| all - alpha * chosen).collect();
        let pairs = self.total_weight * (self.total_weight - 1.0) / 2.0;
        let norm = self.dot(&self.total, &self.total);
        let reported = selection.number("rms_error").powi(2) * pairs / norm;
        assert_close(reported, self.dot(&residual, &residual) / norm, "the residual's share");
        assert_close(reported, 1.0 - selection.number("correlation").powi(2), "the residual's share, by the identity");
    }

    fn sum(&self, chosen: &[&str]) -> Vec<f64> {
        let mut sum = vec![0.0; self.total.len()];
        for (_, array) in self.names.iter().zip(&self.arrays).filter(|(name, _)| chosen.contains(&name.as_str())) {
            sum.iter_mut().zip(array).for_each(|(sum, value)| *sum += value);
        }
        sum
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.pair_weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * a * b).sum()
    }
}
