//! One post, from its body to its receipt.

use sketchd_table::{Body, ReadOptions};

use super::Dataset;
use crate::error::Result;
use crate::ingest::{Claim, Committed, Decoded, Key, PostId, Receipt};
use crate::runtime::catch_panic;
use crate::storage::CursorMove;

/// What keeps a post that is sent twice from being stored twice.
#[derive(Clone, Copy, Default)]
pub struct Terms<'a> {
    /// An idempotency key.
    pub key: Option<&'a str>,
    /// The move of a source's cursor that is stored with the rows.
    pub cursor: Option<&'a CursorMove>,
}

/// A post that has been read and queued. It must be finished, since it may be stored in any case.
#[must_use]
pub struct Posting<'a> {
    dataset: Dataset,
    body: &'a Body,
    options: &'a ReadOptions,
    key: Option<Key>,
    cursor: Option<&'a CursorMove>,
    _claim: Option<Claim>,
    stage: Stage,
}

enum Stage {
    Queued(PostId),
    Stored(Receipt),
}

impl<'a> Posting<'a> {
    /// `decoded` is the body, if the caller has read it already.
    pub(crate) fn begin(
        dataset: Dataset,
        body: &'a Body,
        options: &'a ReadOptions,
        Terms { key, cursor }: Terms<'a>,
        decoded: Option<Decoded>,
    ) -> Result<Self> {
        let ingest = &dataset.ingest;
        let claim = key.map(|key| ingest.claim(key)).transpose()?;
        let key = key.map(|key| Key { text: key.to_owned(), fingerprint: body.fingerprint() });
        let stage = match key.as_ref().map(|key| ingest.earlier_receipt(key)).transpose()?.flatten() {
            Some(receipt) => Stage::Stored(receipt),
            None => {
                cursor.map_or(Ok(()), |cursor| dataset.storage().head().sources.check(cursor))?;
                dataset.storage().check_sound()?;
                ingest.check_lag()?;
                let table = decoded.map_or_else(|| ingest.decode(body, options), Ok)?;
                Stage::Queued(ingest.enqueue(table, key.clone(), cursor.cloned()))
            }
        };
        Ok(Self { dataset, body, options, key, cursor, _claim: claim, stage })
    }

    /// The rows are on disk on return.
    pub fn finish(mut self) -> Result<(Dataset, Receipt)> {
        loop {
            let ingest = &self.dataset.ingest;
            self.stage = match self.stage {
                Stage::Stored(receipt) => return Ok((self.dataset, receipt)),
                Stage::Queued(post) => match ingest.wait(post)? {
                    Committed::Stored(receipt) => Stage::Stored(receipt),
                    Committed::Stale => {
                        let table = catch_panic(|| ingest.decode(self.body, self.options))?;
                        Stage::Queued(ingest.enqueue(table, self.key.clone(), self.cursor.cloned()))
                    }
                },
            };
        }
    }
}
