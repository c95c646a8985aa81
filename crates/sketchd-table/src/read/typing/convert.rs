//! Turns one block of one column into an Arrow array.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, NullArray, NullBufferBuilder, PrimitiveArray, StringBuilder};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{ArrowPrimitiveType, Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};

use super::goal::Goal;
use super::grid::{Cell, GridColumn, Spot};
use super::number::{is_missing, is_padded, number, plain_integer, plain_number};
use super::reading::Reading;
use super::sentinel::Ends;
use super::survey::{COMMA, INTEGER, NUMBER, POINT, Survey};
use super::time::date_time;
use crate::error::Error;
use crate::limits::{Budget, too_large};
use crate::options::Decimal;

/// An array, and what the user must be told about it.
pub struct Converted {
    pub reading: Reading,
    pub array: ArrayRef,
    pub notes: Notes,
}

/// Each spot is the first of its kind.
#[derive(Default)]
pub struct Notes {
    /// Cells that did not fit, and are null in the array.
    pub bad_cells: usize,
    pub bad: Option<Box<Spot>>,
    pub padded: Option<Box<Spot>>,
    pub rounded: Option<Box<Spot>>,
    pub truncated: Option<Box<Spot>>,
}

/// Surveys and converts in one pass a block that holds nothing but plainly written numbers, as most do.
pub fn convert_plain(column: GridColumn, goal: &Goal) -> Option<(Survey, Converted)> {
    let mut survey = Survey::new(goal);
    let (reading, array): (_, ArrayRef) = if goal.allowed & INTEGER != 0
        && let Some(array) = plain::<Int64Type>(column, plain_integer)
    {
        survey.fits &= INTEGER | NUMBER;
        survey.ends = Ends::of(array.values(), |integer| integer as f64);
        survey.greatest_unmarked = Some(survey.ends.magnitude());
        (Reading::Integer, Arc::new(array))
    } else if goal.allowed & POINT != 0 {
        let array = plain::<Float64Type>(column, plain_number)?;
        survey.fits &= NUMBER;
        survey.ends = Ends::of(array.values(), |number| number);
        // Nearly always the first cell shows that its point does not group thousands.
        for (row, cell) in column.strings().filter(|(_, cell)| cell.text.contains('.')) {
            if number(cell.text.trim_ascii(), Decimal::Comma).is_none() {
                survey.fits &= !COMMA;
                survey.marks = POINT;
                break;
            }
            column.note(&mut survey.doubtful, row);
        }
        if survey.marks == 0 && survey.doubtful.is_some() {
            let unmarked = column.present().filter(|(_, cell)| !cell.text.contains('.'));
            survey.greatest_unmarked = unmarked.map(|(row, _)| array.value(row).abs()).reduce(f64::max);
        }
        (Reading::Number(Decimal::Point), Arc::new(array))
    } else {
        return None;
    };
    survey.values = array.len() - array.null_count();
    survey.numbers = survey.values;
    (survey.values > 0).then(|| (survey, Converted { reading, array, notes: Notes::default() }))
}

#[inline]
fn plain<T: ArrowPrimitiveType>(
    column: GridColumn,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Option<PrimitiveArray<T>> {
    let mut values = Vec::with_capacity(column.rows());
    let mut nulls = NullBufferBuilder::new(column.rows());
    for row in 0..column.rows() {
        let cell = column.get(row);
        let text = cell.map_or("", |cell| cell.text.trim_ascii());
        let value = parse(text);
        if value.is_none() && (!is_missing(text) || cell.is_some_and(is_bare_nan)) {
            return None;
        }
        values.push(value.unwrap_or_default());
        nulls.append(value.is_some());
    }
    Some(PrimitiveArray::new(values.into(), nulls.finish()))
}

/// Python's JSON writes this for a float NaN, and so also for a gap in any column of a dataframe.
fn is_bare_nan(cell: Cell) -> bool {
    cell.literal && cell.text == "NaN"
}

pub fn convert(column: GridColumn, reading: Reading, goal: &Goal) -> Result<Converted, Error> {
    let mut notes = Notes::default();
    let array: ArrayRef = match reading {
        Reading::Missing => Arc::new(NullArray::new(column.rows())),
        Reading::Text => text(column)?,
        Reading::Integer => Arc::new(primitive::<Int64Type>(column, goal, &mut notes, None, |row, cell, notes| {
            let value = goal.integer(cell)?;
            if is_padded(cell.text.trim_ascii()) {
                column.note(&mut notes.padded, row);
            }
            Some(value)
        })),
        Reading::Number(decimal) => {
            Arc::new(primitive::<Float64Type>(column, goal, &mut notes, Some(f64::NAN), |row, cell, notes| {
                let text = cell.text.trim_ascii();
                let number = number(text, if cell.literal { Decimal::Point } else { decimal })?;
                if number.rounded {
                    goal.may_round().then(|| column.note(&mut notes.rounded, row))?;
                }
                if is_padded(text) {
                    column.note(&mut notes.padded, row);
                }
                Some(number.value)
            }))
        }
        Reading::Boolean => {
            let (values, nulls) =
                collect(column, goal, &mut notes, None, |_, cell, _| goal.boolean(cell.text.trim_ascii()));
            Arc::new(BooleanArray::new(BooleanBuffer::from(values), nulls))
        }
        Reading::Date(order) => Arc::new(primitive::<Date32Type>(column, goal, &mut notes, None, |_, cell, _| {
            date_time(cell.text.trim_ascii()).filter(|date_time| !date_time.has_time())?.days(order)
        })),
        Reading::Timestamp { order, zoned } => {
            let array = primitive::<TimestampMicrosecondType>(column, goal, &mut notes, None, |row, cell, notes| {
                let date_time = date_time(cell.text.trim_ascii()).filter(|date_time| date_time.zoned == zoned)?;
                if date_time.truncated {
                    column.note(&mut notes.truncated, row);
                }
                date_time.micros(order)
            });
            Arc::new(array.with_timezone_opt(zoned.then_some("UTC")))
        }
    };
    Ok(Converted { reading, array, notes })
}

fn primitive<T: ArrowPrimitiveType>(
    column: GridColumn,
    goal: &Goal,
    notes: &mut Notes,
    nan: Option<T::Native>,
    parse: impl Fn(usize, Cell, &mut Notes) -> Option<T::Native>,
) -> PrimitiveArray<T> {
    let (values, nulls) = collect(column, goal, notes, nan, parse);
    PrimitiveArray::new(values.into(), nulls)
}

fn collect<T: Copy + Default>(
    column: GridColumn,
    goal: &Goal,
    notes: &mut Notes,
    nan: Option<T>,
    parse: impl Fn(usize, Cell, &mut Notes) -> Option<T>,
) -> (Vec<T>, Option<NullBuffer>) {
    let mut values = Vec::with_capacity(column.rows());
    let mut nulls = NullBufferBuilder::new(column.rows());
    for row in 0..column.rows() {
        let value = match column.get(row) {
            Some(cell) if is_bare_nan(cell) => nan,
            Some(cell) if !is_missing(cell.text.trim_ascii()) => {
                let value = parse(row, cell, notes).or_else(|| {
                    let undressed = goal.undress(cell)?;
                    parse(row, Cell { text: &undressed.number, ..cell }, notes)
                });
                if value.is_none() && goal.mark(cell).is_none() {
                    notes.bad_cells += 1;
                    column.note(&mut notes.bad, row);
                }
                value
            }
            _ => None,
        };
        values.push(value.unwrap_or_default());
        nulls.append(value.is_some());
    }
    (values, nulls.finish())
}

fn text(column: GridColumn) -> Result<ArrayRef, Error> {
    let bytes: usize = column.present().map(|(_, cell)| cell.text.len()).sum();
    if i32::try_from(bytes).is_err() {
        return Err(too_large(format!(
            "One column holds {bytes} bytes of text, and the limit for a batch is {}. Post it in smaller batches.",
            i32::MAX
        )));
    }
    let mut builder = StringBuilder::with_capacity(column.rows(), bytes);
    for row in 0..column.rows() {
        builder.append_option(column.get(row).filter(|cell| !is_bare_nan(*cell)).map(|cell| cell.text));
    }
    Ok(Arc::new(builder.finish()))
}

impl Converted {
    /// Charges the text, which is the part of the array's size that its number of cells does not tell.
    pub fn charge(&self, budget: &Budget) -> Result<(), Error> {
        self.array.as_string_opt::<i32>().map_or(Ok(()), |text| budget.charge(text.value_data().len() as u64))
    }
}
