//! The selected rows that a sample may still take.

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;
use parking_lot::Mutex;

use crate::error::Result;
use crate::rows::{RowId, Run, Tally};
use crate::scan::{RunScan, Scan};

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub row: RowId,
    pub weight: f64,
}

pub(super) fn row_numbers(rows: &[Candidate]) -> Vec<u64> {
    rows.iter().map(|candidate| candidate.row.0).collect()
}

/// The first selected row of a ball.
#[derive(Clone, Copy)]
pub(super) struct FirstInBall {
    pub ball: usize,
    pub candidate: Candidate,
}

pub(super) struct Candidates {
    /// All selected rows, whether still candidates or not.
    pub selected: Tally,
    /// For each ball that has a selected row, in order of those.
    pub firsts: Vec<FirstInBall>,
    /// The runs of the scan, and for each a bit for each row.
    runs: Vec<Run>,
    masks: Vec<BooleanBuffer>,
}

fn candidate_at(run: &RunScan<'_>, position: usize, weights: Option<&[f64]>) -> Candidate {
    Candidate { row: run.run.row(position), weight: weights.map_or(1.0, |weights| weights[position]) }
}

fn firsts_in_run(run: &RunScan<'_>) -> Result<Vec<FirstInBall>> {
    let mask = run.selected()?;
    let members = run.members()?;
    let weights = run.weights()?;
    let first_of = |ball: usize| {
        let positions = members.of(ball).iter().map(|&position| position as usize);
        let position =
            positions.take_while(|&position| position < mask.len()).find(|&position| mask.value(position))?;
        Some(FirstInBall { ball, candidate: candidate_at(run, position, weights) })
    };
    Ok((0..run.balls()).filter_map(first_of).collect())
}

impl Candidates {
    pub fn of(scan: &Scan<'_>) -> Result<Self> {
        let balls = &scan.snapshot.balls;
        // Without weights or a selection, the exemplars say all that is needed.
        let is_known = scan.selector.selects_everything && scan.snapshot.plan.weight.is_none();
        let exemplar =
            |ball: usize| FirstInBall { ball, candidate: Candidate { row: balls[ball].exemplar, weight: 1.0 } };
        let firsts = Mutex::new((0..balls.len()).map(|ball| is_known.then(|| exemplar(ball))).collect::<Vec<_>>());
        let of_run = |run: &RunScan<'_>| {
            let mask = run.selected()?;
            if is_known || mask.count_set_bits() == 0 {
                return Ok((mask.clone(), Tally::of(mask, None)));
            }
            let found = firsts_in_run(run)?;
            let tally = Tally::of(mask, run.weights()?);
            let mut firsts = firsts.lock();
            for found in found {
                let first = &mut firsts[found.ball];
                *first = first.filter(|first| first.candidate.row < found.candidate.row).or(Some(found));
            }
            Ok((mask.clone(), tally))
        };
        let mut selected = Tally::default();
        let mut masks = Vec::new();
        scan.fold(of_run, |(mask, tally)| {
            masks.push(mask);
            selected += tally;
        })?;
        let mut firsts: Vec<FirstInBall> = firsts.into_inner().into_iter().flatten().collect();
        firsts.sort_unstable_by_key(|first| first.candidate.row);
        Ok(Self { selected, firsts, runs: scan.snapshot.runs(), masks })
    }

    pub fn count(&self) -> usize {
        self.masks.iter().map(BooleanBuffer::count_set_bits).sum()
    }

    pub fn remove(&mut self, taken: &[Candidate]) {
        let mut rows: Vec<RowId> = taken.iter().map(|candidate| candidate.row).collect();
        rows.sort_unstable();
        for rows in rows.chunk_by(|a, b| a.run() == b.run()) {
            let mask = &mut self.masks[self.runs.partition_point(|&run| run < rows[0].run())];
            let mut bits = BooleanBufferBuilder::new(mask.len());
            bits.append_buffer(mask);
            rows.iter().for_each(|row| bits.set_bit(row.position_in_run(), false));
            *mask = bits.finish();
        }
    }

    /// A run's mask, unless it has no candidate.
    fn mask(&self, run: &RunScan<'_>) -> Option<&BooleanBuffer> {
        Some(&self.masks[run.place()]).filter(|mask| mask.count_set_bits() > 0)
    }

    pub fn tally(&self, run: &RunScan<'_>) -> Result<Tally> {
        let Some(mask) = self.mask(run) else { return Ok(Tally::default()) };
        Ok(Tally::of(mask, run.weights()?))
    }

    pub fn in_run(&self, run: &RunScan<'_>) -> Result<Vec<Candidate>> {
        let Some(mask) = self.mask(run) else { return Ok(Vec::new()) };
        let weights = run.weights()?;
        Ok(mask.set_indices().map(|position| candidate_at(run, position, weights)).collect())
    }

    /// In order of row.
    pub fn all(&self, scan: &Scan<'_>) -> Result<Vec<Candidate>> {
        let mut all = Vec::new();
        scan.fold(|run| self.in_run(run), |found| all.extend(found))?;
        Ok(all)
    }

    /// Lays the weights of a run's candidates end to end from 0, and gives the one under each of the ascending `points`.
    /// The last takes any point that rounding has left past the end.
    pub fn under(&self, run: &RunScan<'_>, points: impl Iterator<Item = f64>) -> Result<Vec<Candidate>> {
        let Some(mask) = self.mask(run) else { return Ok(Vec::new()) };
        let weights = run.weights()?;
        let mut points = points.peekable();
        let mut hits = Vec::new();
        let mut passed = 0.0;
        let mut last = 0;
        for (start, end) in mask.set_slices() {
            if let Some(weights) = weights {
                for (position, weight) in (start..).zip(&weights[start..end]) {
                    passed += weight;
                    while points.next_if(|&point| point < passed).is_some() {
                        hits.push(position);
                    }
                }
            } else {
                let before = passed;
                passed += (end - start) as f64;
                while let Some(point) = points.next_if(|&point| point < passed) {
                    hits.push(start + (point - before) as usize);
                }
            }
            last = end - 1;
        }
        hits.extend(points.map(|_| last));
        Ok(hits.into_iter().map(|position| candidate_at(run, position, weights)).collect())
    }
}
