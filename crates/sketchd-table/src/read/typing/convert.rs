//! Turns one block of one column into an Arrow array.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, NullArray, NullBufferBuilder, PrimitiveArray, StringArray};
use arrow::buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer};
use arrow::datatypes::{ArrowPrimitiveType, Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};

use super::goal::Goal;
use super::grid::{Cell, GridColumn, Spot};
use super::number::{is_missing, is_padded, number};
use super::reading::Reading;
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
            Some(cell) if cell.is_bare_nan() => nan,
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
    /// So many bytes are copied at once, whatever the length of a short cell, and the excess is then cut off.
    const SHORT: usize = 16;
    let mut bytes = Vec::with_capacity(column.bytes_at_most() + SHORT);
    let mut offsets = Vec::with_capacity(column.rows() + 1);
    let mut nulls = NullBufferBuilder::new(column.rows());
    offsets.push(0);
    for row in 0..column.rows() {
        let short = column.raw(row).filter(|raw| raw.len <= SHORT && !raw.literal);
        if let Some((raw, padded)) = short.and_then(|raw| Some((raw, raw.onward.first_chunk::<SHORT>()?))) {
            bytes.extend_from_slice(padded);
            bytes.truncate(bytes.len() - SHORT + raw.len);
        } else if let Some(cell) = column.get(row).filter(|cell| !cell.is_bare_nan()) {
            bytes.extend_from_slice(cell.text.as_bytes());
        } else {
            nulls.append_n_non_nulls(row - nulls.len());
            nulls.append_null();
        }
        offsets.push(bytes.len() as i32);
    }
    nulls.append_n_non_nulls(column.rows() - nulls.len());
    if i32::try_from(bytes.len()).is_err() {
        return Err(too_large(format!(
            "One column holds {} bytes of text, and the limit for a batch is {}. Post it in smaller batches.",
            bytes.len(),
            i32::MAX
        )));
    }
    let array = StringArray::try_new(OffsetBuffer::new(offsets.into()), Buffer::from_vec(bytes), nulls.finish());
    Ok(Arc::new(array.map_err(|cause| Error::damaged("table", cause))?))
}

impl Converted {
    /// Charges the text, which is the part of the array's size that its number of cells does not tell.
    pub fn charge(&self, budget: &Budget) -> Result<(), Error> {
        self.array.as_string_opt::<i32>().map_or(Ok(()), |text| budget.charge(text.value_data().len() as u64))
    }
}
