//! Sizes and durations as people write them on a command line.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// Each table ends with its base unit, and has the units that are preferred for display first.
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

/// A number of bytes, such as `512MiB`, `1.5GB` or `4096`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        parse(text, &SIZE_UNITS, "B").map(Self).ok_or("give a size such as 4096, 64KiB, 512MiB or 2GB")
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
        let milliseconds = parse(text, &TIME_UNITS, "s").ok_or("give a duration such as 250ms, 30s, 5m or 1h")?;
        Ok(Self(Duration::from_millis(milliseconds)))
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        display(self.0.as_millis().try_into().unwrap_or(u64::MAX), &TIME_UNITS, f)
    }
}

fn parse(text: &str, units: &[(&str, u64)], default_unit: &str) -> Option<u64> {
    let (number, unit) = text.find(char::is_alphabetic).map_or((text, default_unit), |at| text.split_at(at));
    let &(_, factor) = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?;
    if let Ok(whole) = number.trim().parse::<u64>() {
        return whole.checked_mul(factor);
    }
    let amount = number.trim().parse::<f64>().ok()? * factor as f64;
    (0.0..u64::MAX as f64).contains(&amount).then(|| amount.round() as u64)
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
    fn a_bare_duration_is_seconds() {
        for (text, milliseconds) in [("2", 2000), ("0.5", 500), ("250ms", 250), ("5m", 300_000)] {
            assert_eq!(text.parse(), Ok(Period(Duration::from_millis(milliseconds))));
        }
    }
}
