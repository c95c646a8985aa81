//! Reads rows, wherever they lie and whatever schema they were written in.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use arrow::array::{Array, ArrayRef, new_null_array};
use arrow::datatypes::{DataType, FieldRef, SchemaRef};
use arrow::record_batch::{RecordBatch, RecordBatchOptions};
use rayon::prelude::*;
use sketchd_table::arrays::{concat, take, take_rows};
use sketchd_table::conform_column;

use super::Log;
use crate::blocks::{Block, Numbered, block_rows};
use crate::disk::File;
use crate::error::Error;
use crate::fs::Mode;
use crate::journal::Chunk;
use crate::segment::{Files, Index, Reader, Segment};

/// Work is counted in values; starting on a new range of a column costs about as much as this many.
const RANGE_WORK: u64 = 256;

/// Less work than this is done sooner than other threads could be woken.
const PARALLEL_WORK: u64 = 128 << 10;

/// Some rows of one segment or chunk, counted from its start.
struct Part {
    place: Place,
    ranges: Vec<Range<u64>>,
}

/// Where a row lies, with the rows after it up to `end`.
struct Place {
    source: Source,
    end: u64,
}

enum Source {
    /// With its files, if it has left the folder.
    Segment(Segment, Option<Arc<Files>>),
    Chunk(Chunk),
    Unwritten(Numbered),
    /// The rows are gone, and in no file. They read as nulls.
    Nowhere,
}

/// A part's rows in their stored types. `None` is a column that has no values there.
struct Piece {
    rows: usize,
    columns: Vec<Option<ArrayRef>>,
}

impl Log {
    /// The rows in order, in blocks of up to about 65,536 rows, and fewer when they are wide. It ends at an error.
    ///
    /// `schema` is the dataset's as of those rows, or a later one. Only `columns`, which are positions in it, are
    /// decoded and returned. A row that is gone has its values until it is purged, and nulls from then on.
    pub fn scan(
        &self,
        mut rows: Range<u64>,
        schema: &SchemaRef,
        columns: &[usize],
    ) -> impl Iterator<Item = Result<RecordBatch, Error>> + Send + use<'_> {
        let schema = self.project(schema, columns);
        let columns = columns.to_vec();
        std::iter::from_fn(move || {
            if rows.is_empty() {
                return None;
            }
            let block = schema.clone().and_then(|schema| {
                let block = rows.start..self.despite_commits(|| self.block_end(&rows, &columns))?;
                self.read(&[block], &schema, &columns)
            });
            rows.start = block.as_ref().map_or(rows.end, |block| rows.start + block.num_rows() as u64);
            Some(block)
        })
    }

    /// The rows of [`Self::scan`] in one block, however large that is.
    pub fn read_range(&self, rows: Range<u64>, schema: &SchemaRef, columns: &[usize]) -> Result<RecordBatch, Error> {
        self.read(&[rows], &self.project(schema, columns)?, columns)
    }

    /// The given rows, as [`Self::scan`] would return them. Rows that do not ascend cost an extra copy.
    pub fn take(&self, rows: &[u64], schema: &SchemaRef, columns: &[usize]) -> Result<RecordBatch, Error> {
        if rows.is_sorted_by(|a, b| a < b) {
            let runs = rows.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1].saturating_add(1));
            return match rows.last() {
                Some(&last) if last >= self.rows() => Err(self.no_such_row(last)),
                _ => self.read(&runs.collect::<Vec<_>>(), &self.project(schema, columns)?, columns),
            };
        }
        let mut sorted = rows.to_vec();
        sorted.sort_unstable();
        sorted.dedup();
        let batch = self.take(&sorted, schema, columns)?;
        let order: Vec<usize> = rows.iter().map(|row| sorted.partition_point(|at| at < row)).collect();
        take_rows(&batch, &order).map_err(|cause| self.unreadable(cause))
    }

    fn project(&self, schema: &SchemaRef, columns: &[usize]) -> Result<SchemaRef, Error> {
        if columns.iter().copied().eq(0..schema.fields().len()) {
            return Ok(Arc::clone(schema));
        }
        schema.project(columns).map(Arc::new).map_err(|cause| self.unreadable(cause))
    }

    /// Blocks end where row groups and chunks do, so that most need no copying together.
    fn block_end(&self, rows: &Range<u64>, columns: &[usize]) -> Result<u64, Error> {
        if rows.end > self.rows() {
            return Err(self.no_such_row(rows.end - 1));
        }
        // A column that the rows lack still takes room once it is filled with nulls.
        let least_row_bytes = columns.len() as u64 * 8;
        let limit = rows.end.min(rows.start + block_rows(least_row_bytes));
        let mut block = Block::default();
        while !columns.is_empty() && rows.start + block.rows < limit {
            let row = rows.start + block.rows;
            let place = self.locate(row)?;
            let (end, row_bytes) = match place.source {
                Source::Chunk(chunk) => (place.end, chunk.bytes / chunk.rows),
                Source::Unwritten(block) => (place.end, block.bytes / block.batch.num_rows() as u64),
                Source::Segment(segment, files) => {
                    let index = self.index(&segment, files.as_deref())?;
                    let (end, row_bytes) = index.group_at(row - segment.first_row, columns);
                    (place.end.min(segment.first_row + end), row_bytes)
                }
                Source::Nowhere => (place.end, 0),
            };
            let count = (end.min(rows.end) - row).min(limit - rows.start);
            if !block.admit(count, count * row_bytes.max(least_row_bytes)) {
                break;
            }
        }
        Ok(if columns.is_empty() { limit } else { rows.start + block.rows })
    }

    fn locate(&self, row: u64) -> Result<Place, Error> {
        if let Some(block) = self.unwritten_at(row) {
            return Ok(Place { source: Source::Unwritten(block.clone()), end: block.end_row() });
        }
        // Looked at first, since a segment is handed to the pins before it leaves the manifest.
        let listed = self.locate_in_folder(row);
        let (retired, until) = self.pin.as_ref().map_or((None, u64::MAX), |pin| pin.find(row));
        let place = match retired {
            Some(retired) => {
                let files = retired.files.clone().ok_or(Error::Overtaken)?;
                Place { source: Source::Segment(retired.segment, Some(files)), end: retired.segment.end_row() }
            }
            None => listed?,
        };
        Ok(Place { end: place.end.min(until), ..place })
    }

    fn locate_in_folder(&self, row: u64) -> Result<Place, Error> {
        let state = self.state.read();
        let segments = &state.manifest.segments;
        Ok(match segments.get(segments.partition_point(|segment| segment.end_row() <= row)) {
            Some(segment) if segment.first_row <= row => {
                Place { source: Source::Segment(*segment, None), end: segment.end_row() }
            }
            Some(segment) => Place { source: Source::Nowhere, end: segment.first_row },
            None if row < state.manifest.end_row => Place { source: Source::Nowhere, end: state.manifest.end_row },
            None => {
                let chunk = state.chunks_from(row).next().ok_or_else(|| self.no_such_row(row))?;
                Place { end: chunk.end_row(), source: Source::Chunk(chunk.clone()) }
            }
        })
    }

    /// The ranges ascend.
    fn plan(&self, ranges: &[Range<u64>]) -> Result<Vec<Part>, Error> {
        let mut parts: Vec<Part> = Vec::new();
        for range in ranges {
            let mut row = range.start;
            while row < range.end {
                match parts.last_mut() {
                    Some(Part { place, ranges }) if row < place.end => {
                        let (first, end) = (place.source.first_row(), range.end.min(place.end));
                        ranges.push(row - first..end - first);
                        row = end;
                    }
                    _ => parts.push(Part { place: self.locate(row)?, ranges: Vec::new() }),
                }
            }
        }
        Ok(parts)
    }

    /// Tries again if a seal or a purge may have removed a file since `read` looked for it.
    fn despite_commits<T>(&self, read: impl Fn() -> Result<T, Error>) -> Result<T, Error> {
        loop {
            let commits = self.state.read().commits;
            match read() {
                Err(_) if self.state.read().commits != commits => {}
                outcome => return outcome.map_err(|error| self.note(error)),
            }
        }
    }

    /// `schema` is already projected to `columns`.
    fn read(&self, ranges: &[Range<u64>], schema: &SchemaRef, columns: &[usize]) -> Result<RecordBatch, Error> {
        self.lease.check()?;
        let rows = count(ranges) as usize;
        if columns.is_empty() {
            return self.batch(schema, Vec::new(), rows);
        }
        let pieces = self.despite_commits(|| self.read_parts(ranges, columns))?;
        let mut nulls = HashMap::new();
        let column = |(at, field): (usize, &FieldRef)| {
            let target = field.data_type();
            if pieces.iter().all(|piece| piece.columns[at].is_none()) {
                return Ok(Arc::clone(nulls.entry(target.clone()).or_insert_with(|| new_null_array(target, rows))));
            }
            self.join(&pieces, at, target)
        };
        self.batch(schema, schema.fields().iter().enumerate().map(column).collect::<Result<_, _>>()?, rows)
    }

    fn read_parts(&self, ranges: &[Range<u64>], columns: &[usize]) -> Result<Vec<Piece>, Error> {
        let parts = self.plan(ranges)?;
        let is_sealed = |part: &&Part| matches!(part.place.source, Source::Segment(..) | Source::Nowhere);
        let (sealed, unsealed) = parts.split_at(parts.iter().take_while(is_sealed).count());
        let work = sealed.iter().map(|part| work(&part.ranges, columns)).sum();
        let mut pieces = map(sealed, work, |part| self.read_sealed(part, columns))?;
        let mut chunks = ChunkReader::new(self, true);
        for part in unsealed {
            pieces.push(match &part.place.source {
                Source::Chunk(chunk) => {
                    self.cut_chunk(&*chunks.read(chunk)?, &part.ranges, columns, ranges.len() == 1)?
                }
                Source::Unwritten(block) => self.cut_chunk(&block.batch, &part.ranges, columns, ranges.len() == 1)?,
                // A seal came while the plan was being made.
                _ => self.read_sealed(part, columns)?,
            });
        }
        Ok(pieces)
    }

    fn read_sealed(&self, Part { place, ranges }: &Part, columns: &[usize]) -> Result<Piece, Error> {
        let Source::Segment(segment, files) = &place.source else {
            return Ok(Piece { rows: count(ranges) as usize, columns: vec![None; columns.len()] });
        };
        let index = self.index(segment, files.as_deref())?;
        let file = match files {
            Some(files) => Arc::clone(&files.rows),
            None => Arc::new(self.folder.disk.open(&self.folder.segment(segment), Mode::Read)?),
        };
        let reader = Reader::new(file, segment, index);
        let columns = map(columns, work(ranges, columns), |&at| reader.column(at, ranges))?;
        Ok(Piece { rows: count(ranges) as usize, columns })
    }

    /// With `share` the piece points into the chunk. Scattered rows are copied, lest a few keep many chunks alive.
    fn cut_chunk(
        &self,
        chunk: &RecordBatch,
        ranges: &[Range<u64>],
        columns: &[usize],
        share: bool,
    ) -> Result<Piece, Error> {
        let stored = columns.iter().map(|&at| chunk.columns().get(at).filter(|array| !array.data_type().is_null()));
        if let (true, [range]) = (share, ranges) {
            let start = range.start as usize;
            let rows = (range.end - range.start) as usize;
            let cut = |array: &ArrayRef| if rows == array.len() { Arc::clone(array) } else { array.slice(start, rows) };
            return Ok(Piece { rows, columns: stored.map(|array| array.map(cut)).collect() });
        }
        let indices: Vec<usize> = ranges.iter().cloned().flatten().map(|row| row as usize).collect();
        let columns = stored.map(|array| array.map(|array| take(array, &indices)).transpose());
        let columns = columns.collect::<Result<_, _>>().map_err(|cause| self.unreadable(cause))?;
        Ok(Piece { rows: indices.len(), columns })
    }

    fn join(&self, pieces: &[Piece], column: usize, target: &DataType) -> Result<ArrayRef, Error> {
        let conform = |piece: &Piece| match &piece.columns[column] {
            Some(array) if array.data_type() == target => Ok(Arc::clone(array)),
            // A segment gives its early nulls the type of its later values, which may be later than the target too.
            Some(array) if array.null_count() < array.len() => conform_column(array, target),
            _ => Ok(new_null_array(target, piece.rows)),
        };
        let arrays = pieces.iter().map(conform).collect::<Result<Vec<_>, _>>().map_err(|why| self.unreadable(why))?;
        concat(&arrays).map_err(|cause| self.unreadable(cause))
    }

    fn batch(&self, schema: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch, Error> {
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options).map_err(|cause| self.unreadable(cause))
    }

    pub(super) fn index(&self, segment: &Segment, files: Option<&Files>) -> Result<Arc<Index>, Error> {
        if let Some(index) = self.shared.cache.index(self.id(), segment) {
            return Ok(index);
        }
        let index = Arc::new(match files {
            Some(files) => Index::read(files, segment)?,
            None => Index::read(&Files::open(&self.folder, segment)?, segment)?,
        });
        self.shared.cache.keep_index(self.id(), segment, Arc::clone(&index));
        Ok(index)
    }

    fn no_such_row(&self, row: u64) -> Error {
        Error::io(&self.folder.path, format!("it has no row {row}"))
    }

    /// For a request that the rows cannot meet, though they are sound.
    fn unreadable(&self, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
        Error::io(&self.folder.path, cause.to_string().trim_end_matches('.')).caused_by(cause)
    }
}

fn count(ranges: &[Range<u64>]) -> u64 {
    ranges.iter().map(|range| range.end - range.start).sum()
}

fn work(ranges: &[Range<u64>], columns: &[usize]) -> u64 {
    (count(ranges) + ranges.len() as u64 * RANGE_WORK) * columns.len() as u64
}

/// Runs in parallel if there is enough work.
fn map<T: Sync, U: Send>(
    items: &[T],
    work: u64,
    read: impl Fn(&T) -> Result<U, Error> + Sync,
) -> Result<Vec<U>, Error> {
    if work >= PARALLEL_WORK && items.len() > 1 {
        items.par_iter().map(&read).collect()
    } else {
        items.iter().map(read).collect()
    }
}

impl Source {
    fn first_row(&self) -> u64 {
        match self {
            Self::Segment(segment, _) => segment.first_row,
            Self::Chunk(chunk) => chunk.first_row,
            Self::Unwritten(block) => block.first_row,
            Self::Nowhere => 0,
        }
    }
}

/// Fetches chunks from the cache or their journal, which it opens once for a run of them.
pub(super) struct ChunkReader<'a> {
    log: &'a Log,
    fills_cache: bool,
    open: Option<(u64, File)>,
}

impl<'a> ChunkReader<'a> {
    pub fn new(log: &'a Log, fills_cache: bool) -> Self {
        Self { log, fills_cache, open: None }
    }

    pub fn read(&mut self, chunk: &Chunk) -> Result<Arc<RecordBatch>, Error> {
        let folder = &self.log.folder;
        let cache = &self.log.shared.cache;
        if let Some(batch) = cache.chunk(folder.id, chunk.first_row) {
            return Ok(batch);
        }
        let (_, file) = match &mut self.open {
            Some(open) if open.0 == chunk.log => open,
            other => other.insert((chunk.log, folder.disk.open(&folder.journal(chunk.log), Mode::Read)?)),
        };
        let batch = Arc::new(chunk.read(file)?);
        if self.fills_cache {
            self.log.reread_bytes.fetch_add(chunk.bytes, Ordering::Relaxed);
            cache.keep_chunk(folder.id, chunk.first_row, Arc::clone(&batch), chunk.bytes);
        }
        Ok(batch)
    }
}
