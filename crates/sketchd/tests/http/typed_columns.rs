//! Envelopes and brushes on times, booleans, wide integers and columns that change.

use crate::support::{Answer, Dataset, Value, json};

/// Everything lands in one ball, so that its envelope is that of the whole table.
fn one_ball() -> Dataset {
    Dataset::create(json!({"radius": 1e30, "scale": "none"}))
}

#[track_caller]
fn assert_selects(dataset: &Dataset, column: &str, condition: Value, rows: &[usize]) {
    let mut brush = json!({"where": {column: condition}});
    assert_eq!(dataset.brushed_rows(&brush), rows, "{brush}");
    brush["exact"] = json!(false);
    let quick = dataset.post("/brush", &brush).ok();
    assert!((quick.index("lower")..=quick.index("upper")).contains(&rows.len()), "{brush}: {quick}");
}

#[test]
fn times_booleans_and_wide_integers_are_brushed_by_their_exact_values() {
    let dataset = one_ball();
    let lines = [
        "day,at,flag,big",
        "2024-01-01,2024-01-01T10:00:00Z,true,9007199254740993",
        "2024-03-01,2024-01-01T10:00:01Z,false,9007199254740992",
        ",2024-01-01T10:00:05Z,,3",
    ];
    dataset.upload(lines.join("\n")).ok();
    assert_selects(&dataset, "day", json!({"min": "2024-02-01"}), &[1]);
    assert_selects(&dataset, "day", json!({"in": ["2024-01-01", null]}), &[0, 2]);
    assert_selects(&dataset, "at", json!({"max": "2024-01-01T11:00:01+01:00"}), &[0, 1]);
    assert_selects(&dataset, "flag", json!({"in": [false]}), &[1]);
    assert_selects(&dataset, "big", json!({"min": 9_007_199_254_740_993_i64}), &[0]);
    assert_selects(&dataset, "big", json!({"min": 2.5, "max": 3.5}), &[2]);
    assert_selects(&dataset, "big", json!({"min": 3.2, "max": 3.5}), &[]);

    let ball = &dataset.read("/sketch?envelopes=true")["data"][0];
    assert_eq!((&ball["_max:day"], &ball["_max:big"]), (&json!("2024-03-01"), &json!(9_007_199_254_740_993_i64)));
    assert_eq!(ball["_mean:at"], "2024-01-01T10:00:02Z");
}

#[test]
fn envelopes_follow_a_widened_column_while_an_earlier_version_stays_as_it_was() {
    let dataset = one_ball();
    dataset.upload("n,late\n-3,\n5,\n").ok();
    let before = dataset.read("/sketch?envelopes=true");
    dataset.upload("n,late,new\n1.5,a,b\n").ok();

    let ball = &dataset.read("/sketch?envelopes=true")["data"][0];
    assert_eq!(["_min:n", "_max:n", "_mean:n"].map(|field| ball.number(field)), [-3.0, 5.0, 3.5 / 3.0]);
    assert_selects(&dataset, "n", json!({"max": 2}), &[0, 2]);
    assert_selects(&dataset, "late", json!({"in": [null]}), &[0, 1]);
    assert_selects(&dataset, "new", json!({"in": ["b"]}), &[2]);
    dataset.server.crash_and_restart();
    assert_eq!(dataset.read(&format!("/sketch?envelopes=true&version={}", before.version())), before);
}
