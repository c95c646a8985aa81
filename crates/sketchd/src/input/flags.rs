//! How to read a table, as flags.

use std::path::PathBuf;

use sketchd_table::{Hints, OnError, ReadOptions, SplitOptions};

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
    /// How many rows the header has [default: detected]
    #[arg(long, value_name = "N")]
    header_rows: Option<usize>,
    /// Lines to drop from the bottom of delimited text [default: notes and totals]
    #[arg(long, value_name = "N")]
    skip_footer: Option<usize>,
    /// The quotes around a field: double, single or none [default: detected]
    #[arg(long, value_name = "KIND")]
    quote: Option<String>,
    /// How a quote is written inside quotes: double or backslash [default: detected]
    #[arg(long, value_name = "KIND")]
    escape: Option<String>,
    /// The file in a zip archive, or the keys that lead to the rows in JSON, joined by dots
    #[arg(long)]
    path: Option<String>,
    /// A workbook's sheet: its name, or its number from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Read a column as text, integer, number, decimal_comma, day_first or month_first; may be repeated
    #[arg(long, value_name = "NAME=HOW")]
    read_as: Vec<String>,
    /// Add a column with this value in every row; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    constant: Vec<String>,
    /// With --tidy=false, take tables as they stand: no marks for no value, dressed numbers, footers, or columns from folders
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    tidy: Option<bool>,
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

    pub fn is_tidy(&self) -> bool {
        self.tidy != Some(false)
    }

    pub fn batch_bytes(&self) -> usize {
        self.batch_bytes
    }

    /// For a file in the folders of these `partitions`. The user's own values of `read_as` override those given.
    pub fn options_with(
        &self,
        known_columns: Vec<String>,
        partitions: &[(String, String)],
        read_as: &[String],
    ) -> SplitOptions {
        let mut options = self.split_options(known_columns);
        let partitions = partitions.iter().filter(|_| self.is_tidy());
        options.hints.constant.extend(partitions.map(|(name, value)| format!("{name}={value}")));
        options.hints.read_as.splice(..0, read_as.iter().cloned());
        options
    }

    pub fn split_options(&self, known_columns: Vec<String>) -> SplitOptions {
        let read = ReadOptions {
            delimiter: self.delimiter.clone(),
            header: self.header,
            encoding: self.encoding.clone(),
            decimal: self.decimal.clone(),
            null: self.null.clone(),
            skip_rows: self.skip_rows,
            on_error: if self.on_error == "missing" { OnError::Missing } else { OnError::Reject },
        };
        let mut hints = Hints::default();
        hints.tidy = self.tidy;
        hints.header_rows = self.header_rows;
        hints.skip_footer = self.skip_footer;
        hints.quote = self.quote.clone();
        hints.escape = self.escape.clone();
        hints.path = self.path.clone();
        hints.sheet = self.sheet.clone();
        hints.read_as = self.read_as.clone();
        hints.constant = self.constant.clone();
        SplitOptions { piece_bytes: self.batch_bytes, read, hints, known_columns, spool_dir: self.temp_dir() }
    }
}
