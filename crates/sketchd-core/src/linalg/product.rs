//! Matrix products, by the method of Goto and van de Geijn, *Anatomy of High-Performance Matrix Multiplication*.
//!
//! The product is computed a tile at a time, with the tile's sums in vector registers. Both factors are first copied
//! into panels, which hold their values in the order in which a tile reads them.

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};

use super::matrix::{Matrix, MatrixView};

/// The f64 values in a vector.
const LANES: usize = 8;

/// The terms of each sum that one pass adds. A panel of this length stays in the first-level cache.
const PASS_TERMS: usize = 256;

/// The panels of so many rows of the left factor stay in the second-level cache.
const BAND_ROWS: usize = 96;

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

/// Each entry is summed in the same order, whatever the tile.
fn multiply(left: MatrixView<'_>, right: MatrixView<'_>, skip: Skip) -> Matrix {
    assert_eq!(left.columns(), right.rows());
    let level = Level::new();
    // A tile's sums take three quarters of the registers, and leave the rest for the factors.
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Level::Avx512(simd) = level {
        return simd.vectorize(
            #[inline(always)]
            || in_tiles::<_, 3, 24, 8>(simd, left, right, skip),
        );
    }
    dispatch!(level, simd => in_tiles::<_, 1, 8, 6>(simd, left, right, skip))
}

/// A tile has `ROWS` rows, which are `VECTORS` vectors, and `COLUMNS` columns.
#[inline(always)]
fn in_tiles<S: Simd, const VECTORS: usize, const ROWS: usize, const COLUMNS: usize>(
    simd: S,
    left: MatrixView<'_>,
    right: MatrixView<'_>,
    skip: Skip,
) -> Matrix {
    const { assert!(ROWS == VECTORS * LANES && BAND_ROWS.is_multiple_of(ROWS)) };
    let rows = left.rows();
    let columns = right.columns();
    let mut product = Matrix::zeros(rows, columns);
    let mut left_panels = Panels::<ROWS>::default();
    let mut right_panels = Panels::<COLUMNS>::default();
    for first_term in (0..left.columns()).step_by(PASS_TERMS) {
        let terms = first_term..left.columns().min(first_term + PASS_TERMS);
        right_panels.fill(right.transposed().block(0..columns, terms.clone()));
        let first_row = if skip == Skip::UpperLeftFactor { first_term } else { 0 };
        for band_top in (first_row..rows).step_by(BAND_ROWS) {
            let band = band_top..rows.min(band_top + BAND_ROWS);
            left_panels.fill(left.block(band.clone(), terms.clone()));
            for (first_column, right_panel) in (0..).step_by(COLUMNS).zip(right_panels.iter()) {
                for (top, left_panel) in band.clone().step_by(ROWS).zip(left_panels.iter()) {
                    let bottom = top + ROWS;
                    let needed_terms = match skip {
                        Skip::UpperProduct if bottom <= first_column => continue,
                        Skip::UpperLeftFactor => terms.len().min(bottom - first_term),
                        _ => terms.len(),
                    };
                    let tile = tile::<S, VECTORS, ROWS, COLUMNS>(simd, &left_panel[..needed_terms], right_panel);
                    for (top, strip) in (top..rows).step_by(LANES).zip(tile) {
                        add_strip(simd, &mut product, (top, first_column), strip);
                    }
                }
            }
        }
    }
    product
}

/// The product of two panels, in strips that are one vector high.
#[inline(always)]
fn tile<S: Simd, const VECTORS: usize, const ROWS: usize, const COLUMNS: usize>(
    simd: S,
    left: &[[f64; ROWS]],
    right: &[[f64; COLUMNS]],
) -> [[f64x8<S>; COLUMNS]; VECTORS] {
    let mut sums = [[f64x8::splat(simd, 0.0); COLUMNS]; VECTORS];
    for (left, right) in left.iter().zip(right) {
        for (column, &right) in right.iter().enumerate() {
            for (sums, left) in sums.iter_mut().zip(left.as_chunks().0) {
                sums[column] = f64x8::load_array_ref(simd, left).mul_add(f64x8::splat(simd, right), sums[column]);
            }
        }
    }
    sums
}

/// Adds the part of a strip that lies inside the product.
#[inline(always)]
fn add_strip<S: Simd, const COLUMNS: usize>(
    simd: S,
    product: &mut Matrix,
    (top, left): (usize, usize),
    strip: [f64x8<S>; COLUMNS],
) {
    if top + LANES <= product.rows() && left + COLUMNS <= product.columns() {
        for (column, &sums) in strip.iter().enumerate() {
            let entries = &mut product.column_mut(left + column)[top..].as_chunks_mut().0[0];
            *entries = (f64x8::load_array_ref(simd, entries) + sums).into();
        }
        return;
    }
    for (column, sums) in (left..product.columns()).zip(&strip) {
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
