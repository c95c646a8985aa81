//! The `utoipa::ToSchema` implementations that version 0.1 had, for programs that rely on them.
//!
//! They describe the types as of that version, and nothing is added here. The server's OpenAPI document, which is the
//! current description, does not use them.

use std::sync::LazyLock;

use serde_json::{Map, Value};
use utoipa::openapi::{RefOr, Schema};

/// By name. `"type": null` is how utoipa reads a schema that takes any value.
static SCHEMAS: LazyLock<Map<String, Value>> =
    LazyLock::new(|| serde_json::from_str(include_str!("schemas.json")).expect("the file is a JSON object"));

fn schema(name: &str) -> RefOr<Schema> {
    serde_json::from_value(SCHEMAS[name].clone()).expect("each entry is a schema")
}

/// Adds the schemas that `value` refers to, directly or not.
fn add_referenced(value: &Value, schemas: &mut Vec<(String, RefOr<Schema>)>) {
    if let Some(name) = value["$ref"].as_str().and_then(|path| path.rsplit('/').next()) {
        schemas.push((name.to_owned(), schema(name)));
        add_referenced(&SCHEMAS[name], schemas);
    }
    match value {
        Value::Array(items) => items.iter().for_each(|item| add_referenced(item, schemas)),
        Value::Object(fields) => fields.values().for_each(|field| add_referenced(field, schemas)),
        _ => {}
    }
}

macro_rules! implement {
    ($($name:ident),*) => {
        $(
            impl utoipa::PartialSchema for crate::$name {
                fn schema() -> RefOr<Schema> {
                    schema(stringify!($name))
                }
            }

            impl utoipa::ToSchema for crate::$name {
                fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
                    add_referenced(&SCHEMAS[stringify!($name)], schemas);
                }
            }
        )*
    };
}

implement!(Assignment, Categorical, ColumnSettings, Missing, Radius, Role, Scale, Settings);
implement!(ColumnDescription, Description, Fit, FitColumn, Receipt, Score);
implement!(Component, Condition, Count, Method, Order, Over, SelectedColumn, Selection);

#[cfg(test)]
mod tests {
    use utoipa::ToSchema;

    use super::{SCHEMAS, schema};

    #[test]
    fn every_schema_is_read_whole_and_brings_those_that_it_refers_to() {
        for (name, stored) in SCHEMAS.iter() {
            let expected: serde_json::Value =
                serde_json::from_str(&stored.to_string().replace(r#"{"type":null}"#, "{}")).unwrap();
            assert_eq!(serde_json::to_value(schema(name)).unwrap(), expected);
        }
        let mut referenced = Vec::new();
        crate::Fit::schemas(&mut referenced);
        let mut names: Vec<String> = referenced.into_iter().map(|(name, _)| name).collect();
        names.sort();
        assert_eq!(names, ["Assignment", "FitColumn", "Missing", "Role", "Score"]);
    }
}
