//! Arrow IPC streams and Parquet files.

use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use arrow::ipc::writer::StreamWriter;
use arrow::record_batch::RecordBatch;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::failed;
use crate::conform::conform;
use crate::error::Error;

/// JavaScript reads Int64 as BigInt, which charting libraries refuse, so these go out as Float64.
const BOOKKEEPING_COLUMNS: [&str; 3] = ["_row", "_count", "_exemplar"];
/// So do the columns of a comparison. In any other table these names can be a user's.
const COMPARISON_COLUMNS: [&str; 3] = ["_row", "_count_a", "_count_b"];

/// A row group is held in memory until it is complete.
const ROW_GROUP_BYTES: usize = 32 << 20;
const ROW_GROUP_ROWS: usize = 256 << 10;

/// Past this many columns, a dictionary and page statistics for each would outweigh the row group itself.
const WIDE_COLUMNS: usize = 1000;

pub(super) struct ArrowEncoder {
    schema: SchemaRef,
    writer: StreamWriter<Vec<u8>>,
}

impl ArrowEncoder {
    pub fn new(schema: &Schema, metadata: HashMap<String, String>) -> Result<Self, Error> {
        let is_comparison = schema.fields().iter().map(|field| field.name()).eq(COMPARISON_COLUMNS);
        let for_browsers = |field: &FieldRef| {
            if field.data_type().is_integer() && (is_comparison || BOOKKEEPING_COLUMNS.contains(&field.name().as_str()))
            {
                Arc::new(Field::clone(field).with_data_type(DataType::Float64))
            } else {
                Arc::clone(field)
            }
        };
        let fields: Vec<_> = schema.fields().iter().map(for_browsers).collect();
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        let writer = StreamWriter::try_new(Vec::new(), &schema).map_err(failed)?;
        Ok(Self { schema, writer })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>, Error> {
        self.writer.write(&conform(batch, &self.schema).map_err(failed)?).map_err(failed)?;
        Ok(mem::take(self.writer.get_mut()))
    }

    pub fn finish(self) -> Result<Vec<u8>, Error> {
        self.writer.into_inner().map_err(failed)
    }
}

pub(super) struct ParquetEncoder {
    schema: SchemaRef,
    writer: ArrowWriter<Vec<u8>>,
}

impl ParquetEncoder {
    /// A row group is held as pages, and again as it is written. The footer keeps an entry for each group's columns.
    pub fn held_bytes(columns: usize, rows: u64, row_bytes: u64) -> u64 {
        const WRITER_BYTES: u64 = 4 << 10;
        const DICTIONARY_BYTES: u64 = 48 << 10;
        const FOOTER_ENTRY_BYTES: u64 = 768;
        let group = (rows.min(ROW_GROUP_ROWS as u64) * row_bytes).min(ROW_GROUP_BYTES as u64);
        let groups = (rows * row_bytes).div_ceil(group.max(1));
        let (dictionary, copies) = if columns > WIDE_COLUMNS { (0, 3) } else { (DICTIONARY_BYTES, 4) };
        copies * group + columns as u64 * (WRITER_BYTES + dictionary + groups * FOOTER_ENTRY_BYTES)
    }

    pub fn new(schema: &Schema, metadata: HashMap<String, String>) -> Result<Self, Error> {
        // Arrow readers look in the embedded schema and others in the file's own pairs, so the metadata goes in both.
        let sorted: BTreeMap<_, _> = metadata.clone().into_iter().collect();
        let pairs = sorted.into_iter().map(|(key, value)| KeyValue::new(key, value)).collect();
        let wide = schema.fields().len() > WIDE_COLUMNS;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
            .set_max_row_group_row_count(Some(ROW_GROUP_ROWS))
            .set_dictionary_enabled(!wide)
            .set_statistics_enabled(if wide { EnabledStatistics::None } else { EnabledStatistics::Chunk })
            .set_offset_index_disabled(true)
            .set_key_value_metadata(Some(pairs))
            .build();
        let schema = Arc::new(Schema::new_with_metadata(schema.fields().clone(), metadata));
        let writer = ArrowWriter::try_new(Vec::new(), Arc::clone(&schema), Some(properties)).map_err(failed)?;
        Ok(Self { schema, writer })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>, Error> {
        self.writer.write(&conform(batch, &self.schema).map_err(failed)?).map_err(failed)?;
        // The writer counts offsets for itself, so the bytes can be taken from under it.
        Ok(mem::take(self.writer.inner_mut()))
    }

    pub fn finish(self) -> Result<Vec<u8>, Error> {
        self.writer.into_inner().map_err(failed)
    }
}
