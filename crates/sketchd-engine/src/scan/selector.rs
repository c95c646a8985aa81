//! A selection applied to one snapshot: the tests that a row must pass, and what is known without reading any.

use std::collections::BTreeMap;

use arrow::array::Int64Array;
use xxhash_rust::xxh3::xxh3_128;

use super::condition::Test;
use super::polygon::PolygonTest;
use super::{Condition, Cover, Field, Polygon};
use crate::context::Options;
use crate::error::Result;
use crate::rows::{Values, key_number};
use crate::sketch::{Extent, Snapshot};

/// Member lists are read in place of columns if they rule out all but one row in this many.
const RARE: u64 = 16;
/// Testing a row against one side of a polygon counts as this many operations.
const WORK_PER_SIDE: f64 = 16.0;

pub(crate) struct Selector {
    pub(super) tests: Vec<Test>,
    pub(super) polygon: Option<PolygonTest>,
    /// Per ball, how much of it is selected as far as its envelope tells.
    pub covers: Vec<Cover>,
    /// Per ball, whether its exemplar is selected.
    pub exemplar_inside: Vec<bool>,
    /// Whether every kept row of the snapshot's range is selected.
    pub selects_everything: bool,
    /// Whether a scan starts from the member lists.
    pub(super) goes_by_members: bool,
    /// Equal for two snapshots of a dataset if they select and weigh the rows that they share alike.
    pub(super) key: u128,
}

/// One field among a snapshot's balls.
struct BallValues<'a> {
    snapshot: &'a Snapshot,
    field: Field,
    exemplars: Values,
}

impl<'a> BallValues<'a> {
    fn new(snapshot: &'a Snapshot, field: Field) -> Result<Self> {
        let exemplars = match field {
            Field::Stored(column) => Values::new(snapshot.exemplars.column(column))?,
            Field::RowNumber => {
                let values = Int64Array::from_iter_values(snapshot.balls.iter().map(|ball| ball.exemplar.0 as i64));
                Values::Integers { values, per_unit: 1.0 }
            }
        };
        Ok(Self { snapshot, field, exemplars })
    }

    fn extent(&self, ball: usize) -> Extent {
        match self.field {
            Field::Stored(column) => self.snapshot.extent(ball, column, &self.exemplars),
            Field::RowNumber => {
                // An exemplar is its ball's first row.
                let ball = &self.snapshot.balls[ball];
                let last = if ball.rows == 1 { ball.exemplar.0 } else { self.snapshot.end.0 - 1 };
                Extent::between(ball.exemplar.0 as i64, last as i64)
            }
        }
    }

    fn range(&self, ball: usize) -> Option<(f64, f64)> {
        let number = |key| key_number(key, self.field.data_type(self.snapshot));
        self.extent(ball).keys().map(|(least, greatest)| (number(least), number(greatest)))
    }
}

impl Selector {
    /// Selects the rows that meet `conditions` and lie in `polygon`, among the members of the balls that are `named`.
    pub fn new(
        snapshot: &Snapshot,
        named: Vec<bool>,
        conditions: &BTreeMap<String, Condition>,
        polygon: Option<&Polygon>,
    ) -> Result<Self> {
        let depends_on_balls = snapshot.subset.is_some() || named.contains(&false);
        let mut key = format!("{conditions:?} {polygon:?} {:?} {}", snapshot.plan.weight, snapshot.kept.removals());
        if depends_on_balls {
            key += &format!(" {} {named:?}", snapshot.record.id);
        }
        let mut selector = Self {
            tests: Vec::new(),
            polygon: None,
            covers: named.iter().map(|&named| Cover::whole(named)).collect(),
            exemplar_inside: named,
            selects_everything: false,
            goes_by_members: false,
            key: 0,
        };
        for (name, condition) in conditions {
            let field = Field::named(name, snapshot)?;
            key += &field.key(snapshot);
            selector.add_test(Test::new(condition, field, name, field.data_type(snapshot))?, snapshot)?;
        }
        if let Some(polygon) = polygon {
            selector.add_polygon(PolygonTest::new(polygon, snapshot)?, snapshot)?;
        }
        selector.selects_everything = !depends_on_balls && selector.takes_every_ball();
        let possible_rows =
            selector.rows_with(Cover::Everything, snapshot) + selector.rows_with(Cover::Unknown, snapshot);
        selector.goes_by_members = depends_on_balls || possible_rows < snapshot.total_rows() / RARE;
        selector.key = xxh3_128(key.as_bytes());
        Ok(selector)
    }

    fn add_test(&mut self, test: Test, snapshot: &Snapshot) -> Result<()> {
        let values = BallValues::new(snapshot, test.field)?;
        for (ball, (cover, inside)) in self.covers.iter_mut().zip(&mut self.exemplar_inside).enumerate() {
            let accepted = test.accepts(&values.exemplars, ball);
            *cover = test.cover_of_ball(&values.extent(ball), accepted).min(*cover);
            *inside &= accepted;
        }
        self.tests.push(test);
        Ok(())
    }

    fn add_polygon(&mut self, polygon: PolygonTest, snapshot: &Snapshot) -> Result<()> {
        let x = BallValues::new(snapshot, polygon.x)?;
        let y = BallValues::new(snapshot, polygon.y)?;
        let (xs, ys) = (x.exemplars.numbers(), y.exemplars.numbers());
        for (ball, (cover, inside)) in self.covers.iter_mut().zip(&mut self.exemplar_inside).enumerate() {
            let accepted = polygon.contains(xs[ball], ys[ball]);
            let by_polygon = match x.range(ball).zip(y.range(ball)) {
                _ if snapshot.balls[ball].rows == 1 => Cover::whole(accepted),
                Some((x, y)) if !polygon.misses(x, y) => Cover::Unknown,
                _ => Cover::Nothing,
            };
            *cover = by_polygon.min(*cover);
            *inside &= accepted;
        }
        self.polygon = Some(polygon);
        Ok(())
    }

    /// Whether every ball is selected whole. A zoom's balls hold only some of the rows in its range.
    pub fn takes_every_ball(&self) -> bool {
        self.covers.iter().all(|&cover| cover == Cover::Everything)
    }

    /// Refuses a scan whose polygon would take too long.
    pub fn afford(&self, snapshot: &Snapshot, options: &Options) -> Result<()> {
        let sides = self.polygon.as_ref().map_or(0.0, PolygonTest::sides_per_row);
        let work = sides * WORK_PER_SIDE * self.rows_with(Cover::Unknown, snapshot) as f64;
        options.afford(work, "Simplify the polygon.")
    }

    fn rows_with(&self, cover: Cover, snapshot: &Snapshot) -> u64 {
        self.balls(cover).map(|ball| snapshot.balls[ball].rows).sum()
    }

    /// The balls that have this cover.
    pub fn balls(&self, cover: Cover) -> impl Iterator<Item = usize> {
        (0..self.covers.len()).filter(move |&ball| self.covers[ball] == cover)
    }
}
