//! The names of datasets. Each change takes effect in one rename.
//!
//! A new dataset's name file starts as its marker and is moved into `names/`; a removed one's is moved back. So a
//! folder without a name is deleted only if the store meant it to have none, and removing needs no free space.

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use crate::error::Error;
use crate::layout::{Root, file_to_name, parse_id};
use crate::record;

/// Each name's dataset, or why its file cannot be read.
pub type Names = BTreeMap<String, Result<u64, Error>>;

pub struct Catalog {
    root: Root,
    state: Mutex<State>,
    unsettled: AtomicBool,
}

struct State {
    names: Names,
    /// What it takes to bring the disk back to `names`, after a change that could not be synced.
    undo: Vec<Undo>,
}

enum Undo {
    Restore(String, u64),
    Withdraw(String, u64),
}

impl Catalog {
    /// Also deletes what an interrupted creation or removal left behind.
    pub fn open(root: Root) -> Result<Self, Error> {
        // A killed process may have left changes that are visible but not yet durable.
        root.disk.sync_dir(&root.names())?;
        let state = Mutex::new(State { names: read_names(&root)?, undo: Vec::new() });
        let catalog = Self { root, state, unsettled: AtomicBool::new(false) };
        // An unreadable name could be that of any marked folder.
        if catalog.state.lock().names.values().all(Result::is_ok) {
            let markers = catalog.root.disk.list(&catalog.root.markers())?;
            markers.iter().filter_map(|file| parse_id(file)).for_each(|id| catalog.collect(id));
        }
        Ok(catalog)
    }

    pub fn names(&self) -> Vec<String> {
        self.state.lock().names.keys().cloned().collect()
    }

    pub fn id(&self, name: &str) -> Result<u64, Error> {
        let mut state = self.state.lock();
        let id = state.names.get_mut(name).ok_or(Error::Removed)?;
        if id.is_err()
            && let Some(again) = read_name(&self.root, name).transpose()
        {
            *id = again;
        }
        id.clone()
    }

    pub fn is_named(&self, id: u64) -> bool {
        self.state.lock().names.values().any(|named| *named == Ok(id))
    }

    /// Picks the id of a new dataset, and durably marks it as garbage until [`Self::publish`].
    pub fn reserve(&self, name: &str) -> Result<u64, Error> {
        self.settle()?;
        if self.state.lock().names.contains_key(name) {
            return Err(Error::io(&self.root.name(name), "a dataset has this name already"));
        }
        let id = self.root.disk.random();
        self.mark(id).inspect_err(|_| self.root.disk.discard(&self.root.marker(id))).map(|()| id)
    }

    pub fn publish(&self, name: &str, id: u64) -> Result<(), Error> {
        let mut state = self.state.lock();
        self.root.disk.rename(&self.root.marker(id), &self.root.name(name))?;
        self.commit(&mut state, vec![Undo::Withdraw(name.to_owned(), id)])?;
        state.names.insert(name.to_owned(), Ok(id));
        Ok(())
    }

    /// Returns the dataset that lost its name, for [`Self::collect`].
    pub fn rename(&self, from: &str, to: &str) -> Result<Option<u64>, Error> {
        self.settle()?;
        let id = self.id(from)?;
        if from == to {
            return Ok(None);
        }
        let mut state = self.state.lock();
        let replaced = state.names.get(to).cloned().and_then(Result::ok);
        let marked = replaced.map_or(Ok(()), |replaced| self.mark(replaced));
        marked
            .and_then(|()| self.root.disk.rename(&self.root.name(from), &self.root.name(to)))
            .inspect_err(|_| replaced.into_iter().for_each(|id| self.root.disk.discard(&self.root.marker(id))))?;
        let undo_to = replaced.map_or(Undo::Withdraw(to.to_owned(), id), |old| Undo::Restore(to.to_owned(), old));
        self.commit(&mut state, vec![Undo::Restore(from.to_owned(), id), undo_to])?;
        state.names.remove(from);
        state.names.insert(to.to_owned(), Ok(id));
        Ok(replaced)
    }

    /// Returns the dataset that lost its name. If the name's file is damaged that is unknown, and the folder stays.
    pub fn remove(&self, name: &str) -> Result<Option<u64>, Error> {
        self.settle()?;
        let mut state = self.state.lock();
        let Some(id) = state.names.get(name).cloned().map(Result::ok) else { return Ok(None) };
        match id {
            Some(id) => self.root.disk.rename_if_present(&self.root.name(name), &self.root.marker(id))?,
            None => self.root.disk.remove_file(&self.root.name(name))?,
        }
        self.commit(&mut state, id.map(|id| Undo::Restore(name.to_owned(), id)).into_iter().collect())?;
        state.names.remove(name);
        Ok(id)
    }

    /// Deletes a marked folder unless it has a name. What cannot be deleted now is left for the next start.
    pub fn collect(&self, id: u64) {
        let Root { disk, .. } = &self.root;
        let collected = self.settle().and_then(|()| {
            if !self.is_named(id) {
                disk.remove_tree(&self.root.dataset(id).path)?;
                disk.sync_dir(&self.root.datasets())?;
            }
            disk.remove_file(&self.root.marker(id))
        });
        if let Err(error) = collected {
            tracing::warn!(%error, "a removed dataset's files stay until the next start");
        }
    }

    /// Undoes a change that was reported as failed. Until it has, a restart might bring that change back and drop
    /// a dataset, so no write may be acknowledged.
    pub fn settle(&self) -> Result<(), Error> {
        if self.unsettled.load(Ordering::Acquire) { self.undo(&mut self.state.lock()) } else { Ok(()) }
    }

    fn commit(&self, state: &mut State, undo: Vec<Undo>) -> Result<(), Error> {
        self.root.disk.sync_dir(&self.root.names()).inspect_err(|_| {
            state.undo.extend(undo);
            self.unsettled.store(true, Ordering::Release);
            if let Err(error) = self.undo(state) {
                tracing::warn!(%error, "writes are refused until a failed change of names can be undone");
            }
        })
    }

    fn undo(&self, state: &mut State) -> Result<(), Error> {
        let Root { disk, .. } = &self.root;
        while let Some(step) = state.undo.first() {
            match step {
                Undo::Restore(name, id) => write_name(&self.root, name, *id)?,
                Undo::Withdraw(name, id) => disk.rename_if_present(&self.root.name(name), &self.root.marker(*id))?,
            }
            disk.sync_dir(&self.root.names())?;
            state.undo.remove(0);
        }
        self.unsettled.store(false, Ordering::Release);
        Ok(())
    }

    fn mark(&self, id: u64) -> Result<(), Error> {
        write_marker(&self.root, id)?;
        self.root.disk.sync_dir(&self.root.markers())
    }
}

fn write_marker(root: &Root, id: u64) -> Result<(), Error> {
    root.disk.write(&root.marker(id), &record::wrap(record::NAME, &id.to_le_bytes()))
}

/// Atomic, and durable once `names/` is synced.
pub fn write_name(root: &Root, name: &str, id: u64) -> Result<(), Error> {
    write_marker(root, id)?;
    root.disk.rename(&root.marker(id), &root.name(name))
}

pub fn read_name(root: &Root, name: &str) -> Result<Option<u64>, Error> {
    let file = root.name(name);
    let Some(bytes) = root.disk.read_if_present(&file)? else { return Ok(None) };
    let id = record::unwrap(record::NAME, &file, bytes)?.try_into();
    id.map(|id| Some(u64::from_le_bytes(id))).map_err(|_| Error::damaged(&file, "it holds no dataset id"))
}

fn read_names(root: &Root) -> Result<Names, Error> {
    let names = root.disk.list(&root.names())?.into_iter().filter_map(|file| file_to_name(&file));
    Ok(names.filter_map(|name| read_name(root, &name).transpose().map(|id| (name, id))).collect())
}

/// Reads the names while another process may be changing them.
///
/// A listing can miss a file that is renamed during it, so this merges several. A name in the result may be stale.
pub fn read_live_names(root: &Root) -> Result<Names, Error> {
    const MOST_LISTINGS: usize = 8;
    let mut merged = read_names(root)?;
    for _ in 1..MOST_LISTINGS {
        let latest = read_names(root)?;
        if latest == merged {
            break;
        }
        let ids: HashSet<_> = latest.values().flatten().collect();
        merged.retain(|_, id| id.as_ref().is_ok_and(|id| !ids.contains(id)));
        merged.extend(latest);
    }
    Ok(merged)
}

/// Whether a dataset still exists.
#[derive(PartialEq, Eq)]
pub enum Presence {
    /// It has a name, though perhaps another one than before.
    Named,
    Removed,
}

/// Looks for the dataset last seen as `name`, in a folder that another process may be changing.
pub fn presence(root: &Root, name: &str, id: u64) -> Result<Presence, Error> {
    let is_named =
        read_name(root, name) == Ok(Some(id)) || read_live_names(root)?.values().any(|named| *named == Ok(id));
    Ok(if is_named { Presence::Named } else { Presence::Removed })
}
