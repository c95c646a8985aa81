//! The limits of an engine.

use std::time::Duration;

use sketchd_table::Limits;

use crate::error::{ErrorKind, Result};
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
            clock: Clock::default(),
        }
    }
}

impl Options {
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
