//! Long work that gives way to requests.

use rayon::ThreadPoolBuilder;

/// Runs `work`, and all that it hands to rayon, on threads of its own that have a low priority. Requests then neither
/// queue behind its tasks nor wait long for a core.
pub(crate) fn in_background<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let pool = ThreadPoolBuilder::new().thread_name(|_| "refit".into()).start_handler(|_| lower_priority()).build();
    match pool {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

/// Only Linux has a niceness for each thread. Elsewhere it would apply to the whole process.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    {
        /// Leaves the work a tenth of a contested core, so that it ends under any load.
        const NICER_BY: i32 = 10;
        if let Err(error) = rustix::process::nice(NICER_BY) {
            tracing::debug!(%error, "could not lower a thread's priority");
        }
    }
}
