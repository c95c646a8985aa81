//! Reads all that is sound in a journal that may be damaged. Changes nothing.

use std::collections::HashMap;

use arrow::datatypes::SchemaRef;

use super::frame::{self, Commit, FRAME_BYTES, Frame, HEADER_BYTES, Header};
use super::{Chunk, Contents, ipc};
use crate::FORMAT;
use crate::error::{Error, unless_damaged};
use crate::layout::Folder;
use crate::mend::{mend, mend_summed};

pub struct Salvaged {
    /// Its chunks are those that are sound. The rows before `end_row` that are in none of them are lost.
    pub contents: Contents,
    /// Whether some entries are lost, so that a change of metadata or an idempotency key may be.
    pub lacks_records: bool,
    /// Whether it ends in rows that cannot be counted. `end_row` then lies well beyond them.
    pub lacks_count: bool,
    /// Whether it ends otherwise than in a mark, as only the newest journal may.
    pub is_torn: bool,
    pub is_damaged: bool,
}

/// One step through a journal.
enum Item {
    Mark,
    /// Where its payload lies, and its schema unless the payload or the schema is lost.
    Rows(Frame, u64, Option<SchemaRef>),
    Commit(Option<Commit>),
    /// So many bytes in which no frame can be found.
    Gap(u64),
}

fn header_of(folder: &Folder, log: u64, bytes: &[u8]) -> Result<Option<Header>, Error> {
    let mut head = bytes[..bytes.len().min(HEADER_BYTES as usize)].to_vec();
    if head.len() < HEADER_BYTES as usize || !mend_summed(&mut head) {
        return Ok(None);
    }
    let header = unless_damaged(Header::decode(&folder.journal(log), head))?;
    Ok(header.filter(|header| (header.id, header.log) == (folder.id, log)))
}

/// Whether a journal is sound, and has no entry.
pub fn is_empty(folder: &Folder, log: u64) -> Result<bool, Error> {
    let bytes = folder.disk.read_if_present(&folder.journal(log))?.unwrap_or_default();
    let header = header_of(folder, log, &bytes)?;
    Ok(header.is_some_and(|header| bytes[HEADER_BYTES as usize..] == header.mark(HEADER_BYTES)))
}

/// Where a journal says that it starts, if it can say.
pub fn first_row_of(folder: &Folder, log: u64) -> Result<Option<u64>, Error> {
    let bytes = folder.disk.read_if_present(&folder.journal(log))?.unwrap_or_default();
    Ok(header_of(folder, log, &bytes)?.map(|header| header.first_row))
}

impl Salvaged {
    /// `first_row` is only a least bound unless it `is_certain`. `end_row` is where the next journal starts, if that is
    /// known. `earlier` is the schema of the rows before.
    pub fn read(
        folder: &Folder,
        log: u64,
        (first_row, is_certain): (u64, bool),
        end_row: Option<u64>,
        earlier: Option<&SchemaRef>,
    ) -> Result<Self, Error> {
        let mut bytes = folder.disk.read_if_present(&folder.journal(log))?.unwrap_or_default();
        let guess = Header { id: folder.id, log, first_row, salt: 0, format: FORMAT };
        let as_found = crc32fast::hash(&bytes);
        let header = header_of(folder, log, &bytes)?.or_else(|| guess.with_salt_of_marks(&bytes));
        let is_header_sound = bytes.get(..HEADER_BYTES as usize).map(|it| Header::decode(&folder.path, it.to_vec()));
        let earlier = earlier.and_then(|schema| ipc::Encoder::new(schema).ok());
        let mut schemas = earlier.map(|it| (it.schema_crc, it.schema)).into_iter().collect();
        let mut items = match header {
            Some(header) => {
                // The first pass finds the schemas, since the only sound copy of one may come after its rows.
                items(&header, &mut bytes, &mut schemas);
                items(&header, &mut bytes, &mut schemas)
            }
            None => vec![Item::Gap(bytes.len() as u64), Item::Mark],
        };
        // What follows the last mark counts up to its last whole entry, as it does at a start.
        let marked = items.iter().rposition(|item| matches!(item, Item::Mark)).map_or(0, |at| at + 1);
        let is_torn = marked == 0 || marked < items.len();
        let whole = items[marked..].iter().position(|item| !item.is_sound()).map_or(items.len(), |at| marked + at);
        let last_commit = items[marked..whole].iter().rposition(|item| matches!(item, Item::Commit(_)));
        items.truncate(marked + last_commit.map_or(0, |at| at + 1));

        let is_damaged = !items.iter().all(Item::is_sound)
            || !matches!(is_header_sound, Some(Ok(_)))
            || crc32fast::hash(&bytes) != as_found;
        let contents = Contents::new(log, first_row);
        let mut salvaged = Self { contents, lacks_records: false, lacks_count: false, is_torn, is_damaged };
        let stretches: Vec<_> = items.split_inclusive_mut(|item| matches!(item, Item::Gap(_))).collect();
        let last = stretches.len().saturating_sub(1);
        let mut unnumbered = (!is_certain).then_some(0);
        for (at, stretch) in stretches.into_iter().enumerate() {
            unnumbered = salvaged.take_in(stretch, unnumbered, end_row.filter(|_| at == last));
        }
        salvaged.lacks_count = end_row.is_none() && unnumbered.is_some();
        let counted = salvaged.contents.end_row;
        if end_row.is_some_and(|end_row| end_row > counted) {
            salvaged.is_damaged = true;
            salvaged.lacks_records = true;
        }
        salvaged.contents.end_row = end_row.unwrap_or(counted + unnumbered.unwrap_or(0)).max(counted);
        Ok(salvaged)
    }

    /// Takes in some items that have no gap, but perhaps as their last. `end_row` is where their rows end.
    ///
    /// After a gap, `unnumbered` bounds the rows since the last one whose number is known. So does the result.
    fn take_in(&mut self, items: &mut [Item], mut unnumbered: Option<u64>, end_row: Option<u64>) -> Option<u64> {
        if unnumbered.is_some()
            && let Some(first) = first_row(items, end_row).filter(|&first| first >= self.contents.end_row)
        {
            self.contents.end_row = first;
            unnumbered = None;
        }
        let mut entry_start = self.contents.end_row;
        for item in items {
            match (item, &mut unnumbered) {
                (Item::Mark, _) => {}
                (Item::Rows(frame, ..), Some(bound)) => *bound += u64::from(frame.rows),
                (Item::Rows(frame, offset, schema), None) => {
                    let (log, first_row, rows) = (self.contents.log, self.contents.end_row, u64::from(frame.rows));
                    let Frame { bytes, crc, .. } = *frame;
                    let chunk = |schema| Chunk { log, first_row, rows, schema, bytes, offset: *offset, crc };
                    self.contents.chunks.extend(schema.take().map(chunk));
                    self.contents.end_row += rows;
                }
                (Item::Commit(commit), _) => {
                    self.lacks_records |= commit.is_none();
                    commit.take().into_iter().for_each(|commit| self.contents.record(entry_start, commit));
                    entry_start = self.contents.end_row;
                }
                (Item::Gap(bytes), bound) => {
                    self.lacks_records = true;
                    // A value takes a bit at least.
                    *bound = Some(bound.unwrap_or(0) + 8 * *bytes);
                }
            }
        }
        unnumbered
    }
}

/// The number of the first row among some items that follow a gap, counted back from a number that is known.
fn first_row(items: &[Item], end_row: Option<u64>) -> Option<u64> {
    let mut rows = 0;
    for item in items {
        match item {
            Item::Rows(frame, ..) => rows += u64::from(frame.rows),
            Item::Commit(Some(Commit { end_row: Some(end_row), .. })) => return end_row.checked_sub(rows),
            Item::Gap(_) => return None,
            Item::Mark | Item::Commit(_) => {}
        }
    }
    end_row?.checked_sub(rows)
}

impl Item {
    fn is_sound(&self) -> bool {
        matches!(self, Self::Mark | Self::Rows(_, _, Some(_)) | Self::Commit(Some(_)))
    }
}

/// Mends in `bytes` what it can. `by_crc` has the schemas that are known, and gets those that are met.
fn items(header: &Header, bytes: &mut [u8], by_crc: &mut HashMap<u32, SchemaRef>) -> Vec<Item> {
    const HEAD: usize = FRAME_BYTES as usize;
    let mut items = Vec::new();
    let mut schema: Option<SchemaRef> = None;
    // The items of this entry whose rows are sound, but whose schema is in doubt.
    let mut untyped = Vec::new();
    let mut at = HEADER_BYTES as usize;
    while at < bytes.len() {
        let head = bytes.get(at..at + HEAD).and_then(|head| header.mended(at as u64, head));
        head.iter().for_each(|head| bytes[at..at + HEAD].copy_from_slice(head));
        if head == Some(header.mark(at as u64)) {
            items.push(Item::Mark);
            at += HEAD;
            continue;
        }
        let Some(frame) = frame_at(header, bytes, at) else {
            let is_mark =
                |at: usize| bytes[at..].starts_with(b"MARK") && bytes[at..].starts_with(&header.mark(at as u64));
            let next = (at + 1..bytes.len()).find(|&at| is_mark(at) || frame_at(header, bytes, at).is_some());
            let next = next.unwrap_or(bytes.len());
            // Only a mark is so short.
            if next - at == HEAD && next < bytes.len() {
                bytes[at..next].copy_from_slice(&header.mark(at as u64));
                items.push(Item::Mark);
            } else {
                items.push(Item::Gap((next - at) as u64));
                schema = None;
                untyped.clear();
            }
            at = next;
            continue;
        };
        let start = at + HEAD;
        at = start + frame.bytes as usize;
        let payload = &mut bytes[start..at];
        if frame.kind == frame::ROWS {
            let is_sound = crc32fast::hash(payload) == frame.crc;
            untyped.extend((is_sound && schema.is_none()).then_some(items.len()));
            items.push(Item::Rows(frame, start as u64, schema.clone().filter(|_| is_sound)));
            continue;
        }
        let payload = mend(payload, frame.crc).then_some(&*payload);
        if frame.kind == frame::SCHEMA {
            schema = payload.and_then(|payload| ipc::decode_schema(payload).ok());
            by_crc.extend(schema.clone().map(|schema| (frame.crc, schema)));
            continue;
        }
        let commit: Option<Commit> = payload.and_then(|payload| serde_json::from_slice(payload).ok());
        let named = commit.as_ref().and_then(|commit| by_crc.get(&commit.schema?)).cloned();
        for item in untyped.drain(..) {
            if let Item::Rows(_, _, of_rows) = &mut items[item] {
                of_rows.clone_from(&named);
            }
        }
        schema = named.or(schema);
        items.push(Item::Commit(commit));
    }
    items
}

/// The frame whose sound head is at `at`, and whose payload the journal has room for.
fn frame_at(header: &Header, bytes: &[u8], at: usize) -> Option<Frame> {
    let (head, rest) = bytes[at..].split_at_checked(FRAME_BYTES as usize)?;
    let is_known = [frame::SCHEMA, frame::ROWS, frame::COMMIT].iter().any(|kind| head.starts_with(kind));
    is_known.then(|| header.decode_frame(at as u64, head))?.filter(|frame| frame.bytes <= rest.len() as u64)
}
