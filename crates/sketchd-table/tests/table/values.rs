//! How cells of text become values.

use arrow::array::AsArray;
use arrow::datatypes::{Float64Type, TimestampMicrosecondType};
use serde_json::{Value, json};
use sketchd_table::{DeclaredType, ErrorKind, ReadOptions, Table};

use crate::dataset::{Dataset, assert_warns, column, first, refusal, types};

fn text_of(cells: &[&str]) -> String {
    cells.iter().fold("x;n\n".to_owned(), |text, cell| format!("{text}{cell};1\n"))
}

fn table_of(cells: &[&str]) -> Table {
    first(text_of(cells))
}

#[track_caller]
fn assert_reads(cells: &[&str], kind: &str, values: Value) {
    let table = table_of(cells);
    assert_eq!((types(&table)[0], column(&table, "x")), (kind, values));
}

#[test]
fn numbers_are_read_in_every_usual_spelling() {
    assert_reads(&["+3", "-4", "0"], "integer", json!([3, -4, 0]));
    assert_reads(&["1e-4", "+3", ".5", "2.", "1E300", "1e-300"], "number", json!([1e-4, 3.0, 0.5, 2.0, 1e300, 1e-300]));
    assert_reads(&["1,5", "1.234,5", "2.000", "-0,125"], "number", json!([1.5, 1234.5, 2000.0, -0.125]));
    assert_reads(&["1,234.5", "1,000"], "number", json!([1234.5, 1000.0]));
    assert_reads(&["1.234", "5.678"], "number", json!([1.234, 5.678]));
    assert_eq!(column(&first("x,n\n\"1,234.5\",1\n"), "x"), json!([1234.5]));
    assert_reads(&["TRUE", "false", ""], "boolean", json!([true, false, null]));
}

#[test]
fn an_ambiguous_separator_asks_for_decimal() {
    for text in [text_of(&["1,234", "5,678"]), text_of(&["1,5", "2.5"]), "x,n\n\"1,234\",1\n".into()] {
        let error = refusal(text);
        assert_eq!((error.kind, error.line, error.column.as_deref()), (ErrorKind::Ambiguous, Some(2), Some("x")));
        assert!(error.message.contains("decimal"));
    }
    for (mark, value) in [(",", 1.234), (".", 1234.0)] {
        let mut dataset = Dataset::with(ReadOptions { decimal: Some(mark.into()), ..Default::default() });
        assert_eq!(column(&dataset.post(text_of(&["1,234"])).unwrap(), "x"), json!([value]));
    }
}

#[test]
fn other_columns_and_earlier_batches_settle_a_separator() {
    assert_eq!(column(&first("x;y\n1,234;0,5\n"), "x"), json!([1.234]));
    let table = first("x;y\n1.234;0,5\n");
    assert_eq!(column(&table, "x"), json!([1234.0]));
    assert_warns(&table, &["\"1.234\"", "thousands"]);
    assert_eq!(column(&first("x,y\n\"1,2\",0.5\n"), "x"), json!(["1,2"]));
    let later = Dataset::after(text_of(&["0,5"])).post(text_of(&["1,234"])).unwrap();
    assert_eq!(column(&later, "x"), json!([1.234]));
}

#[test]
fn words_for_missing_count_only_among_values() {
    let cells = ["1", "", "NA", "N/A", "NaN", "null", "None", "?", "#N/A"];
    assert_reads(&cells, "integer", json!([1, null, null, null, null, null, null, null, null]));
    assert_reads(&["FR", "NA", "", "?"], "text", json!(["FR", "NA", null, "?"]));
    assert_reads(&["", "NA"], "unknown", json!([null, null]));
    assert_warns(&table_of(&["NA"]), &["\"NA\"", "type: text"]);
}

#[test]
fn infinities_are_stored() {
    let table = table_of(&["inf", "-Infinity", "1"]);
    assert_eq!(
        table.batches[0].column(0).as_primitive::<Float64Type>().values(),
        &[f64::INFINITY, f64::NEG_INFINITY, 1.0]
    );
    assert_eq!(column(&table, "x"), json!([null, null, 1.0]));
}

#[test]
fn no_digit_is_lost() {
    assert_reads(&["007", "8"], "text", json!(["007", "8"]));
    assert_reads(&["9007199254740993"], "integer", json!([9_007_199_254_740_993_i64]));
    assert_reads(&["123456789012345680000", "0.5"], "number", json!([1.234_567_890_123_456_8e20, 0.5]));
    for cells in [["9007199254740993", "0.5"], ["18446744073709551615", "1"], ["1e400", "1"]] {
        assert_reads(&cells, "text", json!(cells));
        assert_warns(&table_of(&cells), &[cells[0]]);
    }
}

#[test]
fn a_column_of_mostly_numbers_is_text_and_names_its_first_odd_cell() {
    let table = table_of(&["1", "2.50", "n.a.", "4", "bad", "6"]);
    assert_eq!(column(&table, "x"), json!(["1", "2.50", "n.a.", "4", "bad", "6"]));
    assert_warns(&table, &["\"x\"", "\"bad\"", "line 6"]);
    assert_eq!(table_of(&["a", "b", "1"]).warnings, [""; 0]);
}

#[test]
fn unambiguous_dates_and_times_are_typed() {
    assert_reads(&["2024-02-29", "1969/12/31"], "date", json!(["2024-02-29", "1969-12-31"]));
    assert_reads(
        &["5 Mar 2024", "March 6, 2024", "07-mar-2024"],
        "date",
        json!(["2024-03-05", "2024-03-06", "2024-03-07"]),
    );
    assert_reads(&["01.02.2024", "25.12.2024"], "date", json!(["2024-02-01", "2024-12-25"]));
    assert_reads(
        &["1/2/2024 12:05 AM", "12/25/2024 1:00 PM"],
        "timestamp",
        json!(["2024-01-02T00:05:00", "2024-12-25T13:00:00"]),
    );
    assert_reads(
        &["2024-01-02 03:04:05.25", "2024-01-03"],
        "timestamp",
        json!(["2024-01-02T03:04:05.250", "2024-01-03T00:00:00"]),
    );
    assert_reads(
        &["2024-01-02T03:04:05Z", "2024-01-02T00:30+01:00"],
        "timestamp",
        json!(["2024-01-02T03:04:05Z", "2024-01-01T23:30:00Z"]),
    );
    for cells in [["01/02/2024", "03/04/2024"], ["2023-02-29", "2023-03-01"], ["2024-01-02T03:04Z", "2024-01-02T03:04"]]
    {
        assert_reads(&cells, "text", json!(cells));
    }
}

#[test]
fn digits_past_the_microsecond_are_cut_with_a_warning() {
    let table = table_of(&["1970-01-01T00:00:01.000002999"]);
    assert_eq!(table.batches[0].column(0).as_primitive::<TimestampMicrosecondType>().value(0), 1_000_002);
    assert_warns(&table, &["microseconds"]);
}

#[test]
fn a_declared_type_is_obeyed() {
    let read = |declared, cells: &[&str]| Dataset::declaring("x", declared).post(text_of(cells));
    let values = |declared, cells: &[&str]| column(&read(declared, cells).unwrap(), "x");
    assert_eq!(values(DeclaredType::Text, &["1.50", "NA"]), json!(["1.50", "NA"]));
    assert_eq!(values(DeclaredType::Number, &["1", "007"]), json!([1.0, 7.0]));
    assert_eq!(values(DeclaredType::Integer, &["1", "2.0", "1e3"]), json!([1, 2, 1000]));
    assert_eq!(values(DeclaredType::Boolean, &["1", "no", "True"]), json!([true, false, true]));
    assert_eq!(values(DeclaredType::Timestamp, &["2024-01-02"]), json!(["2024-01-02T00:00:00"]));
    assert_eq!(values(DeclaredType::Timestamp, &["2024-01-02T00:00Z"]), json!(["2024-01-02T00:00:00Z"]));
    assert_warns(&read(DeclaredType::Number, &["9007199254740993"]).unwrap(), &["rounded"]);
    for (declared, cell) in [
        (DeclaredType::Integer, "2.5"),
        (DeclaredType::Number, "x"),
        (DeclaredType::Boolean, "2"),
        (DeclaredType::Timestamp, "soon"),
    ] {
        let error = read(declared, &[cell]).unwrap_err();
        assert_eq!((error.kind, error.value.as_deref()), (ErrorKind::BadValue, Some(cell)));
    }
}
