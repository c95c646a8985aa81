//! Lets small pieces of work for one dataset share a trip to a blocking thread.
//!
//! Waking a thread costs more than a small post does. Nothing waits for company: work that finds a thread free leaves
//! at once, and the rest goes together when one comes back.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parking_lot::Mutex;

struct Line<T> {
    waiting: Vec<T>,
    threads: usize,
}

pub struct Convoys<T> {
    /// A dataset has a line only while it has a thread.
    lines: Mutex<HashMap<String, Line<T>>>,
    most_threads: usize,
}

impl<T: Send + 'static> Convoys<T> {
    pub fn new() -> Self {
        // One reads bodies while another waits for the disk. The other cores have HTTP and the absorber to run.
        let most_threads = std::thread::available_parallelism().map_or(1, |cores| cores.get() / 2).max(2);
        Self { lines: Mutex::default(), most_threads }
    }

    /// Has `work`, or that of an earlier call for this dataset, take `item` and any others that are waiting.
    pub fn join(self: &Arc<Self>, dataset: &str, item: T, work: impl Fn(&str, Vec<T>) + Send + 'static) {
        let mut lines = self.lines.lock();
        let line = lines.entry(dataset.to_owned()).or_insert_with(|| Line { waiting: Vec::new(), threads: 0 });
        line.waiting.push(item);
        if line.threads < self.most_threads {
            line.threads += 1;
            drop(lines);
            let (convoys, dataset) = (Arc::clone(self), dataset.to_owned());
            tokio::task::spawn_blocking(move || {
                while let Some(items) = convoys.next(&dataset) {
                    // A panic drops these items, and must not strand the later ones.
                    drop(catch_unwind(AssertUnwindSafe(|| work(&dataset, items))));
                }
            });
        }
    }

    /// All that is waiting. `None` means that the caller's thread has been given up.
    fn next(&self, dataset: &str) -> Option<Vec<T>> {
        let mut lines = self.lines.lock();
        let line = lines.get_mut(dataset)?;
        if !line.waiting.is_empty() {
            return Some(std::mem::take(&mut line.waiting));
        }
        line.threads -= 1;
        if line.threads == 0 {
            lines.remove(dataset);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;

    use super::*;

    #[tokio::test]
    async fn a_panic_strands_no_later_work() {
        let convoys = Arc::new(Convoys { lines: Mutex::default(), most_threads: 1 });
        let send = |is_sound: bool| {
            let (answer, answered) = oneshot::channel();
            convoys.join("d", (is_sound, answer), |_, items| {
                for (is_sound, answer) in items {
                    assert!(is_sound);
                    answer.send(()).unwrap();
                }
            });
            answered
        };
        assert!(send(false).await.is_err());
        assert!(send(true).await.is_ok());
    }
}
