//! A column and a range: which values are in one, and which one holds them all.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use serde::{Deserialize, Serialize};

/// A bit for each value, lowest first, that is set where `low <= value <= high`.
pub fn bits_in_range(values: &[f64], low: f64, high: f64) -> Vec<u8> {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut bytes = vec![0; chunks.len() + 1];
    dispatch!(Level::new(), simd => {
        for (byte, chunk) in bytes.iter_mut().zip(chunks) {
            let values = f64x8::load_array_ref(simd, chunk);
            *byte = (values.simd_ge(low) & values.simd_le(high)).to_bitmask() as u8;
        }
    });
    bytes[chunks.len()] = rest.iter().rfold(0, |byte, value| byte << 1 | u8::from((low..=high).contains(value)));
    bytes
}

/// How far some values reach. Infinities count, and NaN is missing.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bounds {
    /// `low > high` while there is no value.
    pub low: f64,
    pub high: f64,
    /// Infinity while there is none.
    pub least_positive: f64,
    pub any_missing: bool,
}

impl Bounds {
    pub const EMPTY: Self =
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY, least_positive: f64::INFINITY, any_missing: false };

    pub fn add(&mut self, values: &[f64]) {
        let (chunks, rest) = values.as_chunks::<8>();
        dispatch!(Level::new(), simd => {
            let mut low = f64x8::splat(simd, self.low);
            let mut high = f64x8::splat(simd, self.high);
            let mut least_positive = f64x8::splat(simd, self.least_positive);
            let mut present = low.simd_eq(low);
            // A comparison with NaN is false, so a missing value replaces nothing.
            for chunk in chunks {
                let values = f64x8::load_array_ref(simd, chunk);
                low = values.simd_lt(low).select(values, low);
                high = values.simd_gt(high).select(values, high);
                least_positive = (values.simd_gt(0.0) & values.simd_lt(least_positive)).select(values, least_positive);
                present &= values.simd_eq(values);
            }
            self.low = low.as_slice().iter().copied().fold(self.low, f64::min);
            self.high = high.as_slice().iter().copied().fold(self.high, f64::max);
            self.least_positive = least_positive.as_slice().iter().copied().fold(self.least_positive, f64::min);
            self.any_missing |= !present.all_true();
        });
        for &value in rest {
            self.low = self.low.min(value);
            self.high = self.high.max(value);
            if value > 0.0 {
                self.least_positive = self.least_positive.min(value);
            }
            self.any_missing |= value.is_nan();
        }
    }
}
