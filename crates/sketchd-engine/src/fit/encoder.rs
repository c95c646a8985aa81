//! How rows become points under a fit.

use std::collections::HashMap;
use std::ops::ControlFlow;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::ScalarBuffer;
use sketchd_core::{Coordinates, Metric, Points, Rows, Term, Visit, category_code};

use super::{FitColumn, FitRecord};
use crate::error::{Error, Result};
use crate::rows::{Source, Values, numbers};
use crate::settings::{Missing, Role, Transform};

/// How a stored value becomes the number that the metric takes.
enum Reading {
    Number,
    Transformed(Transform),
    Code,
    Score(HashMap<u64, f64>),
}

impl Reading {
    fn of(&self, array: &ArrayRef) -> Result<ScalarBuffer<f64>> {
        let values = Values::new(array)?;
        Ok(match self {
            Self::Number => values.numbers(),
            Self::Transformed(transform) => transform.apply_to_all(&values.numbers()).into(),
            Self::Code => values.hashes().into_iter().map(category_code).collect(),
            Self::Score(scores) => values.hashes().iter().map(|hash| *scores.get(hash).unwrap_or(&0.0)).collect(),
        })
    }
}

/// For each of a metric's terms, the values or codes of some rows.
pub(crate) struct Readings {
    columns: Vec<ScalarBuffer<f64>>,
    pub rows: usize,
}

impl Readings {
    pub fn columns(&self) -> Vec<&[f64]> {
        self.columns.iter().map(|column| &column[..]).collect()
    }

    pub fn points(&self, metric: &Metric) -> Points {
        metric.points(&self.columns(), self.rows)
    }
}

/// Turns stored columns into points.
pub(crate) struct Encoder {
    pub metric: Metric,
    /// The stored column behind each of the metric's terms.
    pub columns: Vec<usize>,
    readings: Vec<Reading>,
}

impl Encoder {
    /// The encoder of the whole distance, groups included.
    pub fn new(record: &FitRecord) -> Self {
        Self::of_columns(record, 0..record.positions.len(), &record.groups)
    }

    /// The encoder of some of the fit's columns.
    pub fn of_columns(record: &FitRecord, chosen: impl Iterator<Item = usize>, groups: &[usize]) -> Self {
        let flag = record.fit.missing == Missing::Distinct;
        let of_column = |at: usize| {
            let FitColumn { role, transform, offset, unit, fill, ref scores, .. } = record.fit.columns[at];
            let measure = |flag| Term::Measure { offset: offset.unwrap_or(0.0), unit, fill: fill.unwrap_or(0.0), flag };
            let position = record.positions[at];
            match scores.as_ref().zip(record.scored.get(&position)) {
                Some((scores, hashes)) => {
                    let by_hash = hashes.iter().copied().zip(scores.iter().map(|one| one.score)).collect();
                    (measure(false), position, Reading::Score(by_hash))
                }
                None if role == Role::Measure => {
                    (measure(flag), position, transform.map_or(Reading::Number, Reading::Transformed))
                }
                None => (Term::Category { unit }, position, Reading::Code),
            }
        };
        let of_group = |&position: &usize| (Term::Group, position, Reading::Code);
        let (terms, columns, readings) = chosen.map(of_column).chain(groups.iter().map(of_group)).collect();
        Self { metric: Metric::new(terms), columns, readings }
    }

    /// Takes an array for each of `self.columns`.
    pub fn read<'a>(&self, arrays: impl Iterator<Item = &'a ArrayRef>, rows: usize) -> Result<Readings> {
        let columns = arrays.zip(&self.readings).map(|(array, reading)| reading.of(array));
        Ok(Readings { columns: columns.collect::<Result<_>>()?, rows })
    }

    /// Takes a batch that has every stored column.
    pub fn read_batch(&self, batch: &RecordBatch) -> Result<Readings> {
        self.read(self.columns.iter().map(|&at| batch.column(at)), batch.num_rows())
    }

    /// The points of a batch that has every stored column.
    pub fn points(&self, batch: &RecordBatch) -> Result<Points> {
        Ok(self.read_batch(batch)?.points(&self.metric))
    }

    /// The points of a batch that has `self.columns`, in that order.
    pub fn points_of_own_columns(&self, batch: &RecordBatch) -> Result<Points> {
        Ok(self.read(batch.columns().iter(), batch.num_rows())?.points(&self.metric))
    }

    /// The points of [`Self::points`], axis by axis.
    pub fn coordinates(&self, batch: &RecordBatch) -> Result<Coordinates> {
        Ok(self.metric.coordinates(&self.read_batch(batch)?.columns(), batch.num_rows()))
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
            let readings = self.encoder.read(self.encoder.columns.iter().map(array), batch.num_rows())?;
            let points = readings.points(&self.encoder.metric);
            let weights = self.weight.as_ref().map(array).map(numbers).transpose()?;
            if visit(&points, weights.as_deref()) == ControlFlow::Break(()) {
                break;
            }
        }
        Ok(())
    }
}
