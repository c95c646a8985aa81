//! The backups under one prefix of a bucket.
//!
//! `chunks/` has pieces of files, each named by its SHA-256, and `backups/` has an index for each backup. An index is
//! written after its chunks, so a backup that was interrupted does not exist.

use std::collections::HashSet;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use indicatif::HumanBytes;
use serde::{Deserialize, Serialize};
use sketchd_store::{Archive, Contents, FORMAT, Report};

use crate::failure::{Exit, Failure};
use crate::folder::failure;
use crate::s3::{Address, Bucket};

const CHUNKS: &str = "chunks/";
const BACKUPS: &str = "backups/";
const INDEX_SUFFIX: &str = ".json";

#[derive(Serialize, Deserialize)]
struct Index {
    /// That of the data folder.
    format: u32,
    files: Contents,
}

pub struct Vault {
    address: Address,
    bucket: Bucket,
    stored_chunks: HashSet<String>,
    sent_bytes: u64,
    /// The store sees a failure of the bucket as one of a file, and would give it the wrong exit code.
    failure: Option<Failure>,
}

fn digest(bytes: &[u8]) -> String {
    ring::digest::digest(&ring::digest::SHA256, bytes).as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

fn is_digest(name: &str) -> bool {
    name.len() == 64 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

impl Vault {
    pub fn open(address: &Address) -> Result<Self, Failure> {
        let bucket = Bucket::connect(address)?;
        Ok(Self { address: address.clone(), bucket, stored_chunks: HashSet::new(), sent_bytes: 0, failure: None })
    }

    fn names_in(&self, folder: &str) -> Result<Vec<String>, Failure> {
        let prefix = self.address.key(folder);
        Ok(self.bucket.list(&prefix)?.iter().filter_map(|it| it.key.strip_prefix(&prefix)).map(str::to_owned).collect())
    }

    fn chunks(&self) -> Result<HashSet<String>, Failure> {
        Ok(self.names_in(CHUNKS)?.into_iter().filter(|name| is_digest(name)).collect())
    }

    /// Oldest first.
    pub fn backups(&self) -> Result<Vec<String>, Failure> {
        let files = self.names_in(BACKUPS)?;
        let names = files.iter().filter_map(|file| file.strip_suffix(INDEX_SUFFIX));
        let mut names: Vec<String> =
            names.filter(|name| name.ends_with('Z') && !name.contains('/')).map(Into::into).collect();
        names.sort_unstable();
        Ok(names)
    }

    fn index_key(&self, name: &str) -> String {
        self.address.key(&format!("{BACKUPS}{name}{INDEX_SUFFIX}"))
    }

    fn chunk_key(&self, name: &str) -> String {
        self.address.key(&format!("{CHUNKS}{name}"))
    }

    fn index(&self, name: &str) -> Result<Index, Failure> {
        let key = self.index_key(name);
        let refuse = |why: String| Exit::Input.because(format!("{} {why}", self.address.at(&key)));
        let index: Index = serde_json::from_slice(&self.bucket.get(&key)?)
            .map_err(|cause| refuse(format!("is damaged, or is not the index of a backup ({cause}).")))?;
        if index.format > FORMAT {
            let found = index.format;
            return Err(refuse(format!(
                "has format {found}, and this sketchd reads formats up to {FORMAT}. Upgrade sketchd."
            )));
        }
        Ok(index)
    }

    /// Returns the new backup's name.
    pub fn back_up(&mut self, data_dir: &Path) -> Result<(String, Vec<Report>), Failure> {
        let name =
            chrono::DateTime::<chrono::Utc>::from(SystemTime::now()).format("%Y-%m-%dT%H-%M-%S%.3fZ").to_string();
        self.stored_chunks = self.chunks()?;
        let (files, reports) = sketchd_store::archive(data_dir, self).map_err(|error| self.blame(error))?;
        let present = self.chunks()?;
        if let Some(chunk) = files.values().flatten().find(|chunk| !present.contains(*chunk)) {
            return Err(Exit::Server.because(format!(
                "{} was removed while the backup ran, perhaps by another with --keep. Run this one again.",
                self.address.at(&self.chunk_key(chunk))
            )));
        }
        let index = serde_json::to_vec(&Index { format: FORMAT, files }).map_err(|cause| Exit::Local.because(cause))?;
        self.sent_bytes += index.len() as u64;
        self.bucket.put(&self.index_key(&name), index)?;
        Ok((name, reports))
    }

    pub fn traffic(&self) -> String {
        format!("sent {}", HumanBytes(self.sent_bytes))
    }

    /// Removes all but `keep` backups, of which `newest` is one, and the chunks that those lack. Returns how many went.
    pub fn prune(&self, keep: usize, newest: &str) -> Result<usize, Failure> {
        let mut older = self.backups()?;
        older.retain(|name| name != newest);
        let (doomed, kept) = older.split_at(older.len().saturating_sub(keep - 1));
        let mut unused = self.chunks()?;
        for name in kept.iter().map(String::as_str).chain([newest]) {
            for chunk in self.index(name)?.files.values().flatten() {
                unused.remove(chunk);
            }
        }
        doomed.iter().try_for_each(|name| self.bucket.delete(&self.index_key(name)))?;
        unused.iter().try_for_each(|chunk| self.bucket.delete(&self.chunk_key(chunk)))?;
        Ok(doomed.len())
    }

    pub fn restore(&mut self, name: &str, data_dir: &Path) -> Result<Vec<Report>, Failure> {
        let index = self.index(name)?;
        sketchd_store::unarchive(&index.files, self, data_dir).map_err(|error| self.blame(error))
    }

    fn blame(&mut self, error: sketchd_store::Error) -> Failure {
        self.failure.take().unwrap_or_else(|| failure(error))
    }

    fn note(&mut self, failure: Failure) -> io::Error {
        io::Error::other(self.failure.insert(failure).clone())
    }
}

impl Archive for Vault {
    fn put(&mut self, chunk: Vec<u8>) -> io::Result<String> {
        let name = digest(&chunk);
        if self.stored_chunks.insert(name.clone()) {
            self.sent_bytes += chunk.len() as u64;
            self.bucket.put(&self.chunk_key(&name), chunk).map_err(|failure| self.note(failure))?;
        }
        Ok(name)
    }

    fn get(&mut self, name: &str) -> io::Result<Vec<u8>> {
        let key = self.chunk_key(name);
        let chunk = self.bucket.get(&key).map_err(|failure| self.note(failure))?;
        if digest(&chunk) != name {
            let address = self.address.at(&key);
            return Err(self.note(Exit::Input.because(format!(
                "{address} is damaged: its name is not its SHA-256. Another backup may not need it; see --list."
            ))));
        }
        Ok(chunk)
    }
}
