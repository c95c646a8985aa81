//! Finds what is sound in a damaged dataset. Changes nothing.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::PathBuf;

use arrow::datatypes::SchemaRef;
use roaring::RoaringTreemap;

use super::Losses;
use crate::error::{Error, unless_damaged};
use crate::journal::{self, Chunk, Salvaged};
use crate::kept::Kept;
use crate::layout::{Folder, parse_segment};
use crate::manifest::{KEPT, KeyFile, Manifest};
use crate::receipts::{Digest, Receipt, SealedReceipts};
use crate::record;
use crate::segment::{Files, Index, Remains};

pub struct Survey {
    pub folder: Folder,
    /// It lists the files that stay as they are, and covers the journals too.
    pub manifest: Manifest,
    pub kept: Kept,
    /// The segments to write again.
    pub remains: Vec<Remains>,
    /// The sound rows of the journals.
    pub chunks: Vec<Chunk>,
    /// Those that are in no key file that stays.
    pub receipts: HashMap<Digest, Receipt>,
    /// Every schema that rows are stored under.
    pub schemas: Vec<SchemaRef>,
    pub damaged_files: Vec<PathBuf>,
    losses: Losses,
    /// Rows that were removed, though the record of that is lost.
    removed: RoaringTreemap,
}

impl Survey {
    pub fn take(folder: Folder) -> Result<(Self, Losses), Error> {
        let json = unless_damaged(record::read_mended(&folder.disk, record::MANIFEST, &folder.manifest()))?;
        let listed = json.map(|json| unless_damaged(Manifest::parse(&folder, &json))).transpose()?.flatten();
        let is_manifest_sound = unless_damaged(Manifest::read(&folder))?.is_some();
        let mut survey = Self {
            manifest: listed.clone().unwrap_or_else(|| Manifest::new(folder.id)),
            kept: Kept::default(),
            remains: Vec::new(),
            chunks: Vec::new(),
            receipts: HashMap::new(),
            schemas: Vec::new(),
            damaged_files: Vec::from_iter((!is_manifest_sound).then(|| folder.manifest())),
            losses: Losses::default(),
            removed: RoaringTreemap::new(),
            folder,
        };
        let is_current = listed.is_some() && !survey.is_manifest_outdated()?;
        if is_current {
            survey.read_listed_segments()?;
        } else {
            survey.do_without_manifest()?;
        }
        survey.read_keys()?;
        survey.read_journals(is_current)?;
        survey.settle_rows()?;
        let losses = std::mem::take(&mut survey.losses);
        Ok((survey, losses))
    }

    pub fn kept_rows(&self) -> u64 {
        self.kept.count(0..self.manifest.end_row)
    }

    fn note_schema(&mut self, schema: &SchemaRef) {
        if self.schemas.last() != Some(schema) {
            self.schemas.push(SchemaRef::clone(schema));
        }
    }

    /// One that was restored alone lists a journal that has been sealed since, into segments that it does not list.
    fn is_manifest_outdated(&self) -> Result<bool, Error> {
        let Self { folder, manifest, .. } = self;
        let files = folder.disk.list(&folder.segments())?;
        let listed = manifest.files(folder);
        let has_unlisted =
            files.iter().filter_map(|file| parse_segment(file)).any(|it| !listed.contains(&folder.segment(&it)));
        Ok(has_unlisted && !folder.journal_numbers()?.contains(&manifest.first_log))
    }

    fn read_listed_segments(&mut self) -> Result<(), Error> {
        for segment in std::mem::take(&mut self.manifest.segments) {
            if unless_damaged(segment.verify(&self.folder))?.is_some() {
                self.note_schema(&Index::read(&Files::open(&self.folder, &segment)?, &segment)?.schema());
                self.manifest.segments.push(segment);
                continue;
            }
            self.damaged_files.extend([self.folder.segment(&segment), self.folder.sums(&segment)]);
            if let Some(remains) = Remains::find(&self.folder, segment, true)? {
                self.note_schema(&remains.schema);
                self.remains.push(remains);
            }
        }
        Ok(())
    }

    /// Makes up a manifest from the files that are there. It keeps the metadata of one that is outdated.
    fn do_without_manifest(&mut self) -> Result<(), Error> {
        let folder = self.folder.clone();
        self.losses.records = true;
        self.manifest.segments.clear();
        self.damaged_files.extend(self.damaged_files.is_empty().then(|| folder.manifest()));
        // A journal before a gap in their numbers was sealed.
        let logs = folder.journal_numbers()?;
        let unsealed = logs.chunk_by(|a, b| a + 1 == *b).next_back().unwrap_or_default();
        self.manifest.first_log = unsealed.first().copied().unwrap_or(self.manifest.first_log);
        self.damaged_files.extend(logs[..logs.len() - unsealed.len()].iter().map(|&log| folder.journal(log)));
        let unsealed_from = journal::first_row_of(&folder, self.manifest.first_log)?;

        // A segment can lie beside its rewrite, or beside the journal that it was made from.
        let files = folder.disk.list(&folder.segments())?;
        let mut named: Vec<_> = files.iter().filter_map(|file| parse_segment(file)).collect();
        named.sort_by_key(|segment| Reverse(segment.rewrite));
        self.manifest.rewrites = named.first().map_or(0, |segment| segment.rewrite);
        let mut found: Vec<Remains> = Vec::new();
        for name in named {
            let remains = Remains::find(&folder, name, false)?;
            let is_unreadable = remains.is_none() && unsealed_from.is_none_or(|first| name.first_row < first);
            self.losses.uncounted_files.extend(is_unreadable.then(|| folder.segment(&name)));
            let is_wanted = |Remains { segment, .. }: &Remains| {
                let overlaps = |other: &Remains| {
                    other.segment.first_row < segment.end_row() && segment.first_row < other.segment.end_row()
                };
                unsealed_from.is_none_or(|first| segment.end_row() <= first) && !found.iter().any(overlaps)
            };
            let remains = remains.filter(is_wanted);
            let verified = remains.as_ref().map(|remains| unless_damaged(remains.segment.verify(&folder)));
            if verified.transpose()?.flatten().is_none() {
                self.damaged_files.extend([folder.segment(&name), folder.sums(&name)]);
            }
            found.extend(remains);
        }
        found.sort_by_key(|remains| remains.segment.first_row);
        self.manifest.end_row = unsealed_from.or(found.last().map(|last| last.segment.end_row())).unwrap_or(0);
        for mut remains in found {
            self.note_schema(&remains.schema);
            if remains.segment.rewrite > 0 {
                let blank = remains.blank_rows()?;
                remains.segment.blank_rows = blank.len();
                self.removed |= blank;
            }
            if self.damaged_files.contains(&folder.segment(&remains.segment)) {
                self.remains.push(remains);
            } else {
                self.manifest.segments.push(remains.segment);
            }
        }

        // With no size, each is read as if it were damaged, and so written again.
        let files = folder.disk.list(&folder.journals())?;
        let logs = files.iter().filter_map(|file| file.strip_suffix(".keys")?.parse().ok());
        self.manifest.keys = logs.map(|log| KeyFile { log, sealed_at: 0, bytes: 0 }).collect();
        Ok(())
    }

    fn read_keys(&mut self) -> Result<(), Error> {
        for keys in std::mem::take(&mut self.manifest.keys) {
            if unless_damaged(SealedReceipts::read(&self.folder, &keys))?.is_some() {
                self.manifest.keys.push(keys);
                continue;
            }
            self.damaged_files.push(self.folder.keys(keys.log));
            let mended = unless_damaged(SealedReceipts::read_mended(&self.folder, &keys))?;
            self.losses.keys |= mended.is_none();
            self.receipts.extend(mended.iter().flat_map(SealedReceipts::all));
        }
        Ok(())
    }

    /// `is_end_certain` says whether the sealed rows are known to end where the manifest says.
    fn read_journals(&mut self, mut is_end_certain: bool) -> Result<(), Error> {
        let folder = self.folder.clone();
        let first = self.manifest.first_log;
        let newest = folder.journal_numbers()?.into_iter().fold(first, u64::max);
        // An empty one may be from a repair that was cut short, and proves nothing of the one before.
        let mut last = newest;
        while last > first && journal::is_empty(&folder, last)? {
            last -= 1;
        }
        for log in first..=last {
            let stated = journal::first_row_of(&folder, log)?;
            let start = stated.unwrap_or(0).max(self.manifest.end_row);
            let end = if log < last { journal::first_row_of(&folder, log + 1)? } else { None };
            let Salvaged { contents, lacks_records, lacks_count, is_torn, is_damaged } =
                Salvaged::read(&folder, log, (start, is_end_certain || stated.is_some()), end, self.schemas.last())?;
            is_end_certain = !lacks_count && !is_torn;
            let breaks_off = is_torn && log < last;
            self.damaged_files.extend((is_damaged || is_torn).then(|| folder.journal(log)));
            self.losses.records |= lacks_records || breaks_off;
            self.losses.keys |= lacks_records || breaks_off;
            let sound_end = contents.chunks.last().map_or(start, Chunk::end_row);
            self.losses.uncounted_from = (lacks_count && log == last).then_some(sound_end);
            contents.chunks.iter().for_each(|chunk| self.note_schema(&chunk.schema));
            self.chunks.extend(contents.chunks);
            self.receipts.extend(contents.receipts);
            self.manifest.meta.extend(contents.meta);
            self.manifest.arrivals.extend(&contents.arrivals);
            self.manifest.end_row = contents.end_row;
        }
        self.manifest.meta.retain(|_, value| !value.is_empty());
        self.manifest.end_row = journal::first_row_of(&folder, newest)?.unwrap_or(0).max(self.manifest.end_row);
        // Key files are numbered after journals, and may have outlived all of those.
        self.manifest.first_log = self.manifest.keys.iter().map(|keys| keys.log + 1).fold(newest, u64::max) + 1;
        Ok(())
    }

    /// Works out which rows are kept, and which of the others that should be are lost.
    fn settle_rows(&mut self) -> Result<(), Error> {
        let recorded = self.manifest.meta.get(KEPT).and_then(|json| serde_json::from_str(json).ok());
        let recorded: Kept = recorded.unwrap_or_default();
        // A purge may have acted on a removal whose record is lost.
        for segment in &self.manifest.segments {
            if recorded.count(segment.range()) > segment.rows - segment.blank_rows {
                let remains = Remains::find(&self.folder, *segment, true)?;
                self.removed |= remains.map(|remains| remains.blank_rows()).transpose()?.unwrap_or_default();
            }
        }
        let segments = self.manifest.segments.iter().chain(self.remains.iter().map(|remains| &remains.segment));
        let chunks = self.chunks.iter().map(|chunk| chunk.first_row..chunk.end_row());
        let end = self.manifest.end_row;
        let mut stored: Vec<_> = segments.map(|segment| segment.range()).chain(chunks).collect();
        stored.push(end..end);
        stored.sort_by_key(|rows| rows.start);

        let mut absent = self.remains.iter().fold(RoaringTreemap::new(), |lost, remains| lost | &remains.lost);
        let mut next = 0;
        for rows in stored {
            if let Some(gap) = recorded.hull(next..rows.start) {
                absent.insert_range(gap);
            }
            next = rows.end;
        }
        let gone = recorded.among(&(&absent | &self.removed));
        self.losses.records |= !gone.is_disjoint(&self.removed);
        self.losses.rows = &gone - &self.removed;
        if let Some(first) = self.losses.uncounted_from {
            self.losses.rows.remove_range(first..);
        }
        self.kept = if gone.is_empty() { recorded } else { recorded.without(&gone) };
        Ok(())
    }
}
