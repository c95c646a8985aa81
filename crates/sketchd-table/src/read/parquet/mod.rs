//! Decodes Parquet files, a group of columns to each core.

mod footer;
mod guard;
mod logical;
mod overflow;
mod thrift;

use std::ops::Range;

use arrow::array::AsArray;
use arrow::datatypes::{DataType, TimeUnit, TimestampMicrosecondType, TimestampNanosecondType};
use arrow::record_batch::RecordBatch;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use rayon::prelude::*;

pub(super) use self::footer::{Footer, explain_failure, marked_batch};
pub(super) use self::overflow::find_overflows;
use super::warnings::Warnings;
use crate::error::Error;
use crate::limits::Limits;

const MAGIC: &[u8] = b"PAR1";
const ENCRYPTED_MAGIC: &[u8] = b"PARE";
const BATCH_ROWS: usize = 65_536;

/// Each column being read holds a decompressor, which is large beside a column of a wide table.
const MAX_GROUP_COLUMNS: usize = 512;

/// A header may begin with the same four letters, but would not go on with a Thrift field or end with them.
pub(super) fn detect(bytes: &[u8]) -> bool {
    bytes.strip_prefix(MAGIC).is_some_and(|rest| matches!(rest, [] | [0x15, ..]) || rest.ends_with(b"\0PAR1"))
        || bytes.strip_prefix(ENCRYPTED_MAGIC).is_some_and(begins_encrypted)
}

/// An encrypted file goes on with the length of a page header, whose high bytes are zero. No text does.
fn begins_encrypted(rest: &[u8]) -> bool {
    matches!(rest, [_, _, 0, 0, ..])
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("Parquet", cause)
}

pub(super) fn decode(file: &Bytes, limits: &Limits, warnings: &mut Warnings) -> Result<Vec<RecordBatch>, Error> {
    decode_plain(file, limits, warnings).map_err(|error| explain_failure(file, error))
}

fn decode_plain(file: &Bytes, limits: &Limits, warnings: &mut Warnings) -> Result<Vec<RecordBatch>, Error> {
    guard::check_footer(file, limits)?;
    let Footer { inferred, typed: metadata, marked, .. } = Footer::load(file)?;
    guard::check_pages(file, metadata.metadata(), limits)?;

    let width = marked.fields().len();
    let group = width.div_ceil(rayon::current_num_threads()).clamp(1, MAX_GROUP_COLUMNS);
    let groups = (0..width.div_ceil(group)).into_par_iter();
    let groups = groups.map(|at| read_columns(file, &metadata, at * group..width.min((at + 1) * group)));
    let groups = groups.collect::<Result<Vec<_>, _>>()?;

    let rows = metadata.metadata().file_metadata().num_rows();
    let rows_in = |batches: &Vec<RecordBatch>| batches.iter().map(|batch| batch.num_rows() as i64).sum::<i64>();
    if groups.iter().any(|batches| rows_in(batches) != rows || batches.len() != groups[0].len()) {
        return Err(damaged("a column has fewer values than the file has rows"));
    }
    let join = |at: usize| {
        let columns = groups.iter().flat_map(|batches| batches[at].columns()).cloned().collect();
        marked_batch(&marked, columns, groups[0][at].num_rows())
    };
    let batches = (0..groups.first().map_or(0, Vec::len)).map(join).collect::<Result<Vec<_>, _>>()?;
    if int96_precision(file, &inferred, &batches)? == Precision::Lost {
        warnings.add("The INT96 timestamps lost their finest digits: times keep microseconds.".into());
    }
    Ok(batches)
}

fn read_columns(
    file: &Bytes,
    metadata: &ArrowReaderMetadata,
    columns: Range<usize>,
) -> Result<Vec<RecordBatch>, Error> {
    let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(file.clone(), metadata.clone())
        .with_projection(ProjectionMask::roots(metadata.parquet_schema(), columns))
        .with_batch_size(BATCH_ROWS)
        .build();
    reader.map_err(damaged)?.collect::<Result<_, _>>().map_err(damaged)
}

/// Whether timestamps kept all their digits when they were read as microseconds.
#[derive(PartialEq, Eq)]
enum Precision {
    Kept,
    Lost,
}

/// Reads the INT96 columns again as nanoseconds. Wrapped or not, those differ from the microseconds by what was lost.
fn int96_precision(file: &Bytes, inferred: &ArrowReaderMetadata, batches: &[RecordBatch]) -> Result<Precision, Error> {
    let Some(first) = batches.first() else { return Ok(Precision::Kept) };
    for (at, field) in inferred.schema().fields().iter().enumerate() {
        if !matches!(field.data_type(), DataType::Timestamp(TimeUnit::Nanosecond, _))
            || field.data_type() == first.column(at).data_type()
        {
            continue;
        }
        for (fine, coarse) in read_columns(file, inferred, at..at + 1)?.iter().zip(batches) {
            let nanos = fine.column(0).as_primitive::<TimestampNanosecondType>().iter().flatten();
            let micros = coarse.column(at).as_primitive::<TimestampMicrosecondType>().iter().flatten();
            if nanos.zip(micros).any(|(nanos, micros)| nanos != micros.wrapping_mul(1000)) {
                return Ok(Precision::Lost);
            }
        }
    }
    Ok(Precision::Kept)
}
