//! Cutting an interval of numbers into buckets, for the reads that narrow one down pass by pass.

use sketchd_core::ROUNDER;

use crate::rows::float_key;

/// Where a value of an interval goes. A greater value never goes to an earlier bucket.
#[derive(Clone, Copy)]
pub(super) enum Cuts {
    ByWidth { half_low: f64, per_half: f64 },
    ByKey { low: i64, shift: u32 },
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

    /// The value's bucket. The greatest values can come out one past the last.
    #[inline(always)]
    pub fn place(self, value: f64) -> usize {
        match self {
            // Rounding by addition is much quicker than a cast, and keeps the order as well.
            Self::ByWidth { half_low, per_half } => {
                ((value / 2.0 - half_low) * per_half + ROUNDER).to_bits() as u32 as usize
            }
            Self::ByKey { low, shift } => (float_key(value).abs_diff(low) >> shift) as usize,
        }
    }
}
