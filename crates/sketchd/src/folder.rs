//! `sketchd check`, and how it and the commands for backups report on a data folder.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use sketchd_store::{Error, Report};

use crate::failure::{Exit, Failure};

pub const CHECK_EXAMPLES: &str = "\
Examples:
  sketchd check
  sketchd check --data-dir /var/lib/sketchd

Exit codes:
  0  nothing is damaged
  1  the folder could not be read
  2  a bad flag
  3  a dataset is damaged, or this is no data folder that this sketchd can read";

#[derive(clap::Args)]
pub struct Source {
    /// The data folder; it is only read
    #[arg(long, value_name = "DIR", env = "SKETCHD_DATA_DIR", default_value = "./sketchd-data")]
    pub data_dir: PathBuf,
}

pub fn check(source: Source) -> Result<()> {
    let reports = sketchd_store::check(&source.data_dir).map_err(failure)?;
    let emptiness =
        if reports.is_empty() { format!("{} has no datasets. ", source.data_dir.display()) } else { String::new() };
    conclude(&reports, &format!("{emptiness}Nothing is damaged."))
}

pub fn failure(error: Error) -> Failure {
    let exit = match error {
        Error::NoDataFolder { .. } | Error::Unfinished { .. } | Error::NewerFormat { .. } | Error::Damaged { .. } => {
            Exit::Input
        }
        Error::Occupied { .. } | Error::Locked { .. } => Exit::Usage,
        Error::Full { .. } | Error::Io { .. } | Error::Removed | Error::Overtaken => Exit::Local,
    };
    exit.because(error)
}

pub fn conclude(reports: &[Report], success: &str) -> Result<()> {
    let damaged: Vec<&str> =
        reports.iter().filter(|report| !report.problems.is_empty()).map(|report| report.name.as_str()).collect();
    let mut text: String = reports.iter().map(describe).collect();
    if damaged.is_empty() {
        text += &format!("{success}\n");
    }
    match io::stdout().write_all(text.as_bytes()) {
        // A reader that leaves early must not hide damage from the exit code.
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cause.into()),
        _ if damaged.is_empty() => Ok(()),
        _ => {
            let advice = "Restore from a backup, or stop the server and see what `sketchd repair` can save.";
            Err(Exit::Input.because(format!("found damage in {}. {advice}", damaged.join(", "))).into())
        }
    }
}

fn describe(report: &Report) -> String {
    let state = match report.rows {
        _ if !report.problems.is_empty() => "damaged".to_owned(),
        // Only a path has a slash.
        _ if report.name.contains('/') => "not a dataset".to_owned(),
        1 => "1 row".to_owned(),
        rows => format!("{rows} rows"),
    };
    let problems = report.problems.iter().map(|problem| format!("  problem: {problem}\n"));
    let notes = report.notes.iter().map(|note| format!("  note: {note}\n"));
    format!("{}: {state}\n{}", report.name, problems.chain(notes).collect::<String>())
}
