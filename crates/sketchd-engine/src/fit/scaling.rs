//! Choosing each column's offset, unit and fill.

use std::collections::HashMap;

use sketchd_core::ColumnStats;

use super::scores::score;
use super::survey::{Percentiles, percentiles};
use super::{Fit, FitColumn, FitRecord, Statistics};
use crate::columns::Plan;
use crate::error::Result;
use crate::rows::Source;
use crate::settings::{Categorical, ColumnSettings, MAX_COORDINATE, Role, Scale};

#[derive(Clone, Copy)]
pub(super) struct Scaling {
    offset: f64,
    pub unit: f64,
    fill: f64,
}

/// Scales the columns of one table.
pub(super) struct Scaler<'a> {
    plan: &'a Plan,
    statistics: &'a Statistics,
    shared_factor: f64,
    /// By column, with `scale: robust`.
    percentiles: HashMap<usize, Percentiles>,
}

impl<'a> Scaler<'a> {
    /// `statistics` are those of `source`, which is read only for a robust scale.
    pub fn new(plan: &'a Plan, statistics: &'a Statistics, source: &Source<'_>) -> Result<Self> {
        let mut by_column = HashMap::new();
        if plan.settings.scale == Scale::Robust {
            let measures: Vec<usize> =
                plan.distance.iter().copied().filter(|&at| plan.roles[at] == Role::Measure).collect();
            let found = measures.iter().zip(percentiles(source, plan, &measures)?);
            by_column.extend(found.filter_map(|(&at, percentiles)| Some((at, percentiles?))));
        }
        Ok(Self { plan, statistics, shared_factor: shared_factor(plan, statistics), percentiles: by_column })
    }

    pub fn measure(&self, at: usize) -> Scaling {
        self.scale(self.statistics.measure(at), self.percentiles.get(&at), self.plan.declared(at))
    }

    fn scale(&self, stats: &ColumnStats, percentiles: Option<&Percentiles>, declared: ColumnSettings) -> Scaling {
        let (low, high) = stats.range().unwrap_or((0.0, 0.0));
        let fill = declared.fill.or(percentiles.map(|it| it.median)).or(stats.mean()).unwrap_or(0.0);
        // A robust offset lies in the bulk too. A wild one would leave the bulk no digits once it is subtracted.
        let (from, to) = percentiles.filter(|it| it.low < it.high).map_or((low, high), |it| (it.low, it.high));
        let (min, max) = (declared.min.unwrap_or(from), declared.max.unwrap_or(to));
        let overflows = [low, high, max, fill].iter().any(|value| (value - min).is_infinite());
        let offset = if overflows { 0.0 } else { min };
        let natural = match self.plan.settings.scale {
            Scale::Range | Scale::Robust if overflows => {
                [from, to, min, max].map(f64::abs).into_iter().fold(0.0, f64::max)
            }
            Scale::Range | Scale::Robust => max - min,
            Scale::Standard => stats.deviation().unwrap_or(0.0),
            Scale::None => 1.0,
        };
        let unit = declared.fixed_unit().unwrap_or(if natural > 0.0 { natural } else { 1.0 }) * self.shared_factor;
        // Only a value, fill or bound that is absurdly far from the others brings this floor into play.
        let floor = [low, high, fill]
            .map(|value| (value - offset).abs() / (2.0 * MAX_COORDINATE))
            .into_iter()
            .fold(0.0, f64::max);
        Scaling { offset, unit: unit.max(floor).min(f64::MAX), fill }
    }
}

/// The power of two that all units and the radius share, where `scale: none` would overflow or underflow.
pub(crate) fn shared_factor(plan: &Plan, statistics: &Statistics) -> f64 {
    if plan.settings.scale != Scale::None || plan.slack.is_some() {
        return 1.0;
    }
    let half_extent = |&at: &usize| match (plan.roles[at], statistics.measure(at).range()) {
        (Role::Measure, Some((low, high))) => (high / 2.0 - low / 2.0) / plan.declared(at).fixed_unit().unwrap_or(1.0),
        (Role::Measure, None) => 0.0,
        _ => 0.5,
    };
    let widest = plan.distance.iter().map(half_extent).fold(0.0, f64::max);
    if widest == 0.0 || (1e-90..1e90).contains(&widest) {
        1.0
    } else {
        widest.log2().floor().clamp(-1022.0, 1023.0).exp2()
    }
}

/// A fit for the rows of `source`, all but its radius and its place in the log.
pub(crate) fn fit_columns(plan: &Plan, statistics: &Statistics, source: &Source<'_>) -> Result<FitRecord> {
    let settings = &plan.settings;
    let scaler = Scaler::new(plan, statistics, source)?;
    let mut record =
        FitRecord { positions: plan.distance.clone(), groups: plan.groups.clone(), ..FitRecord::default() };
    let mut columns = Vec::new();
    for &at in &plan.distance {
        let declared = plan.declared(at);
        let column = FitColumn { name: plan.name(at).to_owned(), role: Role::Measure, ..FitColumn::default() };
        columns.push(match (plan.roles[at], settings.categorical) {
            (Role::Measure, _) => {
                let Scaling { offset, unit, fill } = scaler.measure(at);
                FitColumn { transform: declared.transform, offset: Some(offset), unit, fill: Some(fill), ..column }
            }
            (_, Categorical::Ca) => {
                let scored = score(source, at, plan.weight)?;
                record.scored.insert(at, scored.hashes);
                let Scaling { offset, unit, .. } = scaler.scale(&scored.stats, None, declared);
                FitColumn { offset: Some(offset), unit, fill: Some(0.0), scores: Some(scored.scores), ..column }
            }
            _ => {
                let unit = (declared.unit.unwrap_or(1.0).clamp(1e-50, 1e50) * scaler.shared_factor).min(f64::MAX);
                FitColumn { role: Role::Category, unit, ..column }
            }
        });
    }
    let group_by = plan.groups.iter().map(|&at| plan.name(at).to_owned()).collect();
    record.fit = Fit { radius: 0.0, assignment: settings.assignment, missing: settings.missing, group_by, columns };
    Ok(record)
}
