//! A file system in memory that keeps what is visible apart from what is durable, and fails on demand.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;
use parking_lot::{Mutex, MutexGuard};

use crate::fs::{FileSystem, Handle, Lock, Mode};

/// Smaller than a real sector, so that small files tear too.
const SECTOR_BYTES: usize = 64;

type Inode = usize;
type Link = (Inode, OsString);
type Hook = Box<dyn FnOnce() + Send>;

#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    /// Inode 0 is the root, and has no entry here. Folders have none either.
    contents: BTreeMap<Inode, Content>,
    inodes: usize,
    links: BTreeMap<Link, Inode>,
    /// With the number of the change that set each.
    durable_links: BTreeMap<Link, (usize, Option<Inode>)>,
    /// Each reaches the disk whole or not at all, but in no order.
    unsynced_changes: Vec<Change>,
    steps: usize,
    failing: Option<(Range<usize>, ErrorKind)>,
    /// The bytes that all files may have together.
    capacity: Option<usize>,
    failures: usize,
    randoms: u64,
    hook: Option<(usize, Hook)>,
    handles: usize,
    file_syncs: usize,
    bytes_read: usize,
}

struct Change {
    number: usize,
    links: Vec<(Link, Option<Inode>)>,
}

#[derive(Default)]
struct Content {
    visible: Vec<u8>,
    durable: Vec<u8>,
    dirty: Vec<Range<usize>>,
}

impl Memory {
    /// The number of operations so far.
    pub fn steps(&self) -> usize {
        self.0.lock().steps
    }

    /// Fails these operations, counted from now. A failed write is short, and a failed sync forgets its bytes.
    pub fn fail(&self, steps: Range<usize>, kind: ErrorKind) {
        let mut state = self.0.lock();
        state.failing = Some((state.steps + steps.start..state.steps.saturating_add(steps.end), kind));
    }

    /// From now on the files can grow only by what others lose.
    pub fn fill(&self) {
        self.leave_room(0);
    }

    /// The disk is full once the files have grown by so much.
    pub fn leave_room(&self, bytes: usize) {
        let mut state = self.0.lock();
        state.capacity = Some(state.used_bytes() + bytes);
    }

    pub fn used_bytes(&self) -> usize {
        self.0.lock().used_bytes()
    }

    /// The number of operations that have failed.
    pub fn failures(&self) -> usize {
        self.0.lock().failures
    }

    pub fn heal(&self) {
        let mut state = self.0.lock();
        state.failing = None;
        state.capacity = None;
        state.hook = None;
    }

    /// Runs `hook` just before an operation, counted from now.
    pub fn before(&self, step: usize, hook: impl FnOnce() + Send + 'static) {
        let mut state = self.0.lock();
        state.hook = Some((state.steps + step, Box::new(hook)));
    }

    /// Keeps each unsynced sector and each unsynced change to a folder with this chance.
    pub fn power_off(&self, chance: f64, seed: u64) {
        self.heal();
        let mut state = self.0.lock();
        let mut rng = Rng::with_seed(seed);
        for change in std::mem::take(&mut state.unsynced_changes) {
            if rng.f64() < chance {
                state.persist(change);
            }
        }
        state.links = state.durable_links.iter().filter_map(|(link, (_, to))| Some((link.clone(), (*to)?))).collect();
        for content in state.contents.values_mut() {
            if rng.f64() < chance {
                content.durable.resize(content.visible.len(), 0);
            }
            content.write_back(|| rng.f64() < chance);
            content.visible = content.durable.clone();
        }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        let state = self.0.lock();
        let mut files = Vec::new();
        let mut folders = vec![(0, PathBuf::from("/"))];
        while let Some((folder, path)) = folders.pop() {
            for ((_, name), &inode) in state.links.iter().filter(|((parent, _), _)| *parent == folder) {
                match state.contents.contains_key(&inode) {
                    true => files.push(path.join(name)),
                    false => folders.push((inode, path.join(name))),
                }
            }
        }
        files.sort();
        files
    }

    pub fn get(&self, path: &Path) -> Vec<u8> {
        let state = self.0.lock();
        state.contents[&state.find(path).unwrap()].visible.clone()
    }

    /// Changes a file behind the store's back.
    pub fn set(&self, path: &Path, bytes: &[u8]) {
        let mut state = self.0.lock();
        let inode = state.find(path).unwrap();
        state.contents.insert(inode, Content { visible: bytes.to_vec(), durable: bytes.to_vec(), dirty: Vec::new() });
    }

    pub fn flip(&self, path: &Path, at: usize) {
        let mut bytes = self.get(path);
        bytes[at] ^= 1 << (at % 8);
        self.set(path, &bytes);
    }

    pub fn open_handles(&self) -> usize {
        self.0.lock().handles
    }

    pub fn file_syncs(&self) -> usize {
        self.0.lock().file_syncs
    }

    pub fn bytes_read(&self) -> usize {
        self.0.lock().bytes_read
    }

    /// Counts an operation, and says whether it is to fail.
    fn step(&self) -> (MutexGuard<'_, State>, io::Result<()>) {
        let mut state = self.0.lock();
        let step = state.steps;
        if let Some((_, hook)) = state.hook.take_if(|(at, _)| *at == step) {
            MutexGuard::unlocked(&mut state, hook);
        }
        state.steps += 1;
        let failure = state.failing.clone().filter(|(steps, _)| steps.contains(&step));
        state.failures += usize::from(failure.is_some());
        (state, failure.map_or(Ok(()), |(_, kind)| Err(kind.into())))
    }

    fn enter(&self) -> io::Result<MutexGuard<'_, State>> {
        let (state, outcome) = self.step();
        outcome.map(|()| state)
    }
}

impl State {
    fn used_bytes(&self) -> usize {
        let files: BTreeSet<_> = self.links.values().collect();
        files.into_iter().filter_map(|inode| self.contents.get(inode)).map(|content| content.visible.len()).sum()
    }

    fn find(&self, path: &Path) -> io::Result<Inode> {
        path.components().try_fold(0, |folder, part| match part {
            Component::Normal(name) => {
                self.links.get(&(folder, name.to_owned())).copied().ok_or(ErrorKind::NotFound.into())
            }
            _ => Ok(folder),
        })
    }

    fn link(&self, path: &Path) -> io::Result<Link> {
        Ok((self.find(path.parent().unwrap())?, path.file_name().unwrap().to_owned()))
    }

    fn change(&mut self, links: Vec<(Link, Option<Inode>)>) {
        for (link, to) in &links {
            match to {
                Some(inode) => self.links.insert(link.clone(), *inode),
                None => self.links.remove(link),
            };
        }
        self.unsynced_changes.push(Change { number: self.steps, links });
    }

    fn create(&mut self, path: &Path) -> io::Result<Inode> {
        self.inodes += 1;
        self.change(vec![(self.link(path)?, Some(self.inodes))]);
        Ok(self.inodes)
    }

    fn persist(&mut self, change: Change) {
        for (link, to) in change.links {
            let durable = self.durable_links.entry(link).or_default();
            *durable = (change.number, to).max(*durable);
        }
    }
}

impl Content {
    fn write_back(&mut self, mut reaches_disk: impl FnMut() -> bool) {
        let size = self.visible.len().min(self.durable.len());
        for range in std::mem::take(&mut self.dirty) {
            for start in (range.start..range.end.min(size)).step_by(SECTOR_BYTES).filter(|_| reaches_disk()) {
                let end = (start + SECTOR_BYTES).min(range.end).min(size);
                self.durable[start..end].copy_from_slice(&self.visible[start..end]);
            }
        }
    }
}

impl FileSystem for Memory {
    fn open(&self, path: &Path, mode: Mode) -> io::Result<Box<dyn Handle>> {
        let mut state = self.enter()?;
        let inode = match (state.find(path), mode) {
            (Err(_), Mode::Ensure | Mode::Replace) => state.create(path)?,
            (found, _) => found?,
        };
        let content = state.contents.entry(inode).or_default();
        if mode == Mode::Replace {
            content.visible.clear();
        }
        state.handles += 1;
        Ok(Box::new(OpenFile { memory: self.clone(), inode }))
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        let mut state = self.enter()?;
        if state.find(path).is_ok() { Err(ErrorKind::AlreadyExists.into()) } else { state.create(path).map(drop) }
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        let state = self.enter()?;
        let folder = state.find(path)?;
        Ok(state.links.keys().filter(|link| link.0 == folder).map(|link| link.1.to_string_lossy().into()).collect())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.enter()?;
        let links = vec![(state.link(from)?, None), (state.link(to)?, Some(state.find(from)?))];
        state.change(links);
        Ok(())
    }

    fn hard_link(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.enter()?;
        let links = vec![(state.link(to)?, Some(state.find(from)?))];
        state.change(links);
        Ok(())
    }

    fn remove_file(&self, path: &Path) -> io::Result<()> {
        let mut state = self.enter()?;
        state.find(path)?;
        let links = vec![(state.link(path)?, None)];
        state.change(links);
        Ok(())
    }

    fn remove_tree(&self, path: &Path) -> io::Result<()> {
        self.list(path)?.iter().try_for_each(|name| self.remove_tree(&path.join(name)))?;
        self.remove_file(path)
    }

    fn sync_dir(&self, path: &Path) -> io::Result<()> {
        let mut state = self.enter()?;
        let folder = state.find(path)?;
        let touches = |change: &mut Change| change.links.iter().any(|(link, _)| link.0 == folder);
        let synced: Vec<_> = state.unsynced_changes.extract_if(.., touches).collect();
        synced.into_iter().for_each(|change| state.persist(change));
        Ok(())
    }

    fn try_lock(&self, _: &Path) -> io::Result<Option<Lock>> {
        Ok(Some(Box::new(())))
    }

    fn random(&self) -> u64 {
        let mut state = self.0.lock();
        state.randoms += 1;
        Rng::with_seed(state.randoms).u64(..)
    }
}

struct OpenFile {
    memory: Memory,
    inode: Inode,
}

impl Handle for OpenFile {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut state = self.memory.enter()?;
        state.bytes_read += buffer.len();
        let bytes = state.contents[&self.inode].visible.get(offset as usize..offset as usize + buffer.len());
        buffer.copy_from_slice(bytes.ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let (mut state, mut outcome) = self.memory.step();
        let mut bytes = if outcome.is_ok() { bytes } else { &bytes[..bytes.len() * 2 / 3] };
        if let Some(capacity) = state.capacity {
            let most = state.contents[&self.inode].visible.len() + capacity.saturating_sub(state.used_bytes());
            if offset as usize + bytes.len() > most {
                state.failures += 1;
                outcome = Err(ErrorKind::StorageFull.into());
                let Some(fitting) = most.checked_sub(offset as usize) else { return outcome };
                bytes = &bytes[..fitting];
            }
        }
        let content = state.contents.get_mut(&self.inode).unwrap();
        let range = offset as usize..offset as usize + bytes.len();
        content.visible.resize(range.end.max(content.visible.len()), 0);
        content.visible[range.clone()].copy_from_slice(bytes);
        content.dirty.push(range);
        outcome
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.memory.enter()?.contents[&self.inode].visible.len() as u64)
    }

    fn resize(&self, size: u64) -> io::Result<()> {
        self.memory.enter()?.contents.get_mut(&self.inode).unwrap().visible.resize(size as usize, 0);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let (mut state, outcome) = self.memory.step();
        state.file_syncs += 1;
        let content = state.contents.get_mut(&self.inode).unwrap();
        if outcome.is_ok() {
            content.durable.resize(content.visible.len(), 0);
        }
        // As on Linux, bytes that could not be written stay visible but no longer count as dirty.
        content.write_back(|| outcome.is_ok());
        outcome
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        self.memory.0.lock().handles -= 1;
    }
}
