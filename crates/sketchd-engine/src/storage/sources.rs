//! The cursors of a dataset's sources. Each is a key of the log's metadata, so it is stored in one entry with its rows.

use std::collections::BTreeMap;
use std::sync::Arc;

use sketchd_store::Log;

use crate::error::{ErrorKind, Result};

const KEY_PREFIX: &str = "source:";

/// Every description lists them all.
const MAX_SOURCES: usize = 100_000;

/// A move of one source's cursor.
#[derive(Clone, Debug)]
pub struct CursorMove {
    /// The source's name.
    pub source: String,
    /// Where the cursor must be. A new source has none.
    pub from: Option<String>,
    /// Where it is afterwards. Without one, the source is forgotten.
    pub to: Option<String>,
}

/// Each source's cursor, by name.
#[derive(Clone, Default)]
pub(crate) struct Sources(Arc<BTreeMap<Arc<str>, Arc<str>>>);

impl Sources {
    pub fn read(log: &Log) -> Result<Self> {
        let parse = |(key, json): (String, Arc<str>)| {
            let cursor: String = serde_json::from_str(&json).map_err(|cause| {
                let message = format!("The record {key:?} in datasets/{:016x} cannot be read ({cause}).", log.id());
                ErrorKind::Damaged.because(message).caused_by(cause)
            })?;
            Ok((key[KEY_PREFIX.len()..].into(), cursor.into()))
        };
        Ok(Self(Arc::new(log.meta_under(KEY_PREFIX).into_iter().map(parse).collect::<Result<_>>()?)))
    }

    pub fn to_map(&self) -> BTreeMap<String, String> {
        self.0.iter().map(|(name, cursor)| (name.to_string(), cursor.to_string())).collect()
    }

    /// The refusal of a cursor that is elsewhere has the present one as its `value`.
    pub fn check(&self, CursorMove { source, from, to }: &CursorMove) -> Result<()> {
        let present = self.0.get(source.as_str()).map(AsRef::as_ref);
        if present != from.as_deref() {
            let message = match present {
                Some(_) => {
                    format!("The cursor of source {source:?} has moved. Nothing was stored; go on from `cursor`.")
                }
                None => {
                    format!("The dataset has no source {source:?}. Nothing was stored; to start it, give no `from`.")
                }
            };
            let mut error = ErrorKind::CursorMoved.because(message);
            error.value = present.map(str::to_owned);
            return Err(error);
        }
        if present.is_none() && to.is_some() && self.0.len() >= MAX_SOURCES {
            let message = format!("The dataset has {MAX_SOURCES} sources, which is the limit. Forget one first.");
            return Err(ErrorKind::TooManySources.because(message));
        }
        Ok(())
    }

    /// Makes a move that has been checked, and returns the metadata that records it.
    pub fn apply(&mut self, CursorMove { source, to, .. }: &CursorMove) -> (String, Arc<str>) {
        let json = to.as_deref().map(|to| serde_json::Value::from(to).to_string());
        let cursors = Arc::make_mut(&mut self.0);
        match to {
            Some(to) => cursors.insert(source.as_str().into(), to.as_str().into()),
            None => cursors.remove(source.as_str()),
        };
        (format!("{KEY_PREFIX}{source}"), json.unwrap_or_default().into())
    }
}
