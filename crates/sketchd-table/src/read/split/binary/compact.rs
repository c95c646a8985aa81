//! Frees a slice of an array from the values of its other rows.
//!
//! Arrow's writer trims most buffers to the slice, but writes those of views, list views and dictionaries whole.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, FixedSizeListArray, GenericListArray, GenericListViewArray, MapArray, OffsetSizeTrait,
    StructArray, UInt64Array, make_array,
};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::{DataType, FieldRef};
use arrow::error::ArrowError;

use crate::arrays::{cast, take};
use crate::read::columnar::fields::children;

/// A dictionary of up to this many values is written once in each piece, which costs less than one for each slice.
const SMALL_DICTIONARY: usize = 4096;

type Result<T> = std::result::Result<T, ArrowError>;

/// The same values in the same type.
pub fn compact(array: &ArrayRef) -> Result<ArrayRef> {
    if !shares_buffers(array.data_type()) {
        return Ok(Arc::clone(array));
    }
    let nulls = array.nulls().cloned();
    Ok(match array.data_type() {
        DataType::Utf8View => Arc::new(array.as_string_view().gc()),
        DataType::BinaryView => Arc::new(array.as_binary_view().gc()),
        DataType::List(item) => list::<i32>(item, array)?,
        DataType::LargeList(item) => list::<i64>(item, array)?,
        DataType::ListView(item) => list_view::<i32>(item, array)?,
        DataType::LargeListView(item) => list_view::<i64>(item, array)?,
        DataType::FixedSizeList(item, len) if *len > 0 => {
            let items = compact(array.as_fixed_size_list().values())?;
            Arc::new(FixedSizeListArray::try_new(Arc::clone(item), *len, items, nulls)?)
        }
        DataType::Map(entry, sorted) => {
            let (offsets, entries) = trim(array.as_map().offsets(), array.as_map().entries())?;
            Arc::new(MapArray::try_new(Arc::clone(entry), offsets, entries.as_struct().clone(), nulls, *sorted)?)
        }
        DataType::Struct(fields) => {
            let members = array.as_struct().columns().iter().map(compact).collect::<Result<_>>()?;
            Arc::new(StructArray::try_new(fields.clone(), members, nulls)?)
        }
        DataType::Dictionary(..) => dictionary(array)?,
        _ => Arc::clone(array),
    })
}

fn shares_buffers(data_type: &DataType) -> bool {
    use DataType::*;
    matches!(data_type, Utf8View | BinaryView | ListView(_) | LargeListView(_) | Dictionary(..))
        || children(data_type).iter().any(|child| shares_buffers(child.data_type()))
}

/// The items that the offsets reach, and offsets into those.
fn trim<O: OffsetSizeTrait>(offsets: &OffsetBuffer<O>, items: &dyn Array) -> Result<(OffsetBuffer<O>, ArrayRef)> {
    let first = offsets[0].as_usize();
    let last = offsets[offsets.len() - 1].as_usize();
    Ok((OffsetBuffer::from_lengths(offsets.lengths()), compact(&items.slice(first, last - first))?))
}

fn list<O: OffsetSizeTrait>(item: &FieldRef, array: &ArrayRef) -> Result<ArrayRef> {
    let list = array.as_list::<O>();
    let (offsets, items) = trim(list.offsets(), list.values())?;
    Ok(Arc::new(GenericListArray::try_new(Arc::clone(item), offsets, items, list.nulls().cloned())?))
}

/// Keeps the span from the first item in use to the last, so that views which overlap are not expanded.
fn list_view<O: OffsetSizeTrait>(item: &FieldRef, array: &ArrayRef) -> Result<ArrayRef> {
    let list = array.as_list_view::<O>();
    let views = || list.offsets().iter().copied().zip(list.sizes().iter().copied());
    let used = || views().filter(|(_, size)| size.as_usize() > 0);
    let first = used().map(|(offset, _)| offset).min().unwrap_or_default();
    let last = used().map(|(offset, size)| offset + size).max().unwrap_or_default();
    let items = compact(&list.values().slice(first.as_usize(), (last - first).as_usize()))?;
    let offsets = views().map(|(offset, _)| offset.clamp(first, last) - first).collect();
    let sizes = list.sizes().clone();
    Ok(Arc::new(GenericListViewArray::try_new(Arc::clone(item), offsets, sizes, items, list.nulls().cloned())?))
}

fn dictionary(array: &ArrayRef) -> Result<ArrayRef> {
    let dictionary = array.as_any_dictionary();
    if dictionary.values().len() <= SMALL_DICTIONARY {
        return Ok(Arc::clone(array));
    }
    let keys = dictionary.normalized_keys();
    let mut used = keys.clone();
    used.sort_unstable();
    used.dedup();
    let values = compact(&take(dictionary.values(), &used)?)?;
    let keys = keys.iter().map(|key| used.partition_point(|other| other < key) as u64).collect();
    let keys: ArrayRef = Arc::new(UInt64Array::new(keys, array.nulls().cloned()));
    let keys = cast(&keys, dictionary.keys().data_type())?.to_data().into_builder();
    Ok(make_array(keys.data_type(array.data_type().clone()).child_data(vec![values.to_data()]).build()?))
}
