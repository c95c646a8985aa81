//! Unpacks bytes without holding those of a body that turns out to be too large.

use std::io::{self, Write};

use crate::error::Error;

/// Unpacked bytes are held from the start if they are at most so many times the packed ones, or this few.
const USUAL_RATIO: usize = 8;
const FEW_BYTES: usize = 16 << 20;

/// Holds what is written up to a size, and from then on only counts it.
struct Trial {
    held: Vec<u8>,
    most_held: usize,
    written: usize,
}

impl Write for Trial {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len();
        if self.written <= self.most_held {
            self.held.extend_from_slice(bytes);
        } else {
            self.held = Vec::new();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What `unpack` writes. If that is far more than `packed_bytes`, it is first run to its end with nothing held.
pub(crate) fn unpack_frugally(
    packed_bytes: usize,
    mut unpack: impl FnMut(&mut dyn Write) -> Result<(), Error>,
) -> Result<Vec<u8>, Error> {
    let mut trial = Trial { held: Vec::new(), most_held: FEW_BYTES.max(packed_bytes * USUAL_RATIO), written: 0 };
    unpack(&mut trial)?;
    if trial.written <= trial.most_held {
        trial.held.shrink_to_fit();
        return Ok(trial.held);
    }
    let mut whole = Vec::with_capacity(trial.written);
    unpack(&mut whole).map(|()| whole)
}
