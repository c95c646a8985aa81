//! Finds the dataset whose name file is damaged.

use crate::catalog::read_live_names;
use crate::error::Error;
use crate::layout::{Root, parse_id};
use crate::record;

/// So many bytes of an id tell it from every other.
const TELLING_BYTES: usize = 4;

/// The folder whose id the file still resembles, or else the only one that lacks a name.
pub fn find_folder(root: &Root, name: &str) -> Result<Option<u64>, Error> {
    let names = read_live_names(root)?;
    let folders = root.disk.list(&root.datasets())?;
    let is_nameless = |id: &u64| !names.values().any(|named| *named == Ok(*id));
    let mut nameless: Vec<u64> = folders.iter().filter_map(|folder| parse_id(folder)).filter(is_nameless).collect();

    let bytes = root.disk.read(&root.name(name))?;
    let stated = bytes.get(record::PREFIX_BYTES..).unwrap_or_default();
    let resembles = |id: &u64| id.to_le_bytes().iter().zip(stated).filter(|(a, b)| a == b).count() >= TELLING_BYTES;
    if let Some(id) = nameless.iter().copied().find(resembles) {
        return Ok(Some(id));
    }
    // Those with a marker were being deleted.
    let markers = root.disk.list(&root.markers())?;
    nameless.retain(|&id| !markers.iter().any(|marker| parse_id(marker) == Some(id)));
    let damaged_names = names.values().filter(|id| id.is_err()).count();
    Ok(nameless.first().copied().filter(|_| nameless.len() == 1 && damaged_names == 1))
}

/// Atomic, and durable on return.
pub fn restore(root: &Root, name: &str, id: u64) -> Result<(), Error> {
    root.disk.replace(&root.name(name), &record::wrap(record::NAME, &id.to_le_bytes()))
}
