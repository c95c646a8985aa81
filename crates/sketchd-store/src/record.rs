//! The envelope of every small file: a tag, the format version, a payload, and a CRC-32 of all three.
//!
//! The envelope is the same in all formats, so that a newer file can be told from a damaged one.

use std::path::Path;

use crate::FORMAT;
use crate::disk::Disk;
use crate::error::Error;
use crate::mend::mend_summed;

pub type Tag = [u8; 8];

pub const NAME: Tag = *b"SKDNAME\0";
pub const MANIFEST: Tag = *b"SKDMANI\0";
pub const JOURNAL: Tag = *b"SKDLOG\0\0";
pub const KEYS: Tag = *b"SKDKEYS\0";
pub const SUMS: Tag = *b"SKDSUMS\0";
pub const CHECKPOINT: Tag = *b"SKDCKPT\0";

pub const PREFIX_BYTES: usize = 12;
pub const OVERHEAD_BYTES: usize = PREFIX_BYTES + 4;

/// The bytes that go before and after a payload.
pub fn envelope(tag: Tag, payload: &[u8]) -> (Vec<u8>, [u8; 4]) {
    let prefix = [&tag[..], &FORMAT.to_le_bytes()].concat();
    let sum = checksum([&prefix[..], payload]);
    (prefix, sum.to_le_bytes())
}

pub fn wrap(tag: Tag, payload: &[u8]) -> Vec<u8> {
    let (prefix, suffix) = envelope(tag, payload);
    [&prefix, payload, &suffix].concat()
}

pub fn unwrap(tag: Tag, file: &Path, mut bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
    if bytes.len() < OVERHEAD_BYTES || !bytes.starts_with(&tag) {
        return Err(Error::damaged(file, "it does not begin as such a file does"));
    }
    let end = bytes.len() - 4;
    if crc32fast::hash(&bytes[..end]) != u32::from_le_bytes(field(&bytes, end)) {
        return Err(Error::damaged(file, "its checksum is wrong"));
    }
    Error::unless_supported(file, format(&bytes))?;
    bytes.truncate(end);
    bytes.drain(..PREFIX_BYTES);
    Ok(bytes)
}

/// The payload of a file that has one wrong byte at most.
pub fn read_mended(disk: &Disk, tag: Tag, file: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = disk.read(file)?;
    mend_summed(&mut bytes);
    unwrap(tag, file, bytes)
}

/// The format of a record that is at least as long as its envelope.
pub fn format(bytes: &[u8]) -> u32 {
    u32::from_le_bytes(field(bytes, size_of::<Tag>()))
}

pub fn checksum<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    pieces.into_iter().for_each(|piece| hasher.update(piece));
    hasher.finalize()
}

/// The `N` bytes at `offset`, in a layout whose length the caller has checked.
pub fn field<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    let mut field = [0; N];
    field.copy_from_slice(&bytes[offset..offset + N]);
    field
}
