//! Stores a posted table within the server's memory budget.
//!
//! What a body decodes to is not known in advance, and reserving for the worst would let only one post run at a time.
//! So it is decoded under a modest allowance, and again under a larger one if it outgrows that.
//!
//! A large post has a blocking thread to itself. Small ones go through [`group_commit`], and share a thread and an fsync.

mod group_commit;

use std::sync::Arc;

use bytes::Bytes;
use sketchd_engine::{Dataset, Engine, Error, ErrorKind, Posting, Receipt};
use sketchd_table::{Body, Limits, ReadOptions};
use tokio::sync::oneshot;

use self::group_commit::GroupCommit;
use crate::admission::{Permit, RequestContext, Reservation, blocking};
use crate::problem::Problem;

/// The first allowance is this many times the body, and each later one this many times the last.
const GROWTH: u64 = 8;

/// Posts that need no more than this are small, and are stored together.
const MIN_ALLOWANCE_BYTES: u64 = 1 << 20;

/// A posted table, as it arrived.
pub struct Batch {
    pub dataset: String,
    pub bytes: Bytes,
    pub content_type: Option<String>,
    pub encoding: Option<String>,
    pub options: ReadOptions,
    /// The `Idempotency-Key`.
    pub key: Option<String>,
}

/// The small posts that wait to be stored, by dataset.
pub type SmallPosts = GroupCommit<SmallPost>;

type Outcome = Result<(Dataset, Receipt), Error>;

/// One try at storing a batch. The reservation goes with the work, which does not stop if the client leaves, and comes
/// back with the outcome.
struct Attempt {
    batch: Arc<Batch>,
    /// The most bytes that the batch may decode to.
    allowance: u64,
    reservation: Reservation,
}

/// A post that waits to be stored together with others.
pub struct SmallPost {
    attempt: Attempt,
    permit: Option<Permit>,
    answer: oneshot::Sender<(Outcome, Reservation)>,
}

impl Batch {
    /// Returns once the batch is on disk. `reservation` holds the memory of its bytes.
    pub async fn store(
        self,
        engine: &Engine,
        small_posts: &Arc<SmallPosts>,
        mut reservation: Reservation,
    ) -> Result<(Dataset, Receipt), Problem> {
        let sent_bytes = self.bytes.len() as u64;
        let max_allowance = engine.options().limits.max_decoded_bytes;
        let batch = Arc::new(self);
        let mut allowance = sent_bytes;
        loop {
            allowance = allowance.saturating_mul(GROWTH).max(MIN_ALLOWANCE_BYTES).min(max_allowance);
            // The allowance bounds the decompressed bytes and the decoded table separately.
            reservation.grow_to(allowance.saturating_mul(2).saturating_add(sent_bytes)).await?;
            let attempt = Attempt { batch: Arc::clone(&batch), allowance, reservation };
            let (outcome, returned) = if allowance.max(sent_bytes) <= MIN_ALLOWANCE_BYTES {
                attempt.store_in_group(engine.clone(), small_posts).await?
            } else {
                attempt.store_alone(engine.clone()).await?
            };
            match outcome {
                Err(error) if error.kind == ErrorKind::TooLarge && allowance < max_allowance => reservation = returned,
                outcome => return Ok(outcome?),
            }
        }
    }

    fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }
}

impl Attempt {
    async fn store_alone(self, engine: Engine) -> Result<(Outcome, Reservation), Problem> {
        blocking(move || {
            let batch = &self.batch;
            let post = |body: Body| engine.post(&batch.dataset, &body, &batch.options, batch.key());
            let outcome = self.open(&engine).and_then(post);
            Ok((outcome, self.reservation))
        })
        .await
    }

    async fn store_in_group(
        self,
        engine: Engine,
        small_posts: &Arc<SmallPosts>,
    ) -> Result<(Outcome, Reservation), Problem> {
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
        let batch = &self.batch;
        let limits = Limits { max_decoded_bytes: self.allowance, ..engine.options().limits.clone() };
        Ok(Body::open(batch.bytes.clone(), batch.content_type.as_deref(), batch.encoding.as_deref(), &limits)?)
    }
}

/// Each post is accepted or refused alone, and those accepted share an fsync.
fn store_together(engine: &Engine, name: &str, posts: Vec<SmallPost>) {
    let bodies: Vec<_> = posts.iter().map(|post| post.attempt.open(engine)).collect();
    let begun = posts.iter().zip(&bodies).map(|(post, body)| {
        let batch = &post.attempt.batch;
        engine.begin_post(name, body.as_ref().map_err(Clone::clone)?, &batch.options, batch.key())
    });
    // All are begun before any is finished, since finishing waits for the disk.
    let begun: Vec<Result<Posting<'_>, Error>> = begun.collect();
    let outcomes: Vec<Outcome> = begun.into_iter().map(|posting| posting?.finish()).collect();
    for (SmallPost { attempt, permit, answer }, outcome) in posts.into_iter().zip(outcomes) {
        drop(permit);
        drop(answer.send((outcome, attempt.reservation)));
    }
}
