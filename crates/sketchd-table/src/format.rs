//! The table formats and their names.

use serde::{Deserialize, Serialize};

/// A format that tables are written in.
///
/// ```
/// use sketchd_table::Format;
///
/// assert_eq!(Format::from_extension(".jsonl"), Some(Format::Ndjson));
/// assert_eq!(Format::from_media_type("text/csv; charset=utf-8"), Some(Format::Csv));
/// assert_eq!(Format::Parquet.media_type(), "application/vnd.apache.parquet");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A JSON array, with an object for each row.
    Json,
    /// A JSON object for each row, one to a line.
    Ndjson,
    /// Comma-separated values, under a row of names.
    Csv,
    /// The Arrow IPC stream format.
    Arrow,
    /// An Apache Parquet file.
    Parquet,
}

impl Format {
    /// The media type to send in `Content-Type`.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Ndjson => "application/x-ndjson",
            Self::Csv => "text/csv",
            Self::Arrow => "application/vnd.apache.arrow.stream",
            Self::Parquet => "application/vnd.apache.parquet",
        }
    }

    /// The format of a media type or one of its usual aliases. Case and parameters are ignored.
    pub fn from_media_type(media_type: &str) -> Option<Self> {
        match media_type.split(';').next()?.trim().to_ascii_lowercase().as_str() {
            "application/json" => Some(Self::Json),
            "application/x-ndjson" | "application/ndjson" | "application/jsonl" | "application/x-jsonlines" => {
                Some(Self::Ndjson)
            }
            "text/csv" | "application/csv" => Some(Self::Csv),
            "application/vnd.apache.arrow.stream" => Some(Self::Arrow),
            "application/vnd.apache.parquet" | "application/x-parquet" | "application/parquet" => Some(Self::Parquet),
            _ => None,
        }
    }

    /// The format of a file extension, given with or without its dot.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.trim_start_matches('.').to_ascii_lowercase().as_str() {
            "json" => Some(Self::Json),
            "ndjson" | "jsonl" => Some(Self::Ndjson),
            "csv" => Some(Self::Csv),
            "arrow" | "arrows" => Some(Self::Arrow),
            "parquet" | "pq" => Some(Self::Parquet),
            _ => None,
        }
    }
}
