//! The closed form. For coordinates `a` and `b` centred on their means, under weights `w` that sum to 1:
//!
//! `<D_a, D_b> = sum(w a^2 b^2) + sum(w a^2) sum(w b^2) + 2 sum(w a b)^2`

use std::ops::ControlFlow;
use std::rc::Rc;

use super::categories::Categories;
use super::centred::{Centred, cross_products};
use super::frame::{Frame, Survey};
use super::{Bounds, Products, add_to};
use crate::linalg::Matrix;
use crate::metric::Axis;
use crate::{Coordinates, Metric, Rows};

/// A pass over more values than this waits on memory.
const CACHED_VALUES: usize = 1 << 20;

/// Products of points that are in memory, in `O(m p min(m, p))` and then `O(m p)` for each column chosen.
pub fn moments_in_memory<'a>(metric: &'a Metric, points: Coordinates, weights: Option<&[f64]>) -> Products<'a> {
    let frame = Frame::of(metric, &points, weights);
    let shares = frame.shares(weights, points.len);
    let mut categories = Categories::new(metric, &frame);
    categories.add(&frame, &points, &shares);
    let is_large = points.values.len() > CACHED_VALUES;
    let centred = Centred::new(metric, &frame, points, &shares);
    let held = Rc::new(Held { moments: centred.moments(), centred });
    let mut products = by_column(metric, &frame, Rc::clone(&held) as _, categories);
    if is_large && metric.dims() == metric.terms().len() && metric.axes().iter().all(|axis| *axis == Axis::Difference) {
        let shared = Rc::clone(&held);
        let row = move |axis| shared.combine_each(axis, shared.centred.least_mixed_moments_with_each(axis));
        products.bounds = Some(Bounds { row: Box::new(row), product: Box::new(move |a, b| held.product(a, b)) });
    }
    products
}

/// Products of a table of any length, in two passes and `O(p^2)` memory.
pub fn moments_streamed<'a, R: Rows>(metric: &'a Metric, rows: &R) -> Result<Products<'a>, R::Error> {
    let mut survey = Survey::new(metric.dims());
    rows.scan(&mut |points, weights| {
        survey.add(&points.into(), weights);
        ControlFlow::Continue(())
    })?;
    let frame = survey.finish(metric);
    let mut gram = Gram::new(metric.dims());
    let mut categories = Categories::new(metric, &frame);
    rows.scan(&mut |points, weights| {
        let shares = frame.shares(weights, points.len());
        let points = points.into();
        categories.add(&frame, &points, &shares);
        gram.add(Centred::new(metric, &frame, points, &shares));
        ControlFlow::Continue(())
    })?;
    Ok(by_column(metric, &frame, Rc::new(gram), categories))
}

/// Products between the axes that hold numbers. Those of a category's axis are 0.
trait Numbers {
    fn product(&self, a: usize, b: usize) -> f64;
    fn diagonal(&self) -> Vec<f64>;
    fn total(&self) -> Vec<f64>;
    fn row(&self, axis: usize) -> Vec<f64>;
}

/// Adds the categories, and sums each column's axes: its value and, if it has one, its flag.
fn by_column<'a>(metric: &'a Metric, frame: &Frame, numbers: Rc<dyn Numbers>, categories: Categories) -> Products<'a> {
    let categories = categories.finish(metric);
    let columns = metric.terms().len();
    let gather = move |values: &[f64]| -> Vec<f64> {
        (0..columns).map(|column| values[metric.axes_of(column)].iter().sum()).collect()
    };
    let mut diagonal = numbers.diagonal();
    let mut total = numbers.total();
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
        bounds: None,
        rms_per_norm: frame.rms_per_norm,
    }
}

/// All products at once, for a table that passes by in blocks.
struct Gram {
    second: Matrix,
    fourth: Matrix,
}

impl Gram {
    fn new(dims: usize) -> Self {
        Self { second: Matrix::zeros(dims, dims), fourth: Matrix::zeros(dims, dims) }
    }

    fn add(&mut self, mut block: Centred) {
        self.second += cross_products(block.matrix());
        block.square();
        self.fourth += cross_products(block.matrix());
    }
}

impl Numbers for Gram {
    fn product(&self, a: usize, b: usize) -> f64 {
        let lower = (a.max(b), a.min(b));
        self.fourth[lower] + self.second[(a, a)] * self.second[(b, b)] + 2.0 * self.second[lower].powi(2)
    }

    fn diagonal(&self) -> Vec<f64> {
        (0..self.second.rows()).map(|axis| self.product(axis, axis)).collect()
    }

    fn total(&self) -> Vec<f64> {
        (0..self.second.rows()).map(|axis| self.row(axis).iter().sum()).collect()
    }

    fn row(&self, axis: usize) -> Vec<f64> {
        (0..self.second.rows()).map(|other| self.product(axis, other)).collect()
    }
}

/// Products a row at a time, since a selection asks for few of them.
struct Held {
    centred: Centred,
    /// As [`Centred::moments`] gives them.
    moments: Vec<[f64; 3]>,
}

impl Held {
    fn combine(&self, a: usize, b: usize, [covariance, fourth]: [f64; 2]) -> f64 {
        fourth + self.moments[a][0] * self.moments[b][0] + 2.0 * covariance * covariance
    }

    fn combine_each(&self, axis: usize, mixed: Vec<[f64; 2]>) -> Vec<f64> {
        mixed.into_iter().enumerate().map(|(other, mixed)| self.combine(axis, other, mixed)).collect()
    }
}

impl Numbers for Held {
    fn product(&self, a: usize, b: usize) -> f64 {
        self.combine(a, b, self.centred.mixed_moments(a, b))
    }

    fn diagonal(&self) -> Vec<f64> {
        self.moments.iter().map(|[second, fourth, _]| fourth + 3.0 * second * second).collect()
    }

    fn total(&self) -> Vec<f64> {
        let variance: f64 = self.moments.iter().map(|[second, ..]| second).sum();
        let parts = self.moments.iter().zip(self.centred.squared_covariances());
        parts.map(|([second, _, fourths], squares)| fourths + second * variance + 2.0 * squares).collect()
    }

    fn row(&self, axis: usize) -> Vec<f64> {
        self.combine_each(axis, self.centred.mixed_moments_with_each(axis))
    }
}
