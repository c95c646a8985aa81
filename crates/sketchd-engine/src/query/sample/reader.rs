//! Fetches scattered rows, which is most of the cost of a sample, and so reads none that are at hand.

use arrow::array::{ArrayRef, RecordBatch};
use sketchd_table::arrays::{concat, take};

use crate::error::{Result, from_store, internal};
use crate::query::Sketch;
use crate::rows::RowId;
use crate::runtime::stop_if;

struct Fetched {
    rows: Vec<u64>,
    columns: Vec<usize>,
    values: RecordBatch,
}

impl Fetched {
    fn column(&self, column: usize) -> Option<&ArrayRef> {
        self.columns.iter().position(|&other| other == column).map(|at| self.values.column(at))
    }
}

pub(super) struct RowReader<'a> {
    sketch: &'a Sketch,
    /// The last part of the pool to have been read. For a table that is not wide, that is all of it.
    pool: Option<Fetched>,
}

impl<'a> RowReader<'a> {
    pub fn new(sketch: &'a Sketch) -> Self {
        Self { sketch, pool: None }
    }

    /// Some ascending rows of the pool, on some columns.
    pub fn read_pool(&mut self, rows: &[u64], columns: &[usize]) -> Result<RecordBatch> {
        let values = self.fetch(rows, columns)?;
        self.pool = Some(Fetched { rows: rows.to_vec(), columns: columns.to_vec(), values: values.clone() });
        Ok(values)
    }

    /// Some ascending rows, on some columns. Only those that are neither exemplars nor in the pool are fetched.
    pub fn read(&self, rows: &[u64], columns: &[usize]) -> Result<RecordBatch> {
        if columns.is_empty() {
            return self.fetch(rows, columns);
        }
        let snapshot = &self.sketch.snapshot;
        let pool = self.pool.as_ref().filter(|pool| columns.iter().all(|&column| pool.column(column).is_some()));
        // For each of the three sources, the places there of the rows that it gives.
        let mut in_exemplars = Vec::new();
        let mut in_pool = Vec::new();
        let mut lacking = Vec::new();
        let mut origins = Vec::with_capacity(rows.len());
        for &row in rows {
            if let Ok(ball) = snapshot.balls.binary_search_by_key(&RowId(row), |ball| ball.exemplar) {
                origins.push((0, in_exemplars.len()));
                in_exemplars.push(ball);
            } else if let Some(at) = pool.and_then(|pool| pool.rows.binary_search(&row).ok()) {
                origins.push((1, in_pool.len()));
                in_pool.push(at);
            } else {
                origins.push((2, lacking.len()));
                lacking.push(row);
            }
        }
        let starts = [0, in_exemplars.len(), in_exemplars.len() + in_pool.len()];
        let order: Vec<usize> = origins.into_iter().map(|(source, at)| starts[source] + at).collect();
        let fetched = self.fetch(&lacking, columns)?;
        let join = |(&column, fetched): (&usize, &ArrayRef)| {
            let mut parts = vec![take(snapshot.exemplars.column(column), &in_exemplars)?];
            parts.extend(pool.and_then(|pool| pool.column(column)).map(|values| take(values, &in_pool)).transpose()?);
            parts.push(ArrayRef::clone(fetched));
            take(&concat(&parts)?, &order)
        };
        let joined = columns.iter().zip(fetched.columns()).map(join).collect::<std::result::Result<_, _>>();
        RecordBatch::try_new(fetched.schema(), joined.map_err(internal)?).map_err(internal)
    }

    fn fetch(&self, rows: &[u64], columns: &[usize]) -> Result<RecordBatch> {
        let Sketch { log, snapshot, cancelled, .. } = self.sketch;
        stop_if(cancelled)?;
        log.take(rows, &snapshot.schema(), columns).map_err(from_store)
    }
}
