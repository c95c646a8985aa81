//! Group commit: posts wait here, and whoever finds the disk idle commits them all with one fsync.

use std::collections::HashMap;

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::error::Result;
use crate::runtime::catch_panic;

/// Names a post while it is in the queue.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PostId(u64);

struct State<Post, Outcome> {
    waiting: Vec<(PostId, Post)>,
    done: HashMap<PostId, Result<Outcome>>,
    posts_so_far: u64,
    committing: bool,
}

pub(super) struct CommitQueue<Post, Outcome> {
    state: Mutex<State<Post, Outcome>>,
    committed: Condvar,
}

impl<Post, Outcome: Clone> CommitQueue<Post, Outcome> {
    pub fn new() -> Self {
        let state = State { waiting: Vec::new(), done: HashMap::new(), posts_so_far: 0, committing: false };
        Self { state: Mutex::new(state), committed: Condvar::new() }
    }

    pub fn push(&self, post: Post) -> PostId {
        let mut state = self.state.lock();
        state.posts_so_far += 1;
        let id = PostId(state.posts_so_far);
        state.waiting.push((id, post));
        id
    }

    /// Waits for a post's outcome. Unless another thread is committing, this one calls `commit` on all that wait.
    pub fn wait(&self, id: PostId, commit: impl Fn(Vec<Post>) -> Result<Vec<Result<Outcome>>>) -> Result<Outcome> {
        let mut state = self.state.lock();
        loop {
            if let Some(outcome) = state.done.remove(&id) {
                return outcome;
            }
            if state.committing {
                self.committed.wait(&mut state);
                continue;
            }
            state.committing = true;
            let (ids, posts): (Vec<PostId>, Vec<Post>) = state.waiting.drain(..).unzip();
            // A panic must not leave the others waiting for ever.
            let outcomes = MutexGuard::unlocked(&mut state, || catch_panic(|| commit(posts)));
            let outcomes = outcomes.unwrap_or_else(|error| vec![Err(error); ids.len()]);
            state.done.extend(ids.into_iter().zip(outcomes));
            state.committing = false;
            self.committed.notify_all();
        }
    }
}
