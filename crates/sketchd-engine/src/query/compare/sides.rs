//! Which rows are in which of the two selections.

use arrow::buffer::BooleanBuffer;
use sketchd_core::{Sizes, Split};

use crate::error::Result;
use crate::rows::Tally;
use crate::scan::{RunScan, Scan, Weighing};

/// Columns are read through `all`, so that one pass serves both selections.
pub(super) struct Sides<'a> {
    pub all: Scan<'a>,
    pub a: Scan<'a>,
    /// `None` is the rows that are not in `a`.
    pub b: Option<Scan<'a>>,
}

/// How much of the two selections there is.
pub(super) struct Census {
    pub sizes: Sizes,
    pub both: Tally,
    /// For each ball of the snapshot.
    pub balls: Vec<Split>,
}

/// A row of a run that is in one selection or both.
#[derive(Clone, Copy)]
pub(super) struct Picked(u32);

impl Picked {
    #[inline(always)]
    pub fn position(self) -> usize {
        (self.0 >> 2) as usize
    }

    /// For each selection, 1 if it has the row, and else 0.
    #[inline(always)]
    pub fn sides(self) -> [f64; 2] {
        [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]][self.0 as usize & 3]
    }

    #[inline(always)]
    pub fn split(self, weights: Option<&[f64]>) -> Split {
        Split::of_row(weights.map_or(1.0, |weights| weights[self.position()]), self.0 & 1 != 0, self.0 & 2 != 0)
    }
}

impl Sides<'_> {
    /// For each row of a run of `all`, whether it is in `a`, and whether it is in `b`.
    fn masks(&self, run: &RunScan<'_>) -> Result<[BooleanBuffer; 2]> {
        let a = self.a.run(run.run).selected()?.clone();
        let b = match &self.b {
            Some(b) => b.run(run.run).selected()?.clone(),
            None => run.selected()? & &!&a,
        };
        Ok([a, b])
    }

    pub fn picked(&self, run: &RunScan<'_>) -> Result<Vec<Picked>> {
        let [a, b] = self.masks(run)?;
        let either = &a | &b;
        let mut picked = Vec::with_capacity(either.count_set_bits());
        let pick = |at: usize| Picked((at as u32) << 2 | u32::from(b.value(at)) << 1 | u32::from(a.value(at)));
        either.set_slices().for_each(|(start, end)| picked.extend((start..end).map(pick)));
        Ok(picked)
    }

    pub fn census(&self) -> Result<Census> {
        let sizes = Sizes { a: Split::default(), b: Split::default() };
        let mut total =
            Census { sizes, both: Tally::default(), balls: vec![Split::default(); self.all.snapshot.balls.len()] };
        let add = |part: Option<Census>| {
            let Some(part) = part else { return };
            total.sizes.a += part.sizes.a;
            total.sizes.b += part.sizes.b;
            total.both += part.both;
            total.balls.iter_mut().zip(part.balls).for_each(|(ball, more)| *ball += more);
        };
        self.all.fold(|run| self.census_of_run(run), add)?;
        Ok(total)
    }

    /// `None` if neither selection has a row of the run.
    fn census_of_run(&self, run: &RunScan<'_>) -> Result<Option<Census>> {
        let [a, b] = self.masks(run)?;
        if a.count_set_bits() + b.count_set_bits() == 0 {
            return Ok(None);
        }
        let weights = run.weights()?;
        let split = |at: usize, in_a, in_b| Split::of_row(weights.map_or(1.0, |weights| weights[at]), in_a, in_b);
        let members = run.members()?;
        let of_ball = |ball: usize| {
            let positions = members.of(ball).iter().map(|&at| at as usize).filter(|&at| at < run.len());
            positions.map(|at| split(at, a.value(at), b.value(at))).sum()
        };
        Ok(Some(Census {
            sizes: Sizes {
                a: a.set_indices().map(|at| split(at, true, false)).sum(),
                b: b.set_indices().map(|at| split(at, false, true)).sum(),
            },
            both: Tally::of(&(&a & &b), weights),
            balls: (0..run.balls()).map(of_ball).collect(),
        }))
    }
}

impl Weighing for Sides<'_> {
    type Weight = Split;

    const DEPENDS_ON_SCAN_ALONE: bool = false;

    fn weighed<'r>(&self, run: &'r RunScan<'_>) -> Result<Option<impl Iterator<Item = (usize, Split)> + 'r>> {
        let picked = self.picked(run)?;
        if picked.is_empty() {
            return Ok(None);
        }
        let weights = run.weights()?;
        Ok(Some(picked.into_iter().map(move |row| (row.position(), row.split(weights)))))
    }
}
