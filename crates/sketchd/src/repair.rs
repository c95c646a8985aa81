//! `sketchd repair`: says what can be saved of damaged datasets, and saves it.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use sketchd_engine::{amend_after_repair, check_name};
use sketchd_store::{Losses, Repair, Salvage};

use crate::failure::Exit;
use crate::folder::failure;

pub const EXAMPLES: &str = "\
Examples:
  sketchd repair --data-dir /var/lib/sketchd          say what would be lost, and change nothing
  sketchd repair --data-dir /var/lib/sketchd --yes    repair every damaged dataset
  sketchd repair --dataset flights --yes              repair only this one

Stop the server first. Sound rows keep their numbers, and damaged files go to set-aside/ in the data folder.

Exit codes:
  0  nothing is damaged, or nothing is any more
  1  the folder could not be read or written
  2  a bad flag, or a server is using the folder
  3  a dataset is still damaged, or this is no data folder that this sketchd can read";

/// So many stretches of lost rows are listed.
const LISTED_STRETCHES: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// The data folder
    #[arg(long, value_name = "DIR", env = "SKETCHD_DATA_DIR", default_value = "./sketchd-data")]
    data_dir: PathBuf,
    /// Only this dataset; may be repeated
    #[arg(long, short, value_name = "NAME")]
    dataset: Vec<String>,
    /// Give a name to a folder in datasets/ that has lost its own
    #[arg(long, value_name = "FOLDER=NAME", conflicts_with = "dataset")]
    adopt: Option<String>,
    /// Make the repair, and accept what it loses
    #[arg(long, short)]
    yes: bool,
}

pub fn run(Arguments { data_dir, dataset: chosen, adopt, yes }: Arguments) -> Result<()> {
    let repair = Repair::open(&data_dir).map_err(failure)?;
    let names = repair.names().map_err(failure)?;
    if let Some(adoption) = adopt {
        return adopt_folder(&repair, &names, &adoption);
    }
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(name)) {
        return Err(Exit::Usage.because(format!("{} has no dataset {unknown:?}", data_dir.display())).into());
    }
    let mut damaged = Vec::new();
    if repair.is_format_damaged {
        say("format: damaged\n  It can be written again, and nothing is lost.");
        if yes { repair.mend_format().map_err(failure)? } else { damaged.push("format") }
    }
    for name in names.iter().filter(|name| chosen.is_empty() || chosen.contains(name)) {
        let Some(salvage) = repair.plan(name).map_err(failure)? else { continue };
        say(&describe(&salvage));
        if !(yes && salvage.is_possible()) {
            damaged.push(name);
            continue;
        }
        let amend: sketchd_store::Amend<'_> =
            &|meta, schemas, lacks_records| amend_after_repair(meta, schemas, lacks_records).map_err(|it| it.message);
        let aside = repair.apply(salvage, amend).map_err(failure)?;
        say(&format!("  Repaired. The damaged files are in {}.", aside.display()));
    }
    for folder in repair.nameless().map_err(failure)? {
        say(&format!("datasets/{folder}: no name refers to it. To serve it, give --adopt {folder}=NAME."));
    }
    let damaged = damaged.join(", ");
    if damaged.is_empty() {
        say(if chosen.is_empty() { "Nothing is damaged now." } else { "None of these datasets is damaged now." });
        return Ok(());
    }
    let advice = "Nothing was changed. A backup may lose less. To repair, run this again with --yes.";
    let message =
        if yes { format!("could not repair {damaged}") } else { format!("found damage in {damaged}. {advice}") };
    Err(Exit::Input.because(message).into())
}

/// It loses nothing, and so needs no `--yes`.
fn adopt_folder(repair: &Repair, names: &[String], adoption: &str) -> Result<()> {
    let refuse = |why: String| Err(Exit::Usage.because(why).into());
    let (folder, name) = adoption.trim_start_matches("datasets/").split_once('=').unwrap_or((adoption, ""));
    if !repair.nameless().map_err(failure)?.iter().any(|nameless| nameless == folder) {
        return refuse(format!("datasets/ has no folder {folder:?} that lacks a name. `sketchd check` lists those."));
    }
    if names.iter().any(|taken| taken == name) {
        return refuse(format!("the name {name:?} is taken. Give another, and rename the dataset later."));
    }
    check_name(name).map_err(|error| Exit::Usage.because(error.message))?;
    repair.adopt(folder, name).map_err(failure)?;
    say(&format!("datasets/{folder} is now the dataset {name}."));
    Ok(())
}

/// A reader that leaves early must not stop a repair halfway.
fn say(text: &str) {
    let _ = writeln!(io::stdout(), "{text}");
}

fn describe(salvage: &Salvage) -> String {
    let Salvage { report, losses, .. } = salvage;
    let mut lines = vec![format!("{}: damaged", report.name)];
    lines.extend(
        report
            .problems
            .iter()
            .map(|problem| format!("problem: {}", problem.split(". Restore").next().unwrap_or(problem))),
    );
    if !salvage.is_possible() {
        lines.push("No folder in datasets/ can be told to be its own. Use --adopt with another name.".into());
        return lines.join("\n  ");
    }
    lines.push(format!("keeps: {}", rows(report.rows)));
    let lost = describe_losses(losses);
    lines.extend(lost.is_empty().then(|| "loses: nothing".to_owned()));
    lines.extend(lost.into_iter().map(|loss| format!("loses: {loss}")));
    lines.join("\n  ")
}

fn describe_losses(losses: &Losses) -> Vec<String> {
    let mut lost = Vec::new();
    let stretches = losses.stretches();
    if !stretches.is_empty() {
        let spell =
            |(first, last): &(u64, u64)| if first == last { first.to_string() } else { format!("{first} to {last}") };
        let mut listed: Vec<String> = stretches.iter().take(LISTED_STRETCHES).map(spell).collect();
        listed.extend(
            (stretches.len() > listed.len()).then(|| format!("and {} more stretches", stretches.len() - listed.len())),
        );
        lost.push(format!("{} ({})", rows(losses.rows.len()), listed.join(", ")));
    }
    lost.extend(losses.uncounted_from.map(|first| format!("any rows from {first} on, which cannot be counted")));
    lost.extend(losses.uncounted_files.iter().map(|file| format!("the rows in {}", file.display())));
    let records =
        "some records. Settings and sources' cursors may go back, and deleted rows that were not yet purged may return";
    lost.extend(losses.records.then(|| records.to_owned()));
    lost.extend(losses.keys.then(|| "some idempotency keys, so a repeated post may be stored again".to_owned()));
    lost
}

fn rows(count: u64) -> String {
    if count == 1 { "1 row".to_owned() } else { format!("{count} rows") }
}
