//! CSV and its relatives.

use std::fmt::Write;

use arrow::array::AsArray;
use arrow::datatypes::Float64Type;
use serde_json::json;
use sketchd_table::{ErrorKind, OnError, ReadOptions};

use crate::dataset::{Dataset, assert_warns, column, first, names, refusal, rows, types};

#[test]
fn every_dialect_gives_the_same_table_without_warnings() {
    for text in [
        "a,b,c\n1,2.5,x\n3,4.5,y\n",
        "a,b,c\n1,2.5,x\n3,4.5,y",
        "a;b;c\n1;2.5;x\n3;4.5;y\n",
        "a;b;c\n1;2,5;x\n3;4,5;y\n",
        "a\tb\tc\n1\t2.5\tx\n3\t4.5\ty\n",
        "a|b|c\n1|2.5|x\n3|4.5|y\n",
        "a | b | c\n1 | 2.5 | x\n3 | 4.5 | y\n",
        "a b c\n1 2.5 x\n3 4.5 y\n",
        "  a    b c\n  1  2.5 x \n  3  4.5 y\n",
        "a, b, c\n1, 2.5, x\n3, 4.5, \"y\"\n",
        "sep=;\na;b;c\n1;2.5;x\n3;4.5;y\n",
        "a,b,c\r\n1,2.5,x\r\n3,4.5,y\r\n",
        "a,b,c\r1,2.5,x\r3,4.5,y\r",
        "\"a\",\"b\",\"c\"\n\"1\",\"2.5\",\"x\"\n\"3\",\"4.5\",\"y\"\n",
        "\u{feff}a,b,c\n1,2.5,x\n3,4.5,y\n",
        "\n\na,b,c\n\n1,2.5,x\n  \n3,4.5,y\n\n",
        "a,b,c,\n1,2.5,x,\n3,4.5,y,\n",
        "a,b,c\n1,2.5,x,\n3,4.5,y,\n",
        "a,b,c,\n1,2.5,x\n3,4.5,y\n",
        "# a b c\n1 2.5 x\n3 4.5 y\n",
    ] {
        let table = first(text);
        assert_eq!(rows(&table), json!([{"a": 1, "b": 2.5, "c": "x"}, {"a": 3, "b": 4.5, "c": "y"}]), "{text:?}");
        assert_eq!(table.warnings, [""; 0], "{text:?}");
    }
}

#[test]
fn titles_comments_and_rows_of_separators_are_skipped_with_a_warning() {
    for text in [
        "Sales report\na,b,c\n1,2,3\n4,5,6\n",
        "Report\na,b,c\n1,2,3\n4,5,6\n",
        "Sales, by region\nExported 2024-01-01\n\na,b,c\n1,2,3\n4,5,6\n",
        "One, two, three, four\n\na,b,c\n1,2,3\n4,5,6\n",
        "Sales report,,\n,,\na,b,c\n1,2,3\n4,5,6\n",
        "Sales, by region\na;b;c\n1;2;3\n4;5;6\n",
        "Sales report\na b c\n1 2 3\n4 5 6\n",
        "# made by x, y, z\n#units: m\na,b,c\n1,2,3\n4,5,6\n",
        "a,b,c\n1,2,3\n,,\n4,5,6\n,,\n",
    ] {
        let table = first(text);
        assert_eq!(rows(&table), json!([{"a": 1, "b": 2, "c": 3}, {"a": 4, "b": 5, "c": 6}]), "{text:?}");
        assert_warns(&table, &["Skipped"]);
    }
    assert_eq!(names(&first("Our staff\nname,city\nAnn,Oslo\nBob,Rome\n")), ["name", "city"]);
    assert_eq!(names(&first("Title\na,b\nNA,x\n1,y\n")), ["a", "b"]);
    assert_eq!(names(&first("#id,name\n1,x\n")), ["#id", "name"]);
}

#[test]
fn a_single_column_is_not_split_at_its_spaces() {
    assert_eq!(column(&first("full name\nAnn Lee\nBob Ray\n"), "full name"), json!(["Ann Lee", "Bob Ray"]));
    assert_eq!(column(&first("address\nMain Street\nRoute 66\n"), "address"), json!(["Main Street", "Route 66"]));
    assert_eq!(column(&first("my value\n1\n2\n"), "my value"), json!([1, 2]));
    assert_eq!(types(&first("when\n2024-01-01 10:00:00\n2024-01-02 10:00:00\n")), ["timestamp"]);
    assert_eq!(types(&first("2024-01-01 10:00:00\n2024-01-02 10:00:00\n")), ["timestamp"]);
}

#[test]
fn quotes_and_spaces_in_text_are_kept() {
    let table = first("a,b\n1,\"x,\r\n\"\"y\"\"\"\n2,5\" disk\n3,\"Weird\" Al\n4, z \n");
    assert_eq!(column(&table, "b"), json!(["x,\r\n\"y\"", "5\" disk", "\"Weird\" Al", " z "]));
}

#[test]
fn an_open_quote_is_reported_at_its_line() {
    for text in ["a,b\n1,x\n2,\"y\n3,z\n", "a,b\n1,x\n2,\"y\n3,\"z\n"] {
        let error = refusal(text);
        assert_eq!((error.kind, error.line), (ErrorKind::Malformed, Some(3)), "{error}");
    }
}

#[test]
fn other_encodings_give_the_same_table() {
    let text = "café,n\nZürich €,1\n";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let windows = b"caf\xE9,n\nZ\xFCrich \x80,1\n".to_vec();
    let marked = |mark: [u8; 2], bytes: &[u8]| [&mark, bytes].concat();
    for (bytes, guessed) in [
        (marked([0xFF, 0xFE], &little), false),
        (marked([0xFE, 0xFF], &big), false),
        (little, true),
        (big, true),
        (windows.clone(), true),
    ] {
        let table = first(bytes);
        assert_eq!(rows(&table), json!([{"café": "Zürich €", "n": 1}]));
        assert_eq!(table.warnings.iter().any(|warning| warning.contains("`encoding`")), guessed);
    }
    let told =
        |label: &str| Dataset::with(ReadOptions { encoding: Some(label.into()), ..Default::default() }).post(&windows);
    assert_eq!(told("latin-1").unwrap().warnings, [""; 0]);
    assert_eq!(told("utf-8").unwrap_err().kind, ErrorKind::Malformed);
    assert_eq!(told("klingon").unwrap_err().kind, ErrorKind::BadOption);
    assert_eq!(refusal(b"a\n\xC3\xA9\n\xC3").line, Some(3));
}

#[test]
fn a_table_without_a_header_gets_numbered_names() {
    for text in ["1 2 3 \n4 5 6 \n", "1,2,3,\n4,5,6,\n", "x,1,2\ny,3,4\n", "0,1,2\n3,4,5\n", "1,5;2,5;3\n4,5;5;6\n"] {
        let table = first(text);
        assert_eq!((names(&table), table.rows()), (vec!["c1", "c2", "c3"], 2), "{text:?}");
        assert_warns(&table, &["no header", "`header=true`"]);
    }
}

#[test]
fn numbers_can_be_names() {
    assert_eq!(names(&first("0,1\n0.5,0.25\n")), ["0", "1"]);
    assert_eq!(names(&first(",0,1\n0,5,6\n1,7,8\n")), ["index", "0", "1"]);
    assert_eq!(names(&first("country,2019,2020\nFR,1.5,2\n")), ["country", "2019", "2020"]);
}

#[test]
fn unusable_names_are_renamed_alike_in_every_batch() {
    let mut dataset = Dataset::default();
    let table = dataset.post(",a,a,,a_2,_count,_min:a\n0,1,2,3,4,5,6\n").unwrap();
    assert_eq!(names(&table), ["index", "a", "a_3", "c4", "a_2", "posted_count", "posted_min:a"]);
    assert_eq!(table.schema.columns()[5].posted_as.as_deref(), Some("_count"));
    assert_warns(&table, &["\"_count\"", "reserved", "\"posted_count\""]);

    let later = dataset.post("_min:a,_count,,a_2,a,a,\n6,5,0,4,1,2,3\n").unwrap();
    assert_eq!((rows(&later), later.warnings), (rows(&table), vec![]));
}

#[test]
fn a_dataframe_index_is_marked() {
    for text in [",a\n0,1.5\n", "Unnamed: 0,a\n0,1.5\n", "\"a\"\n\"1\" 1.5\n\"2\" 2.5\n"] {
        let marks: Vec<bool> = first(text).schema.columns().iter().map(|column| column.is_index).collect();
        assert_eq!(marks, [true, false], "{text:?}");
    }
}

#[test]
fn a_row_of_the_wrong_length_is_reported_with_its_place() {
    for (text, line, name, value) in [
        ("a,b\n1,2\n3,4,5\n6,7\n", 3, "b", "5"),
        ("a,b\n1,2,3\n4,5,6\n", 2, "b", "3"),
        ("a,b,c\n1,2\n3,4\n", 2, "c", "1,2"),
        ("a,b\n1\n2\n", 2, "b", "1"),
        ("a;b\n\"x\ny\";2\n\n3\n", 5, "b", "3"),
        ("x\n1,5\n2,y\n", 2, "x", "5"),
    ] {
        let error = refusal(text);
        assert_eq!(
            (error.line, error.column.as_deref(), error.value.as_deref()),
            (Some(line), Some(name), Some(value))
        );
    }
    let mut lenient = Dataset::with(ReadOptions { on_error: OnError::Missing, ..Default::default() });
    let table = lenient.post("a,b\n1,2\n3\n4,5,6\n").unwrap();
    assert_eq!(column(&table, "b"), json!([2, null, 5]));
    assert_warns(&table, &["2 rows", "line 3"]);
}

#[test]
fn parameters_override_detection() {
    let read = |options: ReadOptions, text: &str| rows(&Dataset::with(options).post(text).unwrap());
    let none = ReadOptions::default;
    assert_eq!(
        read(ReadOptions { delimiter: Some(":".into()), ..none() }, "a,b:c\n1,x:2\n"),
        json!([{"a,b": "1,x", "c": 2}])
    );
    assert_eq!(read(ReadOptions { header: Some(true), ..none() }, "1,2\n3,4\n"), json!([{"1": 3, "2": 4}]));
    assert_eq!(read(ReadOptions { header: Some(false), ..none() }, "a,b\n"), json!([{"c1": "a", "c2": "b"}]));
    assert_eq!(read(ReadOptions { decimal: Some(",".into()), ..none() }, "x\n1,5\n"), json!([{"x": 1.5}]));
    assert_eq!(read(ReadOptions { skip_rows: Some(2), ..none() }, "p,q\n0,0\na,b\n1,2\n"), json!([{"a": 1, "b": 2}]));
    assert_eq!(
        read(ReadOptions { null: vec!["-999".into(), "NA".into()], ..none() }, "a,b\n-999,NA\n1,FR\n"),
        json!([{"a": null, "b": null}, {"a": 1, "b": "FR"}])
    );
    for options in
        [ReadOptions { delimiter: Some("ab".into()), ..none() }, ReadOptions { decimal: Some("x".into()), ..none() }]
    {
        assert_eq!(Dataset::with(options).post("a\n1\n").unwrap_err().kind, ErrorKind::BadOption);
    }
}

#[test]
fn floats_read_in_blocks_keep_their_bits_and_order() {
    let mut random = fastrand::Rng::with_seed(1);
    let values: Vec<f64> = (0..150_000).map(|_| f64::from_bits(random.u64(..0x7FF0 << 48))).collect();
    let table = first(values.iter().fold("x\r\n".to_owned(), |text, value| text + &format!("{value:e}\r\n")));
    assert!(table.batches.len() > 2);
    let read = table.batches.iter().flat_map(|batch| batch.column(0).as_primitive::<Float64Type>().values().iter());
    assert!(read.eq(&values));
}

#[test]
fn line_breaks_in_quotes_survive_the_cut_into_blocks() {
    let note = "7,decoy\n".repeat(100);
    let table = first((0..4000).fold("n,note\n".to_owned(), |text, n| text + &format!("{n},\"{note}\"\n")));
    assert!(table.batches.len() > 2);
    assert_eq!(column(&table, "n"), (0..4000).collect::<serde_json::Value>());
    assert_eq!(column(&table, "note"), json!(vec![note; 4000]));
}

#[test]
fn the_last_cell_of_a_long_file_can_change_a_type() {
    let mut text = "a,b,c,pad\n".to_owned();
    (0..30_000).for_each(|n| writeln!(text, "{n},1.50,,{}", "x".repeat(80)).unwrap());
    let table = first(text.clone() + "0.5,oops,true,x\n");
    assert_eq!(types(&table), ["number", "text", "boolean", "text"]);
    assert_eq!(rows(&table)[7]["b"], "1.50");
    assert_warns(&table, &["\"oops\"", "line 30002"]);
    assert_eq!(Dataset::after(&text).post(text + "1,oops,,x\n").unwrap_err().line, Some(30_002));
}
