//! The threads that an engine has started, so that it can wait for them.

use std::thread::JoinHandle;

use parking_lot::Mutex;

#[derive(Default)]
pub(crate) struct Threads(Mutex<Vec<JoinHandle<()>>>);

impl Threads {
    /// Runs `work` on a thread of its own, so that no dataset waits for another. A failure is logged.
    pub fn spawn(&self, name: &str, work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
        let mut threads = self.0.lock();
        threads.retain(|thread| !thread.is_finished());
        let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
        threads.push(spawned.inspect_err(|error| tracing::error!(%error, "could not start a thread"))?);
        Ok(())
    }

    pub fn join_all(&self) {
        while let Some(thread) = self.take_one() {
            let _ = thread.join();
        }
    }

    /// The lock is not held during a join: a thread that is ending may still start another.
    fn take_one(&self) -> Option<JoinHandle<()>> {
        self.0.lock().pop()
    }
}
