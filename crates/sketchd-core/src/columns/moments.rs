//! The closed form. For coordinates `a` and `b` centred on their means, under weights `w` that sum to 1:
//!
//! `<D_a, D_b> = sum(w a^2 b^2) + sum(w a^2) sum(w b^2) + 2 sum(w a b)^2`

use std::ops::ControlFlow;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

use super::categories::Categories;
use super::frame::{Frame, Survey};
use super::{Products, add_to};
use crate::metric::Axis;
use crate::{Metric, Points, Rows};

/// Columns per task in the passes over a wide matrix.
const STRIP: usize = 512;

/// Products of points that are in memory, in `O(m p min(m, p))`.
pub fn moments_in_memory<'a>(metric: &'a Metric, points: Points, weights: Option<&[f64]>) -> Products<'a> {
    let frame = Frame::of(metric, &points, weights);
    let shares = frame.shares(weights, points.len());
    let mut categories = Categories::new(metric, &frame);
    categories.add(&frame, &points, &shares);
    let numbers: Box<dyn Numbers> = if points.len() < metric.dims() {
        Box::new(Wide::new(Centred::new(metric, &frame, points, shares)))
    } else {
        let mut gram = Gram::new(metric.dims());
        gram.add(Centred::new(metric, &frame, points, shares));
        Box::new(gram)
    };
    by_column(metric, &frame, numbers, categories)
}

/// Products of a table of any length, in two passes and `O(p^2)` memory.
pub fn moments_streamed<'a, R: Rows>(metric: &'a Metric, rows: &R) -> Result<Products<'a>, R::Error> {
    let mut survey = Survey::new(metric.dims());
    rows.scan(&mut |points, weights| {
        survey.add(points, weights);
        ControlFlow::Continue(())
    })?;
    let frame = survey.finish(metric);
    let (mut gram, mut categories) = (Gram::new(metric.dims()), Categories::new(metric, &frame));
    rows.scan(&mut |points, weights| {
        let shares = frame.shares(weights, points.len());
        categories.add(&frame, points, &shares);
        gram.add(Centred::new(metric, &frame, points.clone(), shares));
        ControlFlow::Continue(())
    })?;
    Ok(by_column(metric, &frame, Box::new(gram), categories))
}

/// Products between the axes that hold numbers. Those of a category's axis are 0.
trait Numbers {
    fn product(&self, a: usize, b: usize) -> f64;
    fn diagonal(&self) -> Vec<f64>;
    fn total(&self) -> Vec<f64>;
    fn row(&self, axis: usize) -> Vec<f64>;
}

/// Adds the categories, and sums each column's axes: its value and, if it has one, its flag.
fn by_column<'a>(metric: &'a Metric, frame: &Frame, numbers: Box<dyn Numbers>, categories: Categories) -> Products<'a> {
    let categories = categories.finish(metric);
    let columns = metric.terms().len();
    let gather = move |values: &[f64]| -> Vec<f64> {
        (0..columns).map(|column| values[metric.axes_of(column)].iter().sum()).collect()
    };
    let (mut diagonal, mut total) = (numbers.diagonal(), numbers.total());
    for (axis, row) in &categories {
        add_to(&mut total, row);
        let is_number = |(_, kind): &(&f64, &Axis)| **kind == Axis::Difference;
        total[*axis] += row.iter().zip(metric.axes()).filter(is_number).map(|(product, _)| product).sum::<f64>();
        diagonal[*axis] = row[*axis];
    }
    for axes in (0..columns).map(|column| metric.axes_of(column)).filter(|axes| axes.len() == 2) {
        if !frame.constant[axes.start + 1] {
            diagonal[axes.start] += 2.0 * numbers.product(axes.start, axes.start + 1);
        }
    }
    let row = move |column: usize| {
        let mut sums = vec![0.0; metric.dims()];
        for axis in metric.axes_of(column) {
            if let Some((_, row)) = categories.iter().find(|(category, _)| *category == axis) {
                add_to(&mut sums, row);
            } else {
                add_to(&mut sums, &numbers.row(axis));
                categories.iter().for_each(|(category, row)| sums[*category] += row[axis]);
            }
        }
        gather(&sums)
    };
    Products {
        diagonal: gather(&diagonal),
        total: gather(&total),
        row: Box::new(row),
        rms_per_norm: frame.rms_per_norm,
    }
}

/// Centred coordinates times the root of their row's weight, row-major.
struct Centred {
    values: Vec<f64>,
    shares: Vec<f64>,
    dims: usize,
}

impl Centred {
    fn new(metric: &Metric, frame: &Frame, points: Points, shares: Vec<f64>) -> Self {
        let scales: Vec<f64> =
            metric.axes().iter().map(|axis| if *axis == Axis::Difference { frame.scale } else { 0.0 }).collect();
        let mut values = points.into_values();
        values.par_chunks_mut(metric.dims().max(1)).zip(&shares).with_min_len(64).for_each(|(row, share)| {
            let root = share.sqrt();
            for ((value, centre), scale) in row.iter_mut().zip(&frame.centres).zip(&scales) {
                *value = centre.to(*value) * scale * root;
            }
        });
        Self { values, shares, dims: metric.dims() }
    }

    fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.shares.len(), self.dims)
    }

    fn rows(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.values.chunks(self.dims.max(1)).zip(self.shares.iter().map(|share| share.max(f64::MIN_POSITIVE)))
    }

    /// For each column, the sums down the rows of `term(row's factors, value)`.
    fn column_sums(&self, factors: &[[f64; 2]], term: impl Fn([f64; 2], f64) -> [f64; 2] + Sync) -> Vec<[f64; 2]> {
        let strip = |start: usize| {
            let width = STRIP.min(self.dims - start);
            let (mut firsts, mut seconds) = (vec![0.0; width], vec![0.0; width]);
            for ((row, _), &factors) in self.rows().zip(factors) {
                for ((first, second), &value) in firsts.iter_mut().zip(&mut seconds).zip(&row[start..]) {
                    let terms = term(factors, value);
                    (*first, *second) = (*first + terms[0], *second + terms[1]);
                }
            }
            firsts.into_iter().zip(seconds).map(<[f64; 2]>::from)
        };
        (0..self.dims).into_par_iter().step_by(STRIP).flat_map_iter(strip).collect()
    }
}

/// Adds the lower triangle of `matrix' matrix` to `sum`.
fn add_cross_products(sum: &mut Mat<f64>, matrix: MatRef<'_, f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let half = matrix.nrows() / 2;
    let mut other = Mat::zeros(sum.nrows(), sum.ncols());
    let add = |sum: &mut Mat<f64>, part: MatRef<'_, f64>| {
        matmul(sum.as_mut(), lower, Accum::Add, part.transpose(), full, part, full, 1.0, Par::Seq);
    };
    let (top, bottom) = matrix.split_at_row(half);
    rayon::join(|| add(sum, top), || add(&mut other, bottom));
    *sum += other;
}

/// All products at once, for a table with more rows than columns.
struct Gram {
    second: Mat<f64>,
    fourth: Mat<f64>,
}

impl Gram {
    fn new(dims: usize) -> Self {
        Self { second: Mat::zeros(dims, dims), fourth: Mat::zeros(dims, dims) }
    }

    fn add(&mut self, mut block: Centred) {
        add_cross_products(&mut self.second, block.matrix());
        for (row, share) in block.values.chunks_mut(block.dims.max(1)).zip(&block.shares) {
            let per_root = 1.0 / share.max(f64::MIN_POSITIVE).sqrt();
            row.iter_mut().for_each(|value| *value = value.powi(2) * per_root);
        }
        add_cross_products(&mut self.fourth, block.matrix());
    }
}

impl Numbers for Gram {
    fn product(&self, a: usize, b: usize) -> f64 {
        let lower = (a.max(b), a.min(b));
        self.fourth[lower] + self.second[(a, a)] * self.second[(b, b)] + 2.0 * self.second[lower].powi(2)
    }

    fn diagonal(&self) -> Vec<f64> {
        (0..self.second.nrows()).map(|axis| self.product(axis, axis)).collect()
    }

    fn total(&self) -> Vec<f64> {
        (0..self.second.nrows()).map(|axis| self.row(axis).iter().sum()).collect()
    }

    fn row(&self, axis: usize) -> Vec<f64> {
        (0..self.second.nrows()).map(|other| self.product(axis, other)).collect()
    }
}

/// Products a row at a time, for a table with more columns than rows.
struct Wide {
    centred: Centred,
    /// Per axis, the second and fourth moments.
    moments: Vec<[f64; 2]>,
}

impl Wide {
    fn new(centred: Centred) -> Self {
        let factors: Vec<[f64; 2]> = centred.rows().map(|(_, share)| [1.0, 1.0 / share]).collect();
        let moments = centred.column_sums(&factors, |[_, per_share], z| [z * z, z * z * per_share * z * z]);
        Self { centred, moments }
    }

    /// Per axis `a`, `sum over b of (z_a . z_b)^2`, which is `z_a' (Z Z') z_a`.
    fn squared_covariances(&self) -> Vec<f64> {
        let (matrix, rows) = (self.centred.matrix(), self.centred.shares.len());
        let mut kernel = Mat::zeros(rows, rows);
        add_cross_products(&mut kernel, matrix.transpose());
        // With its diagonal halved, the lower triangle gives half of the quadratic form.
        (0..rows).for_each(|row| kernel[(row, row)] /= 2.0);
        let strip = |start: usize| {
            let part = matrix.subcols(start, STRIP.min(matrix.ncols() - start)).transpose();
            let mut product = Mat::<f64>::zeros(part.nrows(), rows);
            let (upper, full) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
            matmul(product.as_mut(), full, Accum::Replace, part, full, kernel.transpose(), upper, 2.0, Par::Seq);
            let mut sums = vec![0.0; part.nrows()];
            for (row, (values, _)) in self.centred.rows().enumerate() {
                let terms = product.col_as_slice(row).iter().zip(&values[start..]);
                sums.iter_mut().zip(terms).for_each(|(sum, (a, b))| *sum += a * b);
            }
            sums
        };
        (0..matrix.ncols()).into_par_iter().step_by(STRIP).flat_map_iter(strip).collect()
    }
}

impl Numbers for Wide {
    fn product(&self, a: usize, b: usize) -> f64 {
        let products = || self.centred.rows().map(|(row, share)| (row[a] * row[b], share));
        let second: f64 = products().map(|(product, _)| product).sum();
        let fourth: f64 = products().map(|(product, share)| product * product / share).sum();
        fourth + self.moments[a][0] * self.moments[b][0] + 2.0 * second * second
    }

    fn diagonal(&self) -> Vec<f64> {
        self.moments.iter().map(|[second, fourth]| fourth + 3.0 * second * second).collect()
    }

    fn total(&self) -> Vec<f64> {
        let norm = |(row, share): (&[f64], f64)| [0.0, row.iter().map(|z| z * z).sum::<f64>() / share];
        let factors: Vec<[f64; 2]> = self.centred.rows().map(norm).collect();
        let fourths = self.centred.column_sums(&factors, |[_, norm], z| [0.0, norm * z * z]);
        let variance: f64 = self.moments.iter().map(|[second, _]| second).sum();
        let parts = fourths.iter().zip(&self.moments).zip(self.squared_covariances());
        parts.map(|(([_, fourth], [second, _]), squares)| fourth + second * variance + 2.0 * squares).collect()
    }

    fn row(&self, axis: usize) -> Vec<f64> {
        let factors: Vec<[f64; 2]> =
            self.centred.rows().map(|(row, share)| [row[axis], row[axis] * row[axis] / share]).collect();
        let sums = self.centred.column_sums(&factors, |[value, square], z| [value * z, square * z * z]);
        let own = self.moments[axis][0];
        let parts = sums.iter().zip(&self.moments);
        parts.map(|([second, fourth], [other, _])| fourth + own * other + 2.0 * second * second).collect()
    }
}
