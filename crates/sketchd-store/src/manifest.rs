//! The record of what has been sealed. Replacing it is what commits a seal.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::layout::Folder;
use crate::record;
use crate::segment::{Segment, sums_bytes};

pub type Meta = BTreeMap<String, Arc<str>>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// The dataset's id, in hexadecimal.
    pub id: String,
    /// The first row that is still stored.
    pub first_row: u64,
    /// The first unsealed journal. It always exists.
    pub first_log: u64,
    pub meta: Meta,
    pub segments: Vec<Segment>,
    pub keys: Vec<KeyFile>,
    #[serde(skip)]
    own_bytes: u64,
}

/// The receipts of one sealed journal.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct KeyFile {
    pub log: u64,
    /// In seconds since 1970.
    pub sealed_at: u64,
    pub bytes: u64,
}

impl Manifest {
    pub fn new(id: u64) -> Self {
        Self { id: format!("{id:016x}"), ..Self::default() }
    }

    pub fn read(folder: &Folder) -> Result<Self, Error> {
        let file = folder.manifest();
        let json = record::unwrap(record::MANIFEST, &file, folder.disk.read(&file)?)?;
        let manifest: Self = serde_json::from_slice(&json).map_err(|cause| Error::damaged_by(&file, cause))?;
        if manifest.id != Self::new(folder.id).id {
            return Err(Error::damaged(&file, format!("it belongs to dataset {}", manifest.id)));
        }
        let follow =
            |next: u64, segment: &Segment| next.checked_add(segment.rows).filter(|_| segment.first_row == next);
        if manifest.segments.iter().try_fold(manifest.first_row, follow).is_none() {
            return Err(Error::damaged(&file, "its segments do not follow one another"));
        }
        Ok(Self { own_bytes: (json.len() + record::OVERHEAD_BYTES) as u64, ..manifest })
    }

    /// Atomic, and durable on return.
    pub fn write(&mut self, folder: &Folder) -> Result<(), Error> {
        let json = serde_json::to_vec(self).map_err(|cause| Error::failed_by(&folder.manifest(), cause))?;
        self.own_bytes = (json.len() + record::OVERHEAD_BYTES) as u64;
        folder.disk.replace(&folder.manifest(), &record::wrap(record::MANIFEST, &json))
    }

    /// The first row that is not sealed.
    pub fn end_row(&self) -> u64 {
        self.segments.last().map_or(self.first_row, Segment::end_row)
    }

    /// The size of the manifest and the files it lists.
    pub fn bytes(&self) -> u64 {
        let segments = self.segments.iter().map(|segment| segment.bytes + sums_bytes(segment.bytes));
        self.own_bytes + segments.chain(self.keys.iter().map(|keys| keys.bytes)).sum::<u64>()
    }

    /// The files that the manifest lists. They never change.
    pub fn files(&self, folder: &Folder) -> Vec<PathBuf> {
        let rows = self.segments.iter().flat_map(|at| [folder.segment(at.first_row), folder.sums(at.first_row)]);
        self.keys.iter().map(|keys| folder.keys(keys.log)).chain(rows).collect()
    }
}
