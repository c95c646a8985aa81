//! Reads journals back, and tells a torn tail from damage. Changes nothing.

use std::fmt::Display;
use std::sync::Arc;

use memchr::memmem;

use super::frame::{self, FRAME_BYTES, Frame, HEADER_BYTES, Header};
use super::{Chunk, Contents, ipc};
use crate::disk::{File, WINDOW_BYTES};
use crate::error::Error;
use crate::fs::Mode;
use crate::layout::Folder;
use crate::manifest::Manifest;

/// How a journal ends.
pub struct Ending {
    pub(super) header: Header,
    /// Where the last whole entry ends.
    pub(super) end: u64,
    /// Unless the file ends in that entry's mark: the offset from which it is not known to be durable.
    pub(super) doubt: Option<u64>,
    pub torn_bytes: u64,
}

/// A manifest and its journals at one time. They are held open, so a seal in another process cannot take them away.
pub struct Snapshot {
    pub manifest: Manifest,
    pub journals: Vec<Journal>,
}

pub struct Journal {
    pub log: u64,
    pub file: File,
    pub size: u64,
}

impl Snapshot {
    pub fn take(folder: &Folder) -> Result<Self, Error> {
        let mut manifest = Manifest::read(folder)?;
        loop {
            let journals = open_journals(folder, manifest.first_log);
            let latest = Manifest::read(folder)?;
            if latest.first_log == manifest.first_log {
                return Ok(Self { manifest: latest, journals: journals? });
            }
            manifest = latest;
        }
    }

    /// Verifies every byte of the journals. Returns what each holds, and how the newest ends.
    pub fn replay(&self, folder: &Folder) -> Result<(Vec<Contents>, Ending), Error> {
        let mut all = Vec::new();
        let mut end_row = self.manifest.end_row;
        for (at, journal) in self.journals.iter().enumerate() {
            let (contents, ending) = journal.replay(folder.id, end_row)?;
            end_row = contents.end_row;
            all.push(contents);
            if at + 1 == self.journals.len() {
                return Ok((all, ending));
            }
            if ending.doubt.is_some() {
                return Err(Error::damaged(journal.file.path(), format!("it breaks off after byte {}", ending.end)));
            }
        }
        Err(Error::damaged(&folder.journals(), "it holds no log"))
    }
}

fn open_journals(folder: &Folder, first: u64) -> Result<Vec<Journal>, Error> {
    let last = folder.journal_numbers()?.into_iter().fold(first, u64::max);
    let open = |log| {
        let file = folder.disk.open(&folder.journal(log), Mode::Read)?;
        Ok(Journal { log, size: file.size()?, file })
    };
    (first..=last).map(open).collect()
}

impl Journal {
    fn replay(&self, id: u64, first_row: u64) -> Result<(Contents, Ending), Error> {
        let path = self.file.path();
        let mut bytes = vec![0; HEADER_BYTES as usize];
        self.file.read_at(0, &mut bytes)?;
        let header = Header::decode(path, bytes)?;
        if (header.id, header.log) != (id, self.log) {
            return Err(Error::damaged(path, format!("it is log {} of dataset {:016x}", header.log, header.id)));
        }
        if header.first_row != first_row {
            return Err(Error::damaged(path, format!("it starts at row {}, not {first_row}", header.first_row)));
        }

        let mut window = Window { journal: self, start: 0, bytes: Vec::new() };
        let mut contents = Contents::new(self.log, first_row);
        let mut schema = None;
        let mut chunks = Vec::<Chunk>::new();
        let mut offset = HEADER_BYTES;
        let mut end = HEADER_BYTES;
        let mut last_mark = None;
        while self.size.saturating_sub(offset) >= FRAME_BYTES {
            let head = window.get(offset, FRAME_BYTES)?;
            if head == header.mark(offset) {
                last_mark = Some(offset);
                offset += FRAME_BYTES;
                continue;
            }
            let Some(frame) = header.decode_frame(offset, head) else { break };
            let start = offset + FRAME_BYTES;
            if window.verify(start, &frame)? == Payload::Broken {
                break;
            }
            let invalid =
                |why: &dyn Display| Error::damaged(path, format!("the frame at byte {offset} is invalid ({why})"));
            let Frame { kind, rows, bytes, crc } = frame;
            match (kind, &schema) {
                (frame::SCHEMA, _) => {
                    let decoded = ipc::decode_schema(window.get(start, bytes)?);
                    schema = Some(decoded.map_err(|cause| invalid(&cause).caused_by(cause))?);
                }
                (frame::ROWS, Some(schema)) => {
                    let first_row = chunks.last().map_or(contents.end_row, Chunk::end_row);
                    let rows = u64::from(rows);
                    let schema = Arc::clone(schema);
                    chunks.push(Chunk { log: self.log, first_row, rows, schema, bytes, offset: start, crc });
                }
                (frame::COMMIT, _) => {
                    let commit = serde_json::from_slice(window.get(start, bytes)?);
                    contents.commit(&mut chunks, commit.map_err(|cause| invalid(&cause).caused_by(cause))?);
                    end = start + bytes;
                }
                _ => return Err(invalid(&"its kind does not belong there")),
            }
            offset = start + bytes;
        }
        if window.find_mark(offset, &header)?.is_some() {
            return Err(Error::damaged(path, format!("the frame at byte {offset} fails its checksum")));
        }

        contents.bytes = end - HEADER_BYTES;
        let marked = last_mark == Some(end);
        let torn_bytes = self.size.saturating_sub(if marked { end + FRAME_BYTES } else { end });
        let doubt = (!marked || torn_bytes > 0).then_some(last_mark.unwrap_or(HEADER_BYTES).min(end));
        Ok((contents, Ending { header, end, doubt, torn_bytes }))
    }
}

/// The state of the bytes that a frame announces.
#[derive(PartialEq, Eq)]
enum Payload {
    Intact,
    /// They are cut short, or fail their checksum.
    Broken,
}

/// Reads ahead, so that small frames do not cost a system call each.
struct Window<'a> {
    journal: &'a Journal,
    start: u64,
    bytes: Vec<u8>,
}

impl Window<'_> {
    /// The range must lie within the journal's size.
    fn get(&mut self, offset: u64, length: u64) -> Result<&[u8], Error> {
        if offset < self.start || offset + length > self.start + self.bytes.len() as u64 {
            self.start = offset;
            self.bytes.resize((self.journal.size - offset).min(WINDOW_BYTES as u64).max(length) as usize, 0);
            self.journal.file.read_at(offset, &mut self.bytes)?;
        }
        Ok(&self.bytes[(offset - self.start) as usize..][..length as usize])
    }

    fn verify(&mut self, start: u64, frame: &Frame) -> Result<Payload, Error> {
        if frame.bytes > self.journal.size - start {
            return Ok(Payload::Broken);
        }
        let mut hasher = crc32fast::Hasher::new();
        let end = start + frame.bytes;
        for offset in (start..end).step_by(WINDOW_BYTES) {
            hasher.update(self.get(offset, (end - offset).min(WINDOW_BYTES as u64))?);
        }
        Ok(if hasher.finalize() == frame.crc { Payload::Intact } else { Payload::Broken })
    }

    /// The offset of the first mark from `from` on.
    ///
    /// A mark proves that all before it was once durable, so a bad frame there is no torn write.
    fn find_mark(&mut self, from: u64, header: &Header) -> Result<Option<u64>, Error> {
        let size = self.journal.size;
        let prefix = header.mark_prefix();
        // The windows overlap, so that each mark lies whole in one.
        for offset in (from..size).step_by(WINDOW_BYTES - FRAME_BYTES as usize) {
            let bytes = self.get(offset, (size - offset).min(WINDOW_BYTES as u64))?;
            let is_mark = |&at: &usize| bytes[at..].starts_with(&header.mark(offset + at as u64));
            if let Some(at) = memmem::find_iter(bytes, &prefix).find(is_mark) {
                return Ok(Some(offset + at as u64));
            }
        }
        Ok(None)
    }
}
