//! Spells Arrow values as text and as JSON.

use std::collections::HashMap;
use std::fmt::Write;

use arrow::array::{Array, ArrayRef, AsArray, BinaryArray, StringArray};
use arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer, ScalarBuffer};
use arrow::compute::cast;
use arrow::datatypes::{
    DataType, Date32Type, DurationMicrosecondType, Field, Float64Type, Int64Type, Time64NanosecondType, TimeUnit,
    TimestampMicrosecondType, UInt64Type,
};
use arrow::error::ArrowError;
use chrono::{Datelike, NaiveDate};

pub(crate) const MICROS_PER_DAY: i64 = 86_400_000_000;

/// The key in a field's metadata that marks text as JSON. No posted field keeps its metadata.
const OWN_JSON: &str = "sketchd:json";

/// A member of a struct whose values are of mixed types. Its array holds each as JSON text. Arrow and Parquet send that
/// text, and the other formats the value.
pub fn json_text_field(name: &str) -> Field {
    Field::new(name, DataType::Utf8, true).with_metadata(HashMap::from([(OWN_JSON.to_owned(), String::new())]))
}

/// An array, downcast once so that each cell costs only a match.
pub(crate) struct Values {
    nulls: Option<NullBuffer>,
    data: Data,
}

enum Data {
    Null,
    Integer(ScalarBuffer<i64>),
    Unsigned(ScalarBuffer<u64>),
    Number(ScalarBuffer<f64>),
    Text(StringArray),
    /// Values that are spelled as JSON already.
    Json(StringArray),
    Boolean(BooleanBuffer),
    Date(ScalarBuffer<i32>),
    Timestamp {
        micros: ScalarBuffer<i64>,
        zoned: bool,
    },
    Time(ScalarBuffer<i64>),
    Duration(ScalarBuffer<i64>),
    Binary(BinaryArray),
    List(OffsetBuffer<i32>, Box<Values>),
    Struct(Vec<(String, Values)>),
}

impl Values {
    pub fn new(array: &ArrayRef) -> Result<Self, ArrowError> {
        let data = match array.data_type() {
            DataType::Null => Data::Null,
            DataType::Int64 => Data::Integer(array.as_primitive::<Int64Type>().values().clone()),
            DataType::UInt64 => Data::Unsigned(array.as_primitive::<UInt64Type>().values().clone()),
            DataType::Float64 => Data::Number(array.as_primitive::<Float64Type>().values().clone()),
            DataType::Utf8 => Data::Text(array.as_string().clone()),
            DataType::Boolean => Data::Boolean(array.as_boolean().values().clone()),
            DataType::Date32 => Data::Date(array.as_primitive::<Date32Type>().values().clone()),
            DataType::Timestamp(TimeUnit::Microsecond, zone) => Data::Timestamp {
                micros: array.as_primitive::<TimestampMicrosecondType>().values().clone(),
                zoned: zone.is_some(),
            },
            DataType::Time64(TimeUnit::Nanosecond) => {
                Data::Time(array.as_primitive::<Time64NanosecondType>().values().clone())
            }
            DataType::Duration(TimeUnit::Microsecond) => {
                Data::Duration(array.as_primitive::<DurationMicrosecondType>().values().clone())
            }
            DataType::Binary => Data::Binary(array.as_binary().clone()),
            DataType::List(_) => {
                let list = array.as_list::<i32>();
                Data::List(list.offsets().clone(), Box::new(Self::new(list.values())?))
            }
            DataType::Struct(fields) => {
                let members = fields.iter().zip(array.as_struct().columns());
                let members =
                    members.map(|(field, member)| Ok((field.name().clone(), Self::of_member(field, member)?)));
                Data::Struct(members.collect::<Result<_, ArrowError>>()?)
            }
            other if other.is_integer() => return Self::new(&cast(array, &DataType::Int64)?),
            other if other.is_floating() => return Self::new(&cast(array, &DataType::Float64)?),
            _ => return Self::new(&cast(array, &DataType::Utf8)?),
        };
        Ok(Self { nulls: array.nulls().cloned(), data })
    }

    fn of_member(field: &Field, array: &ArrayRef) -> Result<Self, ArrowError> {
        let is_json = field.metadata().contains_key(OWN_JSON);
        Self::new(array).map(|values| match values.data {
            Data::Text(texts) if is_json => Self { data: Data::Json(texts), ..values },
            _ => values,
        })
    }

    pub fn is_null(&self, row: usize) -> bool {
        matches!(self.data, Data::Null) || self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    /// Whether the values can hold any character, and so may need quoting.
    pub fn is_free_text(&self) -> bool {
        matches!(self.data, Data::Text(_) | Data::List(..) | Data::Struct(_))
    }

    /// Appends a value that is not null. Floats take the shortest form that reads back to the same bits.
    pub fn push_text(&self, row: usize, out: &mut String) {
        match &self.data {
            Data::Null => {}
            Data::Integer(values) => out.push_str(itoa::Buffer::new().format(values[row])),
            Data::Unsigned(values) => out.push_str(itoa::Buffer::new().format(values[row])),
            Data::Number(values) => out.push_str(ryu::Buffer::new().format(values[row])),
            Data::Text(values) | Data::Json(values) => out.push_str(values.value(row)),
            Data::Boolean(values) => out.push_str(if values.value(row) { "true" } else { "false" }),
            Data::Date(days) => push_date(days[row].into(), out),
            Data::Timestamp { micros, zoned } => push_timestamp(micros[row], 1000, *zoned, out),
            Data::Time(nanos) => push_time(nanos[row], out),
            Data::Duration(micros) => {
                let length = micros[row].unsigned_abs();
                let _ = write!(out, "{}PT{}", if micros[row] < 0 { "-" } else { "" }, length / 1_000_000);
                push_fraction((length % 1_000_000) as i64 * 1000, out);
                out.push('S');
            }
            Data::Binary(values) => push_hex(values.value(row), out),
            Data::List(..) | Data::Struct(_) => self.push_json(row, out),
        }
    }

    /// Appends a value as a text column holds it, with whole floats as integers. False if the value is missing.
    pub fn push_label(&self, row: usize, out: &mut String) -> bool {
        match &self.data {
            _ if self.is_null(row) => return false,
            Data::Number(values) if values[row].is_nan() => return false,
            Data::Number(values) if values[row].fract() == 0.0 && values[row].abs() <= i64::MAX as f64 => {
                out.push_str(itoa::Buffer::new().format(values[row] as i128));
            }
            _ => self.push_text(row, out),
        }
        true
    }

    pub fn push_json(&self, row: usize, out: &mut String) {
        match &self.data {
            _ if self.is_null(row) => out.push_str("null"),
            Data::Number(values) if !values[row].is_finite() => out.push_str("null"),
            Data::Integer(_) | Data::Unsigned(_) | Data::Number(_) | Data::Boolean(_) | Data::Json(_) => {
                self.push_text(row, out)
            }
            Data::Text(values) => push_json_string(values.value(row), out),
            Data::List(offsets, items) => {
                out.push('[');
                for item in offsets[row]..offsets[row + 1] {
                    out.push_str(if item > offsets[row] { "," } else { "" });
                    items.push_json(item as usize, out);
                }
                out.push(']');
            }
            Data::Struct(members) => {
                out.push('{');
                for (at, (name, member)) in members.iter().enumerate() {
                    out.push_str(if at > 0 { "," } else { "" });
                    push_json_string(name, out);
                    out.push(':');
                    member.push_json(row, out);
                }
                out.push('}');
            }
            _ => {
                out.push('"');
                self.push_text(row, out);
                out.push('"');
            }
        }
    }
}

pub(crate) fn push_json_string(text: &str, out: &mut String) {
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        let _ = write!(out, "{}", serde_json::Value::from(text));
    } else {
        out.push('"');
        out.push_str(text);
        out.push('"');
    }
}

pub(crate) fn push_hex(bytes: &[u8], out: &mut String) {
    for byte in bytes {
        let _ = write!(out, "{byte:02x}");
    }
}

/// `ticks` count from 1970, and each lasts `tick_nanos`.
#[inline]
pub(crate) fn push_timestamp(ticks: i64, tick_nanos: i64, zoned: bool, out: &mut String) {
    let ticks_per_day = MICROS_PER_DAY * 1000 / tick_nanos;
    push_date(ticks.div_euclid(ticks_per_day), out);
    out.push('T');
    push_time(ticks.rem_euclid(ticks_per_day) * tick_nanos, out);
    out.push_str(if zoned { "Z" } else { "" });
}

pub(crate) fn push_date(days: i64, out: &mut String) {
    // Arrow's range is wider than chrono's, but the calendar repeats every 400 years.
    const DAYS_PER_CYCLE: i64 = 146_097;
    let date = NaiveDate::from_epoch_days(days.rem_euclid(DAYS_PER_CYCLE) as i32).unwrap_or_default();
    let year = i64::from(date.year()) + 400 * days.div_euclid(DAYS_PER_CYCLE);
    let _ = if (0..=9999).contains(&year) { write!(out, "{year:04}") } else { write!(out, "{year:+07}") };
    let _ = write!(out, "-{:02}-{:02}", date.month(), date.day());
}

pub(crate) fn push_time(nanos: i64, out: &mut String) {
    let seconds = nanos.div_euclid(1_000_000_000);
    let _ = write!(out, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    push_fraction(nanos.rem_euclid(1_000_000_000), out);
}

fn push_fraction(nanos: i64, out: &mut String) {
    let _ = match nanos {
        0 => Ok(()),
        _ if nanos % 1_000_000 == 0 => write!(out, ".{:03}", nanos / 1_000_000),
        _ if nanos % 1000 == 0 => write!(out, ".{:06}", nanos / 1000),
        _ => write!(out, ".{nanos:09}"),
    };
}
