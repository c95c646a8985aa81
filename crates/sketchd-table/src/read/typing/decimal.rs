//! Converts the commonest spelling of a number, `-12.345`, to the nearest `f64`.
//!
//! The standard parser branches on the sign and on the number of digits, which vary at random down a column, and its
//! mispredictions were half the cost of reading a CSV file. This one leaves to it whatever it is not sure of.

const MAX_DIGITS: usize = 19;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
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

/// `None` does not mean that the text is no number.
#[inline]
pub fn short_decimal(text: &[u8]) -> Option<f64> {
    let negative = *text.first()? == b'-';
    let unsigned = &text[usize::from(negative)..];
    if let Some(bits) = long_decimal(unsigned) {
        return Some(f64::from_bits(bits | u64::from(negative) << 63));
    }
    let mut mantissa = 0u64;
    let mut whole = 0;
    while *unsigned.get(whole)? != b'.' {
        mantissa = push_digit(mantissa, unsigned[whole])?;
        whole += 1;
    }
    let fraction = &unsigned[whole + 1..];
    let padded = whole > 1 && unsigned[0] == b'0';
    let digits = fraction.len() + if unsigned[0] == b'0' { 0 } else { whole };
    if padded || fraction.is_empty() || digits > MAX_DIGITS {
        return None;
    }

    let (words, rest) = fraction.as_chunks::<8>();
    for word in words {
        mantissa = mantissa * 100_000_000 + eight_digits(u64::from_le_bytes(*word))?;
    }
    if let Some(last) = fraction.last_chunk::<8>() {
        // The last eight bytes hold the rest, after digits that have been counted and so are turned to zeros.
        let counted = u64::MAX >> (8 * rest.len());
        let word = u64::from_le_bytes(*last) & !counted | ZEROS & counted;
        mantissa = mantissa * POWERS_OF_TEN[rest.len()] + eight_digits(word)?;
    } else {
        mantissa = rest.iter().try_fold(mantissa, |mantissa, byte| push_digit(mantissa, *byte))?;
    }
    Some(f64::from_bits(divide(mantissa, fraction.len())? | u64::from(negative) << 63))
}

/// The bits of a number that is written in full, with up to 7 digits before the point and 8 or more after it. No branch
/// depends on how many there are.
#[inline]
fn long_decimal(text: &[u8]) -> Option<u64> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let word = |at: usize| Some(u64::from_le_bytes(*text.get(at..)?.first_chunk()?));
    let head = word(0)?;
    let middle = word(text.len().checked_sub(16)?)?;
    let tail = word(text.len() - 8)?;
    let points = head ^ (ONES * u64::from(b'.'));
    let whole = (points.wrapping_sub(ONES) & !points & (ONES << 7)).trailing_zeros() as usize / 8;
    let places = text.len() - whole - 1;
    let is_small = text[0] == b'0';
    let digits = places + whole - usize::from(is_small);
    if !(1..8).contains(&whole) | (digits > MAX_DIGITS) | (is_small & (whole > 1)) {
        return None;
    }
    // The first or the last `count` digits of a word, after zeros.
    let zeros = |count: usize| u64::MAX.checked_shr(8 * count as u32).unwrap_or(0);
    let last = |word: u64, count: usize| eight_digits(word & !zeros(count) | ZEROS & zeros(count));
    let first = |word: u64, count: usize| last(word.checked_shl(64 - 8 * count as u32).unwrap_or(0), count);
    let leading = first(word(whole + 1)?, places.saturating_sub(16))?;
    let fraction = (leading * 100_000_000 + last(middle, (places - 8).min(8))?) * 100_000_000 + eight_digits(tail)?;
    divide(first(head, whole)? * POWERS_OF_TEN[places] + fraction, places)
}

/// May wrap, but only on more digits than are accepted.
#[inline]
fn push_digit(mantissa: u64, byte: u8) -> Option<u64> {
    byte.is_ascii_digit().then(|| mantissa.wrapping_mul(10).wrapping_add(u64::from(byte - b'0')))
}

/// Joins eight ASCII digits into pairs, then fours, then one number.
#[inline]
fn eight_digits(word: u64) -> Option<u64> {
    let digits = word.wrapping_sub(ZEROS);
    if (digits | word.wrapping_add(0x4646_4646_4646_4646)) & 0x8080_8080_8080_8080 != 0 {
        return None;
    }
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some((fours & 0xFFFF) * 10_000 + (fours >> 32))
}

/// The bits of the float nearest to `mantissa / 10^places`, by the first step of Eisel and Lemire's method.
#[inline]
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
    use super::short_decimal;

    fn agrees(text: &str) -> bool {
        let Some(value) = short_decimal(text.as_bytes()) else { return false };
        assert_eq!(Ok(value.to_bits()), text.parse::<f64>().map(f64::to_bits), "{text}");
        true
    }

    #[test]
    fn random_digits_give_the_same_bits_as_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut answered = 0;
        for _ in 0..200_000 {
            let alphabet: &[u8] =
                [&b"0123456789"[..], b"0123456789", b"09", b"005", b"0123456789/:e.-"][random.usize(..5)];
            let mut text: String =
                (0..random.usize(1..23)).map(|_| char::from(alphabet[random.usize(..alphabet.len())])).collect();
            text.insert(random.usize(..=text.len()), '.');
            answered += usize::from(agrees(&format!("{}{text}", if random.bool() { "-" } else { "" })));
        }
        assert!(answered > 80_000, "{answered}");
    }

    #[test]
    fn values_on_and_beside_a_tie_round_as_the_standard_parser_does() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut answered = 0;
        for _ in 0..10_000 {
            // Floats of this size are whole numbers, so a half is a tie.
            let whole = random.u64(1 << 52..1 << 53);
            answered += ["5", "499", "501", "0", "999"]
                .iter()
                .filter(|fraction| agrees(&format!("{whole}.{fraction}")))
                .count();
        }
        assert!(answered > 20_000, "{answered}");
        assert!(["0.0", "-0.0", "0.5", "0.9999999999999999999", "0.0000000000000000001"].into_iter().all(agrees));
    }
}
