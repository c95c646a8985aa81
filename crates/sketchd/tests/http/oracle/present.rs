//! Every read of a dataset that has lost rows, held against a plain list of those that are left.

use std::collections::BTreeMap;

use super::{Metric, min_and_max};
use crate::support::{Answer, Dataset, Table, Value, assert_close, json};

/// The `_row` and `_exemplar` of each row that a version lists.
pub fn assigned_rows(dataset: &Dataset, version: &str) -> (Vec<usize>, Vec<usize>) {
    let text = dataset.get(&format!("/assignments?format=csv&version={version}")).expect(200).text();
    let pair = |line: &str| {
        line.split_once(',').map(|(row, to)| (row.parse::<usize>().unwrap(), to.parse::<usize>().unwrap()))
    };
    text.lines().skip(1).map(|line| pair(line).unwrap()).unzip()
}

/// Asserts that `sketch` is Algorithm 1 on the `present` rows of `posted`, which has every row that was ever posted.
#[track_caller]
pub fn assert_sketches(dataset: &Dataset, sketch: &Value, posted: &Table, present: &[usize]) {
    let table = posted.pick(present);
    let expected: Vec<usize> = Metric::new(&sketch["fit"], &table).leader().into_iter().map(|at| present[at]).collect();
    let (rows, exemplars) = assigned_rows(dataset, sketch.version());
    assert!(rows == present, "{} rows are listed, and {} present", rows.len(), present.len());
    assert!(exemplars == expected, "the exemplars differ under {}", sketch["fit"]);

    let mut counts = BTreeMap::<usize, f64>::new();
    expected.iter().zip(table.weights()).for_each(|(&exemplar, weight)| *counts.entry(exemplar).or_default() += weight);
    assert_eq!(sketch.index("total_rows"), present.len());
    assert_eq!(sketch.row_ids(), counts.keys().copied().collect::<Vec<_>>());
    for (ball, count) in sketch.list("data").iter().zip(counts.into_values()) {
        posted.assert_holds(ball);
        assert_close(ball.number("_count"), count, "_count");
    }
    if let Some(&last) = sketch.row_ids().last() {
        let members: Vec<usize> =
            present.iter().zip(&expected).filter(|pair| *pair.1 == last).map(|pair| *pair.0).collect();
        assert!(dataset.members(last, sketch.version()) == members, "the members of {last}");
    }
}

/// Asserts that the other reads know of the `present` rows and no others. `column` holds numbers, without gaps.
#[track_caller]
pub fn assert_reads_agree(dataset: &Dataset, posted: &Table, present: &[usize], column: &str) {
    let table = posted.pick(present);
    let (values, weights) = (table.present(column), table.weights());
    let described = dataset.read("");
    let numbers = ["total_rows", "first_row", "next_row"].map(|name| described.index(name));
    assert_eq!(numbers, [present.len(), present.first().copied().unwrap_or(posted.rows), posted.rows]);
    if let Some(gone) = (0..posted.rows).rfind(|row| present.binary_search(row).is_err()) {
        assert_eq!(dataset.get(&format!("/rows/{gone}")).problem(410, &["dropped or deleted"])["code"], "row_gone");
    }
    let are_present = |answer: &Value| answer.row_ids().iter().all(|row| present.binary_search(row).is_ok());
    let sample = dataset.read("/sample?rows=40");
    assert!(are_present(&sample) && are_present(&dataset.read("/outliers")));
    assert_close(sample.numbers("_count").iter().sum(), weights.iter().sum(), "a sample's weight");
    let Some(&middle) = values.get(values.len() / 2) else { return };

    let summary = &dataset.read(&format!("/summary?quantiles=true&column={column}"))["data"][0];
    assert_eq!((summary.index("count"), summary.index("missing")), (present.len(), 0));
    assert_eq!((summary.number("min"), summary.number("max")), min_and_max(&values));

    let brush = json!({"where": {column: {"min": middle, "or_missing": true}}});
    let above: Vec<usize> = (0..present.len()).filter(|&at| values[at] >= middle).collect();
    let (rows_above, weight_above): (Vec<usize>, f64) =
        (above.iter().map(|&at| present[at]).collect(), above.iter().map(|&at| weights[at]).sum());
    assert_close(dataset.post("/brush", &brush).ok().number("count"), weight_above, "a brush");
    let compared = dataset.post("/compare", &json!({"a": brush})).ok();
    assert_close(compared.number("count_a") + compared.number("count_b"), weights.iter().sum(), "a comparison");
    // The request is the same each time, as one that a cache would answer.
    let bins = dataset.post("/bins", &json!({"by": [{"column": column, "edges": [-1e9, 1, 1e9]}]})).ok();
    let low = bins.list("data").iter().filter(|bin| bin[format!("_bin:{column}")] == 0).map(|bin| bin.number("_count"));
    assert_close(low.sum(), (0..present.len()).filter(|&at| values[at] < 1.0).map(|at| weights[at]).sum(), "a bin");
    assert_close(bins.numbers("_count").iter().sum(), weights.iter().sum(), "all bins");
    assert_sketches(dataset, &dataset.post("/brush/sketch", &brush).ok(), posted, &rows_above);
}
