//! Sums down columns with vector instructions.

use fearless_simd::{Simd, f64x8, prelude::*};

/// The sums of `terms` over the rows of `columns`, which have one length. The terms of a row of zeros must be 0.
#[inline(always)]
pub(super) fn sums<S: Simd, const COLUMNS: usize, const TERMS: usize>(
    simd: S,
    columns: [&[f64]; COLUMNS],
    terms: impl Fn([f64x8<S>; COLUMNS]) -> [f64x8<S>; TERMS],
) -> [f64; TERMS] {
    let whole = columns[0].len() / 8;
    let zero = f64x8::splat(simd, 0.0);
    let mut chunks = [&[][..]; COLUMNS];
    let mut values = [zero; COLUMNS];
    for at in 0..COLUMNS {
        let mut padded = [0.0; 8];
        let (full, rest) = columns[at].as_chunks::<8>();
        padded.iter_mut().zip(rest).for_each(|(slot, value)| *slot = *value);
        chunks[at] = &full[..whole];
        values[at] = f64x8::load_array(simd, padded);
    }
    let mut totals = terms(values);
    for chunk in 0..whole {
        for (value, chunks) in values.iter_mut().zip(chunks) {
            *value = f64x8::load_array_ref(simd, &chunks[chunk]);
        }
        for (total, term) in totals.iter_mut().zip(terms(values)) {
            *total += term;
        }
    }
    let mut sums = [0.0; TERMS];
    for (sum, total) in sums.iter_mut().zip(totals) {
        *sum = total.reduce_sum();
    }
    sums
}

/// The least and the greatest of `values`, which are finite and not empty.
#[inline(always)]
pub(super) fn range<S: Simd>(simd: S, values: &[f64]) -> (f64, f64) {
    let (chunks, rest) = values.as_chunks::<8>();
    let first = f64x8::splat(simd, values[0]);
    let (mut low, mut high) = (first, first);
    for chunk in chunks {
        let values = f64x8::load_array_ref(simd, chunk);
        (low, high) = (low.min(values), high.max(values));
    }
    rest.iter().fold((low.reduce_min(), high.reduce_max()), |(low, high), &value| (low.min(value), high.max(value)))
}
