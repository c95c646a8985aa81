//! Binds posted names to the dataset's columns, and names the new ones.

use std::collections::{HashMap, HashSet, VecDeque};

use super::Job;
use super::warnings::{Warnings, count, list};
use crate::error::{Error, ErrorKind, quote};
use crate::hints::ReadAs;
use crate::limits::check_name;
use crate::schema::{Column, Schema};
use crate::types::DeclaredType;

const RESERVED: [&str; 4] = ["_row", "_count", "_radius", "_exemplar"];
const RESERVED_PREFIXES: [&str; 3] = ["_min:", "_max:", "_mean:"];

/// A column as the body names it.
pub(super) struct Posted {
    pub name: String,
    pub is_index: bool,
}

impl Posted {
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), is_index: false }
    }
}

/// Where a posted column goes.
pub(super) struct Target {
    pub position: usize,
    /// The column as it will be after this batch.
    pub column: Column,
    pub declared: Option<DeclaredType>,
    pub read_as: Option<ReadAs>,
}

impl Target {
    fn new(position: usize, mut column: Column, job: &Job) -> Result<Self, Error> {
        let declared = job.schema.declared_type(&column, job.declared);
        if let Some(declared) = declared {
            column.declare(declared)?;
        }
        let is_named = |name: &str| name == column.name || Some(name) == column.posted_as.as_deref();
        let read_as = job.hints.read_as.iter().rfind(|(name, _)| is_named(name)).map(|(_, how)| *how);
        Ok(Self { position, column, declared, read_as })
    }
}

pub(super) fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}

pub(super) fn positional_name(position: usize) -> String {
    format!("c{}", position + 1)
}

/// Binds the columns of a table that has no header.
pub(super) fn bind_by_position(width: usize, job: &Job, warnings: &mut Warnings) -> Result<Vec<Target>, Error> {
    job.limits.check_columns(width)?;
    let stored: Vec<(usize, &Column)> = job.posted_columns().collect();
    let guessed = job.options.header.is_none();
    if job.schema.columns().is_empty() {
        if guessed {
            let names = if width == 1 { "its column is c1".into() } else { format!("its columns are c1 to c{width}") };
            warnings
                .add(format!("The table has no header, so {names}. If its first row holds names, set `header=true`."));
        }
        return (0..width).map(|at| Target::new(at, Column::new(positional_name(at), None, false), job)).collect();
    }
    if stored.len() != width {
        let message = format!(
            "The batch has no header and {}, but the dataset has {}, so they cannot be matched by position. Add a \
             header, or set `header=true` if the first row is one.",
            count(width, "column"),
            stored.len()
        );
        return Err(Error::new(ErrorKind::SchemaMismatch, message));
    }
    if guessed {
        warnings.add("The batch has no header, so its columns were matched by position.".into());
    }
    stored.into_iter().map(|(at, column)| Target::new(at, column.clone(), job)).collect()
}

/// Binds a column that the request adds to the posted ones, unless it is among them.
pub(super) fn bind_added<'a>(
    name: &str,
    posted: impl Iterator<Item = &'a Target> + Clone,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Option<Target>, Error> {
    check_name(name)?;
    let added = [Posted::new(name)];
    let stored = match_names(&added, job.schema)[0];
    let column = match stored {
        Some(at) => job.schema.columns()[at].clone(),
        None => Namer::new(&added, job.schema).new_column(0, warnings),
    };
    if posted.clone().any(|target| target.column.name == column.name) {
        return Ok(None);
    }
    let next = posted.map(|target| target.position + 1).fold(job.schema.columns().len(), usize::max);
    job.limits.check_columns(next + usize::from(stored.is_none()))?;
    Target::new(stored.unwrap_or(next), column, job).map(Some)
}

pub(super) fn bind_by_name(posted: &[Posted], job: &Job, warnings: &mut Warnings) -> Result<Vec<Target>, Error> {
    job.limits.check_columns(posted.len())?;
    posted.iter().try_for_each(|column| check_name(&column.name))?;
    let stored = job.schema.columns();
    let positions = match_names(posted, job.schema);
    job.limits.check_columns(stored.len() + positions.iter().filter(|position| position.is_none()).count())?;

    // Any two dataframes share an index, so that alone does not make them the same table.
    let only_indexes = || stored.iter().all(|column| column.is_index) || positions.iter().all(Option::is_some);
    if !stored.is_empty() && !positions.iter().flatten().any(|&at| !stored[at].is_index || only_indexes()) {
        let message = format!(
            "The batch has no column in common with the dataset: it has {}, and the dataset has {}. Check the \
             dataset's name, or set `header=false` if the first row is data.",
            list(posted.iter().map(|column| column.name.as_str())),
            list(stored.iter().map(|column| column.name.as_str()))
        );
        return Err(Error::new(ErrorKind::SchemaMismatch, message));
    }

    let mut namer = Namer::new(posted, job.schema);
    let mut next = stored.len();
    let mut targets = Vec::with_capacity(posted.len());
    for (at, position) in positions.into_iter().enumerate() {
        targets.push(match position {
            Some(position) => Target::new(position, stored[position].clone(), job)?,
            None => {
                next += 1;
                Target::new(next - 1, namer.new_column(at, warnings), job)?
            }
        });
    }
    Ok(targets)
}

/// The stored position of each posted column: by its exact name, then as it was posted before a renaming, then
/// without regard to case and outer spaces.
fn match_names(posted: &[Posted], schema: &Schema) -> Vec<Option<usize>> {
    let stored = schema.columns();
    let mut taken = vec![false; stored.len()];
    let mut claim = |position: usize| !std::mem::replace(&mut taken[position], true);
    let mut positions: Vec<_> =
        posted.iter().map(|column| schema.position(&column.name).filter(|&at| claim(at))).collect();
    if stored.is_empty() || positions.iter().all(Option::is_some) {
        return positions;
    }

    let mut renamed: HashMap<&str, VecDeque<usize>> = HashMap::new();
    for (at, column) in stored.iter().enumerate() {
        if let Some(name) = &column.posted_as {
            renamed.entry(name.trim()).or_default().push_back(at);
        }
    }
    for (column, position) in posted.iter().zip(&mut positions).filter(|(_, position)| position.is_none()) {
        if let Some(queue) = renamed.get_mut(column.name.trim()) {
            *position = std::iter::from_fn(|| queue.pop_front()).find(|&at| claim(at));
        }
    }

    let stored_by_fold = unique_by_fold(stored.iter().map(|column| column.name.as_str()).enumerate());
    let unmatched = (0..posted.len()).filter(|&at| positions[at].is_none()).map(|at| (at, posted[at].name.as_str()));
    for (name, at) in unique_by_fold(unmatched) {
        if let (Some(at), Some(&Some(position))) = (at, stored_by_fold.get(&name)) {
            positions[at] = claim(position).then_some(position);
        }
    }
    positions
}

/// Maps each folded name to its index, or to `None` if several share it.
fn unique_by_fold<'a>(names: impl Iterator<Item = (usize, &'a str)>) -> HashMap<String, Option<usize>> {
    let mut unique = HashMap::new();
    for (at, name) in names {
        unique.entry(fold(name)).and_modify(|only| *only = None).or_insert(Some(at));
    }
    unique
}

/// Gives new columns names that are usable and distinct.
struct Namer<'a> {
    posted: &'a [Posted],
    schema: &'a Schema,
    /// Built on the first renaming. A made-up name must not take one that a later column was posted under.
    posted_names: Option<HashSet<&'a str>>,
    given: HashSet<String>,
    last_suffix: HashMap<String, usize>,
}

impl<'a> Namer<'a> {
    fn new(posted: &'a [Posted], schema: &'a Schema) -> Self {
        Self { posted, schema, posted_names: None, given: HashSet::new(), last_suffix: HashMap::new() }
    }

    fn new_column(&mut self, at: usize, warnings: &mut Warnings) -> Column {
        let Posted { name, is_index } = &self.posted[at];
        let is_empty = name.trim().is_empty();
        let is_index = *is_index || (is_empty && at == 0) || name == "Unnamed: 0" || name.starts_with("__index_level_");
        let (stem, reason) = if is_empty {
            (if at == 0 { "index".into() } else { positional_name(at) }, "is empty")
        } else if RESERVED.contains(&name.as_str()) || RESERVED_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) {
            (format!("posted{name}"), "is reserved")
        } else if self.schema.position(name).is_none() && self.given.insert(name.clone()) {
            return Column::new(name.clone(), None, is_index);
        } else {
            (name.clone(), "is a duplicate")
        };
        let renamed = self.free_name(stem);
        warnings.add_for_column("had to be renamed", || {
            format!("The name of column {}, {}, {reason}, so it was renamed {}.", at + 1, quote(name), quote(&renamed))
        });
        Column::new(renamed, Some(name.clone()), is_index)
    }

    fn free_name(&mut self, stem: String) -> String {
        let posted =
            self.posted_names.get_or_insert_with(|| self.posted.iter().map(|column| column.name.as_str()).collect());
        let suffix = self.last_suffix.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while posted.contains(name.as_str()) || self.schema.position(&name).is_some() || self.given.contains(&name) {
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        self.given.insert(name.clone());
        name
    }
}
