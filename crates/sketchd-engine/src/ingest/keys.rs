//! Idempotency keys, which let a client repeat a post without doubling its rows.

use std::collections::HashSet;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::error::{ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct Key {
    pub text: String,
    /// Of the table that came with it.
    pub fingerprint: u128,
}

/// The keys of the posts that are being stored.
#[derive(Default)]
pub(super) struct KeysInFlight(Mutex<HashSet<String>>);

impl KeysInFlight {
    pub fn claim(self: &Arc<Self>, key: &str) -> Result<Claim> {
        if !self.0.lock().insert(key.to_owned()) {
            let message =
                format!("A batch with the idempotency key {key:?} is being stored now. Try again in a moment.");
            return Err(ErrorKind::KeyInFlight.because(message));
        }
        Ok(Claim { keys: Arc::clone(self), key: key.to_owned() })
    }
}

/// Keeps a key in flight until it is dropped.
pub(crate) struct Claim {
    keys: Arc<KeysInFlight>,
    key: String,
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.keys.0.lock().remove(&self.key);
    }
}
