//! A cache of a few items, each kept until it has gone unused for too long or room is needed.

use std::time::{Duration, Instant};

use crate::runtime::Clock;

/// How an item has been used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Passing,
    /// Someone has asked for it by name. Such items have half the room to themselves, so that neither a flood of new
    /// versions nor old pins can crowd the others out.
    ByName,
}

struct Kept<T> {
    item: T,
    last_used: Instant,
    strongest_use: Use,
}

pub(super) struct ExpiringCache<T> {
    kept: Vec<Kept<T>>,
    capacity: usize,
    clock: Clock,
}

impl<T: Clone> ExpiringCache<T> {
    pub fn new(capacity: usize, clock: &Clock) -> Self {
        Self { kept: Vec::new(), capacity, clock: clock.clone() }
    }

    /// Looking at the items does not count as using them.
    pub fn items(&self) -> impl Iterator<Item = &T> {
        self.kept.iter().map(|kept| &kept.item)
    }

    pub fn items_with_last_use(&self) -> impl Iterator<Item = (&T, Instant)> {
        self.kept.iter().map(|kept| (&kept.item, kept.last_used))
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    pub fn find(&mut self, this_use: Use, is_it: impl Fn(&T) -> bool) -> Option<T> {
        let kept = self.kept.iter_mut().find(|kept| is_it(&kept.item))?;
        kept.last_used = self.clock.now();
        kept.strongest_use = kept.strongest_use.max(this_use);
        Some(kept.item.clone())
    }

    pub fn insert(&mut self, item: T, this_use: Use) {
        if self.kept.len() >= self.capacity {
            let named = self.kept.iter().filter(|kept| kept.strongest_use == Use::ByName).count();
            let gives_way = if named > self.capacity / 2 { Use::ByName } else { Use::Passing };
            self.kept.sort_by_key(|kept| (kept.strongest_use != gives_way, kept.last_used));
            self.kept.remove(0);
        }
        self.kept.push(Kept { item, last_used: self.clock.now(), strongest_use: this_use });
    }

    pub fn retain(&mut self, stays: impl Fn(&T) -> bool) {
        self.kept.retain(|kept| stays(&kept.item));
    }

    pub fn expire(&mut self, after: Duration) {
        self.kept.retain(|kept| self.clock.since(kept.last_used) < after);
    }
}
