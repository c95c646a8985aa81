//! Views: a sketch cut down to a number of rows, without touching stored rows.

use std::sync::Arc;

use sketchd_core::{Grouping, coarsen};

use super::Sketch;
use crate::joining::reach;
use crate::version::{Version, ViewSpec, expired};
use crate::{ErrorKind, Result};

pub(crate) struct View {
    pub spec: ViewSpec,
    /// The balls shown, ascending.
    pub kept: Vec<u32>,
    /// For each ball of the snapshot, a position in `kept`.
    pub parent: Vec<u32>,
    pub radii: Vec<f64>,
}

impl Sketch {
    /// The same moment, without a view.
    pub(super) fn whole(&self) -> Sketch {
        Sketch::new(Arc::clone(&self.shared), Arc::clone(&self.snapshot)).cancelled_by(Arc::clone(&self.cancelled))
    }

    pub(crate) fn with_view(&self, mut spec: ViewSpec) -> Result<Sketch> {
        let snapshot = &self.snapshot;
        if spec.rows == 0 {
            return Err(ErrorKind::InvalidQuery.because("rows must be at least 1."));
        }
        if spec.columns.last().is_some_and(|&last| last >= snapshot.record.positions.len()) {
            return Err(expired("its view names columns that the fit does not have"));
        }
        if spec.columns.len() == snapshot.record.positions.len() {
            spec.columns.clear();
        }
        if spec.rows >= snapshot.balls.len() && spec.columns.is_empty() || snapshot.balls.is_empty() {
            return Ok(self.whole());
        }
        spec.rows = spec.rows.min(snapshot.balls.len());
        let version = Version {
            dataset: self.shared.log.id(),
            fit: snapshot.record.id,
            rows: snapshot.rows,
            view: Some(spec.clone()),
        };
        let (name, kept) = (version.to_string().into(), self.shared.history().view(&version));
        let view = match kept {
            Some(view) => view,
            None => {
                let view = Arc::new(self.make_view(spec)?);
                self.shared.history().keep_view(version, Arc::clone(&view));
                view
            }
        };
        Ok(Sketch { view: Some(view), version: name, ..self.clone() })
    }

    fn make_view(&self, spec: ViewSpec) -> Result<View> {
        let (record, balls) = (&self.snapshot.record, &self.snapshot.balls);
        let encoder = match spec.columns[..] {
            [] => record.encoder(),
            _ => record.encoder_of(spec.columns.iter().copied(), &record.groups),
        };
        let work = (balls.len() * spec.rows) as f64 * encoder.metric.dims() as f64;
        self.shared.context.options.afford(work, "Ask for fewer `rows`, or add `cols` with order=columns_first.")?;
        let grouping = coarsen(&encoder.metric, &encoder.points(&self.snapshot.exemplars)?, spec.rows);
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
        Ok(View { spec, kept, parent, radii })
    }
}
