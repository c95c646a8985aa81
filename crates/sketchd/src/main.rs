//! The `sketchd` command. Each subcommand has a module.

mod backup;
mod compare;
mod failure;
mod folder;
mod input;
mod inspect;
mod local;
mod logging;
mod outliers;
mod push;
mod repair;
mod report;
mod s3;
mod serve;
mod settings;
mod sketch;
mod spark;
mod stop;
mod ulimits;
mod units;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use self::failure::{EXIT_CODES, Exit};

const EXAMPLES: &str = "\
Examples:
  sketchd serve --demo                       start a server with generated datasets to try
  sketchd inspect trips.csv                  see how a file would be read
  sketchd push trips.csv --dataset trips     send it a file of any size
  sketchd push --follow app.ndjson -d app    store a log's rows as they are written
  sketchd sketch trips.csv --rows 500        sketch a file with no server
  sketchd outliers trips.csv                 list its oddest rows, and why they are odd
  sketchd compare may.csv june.csv           say what changed between two files";

const SERVE_EXAMPLES: &str = "\
Examples:
  sketchd serve --demo
  sketchd serve --listen 127.0.0.1:8080 --data-dir /var/lib/sketchd
  sketchd serve --config /etc/sketchd/sketchd.toml";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  sketchd completions bash > ~/.local/share/bash-completion/completions/sketchd
  sketchd completions zsh > ~/.zfunc/_sketchd
  sketchd completions fish > ~/.config/fish/completions/sketchd.fish";

#[derive(Parser)]
#[command(version, about, after_help = format!("{EXAMPLES}\n\n{EXIT_CODES}"))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the HTTP service
    #[command(after_help = SERVE_EXAMPLES)]
    Serve(Box<serve::Arguments>),
    /// Append files, a pipe, a Kafka topic or an S3 bucket to a dataset on a server, once or as they grow
    #[command(after_help = format!("{}\n\n{EXIT_CODES}", push::EXAMPLES))]
    Push(Box<push::Arguments>),
    /// Show how a file would be read, and store nothing
    #[command(after_help = inspect::EXAMPLES)]
    Inspect(inspect::Arguments),
    /// Sketch a file of any size, with no server
    #[command(after_help = sketch::EXAMPLES)]
    Sketch(sketch::Arguments),
    /// List the oddest rows of a file and say why they are odd, with no server
    #[command(after_help = outliers::EXAMPLES)]
    Outliers(outliers::Arguments),
    /// Say how two files differ, with no server
    #[command(after_help = compare::EXAMPLES)]
    Compare(compare::Arguments),
    /// Give Arrow batches their nearest exemplars, for the Spark job
    #[command(hide = true)]
    Assign,
    /// Reduce Arrow batches to a budget of exemplars, for the Spark job
    #[command(hide = true)]
    Reduce,
    /// Serve the process that starts this one, for the Python package
    #[command(hide = true)]
    Private,
    /// Verify every stored byte of a data folder, even while a server uses it
    #[command(after_help = folder::CHECK_EXAMPLES)]
    Check(folder::Source),
    /// Say what can be saved of damaged datasets, and with --yes save it
    #[command(after_help = repair::EXAMPLES)]
    Repair(repair::Arguments),
    /// Copy a data folder to another or to a bucket, even while a server uses it
    #[command(after_help = backup::BACKUP_EXAMPLES)]
    Backup(backup::Backup),
    /// Make a data folder from a backup, and verify it
    #[command(after_help = backup::RESTORE_EXAMPLES)]
    Restore(backup::Restore),
    /// Print a script that completes sketchd's commands and flags in a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions { shell: Shell },
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    ulimits::survive_file_size_limit();
    let open_files = ulimits::raise_open_files();
    // The server starts its log once it has read its configuration.
    if !matches!(cli.command, Command::Serve(_)) {
        logging::start(logging::LogFormat::Text);
    }
    let outcome = match cli.command {
        Command::Serve(arguments) => serve::run(*arguments, open_files),
        Command::Push(arguments) => push::run(*arguments),
        Command::Inspect(arguments) => inspect::run(arguments),
        Command::Sketch(arguments) => sketch::run(arguments),
        Command::Outliers(arguments) => outliers::run(arguments),
        Command::Compare(arguments) => compare::run(arguments),
        Command::Assign => spark::assign::run(),
        Command::Reduce => spark::reduce::run(),
        Command::Private => serve::private::run(),
        Command::Check(source) => folder::check(source),
        Command::Repair(arguments) => repair::run(arguments),
        Command::Backup(arguments) => backup::backup(arguments),
        Command::Restore(arguments) => backup::restore(arguments),
        Command::Completions { shell } => completions(shell),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error closed, the code is all that can be said.
            let _ = writeln!(io::stderr(), "error: {}", with_causes(&error));
            Exit::of(&error)
        }
    }
}

/// Leaves out a cause that the message before it has told already.
fn with_causes(error: &anyhow::Error) -> String {
    let join = |text: String, cause: String| if text.contains(&cause) { text } else { format!("{text}: {cause}") };
    error.chain().map(ToString::to_string).reduce(join).unwrap_or_default()
}

fn completions(shell: Shell) -> anyhow::Result<()> {
    // The generator panics if it cannot write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "sketchd", &mut script);
    match io::stdout().write_all(&script) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cause.into()),
        _ => Ok(()),
    }
}
