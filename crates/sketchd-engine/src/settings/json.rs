//! Reading JSON that people typed, with errors that help.

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::suggest;

/// Adds a suggestion to serde's message about an unknown field or variant.
pub fn explain(serde_message: &str) -> String {
    let mut quoted = serde_message.split('`').skip(1).step_by(2);
    let nearest = quoted.next().filter(|_| serde_message.contains("unknown ")).and_then(|given| suggest(given, quoted));
    match nearest {
        Some(name) => format!("{serde_message}. Did you mean `{name}`?"),
        None => format!("{serde_message}."),
    }
}

/// Deserialises `value`. The error gives the path to the fault.
pub fn from_json<T: DeserializeOwned>(value: Value) -> Result<T, String> {
    serde_path_to_error::deserialize(value).map_err(|error| explain(&error.to_string()))
}

/// Applies a merge patch (RFC 7396).
pub(super) fn merge(target: &mut Value, patch: Value) {
    let Value::Object(changes) = patch else { return *target = patch };
    let mut fields = if let Value::Object(fields) = target.take() { fields } else { serde_json::Map::new() };
    for (name, change) in changes {
        if change.is_null() {
            fields.remove(&name);
        } else {
            merge(fields.entry(name).or_insert(Value::Null), change);
        }
    }
    *target = Value::Object(fields);
}
