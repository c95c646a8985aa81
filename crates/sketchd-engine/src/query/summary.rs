//! Exact statistics of all rows, beside what the weighted exemplars estimate of them.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch, StringArray, UInt32Array};
use arrow::compute::{SortOptions, concat, sort_to_indices, take};
use sketchd_core::{ColumnStats, WeightedSample};

use super::Sketch;
use super::output::{id_column, number_column, table};
use crate::columns::{distinct, is_measurable};
use crate::error::{ErrorKind, Result, internal};
use crate::rows::{Values, numbers};

/// The most rows in an answer: groups times columns.
const MAX_SUMMARY_ROWS: usize = 200_000;
/// Tukey's fences lie this many interquartile ranges outside the box.
const FENCE: f64 = 1.5;

const STATISTICS: [&str; 14] = [
    "min",
    "max",
    "mean",
    "sd",
    "sketch_count",
    "sketch_min",
    "sketch_max",
    "sketch_mean",
    "sketch_sd",
    "sketch_q1",
    "sketch_median",
    "sketch_q3",
    "sketch_lower_whisker",
    "sketch_upper_whisker",
];

/// The rows that share a value of the `by` column, or all rows.
struct Group {
    rows: u64,
    /// Per column summarised.
    stats: Vec<ColumnStats>,
    /// The exemplars shown that have the value.
    exemplars: Vec<usize>,
}

fn range_mean_and_sd(stats: &ColumnStats) -> [Option<f64>; 4] {
    let (min, max) = stats.range().unzip();
    [min, max, stats.mean(), stats.sample_deviation()]
}

/// One value for each of [`STATISTICS`].
fn statistics(exact: &ColumnStats, values: &[f64], weights: &[f64]) -> Vec<Option<f64>> {
    let mut estimate = ColumnStats::default();
    estimate.add(values, Some(weights));
    let weight =
        values.iter().zip(weights).filter(|(value, _)| value.is_finite()).fold(0.0, |sum, (_, weight)| sum + weight);
    let boxplot = WeightedSample::new(values, weights).map_or([None; 5], |sample| {
        let [q1, median, q3] = [0.25, 0.5, 0.75].map(|share| sample.quantile(share));
        let fenced = || {
            sample
                .values()
                .iter()
                .copied()
                .filter(|value| (q1 - FENCE * (q3 - q1)..=q3 + FENCE * (q3 - q1)).contains(value))
        };
        [Some(q1), Some(median), Some(q3), fenced().next(), fenced().next_back()]
    });
    [&range_mean_and_sd(exact)[..], &[Some(weight)], &range_mean_and_sd(&estimate), &boxplot].concat()
}

impl Sketch {
    /// One row per column, or per column and value of `by`. By default, every column that holds numbers, times (in
    /// seconds) or booleans. With `by` it reads the stored rows, and counts each ball under its exemplar's value.
    pub fn summary(&self, columns: &[String], by: Option<&str>) -> Result<RecordBatch> {
        let shown = self.shown_rows()?;
        let weights = self.weights();
        let name = |at: usize| self.snapshot.plan.name(at);
        let (usable, others): (Vec<usize>, Vec<usize>) =
            self.positions(columns)?.into_iter().partition(|&at| is_measurable(shown.column(at).data_type()));
        if let Some(&other) = others.first().filter(|_| !columns.is_empty()) {
            let message = format!("Column {:?} holds no numbers to summarise. `by` can group by it.", name(other));
            return Err(ErrorKind::InvalidQuery.because(message).in_column(name(other)));
        }
        let (groups, labels) = match by {
            Some(by) => self
                .groups(self.snapshot.position(by)?, &usable, &shown)
                .map(|(groups, labels)| (groups, Some(labels)))?,
            None => {
                let stats = usable.iter().map(|&at| *self.snapshot.statistics.column(at)).collect();
                (vec![Group { rows: self.total_rows(), stats, exemplars: (0..weights.len()).collect() }], None)
            }
        };

        let mut names = Vec::new();
        let mut members = Vec::new();
        let mut counts = Vec::new();
        let mut missing = Vec::new();
        let mut rows = Vec::new();

        for (position, &at) in usable.iter().enumerate() {
            let values = numbers(shown.column(at))?;
            for (member, group) in (0u32..).zip(&groups) {
                let of_group = |all: &[f64]| group.exemplars.iter().map(|&shown| all[shown]).collect::<Vec<_>>();
                names.push(name(at));
                members.push(member);
                counts.push(group.stats[position].count());
                missing.push(group.rows - group.stats[position].count());
                rows.push(statistics(&group.stats[position], &of_group(&values), &of_group(&weights)));
            }
        }
        let mut out = vec![("column", Arc::new(StringArray::from(names)) as ArrayRef)];
        if let Some(labels) = labels {
            out.push(("group", take(&labels, &UInt32Array::from(members), None).map_err(internal)?));
        }
        out.extend([("count", id_column(counts)), ("missing", id_column(missing))]);
        out.extend(
            STATISTICS.iter().enumerate().map(|(at, &name)| (name, number_column(rows.iter().map(|row| row[at])))),
        );
        table(out)
    }

    /// The groups of column `by` and their values, in the order of those.
    fn groups(&self, by: usize, summarised: &[usize], shown: &RecordBatch) -> Result<(Vec<Group>, ArrayRef)> {
        let source = self.source();
        let weight = self.snapshot.plan.weight;
        let columns = distinct(summarised.iter().copied().chain([by]).chain(weight).collect());
        let place = |column: usize| columns.iter().position(|&other| other == column).unwrap_or_default();
        let mut groups: Vec<Group> = Vec::new();
        let mut by_hash = HashMap::new();
        let mut labels = vec![shown.column(by).slice(0, 0)];
        for block in source.blocks(&columns) {
            let (_, batch) = block?;
            let keys = batch.column(place(by));
            let mut membership = Vec::with_capacity(batch.num_rows());
            let mut firsts = Vec::new();
            for (row, hash) in (0u32..).zip(Values::new(keys)?.hashes()) {
                let group = *by_hash.entry(hash).or_insert_with(|| {
                    firsts.push(row);
                    groups.push(Group {
                        rows: 0,
                        stats: vec![ColumnStats::default(); summarised.len()],
                        exemplars: Vec::new(),
                    });
                    groups.len() - 1
                });
                if groups.len() * summarised.len().max(1) > MAX_SUMMARY_ROWS {
                    return Err(ErrorKind::TooMuchWork.because(format!(
                        "`by` makes {} groups or more, of {} columns each, and a summary has at most {MAX_SUMMARY_ROWS} rows. \
                         Name fewer columns, or group by one with fewer values.",
                        groups.len(),
                        summarised.len()
                    )));
                }
                groups[group].rows += 1;
                membership.push(group);
            }
            labels.push(take(keys, &UInt32Array::from(firsts), None).map_err(internal)?);
            let weights = weight.map(|weight| numbers(batch.column(place(weight)))).transpose()?;
            for (position, array) in batch.columns()[..summarised.len()].iter().enumerate() {
                for (row, (value, &group)) in numbers(array)?.iter().zip(&membership).enumerate() {
                    groups[group].stats[position].add(&[*value], weights.as_ref().map(|weights| &weights[row..=row]));
                }
            }
        }
        for (exemplar, hash) in Values::new(shown.column(by))?.hashes().iter().enumerate() {
            by_hash.get(hash).into_iter().for_each(|&group| groups[group].exemplars.push(exemplar));
        }

        let labels = concat(&labels.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>()).map_err(internal)?;
        // Values with no order stay in the order of their first rows.
        let order = sort_to_indices(&labels, Some(SortOptions::default().nulls_last()), None);
        let order = order.unwrap_or_else(|_| (0..groups.len() as u32).collect());
        let mut groups: Vec<Option<Group>> = groups.into_iter().map(Some).collect();
        let sorted = order.values().iter().filter_map(|&at| groups[at as usize].take()).collect();
        Ok((sorted, take(&labels, &order, None).map_err(internal)?))
    }
}
