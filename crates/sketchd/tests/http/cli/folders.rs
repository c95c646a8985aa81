//! Several files, folders and globs as one table.

use serde_json::json;

use super::Shell;
use crate::support::{Dataset, Server, Value};

fn lake() -> Shell {
    let shell = Shell::new();
    for (partition, rows) in [
        ("month=10/city=St%20Gallen", "1\n4\n"),
        ("month=2/city=7", "1\n3\n"),
        ("month=01/city=__HIVE_DEFAULT_PARTITION__", "1\n2\n"),
    ] {
        shell.write(&format!("lake/{partition}/part-0.csv"), format!("v\n{rows}"));
    }
    for litter in ["_SUCCESS", "month=2/city=7/.part-0.csv.crc", "_temporary/0/part-9.csv", "README.md"] {
        shell.write(&format!("lake/{litter}"), "no table");
    }
    shell
}

/// Each row's values in these columns, in order of `_row`.
fn cells(rows: &Value, names: &[&str]) -> Value {
    let mut rows = rows.as_array().unwrap().clone();
    rows.sort_by_key(|row| row["_row"].as_u64());
    rows.iter().map(|row| names.iter().map(|name| row[name].clone()).collect::<Value>()).collect()
}

fn stored(dataset: &Dataset, names: &[&str]) -> Value {
    cells(&dataset.post("/brush/rows", &json!({})).ok()["data"], names)
}

#[test]
fn a_partitioned_folder_gives_its_files_in_order_with_their_folders_as_columns() {
    let (shell, server) = (lake(), Server::start());
    let names = ["v", "month", "city"];
    let expected =
        json!([[1, 1, null], [2, 1, null], [1, 2, "7"], [3, 2, "7"], [1, 10, "St Gallen"], [4, 10, "St Gallen"]]);
    let push = |path: &str, dataset: &str| shell.run(&format!("push {path} -d {dataset} --url {}", server.origin()));
    push("lake", "d").exits(0, &["README.md"]);
    push("lake/*/*/*", "glob").exits(0, &[]);
    for name in ["d", "glob"] {
        assert_eq!(stored(&Dataset::at(&server, name), &names), expected);
    }
    assert_eq!(cells(&shell.run("sketch lake/ --format json").json()["data"], &names), expected);
    assert_eq!(shell.run("inspect lake --tidy=false --json").json()["columns"].as_array().unwrap().len(), 1);

    shell.write("lake/month=1/city=Bern/part-0.csv", "v\n1\n2\n");
    assert!(push("lake", "d").text().starts_with("Pushed 2 rows to d, which now has 8; 6 were already stored"));
    let compared = shell.run("compare lake/month=01 lake --format json").json();
    assert_eq!((&compared["count_a"], &compared["count_b"]), (&json!(2), &json!(8)));
}

#[test]
fn a_place_with_no_sound_table_is_refused() {
    let shell = lake();
    shell.run("sketch lake/*.parquet").exits(3, &["no file of a table"]);
    shell.run("sketch lake -o lake/month=2/city=7/part-0.csv").exits(2, &["it is the input"]);
    shell.write("lake/_delta_log/0.json", "{}");
    shell.run("sketch lake").exits(3, &["Delta Lake"]);
}

#[test]
fn a_column_that_turns_to_text_in_a_later_batch_or_file_is_text_as_in_one_post() {
    let early: String = (0..300).map(|row| format!("{row},{row}.50,01/02/2024\n")).collect();
    let (header, late) = ("n,x,day\n", "300,many,01/13/2024\n");
    let shell = Shell::with("all.csv", format!("{header}{early}{late}"));
    shell.write("a.csv", format!("{header}{early}"));
    shell.write("b.csv", format!("{header}{late}"));
    let server = Server::start();
    let posted = Dataset::at(&server, "posted");
    posted.upload(shell.read("all.csv")).ok();
    let names = ["n", "x", "day"];
    let expected = stored(&posted, &names);
    assert_eq!(expected[0], json!([0, "0.50", "2024-01-02"]));

    for (name, files) in [("cut", "all.csv --batch-bytes 500"), ("two", "a.csv b.csv")] {
        shell
            .run(&format!("push {files} -d {name} --url {}", server.origin()))
            .exits(0, &["\"x\" is mostly numbers", "\"many\""]);
        assert_eq!(stored(&Dataset::at(&server, name), &names), expected);
        assert_eq!(cells(&shell.run(&format!("sketch {files} --format json")).json()["data"], &names), expected);
    }
}
