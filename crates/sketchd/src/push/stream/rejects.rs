//! The file that keeps refused records, one JSON object a line.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::failure::{Exit, Failure};

/// A record is written before its cursor passes it, so a kill between the two brings it back. It is then among the last.
const RECENT_BYTES: u64 = 256 << 10;

/// Where a record lies in its source.
#[derive(Default, Serialize)]
pub struct Position {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// Of a typed file, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub row: Option<u64>,
    /// In bytes, or of a Kafka partition.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<u64>,
}

pub struct Reject<'a> {
    /// The name of the cursor.
    pub source: &'a str,
    /// The file, object or partition.
    pub input: &'a str,
    pub position: Position,
    pub reason: &'a str,
    /// There is none if the rest of an input could not be read.
    pub record: Option<Vec<u8>>,
}

pub struct Rejects {
    path: PathBuf,
}

impl Rejects {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let rejects = Self { path: path.to_owned() };
        rejects
            .file()
            .map_err(|cause| Exit::Usage.because(format!("cannot use --rejects {}: {cause}", path.display())))?;
        Ok(rejects)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Opened for each record, so that the file can be rotated.
    fn file(&self) -> io::Result<File> {
        OpenOptions::new().read(true).append(true).create(true).open(&self.path)
    }

    /// The record is on disk on return.
    pub fn keep(&self, reject: &Reject) -> Result<(), Failure> {
        self.append(reject)
            .map_err(|cause| Exit::Local.because(format!("cannot write to {}: {cause}", self.path.display())))
    }

    fn append(&self, reject: &Reject) -> io::Result<()> {
        let mut entry = Map::new();
        entry.insert("input".into(), reject.input.into());
        entry.extend(serde_json::from_value::<Map<String, Value>>(serde_json::to_value(&reject.position)?)?);
        entry.insert("reason".into(), reject.reason.into());
        match reject.record.as_deref().map(|bytes| str::from_utf8(bytes).map_err(|_| bytes)) {
            Some(Ok(text)) => entry.insert("record".into(), text.into()),
            Some(Err(bytes)) => {
                entry.insert("record_base64".into(), base64::prelude::BASE64_STANDARD.encode(bytes).into())
            }
            None => None,
        };
        // Last, so that it is among the recent bytes however long the record is, and only in a line that is whole.
        let identity = serde_json::to_vec(&(
            reject.source,
            &reject.position,
            reject.record.is_none().then_some(reject.input),
            &reject.record,
        ))?;
        let id = format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&identity));
        let ending = format!("\"id\":\"{id}\"}}\n");
        entry.insert("id".into(), id.into());
        let mut line = serde_json::to_vec(&entry)?;
        line.push(b'\n');

        let mut file = self.file()?;
        if !file.metadata()?.is_file() {
            return file.write_all(&line);
        }
        file.lock()?;
        let mut recent = Vec::new();
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(RECENT_BYTES)))?;
        file.read_to_end(&mut recent)?;
        if memchr::memmem::find(&recent, ending.as_bytes()).is_none() {
            if recent.last().is_some_and(|last| *last != b'\n') {
                line.insert(0, b'\n');
            }
            file.write_all(&line)?;
        }
        file.sync_data()
    }
}
