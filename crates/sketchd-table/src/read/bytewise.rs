//! Tests on eight bytes at once, in a register.
//!
//! Each sets the top bit of the lowest byte that it finds. Higher bytes may be set wrongly.

const ONES: u64 = u64::from_le_bytes([1; 8]);
const TOP_BITS: u64 = ONES << 7;

/// The bytes that equal `byte`.
#[inline(always)]
pub fn matches(word: u64, byte: u8) -> u64 {
    let difference = word ^ (ONES * u64::from(byte));
    difference.wrapping_sub(ONES) & !difference & TOP_BITS
}

/// Turns each ASCII digit into its value, and every other byte into one over 9.
#[inline(always)]
pub fn digit_values(word: u64) -> u64 {
    word ^ (ONES * u64::from(b'0'))
}

/// The bytes of [`digit_values`] that were no digits.
#[inline(always)]
pub fn non_digits(values: u64) -> u64 {
    (values | values.wrapping_add(ONES * (0x80 - 10))) & TOP_BITS
}
