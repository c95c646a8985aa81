//! Products against plain loops, and eigenpairs against Jacobi's method.

use fastrand::Rng;

use super::{Matrix, largest_eigenpairs, lower_cross_products, norm, product, triangular_product};

const TOLERANCE: f64 = 1e-13;

fn matrix_of(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::zeros(rows, columns);
    for column in 0..columns {
        (0..rows).for_each(|row| matrix[(row, column)] = entry(row, column));
    }
    matrix
}

/// Small whole numbers, whose products are exact in any order.
fn whole_numbers(rng: &mut Rng, rows: usize, columns: usize) -> Matrix {
    matrix_of(rows, columns, |_, _| rng.i8(..).into())
}

#[test]
fn a_product_of_blocks_matches_the_plain_loop() {
    let mut rng = Rng::with_seed(1);
    let a = whole_numbers(&mut rng, 300, 110);
    let b = whole_numbers(&mut rng, 310, 30);
    for (rows, terms, columns) in [(0, 3, 2), (2, 0, 3), (3, 2, 0), (1, 1, 1), (8, 256, 6), (107, 290, 29)] {
        let left = a.view().transposed().block(3..3 + rows, 0..terms);
        let right = b.view().block(7..7 + terms, 1..1 + columns);
        let entry = |row: usize, column: usize| (0..terms).map(|at| a[(at, row + 3)] * b[(at + 7, column + 1)]).sum();
        assert_eq!(product(left, right).values(), matrix_of(rows, columns, entry).values());
    }
}

#[test]
fn a_triangular_product_matches_the_plain_loop() {
    let mut rng = Rng::with_seed(4);
    for size in [0, 1, 9, 256, 530] {
        let lower = matrix_of(size, size, |row, column| if row >= column { rng.i8(..).into() } else { 0.0 });
        let right = whole_numbers(&mut rng, size, 7);
        let entry = |row, column| (0..size).map(|at| lower[(row, at)] * right[(at, column)]).sum();
        assert_eq!(triangular_product(lower.view(), right.view()).values(), matrix_of(size, 7, entry).values());
    }
}

#[test]
fn cross_products_fill_the_lower_triangle() {
    let mut rng = Rng::with_seed(2);
    for (rows, columns) in [(0, 0), (0, 40), (5, 0), (1, 1), (7, 24), (7, 25), (300, 101), (3, 260)] {
        let factor = whole_numbers(&mut rng, rows, columns);
        let entry = |a: usize, b: usize| (0..rows).map(|row| factor[(row, a)] * factor[(row, b)]).sum();
        let expected = matrix_of(columns, columns, |a, b| if a >= b { entry(a, b) } else { 0.0 });
        assert_eq!(lower_cross_products(factor.view()).values(), expected.values());

        let transposed = matrix_of(columns, rows, |a, b| factor[(b, a)]);
        assert_eq!(lower_cross_products(transposed.view().transposed()).values(), expected.values());
    }
}

#[test]
fn a_norm_survives_extreme_values() {
    for scale in [0.0, 1.0, 2f64.powi(-1000), 2f64.powi(1000)] {
        assert_eq!(norm(&[3.0 * scale, -4.0 * scale]), 5.0 * scale);
    }
}

/// Rotates rows `p` and `q` of a symmetric matrix by `angle`, and then the same columns.
fn rotate(matrix: &mut Matrix, p: usize, q: usize, angle: f64) {
    let (sin, cos) = angle.sin_cos();
    let size = matrix.rows();
    let in_rows = (0..size).map(|at| ((p, at), (q, at)));
    let in_columns = (0..size).map(|at| ((at, p), (at, q)));
    for (one, other) in in_rows.chain(in_columns) {
        let (x, y) = (matrix[one], matrix[other]);
        matrix[one] = cos * x + sin * y;
        matrix[other] = cos * y - sin * x;
    }
}

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|q| (0..q).map(move |p| (p, q)))
}

/// All eigenvalues, from the largest down.
fn jacobi(mut matrix: Matrix) -> Vec<f64> {
    let size = matrix.rows();
    while let Some((p, q)) = pairs(size).max_by(|&a, &b| matrix[a].abs().total_cmp(&matrix[b].abs())) {
        if matrix[(p, q)].abs() < 1e-16 {
            break;
        }
        let angle = (2.0 * matrix[(p, q)] / (matrix[(p, p)] - matrix[(q, q)])).atan() / 2.0;
        rotate(&mut matrix, p, q, angle);
        matrix[(p, q)] = 0.0;
        matrix[(q, p)] = 0.0;
    }
    let mut values: Vec<f64> = (0..size).map(|at| matrix[(at, at)]).collect();
    values.sort_by(|a, b| b.total_cmp(a));
    values
}

/// Checks that the pairs have the `expected` values, satisfy `A v = value v`, and are orthonormal.
fn check_pairs(name: &str, matrix: &Matrix, expected: &[f64]) {
    let size = matrix.rows();
    let lower = matrix_of(size, size, |row, column| if row >= column { matrix[(row, column)] } else { f64::NAN });
    let found = largest_eigenpairs(lower, expected.len()).unwrap();
    assert_eq!(found.values.len(), expected.len(), "{name}");
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for (rank, &value) in found.values.iter().enumerate() {
        assert!((value - expected[rank]).abs() < TOLERANCE, "{name}: value {rank} of {size}");
        let vector = found.vectors.column(rank);
        for row in 0..size {
            let residual = inner(matrix.column(row), vector) - value * vector[row];
            assert!(residual.abs() < TOLERANCE, "{name}: vector {rank} of {size}");
        }
        for other in 0..=rank {
            let error = inner(found.vectors.column(other), vector) - f64::from(other == rank);
            assert!(error.abs() < TOLERANCE, "{name}: vectors {other} and {rank} of {size}");
        }
    }
}

fn check_against_jacobi(name: &str, matrix: &Matrix) {
    let expected = jacobi(matrix.clone());
    check_pairs(name, matrix, &expected);
    check_pairs(name, matrix, &expected[..expected.len() / 3]);
}

#[test]
fn eigenpairs_of_chosen_spectra_match_jacobi() {
    type Spectrum = fn(i32) -> f64;
    let spectra: [(&str, Spectrum); 8] = [
        ("distinct", |at| f64::from(at).sin()),
        ("zero", |_| 0.0),
        ("all equal", |_| 1.0),
        ("repeated", |at| f64::from(at % 3) / 2.0),
        ("opposite", |at| (-1f64).powi(at)),
        ("rank one", |at| f64::from(at == 0)),
        ("nearly equal", |at| 1.0 - f64::from(at) * 1e-15),
        ("graded", |at| 0.1f64.powi(at)),
    ];
    let mut rng = Rng::with_seed(3);
    for (name, spectrum) in spectra {
        for size in [0, 1, 2, 3, 9, 40] {
            let mut matrix = matrix_of(size, size, |a, b| if a == b { spectrum(a as i32) } else { 0.0 });
            check_against_jacobi(name, &matrix);
            pairs(size).for_each(|(p, q)| rotate(&mut matrix, p, q, rng.f64() * 6.0));
            check_against_jacobi(name, &matrix);
        }
    }
}

#[test]
fn eigenpairs_of_awkward_matrices_match_jacobi() {
    const SIZE: usize = 42;
    type Entry = fn(i32, i32) -> f64;
    let matrices: [(&str, Entry); 6] = [
        ("graded downwards", |a, b| f64::from(a * b + 1).sin() * 1e-5f64.powi(a + b)),
        ("graded upwards", |a, b| f64::from(a * b + 1).sin() * 1e-5f64.powi(82 - a - b)),
        ("zero diagonal", |a, b| f64::from(a.abs_diff(b) == 1) / 2.0),
        ("separate blocks", |a, b| f64::from(a % 4 == b % 4) / 10.0),
        ("constant columns", |a, b| f64::from(a % 3 == 1 && b % 3 == 1) * f64::from(a * b).cos() / 5.0),
        // Two of Wilkinson's matrices, barely joined. Their largest eigenvalues agree to fourteen digits.
        ("Wilkinson", |a, b| match a.abs_diff(b) {
            0 => f64::from((a % 21 - 10).abs()) / 10.0,
            1 if a.max(b) == 21 => 1e-14,
            1 => 0.1,
            _ => 0.0,
        }),
    ];
    for (name, entry) in matrices {
        check_against_jacobi(name, &matrix_of(SIZE, SIZE, |a, b| entry(a as i32, b as i32)));
    }
}

#[test]
fn a_category_of_equally_common_values_has_one_eigenvalue_many_times() {
    const VALUES: usize = 400;
    let covariances = matrix_of(VALUES, VALUES, |a, b| f64::from(a == b) - 1.0 / VALUES as f64);
    check_pairs("category", &covariances, &[1.0; 100]);
}

#[test]
fn there_are_no_more_eigenpairs_than_rows() {
    assert_eq!(largest_eigenpairs(Matrix::zeros(2, 2), 5).unwrap().values, [0.0, 0.0]);
}

#[test]
fn a_matrix_that_is_not_finite_has_no_eigenpairs() {
    assert!(largest_eigenpairs(matrix_of(4, 4, |_, _| f64::NAN), 2).is_none());
}
