//! Putting an answer's table together.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use arrow::datatypes::{DataType, TimeUnit};

use crate::error::{Result, internal};
use crate::rows::key_array;
use crate::sketch::{Extent, Snapshot};

/// Row numbers or counts.
pub(super) fn id_column(ids: impl IntoIterator<Item = u64>) -> ArrayRef {
    Arc::new(Int64Array::from(ids.into_iter().map(|id| id as i64).collect::<Vec<_>>()))
}

pub(super) fn number_column(values: impl IntoIterator<Item = Option<f64>>) -> ArrayRef {
    Arc::new(values.into_iter().collect::<Float64Array>())
}

/// `_min:NAME`, `_max:NAME` and `_mean:NAME` of some extents in one of the snapshot's columns.
pub(super) fn extent_columns(
    extents: &[Extent],
    snapshot: &Snapshot,
    column: usize,
) -> Result<[(String, ArrayRef); 3]> {
    let name = snapshot.plan.name(column);
    let data_type = snapshot.exemplars.column(column).data_type();
    let keys = || extents.iter().map(Extent::keys);
    let means = extents.iter().map(Extent::mean);
    let micros = means.clone().map(|mean| mean.map(|mean| mean.round() as i64));
    let mean = match data_type {
        DataType::Date32 => key_array(micros, &DataType::Timestamp(TimeUnit::Microsecond, None))?,
        DataType::Timestamp(..) => key_array(micros, data_type)?,
        _ => number_column(means),
    };
    Ok([
        (format!("_min:{name}"), key_array(keys().map(|keys| keys.map(|(low, _)| low)), data_type)?),
        (format!("_max:{name}"), key_array(keys().map(|keys| keys.map(|(_, high)| high)), data_type)?),
        (format!("_mean:{name}"), mean),
    ])
}

pub(super) fn table<Name: AsRef<str>>(columns: impl IntoIterator<Item = (Name, ArrayRef)>) -> Result<RecordBatch> {
    RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))
        .map_err(internal)
}

/// An answer's own columns, and then stored ones. A stored column with the name of one of the former gets `posted`
/// before its name, as a posted `_row` does when it is stored.
pub(super) fn beside_stored(own: Vec<(&str, ArrayRef)>, stored: Vec<(&str, ArrayRef)>) -> Result<RecordBatch> {
    let is_own = |name: &str| own.iter().any(|(own, _)| *own == name);
    let mut columns: Vec<(String, ArrayRef)> =
        own.iter().map(|(name, array)| ((*name).to_owned(), Arc::clone(array))).collect();
    for (name, array) in &stored {
        let mut free = (*name).to_owned();
        if is_own(name) {
            free = format!("posted{name}");
            while stored.iter().any(|(other, _)| *other == free) {
                free.push('_');
            }
        }
        columns.push((free, Arc::clone(array)));
    }
    table(columns)
}
