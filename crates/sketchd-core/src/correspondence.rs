//! Scores for the values of a category, from the first principal component of their dummy codes.

/// The leading unit eigenvector of `diag(p) - p p'`, for frequencies in descending order. The first score is positive.
///
/// That matrix is a rank-one change of a diagonal one, so its largest eigenvalue is the one root of
/// `sum p^2 / (p - x) = 1` between the two largest shares, and no matrix need be built.
pub fn first_component(frequencies: &[f64]) -> Vec<f64> {
    let total: f64 = frequencies.iter().sum();
    let shares: Vec<f64> = frequencies.iter().map(|frequency| frequency / total).collect();
    let [largest, second, ..] = shares[..] else { return vec![1.0; shares.len()] };

    let mut scores = vec![0.0; shares.len()];
    if largest - second <= 1e-12 * largest {
        // Any contrast between the commonest values is then a first component.
        scores[0] = 1.0;
        scores[1] = -1.0;
    } else {
        let (mut low, mut high) = (second, largest);
        let mut root = low.midpoint(high);
        while low < root && root < high {
            let sum: f64 = shares.iter().map(|share| share * share / (share - root)).sum();
            *if sum < 1.0 { &mut low } else { &mut high } = root;
            root = low.midpoint(high);
        }
        let root = root.clamp(second.next_up(), largest.next_down());
        scores.iter_mut().zip(&shares).for_each(|(score, share)| *score = share / (share - root));
    }
    let norm = scores.iter().map(|score| score * score).sum::<f64>().sqrt();
    scores.iter().map(|score| score / norm).collect()
}
