//! `sketchd push`: sends rows to a server, in batches that are safe to send twice.

mod client;
mod http;
mod job;
mod once;
mod patience;
mod retain;
mod stream;

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::NonEmptyStringValueParser;

use self::client::{Client, ServerFlags};
use self::job::{Job, Tally};
use self::retain::RetainFlags;
use self::stream::{Origin, StreamFlags};
use crate::failure::{Exit, Failure};
use crate::input::{self, InputFlags};
use crate::report::Report;
use crate::settings::SettingsFlags;

pub const EXAMPLES: &str = "\
Examples:
  sketchd push trips.csv --dataset trips
  sketchd push 2024/*.parquet --dataset trips --max-exemplars 5000 --url https://sketchd.example.com
  zcat events.ndjson.gz | sketchd push --dataset events --retain 24h
  sketchd push --follow /var/log/app.ndjson --dataset app --rejects app.rejects
  sketchd push --follow kafka://localhost:9092/orders --dataset orders
  sketchd push s3://lake/trips --dataset trips

The token, if the server needs one, is taken from SKETCHD_TOKEN. A bucket's keys, region and endpoint are taken from
AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.
If a push is interrupted, run the same command again: what is already stored is skipped.";

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-", help = format!("{}. Or kafka://HOST:PORT/TOPIC", input::FILES_HELP))]
    files: Vec<PathBuf>,
    /// The dataset to append to; created if need be
    #[arg(short, long, value_name = "NAME", value_parser = dataset_name)]
    dataset: String,
    /// Store the rows even if they were pushed before. A push with the same LABEL resumes this one
    #[arg(long, value_name = "LABEL", num_args = 0..=1, require_equals = true)]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    again: Option<Option<String>>,
    #[command(flatten, next_help_heading = "Streams")]
    stream: StreamFlags,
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

pub fn run(arguments: Arguments) -> Result<()> {
    let label = arguments.again.clone().map(|label| label.unwrap_or_else(|| format!("{:016x}", fastrand::u64(..))));
    let origin = Origin::of(&arguments.files, &arguments.stream)?;
    if arguments.stream.follow && arguments.again == Some(None) {
        let message =
            "with --follow, give --again=LABEL. Without a label, each restart would store all the rows again.";
        return Err(Exit::Usage.because(message).into());
    }
    let tally = RefCell::default();
    let outcome = push(&arguments, &origin, label.as_deref().unwrap_or_default(), &tally);
    let Tally { new_rows, known_rows, rejects, batches, total_rows } = tally.into_inner();
    if let Err(mut failure) = outcome {
        if new_rows > 0 || (failure.exit == Exit::Server && batches > 0) {
            let stored = new_rows + known_rows;
            failure.message += &match origin {
                Origin::Files => format!("\nThe first {stored} rows are stored, and a repeat of the push skips them."),
                Origin::Pipe(_) => format!("\nThis push stored {}.", counted(stored, "row")),
                _ => format!("\nThis push stored {}, and a repeat of it goes on from there.", counted(stored, "row")),
            };
        }
        if let (Some(None), Some(label)) = (&arguments.again, label) {
            failure.message += &format!("\nTo resume this push, give --again={label}.");
        }
        return Err(failure.into());
    }
    let mut summary =
        format!("Pushed {} to {}, which now has {total_rows}", counted(new_rows, "row"), arguments.dataset);
    if known_rows > 0 {
        summary += &format!("; {known_rows} were already stored");
    }
    if rejects > 0 {
        summary += &format!("; set aside {}", counted(rejects, "reject"));
    }
    // The rows are stored, whether or not anyone is listening.
    let _ = writeln!(io::stdout(), "{summary}.");
    Ok(())
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn push(arguments: &Arguments, origin: &Origin, label: &str, tally: &RefCell<Tally>) -> Result<(), Failure> {
    let settings = arguments.settings.resolve_with(arguments.retain.setting()?)?;
    let report = &Report::new();
    let files = matches!(origin, Origin::Files).then(|| input::find(&arguments.files, report)).transpose()?;
    let client = Client::new(&arguments.server, &arguments.dataset, arguments.stream.follow, report)?;
    if let Some(caution) = arguments.retain.caution() {
        report.say(caution);
    }
    let job = Job { dataset: &arguments.dataset, label, settings, input: &arguments.input, client, report, tally };
    match files {
        Some(files) => once::push(&job, &files),
        None => stream::push(&job, origin, &arguments.files, &arguments.stream),
    }
}
