//! The rows of a sample that keep its distributions. Each candidate's chance is in proportion to its weight.

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::DataType;
use fastrand::Rng;
use rayon::prelude::*;
use sketchd_core::{Profile, thin};
use sketchd_table::arrays::cast;

use super::{Candidate, Candidates};
use crate::columns::is_measurable;
use crate::error::{Result, internal};
use crate::query::Sketch;
use crate::rows::{Values, numbers};
use crate::scan::{RunScan, Scan};

/// A pool has this many rows for each one wanted. What error a sample has comes mostly from its pool, and falls with
/// the root of that size. In a large table each of the pool's values is a read of its own, so the pool is smaller.
const POOL_FACTOR: usize = 32;
const POOL_FACTOR_IN_LARGE_TABLE: usize = 8;
const LARGE_TABLE_VALUES: u64 = 1 << 24;
/// The factor is lowered, to no less than `LEAST_POOL_FACTOR`, so that the pool holds no more values than this.
const POOL_VALUES: usize = 1 << 22;
const LEAST_POOL_FACTOR: usize = 4;
/// In a wider table, this many of the columns are balanced.
const BALANCED_COLUMNS: usize = 1024;
/// The pool is read in tiles of this size, since a text can be of any length.
const TILE_ROWS: usize = 1 << 14;
const TILE_COLUMNS: usize = 16;

/// Rows to choose among, ascending, each with its chance.
struct Pool {
    rows: Vec<Candidate>,
    chances: Vec<f64>,
}

/// Draws `wanted` of the candidates, of which there are more. Each comes with the weight that it stands for.
pub(super) fn draw(
    sketch: &Sketch,
    scan: &Scan<'_>,
    candidates: &mut Candidates,
    wanted: usize,
    random: &mut Rng,
) -> Result<Vec<Candidate>> {
    let snapshot = &sketch.snapshot;
    let columns = balanced_columns(&snapshot.exemplars);
    let is_large = snapshot.rows().len() * columns.len() as u64 > LARGE_TABLE_VALUES;
    let factor = if is_large { POOL_FACTOR_IN_LARGE_TABLE } else { POOL_FACTOR };
    let factor = (POOL_VALUES / (wanted * columns.len()).max(1)).clamp(LEAST_POOL_FACTOR, factor);

    let mut drawn =
        if snapshot.plan.weight.is_some() { heavy_rows(scan, candidates, wanted, factor)? } else { Vec::new() };
    candidates.remove(&drawn);
    let wanted = wanted - drawn.len();
    // The weight before each run, and then the whole.
    let mut starts = vec![0.0];
    scan.fold(|run| candidates.tally(run), |tally| starts.push(starts[starts.len() - 1] + tally.weight))?;
    let weight_each = starts[starts.len() - 1] / wanted as f64;

    let pool = if candidates.count() <= factor * wanted {
        let mut rows = candidates.all(scan)?;
        rows.sort_unstable_by_key(|candidate| candidate.row);
        Pool { chances: rows.iter().map(|candidate| candidate.weight / weight_each).collect(), rows }
    } else {
        let exemplars = profile(snapshot.balls.len(), &columns, |rows, columns| {
            snapshot.exemplars.slice(rows.start, rows.len()).project(columns).map_err(internal)
        })?;
        let hits = hit_at_equal_steps(scan, candidates, &starts, &exemplars.line_up(random), factor * wanted, random)?;
        let by_row = hits.chunk_by(|a, b| a.row == b.row);
        let (rows, chances) = by_row.map(|hits| (hits[0], hits.len() as f64 / factor as f64)).unzip();
        Pool { rows, chances }
    };

    let ids: Vec<u64> = pool.rows.iter().map(|candidate| candidate.row.0).collect();
    let profile = profile(ids.len(), &columns, |rows, columns| sketch.stored_rows(&ids[rows], columns))?;
    let kept = thin(&profile, pool.chances, wanted, random);
    drawn.extend(kept.into_iter().map(|at| Candidate { weight: weight_each, ..pool.rows[at] }));
    Ok(drawn)
}

/// The candidates that weigh about as much as a drawn row stands for, or more. They are taken for certain, since no
/// chance can be above 1. Fewer than `wanted` are.
fn heavy_rows(scan: &Scan<'_>, candidates: &Candidates, wanted: usize, factor: usize) -> Result<Vec<Candidate>> {
    let heavier_first = |a: &Candidate, b: &Candidate| b.weight.total_cmp(&a.weight).then(a.row.cmp(&b.row));
    // Leaves the heaviest, and gives the weight of the rest. No sum is subtracted from, since weights can be far apart.
    let keep_heaviest = |rows: &mut Vec<Candidate>| {
        if rows.len() <= wanted {
            return 0.0;
        }
        rows.select_nth_unstable_by(wanted, heavier_first);
        let rest = rows.drain(wanted..).map(|candidate| candidate.weight).sum();
        rows.shrink_to_fit();
        rest
    };
    let mut heaviest = Vec::new();
    let mut rest = 0.0;
    let of_run = |run: &RunScan<'_>| candidates.in_run(run).map(|mut rows| (keep_heaviest(&mut rows), rows));
    scan.fold(of_run, |(lighter, rows)| {
        heaviest.extend(rows);
        rest += lighter + keep_heaviest(&mut heaviest);
    })?;
    heaviest.sort_unstable_by(heavier_first);

    let mut weight_from = vec![rest; heaviest.len() + 1];
    (0..heaviest.len()).rev().for_each(|at| weight_from[at] = weight_from[at + 1] + heaviest[at].weight);
    // A lighter row spans fewer than `factor - 1` of the pool's steps, so it is hit at most `factor` times.
    let is_heavy =
        |at: usize| heaviest[at].weight * ((wanted - at) * factor) as f64 >= weight_from[at] * (factor - 1) as f64;
    heaviest.truncate((0..wanted - 1).take_while(|&at| is_heavy(at)).count());
    Ok(heaviest)
}

/// Lines the candidates up by run and then by ball, cuts their weight into equal steps, and hits one point of each
/// step at random. So the hits are spread evenly over both time and space. They ascend by row, and can repeat.
fn hit_at_equal_steps(
    scan: &Scan<'_>,
    candidates: &Candidates,
    starts: &[f64],
    balls: &[usize],
    steps: usize,
    random: &mut Rng,
) -> Result<Vec<Candidate>> {
    let total = starts[starts.len() - 1];
    let point = |step: usize| ((step as f64 + random.f64()) * (total / steps as f64)).min(total.next_down());
    let points: Vec<f64> = (0..steps).map(point).collect();
    let of_run = |run: &RunScan<'_>| {
        let first_point_from = |weight: f64| points.partition_point(|&point| point < weight);
        let mut weight = starts[run.run.index()];
        let points = &points[first_point_from(weight)..first_point_from(starts[run.run.index() + 1])];
        let mut hits = Vec::with_capacity(points.len());
        let mut last = None;
        if !points.is_empty() {
            candidates.visit(run, balls.iter().copied(), |rows| {
                weight = rows.hit(weight, &points[hits.len()..], &mut hits);
                last = Some(rows.get(rows.len() - 1));
            })?;
        }
        // Summed in this order, the run's weight can fall short by a rounding error.
        hits.extend(last.into_iter().cycle().take(points.len() - hits.len()));
        hits.sort_unstable_by_key(|hit| hit.row);
        Ok(hits)
    };
    let mut hits = Vec::with_capacity(steps);
    scan.fold(of_run, |more| hits.extend(more))?;
    Ok(hits)
}

fn is_ordered(data_type: &DataType) -> bool {
    is_measurable(data_type) || matches!(data_type, DataType::Time64(_) | DataType::Duration(_))
}

/// All columns of numbers, times and text; or if there are too many, text first and the others spread evenly.
fn balanced_columns(table: &RecordBatch) -> Vec<usize> {
    let having = |has_type: fn(&DataType) -> bool| -> Vec<usize> {
        (0..table.num_columns()).filter(|&at| has_type(table.column(at).data_type())).collect()
    };
    let mut columns = having(|data_type| *data_type == DataType::Utf8);
    columns.truncate(BALANCED_COLUMNS / 2);
    let ordered = having(is_ordered);
    let room = (BALANCED_COLUMNS - columns.len()).min(ordered.len());
    columns.extend((0..room).map(|place| ordered[place * ordered.len() / room]));
    columns
}

/// One column's values, as far as they have been read.
enum Gathered {
    Numbers(Vec<f64>),
    Hashes(Vec<u64>),
}

impl Gathered {
    fn of(array: &ArrayRef) -> Result<Self> {
        Ok(match array.data_type() {
            DataType::Utf8 => Self::Hashes(Values::new(array)?.hashes()),
            data_type if is_measurable(data_type) => Self::Numbers(numbers(array)?.to_vec()),
            _ => Self::Numbers(numbers(&cast(array, &DataType::Int64).map_err(internal)?)?.to_vec()),
        })
    }

    fn extend(&mut self, more: Self) {
        match (self, more) {
            (Self::Numbers(numbers), Self::Numbers(more)) => numbers.extend(more),
            (Self::Hashes(hashes), Self::Hashes(more)) => hashes.extend(more),
            _ => unreachable!("a column has one type"),
        }
    }

    fn codes(&self) -> Vec<u8> {
        match self {
            Self::Numbers(numbers) => Profile::code_numbers(numbers),
            Self::Hashes(hashes) => Profile::code_labels(hashes),
        }
    }
}

/// The profile of some rows, of which there is at least one. `read` gives a range of them on some columns.
fn profile(
    rows: usize,
    columns: &[usize],
    read: impl Fn(std::ops::Range<usize>, &[usize]) -> Result<RecordBatch>,
) -> Result<Profile> {
    let mut codes = Vec::with_capacity(columns.len());
    for columns in columns.chunks(TILE_COLUMNS) {
        let tile = |first: usize| -> Result<Vec<Gathered>> {
            read(first..rows.min(first + TILE_ROWS), columns)?.columns().iter().map(Gathered::of).collect()
        };
        let mut gathered = tile(0)?;
        for first in (TILE_ROWS..rows).step_by(TILE_ROWS) {
            gathered.iter_mut().zip(tile(first)?).for_each(|(column, more)| column.extend(more));
        }
        codes.par_extend(gathered.par_iter().map(Gathered::codes));
    }
    Ok(Profile::new(rows, &codes))
}
