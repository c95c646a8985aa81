//! Tables long enough to reach segments, checkpoints and member lists on disk.

use std::fs;
use std::path::Path;

use crate::oracle::{Metric, assert_balls_partition, selected_rows};
use crate::support::generate::gaussians;
use crate::support::{Answer, Dataset, Server, Table, json};

fn long_dataset() -> (Dataset, Table, String) {
    let table = gaussians(1, 150_000, 2);
    let dataset = Dataset::at(&Server::with_flags(&["--segment-bytes", "1MiB"]), "long");
    dataset.put(&json!({"radius": 1.5, "scale": "none"})).expect(201);
    let earlier = dataset.append(&table.slice(0..70_000)).version().to_owned();
    dataset.append(&table.slice(70_000..table.rows));
    (dataset, table, earlier)
}

/// Each row's exemplar, from the member lists.
fn exemplars_by_row(dataset: &Dataset, version: &str) -> Vec<usize> {
    let mut pairs = Vec::new();
    for exemplar in dataset.read(&format!("/sketch?version={version}")).row_ids() {
        let members = dataset.get(&format!("/exemplars/{exemplar}/members?values=false&format=csv&version={version}"));
        pairs.extend(members.expect(200).text().lines().skip(1).map(|row| (row.parse::<usize>().unwrap(), exemplar)));
    }
    pairs.sort_unstable();
    assert!(pairs.iter().enumerate().all(|(position, pair)| pair.0 == position));
    pairs.into_iter().map(|pair| pair.1).collect()
}

fn for_cached_files(folder: &Path, alter: impl Fn(&Path)) {
    let dataset = fs::read_dir(folder.join("datasets")).unwrap().next().unwrap().unwrap().path();
    let files: Vec<_> = fs::read_dir(dataset.join("cache")).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    files.iter().for_each(|file| alter(file));
}

#[test]
fn members_are_right_whatever_happens_to_the_derived_files() {
    let (dataset, table, earlier) = long_dataset();
    let sketch = dataset.read("/sketch?envelopes=true");
    let expected = Metric::new(&sketch["fit"], &table).leader();
    let flip_a_byte = |file: &Path| {
        let mut bytes = fs::read(file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(file, bytes).unwrap();
    };
    let mishaps: [&dyn Fn(&Path); 4] = [
        &|_| (),
        &|file| {
            if file.ends_with("checkpoint") {
                flip_a_byte(file)
            }
        },
        &|file| {
            if !file.ends_with("checkpoint") {
                flip_a_byte(file)
            }
        },
        &|file| fs::remove_file(file).unwrap(),
    ];
    assert!(exemplars_by_row(&dataset, sketch.version()) == expected);
    for mishap in mishaps {
        dataset.server.restart_after(|folder| for_cached_files(folder, mishap));
        assert_eq!(dataset.read("/sketch?envelopes=true"), sketch);
        assert!(exemplars_by_row(&dataset, sketch.version()) == expected);
    }
    assert!(exemplars_by_row(&dataset, &earlier) == expected[..70_000]);
}

#[test]
fn brushes_and_zooms_reach_every_part_of_a_long_table() {
    let (dataset, table, earlier) = long_dataset();
    let newest = dataset.read("/sketch");
    for (version, rows) in [(newest.version(), table.rows), (&earlier, 70_000)] {
        let table = table.slice(0..rows);
        let mut brush = json!({"version": version, "where": {"x0": {"min": 1, "max": 1.1}, "x1": {"max": 0.5}}});
        let expected = selected_rows(&brush, &table, &Metric::new(&newest["fit"], &table).leader());
        assert_eq!(dataset.post("/brush", &brush).ok().index("count"), expected.len());
        assert_eq!(dataset.brushed_rows(&brush), expected);
        brush["rows"] = json!(5);
        assert_balls_partition(&dataset, &dataset.post("/brush/sketch", &brush).ok(), &table, &expected);
    }
}
