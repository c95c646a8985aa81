//! Seeded comparisons of the fast code with the definitions.

use fastrand::Rng;
use fearless_simd::Level;

use crate::*;

fn plain(unit: f64, flag: bool) -> Term {
    Term::Measure { offset: 0.0, unit, fill: 0.25, flag }
}

fn table(metric: &Metric, columns: &[Vec<f64>]) -> Points {
    metric.points(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), columns[0].len())
}

/// Clustered, gridded or far-off measures with gaps, and a few categories.
fn random_table(rng: &mut Rng, rows: usize, measures: usize, groups: bool) -> (Metric, Points) {
    let grid = rng.bool();
    let far = rng.choice([0.0, 0.0, 1e5, 1e9]).unwrap();
    let flag = rng.u8(..4) == 0;
    let cluster: Vec<usize> = (0..rows).map(|_| rng.usize(..5)).collect();
    let mut terms = Vec::new();
    let mut columns = Vec::new();
    for _ in 0..measures {
        let centres: Vec<f64> = (0..5).map(|_| f64::from(rng.u8(..4))).collect();
        let value = |&cluster: &usize| match rng.u8(..50) {
            0 if far == 0.0 => f64::NAN,
            _ if grid => far + centres[cluster] + f64::from(rng.u8(..8)) / 4.0,
            _ => far + centres[cluster] + rng.f64() * 2.0,
        };
        columns.push(cluster.iter().map(value).collect());
        terms.push(plain(1.0, flag));
    }
    for _ in 0..rng.usize(..3) {
        let codes: Vec<f64> = (0..rng.usize(1..5)).map(|_| category_code(rng.u64(..))).collect();
        columns.push((0..rows).map(|_| codes[rng.usize(..codes.len())]).collect());
        terms.push(if groups && rng.bool() { Term::Group } else { Term::Category { unit: 0.5 + rng.f64() * 3.0 } });
    }
    let metric = Metric::new(terms);
    let points = table(&metric, &columns);
    (metric, points)
}

fn slice(points: &Points, range: std::ops::Range<usize>) -> Points {
    let mut part = Points::empty(points.dims());
    range.for_each(|row| part.push(points.row(row)));
    part
}

fn levels() -> Vec<Level> {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    levels.extend(Level::new().as_avx2().map(Level::Avx2));
    levels.dedup_by_key(|level| std::mem::discriminant(level));
    levels
}

fn exemplar_count(metric: &Metric, points: &Points, radius: f64) -> usize {
    oracle::leader(metric, points, radius, Assignment::First).iter().enumerate().filter(|(row, to)| row == *to).count()
}

#[test]
fn every_instruction_set_and_cutting_assigns_as_the_oracle_does() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let measures = rng.choice([1, 2, 3, 5, 10, 70]).unwrap();
        let rows = if measures > 10 { 1200 } else { 6000 };
        let (metric, points) = random_table(&mut rng, rows, measures, true);
        let radius =
            rng.choice([0.0, 0.25, 0.5, 0.75, 1.0]).unwrap() * if measures > 3 { measures as f64 } else { 1.0 }.sqrt();
        for assignment in [Assignment::First, Assignment::Nearest] {
            let expected = oracle::leader(&metric, &points, radius, assignment);
            for level in levels() {
                let mut leader = Leader::new(metric.clone(), radius, usize::MAX).with_level(level);
                let mut exemplars = Vec::new();
                let mut assigned = Vec::new();
                while assigned.len() < rows {
                    let start = assigned.len();
                    let block = slice(&points, start..rows.min(start + rng.choice([1, 50, 4000]).unwrap()));
                    let absorbed = leader.absorb(&block, assignment).unwrap();
                    exemplars.extend(absorbed.founders.iter().map(|&row| start + row as usize));
                    assigned.extend(absorbed.balls().map(|ball| exemplars[ball as usize]));
                }
                assert!(assigned == expected, "seed {seed}, {assignment:?}, {level:?}");
            }
        }
    }
}

/// Long streams of plain numbers, which are what the grid and the blocks take.
#[test]
fn long_streams_with_ties_and_strays_are_assigned_as_the_oracle_does() {
    for seed in 0..18 {
        let mut rng = Rng::with_seed(seed);
        let (dims, rows, radius) = [
            (1, 9000, 0.125),
            (2, 20_000, 0.25),
            (3, 24_000, 0.5),
            (3, 24_000, 0.61),
            (6, 5000, 1.125),
            (12, 5000, 1.8),
        ][seed as usize % 6];
        let shift = rng.choice([0.0, -3.0, 900.0, 1e7]).unwrap();
        let is_gridded = rng.bool();
        let cluster: Vec<usize> = (0..rows).map(|_| rng.usize(..if dims > 3 { 30 } else { 3 })).collect();
        let mut column = |_| {
            let centres: Vec<f64> = (0..30).map(|_| shift + f64::from(rng.u8(..5))).collect();
            let value = |(row, &cluster): (usize, &usize)| match rng.u16(..4000) {
                0 if row > rows * 3 / 4 => rng.choice([1e3, -1e4, 1e30]).unwrap(),
                _ if is_gridded => centres[cluster] + f64::from(rng.u8(..16)) / 8.0,
                _ => centres[cluster] + rng.f64() + rng.f64(),
            };
            cluster.iter().enumerate().map(value).collect()
        };
        let columns: Vec<Vec<f64>> = (0..dims).map(&mut column).collect();
        let metric = Metric::new(vec![plain(1.0, false); dims]);
        let points = table(&metric, &columns);
        for assignment in [Assignment::First, Assignment::Nearest] {
            let expected = oracle::leader(&metric, &points, radius, assignment);
            for level in levels() {
                let mut leader = Leader::new(metric.clone(), radius, usize::MAX).with_level(level);
                let absorbed = leader.absorb(&points, assignment).unwrap();
                let assigned = absorbed.balls().map(|ball| absorbed.founders[ball as usize] as usize);
                assert!(assigned.eq(expected.iter().copied()), "seed {seed}, {assignment:?}, {level:?}");
            }
        }
    }
}

/// A matrix product loses digits where one cell holds rows that are far apart.
#[test]
fn wide_rows_in_distant_clusters_are_assigned_as_the_oracle_does() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let dims = [9, 40, 300][seed as usize % 3];
        let apart = [30.0, 3e3, 1e6, 1e12][seed as usize / 3];
        let cluster: Vec<u8> = (0..1500).map(|_| rng.u8(..3)).collect();
        // Eighths make ties, and rows on the very boundary.
        let mut column = |_| cluster.iter().map(|&at| f64::from(at) * apart + f64::from(rng.u8(..4)) / 8.0).collect();
        let columns: Vec<Vec<f64>> = (0..dims).map(&mut column).collect();
        let metric = Metric::new(vec![plain(1.0, false); dims]);
        let (points, radius) = (table(&metric, &columns), [0.375, 1.0, 3.25][seed as usize % 3]);
        let expected = oracle::leader(&metric, &points, radius, Assignment::Nearest);
        for level in levels() {
            let mut leader = Leader::new(metric.clone(), radius, usize::MAX).with_level(level);
            let absorbed = leader.absorb(&points, Assignment::Nearest).unwrap();
            assert!((20..1000).contains(&absorbed.founders.len()), "seed {seed}: {}", absorbed.founders.len());
            let assigned = absorbed.balls().map(|ball| absorbed.founders[ball as usize] as usize);
            assert!(assigned.eq(expected.iter().copied()), "seed {seed}, {level:?}");
        }
    }
}

#[test]
fn a_reduction_has_the_oracles_exemplars_and_all_the_weight() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let (metric, points) = random_table(&mut rng, 5000, 2 + seed as usize % 6, false);
        let weights: Vec<f64> = (0..points.len()).map(|_| f64::from(rng.u8(1..9))).collect();
        let goal = Goal { least_radius: 0.0, budget: 200, fill: (0.35, 0.8) };
        let Reduced { radius, exemplars } = reduce(&points, &weights, &metric, goal).unwrap();
        let expected = oracle::leader(&metric, &points, radius, Assignment::First);
        assert!(exemplars.iter().map(|&(row, _)| row).eq((0..points.len()).filter(|&row| expected[row] == row)));
        assert!(exemplars.len() <= goal.budget);
        assert_eq!(exemplars.iter().map(|(_, weight)| weight).sum::<f64>(), weights.iter().sum::<f64>());
    }
}

#[test]
fn a_row_one_step_of_f64_from_the_boundary_falls_on_its_side() {
    let metric = Metric::new(vec![plain(1.0, false)]);
    let points = table(&metric, &[vec![1000.0, 1000.5f64.next_down(), 1000.5]]);
    let absorbed = Leader::new(metric, 0.5, 9).absorb(&points, Assignment::Nearest).unwrap();
    assert_eq!(absorbed.balls().collect::<Vec<_>>(), [0, 0, 1]);
}

fn search(metric: &Metric, points: &Points, budget: usize) -> f64 {
    let Ok(found) = fit_radius(points, metric, Goal { least_radius: 0.0, budget, fill: (0.8, 1.0) }, |radius| {
        let mut leader = Leader::new(metric.clone(), radius, budget);
        let built = leader.absorb(points, Assignment::First);
        Ok(Pass { growth: leader.growth(), built })
    });
    found.unwrap().0
}

#[test]
fn the_chosen_radius_fills_the_budget_and_has_four_digits() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let dims = rng.choice([1, 3, 12, 40]).unwrap();
        let rows = rng.choice([500, 20_000]).unwrap();
        let value = |rng: &mut Rng, row: usize| match seed % 4 {
            0 => rng.f64(),
            1 => (rng.f64() * 8.0).exp(),
            2 => row as f64 + rng.f64(),
            _ => rng.f64() * if row < rows * 3 / 4 { 1e-6 } else { 1.0 },
        };
        let columns: Vec<Vec<f64>> = (0..dims).map(|_| (0..rows).map(|row| value(&mut rng, row)).collect()).collect();
        let metric = Metric::new(vec![plain(1.0, false); dims]);
        let points = table(&metric, &columns);
        let radius = search(&metric, &points, 100);
        let count = exemplar_count(&metric, &points, radius);
        assert!((80..=100).contains(&count), "seed {seed}: {count} exemplars at {radius}");
        assert_eq!(format!("{radius:.3e}").parse(), Ok(radius));
    }
}

#[test]
fn the_search_ends_within_budget_where_the_count_jumps() {
    let metric = Metric::new(vec![Term::Category { unit: 1.0 }]);
    let points = table(&metric, &[(0..10_000).map(|value| category_code(value + 1)).collect()]);
    assert_eq!(exemplar_count(&metric, &points, search(&metric, &points, 100)), 1);
}

#[test]
fn a_view_keeps_the_wanted_number_and_sends_each_exemplar_to_the_nearest() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let (metric, points) = random_table(&mut rng, 300, 1 + seed as usize % 4, true);
        let wanted = rng.usize(16..400);
        let view = coarsen(&metric, &points, wanted).unwrap();
        assert_eq!(view.kept.len(), wanted.min(300));
        for (exemplar, point) in points.rows().enumerate() {
            let to = |kept: u32| metric.squared_distance(point, points.row(kept as usize)).sqrt();
            let least = view.kept.iter().map(|&kept| to(kept)).fold(f64::INFINITY, f64::min);
            assert_eq!((to(view.kept[view.parent[exemplar] as usize]), view.distance[exemplar]), (least, least));
        }
        assert!(view.kept.iter().zip(0..).all(|(&kept, position)| view.parent[kept as usize] == position));
    }
}

#[test]
fn the_nearest_exemplar_is_the_one_that_brute_force_finds_at_any_distance() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let (metric, points) = random_table(&mut rng, 8000, 1 + seed as usize % 7, false);
        let exemplars = slice(&points, 0..rng.choice([1, 3, 150]).unwrap());
        let nearest = Nearest::new(&metric, &exemplars).unwrap();
        for (point, found) in points.rows().zip(nearest.find(points.clone())) {
            let all = (0..).zip(exemplars.rows()).map(|(at, other)| (at, metric.squared_distance(point, other)));
            let (at, squared) = all.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            assert_eq!(found, (at, squared.sqrt()), "seed {seed}");
        }
    }
}

/// The squared distances of every pair, over some columns.
fn pair_distances(metric: &Metric, points: &Points, columns: &[usize]) -> Vec<f64> {
    let axes: Vec<usize> = columns.iter().flat_map(|&column| metric.axes_of(column)).collect();
    let between = |a: usize, b: usize| -> f64 {
        axes.iter().map(|&axis| metric.axes()[axis].squared(points.row(a)[axis], points.row(b)[axis])).sum()
    };
    (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| between(a, b)).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    if dot(a, a) > 0.0 { dot(a, b) / (dot(a, a) * dot(b, b)).sqrt() } else { 0.0 }
}

#[test]
fn both_methods_with_weights_equal_the_papers_loop_on_repeated_rows() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (rows, measures) = if seed % 2 == 0 { (40, 6) } else { (9, 20) };
        let (metric, points) = random_table(&mut rng, rows, measures, false);
        let weights: Vec<f64> = (0..rows).map(|_| f64::from(rng.u8(1..4))).collect();
        let mut repeated = Points::empty(points.dims());
        points.rows().zip(&weights).for_each(|(point, &weight)| (0..weight as u8).for_each(|_| repeated.push(point)));

        let all: Vec<usize> = (0..metric.terms().len()).collect();
        let total = pair_distances(&metric, &repeated, &all);
        let score = |columns: &[usize]| cosine(&pair_distances(&metric, &repeated, columns), &total);
        let mut chosen = vec![2];
        while chosen.len() < 5 {
            let open = all.iter().filter(|column| **column != 0 && !chosen.contains(column));
            let scored: Vec<_> = open.map(|&column| (column, score(&[&chosen[..], &[column]].concat()))).collect();
            let highest = scored.iter().map(|scored| scored.1).fold(0.0, f64::max);
            chosen.push(scored.iter().find(|scored| scored.1 >= highest - 1e-12).unwrap().0);
        }

        let mut arrays = DistanceArrays::new(metric.clone());
        arrays.extend(&slice(&points, 0..rows / 2), usize::MAX);
        arrays.extend(&points, rng.usize(..40_000));
        let Ok(streamed) = moments_streamed(&metric, &repeated);
        let in_memory = moments_in_memory(&metric, (&points).into(), Some(&weights));
        for products in [arrays.products(&points, Some(&weights)), in_memory, streamed] {
            let wanted = Wanted { columns: Some(5), keep: vec![2], exclude: vec![0], ..Wanted::default() };
            let selection = select(&products, &wanted);
            assert_eq!(selection.choices.iter().map(|choice| choice.column).collect::<Vec<_>>(), chosen, "seed {seed}");
            assert!((selection.correlation - score(&chosen)).abs() < 1e-9, "seed {seed}");

            let part = pair_distances(&metric, &repeated, &chosen);
            let residual: Vec<f64> = total.iter().zip(&part).map(|(all, part)| all - selection.alpha * part).collect();
            let rms = (dot(&residual, &residual) / total.len() as f64).sqrt();
            assert!((selection.rms_error / rms - 1.0).abs() < 1e-6, "seed {seed}");

            let refined = select(&products, &Wanted { refine: true, ..wanted });
            let columns: Vec<usize> = refined.choices.iter().map(|choice| choice.column).collect();
            assert!(columns[0] == 2 && !columns.contains(&0) && (refined.correlation - score(&columns)).abs() < 1e-9);
            for (out, incoming) in (1..5).flat_map(|out| all[1..].iter().map(move |&incoming| (out, incoming))) {
                let mut swapped = columns.clone();
                swapped[out] = incoming;
                assert!(columns.contains(&incoming) || score(&swapped) <= refined.correlation + 1e-9, "seed {seed}");
            }
        }
    }
}

/// Past a million values, the closed form rules columns out by bounds. The arrays have none.
#[test]
fn a_large_table_gets_the_same_columns_by_both_methods() {
    for seed in 0..3 {
        let mut rng = Rng::with_seed(seed);
        let rows = 35;
        let factors: Vec<f64> = (0..rows).map(|_| rng.f64()).collect();
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for at in 0..31_000 {
            let load = rng.f64();
            let twin = rng.usize(..=at);
            columns.push(match rng.u8(..4) {
                // Copies tie, and these differ by less than the bounds can tell.
                0 if twin < at => {
                    columns[twin].iter().map(|value| value + f64::from(seed as u8) * 1e-7 * rng.f64()).collect()
                }
                1 => vec![load; rows],
                _ => factors.iter().map(|factor| load * factor + rng.f64().powi(4)).collect(),
            });
        }
        let metric = Metric::new(vec![plain(1.0, false); columns.len()]);
        let points = table(&metric, &columns);
        let mut arrays = DistanceArrays::new(metric.clone());
        arrays.extend(&points, 0);
        let weights: Vec<f64> = (0..rows).map(|_| (rng.f64() * 4.0 * seed as f64).exp()).collect();
        let wanted = Wanted { columns: Some(8), keep: vec![5, 9], ..Wanted::default() };
        let expected = select(&arrays.products(&points, Some(&weights)), &wanted);
        let found = select(&moments_in_memory(&metric, (&points).into(), Some(&weights)), &wanted);
        assert_eq!(found.choices.len(), 8);
        for (found, expected) in found.choices.iter().zip(expected.choices) {
            assert!(
                found.column == expected.column && (found.correlation - expected.correlation).abs() < 1e-11,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_papers_two_examples_pick_the_third_and_the_second_column() {
    let columns = [vec![0.0; 3], vec![1.0, 4.0, 6.0], vec![2.0, 5.0, 9.0]];
    for (units, column, correlation) in [([1.0; 3], 2, 0.997052), ([1.0, 11.0, 16.0], 1, 0.994101)] {
        let metric = Metric::new(units.map(|unit| plain(unit, false)).to_vec());
        let products = moments_in_memory(&metric, (&table(&metric, &columns)).into(), None);
        let selection = select(&products, &Wanted { columns: Some(1), ..Wanted::default() });
        assert_eq!(selection.choices[0].column, column);
        assert!((selection.correlation - correlation).abs() < 1e-6);
    }
}

#[test]
fn column_statistics_match_two_passes_at_any_magnitude() {
    let mut rng = Rng::with_seed(1);
    let values: Vec<f64> = (0..1000).map(|_| f64::from(rng.i16(..))).collect();
    let mean = values.iter().sum::<f64>() / 1000.0;
    let deviation = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 1000.0).sqrt();
    for (factor, shift) in [(1.0, 0.0), (1.0, 1e12), (1e300, 0.0), (1e-300, 0.0)] {
        let mut stats = ColumnStats::default();
        for part in values.chunks(7) {
            stats.add(&part.iter().map(|value| value * factor + shift).chain([f64::NAN]).collect::<Vec<_>>(), None);
        }
        assert_eq!(stats.count(), 1000);
        assert!((stats.mean().unwrap() / (mean * factor + shift) - 1.0).abs() < 1e-12);
        assert!((stats.deviation().unwrap() / (deviation * factor) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn category_scores_match_power_iteration() {
    for frequencies in [vec![9.0, 1.0], vec![50.0, 30.0, 15.0, 5.0], vec![7.0, 3.0, 3.0, 3.0, 1.0]] {
        let total: f64 = frequencies.iter().sum();
        let shares: Vec<f64> = frequencies.iter().map(|frequency| frequency / total).collect();
        let mut vector: Vec<f64> = (0..shares.len()).map(|at| f64::from(at == 0)).collect();
        for _ in 0..2000 {
            let mean = dot(&shares, &vector);
            vector = shares.iter().zip(&vector).map(|(share, value)| share * (value - mean)).collect();
            let norm = dot(&vector, &vector).sqrt();
            vector.iter_mut().for_each(|value| *value /= norm);
        }
        assert!(first_component(&frequencies).iter().zip(&vector).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}
