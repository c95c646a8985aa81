//! Appends to a dataset's newest journal, and cleans up after appends that fail.

use std::sync::Arc;

use arrow::buffer::Buffer;

use super::frame::{self, Commit, FRAME_BYTES, Frame, HEADER_BYTES, Header, Key};
use super::ipc::Encoder;
use super::{Chunk, Contents, Ending};
use crate::FORMAT;
use crate::blocks::{self, Numbered};
use crate::disk::{Appender, File};
use crate::entry::Entry;
use crate::error::{Error, unless_damaged};
use crate::fs::Mode;
use crate::layout::Folder;
use crate::manifest::{KEPT, Meta};
use crate::record::checksum;

/// No rows can be read without their schema. So it is stated after its first rows too, and each time the journal has
/// grown by this factor.
const RESTATING_FACTOR: u64 = 4;

/// Holds no descriptor between calls.
pub struct Writer {
    folder: Folder,
    header: Header,
    /// Where the last entry ends. Its mark lies here, and the next entry follows that.
    end: u64,
    end_row: u64,
    /// The schema that the journal last stated.
    encoder: Option<Encoder>,
    /// The next entry with rows that ends after this offset states the schema again.
    restate_from: u64,
    /// From this offset on, the disk may not hold what it should.
    doubt: Option<u64>,
    /// The journal is from an earlier process, which may have died before it was safe to build on.
    inherited: bool,
    /// The next journal may exist, and says where this one ends, so this one must not grow.
    closed: bool,
}

impl Writer {
    /// Starts a journal. It is durable on return.
    pub fn create(folder: &Folder, log: u64, first_row: u64) -> Result<Self, Error> {
        let header = Header { id: folder.id, log, first_row, salt: folder.disk.random(), format: FORMAT };
        folder.disk.replace(&folder.journal(log), &[header.encode(), header.mark(HEADER_BYTES)].concat())?;
        let ending = Ending { header, end: HEADER_BYTES, doubt: None, torn_bytes: 0 };
        Ok(Self { inherited: false, ..Self::resume(folder, &ending, first_row) })
    }

    pub fn resume(folder: &Folder, ending: &Ending, end_row: u64) -> Self {
        let Ending { header, end, doubt, .. } = *ending;
        Self {
            folder: folder.clone(),
            header,
            end,
            end_row,
            encoder: None,
            restate_from: 0,
            doubt,
            inherited: true,
            closed: false,
        }
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    pub fn is_of_older_format(&self) -> bool {
        self.header.format < FORMAT
    }

    /// Writes the entries with one sync. They are durable on `Ok`; on `Err` they are cut off as soon as can be.
    pub fn append(&mut self, entries: &[Entry]) -> Result<(Contents, Vec<Numbered>), Error> {
        self.prepare()?;
        let file = self.open()?;
        self.doubt = Some(self.end);
        let written = self.write(&file, entries).and_then(|written| file.sync().map(|()| written));
        let (contents, cached) = written.inspect_err(|_| {
            self.encoder = None;
            if let Err(error) = self.repair() {
                tracing::warn!(%error, "a failed append could not be cut off yet");
            }
        })?;
        self.end += contents.bytes;
        self.end_row = contents.end_row;
        // The entries are durable without their mark, so a failure here is the next append's to mend.
        self.doubt = file.write_at(self.end, &self.header.mark(self.end)).is_err().then_some(self.end);
        Ok((contents, cached))
    }

    /// Makes the file hold exactly the committed entries, durably, and then a mark.
    pub fn repair(&mut self) -> Result<(), Error> {
        let Some(doubt) = self.doubt else { return Ok(()) };
        let file = self.open()?;
        // After a failed sync the kernel may show bytes that it will never write, even to a later process. Those that
        // must stay are written again; so is the last mark, which no sync has covered.
        file.resize(if self.has_mark(&file)? { self.end + FRAME_BYTES } else { self.end })?;
        file.copy_to(&file, doubt..self.end)?;
        file.sync()?;
        self.write_mark(&file)?;
        self.doubt = None;
        Ok(())
    }

    fn has_mark(&self, file: &File) -> Result<bool, Error> {
        let mut bytes = vec![0; FRAME_BYTES as usize];
        Ok(unless_damaged(file.read_at(self.end, &mut bytes))?.is_some() && bytes == self.header.mark(self.end))
    }

    /// Past a limit on the size of files nothing can be written, so a mark that is there has to do.
    fn write_mark(&self, file: &File) -> Result<(), Error> {
        match file.write_at(self.end, &self.header.mark(self.end)) {
            Err(error) if error.is_file_too_large() && self.has_mark(file)? => Ok(()),
            written => written,
        }
    }

    /// Ends this journal and moves to a new one, whose empty contents are returned.
    pub fn rotate(&mut self) -> Result<Contents, Error> {
        if !self.closed {
            // Only the newest journal may have a torn tail, so this one's last mark has to be durable.
            self.prepare()?;
            self.open()?.sync().inspect_err(|_| self.doubt = Some(self.end))?;
            self.closed = true;
        }
        *self = Self::create(&self.folder, self.header.log + 1, self.end_row)?;
        Ok(Contents::new(self.header.log, self.end_row))
    }

    /// Afterwards every entry is durable, and one sync of the file makes all of the journal durable.
    pub fn prepare(&mut self) -> Result<(), Error> {
        self.repair()?;
        if self.inherited {
            self.folder.disk.sync_dir(&self.folder.journals())?;
            // A sync that failed in the earlier process may have left the last mark visible, but never to be written.
            self.write_mark(&self.open()?)?;
            self.inherited = false;
        }
        Ok(())
    }

    fn open(&self) -> Result<File, Error> {
        self.folder.disk.open(&self.folder.journal(self.header.log), Mode::Update)
    }

    fn write(&mut self, file: &File, entries: &[Entry]) -> Result<(Contents, Vec<Numbered>), Error> {
        let header = self.header;
        let unwritable = |cause| Error::failed_by(file.path(), cause);
        let mut out = Appender::new(file, self.end + FRAME_BYTES);
        let mut contents = Contents::new(header.log, self.end_row);
        let mut chunks = Vec::new();
        let mut cached = Vec::new();
        let mut next_row = self.end_row;
        for entry in entries {
            for block in blocks::split(&entry.batches, &mut next_row) {
                let Numbered { first_row, ref batch, .. } = block;
                let encoder = match &mut self.encoder {
                    Some(encoder) if encoder.schema == *batch.schema_ref() => encoder,
                    stale => {
                        let encoder = Encoder::new(batch.schema_ref()).map_err(unwritable)?;
                        push(&mut out, &header, frame::SCHEMA, 0, &encoder.encoded_schema)?;
                        self.restate_from = 0;
                        stale.insert(encoder)
                    }
                };
                let rows = batch.num_rows() as u64;
                let offset = out.offset() + FRAME_BYTES;
                let payload = encoder.encode(batch).map_err(unwritable)?;
                let Frame { bytes, crc, .. } = push(&mut out, &header, frame::ROWS, rows as u32, &payload)?;
                let schema = Arc::clone(&encoder.schema);
                chunks.push(Chunk { log: header.log, first_row, rows, schema, bytes, offset, crc });
                cached.push(block);
            }
            let encoder = self.encoder.as_ref().filter(|_| !chunks.is_empty());
            if let Some(encoder) = encoder.filter(|_| out.offset() >= self.restate_from) {
                push(&mut out, &header, frame::SCHEMA, 0, &encoder.encoded_schema)?;
                self.restate_from = RESTATING_FACTOR * out.offset();
            }
            let idempotency = entry.key.clone().map(|(key, fingerprint)| Key { key, fingerprint });
            let unspellable = |cause| Error::failed_by(file.path(), cause);
            let mut meta: Meta = entry.meta.iter().cloned().collect();
            if let Some(kept) = &entry.kept {
                meta.insert(KEPT.to_owned(), serde_json::to_string(kept).map_err(unspellable)?.into());
            }
            let schema = encoder.map(|encoder| encoder.schema_crc);
            let commit = Commit { meta, idempotency, time: entry.time, end_row: Some(next_row), schema };
            let json = serde_json::to_vec(&commit).map_err(unspellable)?;
            push(&mut out, &header, frame::COMMIT, 0, &[Buffer::from_vec(json)])?;
            contents.commit(&mut chunks, commit);
        }
        out.flush()?;
        contents.bytes = out.offset() - self.end;
        Ok((contents, cached))
    }
}

fn push(out: &mut Appender, header: &Header, kind: [u8; 4], rows: u32, payload: &[Buffer]) -> Result<Frame, Error> {
    let bytes = payload.iter().map(|piece| piece.len() as u64).sum();
    let frame = Frame { kind, rows, bytes, crc: checksum(payload.iter().map(Buffer::as_slice)) };
    out.push(&header.encode_frame(out.offset(), &frame))?;
    payload.iter().try_for_each(|piece| out.push(piece)).map(|()| frame)
}
