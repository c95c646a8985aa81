//! Stored rows: their numbers, how they are read, and the forms in which the engine computes with their values.

mod numbering;
mod source;
mod tally;
mod values;

pub(crate) use numbering::{RowId, RowRange, Run};
pub(crate) use source::{RowIds, Source, rows_per_block};
pub(crate) use tally::Tally;
pub(crate) use values::{
    MICROS_PER_DAY, MICROS_PER_SECOND, MISSING_HASH, Values, float_key, json_value, json_values, key_array, key_float,
    key_number, missing_rows, numbers, text_hash,
};
