//! What reading needs from a segment's footer, in about a hundredth of the segment's size.

use std::ops::Range;
use std::sync::Arc;

use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::page_index::index_reader::decode_offset_index;
use parquet::schema::types::TypePtr;

use super::sums::Sums;
use super::{Files, Segment};
use crate::disk::File;
use crate::error::Error;
use crate::record::field;

/// A Parquet file ends in its footer's length and four magic bytes.
const TRAILER_BYTES: u64 = 8;

/// Gives the verified bytes of a span.
type Fetch = fn(&Sums, &File, Range<u64>) -> Result<Vec<u8>, Error>;

/// Rows are counted from the start of the segment.
pub struct Index {
    pub(super) sums: Sums,
    pub(super) columns: Vec<Column>,
    /// Where each row group ends.
    pub(super) group_ends: Vec<u64>,
    memory_bytes: u64,
}

pub(super) struct Column {
    pub field: FieldRef,
    pub parquet_type: TypePtr,
    pub leaves: Vec<Leaf>,
    /// The uncompressed size in each row group.
    group_bytes: Vec<u64>,
}

/// The pages of one Parquet column, through all row groups.
pub(super) struct Leaf {
    pub compression: Compression,
    pub pages: Vec<Page>,
}

pub(super) struct Page {
    pub offset: u64,
    pub first_row: u32,
    /// The size, with [`Self::DENSE`] or not. Parquet's sizes leave the top bit free.
    size: u32,
}

impl Page {
    const DENSE: u32 = 1 << 31;

    pub fn span(&self) -> Range<u64> {
        self.offset..self.offset + u64::from(self.size & !Self::DENSE)
    }

    /// Whether the page is known to be uncompressed and to hold no null.
    pub fn is_dense(&self) -> bool {
        self.size & Self::DENSE != 0
    }
}

impl Index {
    pub fn read(files: &Files, segment: &Segment) -> Result<Self, Error> {
        let sums = Sums::read(&files.sums, segment)?;
        let file = &*files.rows;
        let size = file.size()?;
        if size != segment.bytes {
            return Err(Error::damaged(file.path(), format!("it has {size} bytes, not {}", segment.bytes)));
        }
        Self::read_by(Sums::bytes, sums, file, Some(segment.rows))
    }

    /// `rows` is how many the segment is known to have.
    pub(super) fn read_by(fetch: Fetch, sums: Sums, file: &File, rows: Option<u64>) -> Result<Self, Error> {
        let size = sums.file_bytes();
        let unreadable = |cause: ParquetError| {
            Error::damaged(file.path(), format!("its footer cannot be read ({cause})")).caused_by(cause)
        };
        let end = size.checked_sub(TRAILER_BYTES).ok_or_else(|| Error::damaged(file.path(), "it has no footer"))?;
        let length = u32::from_le_bytes(field(&fetch(&sums, file, end..size)?, 0));
        let start = end.saturating_sub(length.into());
        let footer = ParquetMetaDataReader::decode_metadata(&fetch(&sums, file, start..end)?).map_err(unreadable)?;

        // The offset indexes lie together, just before the footer.
        let chunks = footer.row_groups().iter().flat_map(|group| group.columns());
        let first = chunks.filter_map(|chunk| Some(chunk.offset_index_range()?.start)).fold(start, u64::min);
        let offsets = fetch(&sums, file, first..start)?;
        let columns = columns(&footer, &offsets, first).map_err(unreadable)?;

        let mut group_ends = Vec::new();
        for group in footer.row_groups() {
            group_ends.push(group_ends.last().unwrap_or(&0) + group.num_rows() as u64);
        }
        // Parquet cannot count the rows of a table without columns.
        if columns.is_empty() {
            group_ends = Vec::from_iter(rows);
        }
        if let Some(rows) = rows.filter(|rows| group_ends.last() != Some(rows)) {
            return Err(Error::damaged(file.path(), format!("it does not hold {rows} rows")));
        }
        let memory_bytes = size_of::<Self>() + sums.memory_bytes() + columns.iter().map(Column::memory).sum::<usize>();
        Ok(Self { sums, columns, group_ends, memory_bytes: memory_bytes as u64 })
    }

    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }

    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.columns.iter().map(|column| Arc::clone(&column.field)).collect::<Vec<_>>()))
    }

    pub fn verify_all(&self, file: &File) -> Result<(), Error> {
        self.sums.verify_all(file)
    }

    /// The row group that holds `row`: where it ends, and the size of a row's `columns` in it.
    pub fn group_at(&self, row: u64, columns: &[usize]) -> (u64, u64) {
        let group = self.group_ends.partition_point(|&end| end <= row);
        let (start, end) = (group.checked_sub(1).map_or(0, |before| self.group_ends[before]), self.group_ends[group]);
        let bytes = columns.iter().filter_map(|&at| self.columns.get(at)).map(|column| column.group_bytes[group]);
        (end, bytes.sum::<u64>() / (end - start))
    }
}

impl Column {
    fn memory(&self) -> usize {
        // An estimate for the Arrow field and the Parquet type.
        const TYPE_BYTES: usize = 384;
        let leaves = self.leaves.iter().map(|leaf| TYPE_BYTES + leaf.pages.capacity() * size_of::<Page>());
        size_of::<Self>() + self.group_bytes.len() * 8 + leaves.sum::<usize>()
    }
}

/// `offsets` holds the offset indexes, and starts at byte `offsets_start` of the file.
fn columns(footer: &ParquetMetaData, offsets: &[u8], offsets_start: u64) -> Result<Vec<Column>, ParquetError> {
    let descriptor = footer.file_metadata().schema_descr();
    let schema = parquet_to_arrow_schema(descriptor, footer.file_metadata().key_value_metadata())?;
    let column = |(field, parquet_type)| Column {
        field: Arc::clone(field),
        parquet_type: Arc::clone(parquet_type),
        leaves: Vec::with_capacity(1),
        group_bytes: vec![0; footer.num_row_groups()],
    };
    let mut columns: Vec<_> = schema.fields().iter().zip(descriptor.root_schema().get_fields()).map(column).collect();
    let invalid = || ParquetError::General("a column lacks its offset index".into());
    for at in 0..descriptor.num_columns() {
        let column = columns.get_mut(descriptor.get_column_root_idx(at)).ok_or_else(invalid)?;
        let mut leaf = Leaf { compression: Compression::UNCOMPRESSED, pages: Vec::new() };
        let mut first_row = 0;
        for (group, bytes) in footer.row_groups().iter().zip(&mut column.group_bytes) {
            let chunk = group.columns().get(at).ok_or_else(invalid)?;
            let span = chunk.offset_index_range().ok_or_else(invalid)?;
            let span = (span.start - offsets_start) as usize..(span.end - offsets_start) as usize;
            let dense = if is_dense(chunk) { Page::DENSE } else { 0 };
            for page in decode_offset_index(offsets.get(span).ok_or_else(invalid)?)?.page_locations() {
                let offset = u64::try_from(page.offset)?;
                let size = u32::try_from(page.compressed_page_size)? | dense;
                leaf.pages.push(Page { offset, first_row: u32::try_from(first_row + page.first_row_index)?, size });
            }
            leaf.compression = chunk.compression();
            *bytes += chunk.uncompressed_size() as u64;
            first_row += group.num_rows();
        }
        if leaf.pages.first().is_none_or(|page| page.first_row != 0) {
            return Err(invalid());
        }
        leaf.pages.shrink_to_fit();
        column.leaves.push(leaf);
    }
    Ok(columns)
}

fn is_dense(chunk: &ColumnChunkMetaData) -> bool {
    chunk.compression() == Compression::UNCOMPRESSED
        && chunk.statistics().and_then(|statistics| statistics.null_count_opt()) == Some(0)
}
