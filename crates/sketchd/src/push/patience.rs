//! How long to wait before trying again, and when to give up.

use std::time::{Duration, Instant};

use crate::failure::Failure;
use crate::stop;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A follower's rows are wanted soon after an outage.
const LONGEST_ENDLESS_PAUSE: Duration = Duration::from_secs(3);

/// The state of one run of failures.
pub struct Patience {
    /// `None` never gives up.
    limit: Option<Duration>,
    failing_since: Option<Instant>,
    pause: Duration,
}

impl Patience {
    pub fn new(limit: Option<Duration>) -> Self {
        Self { limit, failing_since: None, pause: FIRST_PAUSE }
    }

    fn left(&mut self) -> Duration {
        let spent = self.failing_since.get_or_insert_with(Instant::now).elapsed();
        self.limit.map_or(Duration::MAX, |limit| limit.saturating_sub(spent))
    }

    /// Whether there is time for another try, after a pause of at least `asked`.
    pub fn allows(&mut self, asked: Duration) -> bool {
        let left = self.left();
        !left.is_zero() && asked <= left
    }

    /// Fails on a request to stop.
    pub fn wait(&mut self, asked: Duration) -> Result<(), Failure> {
        // Jitter keeps jobs that failed together from returning together.
        let pause = asked.max(self.pause.mul_f64(0.5 + fastrand::f64() / 2.0)).min(self.left());
        self.pause = (2 * self.pause).min(if self.limit.is_some() { LONGEST_PAUSE } else { LONGEST_ENDLESS_PAUSE });
        stop::sleep(pause)
    }
}
