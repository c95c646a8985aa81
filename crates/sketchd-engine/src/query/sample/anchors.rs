//! The rows of a sample that keep its outliers: each is the farthest from those before it.

use sketchd_core::{Coverage, Points};

use super::reader::RowReader;
use super::{Candidate, FirstInBall};
use crate::error::Result;
use crate::fit::Encoder;
use crate::query::Sketch;
use crate::rows::rows_per_block;
use crate::runtime::stop_if;
use crate::sketch::{TRIANGLE_MARGIN, reach};

/// One row in this many is an anchor.
const ROWS_PER_ANCHOR: usize = 4;
/// There are fewer anchors if finding them would take more multiply-adds than this.
const MOST_WORK: usize = 2_000_000_000;

pub(super) struct Anchors {
    pub rows: Vec<Candidate>,
    encoder: Encoder,
    coverage: Coverage,
}

impl Anchors {
    /// Chooses among `centres`, which are one selected row from each ball that has any. Each group gets an anchor, as
    /// long as half of the sample is left for the bulk.
    pub fn choose(sketch: &Sketch, centres: &[FirstInBall], sample_rows: usize) -> Result<Self> {
        let grouped = Self::choose_under(Encoder::new(&sketch.snapshot.record), sketch, centres, sample_rows)?;
        if grouped.coverage.is_finite() {
            return Ok(grouped);
        }
        // There are too many groups for each to have a row, so distances go by the columns alone.
        Self::choose_under(sketch.column_encoder(), sketch, centres, sample_rows)
    }

    fn choose_under(encoder: Encoder, sketch: &Sketch, centres: &[FirstInBall], sample_rows: usize) -> Result<Self> {
        let snapshot = &sketch.snapshot;
        let exemplars = encoder.points(&snapshot.exemplars)?;
        let is_exemplar = |centre: &FirstInBall| centre.candidate.row == snapshot.balls[centre.ball].exemplar;
        let others: Vec<Candidate> =
            centres.iter().filter(|centre| !is_exemplar(centre)).map(|centre| centre.candidate).collect();
        let other_points = points_of(&others, &encoder, sketch)?;
        let mut other_points = other_points.rows();
        let mut points = Points::empty(encoder.metric.dims());
        let mut radii = Vec::with_capacity(centres.len());
        for centre in centres {
            let exemplar = exemplars.row(centre.ball);
            let point = if is_exemplar(centre) { exemplar } else { other_points.next().unwrap_or(exemplar) };
            points.push(point);
            let from_exemplar = encoder.metric.squared_distance(point, exemplar).sqrt();
            radii.push(reach(from_exemplar, snapshot.balls[centre.ball].radius));
        }

        let affordable = MOST_WORK / (points.len() * points.dims()).max(1);
        let wanted = sample_rows.div_ceil(ROWS_PER_ANCHOR).min(affordable.max(1));
        let mut coverage = Coverage::new(encoder.metric.clone(), points, radii);
        let mut rows = Vec::new();
        while let Some((centre, distance)) = coverage.farthest() {
            let needs_more = distance.is_infinite() || (rows.len() < wanted && distance > 0.0);
            if !needs_more || rows.len() == sample_rows / 2 {
                break;
            }
            stop_if(&sketch.cancelled)?;
            coverage.keep(centre);
            rows.push(centres[centre].candidate);
        }
        Ok(Self { rows, encoder, coverage })
    }

    /// How far a selected row can be from the nearest of the anchors and `drawn`.
    pub fn radius_with(&self, sketch: &Sketch, drawn: &[Candidate]) -> Result<f64> {
        // The drawn rows lie in the bulk, and seldom tighten the bound. Without anchors they are all that there is.
        let drawn = if self.rows.is_empty() { drawn } else { &[] };
        Ok(self.coverage.radius_with(&points_of(drawn, &self.encoder, sketch)?) * TRIANGLE_MARGIN)
    }
}

fn points_of(rows: &[Candidate], encoder: &Encoder, sketch: &Sketch) -> Result<Points> {
    let mut points = Points::empty(encoder.metric.dims());
    for rows in rows.chunks(rows_per_block(encoder.columns.len())) {
        let ids: Vec<u64> = rows.iter().map(|candidate| candidate.row.0).collect();
        points
            .extend(&encoder.points_of_own_columns(&RowReader::new(sketch).read(&ids, &encoder.columns)?)?, rows.len());
    }
    Ok(points)
}
