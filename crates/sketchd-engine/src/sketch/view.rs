//! Views: a sketch cut down to a number of rows, without touching stored rows.

use sketchd_core::{Grouping, coarsen};

use super::Snapshot;
use super::joining::reach;
use crate::context::Options;
use crate::error::{ErrorKind, Result};
use crate::fit::Encoder;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ViewSpec {
    pub rows: usize,
    /// The fit's columns that exemplars are grouped by, ascending; empty for all.
    pub columns: Vec<usize>,
}

/// Some of a snapshot's balls, each standing for several.
pub(crate) struct View {
    pub spec: ViewSpec,
    /// The balls shown, ascending.
    pub kept: Vec<u32>,
    /// For each ball of the snapshot, a position in `kept`.
    pub parent: Vec<u32>,
    pub radii: Vec<f64>,
}

impl View {
    pub fn new(snapshot: &Snapshot, spec: ViewSpec, options: &Options) -> Result<Self> {
        let Snapshot { record, balls, .. } = snapshot;
        let encoder = match spec.columns[..] {
            [] => Encoder::new(record),
            _ => Encoder::of_columns(record, spec.columns.iter().copied(), &record.groups),
        };
        let work = (balls.len() * spec.rows) as f64 * encoder.metric.dims() as f64;
        options.afford(work, "Ask for fewer `rows`, or add `cols` with order=columns_first.")?;
        let grouping = coarsen(&encoder.metric, &encoder.points(&snapshot.exemplars)?, spec.rows);
        let Grouping { kept, parent, distance } = grouping.ok_or_else(|| {
            ErrorKind::TooManyGroups.because(format!(
                "rows is {}, and group_by {:?} makes more groups than that. Every group needs a row: ask for more.",
                spec.rows, record.fit.group_by
            ))
        })?;
        let mut radii = vec![0.0f64; kept.len()];
        for ((ball, &parent), distance) in balls.iter().zip(&parent).zip(distance) {
            radii[parent as usize] = radii[parent as usize].max(reach(distance, ball.radius));
        }
        Ok(Self { spec, kept, parent, radii })
    }
}
