//! Reading JSON that people typed, with errors that help.

use serde::de::DeserializeOwned;
use serde_json::Value;

/// The known name that `given` is most likely a slip for.
pub fn suggest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let short = |name: &str| name.chars().take(128).collect::<String>().to_lowercase();
    let given = short(given);
    let scored = known.into_iter().map(|name| (strsim::jaro_winkler(&given, &short(name)), name));
    scored.filter(|(score, _)| *score > 0.75).min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, name)| name)
}

/// Adds a suggestion to serde's message about an unknown field or variant.
#[doc(hidden)]
pub fn explain(serde_message: &str) -> String {
    let mut quoted = serde_message.split('`').skip(1).step_by(2);
    let nearest = quoted.next().filter(|_| serde_message.contains("unknown ")).and_then(|given| suggest(given, quoted));
    match nearest {
        Some(name) => format!("{serde_message}. Did you mean `{name}`?"),
        None => format!("{serde_message}."),
    }
}

/// Deserialises `value`. The error gives the path to the fault.
#[doc(hidden)]
pub fn from_json<T: DeserializeOwned>(value: Value) -> Result<T, String> {
    serde_path_to_error::deserialize(value).map_err(|error| explain(&error.to_string()))
}

/// Applies a merge patch (RFC 7396).
pub(crate) fn merge(target: &mut Value, patch: Value) {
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
