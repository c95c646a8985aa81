//! `sketchd outliers`: the oddest rows of one input, and why they are odd.

use std::iter;
use std::path::PathBuf;

use anyhow::Result;
use arrow::record_batch::RecordBatch;
use serde_json::{Map, Value, json};
use sketchd_engine::{Count, Page, Sketch};
use sketchd_table::{Format, WriteOptions, Writer};

use crate::failure::Failure;
use crate::input::{self, InputFlags};
use crate::local::{self, Align, Grid, OutputFlags, Scratch, Shown, object, printable};
use crate::report::Report;
use crate::settings::SettingsFlags;

pub const EXAMPLES: &str = "\
Examples:
  sketchd outliers trips.csv
  sketchd outliers trips.csv --limit 10 --column driver --role payment=category
  sketchd outliers trips.parquet --format json --scores scores.parquet";

/// The table for reading shows so many labels, by which a person knows a row.
const LABELS_SHOWN: usize = 2;
/// It shows so many reasons, and after the first only those with this share.
const REASONS_SHOWN: usize = 3;
const LEAST_SHARE: f64 = 0.1;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-", help = input::FILES_HELP)]
    files: Vec<PathBuf>,
    /// Show this many rows
    #[arg(long, value_name = "K", default_value_t = 50, value_parser = clap::value_parser!(u64).range(1..))]
    limit: u64,
    /// A column to show; may be repeated [default: in the table, the first labels; in other formats, all]
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    /// Also write every row's _row, _exemplar and _score, in the format of this file's extension, or else as CSV
    #[arg(long, value_name = "OUT")]
    scores: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten, next_help_heading = "Reading")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Settings")]
    settings: SettingsFlags,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let settings = arguments.settings.resolve()?.unwrap_or_default();
    let report = Report::new();
    let sources = input::find(&arguments.files, &report);
    let inputs = input::paths(&sources);
    let shown = arguments.output.check(&inputs)?;
    let scores = arguments.scores.as_ref().map(|path| arguments.output.check_further(path, &inputs)).transpose()?;
    let sources = sources?;

    let scratch = Scratch::new(&arguments.input.temp_dir())?;
    let sketch = local::load(&scratch, &sources, &arguments.input, settings, &report)?.sketch;
    let mut page = Page::default();
    page.limit = Some(arguments.limit);
    // An empty input has no columns to choose among.
    page.columns = if sketch.total_rows() == 0 { Vec::new() } else { arguments.column };
    let table = sketch.outliers(&page).map_err(Failure::from)?.table;
    sketch.warnings().iter().for_each(|warning| report.warn("sketch", warning.clone()));
    drop(report);

    // First, so that a reader who closes the pipe early does not cost the file.
    if let Some(output) = scores {
        output.write_assignments(&sketch, true)?;
    }
    match shown {
        Shown::ToPerson(output) => output.write(&readable(&sketch, &table, page.columns)?),
        Shown::ToProgram(output) => output.write(fields(&sketch), table.schema(), iter::once(Ok(table))),
    }
}

/// What the service answers beside the rows.
fn fields(sketch: &Sketch) -> Map<String, Value> {
    let mut fields = object([
        ("version", json!(sketch.version())),
        ("total_rows", json!(sketch.total_rows())),
        ("total_weight", json!(sketch.total_weight())),
        ("count", json!(sketch.exemplars())),
        ("warnings", json!(sketch.warnings())),
    ]);
    fields.retain(|_, value| !value.is_null());
    fields
}

fn readable(sketch: &Sketch, table: &RecordBatch, mut columns: Vec<String>) -> Result<String> {
    if sketch.total_rows() == 0 {
        return Ok("There are no rows.\n".into());
    }
    if columns.is_empty() {
        let is_label = |name: &String| sketch.fit().columns.iter().all(|column| column.name != *name);
        let stored = sketch.row(sketch.ids()[0])?.schema();
        let names = stored.fields().iter().map(|field| field.name().clone());
        columns.extend(names.filter(|name| name != "_row" && name != "_exemplar").filter(is_label).take(LABELS_SHOWN));
    }
    let own = ["row", "score", "count"].map(|name| (name.to_owned(), Align::Right));
    let named = columns.iter().map(String::as_str).chain(["why"]).map(|name| (printable(name), Align::Left));
    let mut grid = Grid::new(own.into_iter().chain(named));
    for outlier in json_rows(table)? {
        let row = outlier["_row"].as_u64().unwrap_or_default();
        let values = json_rows(&sketch.row(row)?)?.remove(0);
        let score = outlier["_score"].as_f64().unwrap_or_default();
        let score = if score < 1000.0 { format!("{score:.2}") } else { local::number(score) };
        let own = [row.to_string(), score, local::value(&outlier["_count"])];
        let named = columns.iter().map(|name| local::value(&values[name]));
        grid.push(own.into_iter().chain(named).chain([reasons(&outlier["_why"], &values)]));
    }
    let rows = local::count(Count::Rows(sketch.total_rows()));
    let key = "A score of 1 is typical. Rows count from 0, and each stands for `count` rows like it.";
    Ok(format!("The oddest of {rows}. {key}\n\n{}", grid.text()))
}

fn reasons(why: &Value, values: &Value) -> String {
    let all = why.as_array().into_iter().flatten().enumerate();
    let shown = all.filter(|(rank, reason)| *rank == 0 || reason["share"].as_f64() >= Some(LEAST_SHARE));
    let spelled = shown.take(REASONS_SHOWN).map(|(_, reason)| {
        let column = reason["column"].as_str().unwrap_or_default();
        format!("{} {} (usual {})", printable(column), local::value(&values[column]), local::value(&reason["usual"]))
    });
    spelled.collect::<Vec<_>>().join(", ")
}

/// Each row as JSON output has it.
fn json_rows(table: &RecordBatch) -> Result<Vec<Value>> {
    let mut writer = Writer::new(Format::Json, table.schema(), WriteOptions::default())?;
    Ok(serde_json::from_slice(&[writer.write(table)?, writer.finish()?].concat())?)
}
