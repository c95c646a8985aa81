//! What each idempotency key has stored.

use std::collections::HashMap;

use crate::error::Error;
use crate::layout::Folder;
use crate::manifest::KeyFile;
use crate::record::{self, field};

/// Counted from the seal. The eighth day allows for a clock that is set forward.
pub const KEEP_SECONDS: u64 = 8 * 24 * 60 * 60;

const RECORD_BYTES: usize = 48;

/// A key file is joined to the next if it is smaller than this, and was sealed at most so long before.
pub const SMALL_FILE_BYTES: u64 = 256 << 10;
pub const JOINED_SECONDS: u64 = 60 * 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Receipt {
    pub first_row: u64,
    pub rows: u64,
    pub fingerprint: u128,
}

/// Stands for a key, so that a receipt's size does not depend on the key's length.
pub type Digest = [u8; 16];

pub fn digest(key: &str) -> Digest {
    xxhash_rust::xxh3::xxh3_128(key.as_bytes()).to_le_bytes()
}

/// The receipts of a sealed journal, as they lie on disk: records of one size, sorted by digest.
pub struct SealedReceipts {
    pub log: u64,
    records: Vec<u8>,
}

impl SealedReceipts {
    /// It takes in those of `earlier`, so that frequent seals do not leave a file each.
    pub fn new(log: u64, receipts: &HashMap<Digest, Receipt>, earlier: Option<&Self>) -> Self {
        let earlier = earlier.into_iter().flat_map(Self::all);
        let mut sorted: Vec<_> = earlier.filter(|(digest, _)| !receipts.contains_key(digest)).collect();
        sorted.extend(receipts.iter().map(|(digest, receipt)| (*digest, *receipt)));
        sorted.sort_unstable_by_key(|(digest, _)| *digest);
        let mut records = Vec::with_capacity(sorted.len() * RECORD_BYTES);
        for (digest, receipt) in sorted {
            records.extend(digest);
            records.extend(receipt.fingerprint.to_le_bytes());
            records.extend(receipt.first_row.to_le_bytes());
            records.extend(receipt.rows.to_le_bytes());
        }
        Self { log, records }
    }

    pub fn read(folder: &Folder, listed: &KeyFile) -> Result<Self, Error> {
        let file = folder.keys(listed.log);
        let records = record::unwrap(record::KEYS, &file, folder.disk.read(&file)?)?;
        if (records.len() + record::OVERHEAD_BYTES) as u64 != listed.bytes {
            return Err(Error::damaged(&file, "its size is not the one in the manifest"));
        }
        Ok(Self { log: listed.log, records })
    }

    /// Those of a file with one wrong byte at most.
    pub fn read_mended(folder: &Folder, listed: &KeyFile) -> Result<Self, Error> {
        Ok(Self {
            log: listed.log,
            records: record::read_mended(&folder.disk, record::KEYS, &folder.keys(listed.log))?,
        })
    }

    pub fn all(&self) -> impl Iterator<Item = (Digest, Receipt)> {
        self.records.as_chunks().0.iter().map(decode)
    }

    /// Durable on return.
    pub fn write(&self, folder: &Folder, now: u64) -> Result<KeyFile, Error> {
        let bytes = record::wrap(record::KEYS, &self.records);
        folder.disk.replace(&folder.keys(self.log), &bytes)?;
        Ok(KeyFile { log: self.log, sealed_at: now, bytes: bytes.len() as u64 })
    }

    pub fn get(&self, digest: &Digest) -> Option<Receipt> {
        let (records, _) = self.records.as_chunks::<RECORD_BYTES>();
        Some(decode(&records[records.binary_search_by_key(digest, |record| field(record, 0)).ok()?]).1)
    }
}

fn decode(record: &[u8; RECORD_BYTES]) -> (Digest, Receipt) {
    let receipt = Receipt {
        fingerprint: u128::from_le_bytes(field(record, 16)),
        first_row: u64::from_le_bytes(field(record, 32)),
        rows: u64::from_le_bytes(field(record, 40)),
    };
    (field(record, 0), receipt)
}
