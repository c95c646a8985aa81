//! Writes a segment, holding one encoded column at a time.

use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, new_null_array};
use arrow::compute::nullif;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use arrow::record_batch::{RecordBatch, RecordBatchOptions};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::compute_leaves;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterVersion};
use parquet::schema::types::ColumnPath;
use sketchd_table::arrays::concat;

use super::Segment;
use super::sums::Summer;
use crate::disk::Appender;
use crate::error::Error;
use crate::kept::Kept;
use crate::layout::Folder;
use crate::record;

const PAGE_ROWS: usize = 256;
const PAGE_BYTES: usize = 32 << 10;

/// The schema of a segment that holds rows of both schemas with no value cast, if there is one.
pub fn common_schema(earlier: &Schema, later: &Schema) -> Option<SchemaRef> {
    let column = |at: usize| {
        let field = match (earlier.fields().get(at), later.fields().get(at)) {
            (Some(a), Some(b)) if a.name() != b.name() => return None,
            (Some(a), Some(b)) if a.data_type() == b.data_type() || b.data_type().is_null() => a,
            (Some(a), Some(b)) => a.data_type().is_null().then_some(b)?,
            (a, b) => a.or(b)?,
        };
        Some(Field::new(field.name(), field.data_type().clone(), true))
    };
    let fields: Option<Vec<_>> = (0..earlier.fields().len().max(later.fields().len())).map(column).collect();
    Some(Arc::new(Schema::new(fields?)))
}

/// Writes a row group for each item of `groups`. Both files are durable once their folder is synced.
pub fn write(
    folder: &Folder,
    name: Segment,
    schema: &SchemaRef,
    groups: impl Iterator<Item = Result<Vec<Arc<RecordBatch>>, Error>>,
) -> Result<Segment, Error> {
    let (rows, bytes, sums) = folder.disk.replace_with(&folder.segment(&name), |file| {
        let mut sink = Sink { out: Appender::new(file, 0), summer: Summer::default(), failure: None };
        let mut unread = None;
        let groups = groups.map_while(|group| group.map_err(|error| unread = Some(error)).ok());
        let rows = encode(&mut sink, schema, groups);
        if let Some(error) = unread.or(sink.failure) {
            return Err(error);
        }
        let rows = rows.map_err(|cause| Error::failed_by(file.path(), cause))?;
        sink.out.flush()?;
        Ok((rows, sink.out.offset(), sink.summer.finish()))
    })?;
    folder.disk.replace_with(&folder.sums(&name), |file| file.write_at(0, &record::wrap(record::SUMS, &sums)))?;
    Ok(Segment { rows, bytes, crc: crc32fast::hash(&sums), ..name })
}

/// Like [`write()`], with nulls for the rows that are not `kept`. Durable on return.
pub fn write_kept(
    folder: &Folder,
    name: Segment,
    schema: &SchemaRef,
    groups: impl Iterator<Item = Result<Vec<RecordBatch>, Error>>,
    kept: &Kept,
) -> Result<Segment, Error> {
    let mut next = name.first_row;
    let mut blank = |block: RecordBatch| {
        let numbers = next..next + block.num_rows() as u64;
        next = numbers.end;
        let Some(is_kept) = kept.mask(numbers) else { return Ok(Arc::new(block)) };
        let is_gone = BooleanArray::new(!&is_kept, None);
        let blanked = block.columns().iter().map(|column| nullif(column, &is_gone)).collect::<Result<_, _>>();
        let options = RecordBatchOptions::new().with_row_count(Some(block.num_rows()));
        let blanked = blanked.and_then(|columns| RecordBatch::try_new_with_options(block.schema(), columns, &options));
        blanked.map(Arc::new).map_err(|cause| Error::failed_by(&folder.path, cause))
    };
    let groups = groups.map(|group| group?.into_iter().map(&mut blank).collect());
    let written = write(folder, name, schema, groups)?;
    folder.disk.sync_dir(&folder.segments())?;
    Ok(Segment { blank_rows: written.rows - kept.count(written.range()), ..written })
}

fn encode(
    sink: &mut Sink,
    schema: &SchemaRef,
    groups: impl Iterator<Item = Vec<Arc<RecordBatch>>>,
) -> Result<u64, ParquetError> {
    let writer = ArrowWriter::try_new(sink, Arc::clone(schema), Some(properties(schema)))?;
    let (mut writer, factory) = writer.into_serialized_writer()?;
    let mut rows = 0;
    for (number, batches) in groups.enumerate() {
        let mut group = writer.next_row_group()?;
        let mut encoders = factory.create_column_writers(number)?.into_iter();
        for (at, field) in schema.fields().iter().enumerate() {
            let column = join(&batches, at, field.data_type())?;
            for (leaf, mut encoder) in compute_leaves(field, &column)?.iter().zip(&mut encoders) {
                encoder.write(leaf)?;
                encoder.close()?.append_to_row_group(&mut group)?;
            }
        }
        group.close()?;
        rows += batches.iter().map(|batch| batch.num_rows() as u64).sum::<u64>();
    }
    writer.close().map(|_| rows)
}

fn join(batches: &[Arc<RecordBatch>], column: usize, data_type: &DataType) -> Result<ArrayRef, ParquetError> {
    let piece = |batch: &Arc<RecordBatch>| match batch.columns().get(column) {
        Some(array) if !array.data_type().is_null() => Arc::clone(array),
        _ => new_null_array(data_type, batch.num_rows()),
    };
    let pieces: Vec<_> = batches.iter().map(piece).collect();
    Ok(concat(&pieces)?)
}

fn properties(schema: &Schema) -> WriterProperties {
    // Version 1 without dictionaries encodes every value as PLAIN. The statistics tell a reader where no value is null.
    let mut builder = WriterProperties::builder()
        .set_writer_version(WriterVersion::PARQUET_1_0)
        .set_dictionary_enabled(false)
        .set_compression(Compression::UNCOMPRESSED)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_write_batch_size(PAGE_ROWS)
        .set_data_page_row_count_limit(PAGE_ROWS)
        .set_data_page_size_limit(PAGE_BYTES);
    for field in schema.fields().iter().filter(|field| *field.data_type() == DataType::Utf8) {
        builder = builder.set_column_compression(ColumnPath::new(vec![field.name().clone()]), Compression::SNAPPY);
    }
    builder.build()
}

/// Keeps the disk's own error, which would not survive the trip through the Parquet writer.
struct Sink<'a> {
    out: Appender<'a>,
    summer: Summer,
    failure: Option<Error>,
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failure.is_none() {
            self.summer.update(bytes);
            self.failure = self.out.push(bytes).err();
        }
        self.failure.clone().map_or(Ok(bytes.len()), |error| Err(io::Error::other(error)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
