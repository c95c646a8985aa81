//! How two selections differ: in each column, and in all at once.
//!
//! `sides` says which rows are in which selection. `ordered` compares numbers and times, and `labelled` the rest.

mod cells;
mod findings;
mod labelled;
mod ordered;
mod sides;

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use serde::Serialize;
use serde_json::Value;
use sketchd_core::{Sizes, Split, joint_difference};

use self::findings::{Finding, Warnings};
use self::sides::Sides;
use super::output::{id_column, number_column, table};
use super::{Brush, Count, Sketch};
use crate::columns::is_numeric;
use crate::error::Result;
use crate::fit::Encoder;
use crate::rows::Tally;
use crate::settings::Role;

/// Two selections, and the columns to compare them in.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompareQuery {
    /// The first selection.
    pub a: Brush,
    /// The second. By default, the rows that are not in `a`.
    pub b: Option<Brush>,
    /// By default, every column but those of the weights and the slack.
    pub columns: Vec<String>,
}

/// How two selections differ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The rows in `a`, or their summed weight.
    pub count_a: Count,
    /// The same for `b`.
    pub count_b: Count,
    /// The same for the rows that are in both.
    pub count_both: Count,
    /// The difference in the counts per ball, which sees all the columns of the distance at once.
    pub joint: Difference,
    /// Largest distance first.
    pub columns: Vec<ColumnDifference>,
    /// What the distances do not show, and where they mislead.
    pub warnings: Vec<String>,
    /// `_row`, `_count_a` and `_count_b` for each ball with rows of either selection.
    pub table: RecordBatch,
}

/// How far apart two selections are. Both fields are `None` if a selection is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// From 0 for alike to 1 for nothing in common.
    pub distance: Option<f64>,
    /// The chance of such a difference, if the rows had been dealt to the two selections at random.
    pub p_value: Option<f64>,
}

/// How two selections differ in one column.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ColumnDifference {
    /// The column's name.
    pub name: String,
    /// For numbers and times, Kolmogorov and Smirnov's distance between the values present. For the rest, the total
    /// variation, with missing as one more label.
    #[serde(flatten)]
    pub difference: Difference,
    /// The mean of the finite values in `a`: of times in seconds since 1970, and of booleans as 0 and 1.
    pub mean_a: Option<f64>,
    /// The same in `b`.
    pub mean_b: Option<f64>,
    /// The rows of `a` that have no value, or their summed weight.
    pub missing_a: Count,
    /// The same in `b`.
    pub missing_b: Count,
    /// In a column of labels, the one whose shares differ most.
    #[serde(flatten)]
    pub label: Option<LabelShares>,
}

/// How common one label is in two selections.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LabelShares {
    /// The value, as JSON output has it. Null stands for missing.
    pub label: Value,
    /// Its share of `a`, from 0 to 1.
    pub share_a: f64,
    /// Its share of `b`.
    pub share_b: f64,
}

impl Comparison {
    /// [`Self::columns`] as a table, with each `label` as text.
    pub fn columns_table(&self) -> Result<RecordBatch> {
        let numbers = |of: fn(&ColumnDifference) -> Option<f64>| number_column(self.columns.iter().map(of));
        let counts = |of: fn(&ColumnDifference) -> Count| match self.count_a {
            Count::Rows(_) => id_column(self.columns.iter().map(|column| of(column).as_f64() as u64)),
            Count::Weight(_) => number_column(self.columns.iter().map(|column| Some(of(column).as_f64()))),
        };
        let labels = self.columns.iter().map(|column| match &column.label.as_ref()?.label {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        });
        table([
            ("name", Arc::new(StringArray::from_iter_values(self.columns.iter().map(|it| &it.name))) as ArrayRef),
            ("distance", numbers(|it| it.difference.distance)),
            ("p_value", numbers(|it| it.difference.p_value)),
            ("mean_a", numbers(|it| it.mean_a)),
            ("mean_b", numbers(|it| it.mean_b)),
            ("missing_a", counts(|it| it.missing_a)),
            ("missing_b", counts(|it| it.missing_b)),
            ("label", Arc::new(labels.collect::<StringArray>())),
            ("share_a", numbers(|it| Some(it.label.as_ref()?.share_a))),
            ("share_b", numbers(|it| Some(it.label.as_ref()?.share_b))),
        ])
    }
}

fn published(found: Option<sketchd_core::Difference>) -> Difference {
    Difference { distance: found.map(|it| it.distance), p_value: found.map(|it| it.p_value) }
}

impl Sketch {
    /// Compares two selections of the stored rows.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::{CompareQuery, Condition};
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("size,ms\n1,10\n2,12\n1,48\n2,52\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("requests", &body, &ReadOptions::default(), None)?;
    ///
    /// let mut latest = Condition::default();
    /// latest.min = Some(2.into());
    /// let mut query = CompareQuery::default();
    /// query.a.conditions.insert("_row".into(), latest);
    /// let changed = &dataset.absorbed(&receipt).await?.compare(&query)?.columns[0];
    /// assert_eq!((changed.name.as_str(), changed.mean_a, changed.mean_b), ("ms", Some(50.0), Some(11.0)));
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn compare(&self, query: &CompareQuery) -> Result<Comparison> {
        let plan = &self.snapshot.plan;
        let mut columns = self.positions(&query.columns)?;
        columns.retain(|&at| !query.columns.is_empty() || ![plan.weight, plan.slack].contains(&Some(at)));
        let all = self.selector(&Brush::default())?;
        let a = self.selector(&query.a)?;
        let b = query.b.as_ref().map(|b| self.selector(b)).transpose()?;
        let sides = Sides { all: self.scan(&all), a: self.scan(&a), b: b.as_ref().map(|b| self.scan(b)) };

        let footprint = self.snapshot.footprint();
        self.room.need(footprint.searching() + 2 * footprint.arrays())?;
        let census = sides.census()?;
        let sizes = Some(census.sizes).filter(|sizes| sizes.a.a > 0.0 && sizes.b.b > 0.0);
        let mut warnings = Warnings::new(&census);
        let mut compared = Vec::with_capacity(columns.len());
        for (&at, finding) in columns.iter().zip(self.findings(&sides, &columns, sizes)?) {
            warnings.check(plan.name(at), &finding);
            compared.push(ColumnDifference {
                name: plan.name(at).to_owned(),
                difference: published(finding.difference),
                mean_a: finding.means[0],
                mean_b: finding.means[1],
                missing_a: self.count_of_weight(finding.missing.a),
                missing_b: self.count_of_weight(finding.missing.b),
                label: finding.label,
            });
        }
        let distance = |column: &ColumnDifference| column.difference.distance.unwrap_or(0.0);
        compared.sort_by(|a, b| distance(b).total_cmp(&distance(a)));

        let encoder = Encoder::new(&self.snapshot.record);
        let joint = |sizes| -> Result<_> {
            Ok(joint_difference(&encoder.metric, &encoder.points(&self.snapshot.exemplars)?, &census.balls, sizes))
        };
        Ok(Comparison {
            count_a: self.count_of_weight(census.sizes.a.a),
            count_b: self.count_of_weight(census.sizes.b.b),
            count_both: self.count(census.both),
            joint: published(sizes.map(joint).transpose()?),
            columns: compared,
            warnings: warnings.finish(),
            table: self.counts_per_ball(&census.balls)?,
        })
    }

    /// A finding for each column. There are no `sizes` if a selection is empty.
    fn findings(&self, sides: &Sides<'_>, columns: &[usize], sizes: Option<Sizes>) -> Result<Vec<Finding>> {
        let is_ordered = |&at: &usize| {
            is_numeric(self.snapshot.exemplars.column(at).data_type()) && self.snapshot.plan.roles[at] != Role::Category
        };
        let ordered_columns: Vec<usize> = columns.iter().copied().filter(is_ordered).collect();
        let mut of_ordered = self.compare_ordered(sides, &ordered_columns, sizes)?.into_iter();
        let of_column = |at: &usize| match is_ordered(at).then(|| of_ordered.next()).flatten() {
            Some(finding) => Ok(finding),
            None => labelled::compare(sides, *at, sizes),
        };
        columns.iter().map(of_column).collect()
    }

    /// Rows without weights weigh 1 each.
    fn count_of_weight(&self, weight: f64) -> Count {
        self.count(Tally { rows: weight as u64, weight })
    }

    fn counts_per_ball(&self, balls: &[Split]) -> Result<RecordBatch> {
        let of_side = |weight: fn(&Split) -> f64| {
            self.gather(balls.iter().map(weight).map(|weight| Tally { rows: weight as u64, weight }))
        };
        let (a, b) = (of_side(|split| split.a), of_side(|split| split.b));
        let touched: Vec<usize> = (0..a.len()).filter(|&shown| a[shown].weight + b[shown].weight > 0.0).collect();
        table([
            ("_row", id_column(touched.iter().map(|&shown| self.id(shown).0))),
            ("_count_a", self.count_column(touched.iter().map(|&shown| a[shown]))),
            ("_count_b", self.count_column(touched.iter().map(|&shown| b[shown]))),
        ])
    }
}
