//! Published tables, against answers from an independent implementation in `expected.json`.
//!
//! The files are not in the repository. Name their folder in `SKETCHD_PUBLIC_DATA` and run with `--ignored`.

use std::path::Path;
use std::{env, fs};

use crate::oracle::assert_promise;
use crate::support::{Answer, Dataset, Table, Value, json};

fn read(file: &str) -> String {
    let folder = env::var_os("SKETCHD_PUBLIC_DATA").expect("SKETCHD_PUBLIC_DATA must name the folder of public data");
    fs::read_to_string(Path::new(&folder).join(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
}

fn cases(kind: &str) -> Vec<Value> {
    let cases = serde_json::from_str::<Value>(&read("expected.json")).unwrap().list(kind).to_vec();
    assert!(!cases.is_empty());
    cases
}

fn posted(file: &str, settings: Value) -> Dataset {
    println!("{file} with {settings}");
    let dataset = Dataset::create(settings);
    dataset.upload(read(file)).ok();
    dataset
}

#[test]
#[ignore = "needs SKETCHD_PUBLIC_DATA"]
fn the_expected_columns_are_selected() {
    for case in cases("columns") {
        let dataset = posted(case.text("file"), json!({"scale": case["scale"]}));
        let route = format!("/columns?over={}&cols={}", case.text("over"), case.list("selected").len());
        let selection = dataset.read(&route);
        assert_eq!(selection.names("selected"), case.strings("selected"));
        for (step, expected) in selection.list("selected").iter().zip(case.list("correlations")) {
            assert!((step.number("correlation") - expected.as_f64().unwrap()).abs() < 1e-8, "{step}, not {expected}");
        }
    }
}

#[test]
#[ignore = "needs SKETCHD_PUBLIC_DATA"]
fn the_expected_exemplars_are_kept() {
    for case in cases("rows") {
        let settings = json!({"scale": case["scale"], "radius": case["radius"], "assignment": case["assignment"]});
        let sketch = posted(case.text("file"), settings).read("/sketch");
        assert_eq!(sketch["total_rows"], case["total_rows"]);
        assert_eq!(json!(sketch.row_ids()), case["exemplars"]);
        assert_eq!(sketch.list("data").iter().map(|ball| ball.index("_count")).collect::<Value>(), case["counts"]);
    }
}

#[test]
#[ignore = "needs SKETCHD_PUBLIC_DATA"]
fn the_odd_point_is_an_exemplar_wherever_it_stands_in_the_stream() {
    for file in ["outlier2D.csv", "inlier2D.csv"] {
        let original = Table::from_csv(&read(file));
        for position in [0, 1, 249, 250, 617, 999] {
            let mut order: Vec<usize> = (1..original.rows).collect();
            order.insert(position, 0);
            let table = original.pick(&order);
            for settings in [json!({"radius": 0.05}), json!({"max_exemplars": 100})] {
                let dataset = Dataset::create(settings);
                for start in (0..table.rows).step_by(250) {
                    dataset.append(&table.slice(start..start + 250));
                }
                let sketch = assert_promise(&dataset, &table);
                assert_eq!(dataset.members(position, sketch.version()), [position], "{file}");
            }
        }
    }
}

#[test]
#[ignore = "needs SKETCHD_PUBLIC_DATA"]
fn refining_the_airline_columns_lands_between_greedy_and_the_best_subset() {
    let dataset = posted("airline_delays.csv", json!({}));
    let greedy = dataset.read("/columns?cols=5&over=rows").number("correlation");
    let refined = dataset.read("/columns?cols=5&over=rows&refine=true");
    let reached = refined.number("correlation");
    println!("greedy reaches {greedy:.6}; refined, {:?} reach {reached:.6}", refined.names("selected"));
    assert_eq!(refined.list("selected").len(), 5);
    assert!((greedy..=0.97625).contains(&reached));
}

#[test]
#[ignore = "needs SKETCHD_PUBLIC_DATA"]
fn the_census_can_be_posted_sketched_on_three_columns_and_paged() {
    let dataset = posted("adult.csv", json!({}));
    let sketch = dataset.read("/sketch?cols=3");
    assert_eq!(sketch.list("columns").len(), 3);
    assert_eq!(sketch.numbers("_count").iter().sum::<f64>(), 32_561.0);

    let largest = sketch.list("data").iter().max_by_key(|ball| ball.index("_count")).unwrap();
    let route = format!("/exemplars/{}/members?limit=50&version={}", largest["_row"], sketch.version());
    let pages = dataset.pages(&route, None);
    let table = Table::from_csv(&read("adult.csv"));
    let members: Vec<&Value> = pages.iter().flat_map(|page| page.list("data")).collect();
    assert_eq!(members.len(), largest.index("_count"));
    members.into_iter().for_each(|row| table.assert_holds(row));
}
