//! Matrix products, by the method of Goto and van de Geijn, *Anatomy of High-Performance Matrix Multiplication*.
//!
//! The product is computed a tile at a time, with the tile's sums in vector registers. Both factors are first copied
//! into panels, which hold their values in the order in which a tile reads them.

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};

use super::matrix::{Matrix, MatrixView};

/// A tile of 8 by 6 takes 12 of the 16 registers of AVX2, and leaves the rest for the factors.
const TILE_ROWS: usize = 8;
const TILE_COLUMNS: usize = 6;

/// The terms of each sum that one pass adds. A panel of this length stays in the first-level cache.
const PASS_TERMS: usize = 256;

/// The panels of so many rows of the left factor stay in the second-level cache.
const BAND_ROWS: usize = 12 * TILE_ROWS;

/// The half of the work that a product can skip.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Skip {
    Nothing,
    /// The product is not wanted above its diagonal.
    UpperProduct,
    /// The left factor is 0 above its diagonal.
    UpperLeftFactor,
}

pub(crate) fn product(left: MatrixView<'_>, right: MatrixView<'_>) -> Matrix {
    multiply(left, right, Skip::Nothing)
}

/// [`product`] for a left factor that is 0 above its diagonal.
pub(crate) fn triangular_product(lower: MatrixView<'_>, right: MatrixView<'_>) -> Matrix {
    multiply(lower, right, Skip::UpperLeftFactor)
}

/// The lower triangle of `factor' factor`, with zeros above it.
pub(crate) fn lower_cross_products(factor: MatrixView<'_>) -> Matrix {
    let mut products = multiply(factor.transposed(), factor, Skip::UpperProduct);
    // The tiles on the diagonal reach over it.
    (0..products.columns()).for_each(|column| products.column_mut(column)[..column].fill(0.0));
    products
}

fn multiply(left: MatrixView<'_>, right: MatrixView<'_>, skip: Skip) -> Matrix {
    assert_eq!(left.columns(), right.rows());
    let rows = left.rows();
    let columns = right.columns();
    let mut product = Matrix::zeros(rows, columns);
    let mut left_panels = Panels::<TILE_ROWS>::default();
    let mut right_panels = Panels::<TILE_COLUMNS>::default();
    dispatch!(Level::new(), simd => {
        for first_term in (0..left.columns()).step_by(PASS_TERMS) {
            let terms = first_term..left.columns().min(first_term + PASS_TERMS);
            right_panels.fill(right.transposed().block(0..columns, terms.clone()));
            let first_row = if skip == Skip::UpperLeftFactor { first_term } else { 0 };
            for band_top in (first_row..rows).step_by(BAND_ROWS) {
                let band = band_top..rows.min(band_top + BAND_ROWS);
                left_panels.fill(left.block(band.clone(), terms.clone()));
                for (first_column, right_panel) in (0..).step_by(TILE_COLUMNS).zip(right_panels.iter()) {
                    for (top, left_panel) in band.clone().step_by(TILE_ROWS).zip(left_panels.iter()) {
                        let bottom = top + TILE_ROWS;
                        let needed_terms = match skip {
                            Skip::UpperProduct if bottom <= first_column => continue,
                            Skip::UpperLeftFactor => terms.len().min(bottom - first_term),
                            _ => terms.len(),
                        };
                        let tile = tile(simd, &left_panel[..needed_terms], right_panel);
                        add_tile(simd, &mut product, (top, first_column), tile);
                    }
                }
            }
        }
    });
    product
}

/// The product of two panels, column by column.
#[inline(always)]
fn tile<S: Simd>(simd: S, left: &[[f64; TILE_ROWS]], right: &[[f64; TILE_COLUMNS]]) -> [f64x8<S>; TILE_COLUMNS] {
    let mut sums = [f64x8::splat(simd, 0.0); TILE_COLUMNS];
    for (left, right) in left.iter().zip(right) {
        let left = f64x8::load_array_ref(simd, left);
        for column in 0..TILE_COLUMNS {
            sums[column] = left.mul_add(f64x8::splat(simd, right[column]), sums[column]);
        }
    }
    sums
}

/// Adds the part of a tile that lies inside the product.
#[inline(always)]
fn add_tile<S: Simd>(simd: S, product: &mut Matrix, (top, left): (usize, usize), tile: [f64x8<S>; TILE_COLUMNS]) {
    if top + TILE_ROWS <= product.rows() && left + TILE_COLUMNS <= product.columns() {
        for (column, &sums) in tile.iter().enumerate() {
            let entries = &mut product.column_mut(left + column)[top..].as_chunks_mut().0[0];
            *entries = (f64x8::load_array_ref(simd, entries) + sums).into();
        }
        return;
    }
    for (column, sums) in (left..product.columns()).zip(&tile) {
        let entries = &mut product.column_mut(column)[top..];
        entries.iter_mut().zip(sums.as_slice()).for_each(|(entry, sum)| *entry += sum);
    }
}

/// A matrix cut into panels of `ROWS` rows, each stored column by column. Zeros fill up the last panel.
#[derive(Default)]
struct Panels<const ROWS: usize> {
    columns: usize,
    values: Vec<[f64; ROWS]>,
}

impl<const ROWS: usize> Panels<ROWS> {
    fn fill(&mut self, matrix: MatrixView<'_>) {
        self.columns = matrix.columns();
        self.values.clear();
        for top in (0..matrix.rows()).step_by(ROWS) {
            matrix.copy_rows(top, &mut self.values);
        }
    }

    fn iter(&self) -> impl Iterator<Item = &[[f64; ROWS]]> {
        self.values.chunks_exact(self.columns)
    }
}
