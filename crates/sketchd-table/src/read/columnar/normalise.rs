//! Casts any Arrow array to one of the stored types.

use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, ListArray, NullArray, StructArray,
};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::compute::nullif;
use arrow::datatypes::{DataType, Date32Type, Field, Int64Type, TimeUnit, TimestampMicrosecondType};
use arrow::error::ArrowError;

use crate::arrays::{cast, expand_dictionary};
use crate::render::MICROS_PER_DAY;

/// Normalises the arrays of one column, and records what that cost them.
#[derive(Default)]
pub struct Normaliser {
    /// Unsigned and decimal integers become text. Set once one of them has proved too large for `i64`.
    pub integers_as_text: bool,
    pub rounded_decimal: Option<String>,
    pub truncated_time: bool,
    pub unknown_zone: Option<String>,
    pub interval_as_text: bool,
    /// A date or time is the largest of its type, or the negative of that.
    pub infinite_time: bool,
}

impl Normaliser {
    /// Every array comes back in the same type.
    pub fn column<'a>(
        &mut self,
        arrays: impl Iterator<Item = &'a ArrayRef> + Clone,
    ) -> Result<Vec<ArrayRef>, ArrowError> {
        let first_try = arrays.clone().map(|array| self.array(array)).collect();
        if self.integers_as_text { arrays.map(|array| self.array(array)).collect() } else { first_try }
    }

    fn array(&mut self, array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
        use DataType::*;
        match array.data_type() {
            Null | Boolean | Int64 | Float64 | Utf8 | Binary => Ok(Arc::clone(array)),
            Date32 => {
                let days = array.as_primitive::<Date32Type>();
                self.infinite_time |= has_valid(days, days.values(), |days| days.wrapping_abs() == i32::MAX);
                Ok(Arc::clone(array))
            }
            Int8 | Int16 | Int32 | UInt8 | UInt16 | UInt32 => cast(array, &Int64),
            Float16 | Float32 => cast(array, &Float64),
            LargeUtf8 | Utf8View => cast(array, &Utf8),
            LargeBinary | BinaryView | FixedSizeBinary(_) => cast(array, &Binary),
            UInt64 => self.wide_integers(array),
            Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
                if *scale == 0 {
                    self.wide_integers(array)
                } else {
                    self.decimals(array)
                }
            }
            Date64 => {
                let days = self.divide(cast(array, &Int64)?.as_primitive(), MICROS_PER_DAY / 1000);
                cast(&cast(&days, &Int32)?, &Date32)
            }
            Timestamp(unit, zone) => {
                let zone = zone.clone().filter(|zone| !zone.is_empty()).map(|zone| match zone.parse::<Tz>() {
                    Ok(_) => zone,
                    Err(_) => {
                        self.unknown_zone = Some(zone.to_string());
                        "UTC".into()
                    }
                });
                let micros = self.micros(array, *unit)?;
                let micros = micros.as_primitive::<Int64Type>().reinterpret_cast::<TimestampMicrosecondType>();
                Ok(Arc::new(micros.with_timezone_opt(zone)))
            }
            Duration(unit) => cast(&self.micros(array, *unit)?, &Duration(TimeUnit::Microsecond)),
            Time32(_) | Time64(_) => cast(array, &Time64(TimeUnit::Nanosecond)),
            Interval(_) | Union(..) => {
                self.interval_as_text = true;
                cast(array, &Utf8)
            }
            Dictionary(..) => self.array(&expand_dictionary(array)?),
            RunEndEncoded(_, values) => self.array(&cast(array, values.data_type())?),
            List(_) => self.list(array, array.as_list::<i32>().offsets(), array.as_list::<i32>().values()),
            LargeList(item) | ListView(item) | LargeListView(item) | FixedSizeList(item, _) => {
                self.array(&cast(array, &List(Arc::new(Field::clone(item).with_nullable(true))))?)
            }
            Map(..) => self.list(array, array.as_map().offsets(), array.as_map().entries()),
            Struct(fields) if fields.is_empty() => Ok(Arc::new(NullArray::new(array.len()))),
            Struct(fields) => {
                let members = array.as_struct().columns().iter().map(|member| self.array(member));
                let members = members.collect::<Result<Vec<_>, _>>()?;
                let fields = fields.iter().zip(&members);
                let fields = fields.map(|(field, member)| Field::new(field.name(), member.data_type().clone(), true));
                Ok(Arc::new(StructArray::try_new(fields.collect(), members, array.nulls().cloned())?))
            }
        }
    }

    fn list(
        &mut self,
        list: &dyn Array,
        offsets: &OffsetBuffer<i32>,
        items: &dyn Array,
    ) -> Result<ArrayRef, ArrowError> {
        // Items outside the offsets were never measured, so they must not be expanded.
        let first = offsets[0] as usize;
        let last = offsets[list.len()] as usize;
        let items = self.array(&items.slice(first, last - first))?;
        let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        let offsets = OffsetBuffer::from_lengths(offsets.lengths());
        Ok(Arc::new(ListArray::try_new(item, offsets, items, list.nulls().cloned())?))
    }

    fn wide_integers(&mut self, array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
        if !self.integers_as_text
            && let Ok(integers) = cast(array, &DataType::Int64)
        {
            return Ok(integers);
        }
        self.integers_as_text = true;
        cast(array, &DataType::Utf8)
    }

    /// Goes by way of the digits, since dividing by a power of ten would round twice.
    fn decimals(&mut self, array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
        let digits = cast(array, &DataType::Utf8)?;
        let numbers = digits.as_string::<i32>().iter().map(|text| {
            let (text, value) = text.and_then(|text| Some((text, text.parse::<f64>().ok()?)))?;
            // Fifteen significant digits always survive; more do if the float's own digits are the same.
            let significant = |text: &str| text.replace('.', "").trim_matches(['-', '0']).to_owned();
            if self.rounded_decimal.is_none() && text.len() > 15 && significant(text) != significant(&value.to_string())
            {
                self.rounded_decimal = Some(text.to_owned());
            }
            Some(value)
        });
        Ok(Arc::new(numbers.collect::<Float64Array>()))
    }

    fn micros(&mut self, array: &ArrayRef, unit: TimeUnit) -> Result<ArrayRef, ArrowError> {
        let ticks = cast(array, &DataType::Int64)?;
        if matches!(array.data_type(), DataType::Timestamp(..)) {
            let values = ticks.as_primitive::<Int64Type>().values();
            self.infinite_time |= has_valid(&ticks, values, |ticks| ticks.wrapping_abs() == i64::MAX);
        }
        let multiply = |factor: i64| {
            let overflow = || ArrowError::CastError("a time lies beyond what microseconds can count".into());
            let micros =
                ticks.as_primitive::<Int64Type>().try_unary(|ticks| ticks.checked_mul(factor).ok_or_else(overflow));
            micros.map(|micros: Int64Array| Arc::new(micros) as ArrayRef)
        };
        match unit {
            TimeUnit::Second => multiply(1_000_000),
            TimeUnit::Millisecond => multiply(1000),
            TimeUnit::Microsecond => Ok(ticks),
            TimeUnit::Nanosecond => Ok(self.divide(ticks.as_primitive(), 1000)),
        }
    }

    fn divide(&mut self, ticks: &Int64Array, divisor: i64) -> ArrayRef {
        self.truncated_time |= ticks.iter().flatten().any(|ticks| ticks % divisor != 0);
        Arc::new(ticks.unary::<_, Int64Type>(|ticks| ticks.div_euclid(divisor)))
    }
}

/// Whether a value that is not null passes the test. The first pass has no branch, and is all that most arrays get.
fn has_valid<T: Copy>(array: &dyn Array, values: &[T], test: impl Fn(T) -> bool) -> bool {
    values.iter().fold(false, |found, value| found | test(*value))
        && values.iter().enumerate().any(|(row, value)| test(*value) && array.is_valid(row))
}

/// A struct's normalised member, missing wherever the struct is. Arrow leaves those values undefined.
pub fn with_nulls(member: &ArrayRef, nulls: Option<&NullBuffer>) -> Result<ArrayRef, ArrowError> {
    match nulls.filter(|nulls| nulls.null_count() > 0 && !member.data_type().is_null()) {
        Some(nulls) => nullif(member, &BooleanArray::new(!nulls.inner(), None)),
        None => Ok(Arc::clone(member)),
    }
}
