//! The rows of a sample that keep its distributions. Each candidate's chance is in proportion to its weight.

use std::ops::Range;

use fastrand::Rng;
use sketchd_core::thin;

use super::profile::{balanced_columns, read_profile};
use super::reader::RowReader;
use super::{Candidate, Candidates};
use crate::error::Result;
use crate::scan::{RunScan, Scan};
use crate::sketch::Snapshot;

/// A pool has this many rows for each one wanted. What error a sample has comes mostly from its pool, and falls with
/// the root of that size.
const POOL_FACTOR: usize = 32;
/// In a table of more values than this, each of the pool's is a read of its own, so the pool is smaller.
const LARGE_TABLE_VALUES: u64 = 1 << 25;
const LARGE_TABLE_POOL_FACTOR: usize = 12;
/// There the pool's rows also come in clusters of this many, this many rows apart, which one read fetches together.
/// Even if a cluster's rows are all alike, the pool then has three independent rows for each one wanted.
const CLUSTER_ROWS: usize = 4;
const CLUSTER_GAP: f64 = 7.0;
/// The factor is lowered, to no less than `LEAST_POOL_FACTOR`, so that the pool holds no more values than this.
const POOL_VALUES: usize = 1 << 22;
const LEAST_POOL_FACTOR: usize = 4;

/// How a pool is drawn.
struct Design {
    /// Its rows for each one wanted. It is a multiple of `cluster_rows`.
    factor: usize,
    cluster_rows: usize,
}

impl Design {
    fn new(snapshot: &Snapshot, wanted: usize, columns: usize) -> Self {
        let is_large = snapshot.rows().len() * columns as u64 > LARGE_TABLE_VALUES;
        let most = if is_large { LARGE_TABLE_POOL_FACTOR } else { POOL_FACTOR };
        let factor = (POOL_VALUES / (wanted * columns).max(1)).clamp(LEAST_POOL_FACTOR, most);
        // A heavy row could take all of a cluster's hits, and so more than its share.
        let is_clustered = is_large && factor == most && snapshot.plan.weight.is_none();
        Self { factor, cluster_rows: if is_clustered { CLUSTER_ROWS } else { 1 } }
    }

    /// Cuts `0..total` into equal steps, and gives a cluster of points in each, ascending. Each point is equally likely
    /// to be anywhere in its step, so the points are spread evenly over the rows in their order, which is that of time.
    fn points(&self, total: f64, wanted: usize, random: &mut Rng) -> Vec<f64> {
        let steps = wanted * self.factor / self.cluster_rows;
        let width = total / steps as f64;
        let gap = (CLUSTER_GAP / width).min(1.0 / self.cluster_rows as f64);
        let mut points = Vec::with_capacity(wanted * self.factor);
        for step in 0..steps {
            let first = random.f64();
            let shares = (0..self.cluster_rows).map(|at| (first + at as f64 * gap).fract());
            points.extend(shares.map(|share| ((step as f64 + share) * width).min(total.next_down())));
        }
        points.sort_by(f64::total_cmp);
        points
    }
}

/// Rows to choose among, ascending, each with its chance.
struct Pool {
    rows: Vec<Candidate>,
    chances: Vec<f64>,
}

/// Draws `wanted` of the candidates, of which there are more. Each comes with the weight that it stands for.
pub(super) fn draw(
    reader: &mut RowReader<'_>,
    scan: &Scan<'_>,
    candidates: &mut Candidates,
    wanted: usize,
    random: &mut Rng,
) -> Result<Vec<Candidate>> {
    let snapshot = scan.snapshot;
    let columns = balanced_columns(&snapshot.exemplars);
    let design = Design::new(snapshot, wanted, columns.len());

    let mut drawn =
        if snapshot.plan.weight.is_some() { heavy_rows(scan, candidates, wanted, design.factor)? } else { Vec::new() };
    candidates.remove(&drawn);
    let wanted = wanted - drawn.len();
    let mut total = 0.0;
    let mut weight_of_run = Vec::new();
    scan.fold(
        |run| candidates.tally(run),
        |tally| {
            weight_of_run.push(total..total + tally.weight);
            total += tally.weight;
        },
    )?;
    let weight_each = total / wanted as f64;

    let pool = if candidates.count() <= design.factor * wanted {
        let rows = candidates.all(scan)?;
        Pool { chances: rows.iter().map(|candidate| candidate.weight / weight_each).collect(), rows }
    } else {
        let points = design.points(total, wanted, random);
        let hit_in_run = |run: &RunScan<'_>| {
            let Range { start, end } = weight_of_run[run.run.index()];
            let first_from = |weight: f64| points.partition_point(|&point| point < weight);
            candidates.under(run, points[first_from(start)..first_from(end)].iter().map(|point| point - start))
        };
        let mut hits = Vec::with_capacity(points.len());
        scan.fold(hit_in_run, |more| hits.extend(more))?;
        let by_row = hits.chunk_by(|a, b| a.row == b.row);
        let (rows, chances) = by_row.map(|hits| (hits[0], hits.len() as f64 / design.factor as f64)).unzip();
        Pool { rows, chances }
    };

    let ids: Vec<u64> = pool.rows.iter().map(|candidate| candidate.row.0).collect();
    let kept = thin(&read_profile(reader, &ids, &columns)?, pool.chances, wanted, random);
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
