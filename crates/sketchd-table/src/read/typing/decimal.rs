//! Converts the commonest spellings of numbers, `-12` and `-12.345`, eight digits at a time.
//!
//! General parsers branch on the sign and on the number of digits, which vary at random down a column. These functions
//! do not, because they know where a cell ends and may load the bytes after it. They leave to the standard parser
//! whatever they are not sure of.

use super::grid::Raw;
use crate::read::bytewise::{digit_values, non_digits};

const MAX_DIGITS: usize = 19;
const POWERS_OF_TEN: [u64; MAX_DIGITS + 1] = {
    let mut table = [1; MAX_DIGITS + 1];
    let mut k = 1;
    while k <= MAX_DIGITS {
        table[k] = 10 * table[k - 1];
        k += 1;
    }
    table
};

/// For each `k` from 1, a pair `(r, e)` such that `r * 2^-e` is just below `10^-k`, and `r` has its top bit set.
const RECIPROCALS: [(u64, u32); MAX_DIGITS + 1] = {
    let mut table = [(0, 0); MAX_DIGITS + 1];
    let mut k = 1;
    while k <= MAX_DIGITS {
        let power = 10u128.pow(k as u32);
        let e = 64 + power.ilog2();
        table[k] = (((1 << e) / power) as u64, e);
        k += 1;
    }
    table
};

/// A cell's sign, and enough bytes after that for the longest number.
struct Unsigned<'a> {
    is_negative: bool,
    bytes: &'a [u8; 25],
    /// How many of them are the cell's. It is huge for an empty cell before a minus.
    len: usize,
}

impl<'a> Unsigned<'a> {
    #[inline(always)]
    fn of(cell: Raw<'a>) -> Option<Self> {
        let signed: &[u8; 26] = cell.onward.first_chunk()?;
        let is_negative = signed[0] == b'-';
        let sign = usize::from(is_negative);
        Some(Self { is_negative, bytes: signed[sign..].first_chunk()?, len: cell.len.wrapping_sub(sign) })
    }

    /// Eight bytes, in which each digit has become its value.
    #[inline(always)]
    fn word(&self, at: usize) -> u64 {
        self.bytes[at..].first_chunk().map_or(0, |word| digit_values(u64::from_le_bytes(*word)))
    }
}

/// An unpadded integer of up to eight digits.
#[inline(always)]
pub fn quick_integer(cell: Raw) -> Option<i64> {
    let text = Unsigned::of(cell).filter(|text| (1..=8).contains(&text.len))?;
    let digits = text.word(0) << (64 - 8 * text.len);
    let is_padded = (text.bytes[0] == b'0') & (text.len > 1);
    let value = eight_digits(digits) as i64;
    ((non_digits(digits) == 0) & !is_padded).then_some(if text.is_negative { -value } else { value })
}

/// An unpadded number with up to seven digits before its point, or up to eight and no point.
#[inline(always)]
pub fn quick_number(cell: Raw) -> Option<f64> {
    let text = Unsigned::of(cell)?;
    let whole = (non_digits(text.word(0)).trailing_zeros() as usize / 8).min(text.len);
    let has_point = whole < text.len;
    let count = text.len - usize::from(has_point);
    let places = count - whole;
    let is_small = text.bytes[0] == b'0';
    let has_bad_point = has_point & ((text.bytes[whole] != b'.') | (places == 0) | (whole == 8));
    if (whole == 0) | has_bad_point | (is_small & (whole > 1)) | (count > MAX_DIGITS + usize::from(is_small)) {
        return None;
    }
    let before_point = u64::MAX >> (64 - 8 * whole);
    let first = text.word(0) & before_point | text.word(1) & !before_point;
    let bits = if count <= 8 {
        let digits = first << (64 - 8 * count);
        // Both numbers are exact, so their quotient is the nearest float.
        let quotient = eight_digits(digits) as i64 as f64 / POWERS_OF_TEN[places] as i64 as f64;
        (non_digits(digits) == 0).then_some(quotient.to_bits())?
    } else {
        let second_count = (count - 8).min(8);
        let third_count = count - 8 - second_count;
        let second = text.word(9) << (64 - 8 * second_count);
        let third = (text.word(17) << 32) << (32 - 8 * third_count);
        if non_digits(first) | non_digits(second) | non_digits(third) != 0 {
            return None;
        }
        let leading = eight_digits(first) * POWERS_OF_TEN[second_count] + eight_digits(second);
        divide(leading * POWERS_OF_TEN[third_count] + eight_digits(third), places)?
    };
    Some(f64::from_bits(bits | u64::from(text.is_negative) << 63))
}

/// Joins eight digits into pairs, then fours, then one number.
#[inline(always)]
fn eight_digits(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The bits of the float nearest to `mantissa / 10^places`, by the first step of Eisel and Lemire's method.
#[inline(always)]
fn divide(mantissa: u64, places: usize) -> Option<u64> {
    if mantissa == 0 {
        return Some(0);
    }
    let (reciprocal, scale) = RECIPROCALS[places];
    let shift = mantissa.leading_zeros();
    let product = ((u128::from(mantissa << shift) * u128::from(reciprocal)) >> 64) as u64;
    // The true quotient lies strictly between `product` and `product + 2`, so the bits below the 53 that are kept
    // decide the rounding, unless they are one short of a half.
    let dropped = 10 + (product >> 63) as u32;
    let half = 1 << (dropped - 1);
    if product & (2 * half - 1) == half - 1 {
        return None;
    }
    let significand = ((product >> (dropped - 1)) + 1) >> 1;
    let exponent = 1023 + 52 + 64 + dropped - scale - shift;
    // The significand's leading one adds 1 to the exponent's field, or 2 if rounding carried.
    Some((u64::from(exponent - 1) << 52) + significand)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees(text: &str) -> bool {
        let onward = format!("{text}{}", "7".repeat(26));
        let Some(value) = quick_number(Raw { onward: onward.as_bytes(), len: text.len(), literal: false }) else {
            return false;
        };
        assert_eq!(Ok(value.to_bits()), text.parse::<f64>().map(f64::to_bits), "{text}");
        true
    }

    #[test]
    fn random_digits_give_the_same_bits_as_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut agrees_on = |digits: std::ops::Range<usize>, latest_point: usize| {
            let alphabet: &[u8] =
                [&b"0123456789"[..], b"0123456789", b"09", b"005", b"0123456789/:e.-"][random.usize(..5)];
            let mut text: String =
                (0..random.usize(digits)).map(|_| char::from(alphabet[random.usize(..alphabet.len())])).collect();
            text.insert(random.usize(..=text.len().min(latest_point)), '.');
            agrees(&format!("{}{text}", if random.bool() { "-" } else { "" }))
        };
        let answered = (0..250_000).filter(|_| agrees_on(2..21, 8)).count();
        assert!(answered > 80_000, "{answered}");
        // Most of these have too many digits or too late a point, and must be left alone or read rightly.
        assert!((0..200_000).filter(|_| agrees_on(1..23, usize::MAX)).count() > 0);
    }

    #[test]
    fn short_cells_are_read_as_the_standard_parser_reads_them_whatever_follows() {
        let mut random = fastrand::Rng::with_seed(6);
        let (mut integers, mut numbers) = (0, 0);
        for _ in 0..250_000 {
            let text: String = (0..40).map(|_| char::from(b"0001234567899-.,"[random.usize(..16)])).collect();
            let cell = Raw { onward: text.as_bytes(), len: random.usize(..11), literal: false };
            let text = &text[..cell.len];
            let is_padded = super::super::number::is_padded(text);
            if let Some(value) = quick_integer(cell) {
                assert!(text.parse() == Ok(value) && !is_padded, "{text}");
                integers += 1;
            }
            if let Some(value) = quick_number(cell) {
                assert!(text.parse().map(f64::to_bits) == Ok(value.to_bits()) && !is_padded, "{text}");
                numbers += 1;
            }
        }
        assert!(integers > 40_000 && numbers > integers + 10_000, "{integers} {numbers}");
    }

    #[test]
    fn values_on_and_beside_a_tie_round_as_the_standard_parser_does() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut answered = 0;
        for _ in 0..10_000 {
            // Floats from 2^22 on are 2^-30 apart. These are the twelve places around a point halfway between two.
            let halves = u128::from(2 * random.u64(1 << 52..1 << 53) + 1);
            let (whole, fraction) = (halves >> 31, ((halves % (1 << 31)) * 10u128.pow(12)) >> 31);
            answered += (fraction - 1..fraction + 3).filter(|places| agrees(&format!("{whole}.{places:012}"))).count();
        }
        assert!(answered > 20_000, "{answered}");
        assert!(["0.0", "-0.0", "0.5", "0.9999999999999999999", "0.0000000000000000001"].into_iter().all(agrees));
    }
}
