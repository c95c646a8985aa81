//! Finds the integers past 64 signed bits in a Parquet file, reading only the columns whose statistics allow one.

use std::fs::File;

use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::{ConvertedType, Type as PhysicalType};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;

use super::{Footer, damaged};
use crate::error::Error;
use crate::read::columnar::overflow::{Overflows, can_overflow};

pub fn find_overflows(file: &File, footer: &Footer, batch_rows: usize) -> Result<Overflows, Error> {
    let metadata = &footer.typed;
    let fields = footer.marked.fields();
    let leaves = metadata.parquet_schema();
    let groups = metadata.metadata().row_groups();
    let is_suspect = |leaf: &usize| {
        can_overflow(&fields[leaves.get_column_root_idx(*leaf)])
            && groups.iter().any(|group| !is_known_to_fit(group.column(*leaf)))
    };
    let mut suspects: Vec<usize> =
        (0..leaves.num_columns()).filter(is_suspect).map(|leaf| leaves.get_column_root_idx(leaf)).collect();
    suspects.dedup();

    let mut overflows = Overflows::default();
    if suspects.is_empty() {
        return Ok(overflows);
    }
    let reader =
        ParquetRecordBatchReaderBuilder::new_with_metadata(file.try_clone().map_err(damaged)?, metadata.clone())
            .with_projection(ProjectionMask::roots(leaves, suspects.iter().copied()))
            .with_batch_size(batch_rows);
    for batch in reader.build().map_err(damaged)? {
        for (&position, array) in suspects.iter().zip(batch.map_err(damaged)?.columns()) {
            overflows.search(position, &fields[position], array);
        }
    }
    Ok(overflows)
}

fn is_known_to_fit(chunk: &ColumnChunkMetaData) -> bool {
    // The deprecated bounds were found by comparing signed bytes or integers, whatever the column's type.
    let statistics = chunk.statistics().filter(|statistics| !statistics.is_min_max_deprecated());
    match (chunk.column_descr().converted_type(), chunk.column_type()) {
        (ConvertedType::UINT_64, _) => {
            matches!(statistics, Some(Statistics::Int64(bounds)) if bounds.max_opt().is_some_and(|max| *max >= 0))
        }
        (ConvertedType::DECIMAL, PhysicalType::FIXED_LEN_BYTE_ARRAY | PhysicalType::BYTE_ARRAY) => statistics
            .is_some_and(|bounds| {
                [bounds.min_bytes_opt(), bounds.max_bytes_opt()].iter().all(|end| end.is_some_and(fits))
            }),
        (_, physical) => physical != PhysicalType::FIXED_LEN_BYTE_ARRAY,
    }
}

/// Whether a big-endian integer has nothing but its sign above its lowest 63 bits.
fn fits(bytes: &[u8]) -> bool {
    let Some((high, low)) = bytes.split_last_chunk::<8>() else { return true };
    let sign = if i64::from_be_bytes(*low) < 0 { 0xFF } else { 0 };
    high.iter().all(|byte| *byte == sign)
}
