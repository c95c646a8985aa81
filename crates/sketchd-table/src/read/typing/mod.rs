//! Gives types to cells of text, for every format that has them.
//!
//! Blocks of rows are surveyed and converted independently, each on its own best guess. A column's reading is then
//! chosen from all its blocks, and only the blocks that guessed otherwise are converted again.

mod census;
mod convert;
mod decimal;
mod dress;
mod goal;
mod grid;
mod iso;
mod marks;
mod number;
mod plain;
mod reading;
mod report;
mod sentinel;
mod spelling;
mod survey;
mod time;
mod words;

use std::borrow::Cow;
use std::sync::PoisonError;

use arrow::array::{ArrayRef, new_null_array};
use arrow::datatypes::DataType;
use rayon::prelude::*;

pub(super) use self::census::Tally;
use self::convert::{Converted, convert};
use self::goal::Goal;
use self::grid::GridColumn;
pub(super) use self::grid::{Grid, Span, Spans, block_bytes, spells};
use self::plain::convert_plain;
pub(super) use self::reading::Separator;
use self::reading::{Evidence, Reading, choose, proven_notation};
use self::report::Report;
pub(super) use self::spelling::is_unit;
use self::survey::Survey;
use super::names::Target;
use super::warnings::Warnings;
use super::{Decoded, Job};
use crate::conform::conform_column;
use crate::error::{Error, ErrorKind, quote};
use crate::options::{Decimal, OnError};
use crate::types::ColumnType;

/// Below this many cells, handing work to other threads costs more than it saves.
const PARALLEL_CELLS: usize = 32_768;

/// Whether a table has too few blocks to keep every core busy, so that their columns should be shared out too.
pub(super) fn spreads(blocks: usize) -> bool {
    blocks < 4 * rayon::current_num_threads()
}

/// What a cell appears to be, taken alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    Missing,
    /// A number, boolean, date or time.
    Value,
    Word,
}

pub(super) fn look(text: &str) -> Look {
    let text = text.trim_ascii();
    if number::is_missing(text) {
        Look::Missing
    } else if is_number(text) || number::boolean(text).is_some() || time::date_time(text).is_some() {
        Look::Value
    } else {
        Look::Word
    }
}

/// The same, but a dressed number is a value, and a sure mark is missing.
pub(super) fn tidy_look(text: &str) -> Look {
    match look(text) {
        Look::Word if loose_number(text, Decimal::Point).or_else(|| loose_number(text, Decimal::Comma)).is_some() => {
            Look::Value
        }
        Look::Word if marks::mark(text.trim_ascii()) == Some(marks::Mark::Blank) => Look::Missing,
        look => look,
    }
}

/// Whether the text may be a mark for a missing value.
pub(super) fn is_mark(text: &str) -> bool {
    marks::mark(text.trim_ascii()).is_some()
}

/// A number, dressed or not.
pub(super) fn loose_number(text: &str, decimal: Decimal) -> Option<f64> {
    let text = text.trim_ascii();
    let plain = number::number(text, decimal).or_else(|| number::number(&dress::undress(text)?.number, decimal));
    plain.map(|number| number.value)
}

pub(super) fn is_number(text: &str) -> bool {
    !text.ends_with(',') && [Decimal::Point, Decimal::Comma].iter().any(|mark| number::number(text, *mark).is_some())
}

/// Whether text is a date or a time.
pub(super) fn is_date_or_time(text: &str) -> bool {
    time::date_time(text).is_some()
}

/// One block's columns, each converted on its own evidence.
pub(super) struct Block {
    rows: usize,
    columns: Vec<(Survey, Converted)>,
}

/// Types the columns of one table.
pub(super) struct Typist<'a> {
    job: &'a Job<'a>,
    targets: Vec<Target>,
    goals: Vec<Goal>,
    separator: Separator,
}

impl<'a> Typist<'a> {
    pub fn new(targets: Vec<Target>, job: &'a Job<'a>) -> Self {
        let goals = targets.iter().map(|target| Goal::new(target, job)).collect();
        Self { job, targets, goals, separator: Separator::Comma }
    }

    pub fn separated_by(self, separator: Separator) -> Self {
        Self { separator, ..self }
    }

    /// Types a table that is all in memory.
    pub fn read(self, grids: &[Grid], warnings: &mut Warnings) -> Result<Decoded, Error> {
        let blocks = match grids {
            [grid] => vec![self.guess(grid, true)],
            _ => grids
                .par_iter()
                .inspect(|grid| grid.fetch())
                .map(|grid| self.guess(grid, spreads(grids.len())))
                .collect(),
        };
        let blocks = blocks.into_iter().collect::<Result<_, _>>()?;
        let text = grids.first().map_or("", |grid| grid.text);
        self.finish(blocks, text, |block| Ok(Cow::Borrowed(&grids[block])), warnings)
    }

    /// Converts a block without regard to the others. `spread` allows its columns to go to other threads.
    pub fn guess(&self, grid: &Grid, spread: bool) -> Result<Block, Error> {
        let column = |(at, goal): (usize, &Goal)| {
            let column = GridColumn::new(grid, at, self.job.options.null);
            if let Some(done) = convert_plain(column, goal) {
                return Ok(done);
            }
            let survey = if goal.allowed == 0 { Survey::new(goal) } else { Survey::of(column, goal) };
            let reading = choose(&survey, goal, self.evidence(at, 0)).unwrap_or(Reading::Missing);
            Ok((survey, convert(column, reading, goal)?))
        };
        let columns: Result<_, Error> = if spread && grid.rows * self.goals.len() >= PARALLEL_CELLS {
            self.goals.par_iter().enumerate().map(column).collect()
        } else {
            self.goals.iter().enumerate().map(column).collect()
        };
        Ok(Block { rows: grid.rows, columns: columns? })
    }

    fn evidence(&self, column: usize, marks: survey::Fits) -> Evidence {
        Evidence { marks, separator: self.separator, notation: self.targets[column].column.notation }
    }

    /// Settles each column's type. `grid` finds a block's cells again, should it have guessed wrong.
    pub fn finish<'g>(
        mut self,
        mut blocks: Vec<Block>,
        text: &str,
        grid: impl Fn(usize) -> Result<Cow<'g, Grid<'g>>, Error> + Sync,
        warnings: &mut Warnings,
    ) -> Result<Decoded, Error> {
        let surveys = self.merge_surveys(&blocks);
        let marks = Survey::decimal_marks(surveys.iter());
        if let Some(census) = self.job.census {
            let mut census = census.lock().unwrap_or_else(PoisonError::into_inner);
            for (at, survey) in surveys.iter().enumerate() {
                census.add(&self.targets[at].column.name, &self.goals[at], survey, self.evidence(at, marks));
            }
        }
        let readings = self.settle(&surveys, marks, text, warnings)?;
        let redo = |(at, block): (usize, &mut Block)| self.redo(block, &readings, || grid(at));
        if blocks.len() > 1 {
            blocks.par_iter_mut().enumerate().try_for_each(redo)?;
        } else {
            blocks.iter_mut().enumerate().try_for_each(redo)?;
        }

        let block_rows = blocks.iter().map(|block| block.rows).collect();
        let mut columns: Vec<Vec<Converted>> = self.targets.iter().map(|_| Vec::with_capacity(blocks.len())).collect();
        for block in blocks {
            columns.iter_mut().zip(block.columns).for_each(|(column, (_, converted))| column.push(converted));
        }
        self.refuse_bad_cells(&columns, &readings, text)?;

        let mut decoded = Decoded { block_rows, columns: Vec::with_capacity(columns.len()) };
        for (((mut target, blocks), reading), survey) in
            self.targets.into_iter().zip(columns).zip(readings).zip(surveys)
        {
            let kind = widened(&target, reading, &blocks)?;
            target.column.widen_to(kind)?;
            let report = Report { column: &target.column, text };
            report.changes(&blocks, warnings);
            if let Some((value, cells)) = sentinel::sentinel(survey.ends, &blocks).filter(|_| self.job.hints.tidy) {
                report.sentinel(value, cells, warnings);
            }
            let data_type = target.column.kind.data_type();
            let finish = |block: Converted| {
                block.charge(&self.job.budget)?;
                if block.array.logical_null_count() == block.array.len() {
                    return Ok(new_null_array(&DataType::Null, block.array.len()));
                }
                conform_column(&block.array, &data_type)
            };
            decoded.columns.push((target, blocks.into_iter().map(finish).collect::<Result<Vec<ArrayRef>, _>>()?));
        }
        Ok(decoded)
    }

    fn merge_surveys(&self, blocks: &[Block]) -> Vec<Survey> {
        let mut surveys: Vec<Survey> = self.goals.iter().map(Survey::new).collect();
        for block in blocks {
            surveys.iter_mut().zip(&block.columns).for_each(|(all, (survey, _))| all.merge(survey));
        }
        surveys
    }

    fn settle(
        &mut self,
        surveys: &[Survey],
        marks: survey::Fits,
        text: &str,
        warnings: &mut Warnings,
    ) -> Result<Vec<Reading>, Error> {
        let mut readings = Vec::with_capacity(surveys.len());
        for (at, survey) in surveys.iter().enumerate() {
            let report = Report { column: &self.targets[at].column, text };
            let reading =
                choose(survey, &self.goals[at], self.evidence(at, marks)).map_err(|doubt| report.doubt(doubt))?;
            report.reading(reading, survey, &self.goals[at], self.evidence(at, marks), warnings);
            if let Some(notation) = proven_notation(survey, reading) {
                self.targets[at].column.notation = notation;
            }
            readings.push(reading);
        }
        Ok(readings)
    }

    fn redo<'g>(
        &self,
        block: &mut Block,
        readings: &[Reading],
        grid: impl FnOnce() -> Result<Cow<'g, Grid<'g>>, Error>,
    ) -> Result<(), Error> {
        let stands = |(survey, converted): &(Survey, Converted), reading: Reading| match (converted.reading, reading) {
            (guess, _) if guess == reading => true,
            // These two need only a cast, which comes later.
            (Reading::Integer, Reading::Number(_)) => survey.wide.is_none() && converted.notes.bad.is_none(),
            (Reading::Missing, _) => survey.values == 0 && reading != Reading::Text,
            _ => false,
        };
        let stale: Vec<usize> = (0..readings.len()).filter(|&at| !stands(&block.columns[at], readings[at])).collect();
        if !stale.is_empty() {
            let grid = grid()?;
            for at in stale {
                block.columns[at].1 =
                    convert(GridColumn::new(&grid, at, self.job.options.null), readings[at], &self.goals[at])?;
            }
        }
        Ok(())
    }

    /// Reports the bad cell that comes first in the body.
    fn refuse_bad_cells(&self, columns: &[Vec<Converted>], readings: &[Reading], text: &str) -> Result<(), Error> {
        if self.job.options.on_error == OnError::Missing {
            return Ok(());
        }
        let firsts = columns.iter().enumerate().filter_map(|(at, blocks)| {
            blocks.iter().find_map(|block| block.notes.bad.as_deref()).map(|spot| (at, spot))
        });
        let Some((at, spot)) = firsts.min_by_key(|(_, spot)| spot.order()) else { return Ok(()) };
        let mut column = self.targets[at].column.clone();
        if column.kind == ColumnType::Unknown {
            column.kind = readings[at].column_type();
        }
        Err(Report { column: &column, text }.bad_value(spot))
    }
}

fn widened(target: &Target, reading: Reading, blocks: &[Converted]) -> Result<ColumnType, Error> {
    let column = &target.column;
    if blocks.iter().all(|block| block.array.logical_null_count() == block.array.len()) {
        return Ok(column.kind.clone());
    }
    column.kind.widen(&reading.column_type()).ok_or_else(|| {
        let message = format!(
            "Column {} holds {} values, which only Arrow and Parquet can carry. Post one of those, or give the column \
             `type: text`.",
            quote(&column.name),
            column.kind.name()
        );
        Error::new(ErrorKind::SchemaMismatch, message).in_column(&column.name)
    })
}
