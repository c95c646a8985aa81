//! The objects that have been taken from a bucket, kept as cursors.
//!
//! Keys arrive in any order and with any date, so nothing shorter than a list is exact. The list is in pages, named
//! `s3://BUCKET/PREFIX#N`, with 16 characters for each object. Only the last page is added to, so two followers of an
//! address always contend for the same cursor. While its last object is partly stored, `~` and its progress follow.

use std::collections::{BTreeMap, HashMap, HashSet};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::sink::{Halt, Sink};
use super::{lines, pieces};
use crate::failure::{Exit, Failure};
use crate::s3::{Address, Object};

/// A page goes twice into a URL, which proxies allow about 8 kB.
const OBJECTS_PER_PAGE: usize = 80;
const KEY_CHARACTERS: usize = 12;
const ENTRY_CHARACTERS: usize = 16;

/// An older page is emptied once none of its objects is in the bucket. It stays, so that nobody begins it again.
const KEPT_PAGES: usize = 128;
const EMPTIED: &str = "-";

/// How far an object has been stored.
#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Progress {
    Lines(lines::Place),
    Pieces(pieces::Progress),
}

/// A hash of an object's key, and then one of its content.
pub fn entry(object: &Object) -> String {
    let hash =
        |text: &str, bytes: usize| BASE64_URL_SAFE_NO_PAD.encode(&xxh3_128(text.as_bytes()).to_le_bytes()[..bytes]);
    let version = format!("{} {}", object.size, object.etag.as_deref().unwrap_or_default().trim_matches('"'));
    hash(&object.key, 9) + &hash(&version, 3)
}

fn entries(page: &str) -> impl Iterator<Item = &str> {
    (0..page.len() / ENTRY_CHARACTERS).filter_map(|at| page.get(at * ENTRY_CHARACTERS..(at + 1) * ENTRY_CHARACTERS))
}

fn key_of(entry: &str) -> &str {
    entry.get(..KEY_CHARACTERS).unwrap_or(entry)
}

#[derive(PartialEq, Eq)]
pub enum Standing {
    New,
    Taken,
    /// Another object was taken under its key.
    Replaced,
}

pub struct Ledger {
    prefix: String,
    /// Without the progress.
    pages: BTreeMap<usize, String>,
    /// By the hash of their keys. They include those that other addresses of the bucket have given the dataset.
    taken: HashMap<String, String>,
    /// The entry of the object that is partly stored.
    pub unfinished: Option<(String, Progress)>,
    /// The other addresses that have one.
    pub unfinished_elsewhere: Vec<String>,
}

/// The cursor that an object is stored under.
pub struct Slot {
    pub source: String,
    /// With the object's entry last.
    page: String,
}

impl Slot {
    /// With no progress, the object is done with.
    pub fn cursor(&self, progress: Option<Progress>) -> String {
        let progress = progress.and_then(|progress| serde_json::to_string(&progress).ok());
        progress.map_or_else(|| self.page.clone(), |progress| format!("{}~{progress}", self.page))
    }
}

impl Ledger {
    pub fn read(sink: &Sink, address: &Address) -> Result<Self, Failure> {
        let prefix = format!("{address}#");
        let mut ledger = Self {
            prefix,
            pages: BTreeMap::new(),
            taken: HashMap::new(),
            unfinished: None,
            unfinished_elsewhere: Vec::new(),
        };
        let bucket = address.at("").to_string();
        for (source, cursor) in sink.cursors_under(&bucket) {
            let (page, progress) = cursor.split_once('~').map_or((cursor, None), |(page, rest)| (page, Some(rest)));
            ledger.taken.extend(entries(page).map(|entry| (key_of(entry).to_owned(), entry.to_owned())));
            let Some(number) = source.strip_prefix(&ledger.prefix).and_then(|number| number.parse().ok()) else {
                ledger
                    .unfinished_elsewhere
                    .extend(progress.and(source.rsplit_once('#')).map(|(other, _)| other.to_owned()));
                continue;
            };
            ledger.pages.insert(number, page.to_owned());
            if let Some((last, progress)) = entries(page).last().zip(progress) {
                let unreadable =
                    |_| Exit::Input.because(format!("the cursor of {source:?} is not one that this sketchd wrote."));
                ledger.unfinished = Some((last.to_owned(), serde_json::from_str(progress).map_err(unreadable)?));
            }
        }
        Ok(ledger)
    }

    pub fn standing(&self, entry: &str) -> Standing {
        match self.taken.get(key_of(entry)) {
            None => Standing::New,
            Some(taken) if taken == entry => Standing::Taken,
            Some(_) => Standing::Replaced,
        }
    }

    fn slot(&self, number: usize) -> Slot {
        Slot { source: format!("{}{number}", self.prefix), page: self.pages.get(&number).cloned().unwrap_or_default() }
    }

    /// The slot of the last object.
    pub fn last(&self) -> Slot {
        self.slot(self.pages.keys().next_back().copied().unwrap_or(0))
    }

    /// Adds an object here. The server learns of it with its first rows.
    pub fn add(&mut self, entry: &str) -> Slot {
        let number = match self.pages.last_key_value() {
            Some((&last, page)) => last + usize::from(page.len() >= OBJECTS_PER_PAGE * ENTRY_CHARACTERS),
            None => 0,
        };
        self.pages.entry(number).or_default().push_str(entry);
        self.taken.insert(key_of(entry).to_owned(), entry.to_owned());
        self.slot(number)
    }

    /// Keeps the ledger in proportion to the bucket, given the entries of all that is listed.
    pub fn prune(&mut self, sink: &mut Sink, listed: &[String]) -> Result<(), Halt> {
        if self.pages.len() <= KEPT_PAGES || listed.is_empty() {
            return Ok(());
        }
        let present: HashSet<&str> = listed.iter().map(|entry| key_of(entry)).collect();
        for (number, page) in self.pages.iter_mut().rev().skip(KEPT_PAGES) {
            if page != EMPTIED && !entries(page).any(|entry| present.contains(key_of(entry))) {
                sink.mark(&format!("{}{number}", self.prefix), EMPTIED.into())?;
                entries(page).for_each(|entry| drop(self.taken.remove(key_of(entry))));
                *page = EMPTIED.into();
            }
        }
        Ok(())
    }
}
