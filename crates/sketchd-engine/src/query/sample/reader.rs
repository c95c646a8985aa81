//! Fetches scattered rows, which is most of the cost of a sample, and so remembers the last ones.

use std::sync::Arc;

use arrow::array::RecordBatch;
use sketchd_table::arrays::{concat, take};

use crate::error::{Result, from_store, internal};
use crate::query::Sketch;
use crate::runtime::stop_if;

struct Fetched {
    rows: Vec<u64>,
    columns: Vec<usize>,
    values: RecordBatch,
}

pub(super) struct RowReader<'a> {
    sketch: &'a Sketch,
    last: Option<Fetched>,
}

impl<'a> RowReader<'a> {
    pub fn new(sketch: &'a Sketch) -> Self {
        Self { sketch, last: None }
    }

    /// Some ascending rows, on some columns.
    pub fn read(&mut self, rows: &[u64], columns: &[usize]) -> Result<RecordBatch> {
        let serves = |last: &&Fetched| {
            let has_columns = !columns.is_empty() && columns.iter().all(|column| last.columns.contains(column));
            has_columns && rows.iter().any(|row| last.rows.binary_search(row).is_ok())
        };
        if let Some(last) = self.last.as_ref().filter(serves) {
            return self.read_beside(last, rows, columns);
        }
        let values = self.fetch(rows, columns)?;
        self.last = Some(Fetched { rows: rows.to_vec(), columns: columns.to_vec(), values: values.clone() });
        Ok(values)
    }

    /// Fetches only the rows that `known` lacks.
    fn read_beside(&self, known: &Fetched, rows: &[u64], columns: &[usize]) -> Result<RecordBatch> {
        let mut lacking = Vec::new();
        let place = |row: &u64| {
            known.rows.binary_search(row).unwrap_or_else(|_| {
                lacking.push(*row);
                known.rows.len() + lacking.len() - 1
            })
        };
        let places: Vec<usize> = rows.iter().map(place).collect();
        let fetched = self.fetch(&lacking, columns)?;
        let joined = columns.iter().zip(fetched.columns()).map(|(column, more)| {
            let at = known.columns.iter().position(|other| other == column).unwrap_or_default();
            take(&concat(&[Arc::clone(known.values.column(at)), Arc::clone(more)])?, &places)
        });
        let joined = joined.collect::<std::result::Result<_, _>>().map_err(internal)?;
        RecordBatch::try_new(fetched.schema(), joined).map_err(internal)
    }

    fn fetch(&self, rows: &[u64], columns: &[usize]) -> Result<RecordBatch> {
        let Sketch { versions, snapshot, cancelled, .. } = self.sketch;
        stop_if(cancelled)?;
        versions.storage.log.take(rows, &snapshot.schema(), columns).map_err(from_store)
    }
}
