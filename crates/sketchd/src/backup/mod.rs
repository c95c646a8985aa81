//! `sketchd backup` and `sketchd restore`, to and from a folder or a bucket.

mod vault;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;

use self::vault::Vault;
use crate::failure::Exit;
use crate::folder::{Source, conclude, failure};
use crate::s3::Address;

pub const BACKUP_EXAMPLES: &str = "\
Examples:
  sketchd backup --data-dir /var/lib/sketchd /backups/monday
  sketchd backup --data-dir /var/lib/sketchd s3://backups/sketchd --keep 7

Exit codes:
  0  the copy is whole, and on disk
  1  a failure on this machine, such as a full disk; the copy is unusable
  2  a bad flag, or TO holds files
  3  a dataset is damaged and the others were copied, or DIR is no data folder that this sketchd can read
  4  the bucket could not be reached; run the same command again later
  5  the bucket refused the keys";

pub const RESTORE_EXAMPLES: &str = "\
Examples:
  sketchd restore /backups/monday --data-dir /var/lib/sketchd
  sketchd restore s3://backups/sketchd --list
  sketchd restore s3://backups/sketchd --data-dir /var/lib/sketchd

Exit codes:
  0  the data folder is whole, and on disk
  1  a failure on this machine, such as a full disk; empty DIR before trying again
  2  a bad flag, or DIR holds files
  3  there is no such backup, or it is damaged
  4  the bucket could not be reached; empty DIR, and run the same command again later
  5  the bucket refused the keys";

#[derive(clap::Args)]
pub struct Backup {
    #[command(flatten)]
    source: Source,
    /// Where to put the copy: a folder that is empty or absent, or s3://BUCKET/PREFIX, which gets only what it lacks
    to: PathBuf,
    /// In a bucket, then remove all but the newest N backups [default: remove none]
    #[arg(long, value_name = "N")]
    keep: Option<NonZeroUsize>,
}

#[derive(clap::Args)]
pub struct Restore {
    /// The backup: a folder, or s3://BUCKET/PREFIX
    from: PathBuf,
    /// The data folder to make; it must be empty or absent
    #[arg(long, value_name = "DIR", env = "SKETCHD_DATA_DIR", default_value = "./sketchd-data")]
    data_dir: PathBuf,
    /// Which of a bucket's backups [default: the newest]
    #[arg(long, value_name = "NAME")]
    backup: Option<String>,
    /// Only print the names of a bucket's backups, oldest first
    #[arg(long, conflicts_with = "backup")]
    list: bool,
}

pub fn backup(Backup { source, to, keep }: Backup) -> Result<()> {
    let Some(address) = Address::parse(&to)? else {
        if keep.is_some() {
            return Err(Exit::Usage.because("--keep is for a bucket. A folder holds one backup.").into());
        }
        let reports = sketchd_store::backup(&source.data_dir, &to).map_err(failure)?;
        return conclude_backup(&reports, &format!("Copied to {}, and verified.", to.display()));
    };
    let mut vault = Vault::open(&address)?;
    let (name, reports) = vault.back_up(&source.data_dir)?;
    let mut success = format!("Backed up to {address} as {name}: {}.", vault.traffic());
    // A damaged backup must not push out a sound one.
    if let Some(keep) = keep.filter(|_| reports.iter().all(|report| report.problems.is_empty())) {
        match vault.prune(keep.get(), &name)? {
            0 => {}
            1 => success += " Removed 1 older backup.",
            removed => success += &format!(" Removed {removed} older backups."),
        }
    }
    conclude_backup(&reports, &success)
}

fn conclude_backup(reports: &[sketchd_store::Report], success: &str) -> Result<()> {
    conclude(reports, success).map_err(|error| error.context("the backup was made, but is not sound"))
}

pub fn restore(Restore { from, data_dir, backup, list }: Restore) -> Result<()> {
    let success = |what: &str| format!("Restored {what} to {}, and verified.", data_dir.display());
    let Some(address) = Address::parse(&from)? else {
        if list || backup.is_some() {
            return Err(Exit::Usage.because("--backup and --list are for a bucket. A folder holds one backup.").into());
        }
        let reports = sketchd_store::backup(&from, &data_dir).map_err(failure)?;
        return conclude(&reports, &success(&from.display().to_string()));
    };
    let mut vault = Vault::open(&address)?;
    let names = vault.backups()?;
    let Some(newest) = names.last() else {
        return Err(Exit::Input.because(format!("{address} holds no backup.")).into());
    };
    if list {
        return conclude(&[], &names.join("\n"));
    }
    let name = backup.as_ref().unwrap_or(newest);
    if !names.contains(name) {
        return Err(Exit::Input
            .because(format!("{address} has no backup {name:?}. --list names those it has."))
            .into());
    }
    conclude(&vault.restore(name, &data_dir)?, &success(name))
}
