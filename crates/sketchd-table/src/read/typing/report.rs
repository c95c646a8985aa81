//! Words the errors and warnings about a column's cells.

use super::convert::{Converted, Notes};
use super::dress::undress;
use super::goal::Goal;
use super::grid::Spot;
use super::number::number;
use super::reading::{Doubt, Evidence, Reading, Separator};
use super::survey::{NUMBER, ORDERS, Survey, TEMPORAL};
use super::time::date_time;
use crate::error::{Error, ErrorKind, quote, shorten};
use crate::options::Decimal;
use crate::read::warnings::{Warnings, count, list};
use crate::schema::Column;
use crate::types::ColumnType;

/// A column, and the text in which its lines are counted.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub column: &'a Column,
    pub text: &'a str,
}

impl Report<'_> {
    fn cell(self, spot: &Spot) -> String {
        format!("{} at {}", quote(&spot.value), spot.place(self.text))
    }

    fn error(self, kind: ErrorKind, spot: &Spot, rest: &str) -> Error {
        let message = format!("Column {} has {}, {rest}", quote(&self.column.name), self.cell(spot));
        Error::new(kind, message).at(spot.place(self.text)).in_column(&self.column.name).with_value(&spot.value)
    }

    pub fn doubt(self, doubt: Doubt) -> Error {
        let (spot, rest) = match doubt {
            Doubt::Decimal(spot) => (
                spot,
                "whose separator could mark either decimals or thousands. Set `decimal=,` or `decimal=.`, or give the \
                 column `type: text`.",
            ),
            Doubt::MixedDecimals(spot) => (
                spot,
                "with a decimal comma, among numbers with a decimal point. Write them all one way, or set `decimal=,` \
                 or `decimal=.`.",
            ),
            Doubt::DateOrder(spot) => (
                spot,
                "which could have either its day or its month first. Write dates as YYYY-MM-DD, set `read_as` to \
                 `day_first` or `month_first` for the column, or give it `type: text`.",
            ),
        };
        self.error(ErrorKind::Ambiguous, spot, rest)
    }

    pub fn bad_value(self, spot: &Spot) -> Error {
        let value = spot.value.trim();
        let number = number(value, Decimal::Point);
        let cause = match (&self.column.kind, date_time(value)) {
            (ColumnType::Integer | ColumnType::Number, _) if number.as_ref().is_some_and(|number| number.rounded) => {
                "which a number column would round (`type: number` allows that)"
            }
            (ColumnType::Integer, _) if number.is_some() => "which is not an integer",
            (ColumnType::Integer | ColumnType::Number, _) => "which is not a number",
            (ColumnType::Boolean, _) => "which is neither true nor false",
            (ColumnType::Timestamp { zone: Some(_) }, Some(date_time)) if !date_time.zoned => {
                "which has no time zone, though the column's other values have one"
            }
            (ColumnType::Date | ColumnType::Timestamp { zone: None }, Some(date_time)) if date_time.zoned => {
                "which has a time zone, though the column's other values have none"
            }
            _ => "which is not a date or time in the column's form, such as 2024-12-31T23:59:00",
        };
        let rest = format!(
            "{cause}. Mend the cell, set `on_error=missing` to store it as missing, or give the column `type: text`."
        );
        self.error(ErrorKind::BadValue, spot, &rest)
    }

    /// The parameter that reads this column in some way.
    fn read_as(self, how: &str) -> String {
        format!("`read_as={}={how}`", shorten(&self.column.name).escape_debug())
    }

    /// Tells of what the choice of reading left out or guessed.
    pub fn reading(self, reading: Reading, survey: &Survey, goal: &Goal, evidence: Evidence, warnings: &mut Warnings) {
        match reading {
            Reading::Text if goal.open => return self.why_text(survey, warnings),
            Reading::Text => return,
            Reading::Missing if goal.open => self.only_missing(survey, warnings),
            Reading::Number(decimal) if survey.fits & NUMBER == NUMBER && goal.read_as.is_none() => {
                self.doubtful_separator(decimal, survey, evidence, warnings);
            }
            _ => {}
        }
        let name = || quote(&self.column.name);
        let keeping = || if goal.open { self.read_as("text") } else { "`tidy=false`".into() };
        if let Some(spot) = &survey.gaps.first {
            warnings.add_for_column("had marks read as missing", || {
                format!(
                    "Column {} has {} of {}, read as missing; the first is at {}. If that is wrong, set {}.",
                    name(),
                    count(survey.gaps.cells, "cell"),
                    list(survey.gaps.kinds()),
                    spot.place(self.text),
                    keeping()
                )
            });
        }
        if let Some(spot) = &survey.dress.first {
            let flags = if survey.dress.flags > 0 { ", and their flags dropped" } else { "" };
            warnings.add_for_column("had dressed numbers", || {
                let number = undress(spot.value.trim_ascii()).map(|it| it.number).unwrap_or_default();
                format!(
                    "Column {} has {} such as {}, read as {number}{flags}. If that is wrong, set {}.",
                    name(),
                    count(survey.dress.cells, "dressed number"),
                    self.cell(spot),
                    keeping()
                )
            });
        }
    }

    /// Says why a column that is close to having another type is text.
    fn why_text(self, survey: &Survey, warnings: &mut Warnings) {
        let name = || quote(&self.column.name);
        let with_units = survey.with_units + survey.dress.cells;
        let are_mostly_numbers = survey.are_most(survey.numbers + survey.with_units);
        let is_dress_at_fault = survey.odd.is_none() && !survey.dress_suits();
        let has_units = survey.with_units * 2 > survey.values - survey.numbers;
        let dressed = if is_dress_at_fault { &survey.dress.first } else { &survey.first_with_unit };
        let are_dates = survey.fits & TEMPORAL != 0 && survey.fits & ORDERS == ORDERS && survey.values > 0;

        if let Some(spot) =
            dressed.as_ref().filter(|_| with_units > 0 && are_mostly_numbers && (is_dress_at_fault || has_units))
        {
            warnings.add_for_column("of numbers with units or signs became text", || {
                format!(
                    "Column {} was stored as text, because {} has a unit, currency, bracket, sign or space that may \
                     change its meaning. To use it as numbers, export it without that formatting and post to a new \
                     dataset; if it is text, declare `type: text`.",
                    name(),
                    self.cell(spot)
                )
            });
        } else if let Some(spot) = survey.doubtful.as_ref().filter(|_| are_dates) {
            warnings.add_for_column("of dates in an unknown order became text", || {
                format!(
                    "Column {} was stored as text, because {} could have either its day or its month first. To read \
                     dates, post to a new dataset with {} or {}.",
                    name(),
                    self.cell(spot),
                    self.read_as("day_first"),
                    self.read_as("month_first")
                )
            });
        } else if let Some(spot) = survey.odd.as_ref().filter(|_| survey.padded + survey.numbers == survey.values) {
            warnings.add_for_column("stayed text for their leading zeros", || {
                format!(
                    "Column {} was stored as text, to keep the leading zeros of {}. If it holds amounts, post to a new \
                     dataset with {}.",
                    name(),
                    self.cell(spot),
                    self.read_as("number")
                )
            });
        } else if let (None, Some(spot)) = (&survey.odd, &survey.wide) {
            warnings.add_for_column("stayed text so as not to be rounded", || {
                format!(
                    "Column {} was stored as text, because a number column would round {}. To allow that, declare \
                     `type: number` before the first batch.",
                    name(),
                    self.cell(spot)
                )
            });
        } else if let Some(spot) = [&survey.odd, &survey.gaps.first_code, &survey.comma].into_iter().flatten().next()
            && survey.are_most(survey.numbers)
        {
            warnings.add_for_column("of mostly numbers became text", || {
                format!(
                    "Column {} is mostly numbers, but was stored as text because of {}. If that marks a missing value, \
                     post to a new dataset with it as `null`; or declare `type: number` there and set \
                     `on_error=missing`.",
                    name(),
                    self.cell(spot)
                )
            });
        }
    }

    fn only_missing(self, survey: &Survey, warnings: &mut Warnings) {
        let Some(spot) = &survey.token else { return };
        warnings.add_for_column("had only words for a missing value", || {
            format!(
                "Column {} has no values, since {} was read as missing. To keep such words, give it `type: text`.",
                quote(&self.column.name),
                self.cell(spot)
            )
        });
    }

    fn doubtful_separator(self, decimal: Decimal, survey: &Survey, evidence: Evidence, warnings: &mut Warnings) {
        let Some(spot) = &survey.doubtful else { return };
        let (grouping, other) = if decimal == Decimal::Point { (',', "`decimal=,`") } else { ('.', "`decimal=.`") };
        let is_proven = evidence.marks != 0 || evidence.notation.is_some();
        let meaning = match spot.value.contains(grouping) {
            true if is_proven => "thousands, to agree with the table's other numbers",
            true => "thousands",
            false if !is_proven && evidence.separator == Separator::Semicolon => "decimals",
            false => return,
        };
        warnings.add_for_column("had a separator that may mark thousands", || {
            format!(
                "In column {}, the separator in {} was read as marking {meaning}. If that is wrong, set {other}.",
                quote(&self.column.name),
                self.cell(spot)
            )
        });
    }

    pub fn sentinel(self, value: f64, cells: usize, warnings: &mut Warnings) {
        warnings.add_for_column("may have a number for a missing value", || {
            format!(
                "Column {} has {value} in {}, far from its other values. If that stands for a missing value, set \
                 `null={value}`.",
                quote(&self.column.name),
                count(cells, "cell")
            )
        });
    }

    /// Tells of the cells that conversion changed.
    pub fn changes(self, blocks: &[Converted], warnings: &mut Warnings) {
        let name = || quote(&self.column.name);
        let first =
            |pick: fn(&Notes) -> &Option<Box<Spot>>| blocks.iter().find_map(|block| pick(&block.notes).as_deref());
        if let Some(spot) = first(|notes| &notes.bad) {
            warnings.add_for_column("had cells stored as missing", || {
                let cells = count(blocks.iter().map(|block| block.notes.bad_cells).sum(), "cell");
                format!(
                    "Took {cells} of column {} as missing, for not fitting its type; the first is {}.",
                    name(),
                    self.cell(spot)
                )
            });
        }
        if let Some(spot) = first(|notes| &notes.padded) {
            warnings.add_for_column("lost leading zeros", || {
                format!(
                    "Column {} is numeric, so {} lost its leading zeros. To keep them, give the column `type: text`.",
                    name(),
                    self.cell(spot)
                )
            });
        }
        if let Some(spot) = first(|notes| &notes.rounded) {
            warnings.add_for_column("had values rounded", || {
                format!("Column {} is declared a number, so {} was rounded to a 64-bit float.", name(), self.cell(spot))
            });
        }
        if let Some(spot) = first(|notes| &notes.truncated) {
            warnings.add_for_column("had times cut to microseconds", || {
                format!("Column {} keeps microseconds, so {} lost its last digits.", name(), self.cell(spot))
            });
        }
    }
}
