//! Stores a posted table within the server's memory budget.
//!
//! A large post has a blocking thread to itself. Small ones go through [`group_commit`], and share a thread and an fsync.

mod group_commit;
mod posted;

use std::sync::Arc;

use sketchd_engine::{CursorMove, Dataset, Engine, Error, ErrorKind, Posting, Receipt, Terms};
use sketchd_table::Body;
use tokio::sync::oneshot;

use self::group_commit::GroupCommit;
pub use self::posted::{Allowance, Posted};
use crate::admission::{Claim, Permit, RequestContext, blocking};
use crate::problem::Problem;

/// A table to store.
pub struct Batch {
    pub dataset: String,
    pub table: Posted,
    /// The `Idempotency-Key`.
    pub key: Option<String>,
    pub cursor: Option<CursorMove>,
}

/// The small posts that wait to be stored, by dataset.
pub type SmallPosts = GroupCommit<SmallPost>;

type Outcome = Result<(Dataset, Receipt), Error>;

/// One try at storing a batch. The claim goes with the work, which does not stop if the client leaves, and comes
/// back with the outcome.
struct Attempt {
    batch: Arc<Batch>,
    allowance: Allowance,
    claim: Claim,
}

/// A post that waits to be stored together with others.
pub struct SmallPost {
    attempt: Attempt,
    permit: Option<Permit>,
    answer: oneshot::Sender<(Outcome, Claim)>,
}

impl Batch {
    /// Returns once the batch is on disk. `claim` holds the memory of its bytes.
    pub async fn store(
        self,
        engine: &Engine,
        small_posts: &Arc<SmallPosts>,
        mut claim: Claim,
    ) -> Result<(Dataset, Receipt), Problem> {
        let mut allowance = Allowance::first(&self.table, engine);
        let batch = Arc::new(self);
        loop {
            claim.grow_to(allowance.memory()).await?;
            let attempt = Attempt { batch: Arc::clone(&batch), allowance, claim };
            let (outcome, returned) = if allowance.is_small() {
                attempt.store_in_group(engine.clone(), small_posts).await?
            } else {
                attempt.store_alone(engine.clone()).await?
            };
            match (outcome, allowance.next()) {
                (Err(error), Some(next)) if error.kind == ErrorKind::TooLarge => (allowance, claim) = (next, returned),
                (outcome, _) => return Ok(outcome?),
            }
        }
    }

    fn terms(&self) -> Terms<'_> {
        Terms { key: self.key.as_deref(), cursor: self.cursor.as_ref() }
    }
}

impl Attempt {
    async fn store_alone(self, engine: Engine) -> Result<(Outcome, Claim), Problem> {
        blocking(move || {
            let batch = &self.batch;
            let post =
                |body: Body| engine.begin_post(&batch.dataset, &body, &batch.table.options, batch.terms())?.finish();
            let outcome = self.open(&engine).and_then(post);
            Ok((outcome, self.claim))
        })
        .await
    }

    async fn store_in_group(self, engine: Engine, small_posts: &Arc<SmallPosts>) -> Result<(Outcome, Claim), Problem> {
        let permit = match RequestContext::current() {
            Some(context) => Some(context.permit().await?),
            None => None,
        };
        let batch = Arc::clone(&self.batch);
        let (answer, answered) = oneshot::channel();
        let post = SmallPost { attempt: self, permit, answer };
        small_posts.submit(&batch.dataset, post, move |name, posts| store_together(&engine, name, posts));
        answered.await.map_err(Problem::internal)
    }

    /// Blocks.
    fn open(&self, engine: &Engine) -> Result<Body, Error> {
        self.batch.table.open(self.allowance, engine)
    }
}

/// Each post is accepted or refused alone, and those accepted share an fsync.
fn store_together(engine: &Engine, name: &str, posts: Vec<SmallPost>) {
    let bodies: Vec<_> = posts.iter().map(|post| post.attempt.open(engine)).collect();
    let begun = posts.iter().zip(&bodies).map(|(post, body)| {
        let batch = &post.attempt.batch;
        engine.begin_post(name, body.as_ref().map_err(Clone::clone)?, &batch.table.options, batch.terms())
    });
    // All are begun before any is finished, since finishing waits for the disk.
    let begun: Vec<Result<Posting<'_>, Error>> = begun.collect();
    let outcomes: Vec<Outcome> = begun.into_iter().map(|posting| posting?.finish()).collect();
    for (SmallPost { attempt, permit, answer }, outcome) in posts.into_iter().zip(outcomes) {
        drop(permit);
        drop(answer.send((outcome, attempt.claim)));
    }
}
