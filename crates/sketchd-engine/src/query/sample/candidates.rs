//! The selected rows that a sample may still take.

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;
use parking_lot::Mutex;

use crate::error::Result;
use crate::rows::{RowId, Run, Tally};
use crate::scan::{Cover, RunScan, Scan};

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub row: RowId,
    pub ball: u32,
    pub weight: f64,
}

/// The candidates of one ball in one run, by row. There is at least one.
pub(super) struct InBall<'a> {
    run: Run,
    ball: u32,
    positions: &'a [u32],
    weights: Option<&'a [f64]>,
}

impl InBall<'_> {
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    pub fn get(&self, at: usize) -> Candidate {
        let position = self.positions[at] as usize;
        Candidate { row: self.run.row(position), ball: self.ball, weight: self.weights.map_or(1.0, |it| it[position]) }
    }

    /// Lays the candidates' weights end to end from `start`, and adds to `hits` the one under each of the ascending
    /// `points` that they reach. Returns where they end.
    pub fn hit(&self, start: f64, points: &[f64], hits: &mut Vec<Candidate>) -> f64 {
        if self.weights.is_none() {
            let end = start + self.len() as f64;
            hits.extend(
                points.iter().take_while(|&&point| point < end).map(|point| self.get((point - start) as usize)),
            );
            return end;
        }
        let mut points = points.iter().peekable();
        (0..self.len()).map(|at| self.get(at)).fold(start, |start, candidate| {
            let end = start + candidate.weight;
            while points.next_if(|&&point| point < end).is_some() {
                hits.push(candidate);
            }
            end
        })
    }
}

pub(super) struct Candidates {
    /// All selected rows, whether still candidates or not.
    pub selected: Tally,
    /// The first selected row of each ball that has one, ascending.
    pub first_in_each_ball: Vec<Candidate>,
    /// For each run, a bit for each row.
    masks: Vec<BooleanBuffer>,
    /// For each ball, whether all its members are known to be candidates.
    is_whole: Vec<bool>,
}

impl Candidates {
    pub fn of(scan: &Scan<'_>) -> Result<Self> {
        let snapshot = scan.snapshot;
        // Without weights or a selection, the exemplars say all that is needed.
        let is_known = scan.selector.selects_everything && snapshot.plan.weight.is_none();
        let exemplar = |ball: usize| Candidate { row: snapshot.balls[ball].exemplar, ball: ball as u32, weight: 1.0 };
        let firsts =
            Mutex::new((0..snapshot.balls.len()).map(|ball| is_known.then(|| exemplar(ball))).collect::<Vec<_>>());
        let of_run = |run: &RunScan<'_>| {
            let mask = run.selected()?;
            if is_known || mask.count_set_bits() == 0 {
                return Ok((mask.clone(), Tally::of(mask, None)));
            }
            let members = run.members()?;
            let weights = run.weights()?;
            let first_of = |ball: usize| {
                let position = selected_positions(members.of(ball), mask).next()?;
                Some(Candidate {
                    row: run.run.row(position),
                    ball: ball as u32,
                    weight: weights.map_or(1.0, |it| it[position]),
                })
            };
            let found: Vec<Candidate> = (0..snapshot.balls.len()).filter_map(first_of).collect();
            let mut firsts = firsts.lock();
            for candidate in found {
                let first = &mut firsts[candidate.ball as usize];
                *first = first.filter(|first| first.row < candidate.row).or(Some(candidate));
            }
            Ok((mask.clone(), Tally::of(mask, weights)))
        };
        let mut selected = Tally::default();
        let mut masks = Vec::new();
        scan.fold(of_run, |(mask, tally)| {
            masks.push(mask);
            selected += tally;
        })?;
        let mut first_in_each_ball: Vec<Candidate> = firsts.into_inner().into_iter().flatten().collect();
        first_in_each_ball.sort_unstable_by_key(|first| first.row);
        let is_whole = scan.selector.covers.iter().map(|&cover| cover == Cover::Everything).collect();
        Ok(Self { selected, first_in_each_ball, masks, is_whole })
    }

    pub fn count(&self) -> usize {
        self.masks.iter().map(BooleanBuffer::count_set_bits).sum()
    }

    pub fn remove(&mut self, taken: &[Candidate]) {
        taken.iter().for_each(|candidate| self.is_whole[candidate.ball as usize] = false);
        let mut rows: Vec<RowId> = taken.iter().map(|candidate| candidate.row).collect();
        rows.sort_unstable();
        for rows in rows.chunk_by(|a, b| a.run() == b.run()) {
            let mask = &mut self.masks[rows[0].run().index()];
            let mut bits = BooleanBufferBuilder::new(mask.len());
            bits.append_buffer(mask);
            rows.iter().for_each(|row| bits.set_bit(row.position_in_run(), false));
            *mask = bits.finish();
        }
    }

    pub fn tally(&self, run: &RunScan<'_>) -> Result<Tally> {
        let mask = &self.masks[run.run.index()];
        Ok(if mask.count_set_bits() == 0 { Tally::default() } else { Tally::of(mask, run.weights()?) })
    }

    /// Visits a run's candidates, ball by ball in the given order.
    pub fn visit(
        &self,
        run: &RunScan<'_>,
        balls: impl Iterator<Item = usize>,
        mut visit: impl FnMut(&InBall<'_>),
    ) -> Result<()> {
        let mask = &self.masks[run.run.index()];
        if mask.count_set_bits() == 0 {
            return Ok(());
        }
        let members = run.members()?;
        let weights = run.weights()?;
        let mut selected = Vec::new();
        for ball in balls {
            let mut positions = members.of(ball);
            if !self.is_whole[ball] || run.len() < Run::ROWS {
                selected.clear();
                selected.extend(selected_positions(positions, mask).map(|position| position as u32));
                positions = &selected;
            }
            if !positions.is_empty() {
                visit(&InBall { run: run.run, ball: ball as u32, positions, weights });
            }
        }
        Ok(())
    }

    pub fn in_run(&self, run: &RunScan<'_>) -> Result<Vec<Candidate>> {
        let mut found = Vec::new();
        self.visit(run, 0..run.balls(), |rows| found.extend((0..rows.len()).map(|at| rows.get(at))))?;
        Ok(found)
    }

    pub fn all(&self, scan: &Scan<'_>) -> Result<Vec<Candidate>> {
        let mut all = Vec::new();
        scan.fold(|run| self.in_run(run), |found| all.extend(found))?;
        Ok(all)
    }
}

/// A member list can run past the snapshot, and so past the mask.
fn selected_positions<'a>(members: &'a [u32], mask: &'a BooleanBuffer) -> impl Iterator<Item = usize> + 'a {
    members.iter().map(|&position| position as usize).filter(|&position| position < mask.len() && mask.value(position))
}
