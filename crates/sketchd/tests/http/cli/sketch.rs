//! `sketchd sketch` gives what the service gives for one post of the same file.

use arrow::ipc::reader::StreamReader;

use super::Shell;
use crate::support::{Dataset, Table, Value, generate, json};

/// A version names its dataset, so no two datasets share one.
fn unversioned(mut answer: Value) -> Value {
    assert!(answer["version"].take().is_string());
    answer
}

fn served(content: &[u8], settings: Value) -> Dataset {
    let dataset = Dataset::create(settings);
    dataset.send("POST", "/rows?wait=300", &[], content).expect(200);
    dataset
}

#[test]
fn the_sketch_and_assignments_equal_the_services_at_any_batch_size() {
    let csv = generate::messy(3, 3000).to_csv();
    let shell = Shell::with("t.csv", &csv);
    let cases = [
        ("--max-exemplars 200", json!({ "max_exemplars": 200 })),
        ("--radius paper --scale standard", json!({ "radius": "paper", "scale": "standard" })),
        (
            "--settings {\"max_exemplars\":9} --max-exemplars 150 --group-by grid --role colour=category",
            json!({ "max_exemplars": 150, "group_by": ["grid"], "columns": { "colour": { "role": "category" } } }),
        ),
    ];
    for (flags, settings) in cases {
        let dataset = served(csv.as_bytes(), settings);
        let expected = dataset.read("/sketch?rows=40&cols=2&column=colour&envelopes=true");
        let version = expected["version"].as_str().unwrap();
        let assignments = dataset.get(&format!("/assignments?format=csv&version={version}")).text();
        for size in ["1MiB", "20kB"] {
            let line = format!("sketch t.csv {flags} --batch-bytes {size}");
            assert_eq!(shell.run(&line).text(), dataset.get("/sketch?format=csv").text());
            let view = "--rows 40 --cols 2 --column colour --envelopes -o out.json --assignments out.csv";
            assert_eq!(shell.run(&format!("{line} {view}")).text(), "");
            let written = serde_json::from_slice(&shell.read("out.json")).unwrap();
            assert_eq!(unversioned(written), unversioned(expected.clone()));
            assert_eq!(shell.read("out.csv"), assignments.as_bytes());
        }
    }
    assert_eq!(shell.temporary_files(), 0);
}

#[test]
fn a_sample_equals_the_services() {
    let csv = generate::messy(3, 3000).to_csv();
    let shell = Shell::with("t.csv", &csv);
    let settings = json!({ "max_exemplars": 200, "scale": "robust", "columns": { "skewed": { "transform": "log" } } });
    let dataset = served(csv.as_bytes(), settings);
    let line = "sketch t.csv --max-exemplars 200 --scale robust --transform skewed=log --batch-bytes 20kB --sample 50";
    assert_eq!(shell.run(line).text(), dataset.get("/sample?rows=50&format=csv").text());
    let written = shell.run(&format!("{line} --seed 3 --column grid --format json")).json();
    assert_eq!(unversioned(written), unversioned(dataset.read("/sample?rows=50&seed=3&column=grid")));
    shell.run(&format!("{line} --rows 5")).exits(2, &["--sample", "--rows"]);
    shell.run("sketch t.csv --transform skewed=sqrt").exits(2, &["sqrt", "log"]);
}

#[test]
fn a_column_that_turns_out_to_be_text_is_text_as_in_one_post() {
    let rows: String = (0..500).map(|n| format!("{n},{}{n}\n", if n == 400 { "A" } else { "" })).collect();
    let csv = format!("x,code\n{rows}");
    let outcome = Shell::with("t.csv", &csv).run("sketch t.csv --batch-bytes 1000 --format json").exits(0, &["A400"]);
    assert_eq!(unversioned(outcome.json()), unversioned(served(csv.as_bytes(), json!({})).read("/sketch")));
}

#[test]
fn weighted_arrow_goes_through_a_pipe_even_when_there_is_none() {
    let table = Table::of(400)
        .with("x", |row| (row * row % 97) as f64)
        .with("w", |row| (1 + row % 3) as f64)
        .with("s", |row| (row % 2) as f64 / 100.0);
    let settings =
        json!({ "weight": "w", "slack": "s", "max_exemplars": 20, "columns": { "x": { "unit": 97, "fill": 48 } } });
    let shell = Shell::with("settings.json", settings.to_string());
    let sketch = |input: &[u8]| {
        let outcome = shell.pipe(input, "sketch - --settings settings.json --format arrow --batch-bytes 2000");
        let batches = outcome.exits(0, &[]).stdout;
        StreamReader::try_new(&batches[..], None).unwrap().map(Result::unwrap).collect::<Vec<_>>()
    };
    let expected = served(&table.to_arrow(), settings).get("/sketch?format=arrow").body;
    let expected = StreamReader::try_new(&expected[..], None).unwrap().next().unwrap().unwrap();
    assert_eq!(sketch(&table.to_arrow())[0].columns(), expected.columns());
    for empty in [Vec::new(), table.slice(0..0).to_arrow()] {
        assert!(sketch(&empty).iter().all(|batch| batch.num_rows() == 0));
    }
}

#[test]
fn exit_codes_tell_a_bad_flag_from_bad_input() {
    let shell = Shell::with("t.csv", "a,b\n1,2\n3,4\n");
    shell.write("ragged.csv", "a,b\n1,2\n3,4\n5\n");
    shell.run("sketch t.csv --role a=mesure").exits(2, &["measure"]);
    shell.run("sketch t.csv --delimiter nonsense").exits(2, &["--delimiter"]);
    shell.run("sketch t.csv -o out.xlsx").exits(2, &["--format"]);
    shell.run("sketch t.csv -o t.csv").exits(2, &["it is the input"]);
    shell.run("sketch absent.csv").exits(3, &["absent.csv"]);
    shell.run("sketch ragged.csv").exits(3, &["ragged.csv", "line 4", "--on-error=missing"]);
    shell.run("sketch t.csv --column c").exits(3, &["\"c\""]);
    shell.run("sketch t.csv --temp-dir absent").exits(1, &["--temp-dir"]);
    assert_eq!(shell.temporary_files(), 0);
}

#[test]
fn a_reader_that_leaves_early_is_no_error() {
    let shell = Shell::with("t.csv", generate::gaussians(4, 2000, 8).to_csv());
    let mut child = shell.command("sketch t.csv --radius 0").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    assert_eq!(shell.temporary_files(), 0);
}

#[cfg(unix)]
#[test]
fn an_interrupt_removes_the_temporary_folder() {
    use std::io::Write;

    let shell = Shell::new();
    let mut child = shell.command("sketch --batch-bytes 64KiB").spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    // More than a pipe holds, so the command is reading by the time this returns.
    stdin.write_all("1.25,2.5\n".repeat(200_000).as_bytes()).unwrap();
    assert_eq!(shell.temporary_files(), 1);
    let signal = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(shell.temporary_files(), 0);
}
