//! Making a new fit, and the sketch under it.

use std::sync::Arc;

use sketchd_core::{Goal, Pass, fit_radius, paper_radius};

use super::{Absorption, Builder, Snapshot};
use crate::columns::Plan;
use crate::error::{Result, bug};
use crate::fit::{Encoded, Encoder, FitRecord, Statistics, fit_columns, shared_factor, squashed_columns};
use crate::rows::Source;
use crate::settings::{Radius, Role};

/// What a fit should achieve.
pub(crate) struct Aim {
    pub radius: Option<Radius>,
    pub budget: usize,
    pub fullness: Fullness,
}

/// How much of the budget a new fit uses.
#[derive(Clone, Copy)]
pub(crate) enum Fullness {
    Full,
    /// Leaves room, so that a stream's refits come at geometrically spaced sizes.
    RoomToGrow,
}

impl Fullness {
    /// The least and greatest share of the budget.
    fn shares(self) -> (f64, f64) {
        match self {
            Self::Full => (0.8, 1.0),
            Self::RoomToGrow => (0.64, 0.78),
        }
    }
}

/// Fits the rows of `source` and absorbs them. `label` gives the fit its place among the dataset's others.
pub(crate) fn refit(
    source: &Source<'_>,
    plan: &Arc<Plan>,
    statistics: Statistics,
    aim: &Aim,
    label: &dyn Fn(&mut FitRecord),
) -> Result<Builder> {
    let mut record = fit_columns(plan, &statistics, source)?;
    record.end = source.rows.end;
    label(&mut record);
    // The search has stretches that one core must do alone, and the look at the columns fills them.
    let mut column_warnings = Ok(Vec::new());
    let mut builder = rayon::in_place_scope(|scope| {
        scope.spawn(|_| column_warnings = squashed_columns(&record, plan, &statistics, source));
        search_radius(record.clone(), source, plan, &statistics, aim)
    })?;
    Arc::make_mut(&mut builder.sketch.record).warnings.extend(column_warnings?);
    builder.sketch.statistics = Arc::new(statistics);
    Ok(builder)
}

/// The sketch under `record`, at the radius that meets `aim`.
fn search_radius(
    mut record: FitRecord,
    source: &Source<'_>,
    plan: &Arc<Plan>,
    statistics: &Statistics,
    aim: &Aim,
) -> Result<Builder> {
    let wanted = aim.radius.map(|radius| match radius {
        Radius::Fixed(radius) => radius,
        Radius::Paper => paper_radius(source.count(), plan.distance.len()),
    });
    let least_radius = wanted.map_or(0.0, |radius| (radius / shared_factor(plan, statistics)).min(f64::MAX));
    let goal = Goal { least_radius, budget: aim.budget, fill: aim.fullness.shares() };

    let encoder = Encoder::new(&record);
    let found = fit_radius(&Encoded { source, encoder: &encoder, weight: None }, &encoder.metric, goal, |radius| {
        record.fit.radius = radius;
        record.warnings = warnings(&record, plan, wanted.filter(|_| radius > least_radius), aim.budget);
        let empty = Snapshot::empty(source, Arc::new(record.clone()), Arc::clone(plan));
        let mut builder = Builder::new(empty, aim.budget)?;
        let absorption = builder.absorb(source)?;
        Ok(Pass { growth: builder.growth(), built: (absorption == Absorption::Complete).then_some(builder) })
    })?;
    found.map(|(_, builder)| builder).ok_or_else(|| bug("no radius keeps the exemplars within max_exemplars"))
}

fn warnings(record: &FitRecord, plan: &Plan, raised_from: Option<f64>, budget: usize) -> Vec<String> {
    let radius = record.fit.radius;
    let mut warnings = Vec::new();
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
            "The sketch's counts and radii speak of the original rows; envelopes, summaries, bins, samples and range \
             brushes cover the posted rows only."
                .into(),
        );
    }
    warnings
}
