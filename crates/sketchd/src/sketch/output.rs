//! Writes a table to a file or standard output, as the service would send it.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;
use serde_json::{Map, Value};
use sketchd_table::{Format, WriteOptions, Writer};

use crate::failure::{Exit, Failure};

/// Where Arrow and Parquet keep the fields that stand around the rows in JSON.
const METADATA_KEY: &str = "sketchd";

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum FormatName {
    Csv,
    Json,
    Ndjson,
    Arrow,
    Parquet,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Csv => Self::Csv,
            FormatName::Json => Self::Json,
            FormatName::Ndjson => Self::Ndjson,
            FormatName::Arrow => Self::Arrow,
            FormatName::Parquet => Self::Parquet,
        }
    }
}

/// The format that a path's extension names, if it has one.
pub fn format_of(path: &Path) -> Result<Option<Format>, Failure> {
    let unknown = || {
        Exit::Usage.because(format!(
            "The extension of {} names no format. Use csv, json, ndjson, arrow or parquet, or give --format.",
            path.display()
        ))
    };
    path.extension()
        .map(|extension| extension.to_str().and_then(Format::from_extension).ok_or_else(unknown))
        .transpose()
}

/// What CSV does with text that a spreadsheet would run as a formula.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Formulas {
    Escape,
    Keep,
}

pub struct Output {
    /// `None` is standard output.
    path: Option<PathBuf>,
    format: Format,
    formulas: Formulas,
}

impl Output {
    pub fn new(path: &Path, format: Option<Format>, formulas: Formulas, input: &Path) -> Result<Self, Failure> {
        let format = format.unwrap_or(Format::Csv);
        if path == Path::new("-") {
            if matches!(format, Format::Arrow | Format::Parquet) && io::stdout().is_terminal() {
                return Err(Exit::Usage.because("That format is binary. Give -o OUT, or pipe it to a program."));
            }
            return Ok(Self { path: None, format, formulas });
        }
        let fault = if path.is_dir() {
            "it is a folder"
        } else if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            "its folder does not exist"
        } else if path.is_file() && fs::canonicalize(path).ok() == fs::canonicalize(input).ok() {
            "it is the input"
        } else {
            return Ok(Self { path: Some(path.to_owned()), format, formulas });
        };
        Err(Exit::Usage.because(format!("cannot write {}: {fault}", path.display())))
    }

    /// A reader that stops listening, as `head` does, has what it wanted: that is no error.
    pub fn write(
        &self,
        fields: Map<String, Value>,
        schema: SchemaRef,
        batches: impl Iterator<Item = sketchd_engine::Result<RecordBatch>>,
    ) -> Result<()> {
        let is_broken_pipe = |cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe;
        match self.encode(fields, schema, batches) {
            Err(error) if error.downcast_ref().is_some_and(is_broken_pipe) => Ok(()),
            outcome => outcome.with_context(|| match &self.path {
                Some(path) => format!("cannot write {}", path.display()),
                None => "cannot write to standard output".to_owned(),
            }),
        }
    }

    fn encode(
        &self,
        fields: Map<String, Value>,
        schema: SchemaRef,
        batches: impl Iterator<Item = sketchd_engine::Result<RecordBatch>>,
    ) -> Result<()> {
        let mut out = BufWriter::<Box<dyn Write>>::new(match &self.path {
            Some(path) => Box::new(File::create(path)?),
            None => Box::new(io::stdout().lock()),
        });
        let fields = Value::Object(fields).to_string();
        if self.format == Format::Json {
            write!(out, "{},\"data\":", fields.strip_suffix('}').unwrap_or(&fields))?;
        }
        let escape = self.formulas == Formulas::Escape;
        let options = WriteOptions { escape, metadata: [(METADATA_KEY.to_owned(), fields)].into() };
        let mut writer = Writer::new(self.format, schema, options)?;
        for batch in batches {
            out.write_all(&writer.write(&batch?)?)?;
        }
        out.write_all(&writer.finish()?)?;
        if self.format == Format::Json {
            writeln!(out, "}}")?;
        }
        Ok(out.flush()?)
    }
}
