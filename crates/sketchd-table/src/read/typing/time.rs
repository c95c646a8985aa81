//! Spellings of dates and times.

use chrono::NaiveDate;

use crate::render::MICROS_PER_DAY;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How to read a date such as `03/04/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// A date, and perhaps a time and a zone.
pub struct DateTime {
    /// Days since 1970 in each [`Order`]. They are equal unless the spelling leaves the order open.
    days: [Option<i32>; 2],
    /// Microseconds from the date's midnight, in UTC if `zoned`.
    time: Option<i64>,
    pub zoned: bool,
    /// There were digits past the microsecond.
    pub truncated: bool,
}

impl DateTime {
    pub fn days(&self, order: Order) -> Option<i32> {
        self.days[order as usize]
    }

    pub fn has_time(&self) -> bool {
        self.time.is_some()
    }

    pub fn micros(&self, order: Order) -> Option<i64> {
        Some(i64::from(self.days(order)?) * MICROS_PER_DAY + self.time.unwrap_or(0))
    }
}

pub fn date_time(text: &str) -> Option<DateTime> {
    if !(8..=48).contains(&text.len()) {
        return None;
    }
    let mut cursor = Cursor(text.as_bytes());
    let days = cursor.date().filter(|days| *days != [None, None])?;
    let mut date_time = DateTime { days, time: None, zoned: false, truncated: false };
    if cursor.0.is_empty() {
        return Some(date_time);
    }
    cursor.eat(b",");
    cursor.any(b"T t")?;
    let (time, truncated) = cursor.time()?;
    let offset = if cursor.0.is_empty() { None } else { Some(cursor.zone()?) };
    date_time.time = Some(time - offset.unwrap_or(0));
    date_time.zoned = offset.is_some();
    date_time.truncated = truncated;
    cursor.0.is_empty().then_some(date_time)
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn eat(&mut self, word: &[u8]) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|head| head.eq_ignore_ascii_case(word));
        if found {
            self.0 = &self.0[word.len()..];
        }
        found
    }

    fn any(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| bytes.contains(first))?;
        self.0 = rest;
        Some(*first)
    }

    fn digits(&mut self, fewest: usize, most: usize) -> Option<u32> {
        let len = self.0.iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
        if len < fewest {
            return None;
        }
        let (digits, rest) = self.0.split_at(len);
        self.0 = rest;
        Some(digits.iter().fold(0, |value, digit| value * 10 + u32::from(digit - b'0')))
    }

    fn month_name(&mut self) -> Option<u32> {
        let len = self.0.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
        let (word, rest) = self.0.split_at(len);
        let spells =
            |month: &&str| (len == 3 || len == month.len()) && month.as_bytes()[..len].eq_ignore_ascii_case(word);
        let month = MONTHS.iter().position(spells)?;
        self.0 = rest;
        Some(month as u32 + 1)
    }

    fn date(&mut self) -> Option<[Option<i32>; 2]> {
        let days =
            |year: u32, month, day| NaiveDate::from_ymd_opt(year as i32, month, day).map(|date| date.to_epoch_days());
        // Dots after a year would take in version numbers.
        if let Some(year) = self.digits(4, 4) {
            let separator = self.any(b"-/")?;
            let month = self.digits(1, 2)?;
            self.any(&[separator])?;
            return Some([days(year, month, self.digits(1, 2)?); 2]);
        }
        if let Some(month) = self.month_name() {
            self.any(b" ")?;
            let day = self.digits(1, 2)?;
            self.eat(b",");
            self.any(b" ")?;
            return Some([days(self.digits(4, 4)?, month, day); 2]);
        }
        let first = self.digits(1, 2)?;
        let separator = self.any(b"-/. ")?;
        if let Some(month) = self.month_name() {
            self.any(&[separator])?;
            return Some([days(self.digits(4, 4)?, month, first); 2]);
        }
        let second = self.digits(1, 2).filter(|_| separator != b' ')?;
        self.any(&[separator])?;
        let year = self.digits(4, 4).filter(|year| (1500..2500).contains(year))?;
        Some([days(year, second, first), days(year, first, second)])
    }

    /// Microseconds since midnight, and whether digits were lost.
    fn time(&mut self) -> Option<(i64, bool)> {
        let mut hour = self.digits(1, 2)?;
        self.any(b":")?;
        let minute = self.digits(2, 2)?;
        let mut second = 0;
        let mut micros = 0;
        let mut truncated = false;
        if self.eat(b":") {
            second = self.digits(2, 2)?;
            if self.any(b".,").is_some() {
                let before = self.0.len();
                micros = self.digits(1, 6)?;
                micros *= 10u32.pow((6 - (before - self.0.len())) as u32);
                while let Some(digit) = self.digits(1, 1) {
                    truncated |= digit != 0;
                }
            }
        }
        for (suffix, hours) in [(b" am", 0), (b" pm", 12)] {
            if self.eat(suffix) {
                hour = (1..=12).contains(&hour).then_some(hour % 12 + hours)?;
                break;
            }
        }
        let seconds = i64::from(hour * 3600 + minute * 60 + second);
        (hour < 24 && minute < 60 && second < 60).then_some((seconds * 1_000_000 + i64::from(micros), truncated))
    }

    /// Microseconds east of UTC.
    fn zone(&mut self) -> Option<i64> {
        self.eat(b" ");
        if self.eat(b"Z") || self.eat(b"UTC") || self.eat(b"GMT") {
            return Some(0);
        }
        let sign = if self.any(b"+-")? == b'-' { -1 } else { 1 };
        let hours = self.digits(2, 2)?;
        let minutes = if self.eat(b":") { self.digits(2, 2)? } else { self.digits(2, 2).unwrap_or(0) };
        (hours < 24 && minutes < 60).then_some(sign * i64::from(hours * 60 + minutes) * 60_000_000)
    }
}
