//! The distance between rows, and the one expression that decides it.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use crate::{Coordinates, Points};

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

/// [`Metric::squared_distance`] where every axis is a difference.
#[inline(always)]
pub(crate) fn plain_squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + (a - b) * (a - b))
}

/// [`plain_squared_distance`] for four pairs at once. Each term of one sum would otherwise wait for the one before.
#[inline(always)]
pub(crate) fn plain_squared_distances(pairs: [(&[f64], &[f64]); 4]) -> [f64; 4] {
    let dims = pairs[0].0.len();
    let cut = |at: usize| (&pairs[at].0[..dims], &pairs[at].1[..dims]);
    let pairs = [cut(0), cut(1), cut(2), cut(3)];
    let mut sums = [0.0; 4];
    for axis in 0..dims {
        for (sum, (a, b)) in sums.iter_mut().zip(pairs) {
            *sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
        }
    }
    sums
}

/// A distance over columns.
#[derive(Clone, Debug)]
pub struct Metric {
    terms: Vec<Term>,
    axes: Vec<Axis>,
    /// Term `t` owns the axes `starts[t]..starts[t + 1]`.
    starts: Vec<usize>,
    /// The term of each axis.
    owners: Vec<usize>,
    only_differences: bool,
}

impl Metric {
    pub fn new(terms: Vec<Term>) -> Self {
        let mut axes = Vec::new();
        let mut starts = vec![0];
        let mut owners = Vec::new();
        for (at, term) in terms.iter().enumerate() {
            match *term {
                Term::Measure { flag: false, .. } => axes.push(Axis::Difference),
                Term::Measure { flag: true, .. } => axes.extend([Axis::Difference; 2]),
                Term::Category { unit } => axes.push(Axis::Mismatch(1.0 / (unit * unit))),
                Term::Group => axes.push(Axis::Mismatch(f64::INFINITY)),
            }
            starts.push(axes.len());
            owners.resize(axes.len(), at);
        }
        let only_differences = axes.iter().all(|axis| *axis == Axis::Difference);
        Self { terms, axes, starts, owners, only_differences }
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

    /// The term that an axis belongs to.
    pub(crate) fn owner(&self, axis: usize) -> usize {
        self.owners[axis]
    }

    /// This metric, with `change` applied to each term and its position.
    pub(crate) fn map_terms(&self, change: impl Fn(usize, Term) -> Term) -> Self {
        Self::new(self.terms.iter().enumerate().map(|(at, &term)| change(at, term)).collect())
    }

    /// The expression that decides every assignment: summed in column order, with no fused multiply-add.
    #[inline(always)]
    pub fn squared_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        if self.only_differences {
            plain_squared_distance(a, b)
        } else {
            a.iter().zip(b).zip(&self.axes).fold(0.0, |sum, ((a, b), axis)| sum + axis.squared(*a, *b))
        }
    }

    /// The coordinates of `rows` rows, given one slice per term: values for a measure, codes otherwise.
    pub fn points(&self, columns: &[&[f64]], rows: usize) -> Points {
        /// Each column is read in stretches of up to this many rows, while the points that they go to stay in the cache.
        const TILE_ROWS: usize = 256;
        const TILE_VALUES: usize = 1 << 15;
        /// So many coordinates of a point are written at once.
        const ABREAST: usize = 4;
        let level = Level::new();
        let dims = self.dims();
        let mut values = vec![0.0; rows * dims];
        if let Some(fitting) = TILE_VALUES.checked_div(dims) {
            let tile_rows = fitting.clamp(8, TILE_ROWS);
            let tiles = values.par_chunks_mut(tile_rows * dims).with_min_len(1 + (1 << 14) / (tile_rows * dims));
            tiles.enumerate().for_each(|(tile, out)| {
                let span = tile * tile_rows..tile * tile_rows + out.len() / dims;
                let mut runs = [[0.0; TILE_ROWS]; ABREAST];
                dispatch!(level, _simd => {
                    for first in (0..dims).step_by(ABREAST) {
                        for (axis, run) in (first..dims).zip(&mut runs) {
                            self.place(axis, &columns[self.owners[axis]][span.clone()], run);
                        }
                        if first + ABREAST <= dims {
                            for (row, point) in (0..TILE_ROWS).zip(out.chunks_exact_mut(dims)) {
                                let [a, b, c, d] = &runs;
                                point[first..first + ABREAST].copy_from_slice(&[a[row], b[row], c[row], d[row]]);
                            }
                        } else {
                            for (axis, run) in (first..dims).zip(&runs) {
                                out.chunks_exact_mut(dims).zip(run).for_each(|(point, &value)| point[axis] = value);
                            }
                        }
                    }
                });
            });
        }
        Points::from_values(dims, rows, values)
    }

    /// The same coordinates as [`Self::points`] gives, axis by axis.
    pub fn coordinates(&self, columns: &[&[f64]], rows: usize) -> Coordinates {
        let level = Level::new();
        let mut coordinates = Coordinates::zeros(rows, self.dims());
        coordinates.tasks().for_each(|(first, values)| {
            dispatch!(level, _simd => {
                for (axis, out) in (first..).zip(values.chunks_exact_mut(rows)) {
                    self.place(axis, columns[self.owners[axis]], out);
                }
            });
        });
        coordinates
    }

    /// Writes the coordinates on `axis` of these values of its term.
    #[inline(always)]
    fn place(&self, axis: usize, values: &[f64], out: &mut [f64]) {
        let term = self.owners[axis];
        let pairs = out.iter_mut().zip(values);
        match self.terms[term] {
            Term::Measure { .. } if axis > self.starts[term] => {
                pairs.for_each(|(out, value)| *out = f64::from(!value.is_finite()));
            }
            Term::Measure { offset, unit, fill, .. } => {
                pairs.for_each(|(out, &value)| *out = (if value.is_finite() { value } else { fill } - offset) / unit);
            }
            Term::Category { .. } | Term::Group => pairs.for_each(|(out, &code)| *out = code),
        }
    }
}
