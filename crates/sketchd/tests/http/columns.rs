//! ColSketcher.

use fastrand::Rng;

use crate::oracle::Distances;
use crate::support::generate::{correlated, gaussians, messy, normal};
use crate::support::{Answer, Dataset, Table, Value, json};

const METHODS: [&str; 2] = ["moments", "arrays"];

fn assert_both_methods_match_brute_force(table: &Table, settings: Value) {
    let dataset = Dataset::holding(table, settings);
    let sketch = dataset.read("/sketch");
    for over in ["weighted", "exemplars", "rows"] {
        let distances = Distances::over(over, &sketch, table);
        let expected = distances.greedy(3, &[], &[]);
        for method in METHODS {
            println!("over {over}, by {method}");
            distances.assert_selects(&dataset.read(&format!("/columns?cols=3&over={over}&method={method}")), &expected);
        }
    }
}

#[test]
fn both_methods_match_brute_force() {
    for (seed, scale) in (0..).zip(["range", "standard", "none"]) {
        assert_both_methods_match_brute_force(&correlated(seed, 120, 7), json!({"max_exemplars": 40, "scale": scale}));
    }
}

#[test]
fn both_methods_match_brute_force_with_more_columns_than_rows() {
    assert_both_methods_match_brute_force(&correlated(3, 25, 40), json!({"max_exemplars": 15}));
}

#[test]
fn both_methods_match_brute_force_with_gaps_and_categories() {
    let columns = json!({"colour": {"role": "category", "unit": 2}, "grid": {"role": "category", "unit": 3}});
    for settings in [
        json!({"max_exemplars": 40, "missing": "distinct"}),
        json!({"max_exemplars": 40, "missing": "distinct", "columns": columns}),
        json!({"max_exemplars": 40, "categorical": "ca", "columns": {"colour": {"role": "category"}}}),
        json!({"max_exemplars": 40, "group_by": ["colour"]}),
    ] {
        assert_both_methods_match_brute_force(&messy(4, 130), settings);
    }
}

#[test]
fn arrays_follow_new_exemplars_and_refits_and_still_serve_old_versions() {
    let table = correlated(5, 400, 6);
    let dataset = Dataset::create(json!({"radius": 0.3}));
    let mut sketches = Vec::new();
    for start in (0..400).step_by(100) {
        dataset.append(&table.slice(start..start + 100));
        if start == 200 {
            dataset.refit();
        }
        sketches.push(dataset.read("/sketch"));
        for sketch in &sketches {
            let distances = Distances::over("weighted", sketch, &table);
            let selection = dataset.read(&format!("/columns?cols=2&method=arrays&version={}", sketch.version()));
            distances.assert_selects(&selection, &distances.greedy(2, &[], &[]));
        }
    }
}

#[test]
fn selection_stops_at_the_correlation_or_the_count_whichever_comes_first() {
    let table = gaussians(6, 200, 8);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 40}));
    let distances = Distances::over("weighted", &dataset.read("/sketch"), &table);
    let order = distances.greedy(8, &[], &[]);
    let reaching = |target| (1..=8).find(|&count| distances.correlation(&order[..count]) >= target).unwrap();
    for (query, count) in [
        ("", reaching(0.95)),
        ("?min_correlation=0.85", reaching(0.85)),
        ("?min_correlation=0.85&cols=7", reaching(0.85)),
        ("?min_correlation=0.999&cols=2", 2),
        ("?cols=8", 8),
    ] {
        distances.assert_selects(&dataset.read(&format!("/columns{query}")), &order[..count]);
    }
}

#[test]
fn kept_columns_come_first_and_excluded_ones_stay_in_the_total() {
    let table = correlated(7, 200, 7);
    let dataset = Dataset::holding(&table, json!({"max_exemplars": 40}));
    let distances = Distances::over("weighted", &dataset.read("/sketch"), &table);
    let order = distances.greedy(7, &[], &[]);
    let (best, worst) = (order[0], order[6]);
    for method in METHODS {
        let selection = dataset.read(&format!("/columns?cols=3&keep={worst}&exclude={best}&method={method}"));
        distances.assert_selects(&selection, &distances.greedy(3, &[worst], &[best]));
    }
}

#[test]
fn the_earlier_of_two_equal_columns_wins() {
    let table = Table::of(50).with("b", |row| (row * row) as f64).with("a", |row| (row * row) as f64);
    let dataset = Dataset::holding(&table, json!({}));
    for method in METHODS {
        assert_eq!(dataset.read(&format!("/columns?cols=1&method={method}")).names("selected"), ["b"]);
    }
}

#[test]
fn refining_ends_where_no_swap_helps() {
    let mut improved = 0;
    for seed in 0..8 {
        let table = correlated(seed, 40, 9);
        let dataset = Dataset::holding(&table, json!({}));
        let distances = Distances::over("weighted", &dataset.read("/sketch"), &table);
        let refined = dataset.read("/columns?cols=3&refine=true");
        let chosen = refined.names("selected");
        let reached = refined.number("correlation");
        assert_eq!(chosen.len(), 3);
        distances.assert_selects(&refined, &chosen);

        let greedy = distances.correlation(&distances.greedy(3, &[], &[]));
        assert!(reached >= greedy - 1e-9);
        improved += usize::from(reached > greedy + 1e-9);
        for (name, _) in table.columns.iter().filter(|column| !chosen.contains(&column.0.as_str())) {
            for place in 0..3 {
                let mut swapped = chosen.clone();
                swapped[place] = name;
                assert!(distances.correlation(&swapped) <= reached + 1e-9, "{swapped:?} beats {chosen:?}");
            }
        }
    }
    assert!(improved > 0, "no table needed a swap");
}

#[test]
fn a_sketch_carries_the_selected_and_the_named_columns() {
    let dataset = Dataset::holding(&messy(8, 300), json!({"max_exemplars": 40}));
    let selection = dataset.read("/columns?cols=2");
    let sketch = dataset.read("/sketch?cols=2&column=colour");
    assert_eq!(sketch["selection"]["selected"], selection["selected"]);

    let mut expected = [selection.names("selected"), vec!["colour"]].concat();
    let mut returned = sketch.strings("columns");
    expected.sort_unstable();
    returned.sort_unstable();
    assert_eq!(returned, expected);
    assert_eq!(sketch["data"][0].as_object().unwrap().len(), 3 + expected.len());

    let named = dataset.read("/sketch?column=drift&column=grid");
    assert_eq!(named.strings("columns"), ["drift", "grid"]);
    assert!(named["selection"].is_null());
}

#[test]
fn the_two_clustered_columns_are_found_among_a_hundred() {
    let mut rng = Rng::with_seed(9);
    let centres = [(0.0, 0.0), (0.0, 2.0), (1.0, 1.0), (1.0, 2.0), (2.0, 0.0), (2.0, 1.0)];
    let centre: Vec<(f64, f64)> = (0..1000).map(|_| centres[rng.usize(..6)]).collect();
    let table = (0..100).fold(Table::of(1000), |table, at| {
        let mean = |row: usize| match at {
            31 => centre[row].0,
            64 => centre[row].1,
            _ => 0.0,
        };
        table.with(&format!("x{at}"), |row| mean(row) + 0.1 * normal(&mut rng))
    });
    for scale in ["none", "range"] {
        let selection = Dataset::holding(&table, json!({"scale": scale})).read("/columns?cols=2&over=rows");
        let chosen = selection.names("selected");
        assert!(chosen.contains(&"x31") && chosen.contains(&"x64"), "{scale}: {chosen:?}");
    }
}

#[test]
fn either_order_finds_the_two_clustered_columns_among_a_thousand() {
    let mut rng = Rng::with_seed(10);
    let table = (0..1000).fold(Table::of(1000), |table, at| {
        let clusters = if at == 2 || at == 3 { at } else { 1 };
        table.with(&format!("x{at}"), |_| 10.0 * rng.usize(..clusters) as f64 + normal(&mut rng))
    });
    let dataset = Dataset::holding(&table, json!({"scale": "none"}));
    for order in ["rows_first", "columns_first"] {
        let sketch = dataset.read(&format!("/sketch?rows=100&cols=4&order={order}"));
        let chosen = sketch["selection"].names("selected");
        assert_eq!((sketch.list("data").len(), chosen.len()), (100, 4));
        assert!(chosen.contains(&"x2") && chosen.contains(&"x3"), "{order}: {chosen:?}");
    }
}

#[test]
fn bad_parameters_are_named() {
    let dataset = Dataset::holding(&messy(11, 50), json!({}));
    for (query, word) in [
        ("keep=drfit", "drfit"),
        ("exclude=nothing", "nothing"),
        ("keep=colour", "colour"),
        ("keep=grid&exclude=grid", "grid"),
        ("cols=0", "cols"),
        ("min_correlation=1.5", "min_correlation"),
        ("method=guess", "moments"),
    ] {
        dataset.get(&format!("/columns?{query}")).refused(&[word]);
    }
}
