//! Weighted principal components. Their scores are also classical multidimensional scaling of the distances.

use crate::Features;
use crate::linalg::{divide, largest_eigenpairs, lower_cross_products, norm, product};

/// A variance below this share of the total is rounding, and has no direction.
const NEGLIGIBLE: f64 = 1e-13;

pub struct Component {
    /// The weighted variance of the scores.
    pub variance: f64,
    /// Its share of the total.
    pub share: f64,
    /// A unit vector over the parts, whose largest entry is positive; zeros where the points have no more directions.
    pub loadings: Vec<f64>,
    pub scores: Vec<f64>,
}

/// The first `count` components. `None` if the eigenvalues did not converge.
pub fn principal_components(features: &Features<'_>, count: usize) -> Option<Vec<Component>> {
    let centred = features.centred();
    let (points, parts) = (centred.rows(), centred.columns());
    let none = || Component { variance: 0.0, share: 0.0, loadings: vec![0.0; parts], scores: vec![0.0; points] };
    let mut weighted = features.weighted(&centred);
    let spread = norm(weighted.values());
    if spread == 0.0 {
        return Some((0..count).map(|_| none()).collect());
    }
    divide(weighted.values_mut(), spread);
    // Both products have the same eigenvalues, so the smaller serves.
    let wide = parts > points;
    let factor = if wide { weighted.view().transposed() } else { weighted.view() };
    let eigen = largest_eigenpairs(lower_cross_products(factor), count)?;

    let directions = eigen.values.iter().take_while(|&&value| value > NEGLIGIBLE).count();
    let mut loadings = if wide { product(factor, eigen.vectors.view()) } else { eigen.vectors };
    (0..directions).for_each(|rank| normalise(loadings.column_mut(rank)));
    let scores = product(centred.view(), loadings.view());
    let component = |rank: usize| {
        let share = eigen.values[rank].min(1.0);
        Component {
            variance: share * spread * spread,
            share,
            loadings: loadings.column(rank).to_vec(),
            scores: scores.column(rank).to_vec(),
        }
    };
    Some((0..count).map(|rank| if rank < directions { component(rank) } else { none() }).collect())
}

/// Scales a vector to length 1, with its largest entry positive.
fn normalise(vector: &mut [f64]) {
    let largest = vector.iter().fold(0.0f64, |largest, &one| if one.abs() > largest.abs() { one } else { largest });
    divide(vector, norm(vector).copysign(largest));
}
