//! Decodes pandas' periods, which count years, quarters, months and so on from 1970.

use std::fmt::Write;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array};
use arrow::datatypes::{Date32Type, Int64Type, TimestampMicrosecondType};

use super::scalar::spell;
use crate::error::quote;
use crate::render::push_date;

const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// 1970 begins on a Thursday: three days after a Monday, and four after a Sunday.
const DAYS_AFTER_MONDAY: i64 = 3;
const DAYS_AFTER_SUNDAY: i64 = 4;

pub struct Frequency {
    /// As pandas spells it, such as `Q-MAR` or `15min`.
    name: String,
    unit: Unit,
}

#[derive(Clone, Copy)]
enum Unit {
    Year,
    Quarter,
    Month,
    /// It ends this many days after a Sunday.
    Week(i64),
    BusinessDay,
    Day,
    /// This many microseconds.
    Clock(i64),
    Nanosecond,
}

impl Frequency {
    /// A multiple such as the 15 of `15min` changes a period's length, but not how its start is counted.
    pub fn parse(name: &str) -> Option<Self> {
        let unit = name.trim_start_matches(|character: char| character.is_ascii_digit());
        let (unit, anchor) = unit.split_once('-').unwrap_or((unit, "SUN"));
        let unit = match unit {
            "Y" | "A" | "YE" => Unit::Year,
            "Q" | "QE" => Unit::Quarter,
            "M" | "ME" => Unit::Month,
            "W" => Unit::Week(WEEKDAYS.iter().position(|day| *day == anchor)? as i64),
            "B" => Unit::BusinessDay,
            "D" => Unit::Day,
            "h" | "H" => Unit::Clock(3_600_000_000),
            "min" | "T" => Unit::Clock(60_000_000),
            "s" | "S" => Unit::Clock(1_000_000),
            "ms" | "L" => Unit::Clock(1000),
            "us" | "U" => Unit::Clock(1),
            "ns" | "N" => Unit::Nanosecond,
            _ => return None,
        };
        Some(Self { name: name.to_owned(), unit })
    }

    /// Completes "Column x ...".
    pub fn note(&self) -> String {
        let reading = match self.unit {
            Unit::Year | Unit::Quarter | Unit::Month | Unit::Week(_) => "text",
            Unit::BusinessDay | Unit::Day => "the dates on which they start",
            Unit::Clock(_) => "the times at which they start",
            Unit::Nanosecond => "the times at which they start, to the microsecond",
        };
        format!("holds periods of the frequency {}, which were read as {reading}.", quote(&self.name))
    }

    pub fn decode(&self, counts: &Int64Array) -> Result<ArrayRef, String> {
        let too_far = || "one lies beyond the range of times".to_owned();
        let is_calendar = !matches!(self.unit, Unit::Clock(_) | Unit::Nanosecond);
        if is_calendar && counts.iter().flatten().any(|count| i32::try_from(count).is_err()) {
            return Err(too_far());
        }
        let dates = |day: fn(i64) -> i64| -> Result<ArrayRef, String> {
            let dates = counts.try_unary::<_, Date32Type, _>(|count| i32::try_from(day(count)).map_err(|_| too_far()));
            Ok(Arc::new(dates?))
        };
        match self.unit {
            Unit::Year => spell(counts.iter(), |count, out| {
                let _ = write!(out, "{}", 1970 + count);
            }),
            Unit::Quarter => spell(counts.iter(), |count, out| {
                let _ = write!(out, "{}Q{}", 1970 + count.div_euclid(4), count.rem_euclid(4) + 1);
            }),
            Unit::Month => spell(counts.iter(), |count, out| {
                let _ = write!(out, "{}-{:02}", 1970 + count.div_euclid(12), count.rem_euclid(12) + 1);
            }),
            Unit::Week(end) => spell(counts.iter(), |count, out| {
                let last_day = 7 * count + end - DAYS_AFTER_SUNDAY;
                push_date(last_day - 6, out);
                out.push('/');
                push_date(last_day, out);
            }),
            Unit::BusinessDay => dates(|count| {
                let from_monday = count + DAYS_AFTER_MONDAY;
                7 * from_monday.div_euclid(5) + from_monday.rem_euclid(5) - DAYS_AFTER_MONDAY
            }),
            Unit::Day => dates(|count| count),
            Unit::Clock(micros) => {
                let start = |count: i64| count.checked_mul(micros).ok_or_else(too_far);
                Ok(Arc::new(counts.try_unary::<_, TimestampMicrosecondType, _>(start)?))
            }
            Unit::Nanosecond => {
                let micros = counts.unary::<_, Int64Type>(|nanos| nanos.div_euclid(1000));
                Ok(Arc::new(micros.reinterpret_cast::<TimestampMicrosecondType>()))
            }
        }
    }
}
