//! A brush's condition on one column, and what it says of rows and of whole balls.

use std::collections::HashSet;

use arrow::array::{Array, AsArray, StringArray};
use arrow::buffer::BooleanBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, TimeUnit, TimestampMicrosecondType};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{ErrorKind, Result};
use crate::rows::{MICROS_PER_SECOND, Values, float_key, key_float};
use crate::sketch::{Extent, signature};

/// Which values of one column to select.
///
/// Bounds are inclusive, and a missing value is in no range. Times are ISO text, or seconds since 1970.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Condition {
    /// The least value to select.
    pub min: Option<Value>,
    /// The greatest value to select.
    pub max: Option<Value>,
    /// The values to select; null selects missing ones.
    #[serde(rename = "in")]
    pub among: Option<Vec<Value>>,
}

/// How much of a ball a condition selects, as far as its envelope tells.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cover {
    Nothing,
    Unknown,
    Everything,
}

impl Cover {
    pub fn whole(selected: bool) -> Self {
        if selected { Self::Everything } else { Self::Nothing }
    }
}

enum Accepts {
    Keys { low: i64, high: i64, among: Option<Vec<i64>> },
    Text { low: Option<String>, high: Option<String>, among: Option<HashSet<String>>, signatures: u32 },
}

pub(super) struct Test {
    pub column: usize,
    accepts: Accepts,
    accepts_missing: bool,
}

/// The key at or below `value` in an ordered column, and what is left over.
fn key(value: &Value, data_type: &DataType) -> Option<(i128, f64)> {
    let split = |number: f64| (number.floor() as i128, number - number.floor());
    match (data_type, value) {
        (DataType::Float64, _) => Some((float_key(value.as_f64()?).into(), 0.0)),
        (DataType::Boolean, Value::Bool(value)) => Some(((*value).into(), 0.0)),
        (DataType::Int64 | DataType::Boolean, _) => {
            value.as_i64().map(|whole| (whole.into(), 0.0)).or(value.as_f64().map(split))
        }
        (_, Value::String(text)) => {
            let zone = if let DataType::Timestamp(_, zone) = data_type { zone.clone() } else { None };
            let time = cast(&StringArray::from(vec![text.as_str()]), &DataType::Timestamp(TimeUnit::Microsecond, zone))
                .ok()?;
            Some((time.as_primitive::<TimestampMicrosecondType>().iter().next()??.into(), 0.0))
        }
        _ => Some(split((value.as_f64()? * MICROS_PER_SECOND).round())),
    }
}

impl Test {
    pub fn new(condition: &Condition, column: usize, name: &str, data_type: &DataType) -> Result<Self> {
        let refuse = |fault: String| {
            ErrorKind::InvalidQuery.because(format!("In `where`, column {name:?} {fault}.")).in_column(name)
        };
        let reversed = || refuse("has a min above its max. Swap them".into());
        let Condition { min, max, among } = condition;
        let present = among.as_ref().map(|values| values.iter().filter(|value| !value.is_null()));
        let expected = match data_type {
            DataType::Int64 | DataType::Float64 => "numbers",
            DataType::Boolean => "true and false",
            DataType::Date32 | DataType::Timestamp(..) => "times, such as \"2024-05-17T09:30:00\"",
            _ => "text",
        };
        let misfit =
            |value: &Value| refuse(format!("holds {expected}, so {value} cannot be one of its values or bounds"));

        let accepts = if *data_type == DataType::Null {
            Accepts::Keys { low: 0, high: -1, among: None }
        } else if expected == "text" {
            let text = |value: &Value| value.as_str().map(str::to_owned).ok_or_else(|| misfit(value));
            let (low, high) = (min.as_ref().map(text).transpose()?, max.as_ref().map(text).transpose()?);
            if high.is_some() && low > high {
                return Err(reversed());
            }
            let among: Option<HashSet<String>> = present.map(|values| values.map(text).collect()).transpose()?;
            let signatures =
                among.as_ref().map_or(u32::MAX, |texts| texts.iter().fold(0, |all, text| all | signature(text)));
            Accepts::Text { low, high, among, signatures }
        } else {
            let key = |value: &Value| key(value, data_type).ok_or_else(|| misfit(value));
            let (low, high) = (min.as_ref().map(key).transpose()?, max.as_ref().map(key).transpose()?);
            if high.is_some() && low > high {
                return Err(reversed());
            }
            let (least, greatest) = match data_type {
                DataType::Float64 => (float_key(f64::NEG_INFINITY).into(), float_key(f64::INFINITY).into()),
                _ => (i128::from(i64::MIN), i128::from(i64::MAX)),
            };
            let low = low.map_or(least, |(key, rest)| key.saturating_add((rest > 0.0).into()).max(least));
            let high = high.map_or(greatest, |(key, _)| key.min(greatest));
            let among = present.map(|values| values.map(key).collect::<Result<Vec<_>>>()).transpose()?.map(|keys| {
                let inside = keys.into_iter().filter(|&(key, rest)| rest == 0.0 && (low..=high).contains(&key));
                let mut keys: Vec<i64> = inside.map(|(key, _)| key as i64).collect();
                keys.sort_unstable();
                keys
            });
            if low <= high {
                Accepts::Keys { low: low as i64, high: high as i64, among }
            } else {
                Accepts::Keys { low: 1, high: 0, among }
            }
        };
        let accepts_missing =
            min.is_none() && max.is_none() && among.as_ref().is_none_or(|values| values.contains(&Value::Null));
        Ok(Self { column, accepts, accepts_missing })
    }

    fn accepts_key(&self, key: i64) -> bool {
        match &self.accepts {
            Accepts::Keys { among: Some(keys), .. } => keys.binary_search(&key).is_ok(),
            Accepts::Keys { low, high, .. } => (*low..=*high).contains(&key),
            Accepts::Text { .. } => false,
        }
    }

    pub fn accepts(&self, column: &Values, row: usize) -> bool {
        match (column, &self.accepts) {
            (Values::Floats(values), _) if !values[row].is_nan() => self.accepts_key(float_key(values[row])),
            (Values::Integers { values, .. }, _) if values.is_valid(row) => self.accepts_key(values.value(row)),
            (Values::Text(values), Accepts::Text { low, high, among, .. }) if values.is_valid(row) => {
                let text = values.value(row);
                let in_range =
                    low.as_deref().is_none_or(|low| low <= text) && high.as_deref().is_none_or(|high| text <= high);
                in_range && among.as_ref().is_none_or(|texts| texts.contains(text))
            }
            _ => self.accepts_missing,
        }
    }

    pub fn mask(&self, column: &Values, rows: usize) -> BooleanBuffer {
        match (column, &self.accepts) {
            (Values::Floats(values), &Accepts::Keys { low, high, among: None }) if !self.accepts_missing => {
                let bits = sketchd_core::bits_in_range(&values[..rows], key_float(low), key_float(high));
                BooleanBuffer::new(bits.into(), 0, rows)
            }
            _ => BooleanBuffer::collect_bool(rows, |row| self.accepts(column, row)),
        }
    }

    /// What `extent` tells of a ball, whose exemplar this test does or does not accept.
    pub fn cover(&self, extent: &Extent, exemplar_accepted: bool) -> Cover {
        let present = match &self.accepts {
            Accepts::Keys { low, high, among } => extent.keys().map(|(least, greatest)| match among {
                _ if least == greatest => Cover::whole(self.accepts_key(least)),
                Some(keys) if keys.get(keys.partition_point(|&key| key < least)).is_none_or(|&key| key > greatest) => {
                    Cover::Nothing
                }
                None if greatest < *low || *high < least || low > high => Cover::Nothing,
                None if *low <= least && greatest <= *high => Cover::Everything,
                _ => Cover::Unknown,
            }),
            Accepts::Text { .. } if extent.signature == 0 => None,
            Accepts::Text { .. } if !extent.mixed => Some(Cover::whole(exemplar_accepted)),
            Accepts::Text { signatures, .. } if signatures & extent.signature == 0 => Some(Cover::Nothing),
            Accepts::Text { .. } => Some(Cover::Unknown),
        };
        match (present, Cover::whole(self.accepts_missing)) {
            (None, missing) => missing,
            (Some(present), missing) if !extent.any_missing || present == missing => present,
            _ => Cover::Unknown,
        }
    }
}
