//! Envelopes, summaries and distances.

use crate::oracle::{Metric, mean_and_sd, min_and_max};
use crate::support::generate::{cuts, gaussians, messy};
use crate::support::{Answer, Cell, Dataset, Table, Value, assert_close, json};

const MEASURES: [&str; 4] = ["drift", "gappy", "skewed", "grid"];

fn streamed(table: &Table, settings: Value) -> Dataset {
    let dataset = Dataset::create(settings);
    for batch in cuts(1, table.rows) {
        dataset.append(&table.slice(batch));
    }
    dataset
}

/// Holds one row of a summary against the stored rows and the balls that it is about.
fn assert_summarises(statistics: &Value, rows: &Table, balls: &[&Value]) {
    let name = statistics.text("column");
    let values = rows.present(name);
    assert_eq!((statistics.index("count"), statistics.index("missing")), (values.len(), rows.rows - values.len()));

    let known = balls.iter().filter_map(|ball| Some(vec![ball[name].as_f64()?; ball.index("_count")]));
    let mut repeated: Vec<f64> = known.flatten().collect();
    repeated.sort_by(f64::total_cmp);
    assert_eq!(statistics.index("sketch_count"), repeated.len());
    for (prefix, values) in [("", &values), ("sketch_", &repeated)] {
        let (min, max) = min_and_max(values);
        let (mean, sd) = mean_and_sd(values, &vec![1.0; values.len()]);
        for (statistic, expected) in [("min", min), ("max", max), ("mean", mean), ("sd", sd)] {
            assert_close(
                statistics.number(&format!("{prefix}{statistic}")),
                expected,
                &format!("{prefix}{statistic} of {name}"),
            );
        }
    }

    // Every usual definition of a quantile lies between these neighbouring order statistics.
    for (statistic, share) in [("sketch_q1", 0.25), ("sketch_median", 0.5), ("sketch_q3", 0.75)] {
        let rank = (share * repeated.len() as f64) as usize;
        let neighbours = repeated[rank - 1]..=repeated[rank + 1];
        assert!(
            neighbours.contains(&statistics.number(statistic)),
            "{statistic} is outside {neighbours:?}: {statistics}"
        );
    }
    let (q1, q3) = (statistics.number("sketch_q1"), statistics.number("sketch_q3"));
    repeated.retain(|value| (q1 - 1.5 * (q3 - q1)..=q3 + 1.5 * (q3 - q1)).contains(value));
    let whiskers = (statistics.number("sketch_lower_whisker"), statistics.number("sketch_upper_whisker"));
    assert_eq!(whiskers, min_and_max(&repeated), "the whiskers of {name}");
}

#[test]
fn envelopes_are_exact_for_sketches_and_views() {
    let table = messy(1, 900);
    let dataset = streamed(&table, json!({"max_exemplars": 40, "missing": "distinct"}));
    for route in ["/sketch?envelopes=true", "/sketch?envelopes=true&rows=7"] {
        let picture = dataset.read(route);
        for ball in picture.list("data") {
            let members = table.pick(&dataset.members(ball.index("_row"), picture.version()));
            for name in MEASURES {
                let values = members.present(name);
                let [min, max, mean] =
                    ["_min", "_max", "_mean"].map(|statistic| ball[format!("{statistic}:{name}")].as_f64());
                if values.is_empty() {
                    assert_eq!([min, max, mean], [None; 3]);
                } else {
                    assert_eq!(min.zip(max), Some(min_and_max(&values)));
                    assert_close(mean.unwrap(), values.iter().sum::<f64>() / values.len() as f64, "_mean");
                }
            }
        }
    }
}

#[test]
fn a_summary_sets_exact_statistics_beside_the_sketchs() {
    let table = messy(2, 1200);
    let dataset = streamed(&table, json!({"max_exemplars": 60}));
    let sketch = dataset.read("/sketch");
    let summary = dataset.read("/summary");
    for name in MEASURES {
        let statistics = summary.list("data").iter().find(|statistics| statistics["column"] == name).unwrap();
        assert_summarises(statistics, &table, &Vec::from_iter(sketch.list("data")));
    }
}

#[test]
fn a_summary_can_be_split_by_a_category() {
    let table = messy(3, 1200);
    let dataset = streamed(&table, json!({"max_exemplars": 100, "group_by": ["colour"]}));
    let sketch = dataset.read("/sketch");
    let summary = dataset.read("/summary?column=gappy&column=drift&by=colour");
    assert_eq!(summary.list("data").len(), 2 * 4);
    for statistics in summary.list("data") {
        let group = Cell::from_json(&statistics["group"]);
        let rows: Vec<usize> = (0..table.rows).filter(|&row| table.column("colour")[row] == group).collect();
        let balls: Vec<&Value> =
            sketch.list("data").iter().filter(|ball| ball["colour"] == statistics["group"]).collect();
        assert_summarises(statistics, &table.pick(&rows), &balls);
    }
    dataset.get("/summary?by=color").refused(&["color", "colour"]);
}

#[test]
fn distances_come_in_the_order_of_pdist() {
    let table = messy(4, 400);
    let settings = json!({"max_exemplars": 30, "missing": "distinct", "columns": {"colour": {"role": "category"}}});
    let dataset = streamed(&table, settings);
    for picture in [dataset.read("/sketch"), dataset.read("/sketch?rows=8")] {
        for named in [&[][..], &["drift"], &["gappy", "colour"]] {
            let query: String = named.iter().map(|name| format!("&column={name}")).collect();
            let answer = dataset.read(&format!("/distances?version={}{query}", picture.version()));
            let ids = picture.row_ids();
            assert_eq!(answer["ids"], json!(ids));

            let mut metric = Metric::new(&picture["fit"], &table);
            metric.terms.retain(|term| named.is_empty() || named.contains(&term.name.as_str()));
            let pairs = ids.iter().enumerate().flat_map(|(at, &a)| ids[at + 1..].iter().map(move |&b| (a, b)));
            assert_eq!(answer.list("data").len(), pairs.clone().count());
            for (entry, (a, b)) in answer.list("data").iter().zip(pairs) {
                assert_eq!((entry.index("a"), entry.index("b")), (a, b));
                assert_close(entry.number("squared_distance"), metric.squared(a, b), "squared_distance");
            }
        }
    }
}

#[test]
fn a_small_sketch_estimates_a_large_tables_moments() {
    let dataset = Dataset::holding(&gaussians(5, 30_000, 3), json!({"radius": 0.08}));
    let summary = dataset.read("/summary");
    assert_eq!(summary.list("data").len(), 3);
    for statistics in summary.list("data") {
        assert!((statistics.number("sketch_mean") - statistics.number("mean")).abs() < 0.05, "{statistics}");
        assert!((statistics.number("sketch_sd") - statistics.number("sd")).abs() < 0.1, "{statistics}");
    }
}
