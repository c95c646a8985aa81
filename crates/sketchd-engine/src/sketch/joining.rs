//! Brings the balls' counts, radii and envelopes up to date with a block of rows.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::buffer::ScalarBuffer;
use rayon::prelude::*;
use sketchd_core::Absorbed;

use super::{Ball, Extent};
use crate::error::Result;
use crate::rows::{Values, numbers};
use crate::runtime::TASK_VALUES;

/// So many columns' extents are out of their envelopes at a time.
const COLUMNS_AT_ONCE: usize = 64;

/// A row whose squared distance is under this share of a ball's squared radius cannot widen the ball, however the
/// square and the root are rounded.
const NEARLY_AS_FAR: f64 = 0.999;
/// Rounded distances can break the triangle inequality by a few steps of f64. This is about 45 of them.
pub(crate) const TRIANGLE_MARGIN: f64 = 1.0 + 1e-14;

/// A block of rows on its way into the balls.
pub(super) struct Joining<'a> {
    absorbed: &'a Absorbed,
    /// Per column, the block's values and the exemplars'.
    columns: Vec<(Values, Values)>,
    weights: Option<ScalarBuffer<f64>>,
    slack: Option<ScalarBuffer<f64>>,
}

/// The balls whose envelopes change, and the rows that change them, each with the position of its ball.
#[derive(Default)]
struct Touched {
    balls: Vec<usize>,
    rows: Vec<(u32, u32)>,
}

impl<'a> Joining<'a> {
    pub fn new(
        batch: &RecordBatch,
        exemplars: &RecordBatch,
        absorbed: &'a Absorbed,
        weight: Option<usize>,
        slack: Option<usize>,
    ) -> Result<Self> {
        let column = |at: Option<usize>| at.map(|at| numbers(batch.column(at))).transpose();
        let pairs = batch.columns().iter().zip(exemplars.columns());
        let columns =
            pairs.map(|(own, theirs)| Ok((Values::new(own)?, Values::new(theirs)?))).collect::<Result<_>>()?;
        Ok(Self { absorbed, columns, weights: column(weight)?, slack: column(slack)? })
    }

    pub fn join(&self, balls: &mut [Ball]) {
        let touched = self.count(balls);
        if touched.rows.is_empty() {
            return;
        }
        // A column's values are read in order, into extents that lie together; ball by ball they would be scattered.
        for first in (0..self.columns.len()).step_by(COLUMNS_AT_ONCE) {
            let columns = (first..self.columns.len().min(first + COLUMNS_AT_ONCE)).into_par_iter();
            let tasks = columns.with_min_len(1 + TASK_VALUES / touched.rows.len());
            let extents: Vec<Vec<Extent>> = tasks.map(|column| self.extents(column, balls, &touched)).collect();
            for (at, &ball) in touched.balls.iter().enumerate() {
                let envelope =
                    balls[ball].envelope.iter_mut().flat_map(|envelope| &mut Arc::make_mut(envelope)[first..]);
                envelope.zip(&extents).for_each(|(extent, column)| *extent = column[at]);
            }
        }
    }

    /// Updates all but the envelopes, and gives one to each ball that is no longer just its exemplar.
    fn count(&self, balls: &mut [Ball]) -> Touched {
        const UNTOUCHED: u32 = u32::MAX;
        let mut touched = Touched::default();
        let mut positions = vec![UNTOUCHED; balls.len()];
        touched.rows.reserve(self.absorbed.balls().len());
        for (row, (at, squared)) in self.absorbed.balls().zip(self.absorbed.squared_distances()).enumerate() {
            let at = at as usize;
            let ball = &mut balls[at];
            if ball.rows > 0 {
                if positions[at] == UNTOUCHED {
                    let alone = |(_, exemplars): &(Values, Values)| Extent::of_exemplar(exemplars, at, ball.weight);
                    ball.envelope.get_or_insert_with(|| self.columns.iter().map(alone).collect());
                    positions[at] = touched.balls.len() as u32;
                    touched.balls.push(at);
                }
                touched.rows.push((row as u32, positions[at]));
            }
            ball.rows += 1;
            ball.weight += self.weights.as_ref().map_or(1.0, |weights| weights[row]);
            // Few rows come near the radius so far, and the rest need no root.
            if self.slack.is_some() || squared >= NEARLY_AS_FAR * ball.radius * ball.radius {
                let slack = self.slack.as_ref().map_or(0.0, |slack| slack[row]);
                ball.radius = ball.radius.max(reach(squared.sqrt(), slack));
            }
        }
        touched
    }

    /// The new extents of the touched balls in one column.
    fn extents(&self, column: usize, balls: &[Ball], touched: &Touched) -> Vec<Extent> {
        let (values, exemplars) = &self.columns[column];
        let so_far = |&ball: &usize| balls[ball].envelope.as_ref().map_or(Extent::EMPTY, |envelope| envelope[column]);
        let mut extents: Vec<Extent> = touched.balls.iter().map(so_far).collect();
        let rows = touched.rows.iter().map(|&(row, at)| (row as usize, at as usize));
        match &self.weights {
            Some(weights) => {
                let rows = rows.map(|(row, at)| (row, at, weights[row]));
                Extent::take_in(&mut extents, values, rows, exemplars, &touched.balls);
            }
            None => {
                Extent::take_in(&mut extents, values, rows.map(|(row, at)| (row, at, 1.0)), exemplars, &touched.balls)
            }
        }
        extents
    }
}

/// A bound on the distance to anything within `beyond` of a point `distance` away.
pub(crate) fn reach(distance: f64, beyond: f64) -> f64 {
    if distance > 0.0 && beyond > 0.0 { (distance + beyond) * TRIANGLE_MARGIN } else { distance + beyond }
}
