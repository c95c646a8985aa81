//! Testing a column against a range, for exact brushes.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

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
