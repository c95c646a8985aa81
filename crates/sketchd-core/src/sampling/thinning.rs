//! Draws rows with given probabilities, so that the rows drawn keep every column's distribution.
//!
//! The undecided rows are paired with their neighbours. In each pair some probability moves from one row to the other:
//! as much as could move in either direction. The directions are chosen together, so that the moves cancel below every
//! quantile of every column and in every common label. Then one fair coin decides whether all of them are reversed.
//! So no row's probability changes on average, however the directions were chosen, and the sample is unbiased.

use fastrand::Rng;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::profile::{CLASSES, COUNTS_OF_CODE, Counts, Profile};

/// A probability this close to 0 or 1 is there but for rounding.
const DECIDED: f64 = 1e-9;
/// After the first choice of directions, each is looked at again this many times.
const REVIEWS: usize = 1;
/// A round whose amounts are all below this adds little error. So its moves are not reviewed, and are balanced in
/// groups, on all cores.
const SMALL_AMOUNT: f64 = 0.2;
const MOVES_PER_GROUP: usize = 2048;

/// Probability on its way between two rows. A negative amount goes the other way.
struct Move {
    from: usize,
    to: usize,
    amount: f64,
}

/// Draws `wanted` rows, ascending, each with its probability. The probabilities must sum to `wanted`.
pub fn thin(profile: &Profile, mut probabilities: Vec<f64>, wanted: usize, random: &mut Rng) -> Vec<usize> {
    let mut undecided = profile.line_up(random);
    loop {
        undecided.retain(|&row| (DECIDED..=1.0 - DECIDED).contains(&probabilities[row]));
        if undecided.len() < 2 {
            break;
        }
        let room = |row: usize| probabilities[row].min(1.0 - probabilities[row]);
        let pairs = undecided.as_chunks().0.iter();
        let mut moves: Vec<Move> =
            pairs.map(|&[from, to]| Move { from, to, amount: room(from).min(room(to)) }).collect();
        random.shuffle(&mut moves);
        if moves.iter().all(|one| one.amount < SMALL_AMOUNT) {
            let groups = moves.par_chunks_mut(MOVES_PER_GROUP);
            groups.for_each(|moves| dispatch!(Level::new(), _simd => balance(profile, moves, 0)));
        } else {
            dispatch!(Level::new(), _simd => balance(profile, &mut moves, REVIEWS));
        }
        let coin = if random.bool() { 1.0 } else { -1.0 };
        for Move { from, to, amount } in moves {
            probabilities[from] -= coin * amount;
            probabilities[to] += coin * amount;
        }
    }
    let mut rows: Vec<usize> = (0..probabilities.len()).collect();
    rows.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
    rows.truncate(wanted);
    rows.sort_unstable();
    rows
}

/// Directs the moves so that the sum of the squares of what they add to the counts is small.
#[inline(always)]
fn balance(profile: &Profile, moves: &mut [Move], reviews: usize) {
    let mut surplus = vec![[0.0; CLASSES]; profile.columns()];
    for one in moves.iter_mut() {
        if agreement(profile, one, &surplus) > 0.0 {
            one.amount = -one.amount;
        }
        add(profile, one, 1.0, &mut surplus);
    }
    for _ in 0..reviews {
        for one in moves.iter_mut() {
            add(profile, one, -1.0, &mut surplus);
            if agreement(profile, one, &surplus) > 0.0 {
                one.amount = -one.amount;
            }
            add(profile, one, 1.0, &mut surplus);
        }
    }
}

/// Per column, what the receiving row adds to the counts and what the giving one does.
#[inline(always)]
fn counts_of<'a>(
    profile: &'a Profile,
    one: &Move,
) -> impl Iterator<Item = (&'static Counts, &'static Counts)> + use<'a> {
    let codes = profile.row(one.to).iter().zip(profile.row(one.from));
    codes.map(|(&to, &from)| (&COUNTS_OF_CODE[usize::from(to)], &COUNTS_OF_CODE[usize::from(from)]))
}

/// Positive if the move would add to the surplus.
#[inline(always)]
fn agreement(profile: &Profile, one: &Move, surplus: &[Counts]) -> f64 {
    let mut sums = [0.0f32; CLASSES];
    for ((to, from), surplus) in counts_of(profile, one).zip(surplus) {
        for class in 0..CLASSES {
            sums[class] += (to[class] - from[class]) * surplus[class];
        }
    }
    // In halves, so that the additions do not wait for each other.
    let mut width = CLASSES;
    while width > 1 {
        width /= 2;
        (0..width).for_each(|class| sums[class] += sums[class + width]);
    }
    f64::from(sums[0]) * one.amount
}

#[inline(always)]
fn add(profile: &Profile, one: &Move, times: f32, surplus: &mut [Counts]) {
    for (((to, from), surplus), importance) in counts_of(profile, one).zip(surplus).zip(&profile.importance) {
        let amount = times * one.amount as f32 * importance;
        for class in 0..CLASSES {
            surplus[class] += (to[class] - from[class]) * amount;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_is_drawn_with_its_probability() {
        const DRAWS: usize = 20_000;
        let probabilities = [0.05, 0.95, 0.5, 0.25, 0.25, 1.0, 0.0, 0.7, 0.3, 0.6, 0.4];
        let numbers = [3.0, 1.0, f64::NAN, 4.0, 1.0, 5.0, 9.0, 2.0, 6.0, 5.0, 1e9];
        let columns = [Profile::code_numbers(&numbers), Profile::code_labels(&[1, 1, 2, 3, 1, 2, 1, 1, 4, 2, 1])];
        let profile = Profile::new(numbers.len(), &columns);
        let mut random = Rng::with_seed(1);
        let mut drawn = [0.0; 11];
        for _ in 0..DRAWS {
            let rows = thin(&profile, probabilities.to_vec(), 5, &mut random);
            assert_eq!(rows.len(), 5);
            rows.into_iter().for_each(|row| drawn[row] += 1.0);
        }
        for (drawn, probability) in drawn.into_iter().zip(probabilities) {
            let expected = probability * DRAWS as f64;
            assert!(
                (drawn - expected).abs() <= 4.0 * (expected * (1.0 - probability)).sqrt(),
                "{drawn} for {expected}"
            );
        }
    }
}
