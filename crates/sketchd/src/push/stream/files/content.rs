//! An open file, and how it is told from others and from its earlier self.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;
use std::time::UNIX_EPOCH;

use sketchd_table::{decompressed, is_compressed};
use xxhash_rust::xxh3::xxh3_64;

use crate::push::stream::lines::{CHECKED_BYTES, Trail};

/// What the file system says of a file.
#[derive(Clone)]
pub struct Status {
    /// It stays through a rename. An inode's number alone is soon given to another file.
    pub id: String,
    /// It changes with every write.
    pub stamp: String,
    pub size: u64,
    /// In nanoseconds since 1970.
    pub modified: u128,
}

impl Status {
    pub fn of(about: &Metadata) -> Self {
        let nanoseconds = |time: io::Result<std::time::SystemTime>| {
            time.ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).map_or(0, |since| since.as_nanos())
        };
        #[cfg(unix)]
        let inode = std::os::unix::fs::MetadataExt::ino(about);
        #[cfg(not(unix))]
        let inode = 0;
        let modified = nanoseconds(about.modified());
        let id = short_hash(&format!("{inode} {}", nanoseconds(about.created())));
        Self { stamp: short_hash(&format!("{id} {} {modified}", about.len())), id, size: about.len(), modified }
    }
}

pub fn short_hash(text: &(impl AsRef<[u8]> + ?Sized)) -> String {
    format!("{:016x}", xxh3_64(text.as_ref()))
}

/// A file as far as it reached when this was made.
pub struct Content {
    pub file: Rc<File>,
    pub status: Status,
    pub is_compressed: bool,
}

/// Has a position of its own, so that several can read one file.
struct Stretch {
    file: Rc<File>,
    start: u64,
    end: u64,
}

impl Read for Stretch {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(self.start))?;
        let count = file.take(self.end.saturating_sub(self.start)).read(buffer)?;
        self.start += count as u64;
        Ok(count)
    }
}

impl Content {
    pub fn new(file: Rc<File>) -> io::Result<Self> {
        let mut content = Self { status: Status::of(&file.metadata()?), file, is_compressed: false };
        content.is_compressed = is_compressed(&content.bytes(0, 4)?);
        Ok(content)
    }

    fn stretch(&self, start: u64) -> Stretch {
        Stretch { file: Rc::clone(&self.file), start, end: self.status.size }
    }

    fn bytes(&self, start: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stretch(start).take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Of the bytes as they are stored, up to `length` or their end.
    pub fn stored_trail(&self, length: u64) -> io::Result<Trail> {
        let length = length.min(self.status.size);
        let count = length.min(CHECKED_BYTES as u64);
        Ok(Trail::new(length, self.bytes(0, count)?, self.bytes(length - count, count)?))
    }

    /// The trail of the plain text up to `offset` or its end, and the text from there.
    pub fn text_from(&self, offset: u64) -> io::Result<(Trail, Box<dyn Read>)> {
        if !self.is_compressed {
            return Ok((self.stored_trail(offset)?, Box::new(self.stretch(offset))));
        }
        let mut text = decompressed(Box::new(self.stretch(0)))?;
        let mut trail = Trail::default();
        trail.follow(&mut text, offset)?;
        Ok((trail, text))
    }

    pub fn trail(&self, length: u64) -> io::Result<Trail> {
        Ok(self.text_from(length)?.0)
    }

    /// Where the text begins. A writer that does not append goes on at its old offset after a truncation, above zeros.
    pub fn start(&self) -> io::Result<u64> {
        let is_zero = |offset: u64| Ok::<_, io::Error>(self.bytes(offset, 1)? == [0]);
        // UTF-16 can begin with one.
        if !is_zero(0)? || !is_zero(1)? {
            return Ok(0);
        }
        let (mut zero, mut text) = (0, self.status.size);
        while text - zero > 1 {
            let middle = zero.midpoint(text);
            *(if is_zero(middle)? { &mut zero } else { &mut text }) = middle;
        }
        Ok(text)
    }

    /// For a reader that moves about in it.
    pub fn rewound(&self) -> io::Result<File> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(file)
    }
}
