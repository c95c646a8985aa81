//! Turns closed journals into segments.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{SystemTime, UNIX_EPOCH};

use super::Log;
use super::read::ChunkReader;
use crate::error::Error;
use crate::journal::Contents;
use crate::kept::Kept;
use crate::manifest::{KeyFile, Manifest};
use crate::receipts::{JOINED_SECONDS, KEEP_SECONDS, SMALL_FILE_BYTES, SealedReceipts};
use crate::segment::{self, Segment, next_segment, row_groups};

/// A window's segments are about one part in this many of it, so that dropping its oldest rows frees their room.
const SEGMENTS_PER_WINDOW: u64 = 16;
const LEAST_SEGMENT_BYTES: u64 = 1 << 20;
/// A journal's chunk is read whole even for one column. Journals that have been read so many times over are sealed early.
const MOST_REREADS: u64 = 16;

/// A seal or a step of a purge whose files are durable, and which only lacks its manifest.
pub struct Prepared {
    pub(super) manifest: Manifest,
    pub(super) receipts: Vec<SealedReceipts>,
    /// In a purge, the rows that the new segments still have.
    pub(super) purged_to: Option<Arc<Kept>>,
}

pub(crate) fn seconds_now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

impl Log {
    /// Says whether the dataset's oldest rows are dropped as new ones come.
    pub fn set_has_window(&self, has_window: bool) {
        self.has_window.store(has_window, Ordering::Relaxed);
    }

    /// The size at which the journals are sealed.
    pub(super) fn segment_bytes(&self) -> u64 {
        let most = self.shared.segment_bytes.max(1);
        let of_window = || (self.bytes() / SEGMENTS_PER_WINDOW).max(LEAST_SEGMENT_BYTES).min(most);
        if self.has_window.load(Ordering::Relaxed) { of_window() } else { most }
    }

    /// False while a seal is running.
    pub fn needs_sealing(&self) -> bool {
        let bytes: u64 = self.state.read().journals().map(|journal| journal.bytes).sum();
        let is_thrashing =
            bytes >= LEAST_SEGMENT_BYTES && self.reread_bytes.load(Ordering::Relaxed) >= MOST_REREADS * bytes;
        (bytes >= self.segment_bytes() || is_thrashing)
            && !self.sealing.is_locked()
            && self.damage.get().is_none()
            && self.lease.check().is_ok()
    }

    /// Moves every entry so far into segments, while appends and reads go on. An error loses nothing.
    pub fn seal(&self) -> Result<(), Error> {
        self.seal_at(seconds_now())
    }

    /// `now` is in seconds since 1970.
    pub(crate) fn seal_at(&self, now: u64) -> Result<(), Error> {
        let _held = self.lease.hold()?;
        let mut unfinished = self.sealing.lock();
        self.damage().map_or(Ok(()), Err)?;
        self.shared.upgrade()?;
        self.seal_all(&mut unfinished, now, None)
    }

    /// With `only`, no other rows are written. That takes less room, but no read may need them.
    pub(super) fn seal_all(
        &self,
        unfinished: &mut Option<Prepared>,
        now: u64,
        only: Option<&Kept>,
    ) -> Result<(), Error> {
        // What an earlier attempt left goes first, so that repeated failures do not pile up journals.
        self.seal_closed(unfinished, now, only).map_err(|error| self.note(error))?;
        {
            let mut writer = self.writer.lock();
            if self.state.read().newest.bytes > 0 {
                self.rotate(&mut writer)?;
            }
        }
        self.seal_closed(unfinished, now, only).map_err(|error| self.note(error))
    }

    fn seal_closed(&self, unfinished: &mut Option<Prepared>, now: u64, only: Option<&Kept>) -> Result<(), Error> {
        self.finish_commit(unfinished)?;
        while !self.state.read().closed.is_empty() {
            self.commit(unfinished, self.prepare(now, only)?)?;
        }
        Ok(())
    }

    pub(super) fn finish_commit(&self, unfinished: &mut Option<Prepared>) -> Result<(), Error> {
        unfinished.take().map_or(Ok(()), |prepared| self.commit(unfinished, prepared))
    }

    pub(super) fn commit(&self, unfinished: &mut Option<Prepared>, mut prepared: Prepared) -> Result<(), Error> {
        if let Err(error) = prepared.manifest.write(&self.folder) {
            // The new manifest may be in place all the same, so its files must be neither removed nor rewritten.
            *unfinished = Some(prepared);
            return Err(error);
        }
        self.adopt(prepared);
        Ok(())
    }

    fn prepare(&self, now: u64, only: Option<&Kept>) -> Result<Prepared, Error> {
        let (manifest, closed) = {
            let state = self.state.read();
            (state.manifest.clone(), state.closed.clone())
        };
        let sealed = manifest.segments.len();
        let mut prepared = Prepared { manifest, receipts: Vec::new(), purged_to: None };
        let written = self
            .write_segments(&mut prepared.manifest, &closed, only)
            .and_then(|()| self.write_records(&mut prepared, &closed, now));
        if written.is_err() {
            // On a full disk, appends need the room more.
            prepared.manifest.segments[sealed..].iter().for_each(|segment| self.discard_segment(segment));
            self.discard_segment(&Segment::starting_at(prepared.manifest.end_row, 0));
        }
        written.map(|()| prepared)
    }

    pub(super) fn discard_segment(&self, segment: &Segment) {
        self.folder.disk.discard(&self.folder.segment(segment));
        self.folder.disk.discard(&self.folder.sums(segment));
    }

    fn write_segments(
        &self,
        manifest: &mut Manifest,
        closed: &[Arc<Contents>],
        only: Option<&Kept>,
    ) -> Result<(), Error> {
        let folder = &self.folder;
        folder.restore_subfolders()?;
        let chunks: Vec<_> = closed.iter().flat_map(|journal| &journal.chunks).collect();
        let mut reader = ChunkReader::new(self, false);
        let mut rest = &chunks[..];
        let most_bytes = self.segment_bytes().saturating_mul(2);
        while let Some((schema, count)) = next_segment(rest, most_bytes) {
            let rows = rest[0].first_row..rest[count - 1].end_row();
            if let Some(kept) = only {
                let written =
                    kept.hull(rows.clone()).map(|rows| self.rewrite(rows, manifest.rewrites + 1, &schema, kept));
                manifest.segments.extend(written.transpose()?);
                manifest.rewrites += 1;
            } else {
                let groups = row_groups(&rest[..count], schema.fields().len()).map(|group| {
                    self.lease.check()?;
                    group.iter().map(|chunk| reader.read(chunk)).collect()
                });
                manifest.segments.push(segment::write(folder, Segment::starting_at(rows.start, 0), &schema, groups)?);
            }
            manifest.end_row = rows.end;
            rest = &rest[count..];
        }
        folder.disk.sync_dir(&folder.segments())
    }

    /// Takes over all that the journals hold beside rows.
    fn write_records(&self, prepared: &mut Prepared, closed: &[Arc<Contents>], now: u64) -> Result<(), Error> {
        let folder = &self.folder;
        let manifest = &mut prepared.manifest;
        manifest.keys.retain(|keys| now.saturating_sub(keys.sealed_at) < KEEP_SECONDS);
        let mut receipts = HashMap::new();
        for journal in closed {
            manifest.meta.extend(journal.meta.clone());
            manifest.arrivals.extend(&journal.arrivals);
            manifest.first_log = journal.log + 1;
            receipts.extend(&journal.receipts);
        }
        manifest.meta.retain(|_, value| !value.is_empty());
        manifest.arrivals.thin();
        if !receipts.is_empty() {
            let is_joined = |keys: &mut KeyFile| {
                keys.bytes < SMALL_FILE_BYTES && now.saturating_sub(keys.sealed_at) <= JOINED_SECONDS
            };
            let joined = manifest.keys.pop_if(is_joined);
            let receipts = {
                let state = self.state.read();
                SealedReceipts::new(manifest.first_log - 1, &receipts, joined.and(state.receipts.last()))
            };
            manifest.keys.push(receipts.write(folder, now)?);
            prepared.receipts.push(receipts);
        }
        // The journal that the manifest will start from may date from a killed process.
        folder.disk.sync_dir(&folder.journals())
    }

    fn adopt(&self, Prepared { manifest, receipts, purged_to }: Prepared) {
        let is_listed = |old: &Segment| {
            let at = manifest.segments.binary_search_by_key(&old.first_row, |segment| segment.first_row);
            at.is_ok_and(|at| manifest.segments[at] == *old)
        };
        let mut retired = self.state.read().manifest.segments.clone();
        retired.retain(|segment| !is_listed(segment));
        if let Some(kept) = &purged_to {
            retired.iter().for_each(|segment| self.hand_over(segment, kept));
        }

        let mut state = self.state.write();
        let is_expired = |old: &mut SealedReceipts| manifest.keys.binary_search_by_key(&old.log, |at| at.log).is_err();
        let expired: Vec<_> = state.receipts.extract_if(.., is_expired).collect();
        let sealed: Vec<_> = state.closed.extract_if(.., |journal| journal.log < manifest.first_log).collect();
        state.receipts.extend(receipts);
        state.manifest = manifest;
        state.commits += 1;
        self.reread_bytes.store(0, Ordering::Relaxed);
        drop(state);

        for segment in &retired {
            self.shared.cache.forget_index(self.id(), segment);
            self.discard_segment(segment);
        }
        expired.iter().for_each(|receipts| self.folder.disk.discard(&self.folder.keys(receipts.log)));
        for journal in sealed {
            journal.chunks.iter().for_each(|chunk| self.shared.cache.forget_chunk(self.id(), chunk.first_row));
            self.folder.disk.discard(&self.folder.journal(journal.log));
        }
    }
}
