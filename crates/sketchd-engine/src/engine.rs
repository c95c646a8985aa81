//! The datasets of one data folder, by name.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::time::Instant;

use parking_lot::Mutex;
use sketchd_store::{Entry, Store};

use crate::context::{Context, contain};
use crate::dataset::Shared;
use crate::error::from_store;
use crate::fit::FitRecord;
use crate::head::{Head, fit_meta};
use crate::ingest::Decoded;
use crate::posting::Posting;
use crate::slots::{Progress, Slot, Slots};
use crate::table::{Body, ReadOptions};
use crate::validate::Groups;
use crate::version::{Version, expired};
use crate::{Dataset, Error, ErrorKind, Options, Receipt, Result, Settings, Sketch};

const MAX_NAME_BYTES: usize = 128;

struct Inner {
    store: Store,
    context: Arc<Context>,
    slots: Arc<Slots>,
    /// Dropped to end the thread that tidies them.
    tidying: Mutex<Option<Sender<()>>>,
    /// Held while a name is given or taken.
    naming: Mutex<()>,
    stopped: AtomicBool,
}

/// The datasets in a data folder. Calls block, unless they are `async`. Clones share one engine.
#[derive(Clone)]
pub struct Engine(Arc<Inner>);

fn check_name(name: &str) -> Result<()> {
    let allowed = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if allowed && name.len() <= MAX_NAME_BYTES && name.starts_with(|first: char| first.is_ascii_alphanumeric()) {
        return Ok(());
    }
    Err(ErrorKind::InvalidName.because(format!(
        "{:?} cannot name a dataset. Use up to {MAX_NAME_BYTES} letters, digits, dots, dashes and underscores, and begin \
         with a letter or digit.",
        name.chars().take(MAX_NAME_BYTES + 1).collect::<String>()
    )))
}

fn not_found(name: &str) -> Error {
    ErrorKind::DatasetNotFound.because(format!("There is no dataset {name:?}. Posting rows to it creates it."))
}

fn shutting_down() -> Error {
    ErrorKind::Unavailable.because("sketchd is shutting down. Try again once it is back.")
}

impl Engine {
    /// Opens a data folder, creating it if need be, and locks it until the engine and its handles are dropped.
    pub fn open(dir: &Path, options: Options) -> Result<Self> {
        let Options { segment_bytes, cache_bytes, sync, .. } = options;
        let store =
            Store::open(dir, sketchd_store::Options { segment_bytes, cache_bytes, sync }).map_err(from_store)?;
        let by_name = store.names().into_iter().map(|name| (name, Arc::default())).collect();
        let (slots, context) =
            (Arc::new(Slots { by_name, ..Slots::default() }), Arc::new(Context::new(options.clone())));
        let ((tidying, stop), tidied) = (channel(), Arc::clone(&slots));
        context.spawn("tidier", move || tidied.keep_tidy(&options, &stop));
        let (tidying, naming, stopped) = (Mutex::new(Some(tidying)), Mutex::new(()), AtomicBool::new(false));
        Ok(Self(Arc::new(Inner { store, context, slots, tidying, naming, stopped })))
    }

    /// The figures of the datasets that are in memory, by name. It reads no file.
    pub fn progress(&self) -> Vec<Progress> {
        self.0.slots.progress()
    }

    #[cfg(test)]
    pub(crate) fn put_idle_datasets_away(&self) {
        self.0.slots.tidy(0);
    }

    pub fn options(&self) -> &Options {
        &self.0.context.options
    }

    /// In order.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.0.slots.by_name.iter().map(|slot| slot.key().clone()).collect();
        names.sort_unstable();
        names
    }

    fn slot(&self, name: &str) -> Option<Arc<Mutex<Slot>>> {
        self.0.slots.by_name.get(name).map(|slot| Arc::clone(&slot))
    }

    fn find(&self, name: &str) -> Result<Option<Arc<Shared>>> {
        check_name(name)?;
        while let Some(slot) = self.slot(name) {
            let mut slot = slot.lock();
            if self.0.stopped.load(Ordering::SeqCst) {
                return Err(shutting_down());
            }
            match &mut *slot {
                Slot::Open(shared, used) => {
                    *used = Instant::now();
                    return Ok(Some(Arc::clone(shared)));
                }
                Slot::Gone => {}
                Slot::Unread => {
                    let log = self.0.store.load(name).map_err(from_store);
                    let opened = contain(|| Shared::open(Arc::clone(&self.0.context), name, log?));
                    match &opened {
                        Err(error) if error.kind == ErrorKind::Damaged => {
                            self.0.slots.unreadable.insert(name.to_owned(), ())
                        }
                        _ => self.0.slots.unreadable.remove(name).map(drop),
                    };
                    *slot = Slot::open(opened.clone()?);
                    return opened.map(Some);
                }
            }
        }
        Ok(None)
    }

    pub fn dataset(&self, name: &str) -> Result<Dataset> {
        self.find(name)?.map(Dataset).ok_or_else(|| not_found(name))
    }

    /// The dataset's newest sketch, or the one that `version` names.
    pub fn sketch(&self, name: &str, version: Option<&str>) -> Result<Sketch> {
        match (self.find(name)?, version.map(str::parse::<Version>).transpose()?) {
            (Some(shared), None) => shared.newest(),
            (Some(shared), Some(version)) => shared.at(version),
            (None, None) => Err(not_found(name)),
            (None, Some(_)) => Err(expired("its dataset has been deleted or renamed")),
        }
    }

    /// Creates a dataset, or finds one with these very settings. The flag says whether it was created.
    pub fn create(&self, name: &str, settings: Settings) -> Result<(Dataset, bool)> {
        let head = Head::empty(settings.completed()?)?;
        let (shared, created) = self.find_or_create(name, &head)?;
        if shared.head().plan.settings != head.plan.settings {
            let message =
                format!("Dataset {name:?} exists with other settings. Change them with PATCH, or delete it first.");
            return Err(ErrorKind::DatasetExists.because(message));
        }
        Ok((Dataset(shared), created))
    }

    fn find_or_create(&self, name: &str, head: &Head) -> Result<(Arc<Shared>, bool)> {
        let _naming = loop {
            if let Some(shared) = self.find(name)? {
                return Ok((shared, false));
            }
            let naming = self.0.naming.lock();
            if !self.0.slots.by_name.contains_key(name) {
                break naming;
            }
        };
        if self.0.stopped.load(Ordering::SeqCst) {
            return Err(shutting_down());
        }
        let (count, limit) = (self.0.slots.by_name.len(), self.options().max_datasets);
        if count >= limit {
            let message =
                format!("There are {count} datasets, and the limit (max_datasets) is {limit}. Delete one first.");
            return Err(ErrorKind::TooManyDatasets.because(message));
        }
        let mut unfitted = FitRecord::default();
        (unfitted.fit.assignment, unfitted.fit.missing) = (head.plan.settings.assignment, head.plan.settings.missing);
        let meta = vec![head.settings_meta()?, head.columns_meta()?, fit_meta(&unfitted)?];
        let log = self.0.store.create(name, &[Entry { meta, ..Entry::default() }]).map_err(from_store)?;
        let opened = Shared::open(Arc::clone(&self.0.context), name, log);
        self.0
            .slots
            .by_name
            .insert(name.to_owned(), Arc::new(Mutex::new(opened.clone().map_or(Slot::Unread, Slot::open))));
        Ok((opened?, true))
    }

    /// Appends a table, all or nothing, and creates the dataset if need be. The rows are on disk on return.
    ///
    /// A repeat with the same idempotency `key` stores nothing, and returns the first receipt.
    pub fn post(
        &self,
        name: &str,
        body: &Body,
        options: &ReadOptions,
        key: Option<&str>,
    ) -> Result<(Dataset, Receipt)> {
        self.begin_post(name, body, options, key)?.finish()
    }

    /// The first half of [`Self::post`]. Posts that are all begun before one is finished share an fsync.
    #[doc(hidden)]
    pub fn begin_post<'a>(
        &self,
        name: &str,
        body: &'a Body,
        options: &'a ReadOptions,
        key: Option<&str>,
    ) -> Result<Posting<'a>> {
        let (shared, decoded) = match self.find(name)? {
            Some(shared) => (shared, None),
            None => {
                // A bad first batch must not leave an empty dataset behind.
                let head = Head::empty(Settings::default().completed()?)?;
                let decoded = Decoded::new(body, options, &head, self.options())?;
                decoded.admit(&mut head.clone(), &mut Groups::default())?;
                let (shared, created) = self.find_or_create(name, &head)?;
                (shared, created.then_some(decoded))
            }
        };
        contain(|| Posting::begin(shared, body, options, key, decoded))
    }

    /// Gives a dataset another name in one step, replacing a dataset of that name if `replace` allows it.
    pub fn rename(&self, from: &str, to: &str, replace: bool) -> Result<Dataset> {
        check_name(to)?;
        self.dataset(from)?;
        let naming = self.0.naming.lock();
        let slot = self.slot(from).ok_or_else(|| not_found(from))?;
        if from != to {
            let target = self.slot(to);
            if target.is_some() && !replace {
                let message = format!("Dataset {to:?} exists. Pass \"replace\": true to replace it.");
                return Err(ErrorKind::DatasetExists.because(message));
            }
            let (mut source, mut target) = (slot.lock(), target.as_ref().map(|target| target.lock()));
            self.0.store.rename(from, to).map_err(from_store)?;
            let moved = std::mem::replace(&mut *source, Slot::Gone);
            if let Slot::Open(shared, _) = &moved {
                *shared.name.lock() = to.to_owned();
            }
            self.0.slots.by_name.insert(to.to_owned(), Arc::new(Mutex::new(moved)));
            self.0.slots.by_name.remove(from);
            target.iter_mut().for_each(|target| target.retire(to));
        }
        drop(naming);
        self.dataset(to)
    }

    /// Removes a dataset and its rows, even one that is damaged.
    pub fn delete(&self, name: &str) -> Result<()> {
        check_name(name)?;
        let _naming = self.0.naming.lock();
        let slot = self.slot(name).ok_or_else(|| not_found(name))?;
        let mut slot = slot.lock();
        self.0.store.remove(name).map_err(from_store)?;
        self.0.slots.by_name.remove(name);
        self.0.slots.unreadable.remove(name);
        slot.retire(name);
        Ok(())
    }

    /// Stops all work in the background and waits for it. Stored rows that were not absorbed will be at the next start.
    pub fn shutdown(&self) {
        self.0.stop();
    }
}

impl Inner {
    fn stop(&self) {
        self.stopped.store(true, Ordering::SeqCst);
        let _naming = self.naming.lock();
        self.tidying.lock().take();
        for (_, slot) in self.slots.all() {
            if let Slot::Open(shared, _) = &*slot.lock() {
                shared.close(shutting_down());
            }
        }
        self.context.join_threads();
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.stop();
    }
}
