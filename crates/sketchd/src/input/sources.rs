//! The files that a command's paths stand for: files, folders, globs and buckets.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::names::{
    TABLE_LOGS, in_natural_order, is_bookkeeping, is_glob, is_table, keep_tables, managed_table, partitions,
    refuse_managed,
};
use super::{is_stdin, unreadable};
use crate::failure::{Exit, Failure};
use crate::report::Report;
use crate::s3::{Address, Bucket, Object};

/// One file, pipe or object to read.
pub struct Source {
    /// For an object, its address.
    pub path: PathBuf,
    /// The columns that its folders name, as in `year=2024/`.
    pub partitions: Vec<(String, String)>,
    pub object: Option<(Bucket, Object)>,
}

impl Source {
    /// Opening a pipe a second time does not give its bytes again.
    pub fn can_be_reread(&self) -> bool {
        self.object.is_some() || (!is_stdin(&self.path) && self.path.is_file())
    }
}

/// Refuses a path that cannot be an input. It opens no file, since opening a named pipe has effects.
pub fn find(paths: &[PathBuf], report: &Report) -> Result<Vec<Source>, Failure> {
    let mut sources = Vec::new();
    for path in paths {
        if is_stdin(path) && io::stdin().is_terminal() {
            return Err(Exit::Usage.because("standard input is a terminal. Name a file, or pipe a table in."));
        }
        if let Some(address) = Address::parse(path)? {
            sources.extend(super::objects::list(&Bucket::connect(&address)?, &address, report)?.required(&address)?);
            continue;
        }
        if path.to_string_lossy().starts_with("kafka://") {
            return Err(Exit::Usage.because("only `sketchd push` reads a topic."));
        }
        let mut files = Vec::new();
        match path.metadata() {
            Ok(about) if about.is_dir() && !is_stdin(path) => {
                list_folder(path, &mut files)?;
                keep_tables(path, &mut files, |file| (file, is_table(file)), report);
            }
            Err(_) if is_glob(path) => list_matches(path, &mut files)?,
            Err(cause) if !is_stdin(path) => return Err(unreadable(path, cause)),
            _ => {
                sources.push(Source { path: path.clone(), partitions: Vec::new(), object: None });
                continue;
            }
        }
        if files.is_empty() {
            return Err(unreadable(path, "no file of a table is there"));
        }
        files.sort_by_cached_key(|file| (in_natural_order(file), file.clone()));
        files.dedup();
        sources.extend(files.into_iter().map(|path| Source { partitions: partitions(&path), path, object: None }));
    }
    Ok(sources)
}

pub fn list_folder(folder: &Path, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let records = fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten();
    let kind = TABLE_LOGS.iter().find(|(log, _)| folder.join(log).is_dir()).map(|(_, kind)| *kind);
    if let Some(kind) =
        kind.or_else(|| records.map(|it| Path::new("metadata").join(it.file_name())).find_map(|it| managed_table(&it)))
    {
        return Err(refuse_managed(folder, kind));
    }
    let entries = match fs::read_dir(folder) {
        // It was removed after its parent was listed.
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
        entries => entries.map_err(|cause| unreadable(folder, cause))?,
    };
    for entry in entries {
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

pub fn list_matches(pattern: &Path, files: &mut Vec<PathBuf>) -> Result<(), Failure> {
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
