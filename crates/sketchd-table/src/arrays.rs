//! Arrow's `take`, `concat` and `cast`, quick for the common types.
//!
//! Arrow's own kernels cover every pair of types, and optimising them all would be a fifth of a first build. So the
//! release profile leaves those crates unoptimised. The functions here serve the types that large tables are made of
//! with Arrow's generic builders, which are compiled with this crate, and pass the rest on.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, ArrowPrimitiveType, AsArray, BooleanArray, Int64Array, PrimitiveArray, PrimitiveBuilder,
    RecordBatch, RecordBatchOptions, StringArray, StringBuilder, UInt64Array,
};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::compute::{self, CastOptions};
use arrow::datatypes::{
    DataType, Date32Type, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type,
    TimeUnit, TimestampMicrosecondType, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow::error::ArrowError;

type Result<T> = std::result::Result<T, ArrowError>;

/// The values at `rows`, which must be in the array.
pub fn take(array: &ArrayRef, rows: &[usize]) -> Result<ArrayRef> {
    let bits = |bits: &BooleanBuffer| BooleanBuffer::collect_bool(rows.len(), |at| bits.value(rows[at]));
    let nulls = array.nulls().map(|nulls| NullBuffer::new(bits(nulls.inner())));
    Ok(match array.data_type() {
        DataType::Float64 => take_values::<Float64Type>(array, rows, nulls),
        DataType::Int64 => take_values::<Int64Type>(array, rows, nulls),
        DataType::Date32 => take_values::<Date32Type>(array, rows, nulls),
        DataType::Timestamp(TimeUnit::Microsecond, _) => take_values::<TimestampMicrosecondType>(array, rows, nulls),
        DataType::Boolean => Arc::new(BooleanArray::new(bits(array.as_boolean().values()), nulls)),
        DataType::Utf8 => {
            let texts = array.as_string::<i32>();
            collect_texts(rows.iter().map(|&row| texts.is_valid(row).then(|| texts.value(row))))?
        }
        _ => compute::take(array, &UInt64Array::from_iter_values(rows.iter().map(|&row| row as u64)), None)?,
    })
}

fn take_values<T: ArrowPrimitiveType>(array: &ArrayRef, rows: &[usize], nulls: Option<NullBuffer>) -> ArrayRef {
    let values = array.as_primitive::<T>().values();
    let taken = PrimitiveArray::<T>::new(rows.iter().map(|&row| values[row]).collect(), nulls);
    Arc::new(taken.with_data_type(array.data_type().clone()))
}

/// [`take`] for every column of a batch.
pub fn take_rows(batch: &RecordBatch, rows: &[usize]) -> Result<RecordBatch> {
    let columns = batch.columns().iter().map(|array| take(array, rows)).collect::<Result<_>>()?;
    RecordBatch::try_new_with_options(
        batch.schema(),
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows.len())),
    )
}

/// The values that a dictionary array stands for.
pub fn expand_dictionary(array: &ArrayRef) -> Result<ArrayRef> {
    let dictionary = array.as_any_dictionary();
    let values = match dictionary.values().data_type() {
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View if !dictionary.values().is_empty() => {
            cast(dictionary.values(), &DataType::Utf8)?
        }
        _ => return compute::take(dictionary.values(), dictionary.keys(), None),
    };
    let texts = values.as_string::<i32>();
    let keys = dictionary.normalized_keys();
    let key_nulls = dictionary.keys().nulls();
    let is_valid = |row: usize| key_nulls.is_none_or(|nulls| nulls.is_valid(row)) && texts.is_valid(keys[row]);
    collect_texts((0..keys.len()).map(|row| is_valid(row).then(|| texts.value(keys[row]))))
}

fn collect_texts<'a>(texts: impl ExactSizeIterator<Item = Option<&'a str>> + Clone) -> Result<ArrayRef> {
    let bytes: usize = texts.clone().flatten().map(str::len).sum();
    if bytes > i32::MAX as usize {
        return Err(ArrowError::OffsetOverflowError(bytes));
    }
    let mut builder = StringBuilder::with_capacity(texts.len(), bytes);
    builder.extend(texts);
    Ok(Arc::new(builder.finish()))
}

/// Arrays of one type, end to end. There must be at least one.
pub fn concat(arrays: &[ArrayRef]) -> Result<ArrayRef> {
    let rows = arrays.iter().map(|array| array.len()).sum();
    let data_type = arrays.first().map(|first| first.data_type());
    match data_type.filter(|&data_type| arrays.iter().all(|array| array.data_type() == data_type)) {
        Some(_) if arrays.len() == 1 => Ok(Arc::clone(&arrays[0])),
        Some(DataType::Float64) => Ok(concat_values::<Float64Type>(arrays, rows)),
        Some(DataType::Int64) => Ok(concat_values::<Int64Type>(arrays, rows)),
        Some(DataType::Date32) => Ok(concat_values::<Date32Type>(arrays, rows)),
        Some(DataType::Timestamp(TimeUnit::Microsecond, _)) => {
            Ok(concat_values::<TimestampMicrosecondType>(arrays, rows))
        }
        Some(DataType::Utf8) => {
            let texts = || arrays.iter().map(|array| array.as_string::<i32>());
            let bytes = |texts: &StringArray| (texts.value_offsets()[texts.len()] - texts.value_offsets()[0]) as usize;
            let mut builder = StringBuilder::with_capacity(rows, texts().map(bytes).sum());
            texts().try_for_each(|texts| builder.append_array(texts))?;
            Ok(Arc::new(builder.finish()))
        }
        _ => compute::concat(&arrays.iter().map(AsRef::as_ref).collect::<Vec<&dyn Array>>()),
    }
}

fn concat_values<T: ArrowPrimitiveType>(arrays: &[ArrayRef], rows: usize) -> ArrayRef {
    let mut builder = PrimitiveBuilder::<T>::with_capacity(rows).with_data_type(arrays[0].data_type().clone());
    arrays.iter().for_each(|array| builder.append_array(array.as_primitive()));
    Arc::new(builder.finish())
}

/// Fails where Arrow's default cast would put a null.
pub fn cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    use DataType::*;
    Ok(match (array.data_type(), to) {
        (from, to) if from == to => Arc::clone(array),
        (Int8, Int64) => widen::<Int8Type>(array),
        (Int16, Int64) => widen::<Int16Type>(array),
        (Int32, Int64) => widen::<Int32Type>(array),
        (UInt8, Int64) => widen::<UInt8Type>(array),
        (UInt16, Int64) => widen::<UInt16Type>(array),
        (UInt32, Int64) => widen::<UInt32Type>(array),
        (UInt64, Int64) => {
            let too_large = |value| ArrowError::CastError(format!("Can't cast value {value} to type Int64"));
            let signed = |value| i64::try_from(value).map_err(|_| too_large(value));
            Arc::new(array.as_primitive::<UInt64Type>().try_unary::<_, Int64Type, _>(signed)?)
        }
        (Boolean, Int64) => {
            let values = array.as_boolean().values().iter().map(i64::from).collect();
            Arc::new(Int64Array::new(values, array.nulls().cloned()))
        }
        (Float32, Float64) => Arc::new(array.as_primitive::<Float32Type>().unary::<_, Float64Type>(f64::from)),
        (Int64, Float64) => Arc::new(array.as_primitive::<Int64Type>().unary::<_, Float64Type>(|value| value as f64)),
        (LargeUtf8, Utf8) => collect_texts(array.as_string::<i64>().iter())?,
        (Utf8View, Utf8) => collect_texts(array.as_string_view().iter())?,
        (Decimal128(..), Utf8) => {
            let decimals = array.as_primitive::<Decimal128Type>();
            let digits = (0..decimals.len()).map(|row| decimals.is_valid(row).then(|| decimals.value_as_string(row)));
            Arc::new(digits.collect::<StringArray>())
        }
        _ => compute::cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })?,
    })
}

fn widen<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &ArrayRef) -> ArrayRef {
    Arc::new(array.as_primitive::<T>().unary::<_, Int64Type>(Into::into))
}

#[cfg(test)]
mod tests {
    use arrow::array::{Decimal128Array, DictionaryArray, Int32Array};

    use super::*;

    /// Arrays of every type with a path of its own here and of some without, sliced and with nulls.
    fn arrays() -> Vec<ArrayRef> {
        use DataType::*;
        let mut random = fastrand::Rng::with_seed(1);
        let numbers: Int64Array = (0..200).map(|_| (random.u8(..5) > 0).then(|| random.i64(0..100))).collect();
        let time = Timestamp(TimeUnit::Microsecond, Some("Asia/Tokyo".into()));
        let types = [Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64, Float32, Float64, Boolean, Date32];
        let types = types.into_iter().chain([time, Utf8, LargeUtf8, Utf8View, Binary]);
        let mut arrays: Vec<ArrayRef> = types.map(|to| compute::cast(&numbers, &to).unwrap()).collect();
        let decimals: Decimal128Array = numbers.unary(|value| i128::from(value - 50) * 37);
        arrays.push(Arc::new(decimals.with_precision_and_scale(10, 3).unwrap()));
        arrays.iter().map(|array| array.slice(3, 190)).collect()
    }

    #[test]
    fn take_and_concat_agree_with_arrow() {
        for array in arrays() {
            for rows in [vec![], vec![189, 0, 7, 7, 64, 65, 12]] {
                let indices = UInt64Array::from_iter_values(rows.iter().map(|&row| row as u64));
                assert_eq!(&take(&array, &rows).unwrap(), &compute::take(&array, &indices, None).unwrap());
            }
            let parts = [array.slice(5, 70), array.slice(0, 0), array.slice(100, 33)];
            assert_eq!(&concat(&parts).unwrap(), &compute::concat(&[&parts[0], &parts[1], &parts[2]]).unwrap());
        }
    }

    #[test]
    fn casts_agree_with_arrow() {
        let strict = CastOptions { safe: false, ..CastOptions::default() };
        for array in arrays().into_iter().chain([Arc::new(UInt64Array::from(vec![1, u64::MAX])) as ArrayRef]) {
            for to in [DataType::Int64, DataType::Float64, DataType::Utf8] {
                let expected = compute::cast_with_options(&array, &to, &strict).map_err(|error| error.to_string());
                assert_eq!(cast(&array, &to).map_err(|error| error.to_string()), expected);
            }
        }
    }

    #[test]
    fn a_dictionary_gives_its_values_and_both_kinds_of_null() {
        let keys = Int32Array::from(vec![Some(2), None, Some(1), Some(0), Some(2)]);
        let values = StringArray::from(vec![Some("a"), None, Some("c")]);
        let dictionary: ArrayRef = Arc::new(DictionaryArray::new(keys, Arc::new(values)));
        let expected = StringArray::from(vec![Some("c"), None, None, Some("a"), Some("c")]);
        assert_eq!(expand_dictionary(&dictionary).unwrap().as_string::<i32>(), &expected);
    }
}
