//! Weighted principal components. Their scores are also classical multidimensional scaling of the distances.

use faer::{Col, Side};

use crate::Features;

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
    let (points, parts) = centred.shape();
    let none = || Component { variance: 0.0, share: 0.0, loadings: vec![0.0; parts], scores: vec![0.0; points] };
    let mut weighted = features.weighted(&centred);
    let norm = weighted.norm_l2();
    if norm == 0.0 {
        return Some((0..count).map(|_| none()).collect());
    }
    weighted /= norm;
    // Both products have the same eigenvalues, so the smaller serves.
    let wide = parts > points;
    let product = if wide { &weighted * weighted.transpose() } else { weighted.transpose() * &weighted };
    let eigen = product.self_adjoint_eigen(Side::Lower).ok()?;

    let component = |rank: usize| {
        let at = product.nrows().checked_sub(rank + 1).filter(|&at| eigen.S()[at] > NEGLIGIBLE)?;
        let vector = eigen.U().col(at);
        let mut loadings: Col<f64> = if wide { weighted.transpose() * vector } else { vector.to_owned() };
        let largest =
            loadings.iter().fold(0.0f64, |largest, &one| if one.abs() > largest.abs() { one } else { largest });
        loadings /= loadings.norm_l2().copysign(largest);
        let share = eigen.S()[at].min(1.0);
        let scores = (&centred * &loadings).iter().copied().collect();
        Some(Component { variance: share * norm * norm, share, loadings: loadings.iter().copied().collect(), scores })
    };
    Some((0..count).map(|rank| component(rank).unwrap_or_else(none)).collect())
}
