//! Every way in which the engine refuses or fails.

mod spelling;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

pub use spelling::suggest;
pub(crate) use spelling::{hint, some_names};

/// The result of a call to the engine.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, in the terms a caller needs to decide what to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text cannot name a dataset.
    InvalidName,
    /// A setting is unknown, out of range, or at odds with the columns.
    InvalidSettings,
    /// A read's parameters are out of range, or at odds with each other.
    InvalidQuery,
    /// The text is not a version.
    InvalidVersion,
    /// The dataset has no column of that name.
    UnknownColumn,
    /// There is no dataset of that name.
    DatasetNotFound,
    /// The version has no row of that number.
    RowNotFound,
    /// The row is not an exemplar in that version.
    ExemplarNotFound,
    /// The name is taken.
    DatasetExists,
    /// The version is no longer kept.
    VersionExpired,
    /// The idempotency key came with another table before.
    KeyReused,
    /// A batch with the same idempotency key is being stored.
    KeyInFlight,
    /// The body breaks the rules of its format.
    MalformedTable,
    /// A value does not suit its column.
    BadValue,
    /// The body can be read in more than one way.
    AmbiguousTable,
    /// The batch's columns do not match the dataset's.
    SchemaMismatch,
    /// An option for reading the body is wrong.
    BadOption,
    /// The body's format or compression is not one that sketchd reads.
    UnsupportedFormat,
    /// The body passes a limit on its size.
    TooLarge,
    /// `group_by` makes more groups than there is room for exemplars.
    TooManyGroups,
    /// The engine holds [`max_datasets`](crate::Options::max_datasets) already.
    TooManyDatasets,
    /// The read passes a limit on its work or on the size of its answer.
    TooMuchWork,
    /// The sketch lags too far behind the stored rows; try again later.
    Overloaded,
    /// The engine is shutting down.
    Unavailable,
    /// The disk has no room. Nothing was stored.
    DiskFull,
    /// A stored file fails its checks, or is of a newer format.
    Damaged,
    /// A file could not be read or written.
    Storage,
    /// The caller called the work off.
    Cancelled,
    /// A fault in sketchd itself.
    Internal,
    /// The row has been dropped or deleted.
    RowGone,
    /// A source's cursor is not where the batch begins. The error's `value` is the present one, if there is any.
    CursorMoved,
    /// The dataset has as many sources as it may.
    TooManySources,
}

/// A refusal or failure, with the place in the posted table where there is one.
///
/// The message stands alone. Where another error lies behind it, [`source`](std::error::Error::source) gives that.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Error {
    /// What sort of fault it is.
    pub kind: ErrorKind,
    /// Whole sentences: the cause and the mend.
    pub message: String,
    /// Line of a text body, counted from 1.
    pub line: Option<u64>,
    /// Row of the batch, counted from 1.
    pub row: Option<u64>,
    /// The column at fault.
    pub column: Option<String>,
    /// The value at fault.
    pub value: Option<String>,
    cause: Option<Arc<Cause>>,
}

/// It is only ever read, so no panic can leave it half changed.
type Cause = AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>;

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_ref().map(|cause| &*cause.0 as _)
    }
}

impl ErrorKind {
    pub(crate) fn because(self, message: impl Into<String>) -> Error {
        Error { kind: self, message: message.into(), line: None, row: None, column: None, value: None, cause: None }
    }
}

impl Error {
    pub(crate) fn in_column(self, name: &str) -> Self {
        Self { column: Some(name.to_owned()), ..self }
    }

    pub(crate) fn caused_by(self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self { cause: Some(Arc::new(AssertUnwindSafe(Box::new(cause)))), ..self }
    }
}

impl From<sketchd_table::Error> for Error {
    fn from(error: sketchd_table::Error) -> Self {
        let kind = match error.kind {
            sketchd_table::ErrorKind::Malformed => ErrorKind::MalformedTable,
            sketchd_table::ErrorKind::BadValue => ErrorKind::BadValue,
            sketchd_table::ErrorKind::Ambiguous => ErrorKind::AmbiguousTable,
            sketchd_table::ErrorKind::SchemaMismatch => ErrorKind::SchemaMismatch,
            sketchd_table::ErrorKind::BadOption => ErrorKind::BadOption,
            sketchd_table::ErrorKind::Unsupported => ErrorKind::UnsupportedFormat,
            sketchd_table::ErrorKind::TooLarge => ErrorKind::TooLarge,
            _ => ErrorKind::Internal,
        };
        let placed = Self {
            line: error.line,
            row: error.row,
            column: error.column.clone(),
            value: error.value.clone(),
            ..kind.because(&error.message)
        };
        placed.caused_by(error)
    }
}

// Functions, not `From`, which would make the other crates' errors part of the public surface.

pub(crate) fn from_store(error: sketchd_store::Error) -> Error {
    use sketchd_store::Error::{Damaged, Full, NewerFormat, Overtaken, Removed};
    let kind = match error {
        Damaged { .. } | NewerFormat { .. } => ErrorKind::Damaged,
        Full { .. } => ErrorKind::DiskFull,
        Overtaken => ErrorKind::VersionExpired,
        Removed => ErrorKind::DatasetNotFound,
        _ => ErrorKind::Storage,
    };
    kind.because(error.to_string()).caused_by(error)
}

/// A library failed where it should not have.
pub(crate) fn internal(cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    bug(&cause.to_string()).caused_by(cause)
}

/// One of the engine's own rules does not hold.
pub(crate) fn bug(what: &str) -> Error {
    ErrorKind::Internal.because(format!("sketchd failed where it should not: {what}."))
}
