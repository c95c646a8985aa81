//! Finds the dataset whose name file is damaged.

use crate::catalog::read_live_names;
use crate::error::Error;
use crate::layout::{Root, parse_id};
use crate::record;

/// So many bytes of an id tell it from every other.
const TELLING_BYTES: usize = 4;

/// The folders that no sound name refers to.
fn unnamed(root: &Root) -> Result<Vec<u64>, Error> {
    let names = read_live_names(root)?;
    let folders = root.disk.list(&root.datasets())?;
    let is_unnamed = |id: &u64| !names.values().any(|named| *named == Ok(*id));
    Ok(folders.iter().filter_map(|folder| parse_id(folder)).filter(is_unnamed).collect())
}

/// Those of them that were not being deleted.
pub fn nameless(root: &Root) -> Result<Vec<u64>, Error> {
    let markers = root.disk.list(&root.markers())?;
    Ok(unnamed(root)?.into_iter().filter(|&id| !markers.iter().any(|marker| parse_id(marker) == Some(id))).collect())
}

/// The folder whose id the file still resembles, or else the only one that lacks a name.
pub fn find_folder(root: &Root, name: &str) -> Result<Option<u64>, Error> {
    let bytes = root.disk.read(&root.name(name))?;
    let stated = bytes.get(record::PREFIX_BYTES..).unwrap_or_default();
    let resembles = |id: &u64| id.to_le_bytes().iter().zip(stated).filter(|(a, b)| a == b).count() >= TELLING_BYTES;
    if let Some(id) = unnamed(root)?.into_iter().find(resembles) {
        return Ok(Some(id));
    }
    let damaged_names = read_live_names(root)?.values().filter(|id| id.is_err()).count();
    let nameless = nameless(root)?;
    Ok(nameless.first().copied().filter(|_| nameless.len() == 1 && damaged_names == 1))
}

/// Atomic, and durable on return.
pub fn restore(root: &Root, name: &str, id: u64) -> Result<(), Error> {
    root.disk.replace(&root.name(name), &record::wrap(record::NAME, &id.to_le_bytes()))
}
