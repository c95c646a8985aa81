//! Cutting an interval of numbers into buckets, for the reads that narrow one down pass by pass.

use sketchd_core::ROUNDER;

use crate::rows::float_key;

/// Where a value of an interval goes. A greater value never goes to an earlier bucket.
#[derive(Clone, Copy)]
pub(super) enum Cuts {
    ByWidth { half_low: f64, per_half: f64 },
    ByKey { low: i64, shift: u32 },
    Outwards { centre: f64, scale: f64, below: usize, above: usize },
}

/// [`Cuts::outwards`] makes 2 to this power buckets each time the distance from the centre doubles.
const BITS_PER_DOUBLING: u32 = 8;
/// Values that are so many doublings out share the last bucket.
const MOST_DOUBLINGS: usize = 16;

/// How many buckets out from the centre a value lies. Only the centre itself is at 0.
#[inline(always)]
fn steps_out(from_centre: f64, scale: f64) -> usize {
    let floats = (from_centre.abs() + scale).to_bits() - scale.to_bits();
    (floats >> (f64::MANTISSA_DIGITS - 1 - BITS_PER_DOUBLING)) as usize + usize::from(from_centre != 0.0)
}

impl Cuts {
    /// Into equal widths, unless those would be too narrow to compute with.
    pub fn by_width(low: f64, high: f64, buckets: usize) -> Self {
        // Halves, because the width itself can overflow.
        let half_low = low / 2.0;
        let per_half = buckets as f64 / (high / 2.0 - half_low);
        if per_half.is_finite() { Self::ByWidth { half_low, per_half } } else { Self::by_key(low, high, buckets) }
    }

    /// Into equal numbers of floats. That is slower to narrow most columns down, but no wild value can hold it up.
    pub fn by_key(low: f64, high: f64, buckets: usize) -> Self {
        let low = float_key(low);
        let bits = u64::BITS - float_key(high).abs_diff(low).leading_zeros();
        Self::ByKey { low, shift: bits.saturating_sub(buckets.ilog2()) }
    }

    /// Into buckets that are narrow where a `sample` of the values is densest, and widen from there. It also gives their
    /// number. `None` if the sample has no two finite values that differ.
    pub fn outwards(low: f64, high: f64, mut sample: Vec<f64>) -> Option<(Self, usize)> {
        sample.retain(|value| value.is_finite());
        sample.sort_by(f64::total_cmp);
        let eighth = sample.len() / 8;
        let width = |values: &[f64]| values[eighth] - values[0];
        let centre = sample.windows(eighth + 1).min_by(|a, b| width(a).total_cmp(&width(b)))?[eighth / 2];
        let mut gaps: Vec<f64> =
            sample.iter().map(|value| (value - centre).abs()).filter(|gap| gap.is_normal()).collect();
        gaps.sort_by(f64::total_cmp);
        let scale = *gaps.get(gaps.len() / 8)?;
        let [below, above] =
            [low, high].map(|end| steps_out(end - centre, scale).min(MOST_DOUBLINGS << BITS_PER_DOUBLING));
        Some((Self::Outwards { centre, scale, below, above }, below + above + 1))
    }

    /// The value's bucket. The greatest values can come out one past the last.
    #[inline(always)]
    pub fn place(self, value: f64) -> usize {
        match self {
            // Rounding by addition is much quicker than a cast, and keeps the order as well.
            Self::ByWidth { half_low, per_half } => {
                ((value / 2.0 - half_low) * per_half + ROUNDER).to_bits() as u32 as usize
            }
            Self::ByKey { low, shift } => (float_key(value).abs_diff(low) >> shift) as usize,
            Self::Outwards { centre, scale, below, above } => {
                let steps = steps_out(value - centre, scale);
                std::hint::select_unpredictable(value < centre, below - steps.min(below), below + steps.min(above))
            }
        }
    }
}
