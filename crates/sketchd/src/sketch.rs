//! `sketchd sketch`: the sketch or a sample of some inputs.

use std::iter;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Map, Value, json};
use sketchd_engine::{Brush, Picture, Sample, SampleQuery, Sketch, SketchQuery};

use crate::failure::{Exit, Failure};
use crate::input::{self, InputFlags};
use crate::local::{self, FormatName, Formulas, Output, Scratch, format_of, object};
use crate::report::Report;
use crate::settings::SettingsFlags;

pub const EXAMPLES: &str = "\
Examples:
  sketchd sketch trips.csv --rows 500 --cols 3
  sketchd sketch trips.csv --sample 2000 --scale robust --transform fare=log
  sketchd sketch trips.parquet -o sketch.parquet --assignments members.parquet
  sketchd sketch lake/trips/ --group-by year
  zcat events.ndjson.gz | sketchd sketch --role region=category --format json";

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-", help = input::FILES_HELP)]
    files: Vec<PathBuf>,
    /// Show this many exemplars [default: all, up to --max-exemplars]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    rows: Option<u32>,
    /// In place of the exemplars, show a sample of K rows that looks like the table and has its far outliers
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    #[arg(conflicts_with_all = ["rows", "envelopes", "scores"])]
    sample: Option<u32>,
    /// Take another sample [default: 0]
    #[arg(long, value_name = "N", requires = "sample")]
    seed: Option<u64>,
    /// Show the K columns that best preserve distances [default: all]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    cols: Option<u32>,
    /// Select columns until their distances correlate this well with those in all
    #[arg(long, value_name = "C", value_parser = correlation)]
    min_correlation: Option<f64>,
    /// A column to show, alone or beside the selected ones; may be repeated
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    /// Add each ball's _min:NAME, _max:NAME and _mean:NAME
    #[arg(long)]
    envelopes: bool,
    /// Add _score to the exemplars and the assignments: 1 is typical, and larger is odder
    #[arg(long)]
    scores: bool,
    /// Where to write the sketch; `-` is standard output
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    output: PathBuf,
    /// Also write every row's _row and _exemplar, in the format of this file's extension, or else of the sketch
    #[arg(long, value_name = "OUT")]
    assignments: Option<PathBuf>,
    /// The sketch's format [default: by the extension of OUT, or csv]
    #[arg(long)]
    format: Option<FormatName>,
    /// In CSV, leave text as it is even if a spreadsheet would run it as a formula
    #[arg(long)]
    no_escape: bool,
    #[command(flatten, next_help_heading = "Reading")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Settings")]
    settings: SettingsFlags,
}

fn correlation(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..=1.0).contains(value)).ok_or("give a number from 0 to 1")
}

impl Arguments {
    fn query(&self) -> SketchQuery {
        let mut query = SketchQuery::default();
        query.rows = self.rows.map(|rows| rows as usize);
        query.select.cols = self.cols.map(|cols| cols as usize);
        query.select.min_correlation = self.min_correlation;
        query.columns = self.column.clone();
        query.scores = self.scores;
        query.envelopes = self.envelopes;
        query
    }

    /// The sample, if one is asked for, on the columns that `picture` shows.
    fn sample_query(&self, picture: &Picture) -> Option<SampleQuery> {
        let mut query = SampleQuery::default();
        query.rows = self.sample? as usize;
        query.seed = self.seed.unwrap_or(query.seed);
        query.columns = picture.columns.clone();
        Some(query)
    }

    /// Checked first, so that a slip does not come to light after hours of work.
    fn outputs(&self, inputs: &[&Path]) -> Result<(Output, Option<Output>), Failure> {
        let format = self.format.map(Into::into).map_or_else(|| format_of(&self.output), |given| Ok(Some(given)))?;
        let formulas = if self.no_escape { Formulas::Keep } else { Formulas::Escape };
        let sketch = Output::new(&self.output, format, formulas, inputs)?;
        let Some(path) = &self.assignments else { return Ok((sketch, None)) };
        if *path == self.output {
            return Err(Exit::Usage.because("The sketch and the assignments would go to the same place. Give -o OUT."));
        }
        let format = format_of(path).or_else(|unknown| self.format.map(|_| None).ok_or(unknown))?.or(format);
        Ok((sketch, Some(Output::new(path, format, formulas, inputs)?)))
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let settings = arguments.settings.resolve()?.unwrap_or_default();
    let report = Report::new();
    let sources = input::find(&arguments.files, &report);
    let (output, assignments) = arguments.outputs(&input::paths(&sources))?;
    let sources = sources?;

    let scratch = Scratch::new(&arguments.input.temp_dir())?;
    let sketch = local::load(&scratch, &sources, &arguments.input, settings, &report)?.sketch;
    // An empty input has no columns to choose among, and a job that sketches partitions must get through it.
    let query = if sketch.total_rows() == 0 { SketchQuery::default() } else { arguments.query() };
    let picture = sketch.picture(&query).map_err(Failure::from)?;
    let sample = arguments.sample_query(&picture).map(|query| sketch.sample(&Brush::default(), &query));
    let sample = sample.transpose().map_err(Failure::from)?;
    for warning in picture.sketch.warnings().iter().chain(sample.iter().flat_map(|sample| &sample.warnings)) {
        report.warn("sketch", warning.clone());
    }
    drop(report);

    // First, so that a reader who closes the pipe early does not cost the file.
    if let Some(output) = assignments {
        output.write_assignments(&picture.sketch, arguments.scores)?;
    }
    let (fields, table) = match sample {
        Some(sample) => (sample_fields(&picture.sketch, &sample), sample.table),
        None => (fields(&picture), picture.table),
    };
    output.write(fields, table.schema(), iter::once(Ok(table)))
}

/// What the service answers beside a sample's rows.
fn sample_fields(sketch: &Sketch, sample: &Sample) -> Map<String, Value> {
    let mut fields = object([
        ("version", json!(sketch.version())),
        ("total_rows", json!(sample.rows)),
        ("total_weight", json!(sketch.total_weight())),
        ("count", json!(sample.count)),
        ("max_radius", json!(sample.max_radius)),
        ("fit", json!(sketch.fit())),
        ("columns", json!(sample.columns)),
        ("warnings", json!([sketch.warnings(), &sample.warnings].concat())),
    ]);
    fields.retain(|_, value| !value.is_null());
    fields
}

/// What the service answers beside the exemplars.
fn fields(picture: &Picture) -> Map<String, Value> {
    let sketch = &picture.sketch;
    let mut fields = object([
        ("version", json!(sketch.version())),
        ("total_rows", json!(sketch.total_rows())),
        ("total_weight", json!(sketch.total_weight())),
        ("max_radius", json!(sketch.max_radius())),
        ("fit", json!(sketch.fit())),
        ("columns", json!(picture.columns)),
        ("selection", json!(picture.selection)),
        ("order", json!(picture.order)),
        ("distance_columns", json!(picture.distance_columns)),
        ("warnings", json!(sketch.warnings())),
    ]);
    fields.retain(|name, value| name == "selection" || !value.is_null());
    fields
}
