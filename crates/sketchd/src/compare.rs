//! `sketchd compare`: how two inputs differ. They are stored one after the other, and compared as two selections.

use std::iter;
use std::path::{Path, PathBuf};

use anyhow::Result;
use arrow::datatypes::{DataType, Schema};
use arrow::temporal_conversions::timestamp_s_to_datetime;
use serde_json::json;
use sketchd_engine::{ColumnDifference, CompareQuery, Comparison, Condition, Count, Difference, Page};
use sketchd_table::Format;

use crate::failure::{Exit, Failure};
use crate::input::{self, InputFlags};
use crate::local::{self, Align, Grid, Loaded, OutputFlags, Scratch, Shown, object, percent, printable};
use crate::report::Report;
use crate::settings::SettingsFlags;

pub const EXAMPLES: &str = "\
Examples:
  sketchd compare monday.csv tuesday.csv
  sketchd compare train.parquet live.ndjson.gz --role region=category --format json";

#[derive(clap::Args)]
pub struct Arguments {
    /// CSV, JSON, NDJSON, Arrow or Parquet, plain or gzip or zstd; `-` is standard input
    #[arg(value_name = "A")]
    a: PathBuf,
    /// A table with the same columns, in any order and any format
    #[arg(value_name = "B")]
    b: PathBuf,
    /// A column to compare; may be repeated [default: all]
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten, next_help_heading = "Reading")]
    input: InputFlags,
    #[command(flatten, next_help_heading = "Settings")]
    settings: SettingsFlags,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let settings = arguments.settings.resolve()?.unwrap_or_default();
    if settings.retain.is_some() {
        return Err(Exit::Usage.because("A comparison needs every row of both inputs. Leave `retain` out.").into());
    }
    let inputs = [arguments.a.as_path(), arguments.b.as_path()];
    if inputs.iter().all(|path| input::is_stdin(path)) {
        return Err(Exit::Usage.because("Standard input can be A or B, but not both.").into());
    }
    let report = Report::new();
    let [of_a, of_b] = inputs.map(|path| input::find(&[path.to_owned()], &report));
    let shown = arguments.output.check(&[input::paths(&of_a), input::paths(&of_b)].concat())?;
    let mut sources = of_a?;
    let sources_of_a = sources.len();
    sources.extend(of_b?);

    let scratch = Scratch::new(&arguments.input.temp_dir())?;
    let Loaded { sketch, rows } = local::load(&scratch, &sources, &arguments.input, settings, &report)?;
    report.busy("Comparing");
    let mut first_input = Condition::default();
    first_input.max = Some((rows[..sources_of_a].iter().sum::<u64>() as i64 - 1).into());
    let mut query = CompareQuery::default();
    query.a.conditions.insert("_row".into(), first_input);
    query.columns = arguments.column;
    let compared = sketch.compare(&query).map_err(Failure::from)?;
    compared.warnings.iter().for_each(|warning| report.warn("compare", warning.clone()));
    drop(report);

    match shown {
        Shown::ToPerson(output) => {
            let schema = sketch.brush_rows(&Default::default(), &Page::default())?.schema;
            output.write(&readable(&compared, inputs, &schema))
        }
        Shown::ToProgram(output) => {
            let fields = object([
                ("version", json!(sketch.version())),
                ("count_a", json!(compared.count_a)),
                ("count_b", json!(compared.count_b)),
                ("count_both", json!(compared.count_both)),
                ("joint", json!(compared.joint)),
                ("columns", json!(compared.columns)),
                ("warnings", json!(compared.warnings)),
            ]);
            // JSON has room for both tables.
            let table = if output.format() == Format::Json { compared.table } else { compared.columns_table()? };
            output.write(fields, table.schema(), iter::once(Ok(table)))
        }
    }
}

fn readable(compared: &Comparison, [a, b]: [&Path; 2], schema: &Schema) -> String {
    let counts = [compared.count_a, compared.count_b];
    let [count_a, count_b] = counts.map(local::count);
    let [distance, p_value] = difference(compared.joint);
    let headings = [
        ("column", Align::Left),
        ("distance", Align::Right),
        ("p-value", Align::Right),
        ("measure", Align::Left),
        ("a", Align::Right),
        ("b", Align::Right),
        ("missing in a", Align::Right),
        ("missing in b", Align::Right),
    ];
    let mut grid = Grid::new(headings.map(|(heading, align)| (heading.to_owned(), align)));
    for column in &compared.columns {
        let is_time = schema
            .field_with_name(&column.name)
            .is_ok_and(|field| matches!(field.data_type(), DataType::Date32 | DataType::Timestamp(..)));
        let missing = [share(column.missing_a, counts[0]), share(column.missing_b, counts[1])];
        let cells = iter::once(printable(&column.name)).chain(difference(column.difference));
        grid.push(cells.chain(measure(column, is_time)).chain(missing));
    }
    format!(
        "a: {}, {count_a}\nb: {}, {count_b}\n\
         Jointly: distance {distance}, p-value {p_value}. A distance is 0 for alike, and 1 for nothing in common.\n\n{}",
        input::name(a).escape_debug(),
        input::name(b).escape_debug(),
        grid.text()
    )
}

const NO_VALUE: &str = "-";

fn difference(difference: Difference) -> [String; 2] {
    let p_value = |p_value: f64| match p_value {
        ..1e-99 => "<1e-99".into(),
        ..0.001 => format!("{p_value:.0e}"),
        _ => format!("{p_value:.3}"),
    };
    [difference.distance.map(|distance| format!("{distance:.3}")), difference.p_value.map(p_value)]
        .map(|text| text.unwrap_or(NO_VALUE.into()))
}

/// What is shown of a column, and its value in each input.
fn measure(column: &ColumnDifference, is_time: bool) -> [String; 3] {
    if let Some(label) = &column.label {
        return [format!("share of {}", local::value(&label.label)), percent(label.share_a), percent(label.share_b)];
    }
    let mean = |mean: f64| {
        let time = timestamp_s_to_datetime(mean.round() as i64).filter(|_| is_time);
        time.map_or_else(|| local::number(mean), |time| time.to_string())
    };
    let name = if column.mean_a.or(column.mean_b).is_some() { "mean" } else { NO_VALUE };
    let [a, b] = [column.mean_a, column.mean_b].map(|it| it.map_or(NO_VALUE.into(), mean));
    [name.into(), a, b]
}

fn share(part: Count, whole: Count) -> String {
    if whole.as_f64() > 0.0 { percent((part.as_f64() / whole.as_f64()).min(1.0)) } else { NO_VALUE.into() }
}
