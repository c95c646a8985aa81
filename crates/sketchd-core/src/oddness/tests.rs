use fastrand::Rng;

use super::profile::Profile;
use super::*;

const MEASURE: Term = Term::Measure { offset: 0.0, unit: 1.0, fill: 0.0, flag: false };

fn slices(columns: &[Vec<f64>]) -> Vec<&[f64]> {
    columns.iter().map(Vec::as_slice).collect()
}

/// Two measures, and a category of three labels.
fn mixed_table(rng: &mut Rng, rows: usize) -> (Metric, Vec<Vec<f64>>) {
    let mut column = |value: fn(&mut Rng) -> f64| (0..rows).map(|_| value(rng)).collect();
    let columns = vec![column(Rng::f64), column(|rng| rng.f64().powi(4)), column(|rng| rng.u8(..3).into())];
    (Metric::new(vec![MEASURE, MEASURE, Term::Category { unit: 2.0 }]), columns)
}

fn oddness(metric: &Metric, columns: &[Vec<f64>], weights: &[f64], rows: u64) -> Oddness {
    let units = vec![None; columns.len()];
    Oddness::new(&Reference { metric, units: &units, columns: &slices(columns), weights, rows }).unwrap()
}

#[test]
fn a_profile_gives_the_mean_squared_distance_to_its_neighbours() {
    for seed in 0..50 {
        let mut rng = Rng::with_seed(seed);
        let (metric, columns) = mixed_table(&mut rng, 60);
        let points = metric.points(&slices(&columns), 60);
        let weights: Vec<f64> = (0..rng.usize(1..30)).map(|_| rng.f64() + 0.01).collect();
        let neighbours: Vec<(u32, f64)> =
            (0..).zip(weights.iter().map(|it| it / weights.iter().sum::<f64>())).collect();
        let profile = Profile::new(&metric, &points, neighbours.clone());
        for point in points.rows() {
            let each =
                neighbours.iter().map(|&(at, share)| share * metric.squared_distance(point, points.row(at as usize)));
            assert!((profile.mean_squared_distance(point) - each.sum::<f64>()).abs() < 1e-12, "seed {seed}");
        }
    }
}

#[test]
fn a_neighbourhood_leaves_out_no_exemplar_that_is_nearer_than_one_it_has() {
    for seed in 0..10 {
        let mut rng = Rng::with_seed(seed);
        let (metric, columns) = mixed_table(&mut rng, 300);
        let weights: Vec<f64> = (0..300).map(|_| rng.u8(1..50).into()).collect();
        let oddness = oddness(&metric, &columns, &weights, weights.iter().sum::<f64>() as u64);
        let points = metric.points(&slices(&columns), 300);
        for exemplar in 0..300 {
            let squared =
                |other: u32| metric.squared_distance(points.row(exemplar as usize), points.row(other as usize));
            let neighbours = oddness.neighbours(exemplar);
            let farthest = neighbours.iter().map(|&(other, _)| squared(other)).fold(0.0, f64::max);
            assert_eq!((0..300).filter(|&other| squared(other) <= farthest).count(), neighbours.len(), "seed {seed}");
            assert!((neighbours.iter().map(|(_, share)| share).sum::<f64>() - 1.0).abs() < 1e-12, "seed {seed}");
        }
    }
}

#[test]
fn a_weight_counts_as_so_many_copies() {
    let mut rng = Rng::with_seed(7);
    let (metric, columns) = mixed_table(&mut rng, 200);
    let weights: Vec<f64> = (0..200).map(|_| rng.u8(1..5).into()).collect();
    let source: Vec<usize> = (0..200).flat_map(|row| std::iter::repeat_n(row, weights[row] as usize)).collect();
    let copies: Vec<Vec<f64>> = columns.iter().map(|column| source.iter().map(|&row| column[row]).collect()).collect();

    let weighted = oddness(&metric, &columns, &weights, source.len() as u64);
    let copied = oddness(&metric, &copies, &vec![1.0; source.len()], source.len() as u64);
    for (&row, score) in source.iter().zip(copied.exemplar_scores()) {
        assert!((score / weighted.exemplar_scores()[row] - 1.0).abs() < 1e-9, "row {row}");
    }
}

#[test]
fn more_exemplars_than_anchors_still_rank_the_far_one_first() {
    let rows = MOST_ANCHORS + 500;
    let (metric, mut columns) = mixed_table(&mut Rng::with_seed(1), rows);
    columns[1][rows - 3] = 4.0;
    let oddness = oddness(&metric, &columns, &vec![1.0; rows], rows as u64);
    let scores = oddness.exemplar_scores();
    assert_eq!((0..rows).max_by(|&a, &b| scores[a].total_cmp(&scores[b])), Some(rows - 3));
}

#[test]
fn the_rounding_of_a_total_is_not_the_unit_of_the_scores() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let mut cost = || {
            let usual = rng.f64();
            (0..200).map(|row| if row < 180 { usual } else { 10.0 * rng.f64() - 5.0 }).collect()
        };
        let (repair, other): (Vec<f64>, Vec<f64>) = (cost(), cost());
        let total = repair.iter().zip(&other).map(|(repair, other)| repair + other).collect();
        let weights: Vec<f64> = (0..200).map(|_| rng.u8(1..50).into()).collect();
        let rows: f64 = weights.iter().sum();
        let oddness = oddness(&Metric::new(vec![MEASURE; 3]), &[repair, other, total], &weights, rows as u64);
        // Most rows are alike and score 0, so the unit is the mean.
        let mean: f64 = oddness.exemplar_scores().iter().zip(&weights).map(|(score, weight)| score * weight).sum();
        assert!((mean / rows - 1.0).abs() < 1e-6, "seed {seed}: the mean score is {}", mean / rows);
    }
}
