//! What chance does when the rows of one table are dealt into two sets at random.
//!
//! A count is a pair: the rows in the first set, and those in the second.

use std::f64::consts::PI;

use statrs::function::factorial::ln_binomial;
use statrs::function::gamma::gamma_ur;

/// The p-value of the best of several tests (Bonferroni's bound).
pub(super) fn best_of(p_values: &[f64]) -> f64 {
    (p_values.len() as f64 * p_values.iter().copied().fold(f64::INFINITY, f64::min)).min(1.0)
}

/// The p-value of a Kolmogorov-Smirnov distance: Kolmogorov's limit, with Stephens's correction for few rows.
pub(super) fn kolmogorov(distance: f64, [a, b]: [f64; 2]) -> f64 {
    const TERMS: i32 = 8;
    let root = (a * b / (a + b)).sqrt();
    let scaled = distance * (root + 0.12 + 0.11 / root);
    // Each series converges quickly on its own side of 1.
    let p_value = if scaled >= 1.0 {
        (1..=TERMS).map(|k| -2.0 * (-1f64).powi(k) * (-2.0 * (f64::from(k) * scaled).powi(2)).exp()).sum()
    } else if scaled > 0.0 {
        let terms = (1..=TERMS).map(|k| (-(f64::from(2 * k - 1) * PI / scaled).powi(2) / 8.0).exp());
        1.0 - terms.sum::<f64>() / scaled * (2.0 * PI).sqrt()
    } else {
        1.0
    };
    p_value.clamp(0.0, 1.0)
}

/// The p-value of the largest gap between two sets' shares of an interval: Kuiper's limit, with Stephens's correction.
pub(super) fn kuiper(gap: f64, [a, b]: [f64; 2]) -> f64 {
    const TERMS: i32 = 12;
    // Below this the series is slow, and its sum is 1 to seven digits.
    const LEAST_SCALED: f64 = 0.4;
    let root = (a * b / (a + b)).sqrt();
    let scaled = gap * (root + 0.155 + 0.24 / root);
    let terms =
        (1..=TERMS).map(|k| (f64::from(k) * scaled).powi(2)).map(|it| 2.0 * (4.0 * it - 1.0) * (-2.0 * it).exp());
    if scaled >= LEAST_SCALED { terms.sum::<f64>().clamp(0.0, 1.0) } else { 1.0 }
}

/// Pearson's test that the cells have the same shares in both sets.
pub(super) fn chi_square(cells: &[[f64; 2]]) -> f64 {
    let [a, b] = cells.iter().fold([0.0; 2], |[a, b], cell| [a + cell[0], b + cell[1]]);
    let statistic: f64 =
        cells.iter().map(|cell| (cell[0] * b - cell[1] * a).powi(2) / (cell[0] + cell[1]) / (a * b)).sum();
    if cells.len() < 2 || !statistic.is_normal() {
        return 1.0;
    }
    gamma_ur((cells.len() - 1) as f64 / 2.0, statistic / 2.0).clamp(0.0, 1.0)
}

/// How many of some marked rows land in the first set: the hypergeometric distribution.
struct Deal {
    marked: u64,
    unmarked: u64,
    first_set: u64,
}

impl Deal {
    fn probability(&self, landed: u64) -> f64 {
        let Some(others) = self.first_set.checked_sub(landed) else { return 0.0 };
        let ways = ln_binomial(self.marked, landed) + ln_binomial(self.unmarked, others);
        (ways - ln_binomial(self.marked + self.unmarked, self.first_set)).exp()
    }

    /// The chance of at least so many, which is no fewer than are expected.
    fn upper_tail(&self, landed: u64) -> f64 {
        let mut term = self.probability(landed);
        let mut sum = term;
        for landed in landed..self.marked.min(self.first_set) {
            term *= (self.marked - landed) as f64 / (landed + 1) as f64;
            term *= (self.first_set - landed) as f64 / (self.unmarked + landed + 1 - self.first_set) as f64;
            if term <= sum * f64::EPSILON {
                break;
            }
            sum += term;
        }
        sum
    }
}

/// Fisher's exact test that `part` has the same share in both sets, as twice the smaller tail.
pub(super) fn fisher(part: [f64; 2], rest: [f64; 2]) -> f64 {
    let [part, rest] = [part, rest].map(|count| count.map(|rows| rows.round() as u64));
    let leans_first = u128::from(part[0]) * u128::from(rest[1]) >= u128::from(part[1]) * u128::from(rest[0]);
    let (marked, unmarked) = if leans_first { (part, rest) } else { (rest, part) };
    let deal =
        Deal { marked: marked[0] + marked[1], unmarked: unmarked[0] + unmarked[1], first_set: marked[0] + unmarked[0] };
    // A tail of exactly a half can come out a little short.
    Some(2.0 * deal.upper_tail(marked[0])).filter(|&p_value| p_value < 1.0 - 1e-12).unwrap_or(1.0)
}

/// The mean gap, without its sign, between the shares that `marked` rows have in two sets of these sizes.
pub(super) fn expected_gap(marked: f64, [a, b]: [f64; 2]) -> f64 {
    let all = a + b;
    let variance = marked * (a / all) * (b / all) * (1.0 - marked / all).max(0.0);
    // De Moivre's closed form for the mean deviation, with shortcuts for the two commonest cases.
    let deviation = if variance > 25.0 {
        (2.0 / PI * variance).sqrt()
    } else if marked < 1.5 {
        2.0 * marked * (a / all) * (b / all)
    } else {
        let whole = |rows: f64| rows.round() as u64;
        let deal = Deal { marked: whole(marked), unmarked: whole((all - marked).max(0.0)), first_set: whole(a.min(b)) };
        let (marked, unmarked, first_set) = (deal.marked as f64, deal.unmarked as f64, deal.first_set as f64);
        let above = (marked * first_set / (marked + unmarked)).floor() + 1.0;
        2.0 * above * (unmarked - first_set + above) / (marked + unmarked) * deal.probability(above as u64)
    };
    // The comparison is false for NaN, which extreme weights can bring.
    if deviation > 0.0 { deviation * (1.0 / a + 1.0 / b) } else { 0.0 }
}
