//! Stored rows: their numbers, how they are read, and the forms in which the engine computes with their values.

mod numbering;
mod source;
mod tally;
mod values;

pub(crate) use numbering::{RowId, RowRange, Run};
pub(crate) use source::{RowIds, Source, rows_per_block};
pub(crate) use tally::Tally;
pub(crate) use values::{
    MICROS_PER_DAY, MICROS_PER_SECOND, Values, float_key, json_value, key_float, numbers, text_hash,
};
