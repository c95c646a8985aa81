//! The threads that an engine has started, so that it can wait for them.

use std::thread::JoinHandle;

use parking_lot::Mutex;

type Task = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub(crate) struct Threads {
    started: Mutex<Vec<JoinHandle<()>>>,
    /// In a simulation no thread is started. Work waits here until the simulation runs it.
    stepped: Option<Mutex<Vec<Task>>>,
}

impl Threads {
    #[cfg(test)]
    pub fn stepped() -> Self {
        Self { stepped: Some(Mutex::default()), ..Self::default() }
    }

    pub fn are_stepped(&self) -> bool {
        self.stepped.is_some()
    }

    /// Runs one task to its end, chosen by chance. False if none waits.
    #[cfg(test)]
    pub fn step(&self, rng: &mut fastrand::Rng) -> bool {
        let choose = |tasks: &Mutex<Vec<Task>>| {
            let mut tasks = tasks.lock();
            rng.choice(0..tasks.len()).map(|at| tasks.remove(at))
        };
        self.stepped.as_ref().and_then(choose).map(|task| task()).is_some()
    }

    /// Runs `work` on a thread of its own, so that no dataset waits for another. A failure is logged.
    pub fn spawn(&self, name: &str, work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
        if let Some(tasks) = &self.stepped {
            tasks.lock().push(Box::new(work));
            return Ok(());
        }
        let mut threads = self.started.lock();
        threads.retain(|thread| !thread.is_finished());
        let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
        threads.push(spawned.inspect_err(|error| tracing::error!(%error, "could not start a thread"))?);
        Ok(())
    }

    pub fn join_all(&self) {
        drop(self.stepped.as_ref().map(|tasks| std::mem::take(&mut *tasks.lock())));
        while let Some(thread) = self.take_one() {
            let _ = thread.join();
        }
    }

    /// The lock is not held during a join: a thread that is ending may still start another.
    fn take_one(&self) -> Option<JoinHandle<()>> {
        self.started.lock().pop()
    }
}
