//! The limits of an engine.

use std::time::Duration;

use sketchd_table::Limits;

use crate::error::{ErrorKind, Result};
use crate::memory::Gauge;
use crate::runtime::Clock;

/// The limits of an [`Engine`](crate::Engine). Start from the default, and set fields.
///
/// ```
/// let mut options = sketchd_engine::Options::default();
/// options.sketch_bytes = 256 << 20;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Limits on one posted table.
    pub limits: Limits,
    /// The most datasets that the folder may hold.
    pub max_datasets: usize,
    /// The arithmetic that one query may ask for, in multiply-adds.
    pub max_query_work: u64,
    /// Memory for the distance arrays of all datasets together.
    pub arrays_bytes: u64,
    /// Memory for recently stored rows and for the indexes of segments.
    pub cache_bytes: u64,
    /// Memory for the sketches of all datasets. Past it, idle ones are put away until they are next asked for.
    pub sketch_bytes: u64,
    /// A log this long is sealed into a Parquet segment.
    pub segment_bytes: u64,
    /// Posts to a dataset are refused while this much of it is stored but not yet in its sketch.
    pub max_lag_bytes: u64,
    /// How long an older fit or a zoom is kept after its last use.
    pub keep_versions_for: Duration,
    /// Whether to wait for the disk. Turn it off only for a folder that will be thrown away.
    pub sync: bool,
    /// Memory for what scans have counted.
    pub(crate) scans_bytes: u64,
    /// Memory for what the versions that were lately asked for scores hold rows against.
    pub(crate) oddness_bytes: u64,
    pub(crate) gauge: Option<Gauge>,
    pub(crate) clock: Clock,
}

impl Default for Options {
    fn default() -> Self {
        let store = sketchd_store::Options::default();
        Self {
            limits: Limits::default(),
            max_datasets: 10_000,
            max_query_work: 200_000_000_000,
            arrays_bytes: 512 << 20,
            sketch_bytes: 1 << 30,
            cache_bytes: store.cache_bytes,
            segment_bytes: store.segment_bytes,
            max_lag_bytes: 4 << 30,
            keep_versions_for: Duration::from_secs(300),
            sync: true,
            scans_bytes: 64 << 20,
            oddness_bytes: 256 << 20,
            gauge: None,
            clock: Clock::default(),
        }
    }
}

impl Options {
    /// What the sketches and all caches may take together.
    #[doc(hidden)]
    pub fn kept_bytes(&self) -> u64 {
        let all = [self.sketch_bytes, self.arrays_bytes, self.cache_bytes, self.scans_bytes, self.oddness_bytes];
        all.into_iter().fold(0, u64::saturating_add)
    }

    /// For an engine that has a process to itself. The sketches and caches get half of its `budget` at most.
    #[doc(hidden)]
    #[must_use]
    pub fn within(mut self, budget: u64, gauge: Gauge) -> Self {
        let share = (budget as f64 / 2.0 / self.kept_bytes() as f64).min(1.0);
        let Self { sketch_bytes, arrays_bytes, cache_bytes, scans_bytes, oddness_bytes, .. } = &mut self;
        for bytes in [sketch_bytes, arrays_bytes, cache_bytes, scans_bytes, oddness_bytes] {
            *bytes = (*bytes as f64 * share) as u64;
        }
        Self { gauge: Some(gauge), ..self }
    }

    /// Refuses a query of this much `work`, with advice on asking for less.
    pub(crate) fn afford(&self, work: f64, advice: &str) -> Result<()> {
        let limit = self.max_query_work as f64;
        if work <= limit {
            return Ok(());
        }
        Err(ErrorKind::TooMuchWork.because(format!(
            "This query needs about {work:.1e} operations, and the limit (max_query_work) is {limit:.1e}. {advice}"
        )))
    }
}
