//! The record of what has been sealed. Replacing it is what commits a seal, or a step of a purge.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::arrivals::Arrivals;
use crate::error::Error;
use crate::kept::Kept;
use crate::layout::Folder;
use crate::record;
use crate::segment::{Segment, sums_bytes};

pub type Meta = BTreeMap<String, Arc<str>>;

/// The key of the metadata that holds a dataset's [`Kept`].
pub const KEPT: &str = "kept";

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// The dataset's id, in hexadecimal.
    pub id: String,
    /// The first row that is not sealed.
    #[serde(default)]
    pub end_row: u64,
    /// The first unsealed journal. It always exists.
    pub first_log: u64,
    pub meta: Meta,
    /// Ascending. No row between two of them is kept.
    pub segments: Vec<Segment>,
    /// How many segments purges have written.
    #[serde(default)]
    pub rewrites: u64,
    #[serde(default)]
    pub arrivals: Arrivals,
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
        Self::parse(folder, &record::unwrap(record::MANIFEST, &file, folder.disk.read(&file)?)?)
    }

    pub fn parse(folder: &Folder, json: &[u8]) -> Result<Self, Error> {
        let file = folder.manifest();
        let manifest: Self = serde_json::from_slice(json).map_err(|cause| Error::damaged_by(&file, cause))?;
        if manifest.id != Self::new(folder.id).id {
            return Err(Error::damaged(&file, format!("it belongs to dataset {}", manifest.id)));
        }
        let follow = |next: u64, at: &Segment| {
            at.first_row.checked_add(at.rows).filter(|_| at.first_row >= next && at.blank_rows <= at.rows)
        };
        let Some(last_end) = manifest.segments.iter().try_fold(0, follow) else {
            return Err(Error::damaged(&file, "its segments do not follow one another"));
        };
        // Format 1 has no `end_row`.
        let end_row = manifest.end_row.max(last_end);
        Ok(Self { end_row, own_bytes: (json.len() + record::OVERHEAD_BYTES) as u64, ..manifest })
    }

    /// Atomic, and durable on return.
    pub fn write(&mut self, folder: &Folder) -> Result<(), Error> {
        let bytes = self.to_record(folder)?;
        self.own_bytes = bytes.len() as u64;
        folder.disk.replace(&folder.manifest(), &bytes)
    }

    /// What its file holds.
    pub fn to_record(&self, folder: &Folder) -> Result<Vec<u8>, Error> {
        let json = serde_json::to_vec(self).map_err(|cause| Error::failed_by(&folder.manifest(), cause))?;
        Ok(record::wrap(record::MANIFEST, &json))
    }

    /// The rows that are kept, given the metadata of the journals since, oldest first. Fails if a sealed one is lost.
    pub fn kept<'a>(&'a self, folder: &Folder, later: impl Iterator<Item = &'a Meta>) -> Result<Kept, Error> {
        let file = folder.manifest();
        let json = [&self.meta].into_iter().chain(later).filter_map(|meta| meta.get(KEPT)).last();
        let kept = json.map(|json| serde_json::from_str(json)).transpose();
        let kept: Kept = kept.map_err(|cause| Error::damaged_by(&file, cause))?.unwrap_or_default();
        let listed: u64 = self.segments.iter().map(|segment| kept.count(segment.range())).sum();
        if listed != kept.count(0..self.end_row) {
            return Err(Error::damaged(&file, "its segments do not follow one another"));
        }
        Ok(kept)
    }

    /// The size of the manifest and the files it lists.
    pub fn bytes(&self) -> u64 {
        let segments = self.segments.iter().map(|segment| segment.bytes + sums_bytes(segment.bytes));
        self.own_bytes + segments.chain(self.keys.iter().map(|keys| keys.bytes)).sum::<u64>()
    }

    /// The files that the manifest lists. They never change.
    pub fn files(&self, folder: &Folder) -> Vec<PathBuf> {
        let rows = self.segments.iter().flat_map(|at| [folder.segment(at), folder.sums(at)]);
        self.keys.iter().map(|keys| folder.keys(keys.log)).chain(rows).collect()
    }
}
