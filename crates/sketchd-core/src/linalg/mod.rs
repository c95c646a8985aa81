//! Dense linear algebra: a matrix, its products, and the largest eigenvalues of a symmetric one.
//!
//! `faer` does the same, but takes several times as long to compile as this whole crate. `matrixmultiply` has no
//! triangular products, and building them from its plain one makes ColSketcher up to a third slower.

mod eigen;
mod matrix;
mod product;
mod vector;

#[cfg(test)]
mod tests;

pub(crate) use eigen::largest_eigenpairs;
pub(crate) use matrix::{Matrix, MatrixView};
pub(crate) use product::{lower_cross_products, product, triangular_product};
pub(crate) use vector::{add_multiple, divide, dot, norm};
