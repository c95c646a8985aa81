//! Every way in which the engine refuses or fails.

use crate::{suggest, table};

pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in the terms a caller needs to decide what to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    InvalidName,
    InvalidSettings,
    InvalidQuery,
    InvalidVersion,
    UnknownColumn,
    DatasetNotFound,
    RowNotFound,
    ExemplarNotFound,
    DatasetExists,
    VersionExpired,
    /// The idempotency key came with another table before.
    KeyReused,
    KeyInFlight,
    MalformedTable,
    BadValue,
    AmbiguousTable,
    SchemaMismatch,
    BadOption,
    UnsupportedFormat,
    TooLarge,
    TooManyGroups,
    TooManyDatasets,
    TooMuchWork,
    /// The sketch lags too far behind the stored rows; try again later.
    Overloaded,
    /// The engine is shutting down.
    Unavailable,
    DiskFull,
    Damaged,
    Storage,
    Cancelled,
    Internal,
}

/// A refusal or failure, with the place in the posted table where there is one.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    pub kind: ErrorKind,
    /// Whole sentences: the cause and the mend.
    pub message: String,
    /// Line of a text body, counted from 1.
    pub line: Option<u64>,
    /// Row of the batch, counted from 1.
    pub row: Option<u64>,
    pub column: Option<String>,
    pub value: Option<String>,
}

impl ErrorKind {
    pub(crate) fn because(self, message: impl Into<String>) -> Error {
        Error { kind: self, message: message.into(), line: None, row: None, column: None, value: None }
    }
}

impl Error {
    pub(crate) fn in_column(self, name: &str) -> Self {
        Self { column: Some(name.to_owned()), ..self }
    }
}

/// " Did you mean ...?", or nothing.
pub(crate) fn hint<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    suggest(given, known).map(|name| format!(" Did you mean {name:?}?")).unwrap_or_default()
}

impl From<table::Error> for Error {
    fn from(error: table::Error) -> Self {
        let kind = match error.kind {
            table::ErrorKind::Malformed => ErrorKind::MalformedTable,
            table::ErrorKind::BadValue => ErrorKind::BadValue,
            table::ErrorKind::Ambiguous => ErrorKind::AmbiguousTable,
            table::ErrorKind::SchemaMismatch => ErrorKind::SchemaMismatch,
            table::ErrorKind::BadOption => ErrorKind::BadOption,
            table::ErrorKind::Unsupported => ErrorKind::UnsupportedFormat,
            table::ErrorKind::TooLarge => ErrorKind::TooLarge,
            _ => ErrorKind::Internal,
        };
        Self {
            kind,
            message: error.message,
            line: error.line,
            row: error.row,
            column: error.column,
            value: error.value,
        }
    }
}

// Functions, not `From`, which would make the other crates' errors part of the public surface.

pub(crate) fn from_store(error: sketchd_store::Error) -> Error {
    use sketchd_store::Error::{Damaged, Full, NewerFormat, Removed};
    let kind = match error {
        Damaged { .. } | NewerFormat { .. } => ErrorKind::Damaged,
        Full { .. } => ErrorKind::DiskFull,
        Removed => ErrorKind::DatasetNotFound,
        _ => ErrorKind::Storage,
    };
    kind.because(error.to_string())
}

pub(crate) fn internal(cause: impl std::fmt::Display) -> Error {
    ErrorKind::Internal.because(format!("sketchd failed where it should not: {cause}."))
}
