//! Selections: exact, quick and zoomed.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::oracle::{assert_balls_partition, selected_rows};
use crate::support::generate::{cuts, messy};
use crate::support::{Answer, Dataset, Table, Value, json};

fn streamed(seed: u64) -> (Dataset, Table) {
    let table = messy(seed, 1300);
    let dataset = Dataset::create(json!({"max_exemplars": 60}));
    for batch in cuts(seed, table.rows) {
        dataset.append(&table.slice(batch));
    }
    (dataset, table)
}

/// Any mix of balls, ranges and values. Bounds are values from the table, so that inclusive ends matter.
fn random_brush(rng: &mut Rng, picture: &Value, table: &Table) -> Value {
    let mut brush = json!({"version": picture.version(), "where": {}});
    if rng.u8(..3) == 0 {
        brush["exemplars"] = picture.row_ids().into_iter().filter(|&id| id == 0 || rng.bool()).collect();
    }
    for name in ["drift", "gappy", "grid"] {
        let values = table.present(name);
        let (a, b) = (values[rng.usize(..values.len())], values[rng.usize(..values.len())]);
        brush["where"][name] = match rng.u8(..9) {
            0 => json!({"min": a}),
            1 => json!({"max": a}),
            2 | 3 => json!({"min": a.min(b), "max": a.max(b)}),
            4 if name != "drift" => json!({"in": [a, b, null]}),
            _ => continue,
        };
    }
    if rng.u8(..3) == 0 {
        brush["where"]["colour"] = json!({"in": if rng.bool() { json!(["red", null]) } else { json!(["blue"]) }});
    }
    brush
}

fn counts_by_ball(answer: &Value) -> BTreeMap<usize, usize> {
    let counts = answer.list("data").iter().map(|ball| (ball.index("_row"), ball.index("_count")));
    counts.filter(|&(_, count)| count > 0).collect()
}

fn tally(rows: &[usize], assignments: &[usize]) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|&row| *counts.entry(assignments[row]).or_default() += 1);
    counts
}

#[test]
fn exact_counts_and_rows_match_brute_force() {
    let (dataset, table) = streamed(1);
    let mut rng = Rng::with_seed(1);
    for picture in [dataset.read("/sketch"), dataset.read("/sketch?rows=9")] {
        let assignments = dataset.assignments(picture.version());
        for _ in 0..25 {
            let brush = random_brush(&mut rng, &picture, &table);
            let truth = selected_rows(&brush, &table, &assignments);
            let answer = dataset.post("/brush", &brush).ok();
            assert_eq!((answer.index("count"), &answer["exact"]), (truth.len(), &json!(true)), "{brush}");
            assert!((answer.index("lower")..=answer.index("upper")).contains(&truth.len()), "{brush}");
            assert_eq!(counts_by_ball(&answer), tally(&truth, &assignments), "{brush}");
            assert_eq!(dataset.brushed_rows(&brush), truth, "{brush}");
        }
    }
}

/// Calls `check` with the picture, a quick brush of it, the answer and the rows truly selected.
fn for_quick_brushes(route: &str, check: impl Fn(&Value, &Value, &Value, &[usize])) {
    let (dataset, table) = streamed(2);
    let mut rng = Rng::with_seed(2);
    let picture = dataset.read(route);
    let assignments = dataset.assignments(picture.version());
    for _ in 0..40 {
        let mut brush = random_brush(&mut rng, &picture, &table);
        brush["exact"] = json!(false);
        check(&picture, &brush, &dataset.post("/brush", &brush).ok(), &selected_rows(&brush, &table, &assignments));
    }
}

fn assert_counts_whole_balls(picture: &Value, brush: &Value, answer: &Value, truth: &[usize]) {
    let mut whole = counts_by_ball(picture);
    whole.retain(|exemplar, _| truth.contains(exemplar));
    assert_eq!(counts_by_ball(answer), whole, "{brush}");
    assert_eq!(answer.index("count"), whole.values().sum::<usize>(), "{brush}");
}

#[test]
fn a_quick_brush_counts_a_ball_whole_if_its_exemplar_is_inside() {
    for_quick_brushes("/sketch", assert_counts_whole_balls);
}

#[test]
fn a_quick_brush_of_a_view_counts_the_views_balls() {
    for_quick_brushes("/sketch?rows=9", assert_counts_whole_balls);
}

#[test]
fn quick_bounds_bracket_the_truth() {
    for route in ["/sketch", "/sketch?rows=9"] {
        for_quick_brushes(route, |_, brush, answer, truth| {
            let bounds = answer.index("lower")..=answer.index("upper");
            assert!(bounds.contains(&truth.len()), "{} is outside {bounds:?} for {brush}", truth.len());
        });
    }
}

#[test]
fn quick_bounds_on_a_half_line_are_as_tight_as_the_envelopes_allow() {
    let (dataset, table) = streamed(3);
    let sketch = dataset.read("/sketch");
    let brush = json!({"where": {"drift": {"min": 20}}, "exact": false});
    let assignments = dataset.assignments(sketch.version());
    let inside = tally(&selected_rows(&brush, &table, &assignments), &assignments);
    let sizes = counts_by_ball(&sketch);
    let answer = dataset.post("/brush", &brush).ok();
    let wholly_inside = inside.iter().filter(|(ball, count)| sizes[*ball] == **count).map(|(_, count)| count);
    assert_eq!(answer.index("lower"), wholly_inside.sum::<usize>());
    assert_eq!(answer.index("upper"), inside.keys().map(|ball| sizes[ball]).sum::<usize>());
}

#[test]
fn an_empty_brush_selects_everything_and_a_distant_one_nothing() {
    let (dataset, table) = streamed(4);
    assert_eq!(dataset.post("/brush", &json!({})).ok().index("count"), table.rows);
    for brush in [json!({"where": {"drift": {"min": 1e9}}}), json!({"where": {"colour": {"in": ["mauve"]}}})] {
        assert_eq!(dataset.post("/brush", &brush).ok().index("count"), 0);
        assert!(dataset.brushed_rows(&brush).is_empty());
    }
}

#[test]
fn a_brush_taken_before_a_refit_returns_the_same_rows_after_it() {
    let (dataset, table) = streamed(5);
    let view = dataset.read("/sketch?rows=10");
    let balls = &view.row_ids()[..5];
    let brush = json!({"version": view.version(), "exemplars": balls, "where": {"gappy": {"min": 45}}});
    let truth = selected_rows(&brush, &table, &dataset.assignments(view.version()));
    assert!(!truth.is_empty());

    dataset.append(&messy(6, 2000));
    dataset.refit();
    assert_ne!(dataset.read("/sketch")["fit"], view["fit"]);
    let pages = dataset.pages("/brush/rows?limit=100", Some(&brush));
    assert_eq!(pages.iter().flat_map(Answer::row_ids).collect::<Vec<_>>(), truth);
    pages.iter().flat_map(|page| page.list("data")).for_each(|row| table.assert_holds(row));
}

#[test]
fn a_zoom_is_finer_and_drills_down_like_any_sketch() {
    let (dataset, table) = streamed(7);
    let sketch = dataset.read("/sketch");
    let brush = json!({"version": sketch.version(), "where": {"drift": {"min": 5, "max": 15}, "grid": {"max": 1}}});
    let selected = selected_rows(&brush, &table, &dataset.assignments(sketch.version()));
    let mut request = brush;
    request["rows"] = json!(30);
    let zoom = dataset.post("/brush/sketch", &request).ok();
    let coarse = sketch.row_ids().into_iter().filter(|id| selected.contains(id)).count();
    assert!((coarse + 1..=30).contains(&zoom.list("data").len()), "{} balls", zoom.list("data").len());
    zoom.list("data").iter().for_each(|ball| table.assert_holds(ball));

    dataset.append(&table.slice(0..200));
    assert_balls_partition(&dataset, &zoom, &table, &selected);
    assert_eq!(dataset.read(&format!("/sketch?version={}", zoom.version()))["data"], zoom["data"]);
    assert_eq!(dataset.brushed_rows(&json!({"version": zoom.version()})), selected);
    let view = dataset.read(&format!("/sketch?rows=4&version={}", zoom.version()));
    assert_balls_partition(&dataset, &view, &table, &selected);

    let largest = zoom.list("data").iter().max_by_key(|ball| ball.index("_count")).unwrap().index("_row");
    let deeper = json!({"version": zoom.version(), "exemplars": [largest], "rows": 5});
    let deeper = dataset.post("/brush/sketch", &deeper).ok();
    assert_balls_partition(&dataset, &deeper, &table, &dataset.members(largest, zoom.version()));
}

#[test]
fn mistakes_in_a_brush_are_named() {
    let dataset = Dataset::holding(&messy(8, 300), json!({"max_exemplars": 30}));
    let sketch = dataset.read("/sketch");
    let view = dataset.read("/sketch?rows=3");
    let dropped = sketch.row_ids().into_iter().rfind(|id| !view.row_ids().contains(id)).unwrap();
    for route in ["/brush", "/brush/rows", "/brush/sketch"] {
        let refused = |brush: Value, words: &[&str]| dataset.post(route, &brush).refused(words);
        refused(json!({"where": {"drfit": {"min": 0}}}), &["drfit", "drift"]);
        refused(json!({"where": {"drift": {"min": 7, "max": 3}}}), &["drift", "min", "max"]);
        refused(json!({"where": {"drift": {"min": "low"}}}), &["drift"]);
        refused(json!({"where": {"drift": {"mn": 0}}}), &["mn", "min"]);
        refused(json!({"exemplars": [99_999]}), &["99999"]);
        refused(json!({"version": view.version(), "exemplars": [dropped]}), &[&dropped.to_string()]);
    }
    dataset.get(&format!("/exemplars/{dropped}/members?version={}", view.version())).refused(&[&dropped.to_string()]);
}
