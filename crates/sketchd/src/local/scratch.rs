//! An engine on a folder that is removed when the command ends or is interrupted.

use std::path::Path;
use std::{fs, io, process};

use anyhow::{Context, Result};
use sketchd_engine::{Engine, Options};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

use crate::failure::Exit;

/// The engine may add a file while the folder is being emptied.
const REMOVAL_TRIES: usize = 100;

pub struct Scratch {
    // Declared before the folder, so that its files are closed before they are removed.
    pub engine: Engine,
    runtime: Runtime,
    _folder: TempDir,
}

impl Scratch {
    pub fn new(parent: &Path) -> Result<Self> {
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let interrupted = {
            let _entered = runtime.enter();
            crate::stop::signal().context("cannot listen for signals")?
        };
        let mut folder = tempfile::Builder::new();
        // By default any user could read the rows in it.
        #[cfg(unix)]
        folder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = folder.prefix("sketchd-").tempdir_in(parent).with_context(|| {
            format!("cannot make a temporary folder in {} (choose another with --temp-dir or TMPDIR)", parent.display())
        })?;
        let mut options = Options::default();
        options.sync = false;
        // The limit keeps one client of a service from starving others, and here there are none.
        options.max_query_work = u64::MAX;
        let engine = Engine::open(folder.path(), options)?;

        let path = folder.path().to_owned();
        runtime.spawn(async move {
            interrupted.await;
            // Holding the stream keeps the main thread from reporting the missing folder, and exiting first.
            let _silence = io::stderr().lock();
            let _removed = (0..REMOVAL_TRIES).any(|_| fs::remove_dir_all(&path).is_ok() || !path.exists());
            process::exit(Exit::Interrupted as i32);
        });
        Ok(Self { engine, runtime, _folder: folder })
    }

    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.engine.shutdown();
    }
}
