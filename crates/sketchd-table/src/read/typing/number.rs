//! Spellings of numbers, booleans and missing values.

use super::spelling::in_ascii;
use crate::options::Decimal;

const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

const MISSING: [&str; 12] = ["", "na", "n/a", "nan", "-nan", "null", "none", "?", "#n/a", "<na>", "nat", "\\n"];

/// Whether the text stands for a missing value in a column that is not text.
pub fn is_missing(text: &str) -> bool {
    text.len() <= 4 && MISSING.iter().any(|token| token.eq_ignore_ascii_case(text))
}

pub fn boolean(text: &str) -> Option<bool> {
    [("true", true), ("false", false)].iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|found| found.1)
}

/// The further spellings that a column declared boolean takes.
pub fn declared_boolean(text: &str) -> Option<bool> {
    let any = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    match (any(["1", "1.0", "t", "y", "yes"]), any(["0", "0.0", "f", "n", "no"])) {
        (false, false) => boolean(text),
        (yes, _) => Some(yes),
    }
}

#[inline]
fn unsigned(text: &str) -> &[u8] {
    match text.as_bytes() {
        [b'-' | b'+', rest @ ..] => rest,
        all => all,
    }
}

/// Whether the text begins like `007`.
#[inline]
pub fn is_padded(text: &str) -> bool {
    matches!(unsigned(text), [b'0', b'0'..=b'9', ..])
}

/// An integer that raises no question: unpadded, and short enough for `f64` as well.
#[inline]
pub fn plain_integer(text: &str) -> Option<i64> {
    let digits = unsigned(text);
    if digits.is_empty() || digits.len() > 15 || is_padded(text) {
        return None;
    }
    let mut value = 0;
    for digit in digits {
        let digit = digit.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = value * 10 + i64::from(digit);
    }
    Some(if text.as_bytes()[0] == b'-' { -value } else { value })
}

/// A finite number that raises no question: unpadded, ungrouped, with a point, and not a long integer.
#[inline]
pub fn plain_number(text: &str) -> Option<f64> {
    if is_padded(text) {
        return None;
    }
    let value: f64 = text.parse().ok()?;
    (value.abs() < EXACT_INTEGERS || (value.is_finite() && text.contains(['e', 'E']))).then_some(value)
}

pub struct Number {
    pub value: f64,
    /// The text is an integer, and `value` is a different one.
    pub rounded: bool,
}

/// Any number whose fraction follows `decimal`, and whose thousands the other mark may group.
pub fn number(text: &str, decimal: Decimal) -> Option<Number> {
    ascii_number(text, decimal).or_else(|| ascii_number(&in_ascii(text)?, decimal))
}

/// An integer with no fraction, exponent, comma or point.
pub fn integer(text: &str) -> Option<i64> {
    text.parse().ok().or_else(|| in_ascii(text)?.parse().ok())
}

fn ascii_number(text: &str, decimal: Decimal) -> Option<Number> {
    let digits = unsigned(text);
    if !matches!(digits.first()?, b'0'..=b'9' | b'.' | b',') {
        let infinite = digits.eq_ignore_ascii_case(b"inf") || digits.eq_ignore_ascii_case(b"infinity");
        return if infinite { Some(Number { value: text.parse().ok()?, rounded: false }) } else { None };
    }
    let mut buffer = [0; 128];
    let text = match decimal {
        Decimal::Point if !text.contains(',') => text,
        Decimal::Point => respell(text, b'.', b',', &mut buffer)?,
        Decimal::Comma if !text.contains([',', '.']) => text,
        Decimal::Comma => respell(text, b',', b'.', &mut buffer)?,
    };
    let value: f64 = text.parse().ok()?;
    if value.is_infinite() {
        return None;
    }
    Some(Number { value, rounded: value.abs() >= EXACT_INTEGERS && changes_integer(text, value) })
}

fn changes_integer(text: &str, value: f64) -> bool {
    let digits = text.trim_start_matches(['-', '+', '0']);
    // JavaScript writes a large float as its shortest digits and then zeros. That is the float's name, not a rounding.
    digits.bytes().all(|byte| byte.is_ascii_digit())
        && digits != format!("{:.0}", value.abs())
        && digits != format!("{}", value.abs())
}

/// Rewrites a number with a point and no groups, if its groups are all in their places.
fn respell<'a>(text: &str, mark: u8, group: u8, buffer: &'a mut [u8]) -> Option<&'a str> {
    let digits = unsigned(text);
    let whole = digits.iter().take_while(|byte| byte.is_ascii_digit() || **byte == group).count();
    let (whole, rest) = digits.split_at(whole);
    if whole.contains(&group) {
        let mut groups = whole.split(|byte| *byte == group);
        let leads = matches!(groups.next()?, [b'1'..=b'9'] | [b'1'..=b'9', _] | [b'1'..=b'9', _, _]);
        if !leads || groups.any(|group| group.len() != 3) {
            return None;
        }
    }
    if rest.contains(&group) {
        return None;
    }
    let mut len = 0;
    for byte in text.bytes().filter(|byte| *byte != group) {
        *buffer.get_mut(len)? = if byte == mark { b'.' } else { byte };
        len += 1;
    }
    std::str::from_utf8(&buffer[..len]).ok()
}

/// A whole number however it is spelled, such as the `3.0` that pandas writes in a column with gaps.
pub fn whole_number(text: &str, decimal: Decimal) -> Option<i64> {
    let mark = if decimal == Decimal::Point { '.' } else { ',' };
    let digits = text.split_once(mark).filter(|(_, zeros)| zeros.bytes().all(|byte| byte == b'0'));
    integer(digits.map_or(text, |(digits, _)| digits)).or_else(|| {
        let value = number(text, decimal)?.value;
        (value.fract() == 0.0 && value.abs() < EXACT_INTEGERS).then_some(value as i64)
    })
}
