//! Scores rows against one snapshot.

use std::sync::Arc;

use sketchd_core::{Oddness, Reference};
use xxhash_rust::xxh3::xxh3_128;

use crate::error::Result;
use crate::fit::{Encoder, Readings};
use crate::query::Sketch;
use crate::settings::{Role, Scale};
use crate::sketch::Snapshot;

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
            let exemplars = scorer.encoder.read_batch(&snapshot.exemplars)?;
            let reference = Reference {
                metric: &scorer.encoder.metric,
                units: &scorer.encoder.columns.iter().map(|&at| scoring_unit(snapshot, at)).collect::<Vec<_>>(),
                columns: &exemplars.columns(),
                weights: &snapshot.balls.iter().map(|ball| ball.weight).collect::<Vec<_>>(),
                rows: snapshot.total_rows(),
            };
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
fn scoring_unit(snapshot: &Snapshot, column: usize) -> Option<f64> {
    let plan = &snapshot.plan;
    if plan.settings.scale != Scale::Range
        || plan.roles[column] != Role::Measure
        || plan.declared(column).fixed_unit().is_some()
    {
        return None;
    }
    let stats = snapshot.statistics.measure(column);
    let (low, high) = stats.range()?;
    // With the factor 2, an evenly filled column keeps about its range, and so its weight beside the categories.
    Some(2.0 * stats.deviation()?.sqrt() * (high - low).sqrt()).filter(|unit| unit.is_normal())
}
