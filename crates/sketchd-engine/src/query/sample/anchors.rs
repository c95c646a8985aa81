//! The rows of a sample that keep its outliers: those of the balls that a drawn row is least likely to be near.

use sketchd_core::{Coverage, Points};

use super::reader::RowReader;
use super::{Candidate, FirstInBall, row_numbers};
use crate::error::Result;
use crate::fit::Encoder;
use crate::query::Sketch;
use crate::rows::{Tally, rows_per_block};
use crate::runtime::stop_if;
use crate::sketch::{TRIANGLE_MARGIN, reach};

/// At most one row in this many is an anchor, unless groups need more.
const ROWS_PER_ANCHOR: usize = 3;
/// Each step of the choice takes at most this many multiply-adds, and is cut short or left out if it would take more.
const MOST_WORK: usize = 2_000_000_000;

/// The selected rows, ball by ball.
pub(super) struct SelectedBalls<'a> {
    /// One row from each ball that has any.
    pub centres: &'a [FirstInBall],
    /// For every ball of the snapshot.
    pub tallies: &'a [Tally],
}

pub(super) struct Anchors {
    pub rows: Vec<Candidate>,
    /// Whether there are too many groups for each to have a row, so that distances go by the columns alone.
    pub ignore_groups: bool,
    encoder: Encoder,
    coverage: Coverage,
}

impl Anchors {
    /// Each group gets an anchor, as long as half of the sample is left for the bulk.
    pub fn choose(sketch: &Sketch, balls: &SelectedBalls<'_>, sample_rows: usize) -> Result<Self> {
        let record = &sketch.snapshot.record;
        let grouped = Self::choose_under(Encoder::new(record), sketch, balls, sample_rows)?;
        if record.groups.is_empty() || grouped.coverage.is_finite() {
            return Ok(grouped);
        }
        Ok(Self { ignore_groups: true, ..Self::choose_under(sketch.column_encoder(), sketch, balls, sample_rows)? })
    }

    fn choose_under(encoder: Encoder, sketch: &Sketch, balls: &SelectedBalls<'_>, sample_rows: usize) -> Result<Self> {
        let mut coverage = coverage_of(balls.centres, &encoder, sketch)?;
        let affordable = (MOST_WORK / coverage.work_per_point()).max(1);
        let wanted = (sample_rows / ROWS_PER_ANCHOR).min(affordable);
        if balls.centres.len() <= affordable {
            let weights: Vec<f64> = balls.centres.iter().map(|centre| balls.tallies[centre.ball].weight).collect();
            coverage.expect_draws(&weights, sample_rows - wanted);
        }
        let mut rows = Vec::new();
        while rows.len() < wanted || (rows.len() < sample_rows / 2 && !coverage.is_finite()) {
            stop_if(&sketch.cancelled)?;
            let Some(centre) = coverage.neediest() else { break };
            coverage.keep(centre);
            rows.push(balls.centres[centre].candidate);
        }
        Ok(Self { rows, ignore_groups: false, encoder, coverage })
    }

    /// How far a selected row can be from the nearest of the anchors and `drawn`.
    pub fn radius_with(&self, drawn: &[Candidate], reader: &RowReader<'_>) -> Result<f64> {
        // Leaving drawn rows out only loosens the bound.
        let affordable = (MOST_WORK / self.coverage.work_per_point()).max(1);
        let mut measured: Vec<Candidate> = drawn.iter().copied().step_by(drawn.len().div_ceil(affordable)).collect();
        measured.sort_unstable_by_key(|candidate| candidate.row);
        Ok(self.coverage.radius_with(&points_of(&measured, &self.encoder, reader)?) * TRIANGLE_MARGIN)
    }
}

/// The balls as seen from `centres`. One that is not its ball's exemplar is farther from the other members.
fn coverage_of(centres: &[FirstInBall], encoder: &Encoder, sketch: &Sketch) -> Result<Coverage> {
    let snapshot = &sketch.snapshot;
    let exemplars = encoder.points(&snapshot.exemplars)?;
    let is_exemplar = |centre: &FirstInBall| centre.candidate.row == snapshot.balls[centre.ball].exemplar;
    let others: Vec<Candidate> =
        centres.iter().filter(|centre| !is_exemplar(centre)).map(|centre| centre.candidate).collect();
    let other_points = points_of(&others, encoder, &RowReader::new(sketch))?;
    let mut other_points = other_points.rows();
    let mut points = Points::empty(encoder.metric.dims());
    let mut radii = Vec::with_capacity(centres.len());
    for centre in centres {
        let exemplar = exemplars.row(centre.ball);
        let point = if is_exemplar(centre) { exemplar } else { other_points.next().unwrap_or(exemplar) };
        points.push(point);
        radii.push(reach(encoder.metric.squared_distance(point, exemplar).sqrt(), snapshot.balls[centre.ball].radius));
    }
    Ok(Coverage::new(encoder.metric.clone(), points, radii))
}

/// The points of some ascending rows.
fn points_of(rows: &[Candidate], encoder: &Encoder, reader: &RowReader<'_>) -> Result<Points> {
    let mut points = Points::empty(encoder.metric.dims());
    for rows in rows.chunks(rows_per_block(encoder.columns.len())) {
        let ids = row_numbers(rows);
        points.extend(&encoder.points_of_own_columns(&reader.read(&ids, &encoder.columns)?)?, rows.len());
    }
    Ok(points)
}
