//! Marks for no value, dressed numbers and sentinels, and the clean columns that look like them.

use serde_json::{Value, json};
use sketchd_table::{ErrorKind, ReadOptions, Table};

use crate::dataset::{Dataset, assert_warns, column, first, refusal, types};

/// The cells as a column `x`, beside a column of words.
fn text_of(cells: &[&str], delimiter: char) -> String {
    let rows: String = cells.iter().map(|cell| format!("r{delimiter}\"{cell}\"\n")).collect();
    format!("k{delimiter}x\n{rows}")
}

fn table_of(cells: &[&str]) -> Table {
    first(text_of(cells, ','))
}

fn numbers(table: &Table) -> Vec<Option<f64>> {
    let cells = column(table, "x");
    assert!(cells.as_array().unwrap().iter().all(|cell| !cell.is_string()), "{cells} {:?}", table.warnings);
    cells.as_array().unwrap().iter().map(Value::as_f64).collect()
}

#[test]
fn a_mark_among_numbers_is_missing_and_counted() {
    let marks = "- -- — . .. : *** MM T M NR (D) [x] n.a. x tr #DIV/0! #NAME? ##### nil missing";
    for mark in marks.split(' ').chain([": c"]) {
        let table = table_of(&["1.5", mark, "2", mark, "-3"]);
        assert_eq!(numbers(&table), [Some(1.5), None, Some(2.0), None, Some(-3.0)], "{mark}");
        assert_warns(&table, &["\"x\"", "2 cells", mark, "line 3", "`read_as=x=text`"]);
    }
    assert_eq!(types(&table_of(&["2024-01-05", "-", "2024-02-01"])), ["text", "date"]);
}

#[test]
fn clean_columns_that_look_like_marks_or_dress_stay_as_they_are() {
    let columns: [&[&str]; 14] = [
        &["1", "2", "22", "X", "Y", "MT"],
        &["K", "1", "2", "12"],
        &["red", "-", "blue"],
        &["+", "-", "-"],
        &["-", ".", "-"],
        &["*", "**", "***"],
        &["M", "M", "M"],
        &["02134", "10115", "-"],
        &["1.2.3", "1.10", "2.0"],
        &["612 345 678", "699 000 111"],
        &["(1)", "(2)", "(3)"],
        &["$5", "€7"],
        &["5%", "0.3"],
        &["12 a", "12", "14"],
    ];
    for cells in columns {
        assert_eq!(column(&table_of(cells), "x"), json!(cells));
    }
}

#[test]
fn a_first_batch_of_marks_leaves_the_type_open_and_text_goes_on_taking_them() {
    let mut dataset = Dataset::after(text_of(&["-", "-"], ','));
    assert_eq!(numbers(&dataset.post(text_of(&["0.5", "T", "$2"], ',')).unwrap()), [Some(0.5), None, Some(2.0)]);
    for word in ["abc", "x", "1 apple"] {
        assert_eq!(dataset.post(text_of(&[word], ',')).unwrap_err().kind, ErrorKind::BadValue, "{word}");
    }
    let cells = ["-", "$5", "7"];
    assert_eq!(column(&Dataset::after(text_of(&["word"], ',')).post(text_of(&cells, ',')).unwrap(), "x"), json!(cells));
    let chromosomes = Dataset::after(text_of(&["1", "2"], ',')).post(text_of(&["22", "X"], ','));
    assert_eq!(chromosomes.unwrap_err().kind, ErrorKind::BadValue);
}

#[test]
fn dressed_numbers_are_numbers() {
    let cases: [(char, &[&str], &[f64]); 14] = [
        (
            ',',
            &["$1,200.50", "-$3", "$-4", "($5.25)", " $(6.00)", " $-   ", "$.50"],
            &[1200.5, -3.0, -4.0, -5.25, -6.0, 0.0, 0.5],
        ),
        (',', &["$1,200", "$3,400"], &[1200.0, 3400.0]),
        (';', &["1.234,50 €", "-7,25\u{a0}€", "- €"], &[1234.5, -7.25, 0.0]),
        (';', &["R$ 1.000,5", "R$ 3"], &[1000.5, 3.0]),
        (',', &["USD 40", "USD 2.5"], &[40.0, 2.5]),
        (',', &["32%", "-8.5 %", "(1%)", "0"], &[32.0, -8.5, -1.0, 0.0]),
        (',', &["1,200", "(123)", "450"], &[1200.0, -123.0, 450.0]),
        (',', &["12.50-", "3.25"], &[-12.5, 3.25]),
        (';', &["1 145 133", "40 111,5", "987"], &[1_145_133.0, 40_111.5, 987.0]),
        (',', &["1,23,45,678", "45,000"], &[12_345_678.0, 45_000.0]),
        (',', &["12,345", "40,111", "55,000"], &[12_345.0, 40_111.0, 55_000.0]),
        (';', &["18.535", "987"], &[18_535.0, 987.0]),
        (';', &["18.535", "2.001"], &[18.535, 2.001]),
        ('\t', &["6.2 b", "6.3", "5.1 ep", "4.5*"], &[6.2, 6.3, 5.1, 4.5]),
    ];
    for (delimiter, cells, expected) in cases {
        let table = first(text_of(cells, delimiter));
        assert_eq!(numbers(&table).into_iter().flatten().collect::<Vec<_>>(), expected);
        assert_warns(&table, &["\"x\"", "If that is wrong"]);
    }
    assert!(refusal(text_of(&["1,234", "5,678"], ';')).message.contains("`decimal=,`"));
}

#[test]
fn a_parameter_overrides_each_guess() {
    let cells = ["$1.50", "-"];
    let reading = |how: &str| Dataset::hinting(|hints| hints.read_as.push(format!("x={how}")));
    for mut dataset in [reading("text"), Dataset::hinting(|hints| hints.tidy = Some(false))] {
        assert_eq!(column(&dataset.post(text_of(&cells, ',')).unwrap(), "x"), json!(cells));
    }
    let cases = [
        (["090", "270"], "number", json!([90.0, 270.0])),
        (["01/02/2024", "03/04/2024"], "day_first", json!(["2024-02-01", "2024-04-03"])),
        (["01/02/2024", "03/04/2024"], "month_first", json!(["2024-01-02", "2024-03-04"])),
    ];
    for (cells, how, expected) in cases {
        assert_warns(&table_of(&cells), &[&format!("`read_as=x={how}`")]);
        assert_eq!(column(&reading(how).post(text_of(&cells, ',')).unwrap(), "x"), expected);
    }
    assert_eq!(numbers(&reading("decimal_comma").post(text_of(&["1,234"], ',')).unwrap()), [Some(1.234)]);
    assert_eq!(reading("float").post("x\n1\n").unwrap_err().kind, ErrorKind::BadOption);
    assert_warns(&reading("text").post("y\n1\n").unwrap(), &["no column", "\"x\""]);
}

#[test]
fn a_sentinel_is_pointed_out_and_null_takes_it_however_it_is_spelled() {
    let text = text_of(&["12.5", "-999", "13.5", "-999.0", "11", "-999.00"], ',');
    assert_warns(&first(&text), &["3 cells", "`null=-999`"]);
    for null in ["-999", "-999.0"] {
        let table =
            Dataset::with(ReadOptions { null: vec![null.into()], ..ReadOptions::default() }).post(&text).unwrap();
        assert_eq!(numbers(&table), [Some(12.5), None, Some(13.5), None, Some(11.0), None]);
    }
    assert_warns(&table_of(&["3", "9999.9", "4", "5"]), &["`null=9999.9`"]);
    for cells in [["199", "999", "499", "799"], ["-99", "-50", "0", "70"]] {
        assert_eq!(table_of(&cells).warnings, [""; 0]);
    }
}

#[test]
fn a_constant_is_a_typed_column_unless_the_table_has_it() {
    let mut dataset = Dataset::hinting(|hints| hints.constant = vec!["year=2024".into(), "k=other".into()]);
    for text in ["k,x\nr,1\ns,2\n", "r,1\ns,2\n"] {
        dataset.hints.constant.truncate(if text.starts_with('k') { 2 } else { 1 });
        let table = dataset.post(text).unwrap();
        assert_eq!((column(&table, "year"), column(&table, "k")), (json!([2024, 2024]), json!(["r", "s"])));
    }
}

#[test]
fn a_first_row_of_dressed_numbers_is_not_taken_for_a_second_header() {
    let table = table_of(&["$1,200.50", "$70.00", "$30.00"]);
    assert_eq!(numbers(&table), [Some(1200.5), Some(70.0), Some(30.0)]);
    assert!(table.warnings.iter().all(|warning| !warning.contains("header")), "{:?}", table.warnings);
}
