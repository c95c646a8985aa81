//! Measures what an array will take once its dictionaries, runs and views are expanded, without expanding them.

use std::ops::Range;

use arrow::array::{Array, ArrowNativeTypeOp, AsArray, OffsetSizeTrait, downcast_dictionary_array, downcast_run_array};
use arrow::datatypes::{ArrowNativeType, DataType};

use crate::error::{Error, ErrorKind, quote};
use crate::limits::{CELL_BYTES, Limits, too_large};

/// The schema is stored as JSON, whose reader has a depth limit of its own.
pub const MAX_NESTING: usize = 16;

/// Refuses a type that cannot be stored.
pub fn check_type(name: &str, data_type: &DataType, depth: usize) -> Result<(), Error> {
    if depth > MAX_NESTING {
        let message = format!(
            "Column {} is nested at least {depth} deep, and the limit for Arrow and Parquet is {MAX_NESTING}. \
             Flatten it.",
            quote(name)
        );
        return Err(too_large(message).in_column(name));
    }
    match data_type {
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::ListView(item)
        | DataType::LargeListView(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _)
        | DataType::RunEndEncoded(_, item) => check_type(name, item.data_type(), depth + 1),
        DataType::Dictionary(_, values) => check_type(name, values, depth + 1),
        DataType::Struct(fields) => fields.iter().try_for_each(|field| check_type(name, field.data_type(), depth + 1)),
        DataType::Union(..) => {
            let message =
                format!("Column {} is an Arrow union, which cannot be stored. Cast it to one type.", quote(name));
            Err(Error::new(ErrorKind::Unsupported, message).in_column(name))
        }
        _ => Ok(()),
    }
}

/// What one missing value of the type takes.
pub fn null_bytes(data_type: &DataType) -> u64 {
    let inner = match data_type {
        DataType::FixedSizeBinary(width) => u64::from(width.unsigned_abs()),
        DataType::FixedSizeList(item, len) => null_bytes(item.data_type()).saturating_mul(len.unsigned_abs().into()),
        DataType::Struct(fields) => {
            fields.iter().map(|field| null_bytes(field.data_type())).fold(0, u64::saturating_add)
        }
        DataType::Dictionary(_, values) => return null_bytes(values),
        DataType::RunEndEncoded(_, values) => return null_bytes(values.data_type()),
        _ => 0,
    };
    inner.saturating_add(CELL_BYTES)
}

/// A running total. Every value visited adds to it, so the limit bounds the time spent measuring too.
pub struct Meter<'a> {
    pub bytes: u64,
    pub limits: &'a Limits,
}

impl Meter<'_> {
    pub fn add(&mut self, bytes: u64) -> Result<(), Error> {
        self.bytes = self.bytes.saturating_add(bytes);
        self.limits.check_decoded(self.bytes)
    }

    pub fn measure(&mut self, array: &dyn Array, rows: Range<usize>) -> Result<(), Error> {
        if !matches!(array.data_type(), DataType::Dictionary(..) | DataType::RunEndEncoded(..)) {
            self.add((rows.len() as u64).saturating_mul(CELL_BYTES))?;
        }
        match array.data_type() {
            DataType::Utf8 => self.offsets(array.as_string::<i32>().value_offsets(), rows),
            DataType::LargeUtf8 => self.offsets(array.as_string::<i64>().value_offsets(), rows),
            DataType::Binary => self.offsets(array.as_binary::<i32>().value_offsets(), rows),
            DataType::LargeBinary => self.offsets(array.as_binary::<i64>().value_offsets(), rows),
            DataType::Utf8View => self.views(&array.as_string_view().views()[rows]),
            DataType::BinaryView => self.views(&array.as_binary_view().views()[rows]),
            DataType::FixedSizeBinary(width) => rows.into_iter().try_for_each(|_| self.cell(width.as_usize())),
            DataType::List(_) => {
                self.list(array.as_list::<i32>().values(), array.as_list::<i32>().value_offsets(), rows)
            }
            DataType::LargeList(_) => {
                self.list(array.as_list::<i64>().values(), array.as_list::<i64>().value_offsets(), rows)
            }
            DataType::Map(..) => self.list(array.as_map().entries(), array.as_map().value_offsets(), rows),
            DataType::ListView(_) => self.list_views::<i32>(array, rows),
            DataType::LargeListView(_) => self.list_views::<i64>(array, rows),
            DataType::FixedSizeList(_, len) => self
                .measure(array.as_fixed_size_list().values(), rows.start * len.as_usize()..rows.end * len.as_usize()),
            DataType::Struct(_) => {
                array.as_struct().columns().iter().try_for_each(|member| self.measure(member, rows.clone()))
            }
            DataType::Dictionary(_, values) => downcast_dictionary_array!(
                array => rows.into_iter().try_for_each(|row| match array.key(row) {
                    Some(key) => self.measure(array.values(), key..key + 1),
                    None => self.add(null_bytes(values)),
                }),
                _ => Ok(())
            ),
            DataType::RunEndEncoded(..) => downcast_run_array!(
                array => {
                    self.limits.check_decoded((rows.len() as u64).saturating_mul(CELL_BYTES))?;
                    let mut runs = rows.map(|row| array.get_physical_index(row));
                    runs.try_for_each(|run| self.measure(array.values(), run..run + 1))
                },
                _ => Ok(())
            ),
            _ => Ok(()),
        }
    }

    fn cell(&mut self, bytes: usize) -> Result<(), Error> {
        self.limits.check_cell(bytes)?;
        self.add(bytes as u64)
    }

    fn offsets<O: OffsetSizeTrait + ArrowNativeTypeOp>(
        &mut self,
        offsets: &[O],
        rows: Range<usize>,
    ) -> Result<(), Error> {
        rows.into_iter().try_for_each(|row| self.cell(offsets[row + 1].sub_wrapping(offsets[row]).as_usize()))
    }

    /// A view's low four bytes are its length.
    fn views(&mut self, views: &[u128]) -> Result<(), Error> {
        views.iter().try_for_each(|view| self.cell(*view as u32 as usize))
    }

    fn list<O: OffsetSizeTrait>(&mut self, items: &dyn Array, offsets: &[O], rows: Range<usize>) -> Result<(), Error> {
        self.measure(items, offsets[rows.start].as_usize()..offsets[rows.end].as_usize())
    }

    fn list_views<O: OffsetSizeTrait>(&mut self, array: &dyn Array, rows: Range<usize>) -> Result<(), Error> {
        let list = array.as_list_view::<O>();
        rows.into_iter().try_for_each(|row| {
            let start = list.value_offsets()[row].as_usize();
            self.measure(list.values(), start..start + list.value_sizes()[row].as_usize())
        })
    }
}
