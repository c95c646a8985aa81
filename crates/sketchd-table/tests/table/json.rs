//! JSON and NDJSON.

use arrow::array::AsArray;
use arrow::datatypes::Float64Type;
use serde_json::json;
use sketchd_table::ErrorKind;

use crate::dataset::{Dataset, assert_warns, column, first, names, refusal, rows, types};

#[test]
fn every_layout_gives_the_same_table() {
    for text in [
        r#"[{"a":1,"b":"x"},{"b":"y","a":2.5}]"#,
        "{\"a\":1,\"b\":\"x\"}\r\n\n{\"a\":2.5,\"b\":\"y\"}\n",
        r#" [ ["a","b"], [1,"x"], [2.5,"y"] ] "#,
        "[\"a\",\"b\"]\n[1,\"x\"]\n[2.5,\"y\"]",
        r#"{"a":[1,2.5],"b":["x","y"]}"#,
        r#"{"columns":["a","b"],"index":[0,1],"data":[[1,"x"],[2.5,"y"]]}"#,
        r#"{"data":[[1,"x"],[2.5,"y"]],"columns":["a","b"]}"#,
        r#"{"a":{"0":1,"1":2.5},"b":{"1":"y","0":"x"}}"#,
        r#"{"0":{"a":1,"b":"x"},"1":{"a":2.5,"b":"y"}}"#,
        r#"{"data":[{"a":1,"b":"x"},{"a":2.5,"b":"y"}]}"#,
        r#"[{"a":"1","\u0062":"\u0078"},{"a":"2.5","b":"y"}]"#,
    ] {
        let table = first(text);
        assert_eq!(rows(&table), json!([{"a": 1.0, "b": "x"}, {"a": 2.5, "b": "y"}]), "{text}");
        assert_eq!(table.warnings, [""; 0], "{text}");
    }
}

#[test]
fn one_object_is_one_row_and_nested_keys_are_joined() {
    assert_eq!(rows(&first(r#"{"a":1,"p":{"x":2,"q":{"y":true}}}"#)), json!([{"a": 1, "p.x": 2, "p.q.y": true}]));
    assert_eq!(rows(&first(r#"{"p":{"x":2,"y":3}}"#)), json!([{"p.x": 2, "p.y": 3}]));
    assert_eq!(rows(&first(r#"[{"p":null},{"p":{"x":2}}]"#)), json!([{"p.x": null}, {"p.x": 2}]));
}

#[test]
fn rows_without_names_are_numbered_or_matched_by_position() {
    assert_eq!(rows(&first("[[1,2],[3,4]]")), json!([{"c1": 1, "c2": 2}, {"c1": 3, "c2": 4}]));
    assert_eq!(column(&first("[1,2,3]"), "c1"), json!([1, 2, 3]));
    assert_eq!(rows(&Dataset::after("a,b\n1,2\n").post("[3,4]").unwrap()), json!([{"a": 3, "b": 4}]));
}

#[test]
fn row_labels_that_say_something_become_an_index() {
    for text in
        [r#"{"a":{"p":1,"q":2},"b":{"p":3,"q":4}}"#, r#"{"columns":["a","b"],"index":["p","q"],"data":[[1,3],[2,4]]}"#]
    {
        let table = first(text);
        assert_eq!(rows(&table), json!([{"index": "p", "a": 1, "b": 3}, {"index": "q", "a": 2, "b": 4}]));
        assert!(table.schema.columns()[0].is_index);
    }
}

#[test]
fn no_key_or_value_is_dropped() {
    let table = first(r#"[{"a":1,"a":2,"t":[1,{"k":2}]},{"late":"","a":3},{"late":"x"}]"#);
    assert_eq!(names(&table), ["a", "a_2", "t", "late"]);
    assert_eq!(column(&table, "a"), json!([1, 3, null]));
    assert_eq!(column(&table, "t"), json!([r#"[1,{"k":2}]"#, null, null]));
    assert_eq!(column(&table, "late"), json!([null, "", "x"]));
    assert_warns(&table, &["\"t\"", "JSON text"]);
    assert_warns(&first(r#"{"version":"v","columns":["a"],"data":[{"a":1}]}"#), &["ignored", "\"version\""]);
}

#[test]
fn pythons_bare_words_are_numbers_among_numbers_and_gaps_among_text() {
    let table = first(r#"[{"x":NaN,"s":NaN},{"x":Infinity,"s":"a"},{"x":-Infinity},{"x":0.1}]"#);
    let numbers = table.batches[0].column(0).as_primitive::<Float64Type>().values();
    assert!(numbers[0].is_nan());
    assert_eq!(numbers[1..], [f64::INFINITY, f64::NEG_INFINITY, 0.1]);
    assert_eq!(column(&table, "s"), json!([null, "a", null, null]));
}

#[test]
fn integers_and_padded_strings_stay_exact() {
    let table = first(r#"{"n":9007199254740993,"z":"007","f":1.234}"#);
    assert_eq!(types(&table), ["integer", "text", "number"]);
    assert_eq!(rows(&table), json!([{"n": 9_007_199_254_740_993_i64, "z": "007", "f": 1.234}]));
}

#[test]
fn invalid_json_is_reported_at_its_line() {
    for text in [
        "[{\"a\":1},\n{\"a\":}]",
        "[{\"a\":1},\n{'a':2}]",
        "[{\"a\":1},\n]",
        "[{\"a\":1},\n{\"a\":2}",
        "[{\"a\":1},\n[2]]",
        "{\"a\":1}\nrubbish",
        "{\"a\":1}\n{\"a\":\"\\ud800\"}",
        "[[1,2],\n[3]]",
    ] {
        let error = refusal(text);
        assert_eq!((error.kind, error.line), (ErrorKind::Malformed, Some(2)), "{text}");
    }
    assert_eq!(refusal(r#"{"a":[1,2],"b":[1]}"#).column.as_deref(), Some("b"));
}

#[test]
fn a_header_in_brackets_is_not_json() {
    assert_eq!(names(&first("[mm],[kg]\n1,2\n")), ["[mm]", "[kg]"]);
}

/// Rows whose keys repeat the first row's take a quicker path, which must give way to anything else.
#[test]
fn a_row_that_only_begins_like_the_others_is_read_in_full() {
    for (second, expected) in [
        (r#"{ "a" : 3 , "bb" : null }"#, json!({"a": 3, "bb": null})),
        (r#"{"a":3}"#, json!({"a": 3, "bb": null})),
        (r#"{"a":3,"bb":4,"c":5}"#, json!({"a": 3, "bb": 4, "c": 5})),
        (r#"{"a":3,"bbb":4}"#, json!({"a": 3, "bb": null, "bbb": 4})),
        (r#"{"a":3,"b":4}"#, json!({"a": 3, "bb": null, "b": 4})),
        (r#"{"a":3,"bb":{"c":4}}"#, json!({"a": 3, "bb": null, "bb.c": 4})),
    ] {
        let read = rows(&first(format!(r#"[{{"a":1,"bb":2}},{second},{{"a":123456789012,"bb":6}}]"#)));
        assert_eq!((&read[1], &read[2]["a"], &read[2]["bb"]), (&expected, &json!(123456789012u64), &json!(6)));
    }
    for broken in [r#"[{"a\"":1},{"a"":2}]"#, r#"[{"a":1},{"a":2,}]"#, r#"[{"a":1},{"a":2:3}]"#, r#"[{"a":1},{"a"#] {
        assert!(refusal(broken).message.contains("JSON"), "{broken}");
    }
}

/// Enough rows for several blocks. Keys come late, go missing and change places, and some values look like rows.
fn many_rows(has_lookalikes: bool) -> Vec<serde_json::Value> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut row = |at: usize| {
        let mut row = json!({"n": at, "text": format!("line\n{}", at % 7), "a rather long name": random.f64()});
        match random.u8(..40) {
            0 if at > 20_000 => row["late"] = json!("x"),
            1 => drop(row.as_object_mut().unwrap().shift_remove("text")),
            2 if at > 0 => row = json!({"text": null, "n": at}),
            _ if has_lookalikes && at > 9000 => row["list"] = json!([{"n": 1}, {"n": 2}, {"n": 3}]),
            _ => {}
        }
        row
    };
    (0..30_000).map(&mut row).collect()
}

fn as_lines(rows: &[serde_json::Value]) -> String {
    rows.iter().map(|row| format!("{row}\n")).collect()
}

#[test]
fn long_texts_have_the_rows_that_serde_wrote() {
    for has_lookalikes in [false, true] {
        let written = many_rows(has_lookalikes);
        let wrapped = serde_json::to_string_pretty(&json!({ "data": written })).unwrap();
        for text in [as_lines(&written), json!(written).to_string(), wrapped] {
            let table = first(text);
            assert!(table.batches.len() > 1);
            assert_eq!(names(&table)[..3], ["n", "text", "a rather long name"]);
            let read = rows(&table);
            assert_eq!(read.as_array().unwrap().len(), written.len());
            for (read, written) in read.as_array().unwrap().iter().zip(&written) {
                for key in ["n", "text", "a rather long name", "late"] {
                    assert_eq!(read[key], written[key]);
                }
                assert_eq!(read["list"].is_string(), written.get("list").is_some());
            }
        }
    }
}

#[test]
fn the_first_fault_in_a_long_text_is_named_by_its_place() {
    let text = as_lines(&many_rows(false));
    let spoil = |with: &str| text.replace("\"n\":17000,", with).replace("\"n\":29000,", with);
    assert_eq!(refusal(spoil("\"n\":,")).line, Some(17_001));
    let error = Dataset::after(r#"{"n": 1}"#).post(spoil("\"n\":\"many\",")).unwrap_err();
    assert_eq!((error.kind, error.line, error.row), (ErrorKind::BadValue, Some(17_001), Some(17_001)));
    assert_eq!(refusal(format!("[{text}]")).line, Some(2));
}
