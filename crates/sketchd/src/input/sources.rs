//! The files that a command's paths stand for: files, folders and globs.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use sketchd_table::is_named_as_table;

use super::{is_stdin, unreadable};
use crate::failure::{Exit, Failure};
use crate::report::Report;

/// What Hive calls the folder of rows with no value.
const NO_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

/// Folders that give away a table whose files are not all current.
const LOGS: [(&str, &str); 2] = [("_delta_log", "a Delta Lake"), (".hoodie", "a Hudi")];

/// One file or pipe to read.
pub struct Source {
    pub path: PathBuf,
    /// The columns that its folders name, as in `year=2024/`.
    pub partitions: Vec<(String, String)>,
}

impl Source {
    /// Opening a pipe a second time does not give its bytes again.
    pub fn can_be_reread(&self) -> bool {
        !is_stdin(&self.path) && self.path.is_file()
    }
}

/// Refuses a path that cannot be an input. It opens no file, since opening a named pipe has effects.
pub fn find(paths: &[PathBuf], report: &Report) -> Result<Vec<Source>, Failure> {
    let mut sources = Vec::new();
    for path in paths {
        if is_stdin(path) && io::stdin().is_terminal() {
            return Err(Exit::Usage.because("standard input is a terminal. Name a file, or pipe a table in."));
        }
        let mut files = Vec::new();
        match path.metadata() {
            Ok(about) if about.is_dir() && !is_stdin(path) => {
                list_folder(path, &mut files)?;
                keep_tables(path, &mut files, report);
            }
            Err(_) if is_glob(path) => list_matches(path, &mut files)?,
            Err(cause) if !is_stdin(path) => return Err(unreadable(path, cause)),
            _ => {
                sources.push(Source { path: path.clone(), partitions: Vec::new() });
                continue;
            }
        }
        if files.is_empty() {
            return Err(unreadable(path, "no file of a table is there"));
        }
        files.sort_by_cached_key(|file| (in_natural_order(file), file.clone()));
        files.dedup();
        sources.extend(files.into_iter().map(|path| Source { partitions: partitions(&path), path }));
    }
    Ok(sources)
}

fn is_glob(path: &Path) -> bool {
    path.to_str().is_some_and(|pattern| pattern.contains(['*', '?', '[']))
}

/// Writers leave such files beside their tables: `_SUCCESS`, `.part-0.crc`, `_temporary/`.
fn is_bookkeeping(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    (name.starts_with(['_', '.']) && !name.contains('='))
        || name.starts_with("~$")
        || name.ends_with("_$folder$")
        || name.ends_with(".crc")
}

fn list_folder(folder: &Path, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let is_iceberg = || {
        fs::read_dir(folder.join("metadata"))
            .into_iter()
            .flatten()
            .flatten()
            .any(|entry| entry.file_name().to_string_lossy().ends_with(".metadata.json"))
    };
    let kind = LOGS.iter().find(|(log, _)| folder.join(log).is_dir()).map(|(_, kind)| *kind);
    if let Some(kind) = kind.or_else(|| is_iceberg().then_some("an Iceberg")) {
        return Err(unreadable(
            folder,
            format_args!("it is {kind} table, whose files can hold rows that have been deleted; export it first"),
        ));
    }
    for entry in fs::read_dir(folder).map_err(|cause| unreadable(folder, cause))? {
        let entry = entry.map_err(|cause| unreadable(folder, cause))?;
        let path = entry.path();
        if is_bookkeeping(&path) {
            continue;
        }
        // A link to a folder is not followed, since it can lead in a circle.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            list_folder(&path, files)?;
        } else if !path.is_dir() {
            files.push(path);
        }
    }
    Ok(())
}

/// Where some files are named as tables, the others are notes and the like.
fn keep_tables(folder: &Path, files: &mut Vec<PathBuf>, report: &Report) {
    let is_table =
        |file: &PathBuf| is_named_as_table(&file.to_string_lossy()) || file.extension().is_some_and(|it| it == "zip");
    if !files.iter().any(is_table) {
        return;
    }
    let others: Vec<PathBuf> = files.extract_if(.., |file| !is_table(file)).collect();
    if let Some(first) = others.iter().min() {
        let more = if others.len() > 1 { format!(" and {} more", others.len() - 1) } else { String::new() };
        let warning = format!("Skipped what is not named as a table: {first:?}{more}. To read such a file, name it.");
        report.warn(&folder.display().to_string(), warning);
    }
}

fn list_matches(pattern: &Path, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let is_spelled = |part: &Path| pattern.iter().any(|given| Some(given) == part.file_name());
    for found in glob::glob_with(&pattern.to_string_lossy(), options).map_err(|cause| unreadable(pattern, cause))? {
        let path = found.map_err(|cause| unreadable(pattern, cause))?;
        if path.ancestors().any(|part| is_bookkeeping(part) && !is_spelled(part)) {
            continue;
        }
        if path.is_dir() { list_folder(&path, files)? } else { files.push(path) }
    }
    Ok(())
}

/// Puts `month=2` before `month=10`.
fn in_natural_order(path: &Path) -> Vec<(Vec<u8>, usize, Vec<u8>)> {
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

fn partitions(file: &Path) -> Vec<(String, String)> {
    let decoded = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let named = |folder: &std::ffi::OsStr| {
        let (name, value) = folder.to_str()?.split_once('=').filter(|(name, _)| !name.is_empty())?;
        Some((decoded(name), if value == NO_PARTITION { String::new() } else { decoded(value) }))
    };
    file.parent().into_iter().flatten().filter_map(named).collect()
}

/// The values of `read_as` that give each partition column one type, whichever file comes first.
pub fn partition_types(sources: &[Source]) -> Vec<String> {
    let mut columns: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for (name, value) in sources.iter().flat_map(|source| &source.partitions).filter(|(_, value)| !value.is_empty()) {
        columns.entry(name).or_default().push(value);
    }
    // `month=01` is a number, and `zip=02134` is not.
    let is_code = |value: &str| value.len() > 2 && value.starts_with('0') && !value.starts_with("0.");
    let is_number = |value: &&str| value.parse::<f64>().is_ok_and(f64::is_finite) && !is_code(value);
    let is_plain_word =
        |value: &&str| value.starts_with(|first: char| !first.is_ascii_digit()) && !["true", "false"].contains(value);
    let reading = |(name, values): (&str, Vec<&str>)| match values.iter().filter(|value| is_number(value)).count() {
        numbers if numbers == values.len() => Some(format!("{name}=integer")),
        0 if !values.iter().any(|value| is_plain_word(value) || value.parse::<u64>().is_ok()) => None,
        _ => Some(format!("{name}=text")),
    };
    columns.into_iter().filter_map(reading).collect()
}
