//! The commonest spellings of a date and a time: `2024-12-31`, and `2024-12-31T23:59:00.25Z` with or without its parts.

use super::time::{Order, date_time};
use crate::render::MICROS_PER_DAY;

const DATE_BYTES: usize = "2024-12-31".len();
const CLOCK_BYTES: usize = "23:59:00".len();

/// Reads the cells of one column. It remembers the last date, since most tables are in order of time.
#[derive(Default)]
pub struct IsoTimes {
    last: Option<([u8; DATE_BYTES], i32)>,
}

impl IsoTimes {
    /// Days since 1970.
    #[inline]
    pub fn days(&mut self, date: [u8; DATE_BYTES]) -> Option<i32> {
        if let Some((last, days)) = self.last
            && last == date
        {
            return Some(days);
        }
        if date[4] != b'-' || date[7] != b'-' || !date[..4].iter().all(u8::is_ascii_digit) {
            return None;
        }
        let days = date_time(str::from_utf8(&date).ok()?)?.days(Order::DayFirst)?;
        self.last = Some((date, days));
        Some(days)
    }

    /// Microseconds since 1970, if the text has a time, loses no digit, and has a zone just if it is to be `zoned`.
    #[inline]
    pub fn micros(&mut self, text: &[u8], zoned: bool) -> Option<i64> {
        let (date, rest) = text.split_first_chunk()?;
        let days = self.days(*date)?;
        if let [b'T' | b' ', rest @ ..] = rest
            && let Some((clock, zone)) = rest.split_first_chunk()
            && (if zoned { matches!(zone, b"Z" | b"+00:00") } else { zone.is_empty() })
        {
            return Some(i64::from(days) * MICROS_PER_DAY + seconds(*clock)? * 1_000_000);
        }
        let parsed = date_time(str::from_utf8(text).ok()?)?;
        parsed.micros(Order::DayFirst).filter(|_| parsed.has_time() && parsed.zoned == zoned && !parsed.truncated)
    }
}

/// Since midnight.
#[inline]
fn seconds(clock: [u8; CLOCK_BYTES]) -> Option<i64> {
    const MIDNIGHT: u64 = u64::from_le_bytes(*b"00:00:00");
    /// Added to a byte, this sets its top bit unless it is a digit, or a colon that has been turned to 0.
    const EXCESS: u64 = u64::from_le_bytes([0x76, 0x76, 0x7F, 0x76, 0x76, 0x7F, 0x76, 0x76]);
    let digits = u64::from_le_bytes(clock) ^ MIDNIGHT;
    if (digits | digits.wrapping_add(EXCESS)) & 0x8080_8080_8080_8080 != 0 {
        return None;
    }
    let [hour, _, _, minute, _, _, second, _] = (digits * 10 + (digits >> 8)).to_le_bytes().map(i64::from);
    (hour < 24 && minute < 60 && second < 60).then_some(hour * 3600 + minute * 60 + second)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_time_that_is_read_here_is_the_one_that_chrono_reads() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut iso = IsoTimes::default();
        let mut read = 0;
        for _ in 0..20_000 {
            let (month, day, hour) = (random.u8(1..4), random.u8(27..32), random.u8(..25));
            let (minute, second) = (random.u8(..61), random.u8(..60));
            let ending = ["Z", "+00:00", "-05:30", ".25Z"][random.usize(..4)];
            let mut text = format!("2024-{month:02}-{day}T{hour:02}:{minute:02}:{second:02}{ending}").into_bytes();
            if random.u8(..4) == 0 {
                text[random.usize(..19)] = b"x;0"[random.usize(..3)];
            }
            let expected = chrono::DateTime::parse_from_rfc3339(str::from_utf8(&text).unwrap());
            let micros = iso.micros(&text, true);
            assert_eq!(micros, expected.ok().map(|time| time.timestamp_micros()), "{:?}", str::from_utf8(&text));
            assert_eq!(iso.micros(&text, false), None);
            read += usize::from(micros.is_some());
        }
        assert!(read > 10_000, "{read}");
    }
}
