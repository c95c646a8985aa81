//! Decodes the extension types whose values have a fixed width.

use std::fmt::Write;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array, StringBuilder};
use arrow::datatypes::Int64Type;

/// The longest UUID or 128-bit integer, and more than any likely period or interval.
pub const MAX_TEXT_BYTES: u64 = 40;

/// Any byte but 0 is true.
pub fn booleans(array: &ArrayRef) -> ArrayRef {
    Arc::new(BooleanArray::from_unary(array.as_primitive::<Int64Type>(), |byte| byte != 0))
}

pub fn uuids(array: &ArrayRef) -> Result<ArrayRef, String> {
    spell(values(array), push_uuid)
}

pub fn push_uuid(bytes: [u8; 16], out: &mut String) {
    for (at, byte) in bytes.iter().enumerate() {
        let _ = write!(out, "{}{byte:02x}", if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" });
    }
}

/// Parquet's intervals are three unsigned numbers: months, days and milliseconds. They are spelled like Arrow's.
pub fn intervals(array: &ArrayRef) -> Result<ArrayRef, String> {
    spell(values(array), |bytes: [u8; 12], out| {
        let [months, days, millis] = [0, 1, 2].map(|at| u32::from_le_bytes(bytes.as_chunks().0[at]));
        let counts = [(months, "mons"), (days, "days"), (millis / 3_600_000, "hours"), (millis / 60_000 % 60, "mins")];
        let mut parts: Vec<String> =
            counts.iter().filter(|(count, _)| *count > 0).map(|(count, unit)| format!("{count} {unit}")).collect();
        if millis % 60_000 > 0 {
            parts.push(format!("{}.{:03} secs", millis / 1000 % 60, millis % 1000));
        }
        out.push_str(&if parts.is_empty() { "0 secs".into() } else { parts.join(" ") });
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    Signed,
    Unsigned,
}

/// A little-endian 128-bit integer, if it fits 64 signed bits.
pub fn narrow_128(bytes: [u8; 16], sign: Sign) -> Option<i64> {
    i64::try_from(i128::from_le_bytes(bytes)).ok().filter(|value| sign == Sign::Signed || *value >= 0)
}

/// `None` unless every value fits.
pub fn narrow_integers(array: &ArrayRef, sign: Sign) -> Option<ArrayRef> {
    let integers = values(array).map(|bytes| narrow_128(bytes.unwrap_or_default(), sign));
    Some(Arc::new(Int64Array::new(integers.collect::<Option<Vec<_>>>()?.into(), array.nulls().cloned())))
}

pub fn integer_digits(array: &ArrayRef, sign: Sign) -> Result<ArrayRef, String> {
    spell(values(array), |bytes, out| match sign {
        Sign::Signed => out.push_str(itoa::Buffer::new().format(i128::from_le_bytes(bytes))),
        Sign::Unsigned => out.push_str(itoa::Buffer::new().format(u128::from_le_bytes(bytes))),
    })
}

/// The values of an array that was fixed-size binary of width `N` before it was normalised.
fn values<const N: usize>(array: &ArrayRef) -> impl ExactSizeIterator<Item = Option<[u8; N]>> {
    array.as_binary::<i32>().iter().map(|bytes| bytes?.try_into().ok())
}

/// A text array of what `push` writes for each value.
pub fn spell<T>(
    values: impl ExactSizeIterator<Item = Option<T>>,
    push: impl Fn(T, &mut String),
) -> Result<ArrayRef, String> {
    let mut builder = StringBuilder::with_capacity(values.len(), 0);
    let mut text = String::new();
    for value in values {
        text.clear();
        let is_present = value.map(|value| push(value, &mut text)).is_some();
        if builder.values_slice().len() + text.len() > i32::MAX as usize {
            return Err("their text passes 2 GiB".into());
        }
        builder.append_option(is_present.then_some(&text));
    }
    Ok(Arc::new(builder.finish()))
}
