//! Surveys and converts in one pass a block that holds nothing but plainly written numbers or times, as most do.

use std::sync::Arc;

use arrow::array::{ArrayRef, NullBufferBuilder, PrimitiveArray};
use arrow::datatypes::{ArrowPrimitiveType, Date32Type, Float64Type, Int64Type, TimestampMicrosecondType};
use fearless_simd::{Level, dispatch};

use super::convert::{Converted, Notes};
use super::decimal::{quick_integer, quick_number};
use super::goal::Goal;
use super::grid::{GridColumn, Raw};
use super::iso::IsoTimes;
use super::number::{is_missing, number, plain_integer, plain_number};
use super::reading::Reading;
use super::sentinel::Ends;
use super::survey::{COMMA, DATE, INTEGER, LOCAL, NUMBER, ORDERS, POINT, Survey, ZONED};
use super::time::{Order, date_time};
use crate::options::Decimal;

pub fn convert_plain(column: GridColumn, goal: &Goal) -> Option<(Survey, Converted)> {
    let mut survey = Survey::new(goal);
    let (reading, array) = integers(column, &mut survey)
        .or_else(|| numbers(column, &mut survey))
        .or_else(|| times(column, &mut survey))?;
    survey.values = array.len() - array.null_count();
    if matches!(reading, Reading::Integer | Reading::Number(_)) {
        survey.numbers = survey.values;
    }
    (survey.values > 0).then(|| (survey, Converted { reading, array, notes: Notes::default() }))
}

fn integers(column: GridColumn, survey: &mut Survey) -> Option<(Reading, ArrayRef)> {
    let array = (survey.fits & INTEGER != 0).then(|| plain::<Int64Type>(column, quick_integer, plain_integer))??;
    survey.fits &= INTEGER | NUMBER;
    survey.ends = Ends::of(array.values(), |integer| integer as f64);
    survey.greatest_unmarked = Some(survey.ends.magnitude());
    Some((Reading::Integer, Arc::new(array)))
}

fn numbers(column: GridColumn, survey: &mut Survey) -> Option<(Reading, ArrayRef)> {
    let array = (survey.fits & POINT != 0).then(|| plain::<Float64Type>(column, quick_number, plain_number))??;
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
    Some((Reading::Number(Decimal::Point), Arc::new(array)))
}

/// The cells must all be of the first one's kind: dates, local times or zoned ones.
fn times(column: GridColumn, survey: &mut Survey) -> Option<(Reading, ArrayRef)> {
    let (row, first) = column.present().find(|(_, cell)| !is_missing(cell.text.trim_ascii()))?;
    let first = date_time(first.text.trim_ascii())?;
    let (order, zoned) = (Order::DayFirst, first.zoned);
    let mut iso = IsoTimes::default();
    let (kinds, reading, array): (_, _, ArrayRef) = if first.has_time() {
        let kind = Some(if zoned { ZONED } else { LOCAL }).filter(|kind| survey.fits & kind != 0)?;
        let array = plain::<TimestampMicrosecondType>(column, |raw| iso.micros(raw.text(), zoned), |_| None)?;
        (kind, Reading::Timestamp { order, zoned }, Arc::new(array.with_timezone_opt(zoned.then_some("UTC"))))
    } else if survey.fits & DATE != 0 {
        let array = plain::<Date32Type>(column, |raw| iso.days(raw.text().try_into().ok()?), |_| None)?;
        (DATE | LOCAL, Reading::Date(order), Arc::new(array))
    } else {
        return None;
    };
    survey.fits &= kinds | ORDERS;
    column.note(&mut survey.odd, row);
    if array.null_count() > 0 {
        let is_word = |text: &str| !text.is_empty() && is_missing(text);
        if let Some((row, _)) = column.strings().find(|(_, cell)| is_word(cell.text.trim_ascii())) {
            column.note(&mut survey.token, row);
        }
    }
    Some((reading, array))
}

/// `quick` takes a cell as it stands. `parse` takes, trimmed, those that it leaves.
fn plain<T: ArrowPrimitiveType>(
    column: GridColumn,
    quick: impl FnMut(Raw) -> Option<T::Native>,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Option<PrimitiveArray<T>> {
    // CPUs with wide vectors also have quicker instructions to shift and to count bits.
    dispatch!(Level::new(), _simd => parse_cells(column, quick, parse))
}

#[inline(always)]
fn parse_cells<T: ArrowPrimitiveType>(
    column: GridColumn,
    mut quick: impl FnMut(Raw) -> Option<T::Native>,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Option<PrimitiveArray<T>> {
    let mut values = Vec::new();
    let mut nulls = NullBufferBuilder::new(column.rows());
    for row in 0..column.rows() {
        let quickly = if let Some(raw) = column.raw(row) { quick(raw) } else { None };
        let value = match quickly {
            Some(value) => value,
            None => {
                let cell = column.get(row);
                let text = cell.map_or("", |cell| cell.text.trim_ascii());
                let value = parse(text);
                if value.is_none() {
                    if !is_missing(text) || cell.is_some_and(|cell| cell.is_bare_nan()) {
                        return None;
                    }
                    nulls.append_n_non_nulls(row - nulls.len());
                    nulls.append_null();
                }
                value.unwrap_or_default()
            }
        };
        // Most columns that fail do so at once, and need no room.
        if values.len() == values.capacity() {
            values.reserve_exact(column.rows());
        }
        values.push(value);
    }
    nulls.append_n_non_nulls(column.rows() - nulls.len());
    Some(PrimitiveArray::new(values.into(), nulls.finish()))
}
