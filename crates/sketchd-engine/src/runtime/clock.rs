//! The time by which things expire. Tests set it, so that they need not sleep.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

/// The system's clock, unless a test has put it forward. Clones tell the same time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clock {
    nanos_ahead: Arc<AtomicU64>,
    /// Where it stands still in a simulation, but for being put forward.
    still: Option<(Instant, SystemTime)>,
}

impl Clock {
    #[cfg(test)]
    pub fn still(since_1970: Duration) -> Self {
        Self { still: Some((Instant::now(), UNIX_EPOCH + since_1970)), ..Self::default() }
    }

    pub fn now(&self) -> Instant {
        self.still.map_or_else(Instant::now, |(now, _)| now) + self.ahead()
    }

    /// The time of day, which unlike [`Self::now`] holds across a restart, and can go back.
    pub fn since_1970(&self) -> Duration {
        self.still.map_or_else(SystemTime::now, |(_, now)| now).duration_since(UNIX_EPOCH).unwrap_or_default()
            + self.ahead()
    }

    /// The same, as the log records it.
    pub fn millis_since_1970(&self) -> u64 {
        self.since_1970().as_millis() as u64
    }

    fn ahead(&self) -> Duration {
        Duration::from_nanos(self.nanos_ahead.load(Ordering::Relaxed))
    }

    pub fn since(&self, earlier: Instant) -> Duration {
        self.now().saturating_duration_since(earlier)
    }

    #[cfg(test)]
    pub fn advance(&self, by: Duration) {
        self.nanos_ahead.fetch_add(by.as_nanos() as u64, Ordering::Relaxed);
    }
}
