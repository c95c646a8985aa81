//! When rows were stored, ever more roughly as they age.

use serde::{Deserialize, Serialize};

/// A row is taken to be younger than it is by at most one part in this many of its age.
const PRECISION: u64 = 32;
/// Thinning leaves about 1,500 marks for the milliseconds of a century.
const MOST_MARKS: usize = 2048;

/// The rows from the mark before up to `end_row` came between two times, in milliseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arrival {
    pub end_row: u64,
    earliest: u64,
    pub latest: u64,
}

/// In order of their rows.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Arrivals(Vec<Arrival>);

impl Arrivals {
    /// Notes that the rows before `end_row` had come by `time`.
    pub fn note(&mut self, end_row: u64, time: u64) {
        self.push(Arrival { end_row, earliest: time, latest: time });
    }

    pub fn extend(&mut self, later: &Self) {
        later.0.iter().for_each(|&mark| self.push(mark));
    }

    fn push(&mut self, mark: Arrival) {
        if mark.end_row > self.0.last().map_or(0, |last| last.end_row) {
            self.0.push(mark);
        }
        // A clock that keeps going back can leave more than thinning should, and must not make every push thin.
        if self.0.len().is_multiple_of(MOST_MARKS) {
            self.thin();
        }
    }

    pub fn thin(&mut self) {
        let now = self.0.last().map_or(0, |last| last.latest);
        self.0.dedup_by(|later, earlier| {
            let (earliest, latest) = (earlier.earliest.min(later.earliest), earlier.latest.max(later.latest));
            let merges = latest - earliest <= now.saturating_sub(latest) / PRECISION;
            if merges {
                *earlier = Arrival { end_row: later.end_row, earliest, latest };
            }
            merges
        });
    }

    /// Forgets the rows before this one.
    pub fn begin_at(&mut self, row: u64) {
        self.0.retain(|mark| mark.end_row > row);
    }

    /// The marks of `row` and those after it.
    pub fn starting_with(&self, row: u64) -> &[Arrival] {
        &self.0[self.0.partition_point(|mark| mark.end_row <= row)..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_never_taken_to_be_older_than_it_is_and_hardly_younger() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut arrivals, mut times, mut now) = (Arrivals::default(), Vec::new(), 0);
        for row in 0..200_000 {
            now += 10u64.pow(rng.u32(..6)) * rng.u64(..3);
            times.push(now);
            arrivals.note(row + 1, now);
        }
        assert!(arrivals.0.len() < MOST_MARKS);
        for (row, time) in (0..).zip(times) {
            assert!(
                (time..=time + (now - time) / PRECISION).contains(&arrivals.starting_with(row)[0].latest),
                "row {row}"
            );
        }
    }
}
