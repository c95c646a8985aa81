//! The rows of a sample that keep its distributions. Each candidate's chance is in proportion to its weight.

use std::ops::Range;

use fastrand::Rng;
use sketchd_core::thin;

use super::profile::{balanced_columns, read_profile};
use super::reader::RowReader;
use super::{Candidate, Candidates, row_numbers};
use crate::error::Result;
use crate::rows::Tally;
use crate::scan::{RunScan, Scan};

/// A pool has this many rows for each one wanted. What error a sample has comes mostly from its pool, and falls with
/// the root of that size.
const POOL_FACTOR: usize = 32;
/// In a table of more values than this, each of the pool's is a read of its own, so the pool is smaller.
const LARGE_TABLE_VALUES: u64 = if cfg!(test) { 1 << 15 } else { 1 << 25 };
const LARGE_TABLE_POOL_FACTOR: usize = 12;
/// There the pool's rows also come in clusters, this many rows apart, which one read fetches together.
const CLUSTER_GAP: f64 = 7.0;
/// The sizes of cluster, each with the greatest share of a row's variance that the mean of the largest may have for it
/// to be used. Each leaves the pool worth about six independent rows for every one wanted, as pairs always do.
const CLUSTER_SIZES: [(usize, f64); 3] = [(12, 1.0 / 6.0), (4, 0.6), (2, f64::INFINITY)];
/// So many clusters show how alike neighbouring rows are. They are the same for every seed, or they would bias it.
const TRIAL_CLUSTERS: usize = 128;
const TRIAL_SEED: u64 = u64::MAX;
/// The factor is lowered, to no less than `LEAST_POOL_FACTOR`, so that the pool holds no more values than this.
const POOL_VALUES: usize = 1 << 22;
const LEAST_POOL_FACTOR: usize = 4;

/// About how much memory it takes to draw `wanted` of a table's rows.
pub(super) fn bytes(rows: u64, wanted: u64, columns: u64) -> u64 {
    let factor = (POOL_VALUES as u64 / (wanted * columns).max(1)).clamp(LEAST_POOL_FACTOR as u64, POOL_FACTOR as u64);
    let pool_rows = rows.min(wanted * factor);
    rows / 8 + 64 * pool_rows + 20 * pool_rows * columns
}

/// The candidates' weights, laid end to end in the order of the rows, which is that of time.
struct Line<'a> {
    scan: &'a Scan<'a>,
    candidates: &'a Candidates,
    runs: Vec<Range<f64>>,
    total: f64,
}

impl<'a> Line<'a> {
    fn new(scan: &'a Scan<'a>, candidates: &'a Candidates) -> Result<Self> {
        let mut total = 0.0;
        let mut runs = Vec::new();
        let add = |tally: Tally| {
            runs.push(total..total + tally.weight);
            total += tally.weight;
        };
        scan.fold(|run| candidates.tally(run), add)?;
        Ok(Self { scan, candidates, runs, total })
    }

    /// Cuts the line into equal steps, and hits a cluster of points in each. Each point is equally likely to be anywhere
    /// in its step. The hits ascend by row, and can repeat.
    fn hit(&self, steps: usize, cluster: usize, random: &mut Rng) -> Result<Vec<Candidate>> {
        let width = self.total / steps as f64;
        let gap = (CLUSTER_GAP / width).min(1.0 / cluster as f64);
        let mut points = Vec::with_capacity(steps * cluster);
        for step in 0..steps {
            let first = random.f64();
            let shares = (0..cluster).map(|at| (first + at as f64 * gap).fract());
            points.extend(shares.map(|share| ((step as f64 + share) * width).min(self.total.next_down())));
        }
        points.sort_by(f64::total_cmp);
        let in_run = |run: &RunScan<'_>| {
            let Range { start, end } = self.runs[run.place()];
            let first_from = |weight: f64| points.partition_point(|&point| point < weight);
            self.candidates.under(run, points[first_from(start)..first_from(end)].iter().map(|point| point - start))
        };
        let mut hits = Vec::with_capacity(points.len());
        self.scan.fold(in_run, |more| hits.extend(more))?;
        Ok(hits)
    }

    /// The more alike neighbouring rows are, the less a cluster of them tells, and the smaller it must be.
    fn cluster_size(&self, reader: &mut RowReader<'_>, columns: &[usize]) -> Result<usize> {
        let [(largest, _), .., (smallest, _)] = CLUSTER_SIZES;
        let trial = self.hit(TRIAL_CLUSTERS, largest, &mut Rng::with_seed(TRIAL_SEED))?;
        let share = read_profile(reader, &row_numbers(&trial), columns)?.variance_share_of_clusters(largest);
        Ok(CLUSTER_SIZES.iter().find(|&&(_, most)| share <= most).map_or(smallest, |&(size, _)| size))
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
    let is_weighted = snapshot.plan.weight.is_some();
    let is_large = snapshot.kept.count(snapshot.rows().numbers()) * columns.len() as u64 > LARGE_TABLE_VALUES;
    let most = if is_large { LARGE_TABLE_POOL_FACTOR } else { POOL_FACTOR };
    let factor = (POOL_VALUES / (wanted * columns.len()).max(1)).clamp(LEAST_POOL_FACTOR, most);

    let mut drawn = if is_weighted { heavy_rows(scan, candidates, wanted, factor)? } else { Vec::new() };
    candidates.remove(&drawn);
    let wanted = wanted - drawn.len();
    let line = Line::new(scan, candidates)?;
    let weight_each = line.total / wanted as f64;

    let pool = if candidates.count() <= factor * wanted {
        let rows = candidates.all(scan)?;
        Pool { chances: rows.iter().map(|candidate| candidate.weight / weight_each).collect(), rows }
    } else {
        // A selection's neighbours need not lie together, and a heavy row could take all of a cluster's hits.
        let is_clustered = is_large && factor == most && scan.selector.selects_everything && !is_weighted;
        let cluster = if is_clustered { line.cluster_size(reader, &columns)? } else { 1 };
        let hits = line.hit(wanted * factor / cluster, cluster, random)?;
        let by_row = hits.chunk_by(|a, b| a.row == b.row);
        let (rows, chances) = by_row.map(|hits| (hits[0], hits.len() as f64 / factor as f64)).unzip();
        Pool { rows, chances }
    };

    let kept = thin(&read_profile(reader, &row_numbers(&pool.rows), &columns)?, pool.chances, wanted, random);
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
