//! Opens what a command reads, and cuts it into batches.

mod flags;
mod plan;
mod sources;

use std::fs::File;
use std::io::{self, Seek};
use std::iter::Peekable;
use std::path::Path;

use sketchd_table::{Origin, Piece, SplitOptions, Splitter};
use xxhash_rust::xxh3::xxh3_128;

pub use self::flags::InputFlags;
pub use self::plan::{Agreement, Inputs};
pub use self::sources::{Source, find};
use crate::failure::{Exit, Failure};
use crate::report::{Report, reword};

/// What every command that reads tables says of its argument.
pub const FILES_HELP: &str = "CSV, JSON, NDJSON, Arrow, Parquet or xlsx, plain or gzip, zstd or zip; a folder or a glob of them; or `-` for standard input";

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() }
}

/// The files that must not be written over. A slip in the output's flags is reported before one in the inputs.
pub fn paths(sources: &Result<Vec<Source>, Failure>) -> Vec<&Path> {
    sources.iter().flatten().map(|source| source.path.as_path()).collect()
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
    pub origin: Origin,
    /// The rows in the pieces stored so far.
    pub rows: u64,
    pub batches: u64,
}

impl<'a> Input<'a> {
    fn open(source: &Source, options: &SplitOptions, report: &'a Report) -> Result<Self, Failure> {
        let path = &source.path;
        let file = if is_stdin(path) { stdin_as_file() } else { File::open(path) };
        let file = file.map_err(|cause| unreadable(path, cause))?;
        let name = name(path);
        let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        let gauge = size.and_then(|_| file.try_clone().ok());
        report.begin(&name, size);
        let splitter = Splitter::open(file, options).map_err(|error| refused(&name, error))?;
        // Two partitions may begin with the same row.
        let constants = &options.hints.constant;
        let of_constants = if constants.is_empty() { 0 } else { xxh3_128(constants.join("/").as_bytes()) };
        Ok(Self {
            identity: splitter.identity() ^ of_constants,
            origin: splitter.origin(),
            pieces: splitter.peekable(),
            name,
            gauge,
            report,
            rows: 0,
            batches: 0,
        })
    }

    /// The next piece, whose warnings are left to the caller.
    pub fn next_quietly(&mut self) -> Result<Option<Piece>, Failure> {
        self.pieces.next().transpose().map_err(|error| refused(&self.name, error))
    }

    pub fn next_piece(&mut self) -> Result<Option<Piece>, Failure> {
        let piece = self.next_quietly()?;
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
        self.passed(piece, rows);
    }

    /// Records that the piece is done with.
    pub fn passed(&mut self, piece: &Piece, rows: u64) {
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
