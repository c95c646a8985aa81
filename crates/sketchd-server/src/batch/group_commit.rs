//! Gathers the small posts to one dataset into groups, each of which is committed on one blocking thread.
//!
//! Waking a thread costs more than a small post does. Nothing waits for a group to fill: a post that finds a thread
//! free starts at once, and those that arrive meanwhile form the next group.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parking_lot::Mutex;

struct Queue<T> {
    waiting: Vec<T>,
    threads: usize,
}

/// A queue of items for each dataset, and the threads that empty them.
pub struct GroupCommit<T> {
    /// A dataset has a queue only while it has a thread.
    queues: Mutex<HashMap<String, Queue<T>>>,
    max_threads: usize,
}

impl<T: Send + 'static> GroupCommit<T> {
    pub fn new() -> Self {
        // One reads bodies while another waits for the disk. The other cores have HTTP and the absorber to run.
        let max_threads = std::thread::available_parallelism().map_or(1, |cores| cores.get() / 2).max(2);
        Self { queues: Mutex::default(), max_threads }
    }

    /// Has `commit`, or that of an earlier call for this dataset, take `item` and any others that are waiting.
    pub fn submit(self: &Arc<Self>, dataset: &str, item: T, commit: impl Fn(&str, Vec<T>) + Send + 'static) {
        let mut queues = self.queues.lock();
        let queue = queues.entry(dataset.to_owned()).or_insert_with(|| Queue { waiting: Vec::new(), threads: 0 });
        queue.waiting.push(item);
        if queue.threads < self.max_threads {
            queue.threads += 1;
            drop(queues);
            let group_commit = Arc::clone(self);
            let dataset = dataset.to_owned();
            tokio::task::spawn_blocking(move || {
                while let Some(items) = group_commit.next_group(&dataset) {
                    // A panic drops these items, and must not strand the later ones.
                    drop(catch_unwind(AssertUnwindSafe(|| commit(&dataset, items))));
                }
            });
        }
    }

    /// All that is waiting. `None` means that the caller's thread has been given up.
    fn next_group(&self, dataset: &str) -> Option<Vec<T>> {
        let mut queues = self.queues.lock();
        let queue = queues.get_mut(dataset)?;
        if !queue.waiting.is_empty() {
            return Some(std::mem::take(&mut queue.waiting));
        }
        queue.threads -= 1;
        if queue.threads == 0 {
            queues.remove(dataset);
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
        let group_commit = Arc::new(GroupCommit { queues: Mutex::default(), max_threads: 1 });
        let send = |is_sound: bool| {
            let (answer, answered) = oneshot::channel();
            group_commit.submit("d", (is_sound, answer), |_, items| {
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
