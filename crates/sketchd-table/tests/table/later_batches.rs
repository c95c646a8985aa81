//! Matching a batch to the columns that are already stored.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;
use sketchd_table::{DeclaredType, ErrorKind, OnError, Schema, Table, conform};

use crate::dataset::{Dataset, assert_warns, column, first, names, rows, types};

fn brought_to(table: &Table, schema: &Arc<Schema>) -> Table {
    let batches = table.batches.iter().map(|batch| conform(batch, &schema.to_arrow()).unwrap()).collect();
    Table { schema: Arc::clone(schema), batches, warnings: Vec::new() }
}

fn declare(schema: &Schema, name: &str, declared: DeclaredType) -> Result<Arc<Schema>, sketchd_table::Error> {
    schema.declare(&BTreeMap::from([(name.to_owned(), declared)])).map(Arc::new)
}

#[test]
fn names_match_in_any_order_and_case() {
    let mut dataset = Dataset::after("a,b,c\n1,2,3\n");
    let before = Arc::clone(&dataset.schema);
    for body in ["C, b,a\n6,5,4\n", r#"{" B ":5,"c":6,"A":4}"#, "4,5,6\n"] {
        let table = dataset.post(body).unwrap();
        assert_eq!(rows(&table), json!([{"a": 4, "b": 5, "c": 6}]));
        assert!(Arc::ptr_eq(&table.schema, &before));
    }
}

#[test]
fn case_decides_where_it_must() {
    let table = Dataset::after("ab,AB,k\n1,2,3\n").post("AB,Ab,k\n4,5,6\n").unwrap();
    assert_eq!(rows(&table), json!([{"ab": null, "AB": 4, "k": 6, "Ab": 5}]));
}

#[test]
fn a_batch_without_a_header_must_have_every_column() {
    let mut dataset = Dataset::after("1,2,3\n4,5,6\n");
    assert_eq!(dataset.post("1,2\n3,4\n").unwrap_err().kind, ErrorKind::SchemaMismatch);
    assert_eq!(rows(&dataset.post("7,8,\n").unwrap()), json!([{"c1": 7, "c2": 8, "c3": null}]));
}

#[test]
fn integer_widens_to_number_and_date_to_timestamp() {
    let early = first("n,d\n1,2024-01-02\n");
    let mut dataset = Dataset { schema: Arc::clone(&early.schema), ..Dataset::default() };
    let late = dataset.post(r#"{"n":2.5,"d":"2024-01-03T04:05:06"}"#).unwrap();
    assert_eq!(rows(&late), json!([{"n": 2.5, "d": "2024-01-03T04:05:06"}]));
    assert_eq!(rows(&brought_to(&early, &late.schema)), json!([{"n": 1.0, "d": "2024-01-02T00:00:00"}]));
    assert_eq!(types(&dataset.post("n,d\n3,2024-01-04\n").unwrap()), ["number", "timestamp"]);
}

#[test]
fn widening_never_rounds_an_integer() {
    let stored = serde_json::to_string(&first("n\n9007199254740993\n").schema).unwrap();
    let mut dataset = Dataset { schema: serde_json::from_str(&stored).unwrap(), ..Dataset::default() };
    assert!(dataset.post("n\n2.5\n").unwrap_err().message.contains("9007199254740993"));
    assert!(declare(&dataset.schema, "n", DeclaredType::Number).is_err());
    assert_eq!(Dataset::after("n\n2.5\n").post("n\n9007199254740993\n").unwrap_err().kind, ErrorKind::BadValue);
    assert_eq!(Dataset::after("n\n1\n").post("n\n9007199254740993\n2.5\n").unwrap_err().kind, ErrorKind::BadValue);
}

#[test]
fn leading_zeros_in_a_numeric_column_are_dropped_with_a_warning() {
    let table = Dataset::after("n\n1\n").post("n\n007\n").unwrap();
    assert_eq!(column(&table, "n"), json!([7]));
    assert_warns(&table, &["\"007\"", "type: text"]);
}

#[test]
fn a_text_column_stays_verbatim() {
    let mut dataset = Dataset::after("s\nabc\n");
    assert_eq!(column(&dataset.post("s\n1.50\nNA\n").unwrap(), "s"), json!(["1.50", "NA"]));
    assert_eq!(column(&dataset.post(r#"[{"s":1.50},{"s":true}]"#).unwrap(), "s"), json!(["1.50", "true"]));
}

#[test]
fn a_type_may_only_be_redeclared_wider_or_as_text() {
    let table = first("i,f,s\n1,1.0,x\n2,2.5,y\n");
    assert_eq!(
        column(&brought_to(&table, &declare(&table.schema, "i", DeclaredType::Number).unwrap()), "i"),
        json!([1.0, 2.0])
    );
    assert_eq!(
        column(&brought_to(&table, &declare(&table.schema, "i", DeclaredType::Text).unwrap()), "i"),
        json!(["1", "2"])
    );
    assert_eq!(
        column(&brought_to(&table, &declare(&table.schema, "f", DeclaredType::Text).unwrap()), "f"),
        json!(["1", "2.5"])
    );
    assert_eq!(declare(&table.schema, "absent", DeclaredType::Text).unwrap(), table.schema);
    for (name, declared) in [("f", DeclaredType::Integer), ("s", DeclaredType::Number), ("i", DeclaredType::Boolean)] {
        assert_eq!(declare(&table.schema, name, declared).unwrap_err().kind, ErrorKind::SchemaMismatch);
    }
}

#[test]
fn a_column_that_was_all_missing_takes_the_type_of_its_first_values() {
    let early = first("a,b\n1,\n");
    let late = Dataset { schema: Arc::clone(&early.schema), ..Dataset::default() }.post("a,b\n2,x\n").unwrap();
    assert_eq!((types(&early), types(&late)), (vec!["integer", "unknown"], vec!["integer", "text"]));
    assert_eq!(column(&brought_to(&early, &late.schema), "b"), json!([null]));
    assert_eq!(column(&brought_to(&late, &early.schema), "b"), json!([null]));
}

#[test]
fn absent_and_new_columns_are_missing_elsewhere() {
    let early = first("a,b\n1,2\n");
    let late = Dataset { schema: Arc::clone(&early.schema), ..Dataset::default() }.post("c,a\nx,3\n").unwrap();
    assert_eq!(rows(&late), json!([{"a": 3, "b": null, "c": "x"}]));
    assert_warns(&late, &["absent", "\"b\""]);
    assert_warns(&late, &["New", "\"c\""]);
    assert_eq!(rows(&brought_to(&early, &late.schema)), json!([{"a": 1, "b": 2, "c": null}]));
    assert_eq!(names(&brought_to(&late, &early.schema)), ["a", "b"]);
    assert!(Arc::ptr_eq(brought_to(&early, &late.schema).batches[0].column(0), early.batches[0].column(0)));
}

#[test]
fn a_batch_with_no_column_in_common_is_refused() {
    assert_eq!(Dataset::after("a,b\n1,2\n").post("x,y\n1,2\n").unwrap_err().kind, ErrorKind::SchemaMismatch);
    assert_eq!(Dataset::after(",a\n0,2\n").post(",y\n0,2\n").unwrap_err().kind, ErrorKind::SchemaMismatch);
}

#[test]
fn the_first_bad_cell_is_reported_or_all_are_counted() {
    let mut dataset = Dataset::after("a,b\n1,2\n");
    let body = "a,b\n1,2\n3,abc\nx,def\n4,2.5\n";
    let error = dataset.post(body).unwrap_err();
    assert_eq!((error.kind, error.line), (ErrorKind::BadValue, Some(3)));
    assert_eq!((error.column.as_deref(), error.value.as_deref()), (Some("b"), Some("abc")));
    assert!(error.message.contains("on_error=missing"));
    assert_eq!(dataset.post(r#"[{"a":1},{"a":true}]"#).unwrap_err().row, Some(2));

    dataset.options.on_error = OnError::Missing;
    assert_eq!(types(&dataset.post("a,b\nx,1\n").unwrap()), ["integer", "integer"]);
    let table = dataset.post(body).unwrap();
    assert_eq!((column(&table, "a"), column(&table, "b")), (json!([1, 3, null, 4]), json!([2.0, null, null, 2.5])));
    assert_warns(&table, &["2 cells", "\"b\""]);
}

#[test]
fn times_keep_to_their_columns_order_and_zone() {
    assert_eq!(column(&Dataset::after("d\n12/25/2024\n").post("d\n01/02/2025\n").unwrap(), "d"), json!(["2025-01-02"]));
    assert_eq!(Dataset::after("d\n2024-12-25\n").post("d\n01/02/2025\n").unwrap_err().kind, ErrorKind::Ambiguous);
    let error = Dataset::after("t\n2024-01-01T00:00Z\n").post("t\n2024-01-01T00:00\n").unwrap_err();
    assert!(error.message.contains("no time zone"));
}

#[test]
fn a_body_with_no_rows_changes_nothing() {
    for mut dataset in [Dataset::default(), Dataset::after("a,b\n1,2\n")] {
        let before = Arc::clone(&dataset.schema);
        for body in [
            "",
            "\n",
            "a,b,new\n",
            "a,b",
            "[]",
            "{}",
            r#"{"a":[],"z":[]}"#,
            r#"{"columns":["z"],"index":[],"data":[]}"#,
        ] {
            let table = dataset.post(body).unwrap();
            assert!(table.rows() == 0 && Arc::ptr_eq(&table.schema, &before), "{body}");
        }
    }
}

#[test]
fn the_stored_form_of_a_schema_does_not_change() {
    let schema = first(";_row;t;n\n0;1,5;2024-01-01T00:00Z;9007199254740993\n").schema;
    let stored = json!({"columns": [
        {"name": "index", "posted_as": "", "type": "integer", "is_index": true},
        {"name": "posted_row", "posted_as": "_row", "type": "number", "notation": "decimal_comma"},
        {"name": "t", "type": {"timestamp": {"zone": "UTC"}}},
        {"name": "n", "type": "integer", "wide_integer": 9_007_199_254_740_993_i64},
    ]});
    assert_eq!(serde_json::to_value(&schema).unwrap(), stored);
    assert_eq!(serde_json::from_value::<Schema>(stored).unwrap(), *schema);
}
