//! Brings stored batches up to a schema that has grown since they were written.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, StringBuilder, StructArray, new_null_array};
use arrow::datatypes::{DataType, Date32Type, SchemaRef, TimeUnit, TimestampMicrosecondType};
use arrow::error::ArrowError;
use arrow::record_batch::{RecordBatch, RecordBatchOptions};

use crate::arrays::cast;
use crate::error::{Error, ErrorKind};
use crate::render::{MICROS_PER_DAY, Values};

/// Brings a stored batch, whose columns are by position a prefix of the dataset's, to `target`.
///
/// Widened columns are cast, absent ones are null, and those past the target's end are dropped. A column that does
/// not differ is shared, not copied.
pub fn conform(batch: &RecordBatch, target: &SchemaRef) -> Result<RecordBatch, Error> {
    if Arc::ptr_eq(batch.schema_ref(), target) {
        return Ok(batch.clone());
    }
    let mut nulls = Nulls::new(batch.num_rows());
    let columns = target.fields().iter().enumerate().map(|(at, field)| match batch.columns().get(at) {
        Some(array) if !array.data_type().is_null() => conform_column(array, field.data_type()),
        _ => Ok(nulls.of(field.data_type())),
    });
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(Arc::clone(target), columns.collect::<Result<_, _>>()?, &options)
        .map_err(|cause| Error::new(ErrorKind::SchemaMismatch, format!("A batch does not fit its schema: {cause}.")))
}

/// Casts one stored column to the type it has widened to. A target of `Null` gives nulls.
///
/// As text, `1` and `1.0` are both `"1"`, so a value reads the same whether or not its column was a number on the way.
pub fn conform_column(array: &ArrayRef, target: &DataType) -> Result<ArrayRef, Error> {
    widen(array, target).map_err(|cause| {
        let message = format!("A column of type {} cannot become {target}: {cause}.", array.data_type());
        Error::new(ErrorKind::SchemaMismatch, message)
    })
}

fn widen(array: &ArrayRef, target: &DataType) -> Result<ArrayRef, ArrowError> {
    Ok(match (array.data_type(), target) {
        (from, to) if from == to => Arc::clone(array),
        (DataType::Null, _) | (_, DataType::Null) => new_null_array(target, array.len()),
        (_, DataType::Utf8) => to_text(array)?,
        (DataType::Date32, DataType::Timestamp(TimeUnit::Microsecond, None)) => {
            let overflow = || ArrowError::CastError("a date lies beyond the range of timestamps".into());
            let midnight = |days: i32| i64::from(days).checked_mul(MICROS_PER_DAY).ok_or_else(overflow);
            Arc::new(array.as_primitive::<Date32Type>().try_unary::<_, TimestampMicrosecondType, _>(midnight)?)
        }
        (DataType::List(_), DataType::List(item)) => {
            let list = array.as_list::<i32>();
            let values = widen(list.values(), item.data_type())?;
            Arc::new(ListArray::try_new(Arc::clone(item), list.offsets().clone(), values, list.nulls().cloned())?)
        }
        (DataType::Struct(fields), DataType::Struct(wider)) => {
            let stored: HashMap<_, _> =
                fields.iter().map(|field| field.name()).zip(array.as_struct().columns()).collect();
            let members = wider.iter().map(|field| match stored.get(field.name()) {
                Some(member) => widen(member, field.data_type()),
                None => Ok(new_null_array(field.data_type(), array.len())),
            });
            Arc::new(StructArray::try_new(wider.clone(), members.collect::<Result<_, _>>()?, array.nulls().cloned())?)
        }
        _ => cast(array, target)?,
    })
}

fn to_text(array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let values = Values::new(array)?;
    let mut builder = StringBuilder::with_capacity(array.len(), 0);
    let mut text = String::new();
    for row in 0..array.len() {
        text.clear();
        let present = values.push_label(row, &mut text);
        if builder.values_slice().len() + text.len() > i32::MAX as usize {
            return Err(ArrowError::OffsetOverflowError(builder.values_slice().len() + text.len()));
        }
        builder.append_option(present.then_some(&text));
    }
    Ok(Arc::new(builder.finish()))
}

/// Null columns of one length. Columns of one type share an array, so a wide gap costs no more than a narrow one.
pub(crate) struct Nulls {
    rows: usize,
    arrays: HashMap<DataType, ArrayRef>,
}

impl Nulls {
    pub fn new(rows: usize) -> Self {
        Self { rows, arrays: HashMap::new() }
    }

    pub fn of(&mut self, data_type: &DataType) -> ArrayRef {
        Arc::clone(self.arrays.entry(data_type.clone()).or_insert_with(|| new_null_array(data_type, self.rows)))
    }
}
