//! What can still be read of a segment that may be damaged.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, new_null_array};
use arrow::datatypes::SchemaRef;
use arrow::record_batch::{RecordBatch, RecordBatchOptions};
use roaring::RoaringTreemap;
use sketchd_table::arrays::concat;

use super::sums::Sums;
use super::{Index, Reader, Segment};
use crate::error::{Error, unless_damaged};
use crate::fs::Mode;
use crate::layout::Folder;

pub struct Remains {
    pub segment: Segment,
    pub schema: SchemaRef,
    /// The rows with a value that fails its checksum, by their numbers in the dataset.
    pub lost: RoaringTreemap,
    folder: Folder,
    index: Arc<Index>,
}

impl Remains {
    /// `None` if no row can be found. Unless the segment `is_listed` in a manifest, only its name is known.
    pub fn find(folder: &Folder, segment: Segment, is_listed: bool) -> Result<Option<Self>, Error> {
        let Some(file) = unless_damaged(folder.disk.open(&folder.segment(&segment), Mode::Read))? else {
            return Ok(None);
        };
        let listed = is_listed.then_some(&segment);
        let sidecar = folder.disk.read_if_present(&folder.sums(&segment))?.unwrap_or_default();
        let sums = Sums::salvage(&file, sidecar, listed)?;
        let index = Index::read_by(Sums::mended_bytes, sums, &file, listed.map(|segment| segment.rows));
        let Some(index) = unless_damaged(index)? else { return Ok(None) };
        let segment = Segment { rows: index.group_ends.last().map_or(0, |&end| end), ..index.sums.describe(segment) };
        let (schema, lost) = (index.schema(), RoaringTreemap::new());
        let mut remains = Self { segment, schema, lost, folder: folder.clone(), index: Arc::new(index) };
        if unless_damaged(remains.index.verify_all(&file))?.is_none() {
            let reader = remains.reader()?;
            for column in 0..remains.schema.fields().len() {
                for rows in remains.groups(segment.range()) {
                    remains.probe(&reader, column, rows)?;
                }
            }
        }
        Ok(Some(remains))
    }

    /// A damaged dataset can have more segments than a process may have open.
    fn reader(&self) -> Result<Reader, Error> {
        let file = self.folder.disk.open(&self.folder.segment(&self.segment), Mode::Read)?;
        Ok(Reader::new(Arc::new(file), &self.segment, Arc::clone(&self.index)))
    }

    /// Some rows, cut where row groups end.
    fn groups(&self, rows: Range<u64>) -> Vec<Range<u64>> {
        let ends = self.index.group_ends.iter().map(|end| (self.segment.first_row + end).min(rows.end));
        let edges: Vec<u64> = [rows.start].into_iter().chain(ends.filter(|&end| end > rows.start)).collect();
        edges.windows(2).map(|edges| edges[0]..edges[1]).filter(|rows| !rows.is_empty()).collect()
    }

    fn read(&self, reader: &Reader, column: usize, rows: &Range<u64>) -> Result<Option<ArrayRef>, Error> {
        let positions = rows.start - self.segment.first_row..rows.end - self.segment.first_row;
        reader.column(column, &[positions])
    }

    /// Finds by halving which of these rows cannot be read in a column.
    fn probe(&mut self, reader: &Reader, column: usize, rows: Range<u64>) -> Result<(), Error> {
        let count = rows.end - rows.start;
        let is_known = rows.clone().all(|row| self.lost.contains(row));
        if is_known || unless_damaged(self.read(reader, column, &rows))?.is_some() {
            return Ok(());
        }
        if count == 1 {
            self.lost.insert(rows.start);
            return Ok(());
        }
        let middle = rows.start + count / 2;
        self.probe(reader, column, rows.start..middle)?;
        self.probe(reader, column, middle..rows.end)
    }

    /// Some of its rows in blocks, with nulls for those that are lost.
    pub fn blocks(&self, rows: Range<u64>) -> impl Iterator<Item = Result<RecordBatch, Error>> {
        self.groups(rows).into_iter().map(|rows| self.block(rows))
    }

    fn block(&self, rows: Range<u64>) -> Result<RecordBatch, Error> {
        let reader = self.reader()?;
        let unwritable = |cause| Error::failed_by(&self.folder.segment(&self.segment), cause);
        let numbers: Vec<u64> = rows.collect();
        let alike = numbers.chunk_by(|&a, &b| self.lost.contains(a) == self.lost.contains(b));
        let stretches: Vec<Range<u64>> = alike.map(|rows| rows[0]..rows[rows.len() - 1] + 1).collect();
        let mut columns = Vec::new();
        for (column, field) in self.schema.fields().iter().enumerate() {
            let piece = |rows: &Range<u64>| {
                let values = if self.lost.contains(rows.start) { None } else { self.read(&reader, column, rows)? };
                Ok(values.unwrap_or_else(|| new_null_array(field.data_type(), (rows.end - rows.start) as usize)))
            };
            let pieces = stretches.iter().map(piece).collect::<Result<Vec<_>, Error>>()?;
            columns.push(concat(&pieces).map_err(unwritable)?);
        }
        let options = RecordBatchOptions::new().with_row_count(Some(numbers.len()));
        RecordBatch::try_new_with_options(Arc::clone(&self.schema), columns, &options).map_err(unwritable)
    }

    /// The rows that are null in every column, as a purge leaves those that are gone.
    pub fn blank_rows(&self) -> Result<RoaringTreemap, Error> {
        let mut blank = RoaringTreemap::new();
        for rows in self.groups(self.segment.range()) {
            let nulls: Vec<_> = self.block(rows.clone())?.columns().iter().map(Array::logical_nulls).collect();
            let is_blank = |row: &u64| {
                let at = (row - rows.start) as usize;
                !self.lost.contains(*row) && nulls.iter().all(|nulls| nulls.as_ref().is_some_and(|it| it.is_null(at)))
            };
            blank.extend(rows.clone().filter(is_blank));
        }
        Ok(blank)
    }
}
