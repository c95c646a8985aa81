//! Adapts values that came with types, from Arrow or Parquet, to the dataset's columns.
//!
//! `flatten` splits structs into columns, `normalise` casts each to a stored type, and `extension` decodes the values
//! that stand for something else.

mod extension;
pub(super) mod fields;
mod flatten;
mod normalise;
mod numeric_text;
pub(super) mod overflow;
mod size;

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, new_null_array};
use arrow::datatypes::{DataType, Float64Type, Schema};
use arrow::error::ArrowError;
use arrow::record_batch::RecordBatch;

use self::extension::{Interpreter, is_extended};
use self::flatten::{Source, flatten};
use self::normalise::{Normaliser, with_nulls};
use self::numeric_text::warn_if_numbers;
use self::overflow::Overflows;
pub(super) use self::size::null_bytes;
use self::size::{Meter, check_type};
use super::assemble::wide_integer;
use super::names::{Posted, Target, bind_by_name};
use super::typing::{Grid, Span, Spans, Typist};
use super::warnings::Warnings;
use super::{Decoded, Job};
use crate::conform::conform_column;
use crate::error::{Error, ErrorKind, quote};
use crate::hints::ReadAs;
use crate::limits::ARRAY_BYTES;
use crate::types::{ColumnType, DeclaredType};

pub(super) fn read(batches: &[RecordBatch], job: &Job, warnings: &mut Warnings) -> Result<Decoded, Error> {
    let batches: Vec<&RecordBatch> = batches.iter().filter(|batch| batch.num_rows() > 0).collect();
    let Some(schema) = batches.first().map(|batch| batch.schema_ref()) else { return Ok(Decoded::default()) };
    if schema.fields().is_empty() {
        return Err(Error::malformed("The table has rows but no columns. Post at least one column."));
    }
    job.limits.check_columns(schema.fields().len())?;
    job.budget.charge(measure(&batches, schema, job)?)?;
    let index = pandas_index(schema);
    let sources = schema.fields().iter().enumerate().map(|(at, field)| Source {
        name: field.name().clone(),
        is_index: index.contains(field.name()),
        path: vec![at],
        field: Arc::clone(field),
        arrays: batches.iter().map(|batch| Arc::clone(batch.column(at))).collect(),
        outer_nulls: Vec::new(),
    });
    let sources = flatten(sources.collect(), job, warnings)?;
    let posted = sources.iter().map(|source| Posted { name: source.name.clone(), is_index: source.is_index });
    let targets = bind_by_name(&posted.collect::<Vec<_>>(), job, warnings)?;
    if !job.options.null.is_empty() {
        warnings.add(
            "Arrow and Parquet mark their own missing values, so `null` applies only to text being parsed.".into(),
        );
    }

    let overflows = Overflows::read_from(schema);
    let mut columns = Vec::with_capacity(targets.len());
    for (source, target) in sources.into_iter().zip(targets) {
        let arrays = stored_arrays(&source, &target, &overflows, job, warnings)?;
        let is_untyped = target.column.kind == ColumnType::Unknown && target.declared.is_none();
        if is_untyped && target.read_as.is_none() && holds_strings(&source) {
            warn_if_numbers(&target.column.name, &arrays, warnings);
        }
        columns.push(adapt(target, arrays, job, warnings)?);
    }
    Ok(Decoded { block_rows: batches.iter().map(|batch| batch.num_rows()).collect(), columns })
}

/// The values that the writer meant, in a type that can be stored.
fn stored_arrays(
    source: &Source,
    target: &Target,
    overflows: &Overflows,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Vec<ArrayRef>, Error> {
    let name = &target.column.name;
    let integers_as_text = overflows.within(&source.path);
    let mut normaliser = Normaliser { integers_as_text, ..Normaliser::default() };
    let mut arrays = normaliser.column(source.arrays.iter()).map_err(|cause| unstorable(name, cause))?;
    for (array, nulls) in arrays.iter_mut().zip(&source.outer_nulls) {
        *array = with_nulls(array, nulls.as_ref()).map_err(|cause| unstorable(name, cause))?;
    }
    if is_extended(&source.field) {
        let mut interpreter = Interpreter::new(name, job);
        interpreter.integers_as_text = integers_as_text;
        arrays = interpreter.column(&source.field, &arrays, &target.column.kind)?;
        check_type(name, arrays[0].data_type(), 0)?;
        interpreter.notes.iter().for_each(|note| warn_of_extension(name, note, warnings));
        normaliser.integers_as_text |= interpreter.integers_as_text;
    }
    warn_of_losses(&normaliser, name, warnings);
    Ok(arrays)
}

fn holds_strings(source: &Source) -> bool {
    fields::value_type(source.field.data_type()).is_string() && !is_extended(&source.field)
}

fn unstorable(name: &str, cause: ArrowError) -> Error {
    let message = format!("Column {} cannot be stored ({cause}). Cast it to a plainer type.", quote(name));
    Error::new(ErrorKind::BadValue, message).in_column(name)
}

fn warn_of_extension(name: &str, note: &str, warnings: &mut Warnings) {
    warnings.add_for_column("had types that are not stored as such", || format!("Column {} {note}", quote(name)));
}

/// The columns that pandas' metadata lists as the index.
fn pandas_index(schema: &Schema) -> HashSet<String> {
    #[derive(serde::Deserialize)]
    struct Pandas {
        index_columns: Vec<serde_json::Value>,
    }
    let pandas = schema.metadata().get("pandas").and_then(|json| serde_json::from_str::<Pandas>(json).ok());
    pandas.iter().flat_map(|pandas| &pandas.index_columns).filter_map(|name| name.as_str().map(str::to_owned)).collect()
}

fn measure(batches: &[&RecordBatch], schema: &Schema, job: &Job) -> Result<u64, Error> {
    schema.fields().iter().try_for_each(|field| check_type(field.name(), field.data_type(), 0))?;
    let mut meter = Meter { bytes: 0, limits: job.limits };
    for batch in batches {
        let fields = batch.schema_ref().fields();
        let agree = fields.len() == schema.fields().len()
            && fields.iter().zip(schema.fields()).all(|(a, b)| a.name() == b.name() && a.data_type() == b.data_type());
        if !agree {
            return Err(Error::malformed("The record batches have different schemas. Post them one at a time."));
        }
        for (array, field) in batch.columns().iter().zip(fields) {
            meter.add(ARRAY_BYTES)?;
            meter.measure(array, 0..array.len()).map_err(|error| error.in_column(field.name()))?;
        }
    }
    Ok(meter.bytes)
}

fn warn_of_losses(normaliser: &Normaliser, name: &str, warnings: &mut Warnings) {
    let mut warn = |topic, rest: &str| warnings.add_for_column(topic, || format!("Column {} {rest}", quote(name)));
    if normaliser.integers_as_text {
        warn("had integers past 64 bits", "has integers too large for a signed 64-bit type, so it was read as text.");
    }
    if let Some(value) = &normaliser.rounded_decimal {
        let rest = format!(
            "has decimals such as {value} that were rounded to 64-bit floats. To keep every digit, post them \
             as strings."
        );
        warn("had decimals rounded", &rest);
    }
    if normaliser.truncated_time {
        warn("had times cut to microseconds", "lost its finest digits: times keep microseconds, and dates whole days.");
    }
    if let Some(zone) = &normaliser.unknown_zone {
        warn(
            "had an unknown time zone",
            &format!("has the unknown time zone {}, so its instants are kept in UTC.", quote(zone)),
        );
    }
    if normaliser.infinite_time {
        let rest = "has the furthest dates that its type can count, which DuckDB writes for infinity. They were kept \
                    as dates.";
        warn("had infinite times", rest);
    }
    if normaliser.interval_as_text {
        warn("had intervals read as text", "holds calendar intervals, which were read as text.");
    }
}

/// Brings a column's arrays and its stored type together.
fn adapt(
    mut target: Target,
    arrays: Vec<ArrayRef>,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<(Target, Vec<ArrayRef>), Error> {
    // pandas types a column with no values as float, which says nothing of what it will hold.
    if arrays.iter().all(is_all_missing) && target.column.kind != ColumnType::of(arrays[0].data_type()) {
        return Ok((target, arrays.iter().map(|array| new_null_array(&DataType::Null, array.len())).collect()));
    }
    let stored = &target.column.kind;
    let posted = ColumnType::of(arrays[0].data_type());
    let asks_for_text = target.read_as == Some(ReadAs::Text);
    let wider = match (stored, target.declared) {
        (ColumnType::Text, _) => Some(ColumnType::Text),
        (ColumnType::Unknown, None) if asks_for_text => Some(ColumnType::Text),
        (ColumnType::Unknown, None) if target.read_as.is_some() => None,
        (ColumnType::Unknown, Some(DeclaredType::Timestamp)) => match posted {
            ColumnType::Timestamp { .. } => Some(posted.clone()),
            _ => ColumnType::Timestamp { zone: None }.widen(&posted),
        },
        (_, Some(_)) => stored.widen(&posted).filter(|wider| wider == stored),
        (_, None) => stored.widen(&posted),
    };
    let rounds =
        |wider: &ColumnType| posted.floats_integers(wider) && arrays.iter().any(|array| wide_integer(array).is_some());
    let Some(wider) = wider.filter(|wider| !rounds(wider)) else {
        return reparse(target, &arrays, job, warnings);
    };
    if wider == ColumnType::Text && posted != wider && target.declared.is_none() && !asks_for_text {
        warnings.add_for_column("had values stored as text", || {
            format!(
                "Column {} is text, so its {} values were stored as text.",
                quote(&target.column.name),
                posted.name()
            )
        });
    }
    let data_type = wider.data_type();
    if matches!(wider, ColumnType::Other(_)) && wider != posted {
        let rows: usize = arrays.iter().map(|array| array.len()).sum();
        job.budget.charge(null_bytes(&data_type).saturating_mul(rows as u64))?;
    }
    target.column.widen_to(wider)?;
    Ok((target, arrays.iter().map(|array| conform_column(array, &data_type)).collect::<Result<_, _>>()?))
}

fn is_all_missing(array: &ArrayRef) -> bool {
    match array.as_primitive_opt::<Float64Type>() {
        Some(numbers) => numbers.iter().flatten().all(f64::is_nan),
        None => array.logical_null_count() == array.len(),
    }
}

/// Reads values of the wrong type as if they had been posted as text, so that each is either parsed or reported.
fn reparse(
    target: Target,
    arrays: &[ArrayRef],
    job: &Job,
    warnings: &mut Warnings,
) -> Result<(Target, Vec<ArrayRef>), Error> {
    let column = &target.column;
    let posted = ColumnType::of(arrays[0].data_type());
    if matches!(column.kind, ColumnType::Other(_)) || matches!(posted, ColumnType::Other(_)) {
        let message = format!(
            "Column {} holds {} values, which the batch's {} values do not fit. Cast them to match, or give the column \
             `type: text`.",
            quote(&column.name),
            column.kind.name(),
            posted.name()
        );
        return Err(Error::new(ErrorKind::SchemaMismatch, message).in_column(&column.name));
    }
    let mut grids = Vec::with_capacity(arrays.len());
    let mut first_row = 0;
    for array in arrays {
        let mut scratch = String::new();
        let text = conform_column(array, &DataType::Utf8)?;
        let span = |cell: Option<&str>| {
            let Some(cell) = cell else { return Ok(Span::MISSING) };
            Span::in_scratch(cell, &mut scratch, job.limits)
                .map(|span| if posted == ColumnType::Text { span } else { span.literal() })
        };
        let spans = Spans::ByColumn(vec![text.as_string::<i32>().iter().map(span).collect::<Result<_, _>>()?]);
        grids.push(Grid {
            text: "",
            scratch,
            spans,
            rows: array.len(),
            starts: Vec::new(),
            first_row: Some(first_row),
        });
        first_row += array.len();
    }
    Ok(Typist::new(vec![target], job).read(&grids, warnings)?.columns.swap_remove(0))
}
