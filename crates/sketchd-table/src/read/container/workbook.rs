//! Writes a workbook's sheet as CSV, so that titles, headers and totals are found as in any other table.
//!
//! A line of the CSV is the sheet's row of the same number.

use std::collections::BTreeMap;
use std::io::{Read, Seek, Write};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use crate::error::{Error, ErrorKind, quote};
use crate::limits::{Budget, Limits};
use crate::read::warnings::{Warnings, count, list};

/// What a cell takes in memory beside its text.
const CELL_BYTES: u64 = 48;
/// Excel has no more.
const MAX_ROWS: u32 = 1 << 20;

/// The cells that are not empty, by row and column.
type Cells = BTreeMap<(u32, u32), String>;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("Excel", cause)
}

pub fn write_csv(
    file: impl Read + Seek,
    wanted: Option<&str>,
    out: &mut impl Write,
    limits: &Limits,
    warnings: &mut Warnings,
) -> Result<(), Error> {
    let mut book = Xlsx::new(file).map_err(damaged)?;
    let Some(sheet) = choose(&mut book, wanted)? else { return Ok(()) };
    warnings.add_format(format!("an Excel workbook's sheet {}", quote(&sheet)));
    let budget = Budget::new(limits);
    let mut cells = read_cells(&mut book, &sheet, &budget)?;

    // A value that is merged down several rows holds for each. One that is merged across is a title or a group's name.
    let last_row = cells.last_key_value().map_or(0, |((row, _), _)| *row);
    let mut filled = 0;
    for merged in book.merge_cells_by_sheet_name(&sheet).map_err(damaged)? {
        let Some(value) = cells.get(&merged.start).cloned().filter(|_| merged.start.1 == merged.end.1) else {
            continue;
        };
        for row in merged.start.0 + 1..=merged.end.0.min(last_row) {
            budget.charge(CELL_BYTES + value.len() as u64)?;
            cells.insert((row, merged.start.1), value.clone());
            filled += 1;
        }
    }
    if filled > 0 {
        warnings.add(format!("Repeated the values of merged cells in the {} under them.", count(filled, "cell")));
    }
    write(&cells, out, limits)
}

/// The sheet that was asked for, or else the only visible one with anything in it.
fn choose(book: &mut Xlsx<impl Read + Seek>, wanted: Option<&str>) -> Result<Option<String>, Error> {
    let sheets: Vec<_> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    if let Some(wanted) = wanted {
        let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let found = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase()).or_else(by_number);
        return found.map(|sheet| Some(sheet.name.clone())).ok_or_else(|| {
            let names = list(sheets.iter().map(|sheet| sheet.name.as_str()));
            Error::new(ErrorKind::BadOption, format!("The workbook has no `sheet` {}. It has {names}.", quote(wanted)))
                .with_value(wanted)
        });
    }
    let mut used = Vec::new();
    for sheet in sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let mut reader = book.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            if !spell(cell.get_value()).is_empty() {
                used.push(sheet.name);
                break;
            }
        }
    }
    if used.len() > 1 {
        let names = list(used.iter().map(String::as_str));
        let message = format!(
            "The workbook has several sheets: {names}. Choose one, as with `sheet={}`.",
            used[0].escape_debug()
        );
        return Err(Error::new(ErrorKind::Ambiguous, message));
    }
    Ok(used.pop())
}

fn read_cells(book: &mut Xlsx<impl Read + Seek>, sheet: &str, budget: &Budget) -> Result<Cells, Error> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let text = spell(cell.get_value());
        if cell.get_position().0 >= MAX_ROWS {
            return Err(damaged("a cell lies under the last row that a sheet can have"));
        }
        if !text.is_empty() {
            budget.charge(CELL_BYTES + text.len() as u64)?;
            cells.push((cell.get_position(), text));
        }
    }
    Ok(cells.into_iter().collect())
}

/// A number is its value, however it is formatted: 32% is 0.32.
fn spell(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(integer) => integer.to_string(),
        DataRef::Float(number) if number.abs() < 1e15 => number.to_string(),
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(time) => spell_time(time),
        DataRef::Error(error) => error.to_string(),
    }
}

/// Excel counts days. Less than one is a time of day, and a duration is spelled like one.
fn spell_time(time: &ExcelDateTime) -> String {
    const DAYS_TO_YEAR_10000: f64 = 2_958_466.0;
    let clock = |millis: u64| {
        let fraction = if millis.is_multiple_of(1000) { String::new() } else { format!(".{:03}", millis % 1000) };
        format!("{:02}:{:02}:{:02}{fraction}", millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60)
    };
    let days = time.as_f64();
    if !(0.0..DAYS_TO_YEAR_10000).contains(&days) {
        return days.to_string();
    }
    if time.is_duration() || days < 1.0 {
        return clock((days * 86_400_000.0).round() as u64);
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match ((u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second)) * 1000 + u64::from(milli) {
        0 => date,
        millis => format!("{date}T{}", clock(millis)),
    }
}

/// Columns with nothing in them are left out.
fn write(cells: &Cells, out: &mut impl Write, limits: &Limits) -> Result<(), Error> {
    let mut columns: Vec<u32> = cells.keys().map(|(_, column)| *column).collect();
    columns.sort_unstable();
    columns.dedup();
    let budget = Budget::new(limits);
    let mut cells = cells.iter().peekable();
    let mut line = String::new();
    for row in 0.. {
        let Some(((next_row, _), _)) = cells.peek() else { break };
        line.clear();
        if *next_row == row {
            for column in &columns {
                match cells.next_if(|(place, _)| **place == (row, *column)).map(|(_, text)| text) {
                    Some(text) if text.contains([',', '"', '\n', '\r']) => {
                        line += &format!("\"{}\"", text.replace('"', "\"\""))
                    }
                    Some(text) => line += text,
                    None => {}
                }
                line.push(',');
            }
            line.pop();
        }
        line.push('\n');
        budget.charge(line.len() as u64)?;
        out.write_all(line.as_bytes())
            .map_err(|cause| Error::new(ErrorKind::Write, format!("The sheet could not be written out: {cause}.")))?;
    }
    Ok(())
}
