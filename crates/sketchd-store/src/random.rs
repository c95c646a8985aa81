//! Random numbers for ids and salts.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

/// Unpredictable, since the standard library takes its hash keys from the operating system.
pub fn random() -> u64 {
    RandomState::new().hash_one(SystemTime::now())
}
