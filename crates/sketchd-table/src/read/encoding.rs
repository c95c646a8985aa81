//! Decodes a text body to UTF-8.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Job;
use super::warnings::Warnings;
use crate::body::Label;
use crate::error::{Error, ErrorKind, Place};
use crate::limits::{Limits, too_large};

const PREFIX_BYTES: usize = 1024;

/// Borrows the bytes if they are UTF-8 already.
pub(super) fn decode<'a>(
    bytes: &'a [u8],
    label: &Label,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, Error> {
    let mut guess = |encoding: &'static Encoding| {
        warnings.add(format!(
            "The text is not UTF-8, and was read as {}. If that is wrong, set `encoding`.",
            encoding.name()
        ));
        encoding
    };
    let text = if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        transcode(&bytes[mark..], encoding, job.limits)?
    } else if let Some(encoding) = job.options.encoding {
        transcode(bytes, encoding, job.limits)?
    } else if let Some(encoding) = unmarked_utf16(bytes) {
        transcode(bytes, guess(encoding), job.limits)?
    } else {
        match simdutf8::compat::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) if is_binary(bytes) => return Err(not_a_table()),
            Err(cause) => match label.charset.filter(|charset| *charset != UTF_8) {
                Some(charset) => transcode(bytes, charset, job.limits)?,
                // Sound multi-byte characters are no accident: this is damaged UTF-8, which a guess would garble.
                None if is_mostly_utf8(bytes) => return Err(invalid(UTF_8, &bytes[..cause.valid_up_to()])),
                None => transcode(bytes, guess(WINDOWS_1252), job.limits)?,
            },
        }
    };
    if is_binary(text.as_bytes()) {
        return Err(not_a_table());
    }
    // Cells are addressed by 32-bit offsets.
    if u32::try_from(text.len()).is_err() {
        return Err(too_large(format!(
            "The text has {} bytes, and the limit for one batch is {}. Post it in smaller batches.",
            text.len(),
            u32::MAX
        )));
    }
    Ok(text)
}

fn transcode<'a>(mut bytes: &'a [u8], encoding: &'static Encoding, limits: &Limits) -> Result<Cow<'a, str>, Error> {
    if encoding == UTF_8 {
        let text = std::str::from_utf8(bytes).map_err(|cause| invalid(UTF_8, &bytes[..cause.valid_up_to()]))?;
        return Ok(Cow::Borrowed(text));
    }
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(bytes.len() + 16);
    loop {
        let (result, used) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
        bytes = &bytes[used..];
        limits.check_decoded(text.len() as u64)?;
        match result {
            DecoderResult::InputEmpty => return Ok(Cow::Owned(text)),
            DecoderResult::OutputFull => text.reserve_exact(bytes.len() + 16),
            DecoderResult::Malformed(..) => return Err(invalid(encoding, text.as_bytes())),
        }
    }
}

/// A table's digits and separators are ASCII, which in UTF-16 puts a zero in every other byte.
pub(super) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(PREFIX_BYTES)].chunks_exact(2);
    let ascii_at = |side: usize| units.clone().filter(|unit| unit[side] != 0 && unit[1 - side] == 0).count();
    [(0, UTF_16LE), (1, UTF_16BE)].into_iter().find(|(side, _)| ascii_at(*side) * 2 > units.len()).map(|found| found.1)
}

pub(super) fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut sound = 0;
    let mut broken = 0;
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().bytes().filter(|byte| *byte >= 0xC0).count();
        broken += usize::from(!chunk.invalid().is_empty());
    }
    sound >= broken
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let prefix = &bytes[..bytes.len().min(PREFIX_BYTES)];
    // Byte 1 is Hive's delimiter, and 0x1C to 0x1F are ASCII's own separators.
    let controls = prefix.iter().filter(|byte| matches!(byte, 0 | 2..=8 | 0x0E..=0x19)).count();
    controls * 50 > prefix.len()
}

pub(super) fn not_a_table() -> Error {
    Error::new(
        ErrorKind::Unsupported,
        "The body is binary data of no known kind. Post CSV, JSON, NDJSON, Arrow or Parquet, either plain or \
         compressed with gzip or zstd.",
    )
}

fn invalid(encoding: &'static Encoding, before: &[u8]) -> Error {
    let place = Place::of_offset(before, before.len());
    let message = format!("The text is not valid {} at {place}. Mend it, or set `encoding`.", encoding.name());
    Error::malformed(message).at(place)
}
