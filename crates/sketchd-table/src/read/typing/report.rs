//! Words the errors and warnings about a column's cells.

use super::convert::{Converted, Notes};
use super::grid::Spot;
use super::number::number;
use super::reading::{Doubt, Reading};
use super::survey::{Goal, NUMBER, Survey};
use super::time::date_time;
use crate::error::{Error, ErrorKind, quote};
use crate::options::Decimal;
use crate::read::warnings::{Warnings, count};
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
                "which could have either its day or its month first. Write dates as YYYY-MM-DD, or give the column \
                 `type: text`.",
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

    /// Tells of what the choice of reading left out or guessed.
    pub fn reading(self, reading: Reading, survey: &Survey, goal: &Goal, warnings: &mut Warnings) {
        let name = || quote(&self.column.name);
        let others = survey.values - survey.numbers - survey.placeholders;
        let is_dressed = survey.are_most(survey.numbers + survey.dressed) && survey.dressed * 2 > others;
        match reading {
            Reading::Text if is_dressed => {
                if let Some(spot) = &survey.first_dressed {
                    warnings.add_for_column("of numbers with units or signs became text", || {
                        format!(
                            "Column {} was stored as text, because {} has a unit, currency, bracket, sign or space \
                             that is no part of a plain number. To use it as numbers, export it without that \
                             formatting and post to a new dataset; if it is text, declare `type: text`.",
                            name(),
                            self.cell(spot)
                        )
                    });
                }
            }
            Reading::Text if goal.open => match (&survey.odd, &survey.wide, &survey.comma) {
                (None, Some(spot), _) => warnings.add_for_column("stayed text so as not to be rounded", || {
                    format!(
                        "Column {} was stored as text, because a number column would round {}. To allow that, declare \
                         `type: number` before the first batch.",
                        name(),
                        self.cell(spot)
                    )
                }),
                (Some(spot), ..) | (None, None, Some(spot)) if survey.are_most(survey.numbers) => {
                    warnings.add_for_column("of mostly numbers became text", || {
                        format!(
                            "Column {} is mostly numbers, but was stored as text because of {}. If that marks a \
                             missing value, post to a new dataset with it as `null`; or declare `type: number` there \
                             and set `on_error=missing`.",
                            name(),
                            self.cell(spot)
                        )
                    });
                }
                _ => {}
            },
            Reading::Missing if goal.open => {
                if let Some(spot) = &survey.token {
                    warnings.add_for_column("had only words for a missing value", || {
                        format!(
                            "Column {} has no values, since {} was read as missing. To keep such words, give it \
                             `type: text`.",
                            name(),
                            self.cell(spot)
                        )
                    });
                }
            }
            Reading::Number(decimal) if survey.fits & NUMBER == NUMBER => {
                let grouping = if decimal == Decimal::Point { ',' } else { '.' };
                if let Some(spot) = survey.doubtful.as_ref().filter(|spot| spot.value.contains(grouping)) {
                    warnings.add_for_column("had a separator read as marking thousands", || {
                        format!(
                            "In column {}, the separator in {} was read as marking thousands, to agree with the \
                             table's other numbers. If that is wrong, set `decimal`.",
                            name(),
                            self.cell(spot)
                        )
                    });
                }
            }
            _ => {}
        }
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
