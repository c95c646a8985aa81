//! `sketchd outliers` and `sketchd compare`.

use super::Shell;
use crate::support::generate::messy;
use crate::support::{Answer, Dataset, json};

#[test]
fn both_commands_answer_as_the_service_does() {
    let table = messy(1, 6000);
    let shell = Shell::with("all.arrow", table.to_arrow());
    shell.write("a.csv", table.slice(0..2500).to_csv());
    shell.write("b.arrow", table.slice(2500..6000).to_arrow());
    let dataset = Dataset::holding(&table, json!({}));

    let outliers = shell.run("outliers all.arrow --format json --batch-bytes 50KB --scores scores.json").json();
    assert_eq!(outliers["data"], dataset.read("/outliers")["data"]);
    let scores: serde_json::Value = serde_json::from_slice(&shell.read("scores.json")).unwrap();
    assert_eq!(scores["data"], dataset.read("/assignments?scores=true&limit=6000")["data"]);
    assert_eq!(
        shell.run("sketch all.arrow --scores --format json").json()["data"],
        dataset.read("/sketch?scores=true")["data"]
    );

    let mut compared = shell.run("compare a.csv b.arrow --format json").json();
    let served = dataset.post("/compare", &json!({"a": {"where": {"_row": {"max": 2499}}}})).ok();
    compared["version"] = json!(served.version());
    assert_eq!(compared, served);
    assert!(shell.run("compare a.csv b.arrow --format csv").text().starts_with("name,distance,p_value"));
    assert_eq!(shell.temporary_files(), 0);
}

#[test]
fn the_table_for_reading_names_the_row_and_the_reason() {
    let shell = Shell::with("pulses.csv", "name,pulse\nA,61\nB,72\n\"\x1b[2JC\",680\nD,66\nE,75\n");
    let text = shell.run("outliers pulses.csv --limit 1").text();
    let words: Vec<&str> = text.lines().last().unwrap().split_whitespace().collect();
    assert_eq!([&words[..1], &words[2..7]].concat(), ["2", "1", "\\u{1b}[2JC", "pulse", "680", "(usual"], "{text}");
    assert_eq!(shell.pipe(b"x,y\n", "outliers").text(), "There are no rows.\n");
}

#[test]
fn the_table_for_reading_shows_means_times_and_shares() {
    let shell = Shell::with("a.csv", "day,kind,ms\n2024-05-01,x,1\n2024-05-03,x,\n");
    let text = shell.pipe(b"ms,day,kind\n5,2024-06-01,y\n7,2024-06-01,x\n9,2024-06-01,z\n", "compare a.csv -").text();
    let line =
        |name: &str| text.lines().find(|line| line.starts_with(name)).unwrap().split_whitespace().collect::<Vec<_>>();
    assert_eq!(line("b:").join(" "), "b: standard input, 3 rows");
    assert_eq!(line("day")[3..8].join(" "), "mean 2024-05-02 00:00:00 2024-06-01 00:00:00");
    assert_eq!(line("kind")[3..8].join(" "), "share of x 100% 33.3%");
    assert_eq!(line("ms")[3..].join(" "), "mean 1 7 50.0% 0%");
}

#[test]
fn compare_explains_inputs_that_cannot_be_compared() {
    let shell = Shell::with("a.csv", "x,y\n1,2\n3,4\n");
    shell.write("empty.csv", "x,y\n");
    shell.write("other.csv", "p,q\n1,2\n");
    shell.write("words.csv", "x,y\n1,high\n3,low\n");
    shell.run("compare empty.csv a.csv").exits(0, &["`a` has no rows"]);
    shell.run("compare a.csv words.csv").exits(0, &["\"y\" is mostly numbers, but is stored as text"]);
    shell.run("compare a.csv other.csv").exits(3, &["other.csv", "no column in common"]);
    shell.run("compare - -").exits(2, &["not both"]);
    shell.run("compare empty.csv a.csv -o a.csv").exits(2, &["it is the input"]);
}
