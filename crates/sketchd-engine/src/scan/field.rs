//! What a scan can test or group by, and how a user spells its values.

use arrow::array::{AsArray, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, TimeUnit, TimestampMicrosecondType};
use serde_json::Value;

use crate::error::Result;
use crate::rows::{MICROS_PER_SECOND, float_key};
use crate::sketch::Snapshot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Stored(usize),
    /// `_row`.
    RowNumber,
}

impl Field {
    pub fn named(name: &str, snapshot: &Snapshot) -> Result<Self> {
        if name == "_row" { Ok(Self::RowNumber) } else { snapshot.position(name).map(Self::Stored) }
    }

    pub fn data_type(self, snapshot: &Snapshot) -> &DataType {
        match self {
            Self::Stored(column) => snapshot.exemplars.column(column).data_type(),
            Self::RowNumber => &DataType::Int64,
        }
    }

    /// Names the field in the key of a cache. Its values read differently once its type has widened.
    pub fn key(self, snapshot: &Snapshot) -> String {
        format!("{self:?} {:?}", self.data_type(snapshot))
    }
}

/// What a column holds, in the words of an error.
pub(crate) fn describe_values(data_type: &DataType) -> &'static str {
    match data_type {
        DataType::Int64 | DataType::Float64 => "numbers",
        DataType::Boolean => "true and false",
        DataType::Date32 | DataType::Timestamp(..) => "times, such as \"2024-05-17T09:30:00\"",
        DataType::Utf8 => "text",
        DataType::Null => "no values yet",
        _ => "values that are compared as text",
    }
}

/// A place in the order of a column: a float's key, an integer, a boolean as 0 or 1, or a time in microseconds.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Key {
    pub floor: i128,
    /// How far the place is on the way to the next key.
    pub fraction: f64,
}

impl Key {
    /// `None` if the value does not suit an ordered column of this type.
    pub fn of(value: &Value, data_type: &DataType) -> Option<Self> {
        let whole = |key: i64| Self { floor: key.into(), fraction: 0.0 };
        match (data_type, value) {
            (DataType::Float64, _) => Some(whole(float_key(value.as_f64()?))),
            (DataType::Boolean, Value::Bool(value)) => Some(whole((*value).into())),
            // JavaScript can write an integer past 2^53 only as text.
            (DataType::Int64, Value::String(digits)) => digits.parse().ok().map(whole),
            (DataType::Int64 | DataType::Boolean, _) => {
                value.as_i64().map(whole).or(value.as_f64().map(Self::of_number))
            }
            (_, Value::String(text)) => {
                let zone = if let DataType::Timestamp(_, zone) = data_type { zone.clone() } else { None };
                let text = StringArray::from(vec![text.as_str()]);
                let time = cast(&text, &DataType::Timestamp(TimeUnit::Microsecond, zone)).ok()?;
                time.as_primitive::<TimestampMicrosecondType>().iter().next()?.map(whole)
            }
            _ => Some(Self::of_number((value.as_f64()? * MICROS_PER_SECOND).round())),
        }
    }

    /// The place of a number among the integers.
    pub fn of_number(number: f64) -> Self {
        Self { floor: number.floor() as i128, fraction: number - number.floor() }
    }

    pub fn ceiling(self) -> i128 {
        self.floor.saturating_add((self.fraction > 0.0).into())
    }

    /// The key that a stored value would have here, if one could.
    pub fn exactly(self) -> Option<i64> {
        i64::try_from(self.floor).ok().filter(|_| self.fraction == 0.0)
    }
}
