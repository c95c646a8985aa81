//! Comparisons of two selections, against sorting and counting.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::support::generate::{gaussians, messy, normal};
use crate::support::{Answer, Cell, Dataset, Table, Value, WEIGHT, assert_close, json};

fn first_rows(count: usize) -> Value {
    json!({"where": {"_row": {"max": count - 1}}})
}

/// The largest gap between the two sides' distribution functions, or for text half the sum of the gaps in shares.
fn naive_distance(cells: &[Cell], weights: &[f64], sides: &[Vec<usize>; 2]) -> f64 {
    let is_text = cells.iter().any(|cell| cell.text().is_some());
    let mut signed = Vec::new();
    for (rows, sign) in sides.iter().zip([1.0, -1.0]) {
        let counted = rows.iter().filter(|&&row| is_text || cells[row] != Cell::Missing);
        let total: f64 = counted.clone().map(|&row| weights[row]).sum();
        signed.extend(counted.map(|&row| (&cells[row], sign * weights[row] / total)));
    }
    if is_text {
        let mut gaps = BTreeMap::<_, f64>::new();
        signed.iter().for_each(|(cell, share)| *gaps.entry(cell.text()).or_default() += share);
        return gaps.values().map(|gap| gap.abs()).sum::<f64>() / 2.0;
    }
    signed.sort_by(|a, b| a.0.finite().unwrap().total_cmp(&b.0.finite().unwrap()));
    let mut gap = 0.0;
    let gaps = signed.chunk_by(|a, b| a.0 == b.0).map(|alike| {
        gap += alike.iter().map(|(_, share)| share).sum::<f64>();
        gap.abs()
    });
    gaps.fold(0.0, f64::max)
}

#[track_caller]
fn assert_compared(dataset: &Dataset, table: &Table, version: &str, a: &Value, b: Option<&Value>) -> Value {
    let compared = dataset.post("/compare", &json!({"version": version, "a": a, "b": b})).ok();
    let rows_of = |brush: &Value| {
        let mut brush = brush.clone();
        brush["version"] = json!(version);
        dataset.brushed_rows(&brush)
    };
    let in_a = rows_of(a);
    let rest = || rows_of(&json!({})).into_iter().filter(|row| in_a.binary_search(row).is_err()).collect();
    let sides = [in_a.clone(), b.map_or_else(rest, rows_of)];
    let weights = table.weights();
    let weight = |rows: &mut dyn Iterator<Item = &usize>| rows.map(|&row| weights[row]).sum::<f64>();

    for (name, cells) in table.columns.iter().filter(|(name, _)| name != WEIGHT) {
        let column = compared.named("columns", name);
        assert_close(column.number("distance"), naive_distance(cells, &weights, &sides), name);
        for (rows, side) in sides.iter().zip(["a", "b"]) {
            let missing = weight(&mut rows.iter().filter(|&&row| cells[row] == Cell::Missing));
            assert_close(column.number(&format!("missing_{side}")), missing, name);
            if let Some(mean) = column[format!("mean_{side}")].as_f64() {
                let sum: f64 = rows.iter().filter_map(|&row| Some(weights[row] * cells[row].finite()?)).sum();
                assert_close(mean, sum / (weight(&mut rows.iter()) - missing), name);
            }
        }
    }
    for (rows, side) in sides.iter().zip(["a", "b"]) {
        assert_close(compared.number(&format!("count_{side}")), weight(&mut rows.iter()), side);
        assert_close(compared.numbers(&format!("_count_{side}")).iter().sum(), weight(&mut rows.iter()), side);
    }
    for ball in compared.list("data").iter().take(5) {
        let members = dataset.members(ball.index("_row"), version);
        assert_close(ball.number("_count_a"), weight(&mut members.iter().filter(|row| in_a.contains(row))), "a ball");
    }
    assert!(compared.list("columns").is_sorted_by(|a, b| a.number("distance") >= b.number("distance")));
    compared
}

#[test]
fn distances_means_and_counts_are_those_of_the_rows_in_any_version() {
    let plain = messy(4, 3000);
    let weighted = plain.clone().with(WEIGHT, |row| 0.25 + (row % 9) as f64);
    for (table, settings) in [(plain, json!({})), (weighted, json!({"weight": WEIGHT, "group_by": ["colour"]}))] {
        let dataset = Dataset::holding(&table.slice(0..2000), settings);
        let old = dataset.read("/sketch");
        let newest = dataset.append(&table.slice(2000..3000));
        let view = dataset.read("/sketch?rows=20");
        let zoom = dataset.post("/brush/sketch", &json!({"where": {"grid": {"max": 2}}})).ok();
        for answer in [&old, &newest, &view, &zoom] {
            assert_compared(&dataset, &table, answer.version(), &first_rows(700), None);
            let (a, b) = (json!({"where": {"skewed": {"min": 2}}}), json!({"where": {"gappy": {"max": 45}}}));
            assert_compared(&dataset, &table, answer.version(), &a, Some(&b));
        }
        assert_compared(&dataset, &table, view.version(), &json!({"exemplars": view.row_ids()[..3]}), None);
    }
}

#[test]
fn each_kind_of_change_is_found() {
    let mut rng = Rng::with_seed(101);
    let is_late = |row: usize| row >= 4000;
    let table = gaussians(1, 8000, 3)
        .with("shifted", |row| normal(&mut rng) + if is_late(row) { 0.8 } else { 0.0 })
        .with("mix", |row| if rng.f64() < if is_late(row) { 0.3 } else { 0.1 } { "rare" } else { ["a", "b"][row % 2] })
        .with("gappy", |row| (rng.f64() > if is_late(row) { 0.2 } else { 0.01 }).then(|| rng.f64()));
    let compared = Dataset::holding(&table, json!({})).post("/compare", &json!({"a": first_rows(4000)})).ok();
    assert_eq!(compared.names("columns")[..2], ["shifted", "mix"]);
    assert_eq!(compared.named("columns", "mix")["label"], "rare");
    for column in compared.list("columns") {
        assert_eq!(column.number("p_value") < 1e-6, !column.text("name").starts_with('x'), "{column}");
    }
    let [warning] = compared.strings("warnings")[..] else { panic!("{}", compared["warnings"]) };
    assert!(warning.contains("\"gappy\" is missing"), "{warning}");
}

#[test]
fn a_flipped_correlation_shows_jointly_and_in_no_column() {
    let mut rng = Rng::with_seed(102);
    let table = gaussians(2, 6000, 9);
    let first = table.present("x0");
    let table = table.with("partner", |row| if row < 3000 { 0.8 } else { -0.8 } * first[row] + 0.6 * normal(&mut rng));
    let compared = Dataset::holding(&table, json!({})).post("/compare", &json!({"a": first_rows(3000)})).ok();
    assert!(compared["columns"][0].number("distance") < 0.05);
    assert!(
        compared["joint"].number("distance") > 0.2 && compared["joint"].number("p_value") < 1e-20,
        "{}",
        compared["joint"]
    );
}

#[test]
fn empty_and_overlapping_selections_are_explained() {
    let dataset = Dataset::create(json!({}));
    let compare = |body: Value| dataset.post("/compare", &body);
    assert_eq!(compare(json!({"a": {}})).ok()["joint"], json!({"distance": null, "p_value": null}));
    dataset.upload("x,kind\n1,a\n2,b\n6,a\n").ok();

    let without_b = compare(json!({"a": {}})).ok();
    assert!(without_b.strings("warnings")[0].starts_with("`b` has no rows"));
    let column = json!({"name": "x", "distance": null, "p_value": null, "mean_a": 3.0, "mean_b": null, "missing_a": 0, "missing_b": 0});
    assert_eq!(without_b["columns"][0], column);

    let same = compare(json!({"a": {}, "b": {}})).ok();
    assert_eq!((&same["count_both"], &same["joint"]), (&json!(3), &json!({"distance": 0.0, "p_value": 1.0})));
    assert!(same.strings("warnings")[0].contains("overlap: 3"));

    compare(json!({})).refused(&["`a`"]);
    compare(json!({"a": {"where": {"y": {"min": 1}}}})).refused(&["\"y\""]);
    compare(json!({"version": same["version"], "a": {"version": "other"}})).refused(&["one version"]);
}

#[test]
fn other_formats_send_the_balls_or_the_columns() {
    let dataset = Dataset::create(json!({}));
    dataset.upload("x,ok\n1,true\n1,false\n6,false\n6,false\n").ok();
    let csv = |query: &str| {
        dataset.post(&format!("/compare?format=csv{query}"), &json!({"a": first_rows(2)})).expect(200).text()
    };
    assert_eq!(csv(""), "_row,_count_a,_count_b\n0,2,0\n2,0,2\n");
    let columns = csv("&table=columns&column=ok");
    let expected =
        "name,distance,p_value,mean_a,mean_b,missing_a,missing_b,label,share_a,share_b\nok,0.5,1.0,0.5,0.0,0,0,";
    assert!(columns.starts_with(expected), "{columns}");
}
