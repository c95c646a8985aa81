//! What the name of a file or an object says of it.

use std::path::Path;

use sketchd_table::is_named_as_table;

use super::unreadable;
use crate::failure::Failure;
use crate::report::Report;

/// What Hive calls the folder of rows with no value.
const NO_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

/// Folders that give away a table whose files are not all current.
pub const TABLE_LOGS: [(&str, &str); 2] = [("_delta_log", "a Delta Lake"), (".hoodie", "a Hudi")];

pub fn is_glob(path: &Path) -> bool {
    path.to_str().is_some_and(|pattern| pattern.contains(['*', '?', '[']))
}

/// Writers leave such files beside their tables: `_SUCCESS`, `.part-0.crc`, `_temporary/`.
pub fn is_bookkeeping(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    (name.starts_with(['_', '.']) && !name.contains('='))
        || name.starts_with("~$")
        || name.ends_with("_$folder$")
        || name.ends_with(".crc")
}

pub fn is_table(path: &Path) -> bool {
    is_named_as_table(&path.to_string_lossy()) || path.extension().is_some_and(|it| it == "zip")
}

/// The kind of table that keeps such a file among its records.
pub fn managed_table(file: &Path) -> Option<&'static str> {
    let is_iceberg =
        file.parent().is_some_and(|it| it.ends_with("metadata")) && file.to_string_lossy().ends_with(".metadata.json");
    let logged = TABLE_LOGS.iter().find(|(log, _)| file.iter().any(|part| part == *log));
    logged.map(|(_, kind)| *kind).or(is_iceberg.then_some("an Iceberg"))
}

pub fn refuse_managed(folder: &Path, kind: &str) -> Failure {
    unreadable(
        folder,
        format_args!("it is {kind} table, whose files can hold rows that have been deleted; export it first"),
    )
}

/// Where some files are named as tables, the others are notes and the like. `judge` gives a file's path, and says which it is.
pub fn keep_tables<T>(folder: &Path, files: &mut Vec<T>, judge: impl Fn(&T) -> (&Path, bool), report: &Report) {
    if !files.iter().any(|file| judge(file).1) {
        return;
    }
    let others: Vec<T> = files.extract_if(.., |file| !judge(file).1).collect();
    if let Some(first) = others.iter().map(|file| judge(file).0).min() {
        let more = if others.len() > 1 { format!(" and {} more", others.len() - 1) } else { String::new() };
        let warning = format!("Skipped what is not named as a table: {first:?}{more}. To read such a file, name it.");
        report.warn(&super::name(folder), warning);
    }
}

/// Puts `month=2` before `month=10`.
pub fn in_natural_order(path: &Path) -> Vec<(Vec<u8>, usize, Vec<u8>)> {
    let runs = path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| {
        if !run[0].is_ascii_digit() {
            return (run.to_vec(), 0, Vec::new());
        }
        let digits: Vec<u8> = run.iter().copied().skip_while(|digit| *digit == b'0').collect();
        (b"0".to_vec(), digits.len(), digits)
    };
    runs.map(key).collect()
}

pub fn partitions(file: &Path) -> Vec<(String, String)> {
    let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let named = |folder: &std::ffi::OsStr| {
        let (name, value) = folder.to_str()?.split_once('=').filter(|(name, _)| !name.is_empty())?;
        Some((decoded(name), if value == NO_PARTITION { String::new() } else { decoded(value) }))
    };
    file.parent().into_iter().flatten().filter_map(named).collect()
}
