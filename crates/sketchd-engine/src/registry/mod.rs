//! The datasets of one data folder, by name: finding, creating, renaming and deleting them.

mod loader;
mod slots;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use parking_lot::Mutex;
use sketchd_store::{Entry, Store};
use sketchd_table::{Body, ReadOptions};

use loader::{Loader, shutting_down};
pub use slots::Progress;
use slots::{Alarm, Slot, Slots};

use crate::context::{Context, Options};
use crate::dataset::{Dataset, Posting, Terms};
use crate::error::{Error, ErrorKind, Result, from_store, internal};
use crate::ingest::{Decoded, Groups, Receipt};
use crate::memory::{Memory, Room};
use crate::query::Sketch;
use crate::runtime::{Threads, catch_panic};
use crate::settings::Settings;
use crate::storage::{Head, fit_meta};
use crate::versions::{Version, expired};

const MAX_NAME_BYTES: usize = 128;

struct Inner {
    /// The threads that tend the datasets share it.
    loader: Arc<Loader>,
    /// Dropped to end those threads.
    tending: Mutex<Vec<Sender<()>>>,
    /// Held while a name is given or taken.
    naming: Mutex<()>,
}

/// The datasets in a data folder. Calls block, unless they are `async`. Clones share one engine.
///
/// ```
/// use sketchd_engine::{Engine, ErrorKind, Options, Settings};
///
/// # let folder = tempfile::tempdir()?;
/// let engine = Engine::open(folder.path(), Options::default())?;
/// engine.create("draft", Settings::default())?;
/// engine.rename("draft", "flights", false)?;
///
/// assert_eq!(engine.names(), ["flights"]);
/// assert_eq!(engine.dataset("draft").err().map(|error| error.kind), Some(ErrorKind::DatasetNotFound));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Engine(Arc<Inner>);

/// How a dataset that was to be found or created came to hand.
#[derive(PartialEq, Eq)]
enum Origin {
    Found,
    Created,
}

/// Fails unless the text can name a dataset.
pub fn check_name(name: &str) -> Result<()> {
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

impl Engine {
    /// Opens a data folder, creating it if need be, and locks it until the engine and its handles are dropped.
    pub fn open(dir: &Path, options: Options) -> Result<Self> {
        let Options { segment_bytes, cache_bytes, sync, .. } = options;
        let store =
            Store::open(dir, sketchd_store::Options { segment_bytes, cache_bytes, sync }).map_err(from_store)?;
        let engine = Self::on(store, options, Threads::default());
        engine.keep_doing("tender", Loader::keep_tending)?;
        if let Some(gauge) = engine.options().gauge {
            engine.keep_doing("reliever", move |loader, stop| loader.keep_relieving(gauge, stop))?;
        }
        Ok(engine)
    }

    /// An engine that nothing tends yet.
    pub(crate) fn on(store: Store, options: Options, threads: Threads) -> Self {
        let slots = Slots::unread(store.names());
        let context = Arc::new(Context::new(options, threads));
        let loader = Arc::new(Loader { store, context, slots, stopped: AtomicBool::new(false) });
        let shedder = Arc::downgrade(&loader);
        loader
            .context
            .memory
            .shed_by(Box::new(move |is_short| shedder.upgrade().iter().for_each(|it| it.shed(is_short))));
        Self(Arc::new(Inner { loader, tending: Mutex::default(), naming: Mutex::default() }))
    }

    fn keep_doing(&self, name: &str, work: impl FnOnce(&Loader, &Receiver<()>) + Send + 'static) -> Result<()> {
        let (tending, stop) = channel();
        self.0.tending.lock().push(tending);
        let loader = Arc::clone(&self.0.loader);
        self.0.loader.context.threads.spawn(name, move || work(&loader, &stop)).map_err(internal)
    }

    /// The budget that its reads and its upkeep share with a server's posts.
    #[doc(hidden)]
    pub fn memory(&self) -> &Arc<Memory> {
        &self.0.loader.context.memory
    }

    #[cfg(test)]
    pub(crate) fn threads(&self) -> &Threads {
        &self.0.loader.context.threads
    }

    /// The progress of the datasets that are in memory, by name. It reads no file.
    pub fn progress(&self) -> Vec<Progress> {
        self.0.loader.slots.progress()
    }

    #[cfg(test)]
    pub(crate) fn put_idle_datasets_away(&self) {
        self.0.loader.slots.put_away(0, self.options().clock.now());
    }

    #[cfg(test)]
    pub(crate) fn tend(&self) {
        self.0.loader.tend();
    }

    /// The options that it was opened with.
    pub fn options(&self) -> &Options {
        &self.0.loader.context.options
    }

    /// The names of all datasets, in order.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.0.loader.slots.by_name.iter().map(|slot| slot.key().clone()).collect();
        names.sort_unstable();
        names
    }

    fn find(&self, name: &str) -> Result<Option<Dataset>> {
        check_name(name)?;
        self.0.loader.find(name)
    }

    /// The dataset of this name. It is read from disk if it is not in memory.
    pub fn dataset(&self, name: &str) -> Result<Dataset> {
        self.find(name)?.ok_or_else(|| not_found(name))
    }

    /// The dataset's newest sketch, or the one that `version` names.
    pub fn sketch(&self, name: &str, version: Option<&str>) -> Result<Sketch> {
        self.sketch_in(name, version, Arc::default())
    }

    /// Like [`Self::sketch`], for a read that claims its memory in `room`.
    #[doc(hidden)]
    pub fn sketch_in(&self, name: &str, version: Option<&str>, room: Arc<Room>) -> Result<Sketch> {
        match (self.find(name)?, version.map(str::parse::<Version>).transpose()?) {
            (Some(dataset), None) => Ok(dataset.newest_sketch()?.in_room(room)),
            (Some(dataset), Some(version)) => dataset.sketch_at(version, room),
            (None, None) => Err(not_found(name)),
            (None, Some(_)) => Err(expired("its dataset has been deleted or renamed")),
        }
    }

    /// Creates a dataset, or finds one with these very settings. The flag says whether it was created.
    pub fn create(&self, name: &str, settings: Settings) -> Result<(Dataset, bool)> {
        let head = Head::empty(settings.completed()?)?;
        let (dataset, origin) = self.find_or_create(name, &head)?;
        let stored = dataset.storage().head();
        if stored.plan.settings != head.plan.settings {
            let names = stored.plan.settings.differences(&head.plan.settings).join("`, `");
            let message = format!(
                "Dataset {name:?} exists with other settings: `{names}`. Change them with PATCH, or delete it first."
            );
            return Err(ErrorKind::DatasetExists.because(message));
        }
        Ok((dataset, origin == Origin::Created))
    }

    fn find_or_create(&self, name: &str, head: &Head) -> Result<(Dataset, Origin)> {
        let _naming = loop {
            if let Some(dataset) = self.find(name)? {
                return Ok((dataset, Origin::Found));
            }
            let naming = self.0.naming.lock();
            if !self.0.loader.slots.by_name.contains_key(name) {
                break naming;
            }
        };
        self.0.loader.check_running()?;
        let count = self.0.loader.slots.by_name.len();
        let limit = self.options().max_datasets;
        if count >= limit {
            let message =
                format!("There are {count} datasets, and the limit (max_datasets) is {limit}. Delete one first.");
            return Err(ErrorKind::TooManyDatasets.because(message));
        }
        let meta = vec![head.settings_meta()?, head.columns_meta()?, fit_meta(&head.unfitted())?];
        let log = self.0.loader.store.create(name, &[Entry { meta, ..Entry::default() }]).map_err(from_store)?;
        let opened = Dataset::open(Arc::clone(&self.0.loader.context), name, log);
        self.0.loader.slots.insert(
            name,
            opened.clone().map_or(Slot::Unread(Alarm::Unknown), |dataset| self.0.loader.slot_for(dataset)),
        );
        Ok((opened?, Origin::Created))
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
        self.begin_post(name, body, options, Terms { key, cursor: None })?.finish()
    }

    /// The first half of [`Self::post`]. Posts that are all begun before one is finished share an fsync.
    #[doc(hidden)]
    pub fn begin_post<'a>(
        &self,
        name: &str,
        body: &'a Body,
        options: &'a ReadOptions,
        terms: Terms<'a>,
    ) -> Result<Posting<'a>> {
        if let Some(dataset) = self.find(name)? {
            return catch_panic(|| Posting::begin(dataset, body, options, terms, None));
        }
        // A bad first batch must not leave an empty dataset behind.
        let head = Head::empty(Settings::default().completed()?)?;
        terms.cursor.map_or(Ok(()), |cursor| head.sources.check(cursor))?;
        let decoded = catch_panic(|| Decoded::new(body, options, &head, &self.options().limits))?;
        decoded.admit(&mut head.clone(), &mut Groups::default())?;
        let (dataset, origin) = self.find_or_create(name, &head)?;
        let decoded = (origin == Origin::Created).then_some(decoded);
        catch_panic(|| Posting::begin(dataset, body, options, terms, decoded))
    }

    /// Gives a dataset another name in one step, replacing a dataset of that name if `replace` allows it.
    pub fn rename(&self, from: &str, to: &str, replace: bool) -> Result<Dataset> {
        check_name(to)?;
        self.dataset(from)?;
        let slots = &self.0.loader.slots;
        let naming = self.0.naming.lock();
        let source = slots.get(from).ok_or_else(|| not_found(from))?;
        if from != to {
            let target = slots.get(to);
            if target.is_some() && !replace {
                let message = format!("Dataset {to:?} exists. Pass \"replace\": true to replace it.");
                return Err(ErrorKind::DatasetExists.because(message));
            }
            let mut source = source.lock();
            let target = target.as_ref().map(|target| target.lock());
            self.0.loader.store.rename(from, to).map_err(from_store)?;
            let moved = std::mem::replace(&mut *source, Slot::Gone);
            if let Slot::Open { dataset, .. } = &moved {
                dataset.storage().set_name(to);
            }
            slots.insert(to, moved);
            slots.by_name.remove(from);
            if let Some(mut target) = target {
                target.retire(to);
            }
        }
        drop(naming);
        self.dataset(to)
    }

    /// Removes a dataset and its rows, even one that is damaged.
    pub fn delete(&self, name: &str) -> Result<()> {
        check_name(name)?;
        let _naming = self.0.naming.lock();
        let slot = self.0.loader.slots.get(name).ok_or_else(|| not_found(name))?;
        let mut slot = slot.lock();
        self.0.loader.store.remove(name).map_err(from_store)?;
        self.0.loader.slots.by_name.remove(name);
        self.0.loader.slots.unreadable.remove(name);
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
        self.loader.stopped.store(true, Ordering::SeqCst);
        let _naming = self.naming.lock();
        self.tending.lock().clear();
        for (_, slot) in self.loader.slots.all() {
            if let Slot::Open { dataset, .. } = &*slot.lock() {
                dataset.close(shutting_down());
            }
        }
        self.loader.context.threads.join_all();
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.stop();
    }
}
