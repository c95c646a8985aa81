//! Scores rows against one snapshot.

use std::sync::Arc;

use rayon::prelude::*;
use sketchd_core::{ColumnStats, Oddness, Reference, WeightedSample};
use xxhash_rust::xxh3::xxh3_128;

use crate::error::Result;
use crate::fit::{Encoder, Readings};
use crate::query::Sketch;
use crate::settings::{Role, Scale};
use crate::sketch::Snapshot;

/// A value is wild if it lies so many times the width of a column's core outside that core.
const WILD_WIDTHS: f64 = 10.0;
/// The core leaves out this share of the weight at each end, or that of so many rows if that is more.
const TAIL_SHARE: f64 = 0.001;
const TAIL_ROWS: f64 = 1.5;

pub(in crate::query) struct Scorer {
    pub encoder: Encoder,
    /// An empty snapshot has none.
    pub(super) oddness: Option<Arc<Oddness>>,
}

/// For each of some rows, the ball whose exemplar is nearest, the distance to that, and the row's score.
#[derive(Default)]
pub(in crate::query) struct Scores {
    pub balls: Vec<u32>,
    pub distances: Vec<f64>,
    pub scores: Vec<f64>,
}

impl Scorer {
    pub(super) fn of_exemplars(&self) -> &[f64] {
        self.oddness.as_ref().map_or(&[], |oddness| oddness.exemplar_scores())
    }

    /// Against an empty snapshot there are none.
    pub fn scores(&self, readings: &Readings) -> Scores {
        let Some(oddness) = &self.oddness else { return Scores::default() };
        let (balls, distances): (Vec<u32>, _) =
            oddness.nearest().find(readings.points(&self.encoder.metric)).into_iter().unzip();
        Scores { scores: oddness.scores(&readings.columns(), &balls), balls, distances }
    }
}

impl Sketch {
    pub(in crate::query) fn scorer(&self) -> Result<Scorer> {
        let snapshot = &self.snapshot;
        let mut scorer = Scorer { encoder: Encoder::new(&snapshot.record), oddness: None };
        if snapshot.balls.is_empty() {
            return Ok(scorer);
        }
        let cache = &self.versions.context.oddness;
        let key = xxh3_128(self.whole().version().as_bytes());
        scorer.oddness = cache.get(&key);
        if scorer.oddness.is_none() {
            let footprint = snapshot.footprint();
            self.room.need(footprint.searching() + 3 * footprint.points())?;
            let exemplars = scorer.encoder.read_batch(&snapshot.exemplars)?;
            let (columns, rows) = (exemplars.columns(), snapshot.total_rows());
            let weights: Vec<f64> = snapshot.balls.iter().map(|ball| ball.weight).collect();
            let terms = scorer.encoder.columns.par_iter().zip(&columns);
            let units: Vec<_> = terms.map(|(&at, values)| scoring_unit(snapshot, at, values, &weights)).collect();
            let reference =
                Reference { metric: &scorer.encoder.metric, units: &units, columns: &columns, weights: &weights, rows };
            self.options().afford(reference.work(), "Lower max_exemplars, or make some columns labels.")?;
            scorer.oddness = Oddness::new(&reference).map(Arc::new);
            scorer.oddness.iter().for_each(|oddness| cache.insert(key, Arc::clone(oddness)));
        }
        Ok(scorer)
    }

    /// Refuses to score so many rows if that would take too long.
    pub(super) fn afford_scores(&self, scorer: &Scorer, rows: usize) -> Result<()> {
        let work = rows as f64 * self.snapshot.balls.len() as f64 * scorer.encoder.metric.dims() as f64;
        self.options().afford(work, "Score fewer rows at a time.")
    }
}

/// The unit in which a measure is scored, unless the user has chosen its unit or its scale.
///
/// In units of its range, a column's wildest value is no farther out than the end of any other column. In units of
/// its deviation, a rare value of a nearly constant column drowns the rest. This lies between the two.
fn scoring_unit(snapshot: &Snapshot, column: usize, exemplars: &[f64], weights: &[f64]) -> Option<f64> {
    let plan = &snapshot.plan;
    if plan.settings.scale != Scale::Range
        || plan.roles[column] != Role::Measure
        || plan.declared(column).fixed_unit().is_some()
    {
        return None;
    }
    let tame = without_wild_values(exemplars, weights, snapshot.total_rows());
    let stats = tame.as_ref().unwrap_or(snapshot.statistics.measure(column));
    let (low, high) = stats.range()?;
    // With the factor 2, an evenly filled column keeps about its range, and so its weight beside the categories.
    Some(2.0 * stats.deviation()?.sqrt() * (high - low).sqrt()).filter(|unit| unit.is_normal())
}

/// The exemplars' statistics without the wild values, if there are any. One would stretch the unit, and hide the rest.
fn without_wild_values(values: &[f64], weights: &[f64], rows: u64) -> Option<ColumnStats> {
    let sample = WeightedSample::new(values, weights)?;
    let tail = TAIL_SHARE.max(TAIL_ROWS / rows as f64).min(0.5);
    let (low, high) = (sample.quantile(tail), sample.quantile(1.0 - tail));
    let tame = low - WILD_WIDTHS * (high - low)..=high + WILD_WIDTHS * (high - low);
    (low < high && !sample.values().iter().all(|value| tame.contains(value))).then(|| {
        let mut stats = ColumnStats::default();
        let values: Vec<f64> =
            values.iter().map(|&value| if tame.contains(&value) { value } else { f64::NAN }).collect();
        stats.add(&values, Some(weights));
        stats
    })
}
