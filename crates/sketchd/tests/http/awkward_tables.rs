//! Degenerate and extreme tables.

use fastrand::Rng;

use crate::oracle::assert_promise;
use crate::support::generate::gaussians;
use crate::support::{Answer, Cell, Dataset, Table, Value, json};

/// JSON has no NaN, so a figure that is not finite would arrive as null and fail to read as a number.
fn assert_sketches_soundly(table: &Table, mut settings: Value) -> Value {
    settings["max_exemplars"] = json!(40);
    let dataset = Dataset::holding(table, settings);
    let sketch = assert_promise(&dataset, table);
    assert!(sketch.list("data").len() <= 40);
    for method in ["moments", "arrays"] {
        let selection = dataset.read(&format!("/columns?method={method}"));
        assert!((0.95..=1.0 + 1e-12).contains(&selection.number("correlation")), "{selection}");
        assert!(selection.number("alpha") >= 0.0 && selection.number("rms_error") >= 0.0, "{selection}");
    }
    sketch
}

#[test]
fn a_table_that_is_mostly_gaps_stays_within_budget() {
    let mut rng = Rng::with_seed(1);
    let sparse = |table: Table, at| table.with(&format!("x{at}"), |_| (rng.f64() < 0.1).then(|| rng.f64()));
    let table = (0..12).fold(Table::of(1000), sparse);
    for missing in ["mean", "distinct"] {
        assert_sketches_soundly(&table, json!({"missing": missing}));
    }
}

#[test]
fn empty_and_constant_columns_do_no_harm() {
    let table = gaussians(2, 300, 2).with("empty", |_| Cell::Missing).with("constant", |_| 4.5);
    for scale in ["range", "standard"] {
        let sketch = assert_sketches_soundly(&table, json!({"scale": scale}));
        assert_eq!(sketch["fit"].named("columns", "constant").number("unit"), 1.0);
    }
}

#[test]
fn one_row_or_one_column_is_enough() {
    assert_eq!(assert_sketches_soundly(&gaussians(3, 1, 3), json!({"scale": "standard"})).row_ids(), [0]);
    assert_eq!(assert_sketches_soundly(&gaussians(3, 300, 1), json!({})).strings("columns"), ["x0"]);
}

#[test]
fn identical_rows_make_one_exemplar() {
    let table = Table::of(10_000).with("a", |_| 0.1).with("b", |_| -7.0);
    assert_eq!(assert_sketches_soundly(&table, json!({})).numbers("_count"), [10_000.0]);
}

#[test]
fn a_category_of_distinct_strings_loses_no_row() {
    let table = Table::of(10_000).with("user", |row| format!("user{row}"));
    let sketch = assert_sketches_soundly(&table, json!({"columns": {"user": {"role": "category"}}}));
    assert_eq!(sketch.numbers("_count").iter().sum::<f64>(), 10_000.0);
}

#[test]
fn a_large_offset_changes_no_membership() {
    let assignments = |shift: f64| {
        let mut rng = Rng::with_seed(4);
        let mut integer = |_| shift + f64::from(rng.u8(..100));
        let table = Table::of(1500).with("a", &mut integer).with("b", &mut integer).with("c", &mut integer);
        let dataset = Dataset::holding(&table, json!({"max_exemplars": 50}));
        dataset.assignments(dataset.read("/sketch").version())
    };
    assert_eq!(assignments(0.0), assignments(1e8));
}

#[test]
fn huge_and_tiny_values_neither_overflow_nor_vanish() {
    for magnitude in [1e300, 1e-300] {
        for scale in ["range", "standard", "none"] {
            println!("magnitude {magnitude:e}, scale {scale}");
            let mut rng = Rng::with_seed(5);
            let mut value = |_| (rng.f64() - 0.5) * magnitude;
            let table = Table::of(300).with("a", &mut value).with("b", &mut value);
            assert!(assert_sketches_soundly(&table, json!({"scale": scale})).list("data").len() >= 32);
        }
    }
}

#[test]
fn infinities_count_as_missing() {
    let table = gaussians(6, 200, 1).with("y", |row| if row % 9 == 0 { f64::INFINITY } else { row as f64 });
    for missing in ["mean", "distinct"] {
        let sketch = assert_sketches_soundly(&table, json!({"missing": missing}));
        assert_eq!(sketch["fit"].named("columns", "y").number("unit"), 198.0);
    }
}
