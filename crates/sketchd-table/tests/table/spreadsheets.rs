//! Tables laid out and formatted for people to read.

use serde_json::json;
use sketchd_table::{ErrorKind, ReadOptions};

use crate::dataset::{Dataset, assert_warns, column, first, rows};

fn skipping(lines: usize) -> Dataset {
    Dataset::with(ReadOptions { skip_rows: Some(lines), ..ReadOptions::default() })
}

#[test]
fn typographic_numbers_equal_plain_ones() {
    let plain = rows(&first("n;x\n-1234567;1234.5\n12;-0.25\n"));
    for group in ['\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'] {
        for mark in ['.', ','] {
            let table = first(format!("n;x\n−1{group}234{group}567;1{group}234{mark}5\n１２;−0{mark}25\n"));
            assert_eq!((rows(&table), table.warnings), (plain.clone(), vec![]), "{group:?} {mark}");
        }
    }
    assert_eq!(column(&first("x,n\n－１２．５,1\n"), "x"), json!([-12.5]));
    let exact = first("n,k\n9\u{a0}007\u{a0}199\u{a0}254\u{a0}740\u{a0}993,1\n");
    assert_eq!(column(&exact, "n"), json!([9_007_199_254_740_993_i64]));
}

#[test]
fn marks_out_of_place_make_no_number() {
    for cell in ["12\u{a0}34", "5'11", "'123", "1–2", "００７", "1.5\u{a0}000", "1_000\u{a0}000"] {
        assert_eq!(column(&first(format!("x,n\n{cell},1\n")), "x"), json!([cell]));
    }
}

#[test]
fn numbers_with_units_or_doubtful_signs_stay_text_with_a_warning() {
    for cell in ["7kg", "3.5 km/h", "(2)", "65-", "421 878", "<0.01", "5 M"] {
        let table = first(format!("x,n\n{cell},1\n{cell},2\n"));
        assert_eq!(column(&table, "x"), json!([cell, cell]));
        assert_warns(&table, &["\"x\"", cell, "line 2", "`type: text`"]);
    }
    for cell in ["M25", "22B", "12 High St", "555-0100", "v1.2", "+"] {
        assert_eq!(first(format!("x,n\n{cell},1\n{cell},2\n")).warnings, Vec::<String>::new());
    }
}

#[test]
fn a_row_of_units_is_skipped_in_every_batch_unless_skip_rows_is_set() {
    let clean = "site,mass,speed\nA,1.5,3\nB,2.5,4\n";
    for units in [",kg,m/s", "-,(kg),-", ",[stone],[knots]", ",kg,knots"] {
        let text = clean.replacen('\n', &format!("\n{units}\n"), 1);
        for table in [first(&text), Dataset::after(clean).post(&text).unwrap()] {
            assert_eq!(rows(&table), rows(&first(clean)));
            assert_warns(&table, &["units", "line 2", "`header_rows=1`"]);
        }
        assert_eq!(skipping(0).post(&text).unwrap().rows(), 3);
    }
}

#[test]
fn a_first_row_with_odd_cells_is_not_taken_for_units() {
    for row in ["C,kg,m", "m,,", ",(none),", ",-,-"] {
        assert_eq!(first(format!("site,mass,speed\n{row}\nA,1.5,3\nB,2.5,4\n")).rows(), 3, "{row}");
    }
    let error = Dataset::after("a,b\n1,2\n").post("a,b\nabc,def\n3,4\n").unwrap_err();
    assert_eq!(error.kind, ErrorKind::BadValue);
}
