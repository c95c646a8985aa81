//! A selection's condition on one column, and what it says of rows, of whole balls and of whole runs.

use std::collections::HashSet;

use arrow::array::Array;
use arrow::buffer::BooleanBuffer;
use arrow::datatypes::DataType;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sketchd_core::{Bounds, bits_in_range};

use super::{Field, Key, describe_values};
use crate::columns::is_measurable;
use crate::error::{Error, ErrorKind, Result};
use crate::rows::{Values, float_key, key_float, key_number};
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
    /// The values to leave out. Missing ones stay unless null is listed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_in: Option<Vec<Value>>,
    /// Selects the missing values, or all the others. It stands alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing: Option<bool>,
    /// With true, adds the missing values to what the rest selects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub or_missing: Option<bool>,
}

impl Condition {
    /// Whether it asks nothing of a value.
    pub(crate) fn is_blank(&self) -> bool {
        let Self { min, max, among, not_in, missing, or_missing: _ } = self;
        min.is_none()
            && max.is_none()
            && among.is_none()
            && not_in.as_ref().is_none_or(Vec::is_empty)
            && missing.is_none()
    }

    fn accepts_missing(&self) -> bool {
        let lists_null = |values: &Vec<Value>| values.contains(&Value::Null);
        let by_the_rest = self.min.is_none()
            && self.max.is_none()
            && self.among.as_ref().is_none_or(lists_null)
            && !self.not_in.as_ref().is_some_and(lists_null);
        self.missing.unwrap_or(by_the_rest || self.or_missing == Some(true))
    }
}

/// How much of a ball or a run a condition selects, as far as its bounds tell.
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

/// The keys from `low` to `high` that are `among` those listed, if any are, and not `excluded`. Lists ascend.
struct Keys {
    low: i64,
    high: i64,
    among: Option<Vec<i64>>,
    excluded: Vec<i64>,
}

struct Texts {
    low: Option<String>,
    high: Option<String>,
    among: Option<HashSet<String>>,
    excluded: HashSet<String>,
    /// Those of all texts that could be accepted.
    signatures: u32,
}

/// Which of the values that are present pass.
enum Accepts {
    None,
    Keys(Keys),
    Texts(Texts),
}

pub(super) struct Test {
    pub field: Field,
    data_type: DataType,
    accepts: Accepts,
    accepts_missing: bool,
}

/// A condition, as it is read for one column.
struct Reading<'a> {
    condition: &'a Condition,
    name: &'a str,
    data_type: &'a DataType,
}

impl Reading<'_> {
    fn refuse(&self, fault: &str) -> Error {
        ErrorKind::InvalidQuery.because(format!("In `where`, column {:?} {fault}.", self.name)).in_column(self.name)
    }

    fn value<T>(&self, value: &Value, parse: impl Fn(&Value) -> Option<T>) -> Result<T> {
        let holds = describe_values(self.data_type);
        parse(value)
            .ok_or_else(|| self.refuse(&format!("holds {holds}, so {value} cannot be one of its values or bounds")))
    }

    fn bounds<T: PartialOrd>(&self, parse: impl Fn(&Value) -> Option<T>) -> Result<(Option<T>, Option<T>)> {
        let bound = |bound: &Option<Value>| bound.as_ref().map(|value| self.value(value, &parse)).transpose();
        let (low, high) = (bound(&self.condition.min)?, bound(&self.condition.max)?);
        if high.is_some() && low > high {
            return Err(self.refuse("has a min above its max. Swap them"));
        }
        Ok((low, high))
    }

    fn list<T>(&self, values: &[Value], parse: impl Fn(&Value) -> Option<T>) -> Result<Vec<T>> {
        values.iter().filter(|value| !value.is_null()).map(|value| self.value(value, &parse)).collect()
    }

    fn texts(&self) -> Result<Accepts> {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let (low, high) = self.bounds(text)?;
        let set = |values: &Vec<Value>| self.list(values, text).map(HashSet::from_iter);
        let among: Option<HashSet<String>> = self.condition.among.as_ref().map(set).transpose()?;
        let excluded = self.condition.not_in.as_ref().map(set).transpose()?.unwrap_or_default();
        let signatures =
            among.as_ref().map_or(u32::MAX, |texts| texts.iter().fold(0, |all, text| all | signature(text)));
        Ok(Accepts::Texts(Texts { low, high, among, excluded, signatures }))
    }

    fn keys(&self) -> Result<Accepts> {
        let key = |value: &Value| Key::of(value, self.data_type);
        let (low, high) = self.bounds(key)?;
        let sorted = |values: &Vec<Value>| -> Result<Vec<i64>> {
            let mut keys: Vec<i64> = self.list(values, key)?.into_iter().filter_map(Key::exactly).collect();
            keys.sort_unstable();
            Ok(keys)
        };
        let among = self.condition.among.as_ref().map(sorted).transpose()?;
        let excluded = self.condition.not_in.as_ref().map(sorted).transpose()?.unwrap_or_default();
        let (least, greatest) = match self.data_type {
            DataType::Float64 => (float_key(f64::NEG_INFINITY), float_key(f64::INFINITY)),
            _ => (i64::MIN, i64::MAX),
        };
        let low = low.map_or(i128::MIN, Key::ceiling).max(least.into());
        let high = high.map_or(i128::MAX, |key| key.floor).min(greatest.into());
        if low > high {
            return Ok(Accepts::None);
        }
        Ok(Accepts::Keys(Keys { low: low as i64, high: high as i64, among, excluded }))
    }
}

fn has_any_within(keys: &[i64], least: i64, greatest: i64) -> bool {
    keys.get(keys.partition_point(|&key| key < least)).is_some_and(|&key| key <= greatest)
}

impl Keys {
    fn is_plain_range(&self) -> bool {
        self.among.is_none() && self.excluded.is_empty()
    }

    fn accept(&self, key: i64) -> bool {
        (self.low..=self.high).contains(&key)
            && self.among.as_ref().is_none_or(|keys| keys.binary_search(&key).is_ok())
            && self.excluded.binary_search(&key).is_err()
    }

    fn cover(&self, least: i64, greatest: i64) -> Cover {
        let is_unlisted = self.among.as_ref().is_some_and(|keys| !has_any_within(keys, least, greatest));
        let is_inside = self.low <= least && greatest <= self.high;
        if least == greatest {
            Cover::whole(self.accept(least))
        } else if greatest < self.low || self.high < least || is_unlisted {
            Cover::Nothing
        } else if is_inside && self.among.is_none() && !has_any_within(&self.excluded, least, greatest) {
            Cover::Everything
        } else {
            Cover::Unknown
        }
    }
}

impl Texts {
    fn accept(&self, text: &str) -> bool {
        self.low.as_deref().is_none_or(|low| low <= text)
            && self.high.as_deref().is_none_or(|high| text <= high)
            && self.among.as_ref().is_none_or(|texts| texts.contains(text))
            && !self.excluded.contains(text)
    }
}

impl Test {
    pub fn new(condition: &Condition, field: Field, name: &str, data_type: &DataType) -> Result<Self> {
        let reading = Reading { condition, name, data_type };
        let Condition { min, max, among, not_in, missing, or_missing } = condition;
        let has_more = min.is_some() || max.is_some() || among.is_some() || not_in.is_some() || or_missing.is_some();
        if missing.is_some() && has_more {
            return Err(
                reading.refuse("has `missing`, which stands alone. To add missing rows to a range, use `or_missing`")
            );
        }
        let accepts = match data_type {
            _ if *missing == Some(true) => Accepts::None,
            DataType::Null => Accepts::None,
            _ if is_measurable(data_type) => reading.keys()?,
            _ => reading.texts()?,
        };
        Ok(Self { field, data_type: data_type.clone(), accepts, accepts_missing: condition.accepts_missing() })
    }

    pub fn accepts(&self, column: &Values, row: usize) -> bool {
        match (column, &self.accepts) {
            _ if column.is_missing(row) => self.accepts_missing,
            (Values::Floats(values), Accepts::Keys(keys)) => keys.accept(float_key(values[row])),
            (Values::Integers { values, .. }, Accepts::Keys(keys)) => keys.accept(values.value(row)),
            (Values::Text(values), Accepts::Texts(texts)) => texts.accept(values.value(row)),
            _ => false,
        }
    }

    pub fn mask(&self, column: &Values) -> BooleanBuffer {
        let rows = column.len();
        match (column, &self.accepts) {
            (Values::Floats(values), Accepts::Keys(keys)) if keys.is_plain_range() && !self.accepts_missing => {
                BooleanBuffer::new(bits_in_range(values, key_float(keys.low), key_float(keys.high)).into(), 0, rows)
            }
            (Values::Integers { values, .. }, Accepts::Keys(keys)) if keys.is_plain_range() => {
                let stored = values.values();
                let inside =
                    BooleanBuffer::collect_bool(rows, |row| (keys.low <= stored[row]) & (stored[row] <= keys.high));
                match values.nulls() {
                    Some(nulls) if self.accepts_missing => &inside | &!nulls.inner(),
                    Some(nulls) => &inside & nulls.inner(),
                    None => inside,
                }
            }
            _ => BooleanBuffer::collect_bool(rows, |row| self.accepts(column, row)),
        }
    }

    /// The cover of rows whose keys are all present, and from `least` to `greatest`.
    pub fn cover_of_keys(&self, least: i64, greatest: i64) -> Cover {
        match &self.accepts {
            Accepts::None => Cover::Nothing,
            Accepts::Keys(keys) => keys.cover(least, greatest),
            Accepts::Texts(_) => Cover::Unknown,
        }
    }

    /// What `extent` tells of a ball, whose exemplar this test does or does not accept.
    pub fn cover_of_ball(&self, extent: &Extent, exemplar_accepted: bool) -> Cover {
        let present = match &self.accepts {
            _ if is_measurable(&self.data_type) => {
                extent.keys().map(|(least, greatest)| self.cover_of_keys(least, greatest))
            }
            _ if extent.signature == 0 => None,
            Accepts::Texts(_) if !extent.mixed => Some(Cover::whole(exemplar_accepted)),
            Accepts::Texts(texts) if texts.signatures & extent.signature != 0 => Some(Cover::Unknown),
            _ => Some(Cover::Nothing),
        };
        self.with_missing(present, extent.any_missing)
    }

    pub fn cover_of_run(&self, bounds: &Bounds) -> Cover {
        if !is_measurable(&self.data_type) {
            return Cover::Unknown;
        }
        let present = (bounds.low <= bounds.high).then(|| {
            let Accepts::Keys(keys) = &self.accepts else { return Cover::Nothing };
            // Bounds are floats, to which unequal keys can round alike. So a tie decides nothing.
            let number = |key: i64| key_number(key, &self.data_type);
            let is_within = |&key: &i64| (bounds.low..=bounds.high).contains(&number(key));
            let (low, high) = (number(keys.low), number(keys.high));
            if bounds.high < low
                || high < bounds.low
                || keys.among.as_ref().is_some_and(|keys| !keys.iter().any(is_within))
            {
                Cover::Nothing
            } else if keys.is_plain_range() && low < bounds.low && bounds.high < high {
                Cover::Everything
            } else {
                Cover::Unknown
            }
        });
        self.with_missing(present, bounds.any_missing)
    }

    /// The cover of some rows, given that of those which have a value, if any has.
    fn with_missing(&self, present: Option<Cover>, any_missing: bool) -> Cover {
        let missing = Cover::whole(self.accepts_missing);
        match present {
            None => missing,
            Some(present) if !any_missing || present == missing => present,
            Some(_) => Cover::Unknown,
        }
    }
}
