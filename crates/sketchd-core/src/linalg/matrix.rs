//! A matrix, and views of it.

use std::array;
use std::ops::{AddAssign, Index, IndexMut, Range};

/// A matrix that is stored column by column, and indexed by `(row, column)`.
#[derive(Clone, Default)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns] }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.rows..][..self.rows]
    }

    pub(crate) fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[column * self.rows..][..self.rows]
    }

    pub(crate) fn view(&self) -> MatrixView<'_> {
        MatrixView::of_columns(&self.values, self.rows, self.columns)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.column(column)[row]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.column_mut(column)[row]
    }
}

impl AddAssign for Matrix {
    fn add_assign(&mut self, other: Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        self.values.iter_mut().zip(&other.values).for_each(|(sum, term)| *sum += term);
    }
}

/// A borrowed matrix, which can be cut and transposed without copying.
#[derive(Clone, Copy)]
pub(crate) struct MatrixView<'a> {
    values: &'a [f64],
    rows: usize,
    columns: usize,
    /// How far apart in `values` an entry and the one below it are.
    row_stride: usize,
    column_stride: usize,
}

impl<'a> MatrixView<'a> {
    /// A view of values that are stored column by column.
    pub(crate) fn of_columns(values: &'a [f64], rows: usize, columns: usize) -> Self {
        assert_eq!(Some(values.len()), rows.checked_mul(columns));
        Self { values, rows, columns, row_stride: 1, column_stride: rows }
    }

    pub(crate) fn rows(self) -> usize {
        self.rows
    }

    pub(crate) fn columns(self) -> usize {
        self.columns
    }

    pub(crate) fn transposed(self) -> Self {
        Self {
            values: self.values,
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
        }
    }

    pub(crate) fn block(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        assert!(rows.end <= self.rows && columns.end <= self.columns);
        // An empty block may start past the last value.
        let values = self.values.get(self.offset(rows.start, columns.start)..).unwrap_or_default();
        Self { values, rows: rows.len(), columns: columns.len(), ..self }
    }

    /// For each column, appends its `ROWS` values from row `top` down. Rows past the last are 0.
    pub(super) fn copy_rows<const ROWS: usize>(self, top: usize, out: &mut Vec<[f64; ROWS]>) {
        let columns = 0..self.columns;
        // The first two cases are the last one, with far fewer checks of bounds.
        let is_whole = top + ROWS <= self.rows;
        if is_whole && self.row_stride == 1 {
            out.extend(columns.map(|column| self.values[self.offset(top, column)..].as_chunks().0[0]));
        } else if is_whole && self.column_stride == 1 {
            let rows: [&[f64]; ROWS] = array::from_fn(|at| &self.values[self.offset(top + at, 0)..][..self.columns]);
            out.extend(columns.map(|column| array::from_fn(|at| rows[at][column])));
        } else {
            let value = |row, column| if row < self.rows { self.values[self.offset(row, column)] } else { 0.0 };
            out.extend(columns.map(|column| array::from_fn(|at| value(top + at, column))));
        }
    }

    fn offset(self, row: usize, column: usize) -> usize {
        row * self.row_stride + column * self.column_stride
    }
}
