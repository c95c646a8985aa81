//! Zooms: a finer sketch of just the rows in a selection.

use std::sync::Arc;

use roaring::RoaringTreemap;

use super::{Brush, Sketch};
use crate::error::Result;
use crate::fit::Statistics;
use crate::settings::DEFAULT_EXEMPLARS;
use crate::sketch::{Aim, Fullness, Snapshot, refit};
use crate::versions::ZOOM;

impl Sketch {
    /// A sketch of just the selected rows, with a fit of its own.
    pub fn zoom(&self, brush: &Brush) -> Result<Sketch> {
        let id = self.brush_key(brush) as u64 | ZOOM;
        let zoomed = self.versions.zoom(id, || self.sketch_selection(self.selected_rows(brush)?, id))?;
        Ok(self.at(zoomed))
    }

    fn sketch_selection(&self, subset: RoaringTreemap, id: u64) -> Result<Snapshot> {
        let plan = &self.snapshot.plan;
        // A set radius would make the zoom no finer, and the budget that comes with one is huge.
        let budget = match plan.settings.radius {
            Some(_) => plan.settings.budget().min(DEFAULT_EXEMPLARS.max(self.snapshot.balls.len())),
            None => plan.settings.budget(),
        };
        let footprint = self.snapshot.footprint();
        let source = self.source().only(Some(&subset));
        let held = if source.can_be_held() { subset.len() * footprint.row_bytes } else { 0 };
        self.room.need_briefly(held + footprint.fitting(subset.len(), budget))?;
        let source = source.held()?;
        let statistics = Statistics::of(&source, plan)?;
        let aim = Aim { radius: None, budget, fullness: Fullness::Full };
        let zoomed = refit(&source, plan, statistics, &aim, &|record| record.id = id)?.sketch;
        Ok(Snapshot { subset: Some(Arc::new(subset)), ..zoomed })
    }
}
