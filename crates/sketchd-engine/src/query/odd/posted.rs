//! The scores of rows that are not stored.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, new_null_array};
use arrow::datatypes::{DataType, SchemaRef};
use rayon::prelude::*;
use sketchd_core::Nearest;
use sketchd_table::{Body, Findings, ReadOptions, Schema, read_aside};

use super::Scorer;
use crate::columns::distinct;
use crate::error::{ErrorKind, Result, hint, some_names};
use crate::query::Sketch;
use crate::query::output::{beside_stored, id_column};
use crate::rows::rows_per_block;
use crate::runtime::stop_if;

/// The points of this many rows stay in a core's cache between the search and the score.
const SLICE_ROWS: usize = 8192;
/// Reasons take ten times the memory of scores, and an answer is held whole.
const MOST_EXPLAINED_ROWS: usize = 100_000;

/// What to return beside the scores of a table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ScoreQuery {
    /// Add `_why`, as [`Sketch::outliers`] has it.
    pub why: bool,
    /// Columns of the table to return. By default, none.
    pub columns: Vec<String>,
}

/// The scores of a table's rows, in its order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scored {
    /// The number of rows.
    pub count: u64,
    /// What was guessed or passed over in reading the table.
    pub warnings: Vec<String>,
    /// The schema of every batch: `_exemplar`, `_distance`, `_score`, and what the query asks for.
    pub schema: SchemaRef,
    /// The rows.
    pub batches: Vec<RecordBatch>,
}

/// One request to score a table.
struct Scoring<'a> {
    sketch: &'a Sketch,
    scorer: Scorer,
    /// Searches the exemplars of a view.
    in_view: Option<Nearest>,
    why: bool,
    /// The columns to return.
    returned: Vec<usize>,
}

impl Sketch {
    /// Scores the rows of a table against this sketch, and stores nothing.
    ///
    /// The table is read as a batch for the dataset would be. A row that is stored gets the score that
    /// [`Sketch::assignments`] gives it. Against a sketch of no rows, every score is null.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::ScoreQuery;
    /// use sketchd_engine::arrow::array::AsArray;
    /// use sketchd_engine::arrow::datatypes::Float64Type;
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = |text: &'static str| Body::open(text.into(), None, None, &engine.options().limits);
    /// let options = ReadOptions::default();
    /// let (dataset, receipt) = engine.post("patients", &body("pulse\n61\n72\n66\n75\n")?, &options, None)?;
    /// let sketch = dataset.absorbed(&receipt).await?;
    ///
    /// let scored = sketch.score(&body("pulse\n70\n190\n")?, &options, &ScoreQuery::default())?;
    /// let scores = scored.batches[0]["_score"].as_primitive::<Float64Type>();
    /// assert!(scores.value(0) < 1.0 && scores.value(1) > 10.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn score(&self, body: &Body, options: &ReadOptions, query: &ScoreQuery) -> Result<Scored> {
        let plan = &self.snapshot.plan;
        let Findings { table, absent, .. } =
            read_aside(body, options, &plan.layout.schema, &plan.settings.declared_types(), &self.options().limits)?;
        let rows = table.rows();
        if query.why && rows > MOST_EXPLAINED_ROWS {
            return Err(ErrorKind::TooMuchWork.because(format!(
                "The table has {rows} rows, and `why` explains at most {MOST_EXPLAINED_ROWS}. Score it without `why`, \
                 and then post the odd rows with it."
            )));
        }
        let scorer = self.scorer()?;
        self.afford_scores(&scorer, rows)?;
        let mut warnings = table.warnings;
        warnings.extend(self.judge_columns(&scorer, &absent)?);

        let named = query.columns.iter().filter(|_| rows > 0).map(|name| position(&table.schema, name));
        let returned = distinct(named.collect::<Result<_>>()?);
        let in_view = match &self.view {
            Some(_) => Nearest::new(&scorer.encoder.metric, &scorer.encoder.points(&self.shown_rows()?)?),
            None => None,
        };
        let slice_rows = rows_per_block(scorer.encoder.columns.len()).min(SLICE_ROWS);
        let at_work = rows.min(slice_rows * rayon::current_num_threads()) as u64 * 4 * self.footprint().point_bytes;
        self.room.need(at_work + rows as u64 * if query.why { 512 } else { 32 })?;
        let slices = table.batches.iter().flat_map(|batch| {
            let rows = batch.num_rows();
            (0..rows).step_by(slice_rows).map(move |start| batch.slice(start, slice_rows.min(rows - start)))
        });
        let scoring = Scoring { sketch: self, scorer, in_view, why: query.why, returned };
        let slices: Vec<RecordBatch> = slices.collect();
        Ok(Scored {
            count: rows as u64,
            warnings,
            schema: scoring.answer(&RecordBatch::new_empty(table.schema.to_arrow()))?.schema(),
            batches: slices.par_iter().map(|slice| scoring.answer(slice)).collect::<Result<_>>()?,
        })
    }

    /// Refuses a table that has none of the distance's columns, and warns of one that lacks some.
    fn judge_columns(&self, scorer: &Scorer, absent: &[usize]) -> Result<Option<String>> {
        if self.snapshot.balls.is_empty() {
            return Ok(Some("The sketch has no rows to hold these against, so every score is null.".into()));
        }
        let needed = distinct(scorer.encoder.columns.clone());
        let lacking: Vec<&str> = needed
            .iter()
            .filter(|at| absent.binary_search(at).is_ok())
            .map(|&at| self.snapshot.plan.name(at))
            .collect();
        let names = some_names(&lacking);
        match lacking.len() {
            0 => Ok(None),
            count if count < needed.len() => {
                Ok(Some(format!("Columns absent from the table count as missing: {names}.")))
            }
            _ => Err(ErrorKind::SchemaMismatch.because(format!(
                "The table has none of the columns that rows are scored on: {names}. Check its header."
            ))),
        }
    }
}

fn position(schema: &Schema, name: &str) -> Result<usize> {
    schema.position(name).ok_or_else(|| {
        let hint = hint(name, schema.columns().iter().map(|column| column.name.as_str()));
        ErrorKind::UnknownColumn.because(format!("There is no column {name:?}.{hint}")).in_column(name)
    })
}

impl Scoring<'_> {
    fn answer(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let Self { sketch, scorer, .. } = self;
        stop_if(&sketch.cancelled)?;
        let readings = scorer.encoder.read_batch(batch)?;
        let scores = scorer.scores(&readings);
        let (shown, distances) = match &self.in_view {
            Some(nearest) => nearest.find(readings.points(&scorer.encoder.metric)).into_iter().unzip(),
            None => (scores.balls.clone(), scores.distances),
        };
        let numbers = |values: Vec<f64>| Arc::new(Float64Array::from(values)) as ArrayRef;
        let exemplars = id_column(shown.into_iter().map(|shown| sketch.id(shown as usize).0));
        let mut own =
            vec![("_exemplar", exemplars), ("_distance", numbers(distances)), ("_score", numbers(scores.scores))];
        if sketch.snapshot.balls.is_empty() {
            let nulls = |data_type: &DataType| new_null_array(data_type, batch.num_rows());
            own.iter_mut().for_each(|(_, column)| *column = nulls(column.data_type()));
        }
        if self.why {
            own.push(("_why", sketch.explain(scorer, &readings, &scores.balls)?));
        }
        let name = |at: usize| batch.schema_ref().field(at).name().as_str();
        beside_stored(own, self.returned.iter().map(|&at| (name(at), Arc::clone(batch.column(at)))).collect())
    }
}
