//! Data folders on a disk in memory, for tests. Each call is the crate's own of that name.

mod memory;

use std::path::Path;
use std::sync::Arc;

pub use memory::Memory;

use crate::backup::backup_root;
use crate::check::check_root;
use crate::disk::Disk;
use crate::layout::Root;
use crate::{Error, Options, Repair, Report, Store};

impl Memory {
    pub(crate) fn root(&self, dir: &str) -> Root {
        Root::new(Disk::new(Arc::new(self.clone()), true), Path::new(dir))
    }

    pub fn open_store(&self, dir: &str, options: Options) -> Result<Store, Error> {
        Store::open_on(self.root(dir), options)
    }

    pub fn check(&self, dir: &str) -> Result<Vec<Report>, Error> {
        check_root(&self.root(dir))
    }

    pub fn backup(&self, dir: &str, to: &str) -> Result<Vec<Report>, Error> {
        backup_root(&self.root(dir), &self.root(to))
    }

    pub fn repair(&self, dir: &str) -> Result<Repair, Error> {
        Repair::on(self.root(dir))
    }

    /// Makes `dir` a durable copy of a real folder.
    pub fn import(&self, real: &Path, dir: &Path) -> Result<(), Error> {
        let (os, disk) = (Disk::os(false), self.root("/").disk);
        disk.create_dir_all(dir)?;
        for name in os.list(real)? {
            let (from, to) = (real.join(&name), dir.join(&name));
            if from.is_dir() { self.import(&from, &to)? } else { disk.write(&to, &os.read(&from)?)? }
        }
        disk.sync_dir(dir)
    }

    pub fn remove_folder(&self, dir: &str) -> Result<(), Error> {
        let disk = self.root("/").disk;
        disk.remove_tree(Path::new(dir))?;
        disk.sync_dir(Path::new("/"))
    }
}
