//! Decides when a dataset's window drops rows, and which.
//!
//! Algorithm 1 cannot forget a row, so each drop is a refit. Rows are therefore let run a quarter past the window, and
//! then dropped together. Each is replayed about four or five times in its life.

mod by_column;
#[cfg(test)]
mod tests;

use std::time::Duration;

use sketchd_store::Kept;

use self::by_column::TimeWatch;
use crate::error::{Result, from_store};
use crate::settings::Window;
use crate::storage::{Head, Storage};

/// Rows or bytes may run past the window by one part in this many.
const SLACK: u64 = 4;
/// The oldest row may be too old by one part in this many. The roughness of arrival times and the wait between looks
/// bring that to a quarter.
const AGE_SLACK: u32 = 5;
/// An age is looked at so many times in its length.
const LOOKS_PER_AGE: u32 = 64;
/// A smaller window would be mostly the fixed cost of a file.
const LEAST_BYTES: u64 = 64 << 10;
/// A row that came so far in the future came under a wrong clock, and does not hold later rows back.
const FAR_AHEAD: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default)]
pub(crate) struct Retention {
    times: Option<TimeWatch>,
}

impl Retention {
    /// The rows that the window leaves of those of `head`, if a drop is due. `now` counts from 1970.
    pub fn due(&mut self, storage: &Storage, head: &Head, now: Duration) -> Result<Option<Kept>> {
        let window = head.plan.settings.window();
        if let Some((Window::Age(age), column)) = window.zip(head.plan.age_column) {
            let times = TimeWatch::caught_up(self.times.take(), storage, head, column, now)?;
            return self.times.insert(times).due(storage, head, age, now);
        }
        self.times = None;
        let first = match window {
            None => None,
            Some(Window::Rows(rows)) => {
                let excess = head.total_rows().saturating_sub(rows);
                (excess > rows / SLACK).then(|| head.kept.nth_from(0, excess))
            }
            Some(Window::Bytes(bytes)) => first_by_bytes(storage, head, bytes.max(LEAST_BYTES))?,
            Some(Window::Age(age)) => first_by_arrival(storage, head, age, now),
        };
        Ok(first.filter(|&first| head.kept.count(0..first) > 0).map(|first| head.kept.without_those_before(first)))
    }
}

/// How soon rows may have to go without any post.
pub(crate) fn next_look(storage: &Storage, head: &Head, now: Duration) -> Option<Duration> {
    let Some(Window::Age(age)) = head.plan.settings.window().filter(|_| head.total_rows() > 0) else { return None };
    let oldest =
        storage.log.arrivals_from(head.kept.next_from(0)).first().map(|mark| Duration::from_millis(mark.latest));
    let until_it_expires =
        oldest.filter(|_| head.plan.age_column.is_none()).map(|oldest| oldest.saturating_add(age).saturating_sub(now));
    Some(until_it_expires.unwrap_or_default().clamp(age / LOOKS_PER_AGE, age).min(FAR_AHEAD))
}

/// The first row that had not come `age` ago, as far as is known for certain.
fn first_younger_than(storage: &Storage, head: &Head, age: Duration, now: Duration) -> u64 {
    let first = head.kept.next_from(0);
    let time = |millis: u64| Duration::from_millis(millis);
    let marks = storage.log.arrivals_from(first).into_iter().filter(|mark| time(mark.latest) < now + FAR_AHEAD);
    let old = marks.take_while(|mark| now.saturating_sub(time(mark.latest)) > age);
    old.map(|mark| mark.end_row).fold(first, u64::max).min(head.end.0)
}

fn is_overdue_by_arrival(storage: &Storage, head: &Head, row: u64, age: Duration, now: Duration) -> bool {
    row < first_younger_than(storage, head, age.saturating_add(age / AGE_SLACK), now)
}

fn first_by_arrival(storage: &Storage, head: &Head, age: Duration, now: Duration) -> Option<u64> {
    let first = first_younger_than(storage, head, age, now);
    let expired = head.kept.count(0..first);
    let are_many = expired > (head.total_rows() - expired) / SLACK;
    (are_many || (expired > 0 && is_overdue_by_arrival(storage, head, head.kept.next_from(0), age, now)))
        .then_some(first)
}

/// Bytes are those of segments, since rows can shrink when they are sealed.
fn first_by_bytes(storage: &Storage, head: &Head, wanted: u64) -> Result<Option<u64>> {
    let measure = || {
        let (stretches, unsealed) = storage.log.stretches();
        (stretches.iter().map(|stretch| stretch.kept_bytes).sum::<u64>(), unsealed, stretches)
    };
    let (sealed, unsealed, _) = measure();
    if (sealed + unsealed).saturating_sub(wanted) <= wanted / SLACK {
        return Ok(None);
    }
    storage.log.seal().map_err(from_store)?;
    let (sealed, _, stretches) = measure();
    let mut excess = sealed.saturating_sub(wanted);
    // A smaller excess leaves room enough for the journal to grow a while before it is sealed again.
    if excess <= wanted / SLACK * 3 / 4 {
        return Ok(None);
    }
    for stretch in stretches {
        if excess < stretch.kept_bytes {
            let rows =
                u128::from(head.kept.count(stretch.rows.clone())) * u128::from(excess) / u128::from(stretch.kept_bytes);
            return Ok(Some(head.kept.nth_from(stretch.rows.start, rows as u64).min(head.end.0)));
        }
        excess -= stretch.kept_bytes;
    }
    Ok(None)
}
