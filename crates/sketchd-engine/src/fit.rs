//! A fit: everything that the distance depends on, and how rows become points under it.

use std::collections::HashMap;
use std::ops::ControlFlow;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::ScalarBuffer;
use serde::{Deserialize, Serialize};
use sketchd_core::{Coordinates, Metric, Points, Rows, Term, Visit, category_code};
use utoipa::ToSchema;

use crate::cells::{Cells, numbers};
use crate::source::Source;
use crate::{Assignment, Error, Missing, Result, Role};

/// The radius and metric under which Algorithm 1 gives the sketch.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Fit {
    pub radius: f64,
    pub assignment: Assignment,
    pub missing: Missing,
    pub group_by: Vec<String>,
    /// The columns in the distance, in the order in which they are summed.
    pub columns: Vec<FitColumn>,
}

/// A measure's coordinate is `(value - offset) / unit`. Unequal values of a category are `1 / unit` apart.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct FitColumn {
    pub name: String,
    pub role: Role,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<f64>,
    pub unit: f64,
    /// What a missing or infinite value counts as.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fill: Option<f64>,
    /// With `categorical: ca`, the number that stands for each value. Any other value scores 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scores: Option<Vec<Score>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Score {
    pub value: serde_json::Value,
    pub score: f64,
}

/// A fit as the log records it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct FitRecord {
    /// Counts up from 0 in a dataset. A zoom's has the top bit set.
    pub id: u64,
    /// The revision of the settings that it was made under.
    pub revision: u64,
    /// The rows that it was made from.
    pub rows: u64,
    pub refits: u64,
    pub replayed_rows: u64,
    pub fit: Fit,
    /// Where each of the fit's columns is in the schema.
    pub positions: Vec<usize>,
    pub groups: Vec<usize>,
    /// For each column with scores, by position, the hashes of the scored values.
    pub scored: HashMap<usize, Vec<u64>>,
    pub warnings: Vec<String>,
}

enum Reading {
    Number,
    Code,
    Score(HashMap<u64, f64>),
}

/// Turns stored columns into points.
pub(crate) struct Encoder {
    pub metric: Metric,
    /// The stored column behind each of the metric's terms.
    pub columns: Vec<usize>,
    readings: Vec<Reading>,
}

impl FitRecord {
    /// The encoder of the whole distance, groups included.
    pub fn encoder(&self) -> Encoder {
        self.encoder_of(0..self.positions.len(), &self.groups)
    }

    /// The encoder of some of the fit's columns.
    pub fn encoder_of(&self, chosen: impl Iterator<Item = usize>, groups: &[usize]) -> Encoder {
        let flag = self.fit.missing == Missing::Distinct;
        let of_column = |at: usize| {
            let FitColumn { offset, unit, fill, ref scores, .. } = self.fit.columns[at];
            let measure = |flag| Term::Measure { offset: offset.unwrap_or(0.0), unit, fill: fill.unwrap_or(0.0), flag };
            let position = self.positions[at];
            let (term, reading) = match scores.as_ref().zip(self.scored.get(&position)) {
                Some((scores, hashes)) => (
                    measure(false),
                    Reading::Score(hashes.iter().copied().zip(scores.iter().map(|one| one.score)).collect()),
                ),
                None if self.fit.columns[at].role == Role::Measure => (measure(flag), Reading::Number),
                None => (Term::Category { unit }, Reading::Code),
            };
            (term, position, reading)
        };
        let of_group = |&position: &usize| (Term::Group, position, Reading::Code);
        let (terms, columns, readings) = chosen.map(of_column).chain(groups.iter().map(of_group)).collect();
        Encoder { metric: Metric::new(terms), columns, readings }
    }
}

impl Encoder {
    /// Gives `lay_out` each term's values, given an array for each of `self.columns`.
    fn encode<'a, T>(
        &self,
        arrays: impl Iterator<Item = &'a ArrayRef>,
        rows: usize,
        lay_out: fn(&Metric, &[&[f64]], usize) -> T,
    ) -> Result<T> {
        let read = |(array, reading): (&ArrayRef, &Reading)| -> Result<ScalarBuffer<f64>> {
            let cells = Cells::new(array)?;
            Ok(match reading {
                Reading::Number => cells.numbers(),
                Reading::Code => cells.hashes().into_iter().map(category_code).collect(),
                Reading::Score(scores) => cells.hashes().iter().map(|hash| *scores.get(hash).unwrap_or(&0.0)).collect(),
            })
        };
        let columns = arrays.zip(&self.readings).map(read).collect::<Result<Vec<_>>>()?;
        Ok(lay_out(&self.metric, &columns.iter().map(|column| &column[..]).collect::<Vec<_>>(), rows))
    }

    /// The points of a batch that has every stored column.
    pub fn points(&self, batch: &RecordBatch) -> Result<Points> {
        self.encode(self.columns.iter().map(|&at| batch.column(at)), batch.num_rows(), Metric::points)
    }

    /// The same points, axis by axis.
    pub fn coordinates(&self, batch: &RecordBatch) -> Result<Coordinates> {
        self.encode(self.columns.iter().map(|&at| batch.column(at)), batch.num_rows(), Metric::coordinates)
    }
}

/// Stored rows as points.
pub(crate) struct Encoded<'a> {
    pub source: &'a Source<'a>,
    pub encoder: &'a Encoder,
    pub weight: Option<usize>,
}

impl Rows for Encoded<'_> {
    type Error = Error;

    fn count(&self) -> u64 {
        self.source.count()
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<()> {
        // A column can be a measure and a group at once, but is read once.
        let mut columns: Vec<usize> = self.encoder.columns.iter().copied().chain(self.weight).collect();
        columns.sort_unstable();
        columns.dedup();
        for block in self.source.blocks(&columns) {
            let (_, batch) = block?;
            let array = |column: &usize| batch.column(columns.partition_point(|other| other < column));
            let points =
                self.encoder.encode(self.encoder.columns.iter().map(array), batch.num_rows(), Metric::points)?;
            let weights = self.weight.as_ref().map(array).map(numbers).transpose()?;
            if visit(&points, weights.as_deref()) == ControlFlow::Break(()) {
                break;
            }
        }
        Ok(())
    }
}
