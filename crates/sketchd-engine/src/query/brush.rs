//! Selections: how many rows they hold, which rows, and a finer sketch of just those.

use std::collections::BTreeMap;
use std::ops::AddAssign;
use std::sync::Arc;

use arrow::array::{BooleanBufferBuilder, RecordBatch};
use arrow::buffer::BooleanBuffer;
use rayon::prelude::*;
use roaring::RoaringTreemap;
use xxhash_rust::xxh3::xxh3_128;

use super::condition::{Cover, Test};
use super::listing::Pick;
use super::{Condition, Count, Listing, Page, Sketch, distinct, id_column, table};
use crate::Result;
use crate::cells::{Cells, numbers};
use crate::figures::Figures;
use crate::history::ZOOM;
use crate::members::RUN_ROWS;
use crate::refit::{Aim, refit};
use crate::settings::DEFAULT_EXEMPLARS;
use crate::snapshot::Ball;
use crate::source::Source;

/// Runs per task of an exact count. Fixed, so that summed weights do not depend on the number of cores.
const RUNS_PER_TASK: u64 = 4;

/// A selection of rows. Its parts are joined by AND.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Brush {
    /// Only the members of these exemplars.
    pub exemplars: Option<Vec<u64>>,
    /// By column name.
    pub conditions: BTreeMap<String, Condition>,
    /// Count stored rows; or else answer from the sketch alone, with bounds.
    pub exact: bool,
}

impl Default for Brush {
    fn default() -> Self {
        Self { exemplars: None, conditions: BTreeMap::new(), exact: true }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Brushed {
    pub count: Count,
    /// The true count is at least this.
    pub lower: Count,
    /// The true count is at most this.
    pub upper: Count,
    pub exact: bool,
    /// `_row` and `_count` for each ball with rows selected.
    pub table: RecordBatch,
}

/// Some rows and their weight.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub rows: u64,
    pub weight: f64,
}

impl Tally {
    pub fn of(ball: &Ball) -> Self {
        Self { rows: ball.rows, weight: ball.weight }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        *self = Self { rows: self.rows + other.rows, weight: self.weight + other.weight };
    }
}

/// A brush applied to one sketch's balls.
pub(super) struct Selector {
    tests: Vec<Test>,
    /// Per ball of the snapshot.
    covers: Vec<Cover>,
    exemplar_inside: Vec<bool>,
    /// Names the version and the brush.
    key: u128,
}

impl Selector {
    fn new(sketch: &Sketch, brush: &Brush) -> Result<Self> {
        let snapshot = &sketch.snapshot;
        let mut named = vec![brush.exemplars.is_none(); sketch.exemplars()];
        for &exemplar in brush.exemplars.iter().flatten() {
            named[sketch.shown_with_id(exemplar)?] = true;
        }
        let mut exemplar_inside: Vec<bool> =
            (0..snapshot.balls.len()).map(|ball| named[sketch.shown_for(ball)]).collect();
        let mut covers: Vec<Cover> =
            exemplar_inside.iter().map(|&named| if named { Cover::Everything } else { Cover::Nothing }).collect();
        let mut tests = Vec::new();
        for (name, condition) in &brush.conditions {
            let column = sketch.position(name)?;
            let array = snapshot.exemplars.column(column);
            let (test, cells) = (Test::new(condition, column, name, array.data_type())?, Cells::new(array)?);
            for (ball, (cover, inside)) in covers.iter_mut().zip(&mut exemplar_inside).enumerate() {
                let accepted = test.accepts(&cells, ball);
                *cover = test.cover(&snapshot.extent(ball, column, &cells), accepted).min(*cover);
                *inside &= accepted;
            }
            tests.push(test);
        }
        let key = xxh3_128(format!("{} {:?} {:?}", sketch.version, brush.exemplars, brush.conditions).as_bytes());
        Ok(Self { tests, covers, exemplar_inside, key })
    }

    fn balls(&self, cover: Cover) -> impl Iterator<Item = usize> {
        (0..self.covers.len()).filter(move |&ball| self.covers[ball] == cover)
    }

    /// For each stored row of a run, whether it meets the conditions; and the rows' weights, if `weight` is given.
    fn scan(&self, sketch: &Sketch, run: u64, weight: Option<usize>) -> Result<(BooleanBuffer, Vec<f64>)> {
        let rows = run * RUN_ROWS..sketch.snapshot.rows.min((run + 1) * RUN_ROWS);
        let source = Source::new(&sketch.shared.log, sketch.snapshot.schema(), rows, &sketch.cancelled);
        let columns = distinct(self.tests.iter().map(|test| test.column).chain(weight).collect());
        let weight = columns.iter().position(|&column| Some(column) == weight);
        let (mut met, mut weights) = (BooleanBufferBuilder::new(RUN_ROWS as usize), Vec::new());
        for block in source.blocks(&columns) {
            let (_, batch) = block?;
            let mut mask = BooleanBuffer::new_set(batch.num_rows());
            for (test, array) in self.tests.iter().zip(batch.columns()) {
                mask = &mask & &test.mask(&Cells::new(array)?, batch.num_rows());
            }
            met.append_buffer(&mask);
            if let Some(weight) = weight {
                weights.extend_from_slice(&numbers(batch.column(weight))?);
            }
        }
        // The member lists can run past the snapshot.
        met.append_n(RUN_ROWS as usize - met.len(), false);
        Ok((met.finish(), weights))
    }

    /// The selected rows of each ball. Only balls that their envelopes leave in doubt need stored rows.
    fn tally(&self, sketch: &Sketch) -> Result<Arc<[Tally]>> {
        if let Some(known) = sketch.shared.context.tallies.get(&self.key) {
            return Ok(known);
        }
        let (snapshot, doubtful) = (&sketch.snapshot, self.balls(Cover::Unknown).collect::<Vec<_>>());
        let (reader, runs) =
            (snapshot.members.reader(), if doubtful.is_empty() { 0 } else { snapshot.rows.div_ceil(RUN_ROWS) });
        let task = |first: usize| -> Result<Vec<Tally>> {
            let mut tallies = vec![Tally::default(); doubtful.len()];
            for run in first as u64..runs.min(first as u64 + RUNS_PER_TASK) {
                let members = reader.run(run)?;
                if doubtful.iter().all(|&ball| members.of(ball).is_empty()) {
                    continue;
                }
                let (met, weights) = self.scan(sketch, run, snapshot.plan.weight)?;
                for (tally, &ball) in tallies.iter_mut().zip(&doubtful) {
                    let selected = members.of(ball).iter().map(|&row| row as usize).filter(|&row| met.value(row));
                    tally.rows += selected.clone().count() as u64;
                    tally.weight = if weights.is_empty() {
                        tally.rows as f64
                    } else {
                        selected.fold(tally.weight, |sum, row| sum + weights[row])
                    };
                }
            }
            Ok(tallies)
        };
        let mut tallies = vec![Tally::default(); self.covers.len()];
        self.balls(Cover::Everything).for_each(|ball| tallies[ball] = Tally::of(&snapshot.balls[ball]));
        let firsts: Vec<usize> = (0..runs as usize).step_by(RUNS_PER_TASK as usize).collect();
        // In waves, so that memory does not grow with the table, and other work gets its turn on the cores.
        for wave in firsts.chunks(4 * rayon::current_num_threads()) {
            for part in wave.par_iter().map(|&first| task(first)).collect::<Result<Vec<_>>>()? {
                doubtful.iter().zip(part).for_each(|(&ball, tally)| tallies[ball] += tally);
            }
        }
        let tallies: Arc<[Tally]> = tallies.into();
        sketch.shared.context.tallies.insert(self.key, Arc::clone(&tallies));
        Ok(tallies)
    }

    /// The selected rows of one run, as ascending positions in it.
    pub fn positions(&self, sketch: &Sketch, run: u64) -> Result<Vec<u32>> {
        let members = sketch.snapshot.members.reader().run(run)?;
        let of = |cover| self.balls(cover).flat_map(|ball| members.of(ball)).map(|&row| row as usize);
        let mut selected = vec![false; RUN_ROWS as usize];
        of(Cover::Everything).for_each(|row| selected[row] = true);
        if of(Cover::Unknown).next().is_some() {
            let (met, _) = self.scan(sketch, run, None)?;
            of(Cover::Unknown).for_each(|row| selected[row] = met.value(row));
        }
        let stored = sketch.snapshot.rows - run * RUN_ROWS;
        Ok((0..stored.min(RUN_ROWS) as u32).filter(|&row| selected[row as usize]).collect())
    }
}

fn total(tallies: &[Tally]) -> Tally {
    let mut sum = Tally::default();
    tallies.iter().for_each(|&tally| sum += tally);
    sum
}

impl Sketch {
    /// Counts a selection, in all and per ball.
    pub fn brush(&self, brush: &Brush) -> Result<Brushed> {
        let selector = Selector::new(self, brush)?;
        let whole_balls = |counts: &dyn Fn(usize) -> bool| {
            self.gather(
                self.snapshot
                    .balls
                    .iter()
                    .enumerate()
                    .map(|(at, ball)| if counts(at) { Tally::of(ball) } else { Tally::default() }),
            )
        };
        let (selected, lower, upper) = if brush.exact {
            let selected = self.gather(selector.tally(self)?.iter().copied());
            let count = total(&selected);
            (selected, count, count)
        } else {
            let selected = whole_balls(&|ball| selector.exemplar_inside[self.head_ball(self.shown_for(ball))]);
            // The bounds come from the balls under a view, which are tighter than its own. They still hold the estimate.
            let estimated = |ball: usize| selected[self.shown_for(ball)].rows > 0;
            let lower = total(&whole_balls(&|ball| selector.covers[ball] == Cover::Everything && estimated(ball)));
            let upper = total(&whole_balls(&|ball| selector.covers[ball] != Cover::Nothing || estimated(ball)));
            (selected, lower, upper)
        };
        let touched = || selected.iter().enumerate().filter(|(_, tally)| tally.rows > 0);
        let (ids, counts) = (touched().map(|(shown, _)| self.id(shown)), touched().map(|(_, tally)| *tally));
        Ok(Brushed {
            count: self.count(total(&selected)),
            lower: self.count(lower),
            upper: self.count(upper),
            exact: brush.exact,
            table: table([
                ("_row", id_column(ids.collect::<Vec<_>>())),
                ("_count", self.count_column(counts.collect::<Vec<_>>().into_iter())),
            ])?,
        })
    }

    /// The stored rows in a selection, always exactly, each with its `_exemplar`.
    pub fn brush_rows(&self, brush: &Brush, page: &Page) -> Result<Listing> {
        let selector = Selector::new(self, brush)?;
        let count = total(&selector.tally(self)?).rows;
        Listing::new(self, Pick::Selected(selector), count, page)
    }

    /// A sketch of just the selected rows, with a fit of its own.
    pub fn zoom(&self, brush: &Brush) -> Result<Sketch> {
        let (selector, Self { shared, snapshot, .. }) = (Selector::new(self, brush)?, self);
        let id = selector.key as u64 | ZOOM;
        let kept = shared.history().fit(id);
        let zoomed = match kept {
            Some(zoomed) => zoomed,
            None => {
                let mut subset = RoaringTreemap::new();
                for run in 0..snapshot.rows.div_ceil(RUN_ROWS) {
                    subset
                        .extend(selector.positions(self, run)?.into_iter().map(|row| run * RUN_ROWS + u64::from(row)));
                }
                let (plan, source) = (&snapshot.plan, self.source().only(Some(&subset)).held()?);
                // A set radius would make the zoom no finer, and the budget that comes with one is huge.
                let budget = plan.settings.budget();
                let budget = if plan.settings.radius.is_some() {
                    budget.min(DEFAULT_EXEMPLARS.max(snapshot.balls.len()))
                } else {
                    budget
                };
                let (figures, aim) =
                    (Figures::default().with(&source, plan.weight)?, Aim { radius: None, budget, headroom: false });
                let mut zoomed = refit(&shared.log, &source, plan, figures, &aim, |record| record.id = id)?.sketch;
                zoomed.subset = Some(Arc::new(subset));
                let zoomed = Arc::new(zoomed);
                shared.history().keep_fit(Arc::clone(&zoomed));
                zoomed
            }
        };
        Ok(Sketch::new(Arc::clone(shared), zoomed).cancelled_by(Arc::clone(&self.cancelled)))
    }
}
