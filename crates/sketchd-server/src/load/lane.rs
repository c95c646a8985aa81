//! Turns on a blocking thread for one kind of request, of which one dataset may take half.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout};

use crate::problem::{Code, Problem};

/// How many requests may be in a lane, at work or waiting, for each that may be at work.
const PLACES_PER_TURN: usize = 32;

/// More than any machine has threads for, and few enough that no count overflows.
const MAX_TURNS: usize = 1 << 16;

struct Gate {
    places: Arc<Semaphore>,
    turns: Arc<Semaphore>,
}

impl Gate {
    fn new(turns: usize) -> Self {
        Self { places: Arc::new(Semaphore::new(turns * PLACES_PER_TURN)), turns: Arc::new(Semaphore::new(turns)) }
    }

    fn place(&self) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.places).try_acquire_owned().ok()
    }

    async fn turn(&self, patience: Duration) -> Option<OwnedSemaphorePermit> {
        timeout(patience, Arc::clone(&self.turns).acquire_owned()).await.ok()?.ok()
    }
}

pub struct Lane {
    kind: &'static str,
    turns: usize,
    patience: Duration,
    all: Gate,
    /// A dataset's gate lives only while a request holds it.
    shares: Mutex<HashMap<String, Weak<Gate>>>,
    cancelled: AtomicU64,
}

/// The right to work, until it is dropped.
pub struct Turn {
    _permits: Vec<OwnedSemaphorePermit>,
    _share: Arc<Gate>,
}

impl Lane {
    pub fn new(kind: &'static str, turns: usize, patience: Duration) -> Self {
        let turns = turns.clamp(1, MAX_TURNS);
        Self { kind, turns, patience, all: Gate::new(turns), shares: Mutex::default(), cancelled: AtomicU64::new(0) }
    }

    /// Waits briefly for a turn, if the queue has room.
    pub async fn enter(&self, dataset: &str) -> Result<Turn, Problem> {
        let (share, start) = (self.share(dataset), Instant::now());
        let own_place = share.place().ok_or_else(|| self.crowded())?;
        let place = self.all.place().ok_or_else(|| self.busy())?;
        // The dataset's turn comes first, so that its backlog does not stand in the common queue.
        let own_turn = share.turn(self.patience).await.ok_or_else(|| self.crowded())?;
        let turn = self.all.turn(self.patience.saturating_sub(start.elapsed())).await.ok_or_else(|| self.busy())?;
        Ok(Turn { _permits: vec![own_place, place, own_turn, turn], _share: share })
    }

    /// Waits as long as it takes, for an answer that has begun and can no longer be refused.
    pub async fn resume(&self, dataset: &str) -> Result<Turn, Problem> {
        let share = self.share(dataset);
        let own_turn = Arc::clone(&share.turns).acquire_owned().await.map_err(Problem::internal)?;
        let turn = Arc::clone(&self.all.turns).acquire_owned().await.map_err(Problem::internal)?;
        Ok(Turn { _permits: vec![own_turn, turn], _share: share })
    }

    pub fn at_work(&self) -> usize {
        self.turns - self.all.turns.available_permits()
    }

    pub fn count_cancelled(&self) {
        self.cancelled.fetch_add(1, Ordering::Relaxed);
    }

    pub fn cancelled(&self) -> u64 {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn share(&self, dataset: &str) -> Arc<Gate> {
        let mut shares = self.shares.lock();
        shares.get(dataset).and_then(Weak::upgrade).unwrap_or_else(|| {
            shares.retain(|_, share| share.strong_count() > 0);
            let share = Arc::new(Gate::new(self.turns.div_ceil(2)));
            shares.insert(dataset.to_owned(), Arc::downgrade(&share));
            share
        })
    }

    fn crowded(&self) -> Problem {
        let detail = format!("There are too many {} at once here. Nothing was changed; try again.", self.kind);
        Problem::new(Code::Overloaded, detail)
    }

    fn busy(&self) -> Problem {
        Problem::new(Code::Busy, format!("The server has too many {}. Nothing was changed; try again.", self.kind))
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn one_dataset_leaves_half_of_the_turns_to_the_rest() {
        let lane = Lane::new("reads", 2, Duration::ZERO);
        let held = [lane.enter("a").await.unwrap(), lane.enter("b").await.unwrap()];
        assert_eq!(lane.enter("a").await.err().unwrap().code(), Code::Overloaded);
        assert_eq!(lane.enter("c").await.err().unwrap().code(), Code::Busy);
        drop(held);
        assert!(lane.enter("c").await.is_ok());
        assert_eq!(lane.shares.lock().len(), 1);
    }

    #[tokio::test]
    async fn a_full_queue_refuses_at_once() {
        let lane = Lane::new("reads", 2, Duration::MAX);
        let _held = lane.enter("a").await.unwrap();
        let mut waiting: Vec<_> = (1..PLACES_PER_TURN).map(|_| Box::pin(lane.enter("a"))).collect();
        assert!(waiting.iter_mut().all(|request| request.now_or_never().is_none()));
        assert!(lane.enter("a").now_or_never().unwrap().is_err());
        assert!(lane.enter("b").await.is_ok());
    }
}
