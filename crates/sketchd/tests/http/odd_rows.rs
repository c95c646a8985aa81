//! Outliers, scores and their reasons.

use fastrand::Rng;

use crate::support::generate::{gaussians, messy, normal};
use crate::support::{Answer, Cell, Dataset, Table, Value, WEIGHT, json};

fn set(table: &mut Table, column: &str, row: usize, cell: impl Into<Cell>) {
    table.columns.iter_mut().find(|(name, _)| name == column).unwrap().1[row] = cell.into();
}

fn blamed(row: &Value) -> Vec<&str> {
    row.list("_why").iter().map(|reason| reason.text("column")).collect()
}

fn score(dataset: &Dataset, query: &str, body: impl AsRef<[u8]>) -> Value {
    dataset.send("POST", &format!("/score?{query}"), &[], body.as_ref()).ok()
}

/// Posted again, the rows of a version get the scores of `assignments`, which `sketch` and `outliers` share.
#[track_caller]
fn assert_scores_agree(dataset: &Dataset, table: &Table, version: &str) {
    let assigned = dataset.read(&format!("/assignments?scores=true&limit=100000&version={version}"));
    let (rows, scores) = (assigned.row_ids(), assigned.numbers("_score"));
    let posted = score(dataset, &format!("version={version}"), table.pick(&rows).to_arrow());
    assert_eq!(posted.numbers("_score"), scores);

    let sketch = dataset.read(&format!("/sketch?scores=true&version={version}"));
    let outliers = dataset.read(&format!("/outliers?limit=100000&version={version}"));
    assert_eq!(outliers.list("data").len(), sketch.list("data").len());
    assert!(outliers.numbers("_score").is_sorted_by(|a, b| a >= b));
    for exemplar in sketch.list("data").iter().chain(outliers.list("data")) {
        let at = rows.binary_search(&exemplar.index("_row")).unwrap();
        assert_eq!(exemplar.number("_score"), scores[at]);
        assert_eq!(posted["data"][at]["_distance"], 0.0);
        table.assert_holds(exemplar);
    }
    assert!(posted.list("data").iter().all(|row| sketch.row_ids().contains(&row.index("_exemplar"))));
}

#[test]
fn every_route_gives_a_row_the_same_score_in_any_version() {
    let table = messy(3, 1500).with(WEIGHT, |row| 1.0 + (row % 7) as f64);
    let category = json!({"colour": {"role": "category"}});
    for mut settings in [
        json!({}),
        json!({"weight": WEIGHT, "missing": "distinct", "assignment": "first"}),
        json!({"group_by": ["colour"], "scale": "robust", "columns": {"skewed": {"transform": "log"}}}),
        json!({"columns": category, "group_by": ["colour"]}),
        json!({"columns": category, "categorical": "ca", "scale": "standard"}),
    ] {
        settings["max_exemplars"] = json!(120);
        let dataset = Dataset::holding(&table.slice(0..900), settings);
        let old = dataset.read("/outliers");
        let newest = dataset.append(&table.slice(900..1500));
        let view = dataset.read("/sketch?rows=20");
        let zoom = dataset.post("/brush/sketch", &json!({"where": {"grid": {"max": 1}}})).ok();
        for answer in [&old, &newest, &view, &zoom] {
            assert_scores_agree(&dataset, &table, answer.version());
        }
        assert_eq!(dataset.read(&format!("/outliers?version={}", old.version()))["data"], old["data"]);
        assert_eq!(dataset.read("")["total_rows"], 1500);
    }
}

#[test]
fn a_small_far_cluster_is_as_odd_as_a_lone_row() {
    let mut table = gaussians(1, 20_000, 4);
    let mut rng = Rng::with_seed(2);
    (100..300).for_each(|row| set(&mut table, "x1", row, 12.0 + rng.f64() / 100.0));
    set(&mut table, "x3", 7, -12.0);
    let scores = Dataset::holding(&table, json!({})).read("/assignments?scores=true&limit=100000").numbers("_score");
    let (planted, others): (Vec<usize>, Vec<usize>) =
        (0..20_000).partition(|row| *row == 7 || (100..300).contains(row));
    let oddest_other = others.iter().map(|&row| scores[row]).fold(0.0, f64::max);
    assert!(planted.iter().all(|&row| scores[row] > oddest_other));
}

#[test]
fn a_wrong_reading_is_named_among_a_hundred_columns() {
    let mut table = gaussians(5, 1500, 100);
    set(&mut table, "x63", 411, 25.0);
    let outliers = Dataset::holding(&table, json!({"max_exemplars": 300})).read("/outliers?limit=1");
    let oddest = &outliers["data"][0];
    assert_eq!((oddest.index("_row"), blamed(oddest)[0]), (411, "x63"));
    let reason = &oddest["_why"][0];
    // The noise of the other 99 columns has the rest between them.
    assert!(reason.number("share") > 0.4 && reason.number("usual").abs() < 1.5, "{reason}");
}

#[test]
fn a_wild_reading_hides_no_milder_one_and_is_never_typical() {
    let mut table = gaussians(7, 5000, 4);
    set(&mut table, "x2", 10, 1000.0);
    set(&mut table, "x2", 20, 15.0);
    let scores = Dataset::holding(&table, json!({})).read("/assignments?scores=true&limit=5000").numbers("_score");
    let mut ranked: Vec<usize> = (0..5000).collect();
    ranked.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    assert_eq!(ranked[..2], [10, 20]);

    let grades = Table::of(1000).with("grade", |row| if row == 3 { 500.0 } else { (row % 5) as f64 });
    let oddest = &Dataset::holding(&grades, json!({})).read("/outliers")["data"][0];
    assert!(oddest["_row"] == 3 && oddest.number("_score") > 100.0, "{oddest}");
}

#[test]
fn a_reading_that_is_odd_only_beside_another_names_both() {
    let mut rng = Rng::with_seed(106);
    let table = gaussians(6, 5000, 8);
    let first = table.present("x0");
    let mut table = table.with("follower", |row| first[row] + 0.05 * normal(&mut rng));
    set(&mut table, "x0", 77, 1.5);
    set(&mut table, "follower", 77, -1.5);
    let outliers = Dataset::holding(&table, json!({})).read("/outliers");
    let mut named = blamed(&outliers["data"][0])[..2].to_vec();
    named.sort();
    assert_eq!((outliers.row_ids()[0], named), (77, vec!["follower", "x0"]));
}

#[test]
fn a_row_is_held_against_its_own_group_and_by_weight() {
    let mut rng = Rng::with_seed(8);
    let animal = |row: usize| if row.is_multiple_of(2) { "mouse" } else { "horse" };
    let mut table = Table::of(600).with("animal", animal).with("size", |row| (row % 2 * 20) as f64 + normal(&mut rng));
    set(&mut table, "size", 10, 20.0);
    let oddest = Dataset::holding(&table, json!({"group_by": ["animal"]})).read("/outliers");
    assert_eq!((oddest.row_ids()[0], blamed(&oddest["data"][0])), (10, vec!["size"]));

    let table = table.with(WEIGHT, |row| if row % 2 == 0 { 1.0 } else { 1e-3 });
    let oddest = Dataset::holding(&table, json!({"weight": WEIGHT})).read("/outliers?limit=100");
    assert!(oddest.numbers("size").iter().all(|&size| size > 10.0));
}

#[test]
fn new_labels_gaps_and_wild_values_are_scored_and_not_stored() {
    let table = gaussians(9, 500, 2).with("kind", |row| ["a", "a", "b"][row % 3]);
    let dataset = Dataset::holding(&table, json!({"columns": {"kind": {"role": "category"}}}));
    let before = dataset.read("");
    let body = "key,x1,x0,kind\nplain,0,0,a\nlabel,0,0,new\ngap,,0,a\nfar,0,90,a\nwild,-1.7e308,1.7e308,b\n";
    let scored = score(&dataset, "why=true&column=key", body);
    let [plain, label, gap, far, wild] = scored.numbers("_score")[..] else { panic!("{scored}") };
    assert!(plain < 1.0 && gap < 1.0 && label > 2.0 && far > 10.0 && wild > far, "{scored}");
    assert!(scored.numbers("_distance").iter().all(|distance| distance.is_finite()));
    assert_eq!(scored["data"][1]["key"], "label");
    let reason = &scored["data"][1]["_why"][0];
    assert!(reason["column"] == "kind" && ["a", "b"].contains(&reason.text("usual")), "{reason}");
    assert!(scored["data"][3]["_why"][0]["usual"].is_number());
    assert_eq!(scored["warnings"], json!([]));
    assert_eq!(dataset.read(""), before);

    assert!(score(&dataset, "", "x0\n1\n").strings("warnings")[0].contains(r#""x1", "kind""#));
    dataset.send("POST", "/score", &[], b"x0,x1\n1,high\n").problem(422, &["x1", "high"]);
    dataset.send("POST", "/score?column=x7", &[], b"x0,x1\n1,2\n").refused(&["x7"]);
}

#[test]
fn a_table_with_none_of_the_scored_columns_is_refused() {
    let dataset = Dataset::holding(&gaussians(1, 20, 1).with("name", |_| "a"), json!({}));
    dataset.send("POST", "/score", &[], b"name,size\na,1\n").problem(422, &["none of the columns", "x0"]);
}

#[test]
fn a_table_that_outgrows_its_first_allowance_is_scored() {
    let dataset = Dataset::holding(&gaussians(1, 20, 1), json!({}));
    let body = zstd::encode_all(format!("x0\n{}", "1\n".repeat(400_000)).as_bytes(), 1).unwrap();
    assert_eq!(dataset.send("POST", "/score?format=csv", &[], &body).expect(200).text().lines().count(), 400_001);
}

#[test]
fn no_rows_one_row_and_equal_rows_get_plain_answers() {
    let dataset = Dataset::create(json!({}));
    assert_eq!(dataset.read("/outliers")["data"], json!([]));
    assert_eq!(dataset.read("/assignments?scores=true")["data"], json!([]));
    assert_eq!(dataset.read("/sketch?scores=true")["data"], json!([]));
    let scored = score(&dataset, "why=true", "x,y\n1,2\n");
    assert_eq!(scored["data"], json!([{"_exemplar": null, "_distance": null, "_score": null, "_why": []}]));
    assert!(scored.strings("warnings")[0].contains("no rows"));

    for rows in [1, 2] {
        dataset.upload("x,y\n1,2\n").ok();
        let only = json!([{"_row": 0, "_count": rows, "_score": 0.0, "_why": [], "x": 1, "y": 2}]);
        assert_eq!(dataset.read("/outliers")["data"], only);
        assert_eq!(score(&dataset, "", "x,y\n1,2\n1,5\n").numbers("_score"), [0.0, 3.0]);
    }
}

#[test]
fn pages_follow_the_ranking_and_a_stored_score_column_keeps_its_values() {
    let dataset = Dataset::holding(&gaussians(2, 130, 2).with("_score", |row| row as f64), json!({}));
    let pages = dataset.pages("/outliers", None);
    assert_eq!(pages.iter().map(|page| page.list("data").len()).collect::<Vec<_>>(), [50, 50, 30]);
    let all = dataset.read("/outliers?limit=200");
    assert_eq!(pages.iter().flat_map(Answer::row_ids).collect::<Vec<_>>(), all.row_ids());
    assert_eq!(all.numbers("posted_score"), all.numbers("_row"));
    assert_eq!(dataset.read("/sketch").numbers("_score")[5], 5.0);
}
