//! Who may have how much of the budget.
//!
//! A small claim comes from a pool of its own, so that it never waits behind a large one. A large claim fits if the
//! resident memory and all large claims stay under a ceiling. That counts twice what running work has taken already,
//! which errs on the safe side.
//!
//! So that any legal work can run, each purpose has one way past the ceiling:
//!
//! - A read goes when the other large claims are next to nothing.
//! - One post at a time steps outside the budget. Otherwise uploads that each hold a part could all wait for each other.
//! - Upkeep goes once it is overdue, when no other large upkeep is running.
//!
//! Caches and earlier versions are then let go, to make room for such a read or upkeep.

use std::collections::VecDeque;

/// Each purpose's pool for small claims is one part in this many of the budget.
const POOL_SHARE: u64 = 16;
/// No pool is smaller, unless the budget is.
const LEAST_POOL_BYTES: u64 = 4 << 20;
/// A small post claims a little over 2 MiB.
const SMALL_POST_BYTES: u64 = 3 << 20;
/// So many of the largest small claims fit in a pool.
const CLAIMS_PER_POOL: u64 = 4;

/// What memory is claimed for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Working out an answer, and sending it.
    Read,
    /// A request's body, and what it decodes to.
    Post,
    /// Absorbing, refitting, sealing and purging.
    Upkeep,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Account {
    Small,
    Large,
    Outside,
}

pub(super) struct Claim {
    pub purpose: Purpose,
    pub account: Account,
    pub bytes: u64,
    /// It was granted past the ceiling, and nothing has been let go for it yet.
    pub needs_room: bool,
    pub may_be_small: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    /// Others have waited longer.
    Later,
    Next,
    Overdue,
}

pub(super) struct Ledger {
    pub budget: u64,
    /// The tickets of the requests that wait, oldest first.
    pub queue: VecDeque<u64>,
    pub waiting_upkeep: usize,
    tickets: u64,
    /// By account, and then by purpose.
    totals: [[u64; 3]; 3],
}

impl Ledger {
    pub fn new(budget: u64) -> Self {
        Self { budget, queue: VecDeque::new(), waiting_upkeep: 0, tickets: 0, totals: [[0; 3]; 3] }
    }

    pub fn join_queue(&mut self) -> u64 {
        self.tickets += 1;
        self.queue.push_back(self.tickets);
        self.tickets
    }

    /// Whether upkeep waits for requests to make room. Upkeep that waits for other upkeep holds nobody back.
    pub fn is_upkeep_next(&self) -> bool {
        self.waiting_upkeep > 0 && self.totals[Account::Large as usize][Purpose::Upkeep as usize] == 0
    }

    pub fn reserved_bytes(&self, purpose: Purpose) -> u64 {
        self.totals.iter().map(|account| account[purpose as usize]).sum()
    }

    fn total(&mut self, account: Account, purpose: Purpose) -> &mut u64 {
        &mut self.totals[account as usize][purpose as usize]
    }

    /// Whether the claim has grown to `bytes`.
    pub fn grow(&mut self, claim: &mut Claim, bytes: u64, turn: Turn, resident: &dyn Fn() -> u64) -> bool {
        // No sum of such claims overflows.
        let bytes = bytes.min(1 << 48);
        *self.total(claim.account, claim.purpose) -= claim.bytes;
        let account = self.account_for(claim, bytes, turn, resident);
        if let Some((account, needs_room)) = account {
            *claim = Claim { account, bytes, needs_room, ..*claim };
        }
        *self.total(claim.account, claim.purpose) += claim.bytes;
        account.is_some()
    }

    pub fn shrink(&mut self, claim: &mut Claim, bytes: u64) {
        *self.total(claim.account, claim.purpose) -= claim.bytes;
        // One that stays large never turns small, or slow clients could fill the pool with what their answers hold.
        let is_small = bytes == 0 || (bytes <= SMALL_POST_BYTES && self.fits_pool(claim.purpose, bytes));
        let inside = if claim.account == Account::Small || is_small { Account::Small } else { Account::Large };
        *claim = Claim { account: inside, bytes, ..*claim };
        *self.total(claim.account, claim.purpose) += claim.bytes;
    }

    fn fits_pool(&self, purpose: Purpose, bytes: u64) -> bool {
        let pool = (self.budget / POOL_SHARE).max(LEAST_POOL_BYTES.min(self.budget));
        let largest = if purpose == Purpose::Post { 0 } else { pool / CLAIMS_PER_POOL }.max(SMALL_POST_BYTES);
        // The end of a pool is kept for the least claims.
        let open = if bytes > SMALL_POST_BYTES { pool - pool / CLAIMS_PER_POOL } else { pool };
        bytes <= largest && self.totals[Account::Small as usize][purpose as usize] + bytes <= open
    }

    /// With whether it is past the ceiling. The claim itself is not in the totals.
    fn account_for(
        &self,
        claim: &Claim,
        bytes: u64,
        turn: Turn,
        resident: &dyn Fn() -> u64,
    ) -> Option<(Account, bool)> {
        match claim.account {
            Account::Small if claim.may_be_small && self.fits_pool(claim.purpose, bytes) => {
                return Some((Account::Small, false));
            }
            // Work that is under way goes on, since it frees what it holds when it ends.
            Account::Small if turn == Turn::Later => return None,
            Account::Outside => return Some((Account::Outside, false)),
            Account::Small | Account::Large => {}
        }
        let large = self.totals[Account::Large as usize];
        let others: u64 = large.iter().sum();
        // The rest is for the pools. Requests also leave some to upkeep, which their posts cause.
        let ceiling = self.budget - self.budget / if claim.purpose == Purpose::Upkeep { 8 } else { 4 };
        if resident() + others + bytes <= ceiling {
            return Some((Account::Large, false));
        }
        let outside: u64 = self.totals[Account::Outside as usize].iter().sum();
        let is_nearly_alone = others + outside <= self.budget / POOL_SHARE;
        match claim.purpose {
            Purpose::Read => is_nearly_alone.then_some((Account::Large, true)),
            Purpose::Post => (outside == 0).then_some((Account::Outside, false)),
            Purpose::Upkeep => {
                let is_unhindered = turn == Turn::Overdue || is_nearly_alone;
                (is_unhindered && large[Purpose::Upkeep as usize] == 0).then_some((Account::Large, true))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    /// The claim, if it is granted while 100 MiB are resident.
    fn ask(ledger: &mut Ledger, purpose: Purpose, mebibytes: u64, turn: Turn) -> Option<Claim> {
        let mut claim = Claim { purpose, account: Account::Small, bytes: 0, needs_room: false, may_be_small: true };
        ledger.grow(&mut claim, mebibytes * MIB, turn, &|| 100 * MIB).then_some(claim)
    }

    #[test]
    fn large_reads_share_what_is_not_resident_and_small_ones_pass_them() {
        let ledger = &mut Ledger::new(1024 * MIB);
        let mut first = ask(ledger, Purpose::Read, 600, Turn::Next).unwrap();
        assert!(ask(ledger, Purpose::Read, 69, Turn::Next).is_none());
        assert!(ask(ledger, Purpose::Read, 68, Turn::Later).is_none());
        assert!(ask(ledger, Purpose::Read, 68, Turn::Next).is_some());
        assert!(ask(ledger, Purpose::Read, 10, Turn::Later).is_some());
        assert!(ask(ledger, Purpose::Post, 2, Turn::Later).is_some());
        assert!(ask(ledger, Purpose::Upkeep, 120, Turn::Next).is_some());
        ledger.shrink(&mut first, 20 * MIB);
        assert!(ask(ledger, Purpose::Read, 400, Turn::Next).is_some());
    }

    #[test]
    fn a_modest_upload_does_not_keep_a_large_read_waiting() {
        let ledger = &mut Ledger::new(1024 * MIB);
        assert!(ask(ledger, Purpose::Post, 40, Turn::Next).is_some());
        assert!(ask(ledger, Purpose::Read, 900, Turn::Next).is_some_and(|claim| claim.needs_room));
    }

    #[test]
    fn work_of_any_size_can_run_but_only_one_of_a_kind() {
        let ledger = &mut Ledger::new(1024 * MIB);
        let mut read = ask(ledger, Purpose::Read, 5000, Turn::Next).unwrap();
        let mut post = ask(ledger, Purpose::Post, 5000, Turn::Next).unwrap();
        assert!(ask(ledger, Purpose::Upkeep, 5000, Turn::Next).is_none());
        let mut upkeep = ask(ledger, Purpose::Upkeep, 5000, Turn::Overdue).unwrap();
        for purpose in [Purpose::Read, Purpose::Post, Purpose::Upkeep] {
            assert!(ask(ledger, purpose, 100, Turn::Overdue).is_none());
        }
        [&mut read, &mut post, &mut upkeep].into_iter().for_each(|claim| ledger.shrink(claim, 0));
        assert_eq!(ledger.totals, [[0; 3]; 3]);
    }
}
