//! Making a new fit, and the sketch under it.

use std::sync::Arc;

use sketchd_core::{Goal, Pass, fit_radius, paper_radius};
use sketchd_store::Log;

use crate::builder::Builder;
use crate::error::internal;
use crate::figures::Figures;
use crate::fit::{Encoded, FitRecord};
use crate::layout::Plan;
use crate::scaling::{fit_columns, shared_factor};
use crate::snapshot::Snapshot;
use crate::source::Source;
use crate::{Radius, Result, Role};

/// What a fit should achieve.
pub(crate) struct Aim {
    pub radius: Option<Radius>,
    pub budget: usize,
    /// Whether to leave room in the budget, so that refits come at geometrically spaced sizes.
    pub headroom: bool,
}

/// Fits the rows of `source` and absorbs them. `label` gives the fit its place among the dataset's others.
pub(crate) fn refit(
    log: &Log,
    source: &Source<'_>,
    plan: &Arc<Plan>,
    figures: Figures,
    aim: &Aim,
    label: impl FnOnce(&mut FitRecord),
) -> Result<Builder> {
    let mut record = fit_columns(plan, &figures, source)?;
    record.rows = source.rows.end;
    label(&mut record);
    let wanted = aim.radius.map(|radius| match radius {
        Radius::Fixed(radius) => radius,
        Radius::Paper => paper_radius(source.count(), plan.distance.len()),
    });
    let least_radius = wanted.map_or(0.0, |radius| (radius / shared_factor(plan, &figures)).min(f64::MAX));
    let goal = Goal { least_radius, budget: aim.budget, fill: if aim.headroom { (0.64, 0.78) } else { (0.8, 1.0) } };

    let encoder = record.encoder();
    let found = fit_radius(&Encoded { source, encoder: &encoder, weight: None }, &encoder.metric, goal, |radius| {
        record.fit.radius = radius;
        record.warnings = warnings(&record, plan, wanted.filter(|_| radius > least_radius), aim.budget);
        let empty = Snapshot::empty(log, Arc::new(record.clone()), Arc::clone(plan), Arc::clone(&source.schema));
        let mut builder = Builder::new(empty, aim.budget)?;
        let fits = builder.absorb(source)?;
        Ok(Pass { growth: builder.growth(), built: fits.then_some(builder) })
    })?;
    let (_, mut builder) = found.ok_or_else(|| internal("no radius keeps the exemplars within max_exemplars"))?;
    builder.sketch.figures = Arc::new(figures);
    Ok(builder)
}

fn warnings(record: &FitRecord, plan: &Plan, raised_from: Option<f64>, budget: usize) -> Vec<String> {
    let (radius, mut warnings) = (record.fit.radius, Vec::new());
    if let Some(wanted) = raised_from {
        warnings
            .push(format!("The radius was raised from {wanted} to {radius}, to stay within max_exemplars ({budget})."));
    }
    if let Some(column) =
        record.fit.columns.iter().find(|column| column.role == Role::Category && radius * column.unit > 1.0)
    {
        warnings.push(format!(
            "The radius ({radius}) is past the distance between unequal values of {:?}, so balls mix categories and can \
             hide outliers. Raise max_exemplars, or make some categories labels.",
            column.name
        ));
    }
    if plan.slack.is_some() {
        warnings.push(
            "Counts and radii speak of the original rows; envelopes, summaries and range brushes cover the posted rows only."
                .into(),
        );
    }
    warnings
}
