//! Keeps writers out of a folder that is being deleted.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::{RwLock, RwLockReadGuard};

use crate::error::Error;

/// The right to use a dataset's folder.
#[derive(Default)]
pub struct Lease {
    revoked: AtomicBool,
    writers: RwLock<()>,
}

impl Lease {
    pub fn check(&self) -> Result<(), Error> {
        if self.revoked.load(Ordering::Acquire) { Err(Error::Removed) } else { Ok(()) }
    }

    /// The folder stays until the guard is dropped.
    pub fn hold(&self) -> Result<RwLockReadGuard<'_, ()>, Error> {
        let guard = self.writers.read_recursive();
        self.check().map(|()| guard)
    }

    /// Waits for those who hold the lease.
    pub fn revoke(&self) {
        self.revoked.store(true, Ordering::Release);
        drop(self.writers.write());
    }
}
