//! Opens what a command reads, and cuts it into batches.

use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::iter::Peekable;
use std::path::{Path, PathBuf};

use sketchd_table::{OnError, Piece, ReadOptions, SplitOptions, Splitter};

use crate::failure::{Exit, Failure};
use crate::report::{Report, reword};
use crate::units::Size;

#[derive(clap::Args)]
pub struct InputFlags {
    /// One character, or comma, semicolon, tab, pipe or space [default: detected]
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<String>,
    /// Whether the first row holds names: --header or --header=false [default: detected]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    header: Option<bool>,
    /// The text's encoding, such as utf-16le or latin1 [default: detected]
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
    /// The decimal mark, `.` or `,` [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// A further spelling of a missing value; may be repeated
    #[arg(long, value_name = "TEXT", allow_negative_numbers = true)]
    null: Vec<String>,
    /// Lines to drop from the top of a text
    #[arg(long, value_name = "N")]
    skip_rows: Option<usize>,
    /// For a cell that does not fit its column: stop, or store it as missing
    #[arg(long, value_parser = ["reject", "missing"], default_value = "reject")]
    on_error: String,
    /// How much of the input to hold and store at a time
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = batch_bytes)]
    batch_bytes: usize,
    /// Where to keep temporary files [default: the system's folder for them]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

fn batch_bytes(text: &str) -> Result<usize, &'static str> {
    let Size(bytes) = text.parse()?;
    if (1..=1 << 30).contains(&bytes) { Ok(bytes as usize) } else { Err("give a size from 1 byte to 1GiB") }
}

impl InputFlags {
    pub fn temp_dir(&self) -> PathBuf {
        self.temp_dir.clone().unwrap_or_else(std::env::temp_dir)
    }

    fn split_options(&self, known_columns: Vec<String>) -> SplitOptions {
        let read = ReadOptions {
            delimiter: self.delimiter.clone(),
            header: self.header,
            encoding: self.encoding.clone(),
            decimal: self.decimal.clone(),
            null: self.null.clone(),
            skip_rows: self.skip_rows,
            on_error: if self.on_error == "missing" { OnError::Missing } else { OnError::Reject },
        };
        SplitOptions {
            piece_bytes: self.batch_bytes,
            read,
            hints: Default::default(),
            known_columns,
            spool_dir: self.temp_dir(),
        }
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() }
}

/// Refuses a path that cannot be an input. It opens nothing, since opening a named pipe has effects.
pub fn check(path: &Path) -> Result<(), Failure> {
    if is_stdin(path) {
        let message = "standard input is a terminal. Name a file, or pipe a table in.";
        return if io::stdin().is_terminal() { Err(Exit::Usage.because(message)) } else { Ok(()) };
    }
    match path.metadata() {
        Ok(about) if about.is_dir() => Err(unreadable(path, "it is a folder; name the files in it")),
        Ok(_) => Ok(()),
        Err(cause) => Err(unreadable(path, cause)),
    }
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Exit::Input.because(format!("cannot read {}: {cause}", path.display()))
}

#[cfg(unix)]
fn stdin_as_file() -> io::Result<File> {
    std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn stdin_as_file() -> io::Result<File> {
    std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned().map(File::from)
}

/// One file or pipe, and how far it has been stored.
pub struct Input<'a> {
    name: String,
    pieces: Peekable<Splitter>,
    /// Shares its position with the file being read. A pipe has none.
    gauge: Option<File>,
    report: &'a Report,
    /// The same for an input that has grown or is cut differently.
    pub identity: u128,
    /// The rows in the pieces stored so far.
    pub rows: u64,
    pub batches: u64,
}

impl<'a> Input<'a> {
    pub fn open(path: &Path, flags: &InputFlags, known: Vec<String>, report: &'a Report) -> Result<Self, Failure> {
        let file = if is_stdin(path) { stdin_as_file() } else { File::open(path) };
        let file = file.map_err(|cause| unreadable(path, cause))?;
        let name = name(path);
        let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        let gauge = size.and_then(|_| file.try_clone().ok());
        report.begin(&name, size);
        let splitter = Splitter::open(file, &flags.split_options(known)).map_err(|error| refused(&name, error))?;
        Ok(Self {
            identity: splitter.identity(),
            pieces: splitter.peekable(),
            name,
            gauge,
            report,
            rows: 0,
            batches: 0,
        })
    }

    pub fn next_piece(&mut self) -> Result<Option<Piece>, Failure> {
        let piece = self.pieces.next().transpose().map_err(|error| refused(&self.name, error))?;
        for warning in piece.iter().flat_map(|piece| &piece.warnings) {
            self.report.warn(&self.name, reword(warning, 0, 0));
        }
        if piece.is_none() && self.rows == 0 {
            self.report.warn(&self.name, "It has no rows.".into());
        }
        Ok(piece)
    }

    pub fn is_exhausted(&mut self) -> bool {
        self.pieces.peek().is_none()
    }

    /// Records that the piece is stored.
    pub fn stored(&mut self, piece: &Piece, rows: u64, warnings: &[String]) {
        for warning in warnings {
            self.report.warn(&self.name, reword(warning, piece.line_offset, self.rows));
        }
        self.rows += rows;
        self.batches += 1;
        self.report.advance(self.gauge.as_mut().and_then(|file| file.stream_position().ok()), piece.bytes.len());
    }

    /// Words a piece's failure in terms of the whole input.
    pub fn blame(&self, piece: &Piece, failure: Failure) -> Failure {
        failure.exit.because(format!("{}: {}", self.name, reword(&failure.message, piece.line_offset, self.rows)))
    }
}

fn refused(name: &str, error: sketchd_table::Error) -> Failure {
    let message = format!("{name}: {}", reword(&error.message, 0, 0));
    Failure::from(sketchd_engine::Error::from(sketchd_table::Error { message, ..error }))
}

/// Advice for a column whose first batch gave it a type that a later one does not fit.
pub fn late_type_advice(column: &str) -> String {
    format!(" Earlier rows gave the column its type; to keep it as text, start anew with --type {column:?}=text.")
}
