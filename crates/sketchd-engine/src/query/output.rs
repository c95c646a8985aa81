//! Putting an answer's table together.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch};

use crate::error::{Result, internal};

/// Row numbers or counts.
pub(super) fn id_column(ids: impl IntoIterator<Item = u64>) -> ArrayRef {
    Arc::new(Int64Array::from(ids.into_iter().map(|id| id as i64).collect::<Vec<_>>()))
}

pub(super) fn number_column(values: impl IntoIterator<Item = Option<f64>>) -> ArrayRef {
    Arc::new(values.into_iter().collect::<Float64Array>())
}

pub(super) fn table<Name: AsRef<str>>(columns: impl IntoIterator<Item = (Name, ArrayRef)>) -> Result<RecordBatch> {
    RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))
        .map_err(internal)
}
