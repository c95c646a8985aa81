//! The values of a stored column, in the forms that the engine computes with.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array, StringArray, new_null_array};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{DataType, Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};
use serde_json::Value;
use sketchd_table::arrays::cast;
use sketchd_table::conform_column;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Result, internal};

pub(crate) const MICROS_PER_SECOND: f64 = 1e6;
pub(crate) const MICROS_PER_DAY: i64 = 86_400_000_000;
pub(crate) const MISSING_HASH: u64 = 0;

/// Maps floats to integers in the same order, so that one comparison serves all ordered types.
#[inline(always)]
pub(crate) fn float_key(value: f64) -> i64 {
    // Adding 0 turns -0 into 0.
    flip((value + 0.0).to_bits() as i64)
}

pub(crate) fn key_float(key: i64) -> f64 {
    f64::from_bits(flip(key) as u64)
}

/// The number that [`Values::numbers`] gives for the value with this key.
pub(crate) fn key_number(key: i64, data_type: &DataType) -> f64 {
    match data_type {
        DataType::Float64 => key_float(key),
        DataType::Date32 | DataType::Timestamp(..) => key as f64 / MICROS_PER_SECOND,
        _ => key as f64,
    }
}

/// The values with these keys, in an ordered column.
pub(crate) fn key_array(keys: impl Iterator<Item = Option<i64>>, data_type: &DataType) -> Result<ArrayRef> {
    let integers: Int64Array = match data_type {
        DataType::Float64 => return Ok(Arc::new(keys.map(|key| key.map(key_float)).collect::<Float64Array>())),
        DataType::Null => return Ok(new_null_array(data_type, keys.count())),
        DataType::Date32 => keys.map(|key| key.map(|key| key / MICROS_PER_DAY)).collect(),
        _ => keys.collect(),
    };
    cast(&(Arc::new(integers) as ArrayRef), data_type).map_err(internal)
}

#[inline(always)]
fn flip(bits: i64) -> i64 {
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}

pub(crate) fn text_hash(text: &str) -> u64 {
    xxh3_64_with_seed(text.as_bytes(), 1)
}

#[derive(Clone)]
pub(crate) enum Values {
    /// A column that has had no value yet, and its length.
    Missing(usize),
    /// NaN is missing.
    Floats(ScalarBuffer<f64>),
    /// Integers, booleans as 0 and 1, or times in microseconds. `per_unit` of them make 1 in a distance.
    Integers { values: Int64Array, per_unit: f64 },
    /// Text, or the text of values that have no order.
    Text(StringArray),
}

impl Values {
    pub fn new(array: &ArrayRef) -> Result<Self> {
        let times = |values| Self::Integers { values, per_unit: MICROS_PER_SECOND };
        Ok(match array.data_type() {
            DataType::Null => Self::Missing(array.len()),
            DataType::Float64 if array.null_count() == 0 => {
                Self::Floats(array.as_primitive::<Float64Type>().values().clone())
            }
            DataType::Float64 => Self::Floats(
                array.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN)).collect(),
            ),
            DataType::Int64 | DataType::Boolean => {
                let values = cast(array, &DataType::Int64).map_err(internal)?;
                Self::Integers { values: values.as_primitive::<Int64Type>().clone(), per_unit: 1.0 }
            }
            DataType::Date32 => {
                times(array.as_primitive::<Date32Type>().unary(|days| i64::from(days).saturating_mul(MICROS_PER_DAY)))
            }
            DataType::Timestamp(..) => times(array.as_primitive::<TimestampMicrosecondType>().reinterpret_cast()),
            _ => Self::Text(conform_column(array, &DataType::Utf8)?.as_string().clone()),
        })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Missing(len) => *len,
            Self::Floats(values) => values.len(),
            Self::Integers { values, .. } => values.len(),
            Self::Text(values) => values.len(),
        }
    }

    #[inline]
    pub fn is_missing(&self, row: usize) -> bool {
        match self {
            Self::Missing(_) => true,
            Self::Floats(values) => values[row].is_nan(),
            Self::Integers { values, .. } => values.is_null(row),
            Self::Text(values) => values.is_null(row),
        }
    }

    /// The values as a distance takes them: times in seconds, and NaN where there is no number.
    pub fn numbers(&self) -> ScalarBuffer<f64> {
        match self {
            Self::Floats(values) => values.clone(),
            Self::Integers { values, per_unit } => {
                let mut numbers: Vec<f64> = values.values().iter().map(|&value| value as f64 / per_unit).collect();
                missing_rows(values).for_each(|row| numbers[row] = f64::NAN);
                numbers.into()
            }
            Self::Missing(len) => vec![f64::NAN; *len].into(),
            Self::Text(values) => vec![f64::NAN; values.len()].into(),
        }
    }

    /// A hash per value, which survives widening. Missing is one more value. Stored fits hold these, so they are fixed.
    pub fn hashes(&self) -> Vec<u64> {
        let of_float = |value: f64| xxh3_64_with_seed(&float_key(value).to_le_bytes(), 2);
        let of_integer = |value: i64| match value as f64 {
            float if float as i128 == i128::from(value) => of_float(float),
            _ => xxh3_64_with_seed(&value.to_le_bytes(), 3),
        };
        match self {
            Self::Missing(len) => vec![MISSING_HASH; *len],
            Self::Floats(values) => {
                values.iter().map(|&value| if value.is_nan() { MISSING_HASH } else { of_float(value) }).collect()
            }
            Self::Integers { values, .. } => {
                values.iter().map(|value| value.map_or(MISSING_HASH, of_integer)).collect()
            }
            Self::Text(values) => values.iter().map(|value| value.map_or(MISSING_HASH, text_hash)).collect(),
        }
    }
}

/// The positions of an array's nulls.
pub(crate) fn missing_rows(array: &Int64Array) -> impl Iterator<Item = usize> {
    let nulls = array.nulls().map(|nulls| (!nulls.inner()).set_indices().collect::<Vec<_>>());
    nulls.into_iter().flatten()
}

pub(crate) fn numbers(array: &ArrayRef) -> Result<ScalarBuffer<f64>> {
    Ok(Values::new(array)?.numbers())
}

/// One value as JSON output has it.
pub(crate) fn json_value(array: &ArrayRef, row: usize) -> Result<Value> {
    Ok(json_values(&array.slice(row, 1))?.remove(0))
}

/// Every value as JSON output has it.
pub(crate) fn json_values(array: &ArrayRef) -> Result<Vec<Value>> {
    Ok(match array.data_type() {
        DataType::Int64 => array.as_primitive::<Int64Type>().iter().map(Value::from).collect(),
        DataType::Float64 => array.as_primitive::<Float64Type>().iter().map(Value::from).collect(),
        DataType::Boolean => array.as_boolean().iter().map(Value::from).collect(),
        _ => conform_column(array, &DataType::Utf8)?.as_string::<i32>().iter().map(Value::from).collect(),
    })
}
