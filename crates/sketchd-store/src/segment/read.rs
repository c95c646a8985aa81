//! Reads chosen rows of one column, touching only the pages that hold them.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{ArrayData, ArrayRef, make_array};
use arrow::buffer::Buffer;
use arrow::datatypes::{DataType, Fields};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups, RowSelection};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, FileMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::page_index::offset_index::PageLocation;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{SchemaDescriptor, Type};

use super::Segment;
use super::index::{Column, Index, Leaf, Page};
use crate::disk::File;
use crate::error::Error;

/// An open segment. Rows are counted from its start.
pub struct Reader {
    file: Arc<File>,
    index: Arc<Index>,
    rows: u64,
}

impl Reader {
    pub fn new(file: Arc<File>, segment: &Segment, index: Arc<Index>) -> Self {
        Self { file, index, rows: segment.rows }
    }

    /// The values in `ranges`, which ascend and are not empty. `None` if the segment has no such column.
    pub fn column(&self, at: usize, ranges: &[Range<u64>]) -> Result<Option<ArrayRef>, Error> {
        let Some(column) = self.index.columns.get(at).filter(|column| !column.field.data_type().is_null()) else {
            return Ok(None);
        };
        match self.word_spans(column, ranges) {
            Some(spans) => self.copy_words(column, &spans).map(Some),
            None => self.decode(column, ranges).map(Some),
        }
    }

    /// Where the values lie, if they are eight bytes each and in dense pages. Such a page ends in its values.
    fn word_spans(&self, column: &Column, ranges: &[Range<u64>]) -> Option<Vec<Range<u64>>> {
        use DataType::{Duration, Float64, Int64, Time64, Timestamp};
        if !matches!(column.field.data_type(), Float64 | Int64 | Timestamp(..) | Duration(_) | Time64(_)) {
            return None;
        }
        let pages = &column.leaves.first()?.pages;
        let mut spans = Vec::with_capacity(ranges.len());
        for range in ranges {
            let mut row = range.start;
            let mut at = page_at(pages, range.start);
            while row < range.end {
                let end = pages.get(at).filter(|page| page.is_dense())?.span().end;
                let end_row = self.start_of(pages, at + 1);
                let stop = end_row.min(range.end);
                spans.push(end.checked_sub((end_row - row) * 8)?..end - (end_row - stop) * 8);
                row = stop;
                at += 1;
            }
        }
        Some(spans)
    }

    fn copy_words(&self, column: &Column, spans: &[Range<u64>]) -> Result<ArrayRef, Error> {
        let mut words = Vec::with_capacity(total(spans) / 8);
        self.index.sums.gather(&self.file, spans, |bytes| {
            words.extend(bytes.as_chunks::<8>().0.iter().map(|word| u64::from_le_bytes(*word)));
        })?;
        let data = ArrayData::builder(column.field.data_type().clone()).len(words.len());
        let data = data.add_buffer(Buffer::from_vec(words)).build();
        data.map(make_array).map_err(|cause| Error::damaged_by(self.file.path(), cause))
    }

    /// Has the Parquet reader decode an excerpt of the column, so that it never steps over unwanted pages.
    fn decode(&self, column: &Column, ranges: &[Range<u64>]) -> Result<ArrayRef, Error> {
        let (stretches, selected) = self.cover(column, ranges);
        let leaves = column.leaves.iter().map(|leaf| self.fetch(leaf, &stretches)).collect::<Result<_, _>>()?;
        Excerpt::new(column, leaves, total(&stretches)).and_then(|excerpt| excerpt.decode(selected)).map_err(|cause| {
            let reason = format!("column {:?} cannot be decoded ({cause})", column.field.name());
            Error::damaged(self.file.path(), reason).caused_by(cause)
        })
    }

    /// Widens the ranges to stretches of whole pages. Also returns where they lie once those are put end to end.
    fn cover(&self, column: &Column, ranges: &[Range<u64>]) -> (Vec<Range<u64>>, Vec<Range<usize>>) {
        let pages = column.leaves.first().map_or(&[][..], |leaf| &leaf.pages);
        // The members of a struct may break their pages at different rows.
        let is_shared_break = |at: usize| {
            let row = self.start_of(pages, at);
            let breaks = |leaf: &Leaf| self.start_of(&leaf.pages, page_at(&leaf.pages, row)) == row;
            column.leaves.iter().skip(1).all(breaks)
        };
        let mut stretches = Vec::<Range<u64>>::new();
        let mut selected = Vec::new();
        let mut left_out = 0;
        for range in ranges {
            let covered = stretches.last().map_or(0, |stretch| stretch.end);
            if range.end > covered {
                let first = (0..=page_at(pages, range.start)).rfind(|&at| is_shared_break(at)).unwrap_or(0);
                let after = (page_at(pages, range.end - 1) + 1..pages.len()).find(|&at| is_shared_break(at));
                let start = self.start_of(pages, first).max(covered);
                left_out += start - covered;
                stretches.push(start..self.start_of(pages, after.unwrap_or(pages.len())));
            }
            selected.push((range.start - left_out) as usize..(range.end - left_out) as usize);
        }
        (stretches, selected)
    }

    fn fetch(&self, leaf: &Leaf, stretches: &[Range<u64>]) -> Result<(Bytes, Vec<PageLocation>), Error> {
        let mut spans = Vec::new();
        let mut locations = Vec::new();
        let mut offset = 0;
        let mut first_row_index = 0;
        for stretch in stretches {
            for at in page_at(&leaf.pages, stretch.start)..=page_at(&leaf.pages, stretch.end - 1) {
                let span = leaf.pages[at].span();
                let size = (span.end - span.start) as i32;
                locations.push(PageLocation { offset, compressed_page_size: size, first_row_index });
                offset += i64::from(size);
                first_row_index += (self.start_of(&leaf.pages, at + 1) - self.start_of(&leaf.pages, at)) as i64;
                spans.push(span);
            }
        }
        let mut bytes = Vec::with_capacity(total(&spans));
        self.index.sums.gather(&self.file, &spans, |page| bytes.extend_from_slice(page))?;
        Ok((bytes.into(), locations))
    }

    fn start_of(&self, pages: &[Page], at: usize) -> u64 {
        pages.get(at).map_or(self.rows, |page| page.first_row.into())
    }
}

fn page_at(pages: &[Page], row: u64) -> usize {
    // Most pages are equally long, so a guess and a few steps touch less memory than a search of all of them.
    const NEARBY: usize = 4;
    let starts_by = |page: &Page| u64::from(page.first_row) <= row;
    let last_start = pages.last().map_or(0, |page| u64::from(page.first_row));
    let guess = (row.min(last_start) * pages.len() as u64 / (last_start + 1)) as usize;
    let near = guess.saturating_sub(NEARBY)..pages.len().min(guess + NEARBY);
    let is_near = pages.get(near.start).is_some_and(starts_by) && !pages.get(near.end).is_some_and(starts_by);
    let searched = if is_near { near } else { 0..pages.len() };
    (searched.start + pages[searched].partition_point(starts_by)).saturating_sub(1)
}

fn total(ranges: &[Range<u64>]) -> usize {
    ranges.iter().map(|range| (range.end - range.start) as usize).sum()
}

/// Some pages of one column, dressed as a file with one row group.
struct Excerpt<'a> {
    column: &'a Column,
    leaves: Vec<(Bytes, Vec<PageLocation>)>,
    rows: usize,
    metadata: ParquetMetaData,
}

impl<'a> Excerpt<'a> {
    fn new(column: &'a Column, leaves: Vec<(Bytes, Vec<PageLocation>)>, rows: usize) -> Result<Self, ParquetError> {
        let root = Type::group_type_builder("excerpt").with_fields(vec![Arc::clone(&column.parquet_type)]).build()?;
        let descriptor = Arc::new(SchemaDescriptor::new(Arc::new(root)));
        let metadata = ParquetMetaData::new(FileMetaData::new(1, rows as i64, None, None, descriptor, None), vec![]);
        Ok(Self { column, leaves, rows, metadata })
    }

    fn decode(&self, selected: Vec<Range<usize>>) -> Result<ArrayRef, ParquetError> {
        let descriptor = self.metadata.file_metadata().schema_descr();
        let field = Arc::clone(&self.column.field);
        let levels = parquet_to_arrow_field_levels(descriptor, ProjectionMask::all(), Some(&Fields::from([field])))?;
        let wanted = selected.iter().map(Range::len).sum();
        let selection = RowSelection::from_consecutive_ranges(selected.into_iter(), self.rows);
        let mut reader = ParquetRecordBatchReader::try_new_with_row_groups(&levels, self, wanted, Some(selection))?;
        match reader.next().transpose()? {
            Some(batch) if batch.num_rows() == wanted => Ok(Arc::clone(batch.column(0))),
            _ => Err(ParquetError::General("its pages hold too few rows".into())),
        }
    }
}

impl RowGroups for Excerpt<'_> {
    fn num_rows(&self) -> usize {
        self.rows
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>, ParquetError> {
        let (bytes, locations) = self.leaves[leaf].clone();
        let chunk = ColumnChunkMetaData::builder(self.metadata.file_metadata().schema_descr().column(leaf))
            .set_compression(self.column.leaves[leaf].compression)
            .set_total_compressed_size(bytes.len() as i64)
            .build()?;
        let pages = SerializedPageReader::new(Arc::new(bytes), &chunk, self.rows, Some(locations))?;
        Ok(Box::new(OneChunk(Some(Box::new(pages)))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.metadata.row_groups().iter())
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.metadata
    }
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>, ParquetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneChunk {}
