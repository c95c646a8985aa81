//! The bytes of a journal: a header, then frames and marks.

use std::path::Path;

use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::manifest::Meta;
use crate::mend::mend_summed;
use crate::record::{self, checksum, field};

pub const HEADER_BYTES: u64 = 32 + record::OVERHEAD_BYTES as u64;

/// The size of a mark, and of a frame before its payload.
pub const FRAME_BYTES: u64 = 24;

/// A new journal is a header and a mark.
pub const EMPTY_BYTES: u64 = HEADER_BYTES + FRAME_BYTES;

/// The Arrow schema of the `ROWS` frames that follow.
pub const SCHEMA: [u8; 4] = *b"SCHM";
pub const ROWS: [u8; 4] = *b"ROWS";
/// Ends an entry, and makes it count.
pub const COMMIT: [u8; 4] = *b"DONE";

#[derive(Clone, Copy)]
pub struct Header {
    pub id: u64,
    pub log: u64,
    pub first_row: u64,
    /// Never leaves the file, so posted bytes cannot imitate a frame or a mark.
    pub salt: u64,
    pub format: u32,
}

pub struct Frame {
    pub kind: [u8; 4],
    pub rows: u32,
    pub bytes: u64,
    pub crc: u32,
}

/// The payload of a `DONE` frame, as JSON.
#[derive(Serialize, Deserialize)]
pub struct Commit {
    #[serde(default, skip_serializing_if = "Meta::is_empty")]
    pub meta: Meta,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idempotency: Option<Key>,
    /// In milliseconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<u64>,
    /// The number after the entry's rows. Only a repair reads it, to number the rows after a stretch that is lost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end_row: Option<u64>,
    /// The checksum of the schema of the entry's rows. Only a repair reads it, since such a stretch may have changed that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<u32>,
}

#[derive(Serialize, Deserialize)]
pub struct Key {
    pub key: String,
    pub fingerprint: u128,
}

impl Header {
    pub fn encode(&self) -> Vec<u8> {
        let fields = [self.id, self.log, self.first_row, self.salt].map(u64::to_le_bytes);
        record::wrap(record::JOURNAL, fields.as_flattened())
    }

    /// Takes the first [`HEADER_BYTES`] of a file.
    pub fn decode(file: &Path, bytes: Vec<u8>) -> Result<Self, Error> {
        let format = record::format(&bytes);
        let payload = record::unwrap(record::JOURNAL, file, bytes)?;
        let [id, log, first_row, salt] = [0, 8, 16, 24].map(|at| u64::from_le_bytes(field(&payload, at)));
        Ok(Self { id, log, first_row, salt, format })
    }

    /// What all of this journal's marks begin with.
    pub fn mark_prefix(&self) -> Vec<u8> {
        [&b"MARK"[..], &self.salt.to_le_bytes()].concat()
    }

    /// The bytes that, at `offset`, say that everything before them has been synced.
    pub fn mark(&self, offset: u64) -> Vec<u8> {
        self.with_sum(offset, [&self.mark_prefix()[..], &offset.to_le_bytes()].concat())
    }

    pub fn encode_frame(&self, offset: u64, frame: &Frame) -> Vec<u8> {
        let Frame { kind, rows, bytes, crc } = frame;
        self.with_sum(offset, [&kind[..], &rows.to_le_bytes(), &bytes.to_le_bytes(), &crc.to_le_bytes()].concat())
    }

    /// Takes the [`FRAME_BYTES`] at `offset`.
    pub fn decode_frame(&self, offset: u64, bytes: &[u8]) -> Option<Frame> {
        let frame = Frame {
            kind: field(bytes, 0),
            rows: u32::from_le_bytes(field(bytes, 4)),
            bytes: u64::from_le_bytes(field(bytes, 8)),
            crc: u32::from_le_bytes(field(bytes, 16)),
        };
        (self.encode_frame(offset, &frame) == bytes).then_some(frame)
    }

    /// The bytes of a frame's head or a mark at `offset`, if one of them at most is wrong.
    pub fn mended(&self, offset: u64, bytes: &[u8]) -> Option<Vec<u8>> {
        let place = [self.salt, offset].map(u64::to_le_bytes).concat();
        let mut summed = [&place, bytes].concat();
        (mend_summed(&mut summed) && summed.starts_with(&place)).then(|| summed.split_off(place.len()))
    }

    /// A header that has the salt of the first sound mark among a journal's bytes.
    pub fn with_salt_of_marks(self, journal: &[u8]) -> Option<Self> {
        memmem::find_iter(journal, b"MARK").find_map(|at| {
            let bytes = journal.get(at..at + FRAME_BYTES as usize)?;
            Some(Self { salt: u64::from_le_bytes(field(bytes, 4)), ..self }).filter(|it| it.mark(at as u64) == bytes)
        })
    }

    fn with_sum(&self, offset: u64, mut bytes: Vec<u8>) -> Vec<u8> {
        let sum = checksum([&self.salt.to_le_bytes()[..], &offset.to_le_bytes(), &bytes]);
        bytes.extend(sum.to_le_bytes());
        bytes
    }
}
