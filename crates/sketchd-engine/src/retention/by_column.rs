//! An age that goes by a column of times, which need not be in order.
//!
//! The window ends at the latest time that can be trusted. A time after the clock cannot, nor can strays: a few times
//! that are a whole age after all others. Such rows stay, and hold no other row back. A row without a time goes with the
//! rows that came around it, or else by its arrival.
//!
//! A sample of the times says when a drop is due, so that a post does not cost a pass over the column.

use std::time::Duration;

use roaring::RoaringTreemap;
use sketchd_store::Kept;
use xxhash_rust::xxh3::xxh3_64;

use super::{AGE_SLACK, first_younger_than, is_overdue_by_arrival};
use crate::error::Result;
use crate::rows::{RowId, RowRange, numbers};
use crate::storage::{Head, Storage};

/// The sample has from half as many rows to so many, or all.
const SAMPLED_ROWS: usize = 8192;
/// A drop is due once this share of the sample is too old. That is a quarter of the rest, less the sample's error.
const DUE_SHARE: f64 = 0.18;
/// One time in so many can be a stray, and one always can.
const TIMES_PER_STRAY: usize = 100;
const MOST_STRAYS: usize = 1000;

/// Times are in seconds since 1970, and NaN is missing.
pub(super) struct TimeWatch {
    /// The column, and the count of removals, that it holds for.
    subject: (usize, u64),
    /// It has seen the rows before this one.
    end: RowId,
    /// Of the times that were not after the clock.
    latest: Latest,
    earliest: f64,
    first_timeless: Option<u64>,
    /// The rows whose hash ends in at least `rarity` zeros.
    sample: Vec<Sampled>,
    rarity: u32,
    /// The start of the window and the clock, when rows were last dropped.
    last_drop: Option<(f64, Duration)>,
}

struct Sampled {
    time: f64,
    rarity: u32,
    /// It was after the clock, and so is not in `latest` yet.
    is_ahead: bool,
}

/// Visits the number and the time of each kept row in a range.
fn visit_times(
    storage: &Storage,
    head: &Head,
    column: usize,
    rows: RowRange,
    mut visit: impl FnMut(u64, f64),
) -> Result<()> {
    for block in storage.source(head).over(rows).blocks(&[column]) {
        let (ids, batch) = block?;
        numbers(batch.column(0))?.iter().enumerate().for_each(|(at, &time)| visit(ids.get(at).0, time));
    }
    Ok(())
}

/// Enough of the latest times to tell the strays from the rest.
#[derive(Default)]
struct Latest {
    times: Vec<f64>,
    seen: usize,
}

impl Latest {
    fn note(&mut self, time: f64) {
        self.seen += 1;
        self.times.push(time);
        if self.times.len() > 4 * MOST_STRAYS {
            self.trim();
        }
    }

    /// Leaves the latest first.
    fn trim(&mut self) {
        self.times.sort_by(|a, b| b.total_cmp(a));
        self.times.truncate(MOST_STRAYS + 1);
    }

    /// The latest time that is no stray.
    fn trusted(&mut self, age: f64) -> f64 {
        self.trim();
        let time = |place: usize| self.times.get(place).copied().unwrap_or(f64::NEG_INFINITY);
        let most_strays = (self.seen / TIMES_PER_STRAY).clamp(1, MOST_STRAYS);
        time((1..=most_strays).rfind(|&strays| time(strays - 1) - time(strays) > age).unwrap_or(0))
    }
}

impl TimeWatch {
    /// A watch that has seen all the rows of `head`.
    pub fn caught_up(last: Option<Self>, storage: &Storage, head: &Head, column: usize, now: Duration) -> Result<Self> {
        let subject = (column, head.kept.removals());
        let last_drop = last.as_ref().filter(|last| last.subject.0 == column).and_then(|last| last.last_drop);
        let mut watch = last.filter(|last| last.subject == subject).unwrap_or(Self {
            subject,
            end: RowId::FIRST,
            latest: Latest::default(),
            earliest: f64::INFINITY,
            first_timeless: None,
            sample: Vec::new(),
            rarity: 0,
            last_drop,
        });
        let now = now.as_secs_f64();
        for sampled in watch.sample.iter_mut().filter(|sampled| sampled.is_ahead && sampled.time <= now) {
            sampled.is_ahead = false;
            watch.latest.note(sampled.time);
        }
        visit_times(storage, head, column, RowRange::new(watch.end, head.end), |row, time| watch.add(row, time, now))?;
        Ok(Self { end: head.end, ..watch })
    }

    fn add(&mut self, row: u64, time: f64, now: f64) {
        if time.is_nan() {
            self.first_timeless.get_or_insert(row);
            return;
        }
        self.earliest = self.earliest.min(time);
        if time <= now {
            self.latest.note(time);
        }
        let rarity = xxh3_64(&row.to_le_bytes()).trailing_zeros();
        if rarity >= self.rarity {
            self.sample.push(Sampled { time, rarity, is_ahead: time > now });
        }
        if self.sample.len() > SAMPLED_ROWS {
            self.rarity += 1;
            self.sample.retain(|sampled| sampled.rarity >= self.rarity);
        }
    }

    /// The rows that are left, if a drop is due.
    pub fn due(&mut self, storage: &Storage, head: &Head, age: Duration, now: Duration) -> Result<Option<Kept>> {
        let start = self.latest.trusted(age.as_secs_f64()) - age.as_secs_f64();
        let slack = age / AGE_SLACK;
        let expired = self.sample.iter().filter(|sampled| sampled.time < start).count();
        let are_many = expired as f64 > DUE_SHARE * self.sample.len() as f64;
        // Without a rest, one late row in each batch would cost a refit each.
        let has_rested = self.last_drop.is_none_or(|(earlier_start, then)| {
            start - earlier_start >= slack.as_secs_f64() || now.saturating_sub(then) >= slack
        });
        let is_overdue = self.earliest < start - slack.as_secs_f64()
            || self.first_timeless.is_some_and(|row| is_overdue_by_arrival(storage, head, row, age, now));
        if !(are_many || (is_overdue && has_rested)) {
            return Ok(None);
        }
        let expired = self.expired_rows(storage, head, start, age, now)?;
        self.last_drop = Some((start, now));
        Ok((!expired.is_empty()).then(|| head.kept.without(&expired)))
    }

    fn expired_rows(
        &self,
        storage: &Storage,
        head: &Head,
        start: f64,
        age: Duration,
        now: Duration,
    ) -> Result<RoaringTreemap> {
        let (mut expired, mut timeless) = (RoaringTreemap::new(), RoaringTreemap::new());
        let mut first_in_window = u64::MAX;
        visit_times(storage, head, self.subject.0, head.rows(), |row, time| {
            if time < start {
                expired.insert(row);
            } else if time.is_nan() {
                timeless.insert(row);
            } else if time <= start + age.as_secs_f64() {
                first_in_window = first_in_window.min(row);
            }
        })?;
        let among_expired = first_in_window.min(expired.max().unwrap_or(0));
        timeless.remove_range(among_expired.max(first_younger_than(storage, head, age, now))..);
        Ok(expired | timeless)
    }
}
