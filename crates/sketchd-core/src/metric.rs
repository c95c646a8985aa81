//! The distance between rows, and the one expression that decides it.

use std::ops::Range;

use rayon::prelude::*;

use crate::Points;

/// What one column adds to the squared distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    /// The squared difference of `(value - offset) / unit`. A value that is not finite counts as `fill`, and with
    /// `flag` it is also 1 away from every value that is.
    Measure { offset: f64, unit: f64, fill: f64, flag: bool },
    /// `1 / unit^2` between unequal codes.
    Category { unit: f64 },
    /// Infinity between unequal codes, so that no ball spans two groups.
    Group,
}

/// One coordinate of a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Axis {
    Difference,
    /// Adds this much where the coordinates are unequal.
    Mismatch(f64),
}

impl Axis {
    #[inline(always)]
    pub(crate) fn squared(self, a: f64, b: f64) -> f64 {
        match self {
            Axis::Difference => (a - b) * (a - b),
            Axis::Mismatch(_) if a == b => 0.0,
            Axis::Mismatch(weight) => weight,
        }
    }
}

/// Turns a value's hash into a coordinate for a [`Term::Category`] or [`Term::Group`]. It keeps 63 of the bits.
pub fn category_code(hash: u64) -> f64 {
    // Without the exponent's top bit the code is finite, and so equal to itself.
    f64::from_bits(hash & !(1 << 62))
}

/// A distance over columns.
#[derive(Clone, Debug)]
pub struct Metric {
    terms: Vec<Term>,
    axes: Vec<Axis>,
    /// Term `t` owns the axes `starts[t]..starts[t + 1]`.
    starts: Vec<usize>,
    only_differences: bool,
}

impl Metric {
    pub fn new(terms: Vec<Term>) -> Self {
        let (mut axes, mut starts) = (Vec::new(), vec![0]);
        for term in &terms {
            match *term {
                Term::Measure { flag: false, .. } => axes.push(Axis::Difference),
                Term::Measure { flag: true, .. } => axes.extend([Axis::Difference; 2]),
                Term::Category { unit } => axes.push(Axis::Mismatch(1.0 / (unit * unit))),
                Term::Group => axes.push(Axis::Mismatch(f64::INFINITY)),
            }
            starts.push(axes.len());
        }
        let only_differences = axes.iter().all(|axis| *axis == Axis::Difference);
        Self { terms, axes, starts, only_differences }
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    pub fn dims(&self) -> usize {
        self.axes.len()
    }

    pub(crate) fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub(crate) fn axes_of(&self, term: usize) -> Range<usize> {
        self.starts[term]..self.starts[term + 1]
    }

    /// The expression that decides every assignment: summed in column order, with no fused multiply-add.
    #[inline(always)]
    pub fn squared_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let pairs = a.iter().zip(b);
        if self.only_differences {
            pairs.fold(0.0, |sum, (a, b)| sum + (a - b) * (a - b))
        } else {
            pairs.zip(&self.axes).fold(0.0, |sum, ((a, b), axis)| sum + axis.squared(*a, *b))
        }
    }

    /// The coordinates of `rows` rows, given one slice per term: values for a measure, codes otherwise.
    pub fn points(&self, columns: &[&[f64]], rows: usize) -> Points {
        let dims = self.dims();
        let mut values = vec![0.0; rows * dims];
        if let Some(fitting) = 4096usize.checked_div(dims) {
            let tile_rows = fitting.max(8);
            values.par_chunks_mut(tile_rows * dims).with_min_len(4).enumerate().for_each(|(tile, out)| {
                let span = tile * tile_rows..tile * tile_rows + out.len() / dims;
                for ((term, column), &axis) in self.terms.iter().zip(columns).zip(&self.starts) {
                    place(*term, &column[span.clone()], out.chunks_exact_mut(dims), axis);
                }
            });
        }
        Points::from_values(dims, rows, values)
    }
}

fn place<'a>(term: Term, values: &[f64], points: impl Iterator<Item = &'a mut [f64]>, axis: usize) {
    match term {
        Term::Measure { offset, unit, fill, flag } => {
            for (point, &value) in points.zip(values) {
                let present = value.is_finite();
                point[axis] = (if present { value } else { fill } - offset) / unit;
                if flag {
                    point[axis + 1] = f64::from(!present);
                }
            }
        }
        Term::Category { .. } | Term::Group => points.zip(values).for_each(|(point, &code)| point[axis] = code),
    }
}
