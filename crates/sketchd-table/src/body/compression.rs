//! Bounded gzip and zstd.

use std::io::{self, BufReader, Read};

use bytes::Bytes;

use super::unpack_frugally;
use crate::error::{Error, ErrorKind, quote};
use crate::limits::Limits;

const STEP_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(crate) enum Codec {
    Gzip,
    Zstd,
}

impl Codec {
    /// The codecs of a `Content-Encoding` value, in the order that they were applied.
    pub fn parse_list(header: &str) -> Result<Vec<Self>, Error> {
        let mut codecs = Vec::new();
        for name in header.split(',').map(str::trim) {
            match name.to_ascii_lowercase().as_str() {
                "" | "identity" => {}
                "gzip" | "x-gzip" => codecs.push(Self::Gzip),
                "zstd" => codecs.push(Self::Zstd),
                _ => {
                    let message = format!("Content-Encoding {} is not supported. Use gzip, zstd or none.", quote(name));
                    return Err(Error::new(ErrorKind::Unsupported, message).with_value(name));
                }
            }
        }
        Ok(codecs)
    }

    pub fn detect(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            // The second is a skippable frame, which parallel compressors put first.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Decompresses as the bytes are asked for.
    pub fn stream(self, source: impl Read + 'static) -> io::Result<Box<dyn Read>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(source)),
            Self::Zstd => Box::new(zstd::Decoder::new(source)?),
        })
    }

    pub fn inflate(self, bytes: &[u8], limits: &Limits) -> Result<Bytes, Error> {
        let bound = limits.max_decoded_bytes.saturating_add(1);
        let plain = unpack_frugally(bytes.len(), |out| {
            let mut copy =
                |decoder: &mut dyn Read| io::copy(&mut BufReader::with_capacity(STEP_BYTES, decoder.take(bound)), out);
            let copied = match self {
                Self::Gzip => copy(&mut flate2::bufread::MultiGzDecoder::new(bytes))
                    .map_err(|cause| Error::damaged("gzip", cause)),
                Self::Zstd => zstd::Decoder::with_buffer(bytes)
                    .and_then(|mut decoder| copy(&mut decoder))
                    .map_err(|cause| Error::damaged("zstd", cause)),
            };
            limits.check_decoded(copied?)
        });
        plain.map(Bytes::from)
    }
}
