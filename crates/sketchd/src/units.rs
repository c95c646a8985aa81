//! Sizes and durations as people write them on a command line.
//!
//! `parse_size` and `fundu` read them. They are written here, since `--help` shows each default as one exact word that
//! can be typed back, such as `512MiB` or `75s`, where the crates that write them give `512.0 MiB` and `1m 15s`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use fundu::{DurationParser, TimeUnit};

/// The units for display, the preferred ones first. Each table ends with its base unit.
const SIZE_UNITS: [(&str, u64); 9] = [
    ("TiB", 1 << 40),
    ("GiB", 1 << 30),
    ("MiB", 1 << 20),
    ("KiB", 1 << 10),
    ("TB", 1_000_000_000_000),
    ("GB", 1_000_000_000),
    ("MB", 1_000_000),
    ("kB", 1_000),
    ("B", 1),
];
const TIME_UNITS: [(&str, u64); 4] = [("h", 3_600_000), ("m", 60_000), ("s", 1_000), ("ms", 1)];

/// A bare number is seconds.
const DURATIONS: DurationParser = DurationParser::builder()
    .time_units(&[TimeUnit::MilliSecond, TimeUnit::Second, TimeUnit::Minute, TimeUnit::Hour])
    .allow_time_unit_delimiter()
    .disable_exponent()
    .disable_infinity()
    .build();

/// A number of bytes, such as `512MiB`, `1.5GB` or `4096`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        bytes(&normalise(text)).map(Self).ok_or("give a size such as 4096, 64KiB, 512MiB or 2GB")
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(self.0, &SIZE_UNITS, f)
    }
}

/// A length of time, such as `5m` or `250ms`. A bare number is seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period(pub Duration);

impl FromStr for Period {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let milliseconds = milliseconds(&normalise(text)).ok_or("give a duration such as 250ms, 30s, 5m or 1h")?;
        Ok(Self(Duration::from_millis(milliseconds)))
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(self.0.as_millis().try_into().unwrap_or(u64::MAX), &TIME_UNITS, f)
    }
}

/// Lets a unit have either case, and a number have any white space around it.
fn normalise(text: &str) -> String {
    text.trim().replace(char::is_whitespace, " ").to_ascii_lowercase()
}

fn bytes(text: &str) -> Option<u64> {
    // The parser wants a digit first, which `+1` and `.5` lack.
    let unsigned = text.strip_prefix('+').unwrap_or(text);
    let is_bare_fraction = matches!(unsigned.as_bytes(), [b'.', b'0'..=b'9', ..]);
    let zero = if is_bare_fraction { "0" } else { "" };
    parse_size::parse_size(format!("{zero}{unsigned}")).ok()
}

/// Rounds to the nearest.
fn milliseconds(text: &str) -> Option<u64> {
    let duration = Duration::try_from(DURATIONS.parse(text).ok()?).ok()?;
    duration.checked_add(Duration::from_micros(500))?.as_millis().try_into().ok()
}

fn display(amount: u64, units: &[(&str, u64)], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match units.iter().find(|&&(_, factor)| amount >= factor && amount.is_multiple_of(factor)) {
        Some((name, factor)) => write!(f, "{}{name}", amount / factor),
        None => write!(f, "{amount}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        for (text, bytes) in [("4096", 4096), ("512MiB", 512 << 20), ("1.5 gb", 1_500_000_000), ("0", 0)] {
            assert_eq!(text.parse(), Ok(Size(bytes)));
            assert_eq!(Size(bytes).to_string().parse(), Ok(Size(bytes)));
        }
        for text in ["", "MiB", "-1", "12 parsecs", "99999999999TiB"] {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_may_be_loosely_written_and_are_rounded() {
        for (text, bytes) in [("+.5 KIB", 512), ("2.kB", 2000), (" 7\t", 7), ("1.5", 2), ("0.1KiB", 102)] {
            assert_eq!(text.parse(), Ok(Size(bytes)), "{text}");
        }
        for (text, milliseconds) in [("+.5 H", 1_800_000), ("5M", 300_000), ("2.", 2000), ("1.5ms", 2)] {
            assert_eq!(text.parse(), Ok(Period(Duration::from_millis(milliseconds))), "{text}");
        }
        for text in ["", ".", "s", "-1", "inf", "99999999999999999999h"] {
            assert!(text.parse::<Period>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_bare_duration_is_seconds() {
        for (text, milliseconds) in [("2", 2000), ("0.5", 500), ("250ms", 250), ("5m", 300_000)] {
            assert_eq!(text.parse(), Ok(Period(Duration::from_millis(milliseconds))));
        }
    }
}
