//! Stores a posted table within the server's memory budget.
//!
//! What a body decodes to is not known in advance, and reserving for the worst would let only one post run at a time.
//! So it is decoded under a modest allowance, and again under a larger one if it outgrows that.

use std::sync::Arc;

use bytes::Bytes;
use sketchd_engine::{Dataset, Engine, Error, ErrorKind, Posting, Receipt};
use sketchd_table::{Body, Limits, ReadOptions};
use tokio::sync::oneshot;

use crate::blocking::blocking;
use crate::load::{Reservation, Ticket, Turn};
use crate::problem::Problem;
use crate::state::AppState;

/// The first allowance is this many times the body, and each later one this many times the last.
const GROWTH: u64 = 8;

/// Posts that need no more than this are small, and are stored together.
const MIN_ALLOWANCE_BYTES: u64 = 1 << 20;

pub struct Batch {
    pub dataset: String,
    pub bytes: Bytes,
    pub content_type: Option<String>,
    pub encoding: Option<String>,
    pub options: ReadOptions,
    pub key: Option<String>,
}

type Outcome = Result<(Dataset, Receipt), Error>;

/// A post that waits to be stored together with others. What it holds goes with the work, which does not stop if the
/// client leaves.
pub struct SmallPost {
    batch: Arc<Batch>,
    allowance: u64,
    reservation: Reservation,
    turn: Option<Turn>,
    answer: oneshot::Sender<(Outcome, Reservation)>,
}

impl Batch {
    pub async fn store(self, state: &AppState, mut reservation: Reservation) -> Result<(Dataset, Receipt), Problem> {
        let (sent, limit) = (self.bytes.len() as u64, state.engine.options().limits.max_decoded_bytes);
        let (batch, mut allowance) = (Arc::new(self), sent);
        loop {
            allowance = allowance.saturating_mul(GROWTH).max(MIN_ALLOWANCE_BYTES).min(limit);
            // The allowance bounds the decompressed bytes and the decoded table separately.
            reservation.grow_to(allowance.saturating_mul(2).saturating_add(sent)).await?;
            let (batch, engine) = (Arc::clone(&batch), state.engine.clone());
            let (outcome, kept) = if allowance.max(sent) <= MIN_ALLOWANCE_BYTES {
                let turn = match Ticket::current() {
                    Some(ticket) => Some(ticket.turn().await?),
                    None => None,
                };
                let (answer, answered) = oneshot::channel();
                let post = SmallPost { batch: Arc::clone(&batch), allowance, reservation, turn, answer };
                state.small_posts.join(&batch.dataset, post, move |name, posts| store_together(&engine, name, posts));
                answered.await.map_err(Problem::internal)?
            } else {
                let post =
                    move || engine.post(&batch.dataset, &batch.open(&engine, allowance)?, &batch.options, batch.key());
                // The reservation goes with the work, which does not stop if the client leaves.
                blocking(move || Ok((post(), reservation))).await?
            };
            match outcome {
                Err(error) if error.kind == ErrorKind::TooLarge && allowance < limit => reservation = kept,
                outcome => return Ok(outcome?),
            }
        }
    }

    /// Blocks.
    fn open(&self, engine: &Engine, max_decoded_bytes: u64) -> Result<Body, Error> {
        let limits = Limits { max_decoded_bytes, ..engine.options().limits.clone() };
        Ok(Body::open(self.bytes.clone(), self.content_type.as_deref(), self.encoding.as_deref(), &limits)?)
    }

    fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }
}

/// Each post is accepted or refused alone, and those accepted share an fsync.
fn store_together(engine: &Engine, name: &str, posts: Vec<SmallPost>) {
    let bodies: Vec<_> = posts.iter().map(|post| post.batch.open(engine, post.allowance)).collect();
    let begun = posts.iter().zip(&bodies).map(|(SmallPost { batch, .. }, body)| {
        engine.begin_post(name, body.as_ref().map_err(Clone::clone)?, &batch.options, batch.key())
    });
    let begun: Vec<Result<Posting<'_>, Error>> = begun.collect();
    let outcomes: Vec<Outcome> = begun.into_iter().map(|posting| posting?.finish()).collect();
    for (SmallPost { reservation, turn, answer, .. }, outcome) in posts.into_iter().zip(outcomes) {
        drop(turn);
        drop(answer.send((outcome, reservation)));
    }
}
