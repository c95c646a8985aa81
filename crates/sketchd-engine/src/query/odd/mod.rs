//! Odd rows: the oddest exemplars, the scores of stored and posted rows, and the reasons for them.

mod posted;
mod reasons;
mod scorer;

use std::sync::Arc;

use arrow::array::RecordBatch;
use sketchd_table::arrays::take_rows;

pub use posted::{ScoreQuery, Scored};
pub(super) use scorer::Scorer;

use super::output::{beside_stored, id_column, number_column};
use super::{Page, Sketch};
use crate::error::{Result, internal};

/// A page of exemplars, oddest first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outliers {
    /// The `after` of the next page, if there is one.
    pub next_after: Option<u64>,
    /// `_row`, `_count`, `_score`, `_why` and the columns. `_why` is a list of `column`, `share` and `usual`.
    pub table: RecordBatch,
}

impl Sketch {
    /// The exemplars in order of their scores, each with the columns that set it apart.
    ///
    /// A score of 1 is typical of the table, and a larger one is odder. It reads no stored rows.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::Page;
    /// use sketchd_engine::arrow::array::AsArray;
    /// use sketchd_engine::arrow::datatypes::Int64Type;
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("pulse\n61\n72\n680\n66\n75\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("patients", &body, &ReadOptions::default(), None)?;
    ///
    /// let table = dataset.absorbed(&receipt).await?.outliers(&Page::default())?.table;
    /// assert_eq!(table["pulse"].as_primitive::<Int64Type>().value(0), 680);
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn outliers(&self, page: &Page) -> Result<Outliers> {
        let columns = self.paged_columns(page)?;
        let scorer = self.scorer()?;
        let scores = self.shown_scores(&scorer);
        let mut ranked: Vec<usize> = (0..scores.len()).collect();
        ranked.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));

        let after = page.after.map(|after| self.shown_with_id(after)).transpose()?;
        let first = ranked.iter().position(|&shown| Some(shown) == after).map_or(0, |rank| rank + 1);
        let rest = &ranked[first..];
        let listed = &rest[..page.limit.map_or(rest.len(), |limit| limit.min(rest.len() as u64) as usize)];

        let balls: Vec<usize> = listed.iter().map(|&shown| self.head_ball(shown)).collect();
        let footprint = self.footprint();
        self.room.need(balls.len() as u64 * (footprint.row_bytes + 4 * footprint.point_bytes) + footprint.arrays())?;
        let rows = take_rows(&self.snapshot.exemplars, &balls).map_err(internal)?;
        let themselves: Vec<u32> = balls.iter().map(|&ball| ball as u32).collect();
        let tallies = self.tallies();
        let own = vec![
            ("_row", id_column(listed.iter().map(|&shown| self.id(shown).0))),
            ("_count", self.count_column(listed.iter().map(|&shown| tallies[shown]))),
            ("_score", number_column(listed.iter().map(|&shown| Some(scores[shown])))),
            ("_why", self.explain(&scorer, &scorer.encoder.read_batch(&rows)?, &themselves)?),
        ];
        let stored = columns.iter().map(|&at| (self.snapshot.plan.name(at), Arc::clone(rows.column(at))));
        Ok(Outliers {
            next_after: listed.last().filter(|_| listed.len() < rest.len()).map(|&shown| self.id(shown).0),
            table: beside_stored(own, stored.collect())?,
        })
    }

    /// The score of each exemplar shown. A view's exemplars keep the scores that they have in the whole sketch.
    pub(super) fn shown_scores(&self, scorer: &Scorer) -> Vec<f64> {
        (0..self.exemplars()).map(|shown| scorer.of_exemplars()[self.head_ball(shown)]).collect()
    }
}
