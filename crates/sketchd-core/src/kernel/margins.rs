//! The allowances for rounding that make it safe to rule an exemplar out in f32.
//!
//! Take a row `x` and an exemplar whose true distance is `d`, both in units of about one radius, and let `u` be half
//! of [`f32::EPSILON`].
//!
//! 1. Rounding both points to f32 moves their distance by at most `u (2 |x| + d)`.
//! 2. Each f32 operation on them adds a relative error of at most `u`.
//! 3. So the squared distance in f32 is at most `k d^2 + margin`. The factor `k` is about 1.0001, and is the same for
//!    all rows. The *margin* belongs to the row, and grows with `|x|^2`.
//!
//! [`F32Space::limit`](super::F32Space::limit) computes that bound. An allowance that is too generous only sends more
//! rows to f64. One that is too tight gives wrong answers.
//!
//! A block works out `|x|^2 + |e|^2 - 2 x.e` instead, with a point near `x` as the origin. In `p` dimensions that sum is
//! off by at most about `(p + 5) u (|x| + |e|)^2`, and `|e|` is at most `|x| + d`.
//! [`F32Space::product_errors`](super::F32Space::product_errors) allows twice as much.

/// Coordinates are clamped to this size. Clamping never lengthens a distance, and a squared gap is then at most 4e30,
/// so that millions of them add up without overflow.
pub(super) const LARGEST_COORDINATE: f32 = 1e15;

/// Stands in for the infinite squared distance between groups. A weight is multiplied by 0 where two codes agree, and
/// infinity would make that NaN. A weight that is too low rules out no exemplar that the true one lets in.
pub(super) const LARGEST_WEIGHT: f64 = 1e30;

/// The `e` in `(a + b)^2 <= (1 + e) a^2 + (1 + 1/e) b^2`, where `a` is the distance and `b` is what rounding adds.
///
/// This parts the bound into a factor and a margin, so that using it takes no square root. A smaller `e` would tighten
/// the factor and widen the margin.
pub(super) const SPLIT: f64 = 1.0 / 16384.0;

/// A sum of squares is rounded about once for each dimension. This many more roundings cover the gaps themselves, the
/// joining of partial sums and the computing of the bound. Each is counted as a whole epsilon, twice its worst.
pub(super) const EXTRA_ROUNDINGS: i32 = 8;

/// Added to every margin. Below about 1e-38 an f32 has too few digits for its error to be relative, and this is far
/// more than all such terms of a sum can be off by.
pub(super) const UNDERFLOW_MARGIN: f32 = 1e-30;

/// A *rival* of the exemplar at `best` in f32 is one that may truly be as close.
///
/// The bound applies twice, from f32 to the truth and back, so a rival lies within `k^2 best + (k + 1) margin`. This
/// is `k^2` rounded up: in the 2,048 dimensions that blocks serve at most, it is about 1.0006.
pub(super) const RIVAL_FACTOR: f32 = 1.001;

/// The `k + 1` in the bound of [`RIVAL_FACTOR`], which is just over 2, rounded up.
pub(super) const RIVAL_MARGINS: f32 = 4.0;

/// A row that wants any exemplar stops at one within this share of the squared radius's bound.
///
/// That leaves thirty times the room that `k` needs, so f64 nearly always agrees. Where it does not, the row is searched
/// for again, so this number bears on speed alone.
pub(super) const WELL_INSIDE: f32 = 0.99;

/// Multiplies a bound that rests on distances other than the row's own to the exemplar.
///
/// The triangle inequality holds for exact distances. In 2,048 dimensions, a squared one that is computed in f32 can be
/// off by about `2050 u`, or 0.00012, of itself.
pub(super) const ROUNDED_UP: f32 = 1.001;

/// A grid takes only exemplars with no coordinate beyond this, since [`GRID_ROUNDING`] and [`GRID_MOST_MARGIN`] hold
/// only so far from the origin.
pub(super) const GRID_FARTHEST: f32 = 4096.0;

/// Added to the distance within which an exemplar is listed in a cell.
///
/// A row's cell is found from an f32 product, which can place the row just over the cell's edge. Within
/// [`GRID_FARTHEST`] each such rounding is at most `4096 u`, or 0.00025, along an axis.
pub(super) const GRID_ROUNDING: f32 = 0.01;

/// A grid's lists are made for rows with at most this margin, and other rows go to the tree.
///
/// A row within [`GRID_FARTHEST`] on three axes has at most `(1 + 1/e) (2 u)^2 |x|^2`, which is about 0.0117.
pub(super) const GRID_MOST_MARGIN: f32 = 0.012;
