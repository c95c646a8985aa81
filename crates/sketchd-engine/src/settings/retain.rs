//! How much of a stream is kept. A slip here would lose rows, so anything doubtful is refused.

use std::time::Duration;

use fundu::{DurationParser, TimeUnit};
use serde::{Deserialize, Serialize};
use serde_json::Value;

const LIMITS: [&str; 3] = ["rows", "bytes", "age"];

const AGES: DurationParser = DurationParser::builder()
    .time_units(&[TimeUnit::Second, TimeUnit::Minute, TimeUnit::Hour, TimeUnit::Day, TimeUnit::Week])
    .allow_time_unit_delimiter()
    .disable_exponent()
    .disable_infinity()
    .build();

/// A window: `{"rows": 1000000}`, `{"bytes": "10GiB"}`, `{"age": "24h"}`, or an age with the `column` that it goes by.
///
/// It is read from JSON, as by [`Settings::from_json`](super::Settings::from_json).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object such as {\"rows\": 1000000} or {\"age\": \"24h\"}")]
pub struct Retain {
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    age: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) column: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Window {
    Rows(u64),
    Bytes(u64),
    Age(Duration),
}

/// `24h` and `1d` are the same.
impl PartialEq for Retain {
    fn eq(&self, other: &Self) -> bool {
        self.window() == other.window() && self.column == other.column
    }
}

fn whole(value: &Value) -> Option<u64> {
    let of_float = || value.as_f64().filter(|number| number.fract() == 0.0).map(|number| number as u64);
    value.as_u64().or_else(of_float)
}

impl Retain {
    /// The window, or what is wrong with it.
    pub(crate) fn window(&self) -> Result<Window, String> {
        let misfit = |name: &str, given: &Value, wanted: &str| {
            format!("retain.{name} is {:.80}, and must be {wanted}", given.to_string())
        };
        match (&self.rows, &self.bytes, &self.age) {
            (_, _, None) if self.column.is_some() => {
                Err("retain.column needs retain.age, which it says how to count".into())
            }
            (Some(rows), None, None) => whole(rows)
                .filter(|&rows| rows > 0)
                .map(Window::Rows)
                .ok_or_else(|| misfit("rows", rows, "a whole number of at least 1")),
            (None, Some(bytes), None) => whole(bytes)
                .or_else(|| parse_size::parse_size(bytes.as_str()?.trim()).ok())
                .filter(|&bytes| bytes >= 1000)
                .map(Window::Bytes)
                .ok_or_else(|| misfit("bytes", bytes, "a size of at least 1kB, such as \"500MB\" or \"10GiB\"")),
            (None, None, Some(age)) => age
                .as_str()
                .filter(|text| text.ends_with(char::is_alphabetic))
                .and_then(|text| Duration::try_from(AGES.parse(text.trim()).ok()?).ok())
                .filter(|age| age.as_secs() > 0)
                .map(Window::Age)
                .ok_or_else(|| {
                    misfit("age", age, "a second or more, with one of the units s, m, h, d and w, such as \"24h\"")
                }),
            (None, None, None) => {
                Err("retain needs one of rows, bytes and age. To keep every row, set it to null".into())
            }
            _ => Err("retain takes only one of rows, bytes and age".into()),
        }
    }

    /// Whether a patch of it names another kind of limit, and so is meant to replace it.
    pub(super) fn is_replaced_by(&self, patch: &Value) -> bool {
        let present = [&self.rows, &self.bytes, &self.age].map(Option::is_some);
        LIMITS.iter().zip(present).any(|(name, is_present)| !is_present && !patch[name].is_null())
    }
}
