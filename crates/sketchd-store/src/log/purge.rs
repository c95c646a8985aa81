//! Takes the values of dropped and deleted rows out of the files.
//!
//! A segment with no kept row is removed. One with some is written again: its ends are cut off, and the other rows that
//! are gone become nulls, so that positions still give row numbers. Each step is committed by a manifest of its own.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use arrow::datatypes::SchemaRef;

use super::Log;
use super::recover::strays;
use super::seal::Prepared;
use crate::error::Error;
use crate::kept::Kept;
use crate::manifest::KEPT;
use crate::segment::{self, Segment};

/// Neighbouring segments are joined if so many of each would fit in a full one. Every purge seals the journal, and would
/// otherwise leave one more small segment.
const SMALL_SEGMENTS_PER_FULL: u64 = 8;

/// How far a purge goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purge {
    /// It only removes the segments that have no kept row.
    WholeSegments,
    /// It leaves no value of a row that is gone, but waits for reads that need more segments than can be held open.
    Patiently,
    /// It does not wait, and such reads fail.
    Now,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purged {
    /// There may be more to do.
    InPart,
    HeldUpByReads,
    Wholly,
}

impl Log {
    /// One step of a purge. `kept` must be in the log, and no read that begins from now on may need a row outside it.
    ///
    /// An error loses nothing, and the step can be tried again.
    pub fn purge(&self, kept: &Arc<Kept>, how: Purge) -> Result<Purged, Error> {
        let _held = self.lease.hold()?;
        let mut unfinished = self.sealing.lock();
        self.damage().map_or(Ok(()), Err)?;
        let mut purged = self.purge_step(&mut unfinished, kept, how);
        if matches!(purged, Err(Error::Full { .. })) && self.reserve.lock().spend(&self.folder) {
            purged = self.purge_step(&mut unfinished, kept, how);
        }
        self.adjust_reserve();
        purged.map_err(|error| self.note(error))
    }

    fn purge_step(&self, unfinished: &mut Option<Prepared>, kept: &Arc<Kept>, how: Purge) -> Result<Purged, Error> {
        // The entry that removed the rows may be from a killed process.
        self.writer.lock().prepare()?;
        self.finish_commit(unfinished)?;
        let (segments, is_in_journal) = {
            let state = self.state.read();
            (state.manifest.segments.clone(), state.journals().any(|journal| journal.meta.contains_key(KEPT)))
        };
        let mut replace = |old: &[Segment], schema: Option<SchemaRef>| {
            if how != Purge::Now && !self.can_hand_over(old, kept) {
                return Ok(Purged::HeldUpByReads);
            }
            self.commit(unfinished, self.prepare_without(old, schema, kept)?).map(|()| Purged::InPart)
        };

        // This goes first, since it makes room and needs next to none.
        let empty: Vec<Segment> = segments.iter().filter(|segment| kept.count(segment.range()) == 0).copied().collect();
        if !empty.is_empty() {
            return replace(&empty, None);
        }
        if how == Purge::WholeSegments {
            return Ok(Purged::Wholly);
        }
        if let Some(stale) =
            segments.iter().find(|segment| kept.count(segment.range()) < segment.rows - segment.blank_rows)
        {
            return replace(&[*stale], Some(self.schema_of(stale)?));
        }
        let small_bytes = self.segment_bytes() / SMALL_SEGMENTS_PER_FULL;
        for pair in segments.windows(2).filter(|pair| pair.iter().all(|segment| segment.bytes < small_bytes)) {
            if pair[0].end_row() == pair[1].first_row
                && pair[0].rows + pair[1].rows <= segment::MOST_ROWS
                && let Some(schema) = segment::common_schema(&*self.schema_of(&pair[0])?, &*self.schema_of(&pair[1])?)
            {
                return replace(pair, Some(schema));
            }
        }
        // The journals up to the last removal, and the manifest before them, hold old rows and metadata made from those.
        if is_in_journal {
            let now = super::seal::seconds_now();
            let sealed = match self.seal_all(unfinished, now, None) {
                Err(Error::Full { .. }) if !self.are_unsealed_rows_needed(kept) => {
                    self.seal_all(unfinished, now, Some(kept))
                }
                sealed => sealed,
            };
            return sealed.map(|()| Purged::InPart);
        }
        self.remove_strays().map(|()| Purged::Wholly)
    }

    fn schema_of(&self, segment: &Segment) -> Result<SchemaRef, Error> {
        Ok(self.index(segment, None)?.schema())
    }

    /// A manifest without the `old` segments. With a schema, their kept rows are written to one that takes their place.
    fn prepare_without(&self, old: &[Segment], schema: Option<SchemaRef>, kept: &Arc<Kept>) -> Result<Prepared, Error> {
        let mut manifest = self.state.read().manifest.clone();
        let is_old = |segment: &Segment| old.binary_search_by_key(&segment.first_row, |old| old.first_row).is_ok();
        manifest.segments.retain(|segment| !is_old(segment));
        manifest.arrivals.begin_at(kept.next_from(0));
        if let Some((schema, rows)) = schema.zip(kept.hull(old[0].first_row..old[old.len() - 1].end_row())) {
            manifest.rewrites += 1;
            let written = self.rewrite(rows, manifest.rewrites, &schema, kept)?;
            let place = manifest.segments.partition_point(|segment| segment.first_row < written.first_row);
            manifest.segments.insert(place, written);
        }
        Ok(Prepared { manifest, receipts: Vec::new(), purged_to: Some(Arc::clone(kept)) })
    }

    /// Writes a segment of these rows, in which those that are gone are nulls. It leaves no file if it fails.
    pub(super) fn rewrite(
        &self,
        rows: Range<u64>,
        rewrite: u64,
        schema: &SchemaRef,
        kept: &Kept,
    ) -> Result<Segment, Error> {
        let name = Segment::starting_at(rows.start, rewrite);
        let columns: Vec<usize> = (0..schema.fields().len()).collect();
        let groups = self.scan(rows, schema, &columns).map(|block| block.map(|block| vec![block]));
        segment::write_kept(&self.folder, name, schema, groups, kept).inspect_err(|_| self.discard_segment(&name))
    }

    /// Removes for good the files that earlier steps failed to.
    fn remove_strays(&self) -> Result<(), Error> {
        let disk = &self.folder.disk;
        // The manifest that makes them useless may be from a killed process.
        disk.sync_dir(&self.folder.path)?;
        let mut writer = self.writer.lock();
        if writer.is_closed() {
            self.rotate(&mut writer)?;
        }
        let files = self.state.read().files(&self.folder);
        strays(&self.folder, files)?.iter().try_for_each(|file| disk.remove_file(file))?;
        drop(writer);
        self.folder.restore_subfolders()?;
        [self.folder.journals(), self.folder.segments()].iter().try_for_each(|folder| disk.sync_dir(folder))
    }

    /// Has the dataset listed by [`Store::is_tended`](crate::Store::is_tended) from now on. Durable on return.
    pub fn tend(&self) -> Result<(), Error> {
        let _held = self.lease.hold()?;
        if !self.is_tended.load(Ordering::Acquire) {
            self.folder.mark_as_tended()?;
            self.is_tended.store(true, Ordering::Release);
        }
        Ok(())
    }
}
