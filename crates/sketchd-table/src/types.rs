//! The types that a column can have, and how they widen.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field, TimeUnit};
use serde::{Deserialize, Serialize};

/// The type of a stored column. Each has exactly one Arrow type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ColumnType {
    /// Every value so far is missing. Arrow `Null`.
    Unknown,
    /// `Int64`.
    Integer,
    /// `Float64`. NaN and the infinities may be stored.
    Number,
    /// `Utf8`.
    Text,
    /// `Boolean`.
    Boolean,
    /// `Date32`.
    Date,
    /// Microseconds. With a zone the values are instants; without, readings of a wall clock.
    Timestamp {
        /// The time zone as Arrow spells it, such as `UTC`, `Europe/Vienna` or `+01:00`.
        zone: Option<String>,
    },
    /// A value that is only stored and returned.
    Other(OtherType),
}

/// The types that only Arrow and Parquet bodies bring.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OtherType {
    /// Bytes that are not text.
    Binary,
    /// Time of day, in nanoseconds.
    Time,
    /// Microseconds.
    Duration,
    /// Any number of values of one type.
    List(Box<ColumnType>),
    /// Named members, each with its own type.
    Struct(Vec<(String, ColumnType)>),
}

/// A type that a user may demand for a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DeclaredType {
    /// Whole numbers that fit in 64 bits.
    Integer,
    /// Floating-point numbers. An integer that is too large for one is rounded.
    Number,
    /// Text, even where it looks like a number, as a postal code does.
    Text,
    /// True or false.
    Boolean,
    /// Dates with times. The values tell whether they have a zone.
    Timestamp,
}

impl DeclaredType {
    pub(crate) fn column_type(self) -> ColumnType {
        match self {
            Self::Integer => ColumnType::Integer,
            Self::Number => ColumnType::Number,
            Self::Text => ColumnType::Text,
            Self::Boolean => ColumnType::Boolean,
            Self::Timestamp => ColumnType::Timestamp { zone: None },
        }
    }
}

impl ColumnType {
    /// The type's name as users see it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Integer => "integer",
            Self::Number => "number",
            Self::Text => "text",
            Self::Boolean => "boolean",
            Self::Date => "date",
            Self::Timestamp { .. } => "timestamp",
            Self::Other(OtherType::Binary) => "binary",
            Self::Other(OtherType::Time) => "time",
            Self::Other(OtherType::Duration) => "duration",
            Self::Other(OtherType::List(_)) => "list",
            Self::Other(OtherType::Struct(_)) => "struct",
        }
    }

    /// The Arrow type that such a column is stored and returned in.
    pub fn data_type(&self) -> DataType {
        match self {
            Self::Unknown => DataType::Null,
            Self::Integer => DataType::Int64,
            Self::Number => DataType::Float64,
            Self::Text => DataType::Utf8,
            Self::Boolean => DataType::Boolean,
            Self::Date => DataType::Date32,
            Self::Timestamp { zone } => DataType::Timestamp(TimeUnit::Microsecond, zone.as_deref().map(Into::into)),
            Self::Other(OtherType::Binary) => DataType::Binary,
            Self::Other(OtherType::Time) => DataType::Time64(TimeUnit::Nanosecond),
            Self::Other(OtherType::Duration) => DataType::Duration(TimeUnit::Microsecond),
            Self::Other(OtherType::List(item)) => DataType::new_list(item.data_type(), true),
            Self::Other(OtherType::Struct(members)) => {
                DataType::Struct(members.iter().map(|(name, kind)| Field::new(name, kind.data_type(), true)).collect())
            }
        }
    }

    /// The inverse of [`Self::data_type`], for arrays that are already in a stored type.
    pub(crate) fn of(data_type: &DataType) -> Self {
        match data_type {
            DataType::Int64 => Self::Integer,
            DataType::Float64 => Self::Number,
            DataType::Utf8 => Self::Text,
            DataType::Boolean => Self::Boolean,
            DataType::Date32 => Self::Date,
            DataType::Timestamp(_, zone) => Self::Timestamp { zone: zone.as_deref().map(str::to_owned) },
            DataType::Binary => Self::Other(OtherType::Binary),
            DataType::Time64(_) => Self::Other(OtherType::Time),
            DataType::Duration(_) => Self::Other(OtherType::Duration),
            DataType::List(item) => Self::Other(OtherType::List(Box::new(Self::of(item.data_type())))),
            DataType::Struct(fields) => Self::Other(OtherType::Struct(
                fields.iter().map(|field| (field.name().clone(), Self::of(field.data_type()))).collect(),
            )),
            _ => Self::Unknown,
        }
    }

    /// The narrowest type that holds both stored values of `self` and posted values of `posted`.
    pub(crate) fn widen(&self, posted: &Self) -> Option<Self> {
        use ColumnType::{Date, Integer, Number, Other, Timestamp, Unknown};
        Some(match (self, posted) {
            _ if self == posted => self.clone(),
            (Unknown, kind) | (kind, Unknown) => kind.clone(),
            (Integer, Number) | (Number, Integer) => Number,
            (Date, Timestamp { zone: None }) | (Timestamp { zone: None }, Date) => Timestamp { zone: None },
            (Timestamp { zone: Some(_) }, Timestamp { zone: Some(_) }) => self.clone(),
            (Other(OtherType::List(stored)), Other(OtherType::List(posted))) => {
                Other(OtherType::List(Box::new(stored.widen(posted)?)))
            }
            (Other(OtherType::Struct(stored)), Other(OtherType::Struct(posted))) => {
                let positions: HashMap<_, _> = stored.iter().enumerate().map(|(at, (name, _))| (name, at)).collect();
                let mut members = stored.clone();
                for (name, kind) in posted {
                    match positions.get(name) {
                        Some(&at) => members[at].1 = members[at].1.widen(kind)?,
                        None => members.push((name.clone(), kind.clone())),
                    }
                }
                Other(OtherType::Struct(members))
            }
            _ => return None,
        })
    }

    /// Whether going from `self` to the wider type turns any integers into floats.
    pub(crate) fn floats_integers(&self, wider: &Self) -> bool {
        match (self, wider) {
            (Self::Integer, Self::Number) => true,
            (Self::Other(OtherType::List(from)), Self::Other(OtherType::List(to))) => from.floats_integers(to),
            (Self::Other(OtherType::Struct(from)), Self::Other(OtherType::Struct(to))) => {
                let to: HashMap<_, _> = to.iter().map(|(name, kind)| (name, kind)).collect();
                from.iter().any(|(name, kind)| to.get(name).is_some_and(|wider| kind.floats_integers(wider)))
            }
            _ => false,
        }
    }
}

/// Whether `f64` holds the integer exactly.
pub(crate) fn fits_f64(value: i64) -> bool {
    value.unsigned_abs() <= 1 << 53 || value as f64 as i128 == i128::from(value)
}
