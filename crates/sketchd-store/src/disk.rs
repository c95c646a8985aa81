//! File operations whose errors name the file, and the durable steps that are built from them.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::Error;
use crate::fs::{FileSystem, Handle, Lock, Mode, Os};

/// How much of a file is held at once when passing through all of it.
pub const WINDOW_BYTES: usize = 256 << 10;

#[derive(Clone)]
pub struct Disk {
    fs: Arc<dyn FileSystem>,
    sync: bool,
}

impl Disk {
    pub fn new(fs: Arc<dyn FileSystem>, sync: bool) -> Self {
        Self { fs, sync }
    }

    pub fn os(sync: bool) -> Self {
        Self::new(Arc::new(Os), sync)
    }

    /// The same files, with every sync left out.
    pub fn unsynced(&self) -> Self {
        Self::new(Arc::clone(&self.fs), false)
    }

    pub fn random(&self) -> u64 {
        self.fs.random()
    }

    pub fn open(&self, path: &Path, mode: Mode) -> Result<File, Error> {
        let handle = at(path, self.fs.open(path, mode))?;
        Ok(File { handle, path: path.to_owned(), sync: self.sync })
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>, Error> {
        self.open(path, Mode::Read)?.read_all()
    }

    pub fn read_if_present(&self, path: &Path) -> Result<Option<Vec<u8>>, Error> {
        let handle = at(path, optional(self.fs.open(path, Mode::Read)))?;
        handle.map(|handle| File { handle, path: path.to_owned(), sync: false }.read_all()).transpose()
    }

    /// Sorted. A missing folder is empty, since copying tools tend to drop empty ones.
    pub fn list(&self, path: &Path) -> Result<Vec<String>, Error> {
        let mut names = at(path, optional(self.fs.list(path)))?.unwrap_or_default();
        names.sort_unstable();
        Ok(names)
    }

    /// The folder may exist already. Its parent must exist, and is not synced.
    pub fn create_dir(&self, path: &Path) -> Result<(), Error> {
        match self.fs.create_dir(path) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(()),
            result => at(path, result),
        }
    }

    /// Each folder that this creates is durable on return.
    pub fn create_dir_all(&self, path: &Path) -> Result<(), Error> {
        if self.fs.list(path).is_ok() {
            return Ok(());
        }
        if parent(path) != path {
            self.create_dir_all(parent(path)).or_else(|error| self.create_dir(path).map_err(|_| error))?;
        }
        self.create_dir(path)?;
        self.sync_dir(parent(path))
    }

    pub fn rename(&self, from: &Path, to: &Path) -> Result<(), Error> {
        at(to, self.fs.rename(from, to))
    }

    pub fn rename_if_present(&self, from: &Path, to: &Path) -> Result<(), Error> {
        at(to, optional(self.fs.rename(from, to))).map(drop)
    }

    /// Gives a file a second name, or copies it where there are no links. The name is durable once its folder is synced.
    pub fn link_or_copy(&self, from: &Path, to: &Path) -> Result<(), Error> {
        self.fs.hard_link(from, to).or_else(|_| {
            let original = self.open(from, Mode::Read)?;
            self.replace_with(to, |copy| original.copy_to(copy, 0..original.size()?))
        })
    }

    pub fn remove_file(&self, path: &Path) -> Result<(), Error> {
        at(path, optional(self.fs.remove_file(path))).map(drop)
    }

    /// Removes a file that nothing refers to. Failing to only wastes room.
    pub fn discard(&self, path: &Path) {
        if let Err(error) = self.remove_file(path) {
            tracing::warn!(%error, "an unused file was left behind");
        }
    }

    pub fn remove_tree(&self, path: &Path) -> Result<(), Error> {
        at(path, optional(self.fs.remove_tree(path))).map(drop)
    }

    pub fn sync_dir(&self, path: &Path) -> Result<(), Error> {
        if self.sync { at(path, self.fs.sync_dir(path)) } else { Ok(()) }
    }

    pub fn try_lock(&self, path: &Path) -> Result<Option<Lock>, Error> {
        at(path, self.fs.try_lock(path))
    }

    /// The contents are durable on return; the name is not.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        let file = self.open(path, Mode::Replace)?;
        file.write_at(0, bytes)?;
        file.sync()
    }

    /// Gives `path` all that `fill` writes, or leaves it as it was. The name is durable once its folder is synced.
    pub fn replace_with<T>(&self, path: &Path, fill: impl FnOnce(&File) -> Result<T, Error>) -> Result<T, Error> {
        let mut draft = path.as_os_str().to_owned();
        draft.push(".tmp");
        let draft = Path::new(&draft);
        let written = self.open(draft, Mode::Replace).and_then(|file| {
            let value = fill(&file)?;
            file.sync().map(|()| value)
        });
        written.and_then(|value| self.rename(draft, path).map(|()| value)).inspect_err(|_| self.discard(draft))
    }

    /// Atomic, and durable on return. After an error the file may be either the old or the new one.
    pub fn replace(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        self.replace_with(path, |file| file.write_at(0, bytes))?;
        self.sync_dir(parent(path))
    }
}

pub struct File {
    handle: Box<dyn Handle>,
    path: PathBuf,
    sync: bool,
}

impl File {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        at(&self.path, self.handle.read_at(offset, buffer))
    }

    pub fn read_all(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; self.size()? as usize];
        self.read_at(0, &mut bytes).map(|()| bytes)
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        at(&self.path, self.handle.write_at(offset, bytes))
    }

    /// Copies a range to the same place in `target`.
    pub fn copy_to(&self, target: &File, range: Range<u64>) -> Result<(), Error> {
        let mut buffer = Vec::new();
        for offset in range.clone().step_by(WINDOW_BYTES) {
            buffer.resize((range.end - offset).min(WINDOW_BYTES as u64) as usize, 0);
            self.read_at(offset, &mut buffer)?;
            target.write_at(offset, &buffer)?;
        }
        Ok(())
    }

    pub fn size(&self) -> Result<u64, Error> {
        at(&self.path, self.handle.size())
    }

    pub fn allocate(&self, range: Range<u64>) -> Result<(), Error> {
        at(&self.path, self.handle.allocate(range))
    }

    pub fn resize(&self, size: u64) -> Result<(), Error> {
        at(&self.path, self.handle.resize(size))
    }

    pub fn sync(&self) -> Result<(), Error> {
        if self.sync { at(&self.path, self.handle.sync()) } else { Ok(()) }
    }
}

/// Writes a file front to back. Small pieces are gathered; large ones go out without a copy.
pub struct Appender<'a> {
    file: &'a File,
    flushed: u64,
    buffer: Vec<u8>,
}

impl<'a> Appender<'a> {
    pub fn new(file: &'a File, offset: u64) -> Self {
        Self { file, flushed: offset, buffer: Vec::new() }
    }

    pub fn offset(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if bytes.len() >= WINDOW_BYTES / 2 {
            self.flush()?;
            self.file.write_at(self.flushed, bytes)?;
            self.flushed += bytes.len() as u64;
            return Ok(());
        }
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= WINDOW_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        if !self.buffer.is_empty() {
            self.file.write_at(self.flushed, &self.buffer)?;
            self.flushed = self.offset();
            self.buffer.clear();
        }
        Ok(())
    }
}

fn parent(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if parent.as_os_str().is_empty() => Path::new("."),
        parent => parent.unwrap_or(path),
    }
}

fn at<T>(path: &Path, result: io::Result<T>) -> Result<T, Error> {
    result.map_err(|cause| Error::from_os(path, cause))
}

fn optional<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
