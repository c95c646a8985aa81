//! A lasso on two columns.

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;
use arrow::datatypes::DataType;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Field, Key, describe_values};
use crate::columns::is_numeric;
use crate::error::{ErrorKind, Result};
use crate::rows::MICROS_PER_SECOND;
use crate::sketch::Snapshot;

const MAX_POINTS: usize = 10_000;
/// Within this, the product of two differences cannot overflow.
const MAX_COORDINATE: f64 = 1e150;
/// The polygon's height is cut into at most this many bands, and a row meets only the sides that reach into its own.
const MAX_BANDS: usize = 256;

/// Selects the rows inside a polygon, by the even-odd rule. A row with a missing or infinite value is outside.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Polygon {
    /// The column of each point's first coordinate.
    pub x: String,
    /// The column of the second.
    pub y: String,
    /// The corners, in order; the last is joined to the first. Times are ISO text, or seconds since 1970.
    pub points: Vec<[Value; 2]>,
}

#[derive(Clone, Copy)]
struct Point {
    x: f64,
    y: f64,
}

pub(super) struct PolygonTest {
    pub x: Field,
    pub y: Field,
    /// Opposite corners of the box around it.
    low: Point,
    high: Point,
    corners: Vec<Point>,
    /// For each band, the corners whose side to the next one reaches into it.
    bands: Vec<Vec<u32>>,
}

/// The points' coordinates on one axis, as [`Values::numbers`](crate::rows::Values::numbers) has the column's.
fn coordinates(polygon: &Polygon, axis: usize, name: &str, data_type: &DataType) -> Result<Vec<f64>> {
    let holds = describe_values(data_type);
    let refuse = |fault: String| {
        ErrorKind::InvalidQuery.because(format!("In `polygon`, column {name:?} {fault}.")).in_column(name)
    };
    if !is_numeric(data_type) && *data_type != DataType::Null {
        return Err(refuse(format!("holds {holds}, and a polygon needs numbers or times")));
    }
    let coordinate = |point: &[Value; 2]| {
        let value = &point[axis];
        let number = match data_type {
            DataType::Int64 | DataType::Float64 => value.as_f64(),
            _ => value.as_f64().or_else(|| Some(Key::of(value, data_type)?.floor as f64 / MICROS_PER_SECOND)),
        };
        match number {
            Some(number) if number.abs() <= MAX_COORDINATE => Ok(number),
            Some(_) => Err(refuse(format!("has the coordinate {value}, and the limit is 1e150 either way"))),
            None => Err(refuse(format!("holds {holds}, so {value} cannot be one of its coordinates"))),
        }
    };
    polygon.points.iter().map(coordinate).collect()
}

impl PolygonTest {
    pub fn new(polygon: &Polygon, snapshot: &Snapshot) -> Result<Self> {
        let count = polygon.points.len();
        if !(3..=MAX_POINTS).contains(&count) {
            let message = format!("The polygon has {count} points, and must have from 3 to {MAX_POINTS}.");
            return Err(ErrorKind::InvalidQuery.because(message));
        }
        let x = Field::named(&polygon.x, snapshot)?;
        let y = Field::named(&polygon.y, snapshot)?;
        let xs = coordinates(polygon, 0, &polygon.x, x.data_type(snapshot))?;
        let ys = coordinates(polygon, 1, &polygon.y, y.data_type(snapshot))?;
        let corners: Vec<Point> = xs.into_iter().zip(ys).map(|(x, y)| Point { x, y }).collect();
        let extreme = |pick: fn(f64, f64) -> f64| {
            corners.iter().fold(corners[0], |a, b| Point { x: pick(a.x, b.x), y: pick(a.y, b.y) })
        };
        let bands = vec![Vec::new(); count.min(MAX_BANDS)];
        let mut test = Self { x, y, low: extreme(f64::min), high: extreme(f64::max), corners, bands };
        for corner in 0..count as u32 {
            let (from, to) = test.side(corner);
            let reached = test.band(from.y.min(to.y))..=test.band(from.y.max(to.y));
            test.bands[reached].iter_mut().for_each(|band| band.push(corner));
        }
        Ok(test)
    }

    fn side(&self, corner: u32) -> (Point, Point) {
        (self.corners[corner as usize], *self.corners.get(corner as usize + 1).unwrap_or(&self.corners[0]))
    }

    fn band(&self, y: f64) -> usize {
        let share = (y - self.low.y) / (self.high.y - self.low.y);
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    /// How many sides a row within the polygon's box meets, on average.
    pub fn sides_per_row(&self) -> f64 {
        self.bands.iter().map(Vec::len).sum::<usize>() as f64 / self.bands.len() as f64
    }

    /// Whether a box, given as a range on each axis, is wholly outside the polygon's own.
    pub fn misses(&self, x: (f64, f64), y: (f64, f64)) -> bool {
        x.1 < self.low.x || self.high.x < x.0 || y.1 < self.low.y || self.high.y < y.0
    }

    /// Counts the sides that a ray to the right crosses. A side includes its lower end and not its upper one, so two
    /// polygons that share a side do not share a row.
    pub fn contains(&self, x: f64, y: f64) -> bool {
        if !((self.low.x..=self.high.x).contains(&x) && (self.low.y..=self.high.y).contains(&y)) {
            return false;
        }
        let crosses = |&&corner: &&u32| {
            let (from, to) = self.side(corner);
            let (lower, upper) = if from.y <= to.y { (from, to) } else { (to, from) };
            (lower.y..upper.y).contains(&y) && x < (upper.x - lower.x) * (y - lower.y) / (upper.y - lower.y) + lower.x
        };
        self.bands[self.band(y)].iter().filter(crosses).count() % 2 == 1
    }

    /// Those of `rows` that are inside.
    pub fn narrow(&self, rows: &BooleanBuffer, xs: &[f64], ys: &[f64]) -> BooleanBuffer {
        let mut inside = BooleanBufferBuilder::new(rows.len());
        inside.append_n(rows.len(), false);
        rows.set_indices().filter(|&row| self.contains(xs[row], ys[row])).for_each(|row| inside.set_bit(row, true));
        inside.finish()
    }
}
