//! Takes gzip and zstd off an input as it is read.

use std::io::{self, Cursor, Read};

use crate::body::Codec;

/// Enough to tell every format and codec from the others.
const MAGIC_BYTES: u64 = 4096;
const MAX_CODECS: usize = 3;

pub(super) struct Unwrapped {
    /// The first plain bytes.
    pub head: Vec<u8>,
    pub rest: Box<dyn Read>,
    /// How many were taken off.
    pub codecs: usize,
}

impl Unwrapped {
    pub fn new(mut rest: Box<dyn Read>) -> io::Result<Self> {
        let mut codecs = 0;
        loop {
            let mut head = Vec::new();
            rest.by_ref().take(MAGIC_BYTES).read_to_end(&mut head)?;
            match Codec::detect(&head).filter(|_| codecs < MAX_CODECS) {
                Some(codec) => rest = codec.stream(Cursor::new(head).chain(rest))?,
                None => return Ok(Self { head, rest, codecs }),
            }
            codecs += 1;
        }
    }
}

/// The plain bytes of an input, whether or not it is compressed.
pub fn decompressed(source: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let Unwrapped { head, rest, .. } = Unwrapped::new(source)?;
    Ok(Box::new(Cursor::new(head).chain(rest)))
}

/// Whether an input that begins so is gzip or zstd.
pub fn is_compressed(head: &[u8]) -> bool {
    Codec::detect(head).is_some()
}
