//! Reads the members of a struct as columns of their own, named `a.b` as in JSON.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, FieldRef};
use arrow::error::ArrowError;

use super::fields::value_type;
use super::{extension, unstorable};
use crate::arrays::{cast, expand_dictionary};
use crate::error::{Error, quote};
use crate::limits::check_name;
use crate::read::Job;
use crate::read::names::fold;
use crate::read::warnings::Warnings;
use crate::types::ColumnType;

/// A posted column, or a member of one.
pub struct Source {
    pub name: String,
    pub is_index: bool,
    /// The position of the posted column, then those of the members that lead here.
    pub path: Vec<usize>,
    pub field: FieldRef,
    /// One for each batch.
    pub arrays: Vec<ArrayRef>,
    /// For each batch, the rows in which a struct around the member is missing. Empty for a posted column.
    pub outer_nulls: Vec<Option<NullBuffer>>,
}

pub fn flatten(sources: Vec<Source>, job: &Job, warnings: &mut Warnings) -> Result<Vec<Source>, Error> {
    if !job.hints.tidy || sources.iter().all(|source| members(source).is_empty()) {
        return Ok(sources);
    }
    let posted = sources.iter().map(|source| source.name.clone()).collect();
    let mut flattener = Flattener { job, whole: names_kept_whole(job), posted, flat: Vec::new() };
    for source in sources {
        if flattener.splits(&source) {
            warnings.add_for_column("had their members read as columns", || {
                let example = quote(&format!("{}.{}", source.name, members(&source)[0].name()));
                format!(
                    "Column {} is a struct, so its members became columns such as {example}. To keep it whole, set \
                     `tidy=false`.",
                    quote(&source.name)
                )
            });
        }
        flattener.add(source, warnings)?;
    }
    Ok(flattener.flat)
}

fn members(source: &Source) -> &[FieldRef] {
    match value_type(source.field.data_type()) {
        DataType::Struct(members) => members,
        _ => &[],
    }
}

/// The folded names under which the dataset or the user expects one column.
fn names_kept_whole(job: &Job) -> HashSet<String> {
    let stored = job.schema.columns();
    let parents: HashSet<&str> =
        stored.iter().flat_map(|column| column.name.match_indices('.').map(|(at, _)| &column.name[..at])).collect();
    // A column of nothing but nulls beside `a.b` only stood for missing structs.
    let stored =
        stored.iter().filter(|column| column.kind != ColumnType::Unknown || !parents.contains(column.name.as_str()));
    let stored = stored.flat_map(|column| [Some(column.name.as_str()), column.posted_as.as_deref()]).flatten();
    let declared = job.declared.keys().map(String::as_str);
    let read_as = job.hints.read_as.iter().map(|(name, _)| *name);
    stored.chain(declared).chain(read_as).map(fold).collect()
}

struct Flattener<'a> {
    job: &'a Job<'a>,
    whole: HashSet<String>,
    posted: HashSet<String>,
    flat: Vec<Source>,
}

impl Flattener<'_> {
    fn splits(&self, source: &Source) -> bool {
        let takes_a_name = |member: &FieldRef| self.posted.contains(&format!("{}.{}", source.name, member.name()));
        !members(source).is_empty()
            && check_name(&source.name).is_ok()
            && !extension::is_encoded(&source.field)
            && !self.whole.contains(&fold(&source.name))
            && !members(source).iter().any(takes_a_name)
    }

    fn add(&mut self, source: Source, warnings: &mut Warnings) -> Result<(), Error> {
        if !self.splits(&source) {
            self.flat.push(source);
            return self.job.limits.check_columns(self.flat.len());
        }
        if let Some(note) = extension::note_on_struct(&source.field) {
            super::warn_of_extension(&source.name, &note, warnings);
        }
        let structs = source.arrays.iter().map(expand).collect::<Result<Vec<_>, _>>();
        let structs = structs.map_err(|cause| unstorable(&source.name, cause))?;
        let nulls = |(at, array): (usize, &ArrayRef)| {
            NullBuffer::union(array.nulls(), source.outer_nulls.get(at).and_then(Option::as_ref))
        };
        let outer_nulls: Vec<_> = structs.iter().enumerate().map(nulls).collect();
        for (at, field) in members(&source).iter().enumerate() {
            let member = Source {
                name: format!("{}.{}", source.name, field.name()),
                is_index: source.is_index,
                path: [source.path.as_slice(), &[at]].concat(),
                field: Arc::clone(field),
                arrays: structs.iter().map(|array| Arc::clone(array.as_struct().column(at))).collect(),
                outer_nulls: outer_nulls.clone(),
            };
            self.add(member, warnings)?;
        }
        Ok(())
    }
}

/// The structs behind any dictionaries and runs.
fn expand(array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    match array.data_type() {
        DataType::Dictionary(..) => expand(&expand_dictionary(array)?),
        DataType::RunEndEncoded(_, values) => expand(&cast(array, values.data_type())?),
        _ => Ok(Arc::clone(array)),
    }
}
