//! `sketchd inspect`: how a file would be read.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::Value;
use sketchd_engine::{Count, Inspection, Inspector};
use sketchd_table::Limits;

use crate::failure::Failure;
use crate::input::{self, InputFlags, Inputs};
use crate::local::{Align, Destination, Grid, count, printable, value};
use crate::report::{Report, reword};
use crate::settings::SettingsFlags;

pub const EXAMPLES: &str = "\
Examples:
  sketchd inspect report.xlsx --sheet 2024
  sketchd inspect export.csv --null=-999 --read-as postcode=text
  sketchd inspect trips/ --json";

/// The table of first rows shows so many columns.
const COLUMNS_SHOWN: usize = 12;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-", help = input::FILES_HELP)]
    files: Vec<PathBuf>,
    /// Print what `POST /v1/inspect` answers
    #[arg(long)]
    json: bool,
    #[command(flatten, next_help_heading = "Reading")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Settings")]
    settings: SettingsFlags,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let inspection = inspect(&arguments)?;
    let text = if arguments.json { serde_json::to_string(&inspection)? + "\n" } else { readable(&inspection)? };
    Destination::standard_output().write(&text)
}

fn inspect(arguments: &Arguments) -> Result<Inspection, Failure> {
    let mut inspector = Inspector::new(arguments.settings.resolve()?.unwrap_or_default())?;
    let report = Report::new();
    let sources = input::find(&arguments.files, &report)?;
    let mut inputs = Inputs::new(&sources, &arguments.input, &report);
    inputs.agree_on_types(&[])?;
    let limits = Limits::default();
    let mut warnings = Vec::new();
    for at in 0..sources.len() {
        let mut input = inputs.open(at, inspector.names())?;
        while let Some(piece) = input.next_quietly()? {
            let read =
                piece.body(&limits).map_err(Into::into).and_then(|body| inspector.add(&body, &piece.options, &limits));
            let (rows, of_piece) = read.map_err(|error| input.blame(&piece, error.into()))?;
            warnings.extend(piece.warnings.iter().map(|warning| reword(warning, 0, 0)));
            warnings.extend(of_piece.iter().map(|warning| reword(warning, piece.line_offset, input.rows)));
            input.passed(&piece, rows);
        }
        if at == 0 {
            inspector.reword_format(|of_piece| input.origin.format(of_piece));
        }
    }
    Ok(inspector.finish(warnings)?)
}

fn readable(inspection: &Inspection) -> Result<String> {
    let Inspection { format, rows, warnings, columns, .. } = inspection;
    let mut text = format!("{} of {format}.\n", count(Count::Rows(*rows)));
    if !warnings.is_empty() {
        text += "\nGuesses and warnings:\n";
        warnings.iter().for_each(|warning| text += &format!("- {warning}\n"));
    }
    if columns.is_empty() {
        return Ok(text);
    }

    let headings = [
        ("column", Align::Left),
        ("type", Align::Left),
        ("missing", Align::Right),
        ("role", Align::Left),
        ("why", Align::Left),
    ];
    let mut grid = Grid::new(headings.map(|(name, align)| (name.to_owned(), align)));
    for column in columns {
        let role = serde_json::to_value(column.role)?.as_str().unwrap_or_default().to_owned();
        grid.push([
            printable(&column.name),
            column.kind.clone(),
            column.missing.to_string(),
            role,
            column.reason.clone(),
        ]);
    }
    let shown = &columns[..columns.len().min(COLUMNS_SHOWN)];
    let align = |kind: &str| if matches!(kind, "integer" | "number") { Align::Right } else { Align::Left };
    let mut first_rows = Grid::new(shown.iter().map(|column| (printable(&column.name), align(&column.kind))));
    // Rounding would hide how a number was read.
    let exact = |cell: &Value| if cell.is_number() { cell.to_string() } else { value(cell) };
    for row in &inspection.data {
        first_rows.push(shown.iter().map(|column| exact(&row[&column.name])));
    }
    Ok(format!("{text}\n{}\nThe first rows:\n{}", grid.text(), first_rows.text()))
}
