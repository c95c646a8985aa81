//! The objects that an `s3://` address stands for. The rules are those of a folder or a glob.

use std::path::Path;

use super::names::{
    in_natural_order, is_bookkeeping, is_glob, is_table, keep_tables, managed_table, partitions, refuse_managed,
};
use super::{Source, unreadable};
use crate::failure::Failure;
use crate::report::Report;
use crate::s3::{Address, Bucket, Object};

/// What was found at an address.
pub struct Listing {
    pub sources: Vec<Source>,
    /// A key that the address begins, though it is no folder of it.
    near_miss: Option<String>,
}

impl Listing {
    /// Refuses an address that has nothing.
    pub fn required(self, address: &Address) -> Result<Vec<Source>, Failure> {
        if !self.sources.is_empty() {
            return Ok(self.sources);
        }
        let advice = self.near_miss.map(|key| format!(". To take keys such as {key:?}, end the address with *"));
        Err(unreadable(Path::new(&address.to_string()), format!("no table is there{}", advice.unwrap_or_default())))
    }
}

pub fn list(bucket: &Bucket, address: &Address, report: &Report) -> Result<Listing, Failure> {
    let url = address.to_string();
    let pattern = is_glob(Path::new(&address.path)).then(|| glob::Pattern::new(&address.path).ok()).flatten();
    let prefix = address.path.split(['*', '?', '[']).next().unwrap_or_default();
    let options = glob::MatchOptions { require_literal_separator: true, ..Default::default() };
    let is_addressed = |path: &Path| {
        path.as_os_str() == address.path.as_str()
            || pattern.as_ref().is_some_and(|it| it.matches_path_with(path, options))
    };
    // A folder can have a marker of no bytes.
    let listed: Vec<Object> = bucket.list(prefix)?.into_iter().filter(|object| object.size > 0).collect();
    let near_miss = listed.iter().find(|object| !Path::new(&object.key).ancestors().any(is_addressed));
    let near_miss = near_miss.filter(|_| pattern.is_none()).map(|object| object.key.clone());

    let mut named = Vec::new();
    let mut in_folders = Vec::new();
    let is_spelled = |part: &Path| Path::new(&address.path).iter().any(|given| Some(given) == part.file_name());
    for object in listed {
        let key = Path::new(&object.key);
        let Some(addressed) = key.ancestors().find(|path| is_addressed(path)) else { continue };
        if let Some(kind) = managed_table(key.strip_prefix(addressed).unwrap_or(key)) {
            return Err(refuse_managed(Path::new(&url), kind));
        }
        if key.ancestors().any(|part| is_bookkeeping(part) && !is_spelled(part)) {
            continue;
        }
        let list = if addressed == key { &mut named } else { &mut in_folders };
        list.push(Source {
            path: address.at(&object.key).to_string().into(),
            partitions: if object.key == address.path { Vec::new() } else { partitions(key) },
            object: Some((bucket.clone(), object)),
        });
    }
    keep_tables(Path::new(&url), &mut in_folders, |source| (&source.path, is_table(&source.path)), report);
    let mut sources = named;
    sources.append(&mut in_folders);
    sources.sort_by_cached_key(|source| (in_natural_order(&source.path), source.path.clone()));
    Ok(Listing { sources, near_miss })
}
