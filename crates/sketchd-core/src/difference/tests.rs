use fastrand::Rng;

use super::chance::{chi_square, expected_gap, fisher, kolmogorov, kuiper};
use super::*;

/// For each way to deal `a + b` rows into two sets, how many of the first `marked` land in the first set.
fn all_deals(marked: u32, a: u32, b: u32) -> Vec<u32> {
    let deals = (0u32..1 << (a + b)).filter(|deal| deal.count_ones() == a);
    deals.map(|deal| (deal & ((1 << marked) - 1)).count_ones()).collect()
}

#[test]
fn fishers_test_and_the_expected_gap_agree_with_counting_every_deal() {
    for (a, b) in [(1, 1), (1, 11), (4, 9), (7, 7), (10, 3)] {
        for marked in 1..a + b {
            let deals = all_deals(marked, a, b);
            let chance =
                |holds: &dyn Fn(u32) -> bool| deals.iter().filter(|&&it| holds(it)).count() as f64 / deals.len() as f64;
            for landed in marked.saturating_sub(b)..=marked.min(a) {
                let is_above = landed * (a + b) >= marked * a;
                let tail = if is_above { chance(&|other| other >= landed) } else { chance(&|other| other <= landed) };
                let found =
                    fisher([landed, marked - landed].map(f64::from), [a - landed, b + landed - marked].map(f64::from));
                assert!((found - (2.0 * tail).min(1.0)).abs() < 1e-9, "{landed} of {marked} in {a} and {b}");
            }
            let gap =
                |&landed: &u32| (f64::from(landed) / f64::from(a) - f64::from(marked - landed) / f64::from(b)).abs();
            let mean = deals.iter().map(gap).sum::<f64>() / deals.len() as f64;
            assert!(
                (expected_gap(marked.into(), [a, b].map(f64::from)) - mean).abs() < 1e-9,
                "{marked} in {a} and {b}"
            );
        }
    }
}

#[test]
fn the_tests_have_their_tabled_critical_values() {
    let rows = [2e8, 2e8];
    for (critical, p_value) in [(0.8276, 0.5), (1.3581, 0.05), (1.6276, 0.01)] {
        assert!((kolmogorov(critical / 1e4, rows) / p_value - 1.0).abs() < 1e-3, "{critical}");
    }
    for (critical, p_value) in [(1.620, 0.1), (1.747, 0.05), (2.001, 0.01)] {
        assert!((kuiper(critical / 1e4, rows) / p_value - 1.0).abs() < 5e-3, "{critical}");
    }
    // With two degrees of freedom the tail is exp(-x / 2).
    assert!(
        (chi_square(&[[30.0, 10.0], [25.0, 25.0], [45.0, 65.0]]) - (-(10.0 + 400.0 / 110.0) / 2.0f64).exp()).abs()
            < 1e-12
    );
}

#[test]
fn cells_bound_the_distance_from_both_sides() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let mut cells = |count: usize| (0..count).map(|_| [rng.f64(), rng.f64().powi(3)]).collect::<Vec<_>>();
        let points: Vec<Cell> = cells(40).into_iter().map(|weights| Cell { weights, is_point: true }).collect();
        let sum = |cells: &[Cell]| [0, 1].map(|set| cells.iter().map(|cell| cell.weights[set]).sum::<f64>());
        let [all_a, all_b] = sum(&points);
        let gaps = (1..=40).map(|end| sum(&points[..end])).map(|[a, b]| (a / all_a - b / all_b).abs());
        let truth = gaps.fold(0.0, f64::max);
        assert!((largest_gap(&points).0 - truth).abs() < 1e-12, "seed {seed}");

        let merged: Vec<Cell> = points.chunks(7).map(|some| Cell { weights: sum(some), is_point: false }).collect();
        let (least, bounds) = largest_gap(&merged);
        assert!(least <= truth + 1e-12 && truth <= bounds.into_iter().fold(least, f64::max) + 1e-12, "seed {seed}");
    }
}

#[test]
fn random_parts_of_skewed_labels_seldom_differ() {
    for share_of_a in [0.5, 0.01] {
        let is_alarm = |&seed: &u64| {
            let mut rng = Rng::with_seed(seed);
            let label =
                |rank: u32| (0..600 / rank).map(|_| rng.f64() < share_of_a).map(|a| Split::of_row(1.0, a, !a)).sum();
            let labels: Vec<Split> = (1..200).map(label).collect();
            let all: Split = labels.iter().copied().sum();
            let side = |a: f64, b: f64| Split { a, b, squares: a + b };
            let mut mix = Mix::new(Sizes { a: side(all.a, 0.0), b: side(0.0, all.b) });
            labels.into_iter().for_each(|split| mix.add((), split));
            mix.finish().difference.p_value < 0.05
        };
        assert!((0..400).filter(is_alarm).count() <= 20, "{share_of_a}");
    }
}
