//! Takes transport wrappings off a posted table.

mod compression;
mod frugal;
mod multipart;

use std::io;

use arrow::ipc::writer::StreamWriter;
use arrow::record_batch::RecordBatch;
use bytes::Bytes;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

pub(crate) use self::compression::Codec;
pub(crate) use self::frugal::unpack_frugally;
use crate::error::{Error, ErrorKind, catch_decoder_panic};
use crate::format::Format;
use crate::hints::Hints;
use crate::limits::Limits;

/// Enough for a compressed file in a form in a compressed request. A file can also be made to inflate to itself.
const MAX_LAYERS: usize = 4;

/// Files that are mistaken for tables: the offset and bytes that give each away, and what to call it.
const FOREIGN_FILES: [(usize, &[u8], &str); 11] = [
    (0, b"\xD0\xCF\x11\xE0", "an old (xls) or encrypted Excel workbook"),
    (0, b"\xFD7zXZ\0", "xz-compressed"),
    (4, b"1AY&SY", "bzip2-compressed"),
    (0, b"\x04\x22\x4D\x18", "lz4-compressed"),
    (0, b"7z\xBC\xAF", "a 7z archive"),
    (257, b"ustar\0", "a tar archive"),
    (257, b"ustar  \0", "a tar archive"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\x89HDF", "an HDF5 file"),
    (0, b"\x93NUMPY", "a NumPy array file"),
    (0, b"SQLite format 3\0", "an SQLite database"),
];

/// A table's bytes, with content encoding, multipart framing and file compression taken off.
#[derive(Clone, Debug)]
pub struct Body {
    pub(crate) content: Content,
    pub(crate) label: Label,
    /// Form fields that came beside the file.
    pub(crate) ignored_fields: Vec<String>,
    /// The bound under which it was opened.
    pub(crate) max_decoded_bytes: u64,
    pub(crate) hints: Hints,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Bytes(Bytes),
    Batches(Vec<RecordBatch>),
}

/// What the content type claims. It is often wrong, so it only breaks ties.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label {
    pub format: Option<Format>,
    /// The type that curl sends when it is told none.
    pub form_encoded: bool,
    pub charset: Option<&'static encoding_rs::Encoding>,
}

impl Label {
    fn parse(content_type: &str) -> Self {
        let charset = parameter(content_type, "charset");
        Self {
            format: Format::from_media_type(content_type),
            form_encoded: content_type.trim().to_ascii_lowercase().starts_with("application/x-www-form-urlencoded"),
            charset: charset.and_then(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())),
        }
    }
}

impl Body {
    /// Unwraps posted bytes. The two headers' values are optional, since the bytes themselves say what they are.
    ///
    /// `limits.max_decoded_bytes` stays with the body, and bounds every later reading of it too.
    pub fn open(
        bytes: Bytes,
        content_type: Option<&str>,
        content_encoding: Option<&str>,
        limits: &Limits,
    ) -> Result<Body, Error> {
        catch_decoder_panic("compressed or multipart", || Self::unwrap(bytes, content_type, content_encoding, limits))
    }

    fn unwrap(
        mut bytes: Bytes,
        content_type: Option<&str>,
        content_encoding: Option<&str>,
        limits: &Limits,
    ) -> Result<Body, Error> {
        #[cfg(test)]
        assert_ne!(content_encoding, Some("panic"));
        let codecs = Codec::parse_list(content_encoding.unwrap_or_default())?;
        if codecs.len() > MAX_LAYERS {
            return Err(too_many_layers());
        }
        for codec in codecs.into_iter().rev() {
            bytes = codec.inflate(&bytes, limits)?;
        }
        let mut content_type = content_type.unwrap_or_default().to_owned();
        let mut ignored_fields = Vec::new();
        for _ in 0..MAX_LAYERS {
            if let Some(codec) = Codec::detect(&bytes) {
                bytes = codec.inflate(&bytes, limits)?;
            } else if let Some(form) = multipart::open(&bytes, &content_type)? {
                bytes = form.file;
                content_type = form.content_type;
                ignored_fields = form.other_fields;
            } else {
                limits.check_decoded(bytes.len() as u64)?;
                refuse_foreign(&bytes)?;
                let content = Content::Bytes(bytes);
                let label = Label::parse(&content_type);
                let max_decoded_bytes = limits.max_decoded_bytes;
                return Ok(Self { content, label, ignored_fields, max_decoded_bytes, hints: Hints::default() });
            }
        }
        Err(too_many_layers())
    }

    /// Arrow data that is already in memory. It is typed and matched like a posted Arrow stream.
    pub fn from_batches(batches: Vec<RecordBatch>) -> Body {
        let content = Content::Batches(batches);
        Self {
            content,
            label: Label::default(),
            ignored_fields: Vec::new(),
            max_decoded_bytes: u64::MAX,
            hints: Hints::default(),
        }
    }

    /// The same body, to be read as the hints say.
    #[must_use]
    pub fn with_hints(self, hints: Hints) -> Body {
        Self { hints, ..self }
    }

    /// XXH3-128 of the unwrapped bytes; for batches in memory, of their IPC encoding.
    pub fn fingerprint(&self) -> u128 {
        match &self.content {
            Content::Bytes(bytes) => xxh3_128(bytes),
            Content::Batches(batches) => {
                let mut hasher = Hasher(Xxh3::new());
                for batch in batches {
                    let written =
                        StreamWriter::try_new(&mut hasher, batch.schema_ref()).and_then(|mut w| w.write(batch));
                    if written.is_err() {
                        // IPC cannot hold every type, a dictionary of dictionaries for one.
                        let data: Vec<_> = batch.columns().iter().map(|column| column.to_data()).collect();
                        hasher.0.update(format!("{data:?}").as_bytes());
                    }
                }
                hasher.0.digest128()
            }
        }
    }

    /// The size of the unwrapped bytes, or of the batches' buffers.
    pub fn len(&self) -> usize {
        match &self.content {
            Content::Bytes(bytes) => bytes.len(),
            Content::Batches(batches) => batches.iter().map(RecordBatch::get_array_memory_size).sum(),
        }
    }

    /// Whether [`len`](Self::len) is 0. A body that is not empty can still have no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

struct Hasher(Xxh3);

impl io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The value of `name=` in a header such as `Content-Type`.
fn parameter<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = header.split(';').filter_map(|pair| pair.split_once('='));
    pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim().trim_matches('"'))
}

fn refuse_foreign(bytes: &[u8]) -> Result<(), Error> {
    if [b"PAR1".as_slice(), b"ARROW1", &[0xFF; 4]].iter().any(|magic| bytes.starts_with(magic)) {
        return Ok(());
    }
    let matches = |offset: usize, magic: &[u8]| bytes.get(offset..).is_some_and(|rest| rest.starts_with(magic));
    match FOREIGN_FILES.iter().find(|(offset, magic, _)| matches(*offset, magic)) {
        None => Ok(()),
        Some((_, _, what)) => Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "The body is {what}, which cannot be read. Post CSV, JSON, NDJSON, Arrow, Parquet or xlsx, either plain \
                 or compressed with gzip, zstd or zip."
            ),
        )),
    }
}

pub(crate) fn too_many_layers() -> Error {
    Error::new(ErrorKind::Unsupported, "The body is compressed or wrapped too many times over. Compress it once.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_while_opening_refuses_only_that_body() {
        let opened = Body::open("x\n1\n".into(), None, Some("panic"), &Limits::default());
        assert_eq!(opened.unwrap_err().kind, ErrorKind::Malformed);
    }
}
