//! Large posts are absorbed while they are written, and shown only once they are on disk.

use std::sync::{Arc, OnceLock};

use sketchd_store::Log;

use crate::storage::Head;

/// Rows that are being appended.
pub(super) struct Expected {
    /// Where the append leads.
    pub head: Head,
    /// A handle that can read them already.
    pub log: Log,
    is_stored: Arc<OnceLock<bool>>,
}

/// Tells the absorber how an append ended. If it is just dropped, the append failed.
pub(crate) struct Appending(Arc<OnceLock<bool>>);

impl Expected {
    pub fn new(head: Head, log: Log) -> (Self, Appending) {
        let is_stored = Arc::default();
        (Self { head, log, is_stored: Arc::clone(&is_stored) }, Appending(is_stored))
    }

    pub fn is_being_written(&self) -> bool {
        self.is_stored.get().is_none()
    }

    /// Waits until the append has ended.
    pub fn is_stored(&self) -> bool {
        *self.is_stored.wait()
    }
}

impl Appending {
    pub fn succeeded(self) {
        self.0.get_or_init(|| true);
    }
}

impl Drop for Appending {
    fn drop(&mut self) {
        self.0.get_or_init(|| false);
    }
}
