//! Selections: how many rows they hold, and which.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::RecordBatch;
use roaring::RoaringTreemap;
use xxhash_rust::xxh3::xxh3_128;

use super::listing::Pick;
use super::output::{id_column, table};
use super::{Count, Listing, Page, Sketch};
use crate::error::Result;
use crate::rows::Tally;
use crate::scan::{Condition, Cover, Polygon, RunScan, Scan, Selector};

/// A selection of rows. Its parts are joined by AND.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Brush {
    /// Only the members of these exemplars.
    pub exemplars: Option<Vec<u64>>,
    /// By column name, or `_row`.
    pub conditions: BTreeMap<String, Condition>,
    /// Only the rows inside it.
    pub polygon: Option<Polygon>,
    /// Count stored rows; or else answer from the sketch alone, with bounds. Only [`Sketch::brush`] looks at it.
    pub exact: bool,
}

impl Default for Brush {
    fn default() -> Self {
        Self { exemplars: None, conditions: BTreeMap::new(), polygon: None, exact: true }
    }
}

/// How many rows a selection holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Brushed {
    /// The count, or an estimate of it.
    pub count: Count,
    /// The true count is at least this.
    pub lower: Count,
    /// The true count is at most this.
    pub upper: Count,
    /// Whether stored rows were counted, so that the three are equal.
    pub exact: bool,
    /// `_row` and `_count` for each ball with rows selected.
    pub table: RecordBatch,
}

/// The selected rows of each ball shown, and bounds on their sum.
struct Counted {
    selected: Vec<Tally>,
    lower: Tally,
    upper: Tally,
}

impl Sketch {
    /// Counts a selection, in all and per ball.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::{Brush, Condition, Count, Page};
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("age\n17\n40\n81\n90\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("people", &body, &ReadOptions::default(), None)?;
    /// let sketch = dataset.absorbed(&receipt).await?;
    ///
    /// let mut old = Condition::default();
    /// old.min = Some(80.into());
    /// let mut brush = Brush::default();
    /// brush.conditions.insert("age".into(), old);
    /// assert_eq!(sketch.brush(&brush)?.count, Count::Rows(2));
    ///
    /// for batch in sketch.brush_rows(&brush, &Page::default())? {
    ///     assert_eq!(batch?.num_rows(), 2);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn brush(&self, brush: &Brush) -> Result<Brushed> {
        let selector = self.selector(brush)?;
        let Counted { selected, lower, upper } = if brush.exact {
            let selected = self.gather(self.tally(brush, &selector)?.iter().copied());
            let count = selected.iter().copied().sum();
            Counted { selected, lower: count, upper: count }
        } else {
            self.estimate(&selector)
        };
        let touched: Vec<usize> = (0..selected.len()).filter(|&shown| selected[shown].rows > 0).collect();
        Ok(Brushed {
            count: self.count(selected.iter().copied().sum()),
            lower: self.count(lower),
            upper: self.count(upper),
            exact: brush.exact,
            table: table([
                ("_row", id_column(touched.iter().map(|&shown| self.id(shown).0))),
                ("_count", self.count_column(touched.iter().map(|&shown| selected[shown]))),
            ])?,
        })
    }

    /// The stored rows in a selection, always exactly, each with its `_exemplar`.
    pub fn brush_rows(&self, brush: &Brush, page: &Page) -> Result<Listing> {
        let selector = self.selector(brush)?;
        let count = self.tally(brush, &selector)?.iter().map(|tally| tally.rows).sum();
        Listing::new(self, Pick::Selected(selector), count, page)
    }

    /// The numbers of the selected rows.
    pub(crate) fn selected_rows(&self, brush: &Brush) -> Result<RoaringTreemap> {
        let mut selected = RoaringTreemap::new();
        let rows_of = |scan: &RunScan<'_>| -> Result<Vec<u64>> {
            Ok(scan.selected()?.set_indices().map(|position| scan.run.row(position).0).collect())
        };
        self.scan(&self.selector(brush)?).fold(rows_of, |rows| selected.extend(rows))?;
        Ok(selected)
    }

    pub(super) fn selector(&self, brush: &Brush) -> Result<Selector> {
        let mut named = vec![brush.exemplars.is_none(); self.exemplars()];
        for &exemplar in brush.exemplars.iter().flatten() {
            named[self.shown_with_id(exemplar)?] = true;
        }
        let named_balls = (0..self.snapshot.balls.len()).map(|ball| named[self.shown_for(ball)]).collect();
        let selector = Selector::new(&self.snapshot, named_balls, &brush.conditions, brush.polygon.as_ref())?;
        selector.afford(&self.snapshot, self.options())?;
        Ok(selector)
    }

    pub(super) fn scan<'a>(&'a self, selector: &'a Selector) -> Scan<'a> {
        Scan::new(&self.log, &self.versions.context.scans, &self.snapshot, selector, &self.cancelled, &self.room)
    }

    /// Names the rows that `brush` selects in this version.
    pub(super) fn brush_key(&self, brush: &Brush) -> u128 {
        let Brush { exemplars, conditions, polygon, .. } = brush;
        xxh3_128(format!("{} {exemplars:?} {conditions:?} {polygon:?}", self.version).as_bytes())
    }

    /// Counts each ball as wholly where its exemplar is.
    fn estimate(&self, selector: &Selector) -> Counted {
        let whole_balls = |counts: &dyn Fn(usize) -> bool| {
            let balls = self.snapshot.balls.iter().enumerate();
            self.gather(balls.map(|(at, ball)| if counts(at) { ball.tally() } else { Tally::default() }))
        };
        let selected = whole_balls(&|ball| selector.exemplar_inside[self.head_ball(self.shown_for(ball))]);
        // The bounds come from the balls under a view, which are tighter than its own. They still hold the estimate.
        let estimated = |ball: usize| selected[self.shown_for(ball)].rows > 0;
        let lower = whole_balls(&|ball| selector.covers[ball] == Cover::Everything && estimated(ball));
        let upper = whole_balls(&|ball| selector.covers[ball] != Cover::Nothing || estimated(ball));
        Counted { selected, lower: lower.into_iter().sum(), upper: upper.into_iter().sum() }
    }

    /// The selected rows of each ball. Only balls that their envelopes leave in doubt need stored rows.
    pub(super) fn tally(&self, brush: &Brush, selector: &Selector) -> Result<Arc<[Tally]>> {
        let cache = &self.versions.context.tallies;
        let key = self.brush_key(brush);
        if let Some(known) = cache.get(&key) {
            return Ok(known);
        }
        let balls = &self.snapshot.balls;
        let mut tallies = vec![Tally::default(); balls.len()];
        selector.balls(Cover::Everything).for_each(|ball| tallies[ball] = balls[ball].tally());
        let doubtful: Vec<usize> = selector.balls(Cover::Unknown).collect();
        if !doubtful.is_empty() {
            let add = |part: Vec<Tally>| doubtful.iter().zip(part).for_each(|(&ball, tally)| tallies[ball] += tally);
            self.scan(selector).fold(|scan| tally_run(scan, &doubtful), add)?;
        }
        let tallies: Arc<[Tally]> = tallies.into();
        cache.insert(key, Arc::clone(&tallies));
        Ok(tallies)
    }
}

/// The rows of each of `balls` that meet the conditions in one run. It is empty if none of them has a row there.
fn tally_run(scan: &RunScan<'_>, balls: &[usize]) -> Result<Vec<Tally>> {
    if scan.is_ruled_out() {
        return Ok(Vec::new());
    }
    let members = scan.members()?;
    if balls.iter().all(|&ball| members.of(ball).is_empty()) {
        return Ok(Vec::new());
    }
    let met = scan.meets_conditions()?;
    let weights = scan.weights()?;
    let tally = |&ball: &usize| {
        let selected = members.of(ball).iter().map(|&at| at as usize).filter(|&at| at < met.len() && met.value(at));
        let rows = selected.clone().count() as u64;
        let weight = weights.map_or(rows as f64, |weights| selected.fold(0.0, |sum, at| sum + weights[at]));
        Tally { rows, weight }
    };
    Ok(balls.iter().map(tally).collect())
}
