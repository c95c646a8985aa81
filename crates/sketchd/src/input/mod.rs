//! Opens what a command reads, and cuts it into batches.

mod flags;
mod names;
mod objects;
mod plan;
mod sources;

use std::fs::File;
use std::io::{self, Seek};
use std::iter::Peekable;
use std::path::Path;

use sketchd_table::{Origin, Piece, SplitOptions, Splitter};
use xxhash_rust::xxh3::xxh3_128;

pub use self::flags::InputFlags;
pub use self::names::{in_natural_order, is_glob, is_table, keep_tables, partitions};
pub use self::objects::list as list_objects;
pub use self::plan::{Agreement, Inputs};
pub use self::sources::{Source, find, list_folder, list_matches, partition_types};
use crate::failure::{Exit, Failure};
use crate::report::{Report, printable, reword};
use crate::s3::Interruption;

/// What every command that reads tables says of its argument.
pub const FILES_HELP: &str = "CSV, JSON, NDJSON, Arrow, Parquet or xlsx, plain or gzip, zstd or zip; a folder or a glob of them, here or at s3://BUCKET/; or `-` for standard input";

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_stdin(path) { "standard input".to_owned() } else { printable(&path.to_string_lossy()) }
}

/// The files that must not be written over. A slip in the output's flags is reported before one in the inputs.
pub fn paths(sources: &Result<Vec<Source>, Failure>) -> Vec<&Path> {
    sources.iter().flatten().map(|source| source.path.as_path()).collect()
}

pub fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Exit::Input.because(format!("cannot read {}: {cause}", path.display()))
}

pub fn open_file(path: &Path) -> io::Result<File> {
    if is_stdin(path) { stdin_as_file() } else { File::open(path) }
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
    interruption: Interruption,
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
        let name = name(path);
        let mut gauge = None;
        let mut interruption = Interruption::default();
        let splitter = if let Some((bucket, object)) = &source.object {
            let download = bucket.download(object);
            interruption = download.interruption;
            report.begin(&name, None);
            Splitter::open_stream(download.bytes, options)
        } else {
            let file = open_file(path).map_err(|cause| unreadable(path, cause))?;
            let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
            gauge = size.and_then(|_| file.try_clone().ok());
            report.begin(&name, size);
            Splitter::open(file, options)
        };
        let splitter = splitter.map_err(|error| interruption.cause().unwrap_or_else(|| refused(&name, error)))?;
        // Two partitions may begin with the same row.
        let constants = &options.hints.constant;
        let of_constants = if constants.is_empty() { 0 } else { xxh3_128(constants.join("/").as_bytes()) };
        Ok(Self {
            identity: splitter.identity() ^ of_constants,
            origin: splitter.origin(),
            pieces: splitter.peekable(),
            name,
            gauge,
            interruption,
            report,
            rows: 0,
            batches: 0,
        })
    }

    /// The next piece, whose warnings are left to the caller.
    pub fn next_quietly(&mut self) -> Result<Option<Piece>, Failure> {
        self.pieces
            .next()
            .transpose()
            .map_err(|error| self.interruption.cause().unwrap_or_else(|| refused(&self.name, error)))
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

    /// Cuts the next piece now, while there is nothing else to do.
    pub fn cut_ahead(&mut self) {
        self.pieces.peek();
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
