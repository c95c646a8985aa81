//! `sketchd push`: sends files of any size to a server, in batches that are safe to send twice.

mod client;
mod retain;
mod tls;

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::NonEmptyStringValueParser;
use xxhash_rust::xxh3::xxh3_64;

use self::client::{Client, Refusal, ServerFlags, Wait};
use self::retain::RetainFlags;
use crate::failure::{Exit, Failure};
use crate::input::{self, Input, InputFlags, Inputs, late_type_advice};
use crate::report::Report;
use crate::settings::SettingsFlags;

pub const EXAMPLES: &str = "\
Examples:
  sketchd push trips.csv --dataset trips
  sketchd push 2024/*.parquet --dataset trips --max-exemplars 5000 --url https://sketchd.example.com
  zcat events.ndjson.gz | sketchd push --dataset events --retain 24h

The token, if the server needs one, is taken from SKETCHD_TOKEN.
If a push is interrupted, run the same command again: what is already stored is skipped.";

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-", help = input::FILES_HELP)]
    files: Vec<PathBuf>,
    /// The dataset to append to; created if need be
    #[arg(short, long, value_name = "NAME", value_parser = dataset_name)]
    dataset: String,
    /// Store the rows even if they were pushed before. A push with the same LABEL resumes this one
    #[arg(long, value_name = "LABEL", num_args = 0..=1, require_equals = true)]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    again: Option<Option<String>>,
    #[command(flatten, next_help_heading = "Server")]
    server: ServerFlags,
    #[command(flatten, next_help_heading = "Reading")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Settings (an existing dataset must have the same)")]
    settings: SettingsFlags,
    #[command(flatten)]
    retain: RetainFlags,
}

/// The name goes into a path, so it is checked before the server can.
fn dataset_name(name: &str) -> Result<String, &'static str> {
    let is_valid = name.len() <= 128
        && name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
    if is_valid {
        Ok(name.into())
    } else {
        Err("give up to 128 letters, digits, `.`, `_` and `-`, a letter or digit first")
    }
}

#[derive(Default)]
struct Tally {
    new_rows: u64,
    /// Rows that an earlier push had stored.
    known_rows: u64,
    batches: u64,
    total_rows: u64,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let label = arguments.again.clone().map(|label| label.unwrap_or_else(|| format!("{:016x}", fastrand::u64(..))));
    let mut tally = Tally::default();
    if let Err(mut failure) = push(&arguments, label.as_deref().unwrap_or_default(), &mut tally) {
        if tally.new_rows > 0 || (failure.exit == Exit::Server && tally.batches > 0) {
            let stored = tally.new_rows + tally.known_rows;
            failure.message += &format!("\nThe first {stored} rows are stored, and a repeat of the push skips them.");
        }
        if let (Some(None), Some(label)) = (&arguments.again, label) {
            failure.message += &format!("\nTo resume this push, give --again={label}.");
        }
        return Err(failure.into());
    }
    let Tally { new_rows, known_rows, total_rows, .. } = tally;
    let known = if known_rows > 0 { format!("; {known_rows} were already stored") } else { String::new() };
    let noun = if new_rows == 1 { "row" } else { "rows" };
    // The rows are stored, whether or not anyone is listening.
    let _ =
        writeln!(io::stdout(), "Pushed {new_rows} {noun} to {}, which now has {total_rows}{known}.", arguments.dataset);
    Ok(())
}

fn push(arguments: &Arguments, label: &str, tally: &mut Tally) -> Result<(), Failure> {
    let settings = arguments.settings.resolve_with(arguments.retain.setting()?)?;
    let report = Report::new();
    let sources = input::find(&arguments.files, &report)?;
    let client = Client::new(&arguments.server, &arguments.dataset, &report)?;
    if let Some(settings) = &settings {
        client.create(settings)?;
    }
    if let Some(caution) = arguments.retain.caution() {
        report.say(caution);
    }
    let mut seen = HashMap::new();
    let mut inputs = Inputs::new(&sources, &arguments.input, &report);
    let typed = client.describe()?.columns.into_iter().filter(|column| column.kind != "unknown");
    inputs.agree_on_types(&typed.map(|column| column.name).collect::<Vec<_>>())?;
    for at in 0..sources.len() {
        let before = client.describe()?;
        let is_new = before.columns.is_empty();
        let names = before.columns.into_iter().map(|column| column.name).collect();
        let mut input = inputs.open(at, names)?;
        tally.total_rows = before.total_rows;

        // A key names a place in an input, not a batch's content. The server refuses a key that returns with other
        // content, so an input that has grown or is cut differently is stopped where a content hash would double it.
        let repeat = *seen.entry(input.identity).and_modify(|repeats| *repeats += 1).or_insert(0_u32);
        let prefix = format!("push-{:032x}-{repeat}-{:016x}", input.identity, xxh3_64(label.as_bytes()));
        while let Some(piece) = input.next_piece()? {
            // Only the last answer waits for the sketch, so that sending and absorbing overlap.
            let is_last = at + 1 == sources.len() && input.is_exhausted();
            let wait = if is_last { Wait::UntilSketched } else { Wait::UntilStored };
            let stored = client.post(&piece, &format!("{prefix}-{}", input.batches), wait).map_err(|refusal| {
                let mut failure = input.blame(&piece, explain(refusal, &input));
                if failure.exit == Exit::Input && settings.is_some() && is_new && tally.batches == 0 {
                    failure.message += &client.advice_to_start_again();
                }
                failure
            })?;
            input.stored(&piece, stored.rows, &stored.warnings);
            if stored.first_row < before.next_row.unwrap_or(before.total_rows) {
                tally.known_rows += stored.rows;
            } else {
                tally.new_rows += stored.rows;
            }
            tally.batches += 1;
            tally.total_rows = stored.total_rows;
        }
    }
    Ok(())
}

fn explain(refusal: Refusal, input: &Input) -> Failure {
    let Refusal { mut failure, code, column } = refusal;
    match (code.as_str(), column) {
        ("key_reused", _) => {
            failure.message = format!(
                "An input with the same first row was pushed to this dataset before, and its batch {} was different. \
                 Nothing more was stored, since that could double rows. To resume that push, use the same \
                 --batch-bytes. If the file has grown, push only the new rows. To store all of this input as well, \
                 add --again.",
                input.batches + 1
            );
        }
        ("bad_value", Some(column)) if input.batches > 0 => failure.message += &late_type_advice(&column),
        ("too_large", _) => failure.message += " A smaller --batch-bytes may help.",
        _ => {}
    }
    failure
}
