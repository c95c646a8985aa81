//! Turns closed journals into segments.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use arrow::datatypes::SchemaRef;

use super::Log;
use super::read::ChunkReader;
use crate::blocks::Block;
use crate::error::Error;
use crate::journal::{Chunk, Contents};
use crate::manifest::Manifest;
use crate::receipts::{KEEP_SECONDS, SealedReceipts};
use crate::segment;

/// A segment's index counts rows in 32 bits.
const MOST_SEGMENT_ROWS: u64 = 1 << 30;

/// A seal whose files are durable, and which only lacks its manifest.
pub struct Prepared {
    manifest: Manifest,
    receipts: Vec<SealedReceipts>,
}

impl Log {
    /// False while a seal is running.
    pub fn needs_sealing(&self) -> bool {
        let bytes: u64 = self.state.read().journals().map(|journal| journal.bytes).sum();
        bytes >= self.shared.segment_bytes.max(1)
            && !self.sealing.is_locked()
            && self.damage.get().is_none()
            && self.lease.check().is_ok()
    }

    /// Moves every entry so far into segments, while appends and reads go on. An error loses nothing.
    pub fn seal(&self) -> Result<(), Error> {
        self.seal_at(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs()))
    }

    /// `now` is in seconds since 1970.
    pub(crate) fn seal_at(&self, now: u64) -> Result<(), Error> {
        let _held = self.lease.hold()?;
        let mut prepared = self.sealing.lock();
        self.damage().map_or(Ok(()), Err)?;
        // What an earlier attempt left goes first, so that repeated failures do not pile up journals.
        self.seal_closed(&mut prepared, now).map_err(|error| self.note(error))?;
        {
            let mut writer = self.writer.lock();
            if self.state.read().newest.bytes > 0 {
                self.rotate(&mut writer)?;
            }
        }
        self.seal_closed(&mut prepared, now).map_err(|error| self.note(error))
    }

    fn seal_closed(&self, kept: &mut Option<Prepared>, now: u64) -> Result<(), Error> {
        while !self.state.read().closed.is_empty() {
            let mut prepared = kept.take().map_or_else(|| self.prepare(now), Ok)?;
            if let Err(error) = prepared.manifest.write(&self.folder) {
                // The new manifest may be in place all the same, so its files must be neither removed nor rewritten.
                *kept = Some(prepared);
                return Err(error);
            }
            self.adopt(prepared);
        }
        Ok(())
    }

    fn prepare(&self, now: u64) -> Result<Prepared, Error> {
        let (manifest, closed) = {
            let state = self.state.read();
            (state.manifest.clone(), state.closed.clone())
        };
        let sealed = manifest.segments.len();
        let mut prepared = Prepared { manifest, receipts: Vec::new() };
        let written = self.write_files(&mut prepared, &closed, now);
        if written.is_err() {
            // On a full disk, appends need the room more.
            let starts = prepared.manifest.segments[sealed..].iter().map(|segment| segment.first_row);
            for first_row in starts.chain([prepared.manifest.end_row()]) {
                self.folder.disk.discard(&self.folder.segment(first_row));
                self.folder.disk.discard(&self.folder.sums(first_row));
            }
        }
        written.map(|()| prepared)
    }

    fn write_files(&self, prepared: &mut Prepared, closed: &[Arc<Contents>], now: u64) -> Result<(), Error> {
        let folder = &self.folder;
        let manifest = &mut prepared.manifest;
        folder.disk.create_dir(&folder.segments())?;
        let chunks: Vec<_> = closed.iter().flat_map(|journal| &journal.chunks).collect();
        let mut reader = ChunkReader::new(self, false);
        let mut rest = &chunks[..];
        while let Some((schema, count)) = next_segment(rest, self.shared.segment_bytes.saturating_mul(2)) {
            let groups = row_groups(&rest[..count], schema.fields().len()).map(|group| {
                self.lease.check()?;
                group.iter().map(|chunk| reader.read(chunk)).collect()
            });
            manifest.segments.push(segment::write(folder, rest[0].first_row, &schema, groups)?);
            rest = &rest[count..];
        }
        folder.disk.sync_dir(&folder.segments())?;

        manifest.keys.retain(|keys| now.saturating_sub(keys.sealed_at) < KEEP_SECONDS);
        for journal in closed {
            manifest.meta.extend(journal.meta.clone());
            manifest.first_log = journal.log + 1;
            if !journal.receipts.is_empty() {
                let receipts = SealedReceipts::new(journal.log, &journal.receipts);
                manifest.keys.push(receipts.write(folder, now)?);
                prepared.receipts.push(receipts);
            }
        }
        // The journal that the manifest will start from may date from a killed process.
        folder.disk.sync_dir(&folder.journals())
    }

    fn adopt(&self, Prepared { manifest, receipts }: Prepared) {
        let mut state = self.state.write();
        let is_expired = |old: &mut SealedReceipts| manifest.keys.binary_search_by_key(&old.log, |at| at.log).is_err();
        let expired: Vec<_> = state.receipts.extract_if(.., is_expired).collect();
        let sealed: Vec<_> = state.closed.extract_if(.., |journal| journal.log < manifest.first_log).collect();
        state.receipts.extend(receipts);
        state.manifest = manifest;
        drop(state);

        expired.iter().for_each(|receipts| self.folder.disk.discard(&self.folder.keys(receipts.log)));
        for journal in sealed {
            journal.chunks.iter().for_each(|chunk| self.shared.cache.forget_chunk(self.id(), chunk.first_row));
            self.folder.disk.discard(&self.folder.journal(journal.log));
        }
    }
}

/// The schema of the next segment, and how many of the chunks it takes.
fn next_segment(chunks: &[&Chunk], most_bytes: u64) -> Option<(SchemaRef, usize)> {
    let first = chunks.first()?;
    let mut schema = segment::common_schema(&first.schema, &first.schema)?;
    let mut count = 1;
    let mut bytes = first.bytes;
    while let Some(chunk) = chunks.get(count) {
        if bytes >= most_bytes || chunk.end_row() - first.first_row > MOST_SEGMENT_ROWS {
            break;
        }
        if !Arc::ptr_eq(&chunk.schema, &chunks[count - 1].schema) {
            let Some(common) = segment::common_schema(&schema, &chunk.schema) else { break };
            schema = common;
        }
        count += 1;
        bytes += chunk.bytes;
    }
    Some((schema, count))
}

fn row_groups<'a>(mut chunks: &'a [&'a Chunk], columns: usize) -> impl Iterator<Item = &'a [&'a Chunk]> {
    std::iter::from_fn(move || {
        let mut block = Block::default();
        // Even an absent value takes a bit, so a very wide segment's groups stay bounded.
        let fits = |chunk: &&&Chunk| block.admit(chunk.rows, chunk.bytes.max(chunk.rows * columns as u64 / 8));
        let count = chunks.iter().take_while(fits).count();
        chunks.split_off(..count).filter(|group| !group.is_empty())
    })
}
