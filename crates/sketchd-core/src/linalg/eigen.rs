//! The largest eigenvalues of a symmetric matrix, and their vectors.
//!
//! 1. Householder reflections make the matrix tridiagonal.
//! 2. The rotations of the implicit QR algorithm make it diagonal. The diagonal then holds the eigenvalues.
//! 3. An eigenvector of a diagonal matrix is an axis. Undoing the rotations and the reflections turns the wanted axes
//!    into eigenvectors of the first matrix.
//!
//! The first two steps are those of Golub and Van Loan, *Matrix Computations*, section 8.3. Every step is orthogonal,
//! so the vectors are orthogonal too, however close their eigenvalues are. Only the first step takes `O(n^3)`.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::matrix::Matrix;
use super::vector::{add_multiple, dot};

/// An entry this small counts as 0. It is far below the rounding of a matrix of norm 1, and far above underflow.
const TINY: f64 = f64::EPSILON * f64::EPSILON;

/// An eigenvalue takes about two sweeps. This many is LAPACK's sign that they do not converge.
const MAX_SWEEPS_PER_VALUE: usize = 30;

pub(crate) struct Eigenpairs {
    /// From the largest down.
    pub(crate) values: Vec<f64>,
    /// A column of length 1 for each value.
    pub(crate) vectors: Matrix,
}

/// Up to `count` eigenpairs of a symmetric matrix, given by its lower triangle. `None` if they did not converge.
///
/// The matrix must be scaled to a norm of about 1.
pub(crate) fn largest_eigenpairs(lower: Matrix, count: usize) -> Option<Eigenpairs> {
    let (mut tridiagonal, reflections) = tridiagonalise(lower);
    let sweeps = tridiagonal.diagonalise()?;
    let diagonal = tridiagonal.diagonal;

    let mut axes: Vec<usize> = (0..diagonal.len()).collect();
    axes.sort_by(|&a, &b| diagonal[b].total_cmp(&diagonal[a]));
    axes.truncate(count);

    let mut vectors = undo_sweeps(&sweeps, &axes, diagonal.len());
    reflections.undo(&mut vectors);
    Some(Eigenpairs { values: axes.iter().map(|&axis| diagonal[axis]).collect(), vectors })
}

/// Reflection `k` is `I - v v'`, where `v` is the part of column `k` below the diagonal, and is 0 in the other rows.
struct Reflections(Matrix);

impl Reflections {
    fn undo(&self, vectors: &mut Matrix) {
        for step in (0..self.0.columns()).rev() {
            let normal = &self.0.column(step)[step + 1..];
            for column in 0..vectors.columns() {
                let vector = &mut vectors.column_mut(column)[step + 1..];
                add_multiple(vector, -dot(normal, vector), normal);
            }
        }
    }
}

/// Clears each column in turn, from its second entry below the diagonal down.
fn tridiagonalise(mut lower: Matrix) -> (Tridiagonal, Reflections) {
    let size = lower.rows();
    let mut beside = Vec::new();
    for step in 0..size.saturating_sub(1) {
        let below = &mut lower.column_mut(step)[step + 1..];
        if dot(&below[1..], &below[1..]) <= TINY * TINY {
            beside.push(below[0]);
            below.fill(0.0);
            continue;
        }
        beside.push(replace_with_normal(below));
        let normal = below.to_vec();
        reflect_last_block(&mut lower, &normal);
    }
    let diagonal = (0..size).map(|at| lower[(at, at)]).collect();
    (Tridiagonal { diagonal, beside }, Reflections(lower))
}

/// Replaces `vector` with the `v` for which `I - v v'` reflects it onto the first axis. Returns where it lands.
fn replace_with_normal(vector: &mut [f64]) -> f64 {
    // On the far side of the origin, so that the subtraction below cancels no digits.
    let image = -dot(vector, vector).sqrt().copysign(vector[0]);
    vector[0] -= image;
    // A reflection needs `v'v = 2`.
    let scale = (-image * vector[0]).sqrt().recip();
    vector.iter_mut().for_each(|value| *value *= scale);
    image
}

/// Reflects both sides of `A`, the square block at the end of `lower` that is as long as the normal `v`.
///
/// `(I - v v') A (I - v v')` is `A - v w' - w v'`, where `w = A v - (v' A v / 2) v`.
fn reflect_last_block(lower: &mut Matrix, v: &[f64]) {
    let first = lower.rows() - v.len();
    let mut w = vec![0.0; v.len()];
    dispatch!(Level::new(), _simd => {
        for at in 0..v.len() {
            // A column of the triangle also stands for the row that mirrors it.
            let column = &lower.column(first + at)[first + at..];
            w[at] += dot(column, &v[at..]);
            add_multiple(&mut w[at + 1..], v[at], &column[1..]);
        }
        let half = dot(v, &w) / 2.0;
        add_multiple(&mut w, -half, v);
        // Backwards, because the last columns are still in the cache.
        for at in (0..v.len()).rev() {
            let column = &mut lower.column_mut(first + at)[first + at..];
            let (v_column, w_column) = (v[at], w[at]);
            for ((entry, v_row), w_row) in column.iter_mut().zip(&v[at..]).zip(&w[at..]) {
                *entry -= v_row * w_column + w_row * v_column;
            }
        }
    });
}

struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry `k` couples rows `k` and `k + 1`.
    beside: Vec<f64>,
}

/// Turns a pair `(x, y)` into `(cos x + sin y, cos y - sin x)`.
#[derive(Clone, Copy)]
struct Rotation {
    cos: f64,
    sin: f64,
}

/// Rotations of neighbouring rows: of `first_row` and the next, then of that one and its next, and so on.
struct Sweep {
    first_row: usize,
    rotations: Vec<Rotation>,
}

impl Tridiagonal {
    /// Sweeps the last block of coupled rows until none is left. `None` if that does not happen.
    fn diagonalise(&mut self) -> Option<Vec<Sweep>> {
        let mut sweeps = Vec::new();
        for last in (1..self.diagonal.len()).rev() {
            while self.is_coupled_to_next(last - 1) {
                if sweeps.len() == MAX_SWEEPS_PER_VALUE * self.diagonal.len() {
                    return None;
                }
                let first = (0..last).rfind(|&row| !self.is_coupled_to_next(row)).map_or(0, |row| row + 1);
                if first > 0 {
                    // The sweep changes the diagonal, beside which this entry might no longer be negligible.
                    self.beside[first - 1] = 0.0;
                }
                sweeps.push(self.sweep(first..last + 1));
            }
        }
        self.diagonal.iter().all(|value| value.is_finite()).then_some(sweeps)
    }

    fn is_coupled_to_next(&self, row: usize) -> bool {
        let rounding = f64::EPSILON * (self.diagonal[row].abs() + self.diagonal[row + 1].abs());
        self.beside[row].abs() > rounding.max(TINY)
    }

    /// Wilkinson's shift: the eigenvalue of the 2 by 2 block that ends at `last` which is nearer its last entry.
    fn shift(&self, last: usize) -> f64 {
        let coupling = self.beside[last - 1];
        let half_gap = (self.diagonal[last - 1] - self.diagonal[last]) / 2.0;
        self.diagonal[last] - coupling * coupling / (half_gap + half_gap.hypot(coupling).copysign(half_gap))
    }

    /// One shifted QR step on `rows`, which shrinks the coupling of the last of them.
    ///
    /// The shift decides the first rotation. That leaves a bulge: an entry outside the three diagonals. Each later
    /// rotation clears the bulge and makes another a row further down, until it drops off the end.
    fn sweep(&mut self, rows: Range<usize>) -> Sweep {
        let (first, last) = (rows.start, rows.end - 1);
        let mut rotations = Vec::with_capacity(last - first);
        let mut kept = self.diagonal[first] - self.shift(last);
        let mut cleared = self.beside[first];
        for row in first..last {
            let length = kept.hypot(cleared);
            let (cos, sin) = if length.is_normal() { (kept / length, cleared / length) } else { (1.0, 0.0) };
            rotations.push(Rotation { cos, sin });
            if row > first {
                self.beside[row - 1] = length;
            }

            // The 2 by 2 block, rotated on both sides. What one diagonal entry gains, the other loses.
            let coupling = self.beside[row];
            let turn = sin * (self.diagonal[row + 1] - self.diagonal[row]) + 2.0 * cos * coupling;
            self.diagonal[row] += sin * turn;
            self.diagonal[row + 1] -= sin * turn;
            self.beside[row] = cos * turn - coupling;

            if row + 1 < last {
                kept = self.beside[row];
                cleared = sin * self.beside[row + 1];
                self.beside[row + 1] *= cos;
            }
        }
        Sweep { first_row: first, rotations }
    }
}

/// A column for each of `axes`: the vector that the sweeps turned into that axis.
fn undo_sweeps(sweeps: &[Sweep], axes: &[usize], size: usize) -> Matrix {
    /// So many vectors are rotated side by side, with vector instructions.
    const GROUP: usize = 8;
    let mut vectors = Matrix::zeros(size, axes.len());
    for (group, axes) in axes.chunks(GROUP).enumerate() {
        let mut rows = vec![[0.0; GROUP]; size];
        axes.iter().enumerate().for_each(|(member, &axis)| rows[axis][member] = 1.0);
        for sweep in sweeps.iter().rev() {
            let rows = &mut rows[sweep.first_row..];
            for (at, &Rotation { cos, sin }) in sweep.rotations.iter().enumerate().rev() {
                let (x, y) = (rows[at], rows[at + 1]);
                rows[at] = std::array::from_fn(|member| cos * x[member] - sin * y[member]);
                rows[at + 1] = std::array::from_fn(|member| cos * y[member] + sin * x[member]);
            }
        }
        for member in 0..axes.len() {
            let vector = vectors.column_mut(group * GROUP + member);
            vector.iter_mut().zip(&rows).for_each(|(value, row)| *value = row[member]);
        }
    }
    vectors
}
