//! Writes a table to a file or standard output: as the service would send it, or for a person to read.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;
use serde_json::{Map, Value, json};
use sketchd_engine::{Page, Sketch};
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

/// The flags of a command whose output is for a person, unless another format is asked for.
#[derive(clap::Args)]
pub struct OutputFlags {
    /// Where to write; `-` is standard output
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    output: PathBuf,
    /// `table` is for reading [default: by the extension of OUT, or table]
    #[arg(long, value_parser = ["table", "csv", "json", "ndjson", "arrow", "parquet"])]
    format: Option<String>,
    /// In CSV, leave text as it is even if a spreadsheet would run it as a formula
    #[arg(long)]
    no_escape: bool,
}

pub enum Shown {
    ToPerson(Destination),
    ToProgram(Output),
}

impl OutputFlags {
    /// Called first, so that a slip does not come to light after hours of work.
    pub fn check(&self, inputs: &[&Path]) -> Result<Shown, Failure> {
        let format = match &self.format {
            Some(name) => Format::from_extension(name),
            None if self.output.extension().is_some_and(|extension| extension == "txt") => None,
            None => format_of(&self.output)?,
        };
        Ok(match format {
            Some(_) => Shown::ToProgram(Output::new(&self.output, format, self.formulas(), inputs)?),
            None => Shown::ToPerson(Destination::new(&self.output, inputs)?),
        })
    }

    /// A second output, whose format is that of its extension, or else CSV.
    pub fn check_further(&self, path: &Path, inputs: &[&Path]) -> Result<Output, Failure> {
        if path == self.output {
            return Err(Exit::Usage.because("Two tables would go to the same place. Give -o OUT."));
        }
        Output::new(path, format_of(path).unwrap_or_default(), self.formulas(), inputs)
    }

    fn formulas(&self) -> Formulas {
        if self.no_escape { Formulas::Keep } else { Formulas::Escape }
    }
}

/// A file, or standard output.
pub struct Destination(Option<PathBuf>);

impl Destination {
    pub fn standard_output() -> Self {
        Self(None)
    }

    fn new(path: &Path, inputs: &[&Path]) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return Ok(Self(None));
        }
        let is_same_file = |input: &&Path| fs::canonicalize(path).ok() == fs::canonicalize(input).ok();
        let fault = if path.is_dir() {
            "it is a folder"
        } else if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            "its folder does not exist"
        } else if path.is_file() && inputs.iter().any(is_same_file) {
            "it is the input"
        } else {
            return Ok(Self(Some(path.to_owned())));
        };
        Err(Exit::Usage.because(format!("cannot write {}: {fault}", path.display())))
    }

    pub fn write(&self, text: &str) -> Result<()> {
        self.write_with(|out| Ok(out.write_all(text.as_bytes())?))
    }

    /// A reader that stops listening, as `head` does, has what it wanted: that is no error.
    fn write_with(&self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let attempt = || -> Result<()> {
            let mut out = BufWriter::<Box<dyn Write>>::new(match &self.0 {
                Some(path) => Box::new(File::create(path)?),
                None => Box::new(io::stdout().lock()),
            });
            write(&mut out)?;
            Ok(out.flush()?)
        };
        let is_broken_pipe = |cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe;
        match attempt() {
            Err(error) if error.downcast_ref().is_some_and(is_broken_pipe) => Ok(()),
            outcome => outcome.with_context(|| match &self.0 {
                Some(path) => format!("cannot write {}", path.display()),
                None => "cannot write to standard output".to_owned(),
            }),
        }
    }
}

/// A table in one of the service's formats.
pub struct Output {
    destination: Destination,
    format: Format,
    formulas: Formulas,
}

impl Output {
    pub fn new(path: &Path, format: Option<Format>, formulas: Formulas, inputs: &[&Path]) -> Result<Self, Failure> {
        let format = format.unwrap_or(Format::Csv);
        let destination = Destination::new(path, inputs)?;
        if destination.0.is_none() && matches!(format, Format::Arrow | Format::Parquet) && io::stdout().is_terminal() {
            return Err(Exit::Usage.because("That format is binary. Give -o OUT, or pipe it to a program."));
        }
        Ok(Self { destination, format, formulas })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn write(
        &self,
        fields: Map<String, Value>,
        schema: SchemaRef,
        batches: impl Iterator<Item = sketchd_engine::Result<RecordBatch>>,
    ) -> Result<()> {
        self.destination.write_with(|out| {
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
            Ok(())
        })
    }

    /// Every row's `_row` and `_exemplar`, and perhaps its `_score`.
    pub fn write_assignments(&self, sketch: &Sketch, scores: bool) -> Result<()> {
        let mut page = Page::default();
        page.scores = scores;
        let listing = sketch.assignments(&page).map_err(Failure::from)?;
        let fields = [("version", json!(sketch.version())), ("count", json!(listing.count)), ("next", Value::Null)];
        self.write(object(fields), listing.schema.clone(), listing)
    }
}

pub fn object<const N: usize>(fields: [(&str, Value); N]) -> Map<String, Value> {
    fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}
