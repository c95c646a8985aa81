//! Hands out permits to use a blocking thread, for one kind of request. One dataset may take half of them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout};

use crate::problem::{Code, Problem};

/// How many requests may be in a queue, at work or waiting, for each that may be at work.
const PLACES_PER_PERMIT: usize = 32;

/// More than any machine has threads for, and few enough that no count overflows.
const MAX_PERMITS: usize = 1 << 16;

/// Bounds the requests of one dataset, or of all.
struct Limit {
    /// One for each request that is waiting or at work.
    places: Arc<Semaphore>,
    /// One for each request that is at work.
    permits: Arc<Semaphore>,
}

impl Limit {
    fn new(permits: usize) -> Self {
        Self {
            places: Arc::new(Semaphore::new(permits * PLACES_PER_PERMIT)),
            permits: Arc::new(Semaphore::new(permits)),
        }
    }

    fn take_place(&self) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.places).try_acquire_owned().ok()
    }

    async fn wait_for_permit(&self, max_wait: Duration) -> Option<OwnedSemaphorePermit> {
        timeout(max_wait, Arc::clone(&self.permits).acquire_owned()).await.ok()?.ok()
    }
}

/// The requests of one kind that are waiting or at work.
pub struct Queue {
    /// What a refusal calls these requests.
    kind: &'static str,
    permits: usize,
    permits_per_dataset: usize,
    max_wait: Duration,
    all: Limit,
    /// Each dataset's own limit, which lives only while a request holds it.
    shares: Mutex<HashMap<String, Weak<Limit>>>,
    cancelled: AtomicU64,
}

/// The right to work, until it is dropped.
pub struct Permit {
    _held: Vec<OwnedSemaphorePermit>,
    _share: Arc<Limit>,
}

impl Queue {
    pub fn new(kind: &'static str, permits: usize, max_wait: Duration) -> Self {
        let permits = permits.clamp(1, MAX_PERMITS);
        Self {
            kind,
            permits,
            permits_per_dataset: permits.div_ceil(2),
            max_wait,
            all: Limit::new(permits),
            shares: Mutex::default(),
            cancelled: AtomicU64::new(0),
        }
    }

    pub fn one_per_dataset(self) -> Self {
        Self { permits_per_dataset: 1, ..self }
    }

    /// Waits briefly for a permit, if the queue has room.
    pub async fn enter(&self, dataset: &str) -> Result<Permit, Problem> {
        let share = self.share(dataset);
        let start = Instant::now();
        let own_place = share.take_place().ok_or_else(|| self.dataset_overloaded())?;
        let place = self.all.take_place().ok_or_else(|| self.server_busy())?;
        // The dataset's permit comes first, so that its backlog does not stand in the common queue.
        let own_permit = share.wait_for_permit(self.max_wait).await.ok_or_else(|| self.dataset_overloaded())?;
        let time_left = self.max_wait.saturating_sub(start.elapsed());
        let permit = self.all.wait_for_permit(time_left).await.ok_or_else(|| self.server_busy())?;
        Ok(Permit { _held: vec![own_place, place, own_permit, permit], _share: share })
    }

    /// Waits as long as it takes, for an answer that has begun and can no longer be refused.
    pub async fn resume(&self, dataset: &str) -> Result<Permit, Problem> {
        let share = self.share(dataset);
        let own_permit = Arc::clone(&share.permits).acquire_owned().await.map_err(Problem::internal)?;
        let permit = Arc::clone(&self.all.permits).acquire_owned().await.map_err(Problem::internal)?;
        Ok(Permit { _held: vec![own_permit, permit], _share: share })
    }

    pub fn at_work(&self) -> usize {
        self.permits - self.all.permits.available_permits()
    }

    pub fn count_cancelled(&self) {
        self.cancelled.fetch_add(1, Ordering::Relaxed);
    }

    pub fn cancelled(&self) -> u64 {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn share(&self, dataset: &str) -> Arc<Limit> {
        let mut shares = self.shares.lock();
        shares.get(dataset).and_then(Weak::upgrade).unwrap_or_else(|| {
            shares.retain(|_, share| share.strong_count() > 0);
            let share = Arc::new(Limit::new(self.permits_per_dataset));
            shares.insert(dataset.to_owned(), Arc::downgrade(&share));
            share
        })
    }

    fn dataset_overloaded(&self) -> Problem {
        let detail = format!("There are too many {} at once here. Nothing was changed; try again.", self.kind);
        Problem::new(Code::Overloaded, detail)
    }

    fn server_busy(&self) -> Problem {
        Problem::new(Code::Busy, format!("The server has too many {}. Nothing was changed; try again.", self.kind))
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn one_dataset_leaves_half_of_the_permits_to_the_rest() {
        let queue = Queue::new("reads", 2, Duration::ZERO);
        let held = [queue.enter("a").await.unwrap(), queue.enter("b").await.unwrap()];
        assert_eq!(queue.enter("a").await.err().unwrap().code(), Code::Overloaded);
        assert_eq!(queue.enter("c").await.err().unwrap().code(), Code::Busy);
        drop(held);
        assert!(queue.enter("c").await.is_ok());
        assert_eq!(queue.shares.lock().len(), 1);
    }

    #[tokio::test]
    async fn a_full_queue_refuses_at_once() {
        let queue = Queue::new("reads", 2, Duration::MAX);
        let _held = queue.enter("a").await.unwrap();
        let mut waiting: Vec<_> = (1..PLACES_PER_PERMIT).map(|_| Box::pin(queue.enter("a"))).collect();
        assert!(waiting.iter_mut().all(|request| request.now_or_never().is_none()));
        assert!(queue.enter("a").now_or_never().unwrap().is_err());
        assert!(queue.enter("b").await.is_ok());
    }
}
