//! Salvages damaged datasets, while no server uses their folder.
//!
//! `survey` finds what is sound, and changes nothing. `rebuild` then writes that to new files, and one manifest commits
//! them. So a repair that is cut short leaves the dataset either as it was or repaired.

mod names;
mod rebuild;
mod survey;

use std::path::{Path, PathBuf};

use arrow::datatypes::SchemaRef;
use roaring::RoaringTreemap;

use self::survey::Survey;
use crate::catalog::{read_live_names, read_name};
use crate::check::{Report, check_dataset};
use crate::disk::Disk;
use crate::error::{Error, unless_damaged};
use crate::fs::Lock;
use crate::layout::{Format, Root, parse_id};
use crate::manifest::Meta;

/// What a repair cannot save of a dataset.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Losses {
    pub rows: RoaringTreemap,
    /// The rows from this number on are lost too. How many there were is not known.
    pub uncounted_from: Option<u64>,
    /// Segments of which nothing can be read, not even how many rows they had.
    pub uncounted_files: Vec<PathBuf>,
    /// Some changes of metadata, removals among them, may be undone.
    pub records: bool,
    /// Some idempotency keys are forgotten.
    pub keys: bool,
}

impl Losses {
    /// The first and last of each stretch of [`Self::rows`].
    pub fn stretches(&self) -> Vec<(u64, u64)> {
        let mut stretches: Vec<(u64, u64)> = Vec::new();
        for row in &self.rows {
            match stretches.last_mut() {
                Some((_, last)) if *last + 1 == row => *last = row,
                _ => stretches.push((row, row)),
            }
        }
        stretches
    }
}

/// Brings the metadata in line with rows that were stored under these schemas. The flag is [`Losses::records`].
pub type Amend<'a> = &'a dyn Fn(&mut Meta, &[SchemaRef], bool) -> Result<(), String>;

/// How one dataset would be repaired.
pub struct Salvage {
    /// Its name, what is wrong with it, and the rows that it would keep.
    pub report: Report,
    pub losses: Losses,
    /// `None` if its name is damaged, and no folder can be told to be its own.
    id: Option<u64>,
    is_name_damaged: bool,
    /// `None` if its own files are sound.
    survey: Option<Survey>,
}

impl Salvage {
    pub fn is_possible(&self) -> bool {
        self.id.is_some()
    }
}

/// A data folder, locked.
pub struct Repair {
    root: Root,
    /// Whether the folder's `format` file is unreadable. Each record states its format too, so nothing is lost by that.
    pub is_format_damaged: bool,
    _lock: Lock,
}

impl Repair {
    pub fn open(dir: &Path) -> Result<Self, Error> {
        Self::on(Root::new(Disk::os(true), dir))
    }

    pub(crate) fn on(root: Root) -> Result<Self, Error> {
        // A copy that did not finish has no such file, and no repair can tell what else it lacks.
        let is_format_damaged = match root.require_format() {
            Err(Error::Damaged { .. }) if root.disk.read_if_present(&root.format())?.is_some() => true,
            Err(Error::Damaged { .. }) => return Err(Error::Unfinished { dir: root.path }),
            outcome => outcome.map(|()| false)?,
        };
        let lock = root.disk.try_lock(&root.lock())?.ok_or_else(|| Error::Locked { dir: root.path.clone() })?;
        Ok(Self { root, is_format_damaged, _lock: lock })
    }

    pub fn names(&self) -> Result<Vec<String>, Error> {
        Ok(read_live_names(&self.root)?.into_keys().collect())
    }

    /// Reads every byte of a dataset, and changes nothing. `None` if it is sound.
    pub fn plan(&self, name: &str) -> Result<Option<Salvage>, Error> {
        let (id, name_damage) = match read_name(&self.root, name) {
            Err(damage @ Error::Damaged { .. }) => (names::find_folder(&self.root, name)?, Some(damage)),
            id => (Some(id?.ok_or(Error::Removed)?), None),
        };
        let folder = id.map(|id| self.root.dataset(id));
        let unknown = || Report { name: name.to_owned(), ..Report::default() };
        let mut report = folder.as_ref().map_or_else(unknown, |folder| check_dataset(folder, name));
        let surveyed = folder.filter(|_| !report.problems.is_empty()).map(Survey::take).transpose()?;
        let (survey, losses) = surveyed.unzip();
        report.rows = survey.as_ref().map_or(report.rows, Survey::kept_rows);
        report.problems.extend(name_damage.as_ref().map(Error::to_string));
        let (losses, is_name_damaged) = (losses.unwrap_or_default(), name_damage.is_some());
        Ok((!report.problems.is_empty()).then_some(Salvage { report, losses, id, is_name_damaged, survey }))
    }

    /// Brings the `format` file up to date, and sets a damaged one aside. Durable on return.
    pub fn mend_format(&self) -> Result<(), Error> {
        match unless_damaged(self.root.read_format())? {
            Some(Format::Present) => return Ok(()),
            Some(_) => {}
            None => drop(self.set_aside("format", [self.root.format()].iter())?),
        }
        self.root.write_format()
    }

    /// The folders in `datasets/` that no name refers to, and that are not being deleted.
    pub fn nameless(&self) -> Result<Vec<String>, Error> {
        Ok(names::nameless(&self.root)?.into_iter().map(|id| format!("{id:016x}")).collect())
    }

    /// Gives one of those a name that is not in use. Durable on return.
    pub fn adopt(&self, folder: &str, name: &str) -> Result<(), Error> {
        self.mend_format()?;
        self.root.create_folders()?;
        names::restore(&self.root, name, parse_id(folder).ok_or(Error::Removed)?)
    }

    /// Carries a plan out, and says where the damaged files are now. Durable on return.
    pub fn apply(&self, salvage: Salvage, amend: Amend<'_>) -> Result<PathBuf, Error> {
        let Salvage { report, losses, id, is_name_damaged, survey } = salvage;
        let id = id.ok_or(Error::Removed)?;
        self.mend_format()?;
        let name_file = is_name_damaged.then(|| self.root.name(&report.name));
        let damaged = survey.iter().flat_map(|survey| &survey.damaged_files).chain(&name_file);
        let aside = self.set_aside(&format!("{id:016x}"), damaged)?;
        if let Some(survey) = survey {
            rebuild::rebuild(survey, &losses, amend)?;
        }
        if is_name_damaged {
            names::restore(&self.root, &report.name, id)?;
        }
        Ok(aside)
    }

    /// Gives those of the files that exist a second name, in a new folder.
    fn set_aside<'a>(&self, owner: &str, files: impl Iterator<Item = &'a PathBuf>) -> Result<PathBuf, Error> {
        let Root { disk, .. } = &self.root;
        let taken = disk.list(&self.root.set_aside())?;
        let mut names = (1..).map(|number| format!("{owner}-{number}"));
        let folder = self.root.set_aside().join(names.find(|name| !taken.contains(name)).unwrap_or_default());
        disk.create_dir_all(&folder)?;
        for file in files {
            unless_damaged(disk.link_or_copy(file, &folder.join(file.file_name().unwrap_or_default())))?;
        }
        // An earlier repair may have been killed before its folders were durable.
        [&folder, &self.root.set_aside(), &self.root.path].into_iter().try_for_each(|folder| disk.sync_dir(folder))?;
        Ok(folder)
    }
}
