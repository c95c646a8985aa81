//! `sketchd repair`, as an operator runs it.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::damage::{flip_a_bit, newest, sealed};
use super::{Outcome, backup, check, dataset_folder, entries, name_file, replace, sketchd};
use crate::oracle::{assert_sketches, assigned_rows};
use crate::support::generate::messy;
use crate::support::{Answer, json};

type Damage<'a> = &'a dyn Fn(&Path);

fn repair(folder: &Path, flags: &[&str]) -> Outcome {
    Outcome::of(sketchd("repair", folder).args(flags))
}

/// The rows that a report says will be lost.
fn announced(report: &str) -> Vec<usize> {
    let line = report.lines().find(|line| line.contains("loses:") && line.ends_with(')'));
    let stretches = line.into_iter().flat_map(|line| line.split(['(', ')']).nth(1).unwrap().split(", "));
    let ends = stretches.map(|stretch| stretch.split_once(" to ").unwrap_or((stretch, stretch)));
    ends.flat_map(|(first, last)| first.parse().unwrap()..=last.parse().unwrap()).collect()
}

#[test]
fn it_says_what_would_be_lost_and_then_keeps_every_other_row() {
    let table = messy(1, 2200);
    let dataset = sealed(&table.slice(0..2100));
    let folder = dataset.server.folder();
    repair(folder, &[]).expect(2, &["Another sketchd is using"]);
    let copy = TempDir::new().unwrap();
    backup(folder, copy.path()).expect(0, &[]);

    let manifest = dataset_folder(folder, "first").join("manifest");
    let wipe = |file: &Path| fs::write(file, "wiped").unwrap();
    let damages: [(_, Damage, _); 7] = [
        (newest(folder, "rows", "parquet"), &flip_a_bit, "rows ("),
        (newest(folder, "log", "log"), &flip_a_bit, "100 rows (2000 to 2099)"),
        (newest(folder, "rows", "sums"), &wipe, "loses: nothing"),
        (manifest.clone(), &flip_a_bit, "loses: nothing"),
        (manifest, &wipe, "some records"),
        (name_file(folder, "first"), &wipe, "loses: nothing"),
        (folder.join("format"), &wipe, "nothing is lost"),
    ];
    for (file, damage, words) in damages {
        let mut lost = Vec::new();
        dataset.server.restart_after(|_| {
            replace(folder, copy.path());
            damage(&file);
            let damaged = fs::read(&file).unwrap();
            lost = announced(&repair(folder, &[]).expect(3, &[words, "--yes"]));
            assert!(fs::read(&file).unwrap() == damaged && !folder.join("set-aside").exists());

            repair(folder, &["--yes"]).expect(0, &[words]);
            let aside = entries(&folder.join("set-aside")).into_iter().flat_map(|folder| entries(&folder));
            assert!(aside.into_iter().any(|file| fs::read(file).unwrap() == damaged));
            check(folder).expect(0, &[&format!("first: {} rows", 2100 - lost.len())]);
        });
        assert!(lost.len() < 600, "{lost:?}");
        assert_eq!(dataset.append(&table.slice(2100..2200))["first_row"], 2100);
        let present: Vec<usize> = (0..2200).filter(|row| !lost.contains(row)).collect();
        let sketch = dataset.read("/sketch");
        assert_eq!(assigned_rows(&dataset, sketch.version()).0, present);
        assert_sketches(&dataset, &sketch, &table, &present);
        lost.first().into_iter().for_each(|row| drop(dataset.get(&format!("/rows/{row}")).problem(410, &[])));
        assert_eq!(
            dataset.read("")["settings"]["max_exemplars"],
            json!(if words == "some records" { 2000 } else { 20 })
        );
    }
}

#[test]
fn a_folder_that_has_lost_its_name_can_be_given_one() {
    let table = messy(2, 600);
    let dataset = sealed(&table);
    let before = dataset.read("/sketch");
    dataset.server.restart_after(|folder| {
        let id = dataset_folder(folder, "first").file_name().unwrap().to_str().unwrap().to_owned();
        fs::remove_file(name_file(folder, "first")).unwrap();
        check(folder).expect(0, &[&id, "--adopt"]);
        repair(folder, &["--adopt", &format!("{id}=no good")]).expect(2, &["cannot name"]);
        repair(folder, &["--adopt", &format!("{id}=first")]).expect(0, &[]);
        repair(folder, &["--adopt", &format!("{id}=second")]).expect(2, &["lacks a name"]);
    });
    assert_eq!(dataset.read("/sketch"), before);
}
