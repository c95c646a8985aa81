//! RowSketcher (the paper's Algorithm 1) as incremental state.

use fearless_simd::dispatch;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::kernel::{Block, Hit, Index, Rule, Search, challenged_in_grid, look_up, sweep};
use crate::{Metric, Points};

const SHORTEST_STEP: usize = 64;
const LONGEST_STEP: usize = 1 << 16;
/// The most rows and values in one task's block. More rows make tighter cells, until they outgrow the cache.
const BLOCK_ROWS: usize = 16_384;
const BLOCK_VALUES: usize = 1 << 19;
/// The rows that one task takes through several short passes, which stay in the nearest cache.
const SWEPT_ROWS: usize = 1024;

/// Which exemplar a row joins when several are within the radius. Both give the same exemplars.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Assignment {
    /// The oldest, as in the paper.
    First,
    /// The closest that exists when the row arrives; the oldest on a tie.
    #[default]
    Nearest,
}

/// Where a block of rows went.
pub struct Absorbed {
    hits: Vec<Hit>,
    /// The positions in the block of the rows that became exemplars.
    pub founders: Vec<u32>,
}

impl Absorbed {
    /// For each row, its ball. Balls are numbered from 0 in order of age.
    pub fn balls(&self) -> impl ExactSizeIterator<Item = u32> + Clone + '_ {
        self.hits.iter().map(|hit| hit.ball)
    }

    /// For each row, the squared distance to its exemplar.
    pub fn squared_distances(&self) -> impl Iterator<Item = f64> + '_ {
        self.hits.iter().map(|hit| hit.squared)
    }
}

/// How the number of exemplars grew during a pass over the rows.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    pub(crate) exemplars: usize,
    pub(crate) rows: u64,
    /// The exemplars that the first quarter of those rows gave.
    pub(crate) at_quarter: usize,
}

/// The exemplars of the rows seen so far, under one metric and radius.
pub struct Leader {
    index: Index,
    budget: usize,
    /// How many rows came before each exemplar.
    arrivals: Vec<u64>,
    rows: u64,
    /// How many rows are searched side by side before their new exemplars are settled in order.
    step: usize,
}

impl Leader {
    pub fn new(metric: Metric, radius: f64, budget: usize) -> Self {
        Self { index: Index::new(metric, radius), budget, arrivals: Vec::new(), rows: 0, step: SHORTEST_STEP }
    }

    /// Takes up where an earlier `Leader` with these exemplars left off.
    pub fn resume(&mut self, exemplars: &Points) {
        for point in exemplars.rows() {
            self.index.push(point);
            self.arrivals.push(self.rows);
            self.rows += 1;
        }
    }

    pub fn growth(&self) -> Growth {
        let at_quarter = self.arrivals.partition_point(|&arrival| arrival < self.rows.div_ceil(4));
        Growth { exemplars: self.arrivals.len(), rows: self.rows, at_quarter }
    }

    /// Assigns `points` in order. `None` means that the exemplars passed the budget, and this `Leader` is spent.
    pub fn absorb(&mut self, points: &Points, assignment: Assignment) -> Option<Absorbed> {
        self.run(points, points.len(), if assignment == Assignment::First { Rule::First } else { Rule::Nearest })
    }

    /// Like `absorb`, but quicker, for a pass that only needs the exemplars of the first `count` points.
    pub(crate) fn probe(&mut self, points: &Points, count: usize) -> Option<Absorbed> {
        self.run(points, count, Rule::Any)
    }

    /// For each point, the nearest exemplar within the radius. Nothing is added.
    pub(crate) fn locate(&mut self, points: &Points) -> Vec<Hit> {
        let mut hits = vec![Hit::MISS; points.len()];
        self.search(points, 0, &mut hits, Rule::Nearest);
        hits
    }

    /// Makes ready for any number of calls to [`Self::locate_prepared`].
    pub(crate) fn prepared(mut self) -> Self {
        self.index.prepare(LONGEST_STEP, Rule::First);
        self
    }

    /// Like `locate`, with the index as it stands.
    pub(crate) fn locate_prepared(&self, points: &Points) -> Vec<Hit> {
        let mut hits = vec![Hit::MISS; points.len()];
        self.search_prepared(points, 0, &mut hits, Rule::Nearest);
        hits
    }

    pub(crate) fn exemplars(&self) -> &Points {
        self.index.exemplars()
    }

    /// For exemplars that are not a radius apart.
    pub(crate) fn crowded(mut self) -> Self {
        self.index.allow_crowding();
        self
    }

    #[cfg(test)]
    pub(crate) fn with_level(mut self, level: fearless_simd::Level) -> Self {
        self.index.level = level;
        self
    }

    fn run(&mut self, points: &Points, count: usize, rule: Rule) -> Option<Absorbed> {
        let mut absorbed = Absorbed { hits: vec![Hit::MISS; count], founders: Vec::new() };
        let mut start = 0;
        while start < count {
            let end = count.min(start + self.step);
            let hits = &mut absorbed.hits[start..end];
            let known = self.index.len();
            let blocks = self.search(points, start, hits, rule);
            let misses = hits.iter().filter(|hit| hit.is_miss()).count();
            let founders = self.settle(points, start, hits, rule)?;
            if rule == Rule::Nearest && !founders.is_empty() {
                self.reconsider(points, start, hits, &founders, &blocks);
            }
            // Rows meet the exemplars of their own step one by one, so a step should make few.
            let few = if blocks.is_empty() { 16 + known / 64 } else { 64 + known / 8 };
            // And one core alone settles the rows that found nothing.
            let few_misses = 2 * few + self.step / 16;
            if founders.len() > 2 * few || misses > 2 * few_misses {
                self.step = SHORTEST_STEP.max(self.step / 2);
            } else if founders.len() < few && misses < few_misses && end - start == self.step {
                self.step = LONGEST_STEP.min(self.step * 2);
            }
            absorbed.founders.extend(founders);
            self.rows += (end - start) as u64;
            start = end;
        }
        Some(absorbed)
    }

    /// How many rows make a task worth handing to another core.
    fn grain(&self, dims: usize) -> usize {
        (4096 / dims.max(1)).clamp(4, 256)
    }

    /// Searches the exemplars that exist now, for all rows at once. It gives each task's block, if it used blocks.
    fn search(&mut self, points: &Points, start: usize, hits: &mut [Hit], rule: Rule) -> Vec<Block> {
        self.index.prepare(hits.len(), rule);
        self.search_prepared(points, start, hits, rule)
    }

    fn search_prepared(&self, points: &Points, start: usize, hits: &mut [Hit], rule: Rule) -> Vec<Block> {
        let index = &self.index;
        let grid = index.grid();
        if grid.is_some() || index.suits_sweeps(hits.len(), rule) {
            hits.par_chunks_mut(SWEPT_ROWS).enumerate().for_each(|(task, hits)| {
                let rows = start + task * SWEPT_ROWS..start + task * SWEPT_ROWS + hits.len();
                if let Some(grid) = grid {
                    dispatch!(index.level, simd => look_up(simd, index, grid, points, rows, rule, hits));
                } else {
                    dispatch!(index.level, simd => sweep(simd, index, points, rows, hits));
                }
            });
        } else if index.suits_blocks(hits.len(), rule) {
            let size = self.block_rows(hits.len());
            let search = |(task, hits): (usize, &mut [Hit])| {
                let rows = start + task * size..start + task * size + hits.len();
                dispatch!(index.level, simd => Block::search(simd, index, points, rows, rule, hits))
            };
            return hits.par_chunks_mut(size).enumerate().map(search).collect();
        } else {
            let grain = self.grain(points.dims());
            hits.par_chunks_mut(grain).enumerate().for_each(|(task, hits)| {
                let mut search = Search::new(index, rule);
                dispatch!(index.level, simd => {
                    for (hit, row) in hits.iter_mut().zip(start + task * grain..) {
                        *hit = search.all(simd, index, points.row(row));
                    }
                });
            });
        }
        Vec::new()
    }

    /// The rows per task that share `rows` evenly among the cores.
    fn block_rows(&self, rows: usize) -> usize {
        let dims = self.index.exemplars().dims();
        let most = BLOCK_ROWS.min(BLOCK_VALUES / dims);
        let cores = rayon::current_num_threads().min(rows / self.grain(dims).max(32)).max(1);
        rows.div_ceil(rows.div_ceil(most * cores) * cores)
    }

    /// Takes the rows that found nothing, in order: each joins an exemplar made since, or becomes one.
    fn settle(&mut self, points: &Points, start: usize, hits: &mut [Hit], rule: Rule) -> Option<Vec<u32>> {
        let known = self.index.len();
        let mut founders = Vec::new();
        let mut search = Search::new(&self.index, rule);
        for (offset, hit) in hits.iter_mut().enumerate().filter(|(_, hit)| hit.is_miss()) {
            let index = &self.index;
            let point = points.row(start + offset);
            *hit = dispatch!(index.level, simd => search.among(simd, index, point, known..index.len(), Hit::MISS));
            if hit.is_miss() {
                self.arrivals.push(self.rows + offset as u64);
                if self.arrivals.len() > self.budget {
                    self.rows += offset as u64 + 1;
                    return None;
                }
                *hit = Hit { ball: self.index.len() as u32, squared: 0.0 };
                self.index.push(point);
                founders.push((start + offset) as u32);
            }
        }
        Some(founders)
    }

    /// Moves rows from an old exemplar to a nearer one that was made in this step, before they arrived.
    fn reconsider(&self, points: &Points, start: usize, hits: &mut [Hit], founders: &[u32], blocks: &[Block]) {
        let index = &self.index;
        let known = index.len() - founders.len();
        let made_before = |row: usize| known..known + founders.partition_point(|&founder| (founder as usize) < row);
        let size = if blocks.is_empty() { 4 * self.grain(points.dims()) } else { self.block_rows(hits.len()) };
        hits.par_chunks_mut(size).enumerate().for_each(|(task, hits)| {
            let first = start + task * size;
            let rivals = made_before(first + hits.len());
            if rivals.is_empty() {
                return;
            }
            let mut search = Search::new(index, Rule::Nearest);
            dispatch!(index.level, simd => {
                let challenged = match blocks.get(task) {
                    Some(block) => block.challenged(simd, index, rivals, hits),
                    None if index.grid().is_some() => challenged_in_grid(simd, index, points, first, rivals, hits),
                    None => (0..hits.len()).collect(),
                };
                for at in challenged {
                    if (hits[at].ball as usize) < known {
                        hits[at] = search.among(simd, index, points.row(first + at), made_before(first + at), hits[at]);
                    }
                }
            });
        });
    }
}
