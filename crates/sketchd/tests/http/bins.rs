//! Exact counts and quantiles of selections, against a loop over the rows.

use std::collections::BTreeMap;

use crate::oracle::selected_rows;
use crate::support::{Answer, Cell, Dataset, Table, Value, WEIGHT, assert_close, generate, json};

/// A row's bin, judged against the axis as the answer reports it.
fn bin(cell: &Cell, axis: &Value) -> Option<i64> {
    if *cell == Cell::Missing {
        return None;
    }
    if let Some(values) = axis["values"].as_array() {
        return Some(values.iter().position(|value| Cell::from_json(value) == *cell).unwrap_or(values.len()) as i64);
    }
    let edges: Vec<f64> = axis.list("edges").iter().map(|edge| edge.as_f64().unwrap()).collect();
    let value = cell.finite().unwrap();
    Some(edges.iter().filter(|&&edge| edge <= value).count() as i64 - 1 - i64::from(edges.last() == Some(&value)))
}

#[track_caller]
fn assert_counts(answer: &Value, table: &Table, selected: &[usize]) {
    let axes = answer.list("by");
    let weights = table.weights();
    let mut expected = BTreeMap::<Vec<Option<i64>>, f64>::new();
    for &row in selected {
        let cell = axes.iter().map(|axis| bin(&table.column(axis.text("column"))[row], axis)).collect();
        *expected.entry(cell).or_default() += weights[row];
    }
    assert_eq!(answer.list("data").len(), expected.len());
    for cell in answer.list("data") {
        let bins: Vec<_> = axes.iter().map(|axis| cell[format!("_bin:{}", axis.text("column"))].as_i64()).collect();
        assert_close(cell.number("_count"), expected[&bins], "_count");
    }
    assert_close(answer.number("count"), expected.values().sum(), "count");
}

fn selections() -> [Value; 8] {
    let bow_tie = json!([[0.0, 30.0], [3.0, 70.0], [3.0, 30.0], [0.0, 70.0]]);
    [
        json!({}),
        json!({ "where": { "colour": { "not_in": ["red"] }, "grid": { "not_in": [0, 3] } } }),
        json!({ "where": { "colour": { "not_in": ["blue", null] }, "gappy": { "missing": true } } }),
        json!({ "where": { "colour": { "missing": false }, "gappy": { "max": 45, "or_missing": true } } }),
        json!({ "where": { "_row": { "min": 100, "max": 649, "not_in": [200] } } }),
        json!({ "polygon": { "x": "skewed", "y": "gappy", "points": bow_tie } }),
        json!({ "exemplars": [0], "where": { "grid": { "min": 1 } } }),
        json!({ "where": { "drift": { "min": 1e9 } } }),
    ]
}

fn datasets() -> [(Table, Dataset); 2] {
    let plain = generate::messy(1, 1500);
    let weighted = plain.clone().with(WEIGHT, |row| 0.25 * (1 + row % 7) as f64);
    [(plain, None), (weighted, Some(WEIGHT))].map(|(table, weight)| {
        let dataset = Dataset::holding(&table, json!({ "max_exemplars": 100, "weight": weight }));
        (table, dataset)
    })
}

#[test]
fn every_selected_row_is_counted_in_its_cell() {
    let groupings = [
        json!([]),
        json!([{ "column": "gappy" }]),
        json!([{ "column": "grid", "min": 1, "max": 3, "bins": 2 }, { "column": "colour", "top": 2 }]),
        json!([{ "column": "skewed", "scale": "log" }, { "column": "drift", "step": 2.5 }, { "column": "grid", "values": [4, 0] }]),
        json!([{ "column": "skewed", "edges": [0.1, 0.2, 1, 7] }, { "column": "colour" }]),
    ];
    for (table, dataset) in datasets() {
        let exemplars = dataset.assignments(dataset.read("/sketch").version());
        for selection in selections() {
            let selected = selected_rows(&selection, &table, &exemplars);
            assert_eq!(dataset.brushed_rows(&selection), selected, "{selection}");
            for by in &groupings {
                let mut body = selection.clone();
                body["by"] = by.clone();
                assert_counts(&dataset.post("/bins", &body).ok(), &table, &selected);
            }
        }
    }
}

#[test]
fn quartiles_and_whiskers_are_those_of_the_sorted_rows() {
    for (table, dataset) in datasets() {
        let exemplars = dataset.assignments(dataset.read("/sketch").version());
        let weights = table.weights();
        for selection in selections() {
            let selected = selected_rows(&selection, &table, &exemplars);
            let summary = dataset.post("/brush/summary?quantiles=true&by=colour", &selection).ok();
            assert_eq!(summary.index("total_rows"), selected.len());
            assert_eq!(summary.list("data").is_empty(), selected.is_empty());
            for line in summary.list("data") {
                let in_group =
                    selected.iter().filter(|&&row| table.column("colour")[row] == Cell::from_json(&line["group"]));
                let column = table.column(line.text("column"));
                let mut values: Vec<(f64, f64)> =
                    in_group.filter_map(|&row| Some((column[row].finite()?, weights[row]))).collect();
                values.sort_by(|a, b| a.0.total_cmp(&b.0));
                assert_eq!(line.index("count"), values.len());
                let found = ["q1", "median", "q3", "lower_whisker", "upper_whisker"].map(|name| line[name].as_f64());
                assert_eq!(found, boxplot(&values), "{line}");
            }
        }
    }
}

/// Of ascending values, each with its weight.
fn boxplot(values: &[(f64, f64)]) -> [Option<f64>; 5] {
    let total: f64 = values.iter().map(|(_, weight)| weight).sum();
    let quantile = |share: f64| {
        let mut below = 0.0;
        let reaches = values.iter().find(|(_, weight)| {
            below += weight;
            below >= share * total
        });
        reaches.map(|&(value, _)| value)
    };
    let Some((q1, q3)) = quantile(0.25).zip(quantile(0.75)) else { return [None; 5] };
    let fences = q1 - 1.5 * (q3 - q1)..=q3 + 1.5 * (q3 - q1);
    let inside: Vec<f64> = values.iter().map(|&(value, _)| value).filter(|value| fences.contains(value)).collect();
    [Some(q1), quantile(0.5), Some(q3), inside.first().copied(), inside.last().copied()]
}

#[test]
fn a_repeat_counts_the_new_rows_and_an_old_version_does_not() {
    // The cache and the bounds by which rows are skipped go by runs of 65,536 rows.
    let table = Table::of(210_000)
        .with("time", |row| row as f64)
        .with("x", |row| (row % 11 > 0).then_some((row * row % 97) as f64));
    let dataset = Dataset::create(json!({ "max_exemplars": 20, "columns": { "time": { "role": "label" } } }));
    let mut versions = Vec::new();
    let mut start = 0;
    for end in [70_000, 131_072, 140_000, 210_000] {
        versions.push((dataset.append(&table.slice(start..end))["version"].clone(), end));
        start = end;
        for (version, rows) in versions.iter().rev().take(2) {
            let by = json!([{ "column": "x", "edges": [0, 10, 50] }]);
            let body = json!({ "version": version, "where": { "time": { "min": 65_535, "max": 196_608 } }, "by": by });
            assert_counts(
                &dataset.post("/bins", &body).ok(),
                &table,
                &(65_535..196_609.min(*rows)).collect::<Vec<_>>(),
            );
        }
    }
}

#[test]
fn what_is_wrong_or_too_much_is_refused_by_name() {
    let dataset = Dataset::holding(&generate::messy(1, 50), json!({}));
    let axes = [
        (json!({ "column": "skewd" }), "skewed"),
        (json!({ "column": "grid", "bin": 3 }), "`bins`"),
        (json!({ "column": "grid", "bins": 0 }), "from 1 to 100000"),
        (json!({ "column": "grid", "step": 1e-9 }), "from 1 to 100000"),
        (json!({ "column": "grid", "step": -1 }), "above 0"),
        (json!({ "column": "grid", "min": 3, "max": 3 }), "not below its max"),
        (json!({ "column": "grid", "min": "low" }), "holds numbers"),
        (json!({ "column": "grid", "edges": [1, 3, 2] }), "do not ascend"),
        (json!({ "column": "grid", "edges": [1, 2], "bins": 1 }), "both `edges` and `bins`"),
        (json!({ "column": "grid", "scale": "log", "min": 0 }), "above 0"),
        (json!({ "column": "grid", "values": [1, 1.0] }), "twice"),
        (json!({ "column": "colour", "bins": 3 }), "`top`"),
        (json!({ "column": "_exemplar", "top": 3 }), "each ball"),
    ];
    for (axis, words) in axes {
        dataset.post("/bins", &json!({ "by": [axis] })).problem(422, &[words]);
    }
    let fine = |column: &str| json!({ "column": column, "bins": 1000 });
    let lasso = |x: &str, points: usize| json!({ "x": x, "y": "drift", "points": vec![[0, 0]; points] });
    let bodies = [
        (json!({ "by": [fine("grid"), fine("drift"), fine("gappy"), fine("skewed")] }), "the limit is 3"),
        (json!({ "by": [fine("grid"), fine("drift"), fine("gappy")] }), "the limit is 4194304"),
        (json!({ "by": [fine("grid"), fine("drift")], "stats": ["gappy", "skewed"] }), "the limit is 1048576"),
        (json!({ "by": [fine("grid"), fine("grid")] }), "twice"),
        (json!({ "stats": ["colour"] }), "no mean"),
        (json!({ "groupings": [] }), "from 1 to 1000"),
        (json!({ "groupings": [{}], "by": [] }), "`groupings`"),
        (json!({ "where": { "grid": { "missing": true, "min": 1 } } }), "`or_missing`"),
        (json!({ "polygon": lasso("grid", 2) }), "from 3 to 10000"),
        (json!({ "polygon": lasso("grid", 10_001) }), "from 3 to 10000"),
        (json!({ "polygon": lasso("colour", 3) }), "numbers or times"),
    ];
    for (body, words) in bodies {
        dataset.post("/bins", &body).problem(422, &[words]);
    }
}
