//! Chooses one reading for a column from those that fit it.

use super::goal::Goal;
use super::grid::Spot;
use super::survey::{
    BOOLEAN, COMMA, DATE, DAY_FIRST, Fits, INTEGER, LOCAL, MONTH_FIRST, NUMBER, ORDERS, POINT, Survey, TEMPORAL, ZONED,
};
use super::time::Order;
use crate::hints::ReadAs;
use crate::options::Decimal;
use crate::schema::Notation;
use crate::types::ColumnType;

/// How a column's cells become values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Missing,
    Integer,
    Number(Decimal),
    Boolean,
    Date(Order),
    Timestamp { order: Order, zoned: bool },
    Text,
}

impl Reading {
    pub fn column_type(self) -> ColumnType {
        match self {
            Self::Missing => ColumnType::Unknown,
            Self::Integer => ColumnType::Integer,
            Self::Number(_) => ColumnType::Number,
            Self::Boolean => ColumnType::Boolean,
            Self::Date(_) => ColumnType::Date,
            Self::Timestamp { zoned, .. } => ColumnType::Timestamp { zone: zoned.then(|| "UTC".into()) },
            Self::Text => ColumnType::Text,
        }
    }
}

/// What stands between a table's fields, which hints at how its numbers are written.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Separator {
    /// In JSON too.
    #[default]
    Comma,
    /// The custom wherever commas mark decimals.
    Semicolon,
    Other,
}

/// So many numbers with just three digits after a comma, in a file that commas separate, are no chance.
const GROUPED_CELLS: usize = 3;

/// What is known from outside a column about how it is written.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    /// [`POINT`] if a numeric column of this batch certainly has decimal points, and [`COMMA`] likewise.
    pub marks: Fits,
    pub separator: Separator,
    /// From the column's earlier batches.
    pub notation: Option<Notation>,
}

/// Why no reading can be chosen.
pub enum Doubt<'a> {
    Decimal(&'a Spot),
    MixedDecimals(&'a Spot),
    DateOrder(&'a Spot),
}

pub fn choose<'a>(survey: &'a Survey, goal: &Goal, evidence: Evidence) -> Result<Reading, Doubt<'a>> {
    let fits = survey.fits;
    if goal.allowed == 0 || (goal.open && !(survey.marks_are_gaps() && survey.dress_suits())) {
        Ok(Reading::Text)
    } else if survey.values == 0 {
        Ok(Reading::Missing)
    } else if fits & INTEGER != 0 || goal.allowed == INTEGER {
        Ok(Reading::Integer)
    } else if fits & NUMBER != 0 {
        choose_decimal(survey, goal, evidence)
    } else if fits & BOOLEAN != 0 {
        Ok(Reading::Boolean)
    } else if fits & TEMPORAL != 0 && fits & ORDERS != 0 {
        choose_order(survey, goal, evidence)
    } else {
        choose_without_fit(survey, goal, evidence)
    }
}

fn choose_decimal<'a>(survey: &'a Survey, goal: &Goal, evidence: Evidence) -> Result<Reading, Doubt<'a>> {
    let decimal = match (survey.fits & NUMBER, &survey.doubtful) {
        // Among commas and decimal points, a quoted "1,5" is more likely a list.
        (COMMA, _)
            if goal.open
                && goal.decimal.is_none()
                && evidence.separator == Separator::Comma
                && evidence.marks & POINT != 0 =>
        {
            return Ok(Reading::Text);
        }
        (COMMA, _) => Decimal::Comma,
        (POINT, _) | (_, None) => Decimal::Point,
        _ if matches!(goal.read_as, Some(ReadAs::Number | ReadAs::Integer)) => Decimal::Point,
        (_, Some(spot)) => {
            let has_comma = spot.value.contains(',');
            let expects_comma = has_comma || evidence.separator != Separator::Comma;
            match evidence.marks {
                POINT => Decimal::Point,
                COMMA if expects_comma => Decimal::Comma,
                0 if expects_comma && evidence.notation == Some(Notation::DecimalComma) => Decimal::Comma,
                NUMBER if expects_comma => return Err(Doubt::Decimal(spot)),
                0 if goal.tidy && has_comma && commas_group(survey, evidence) => Decimal::Point,
                0 if goal.tidy && goal.open && !has_comma && points_group(survey, evidence) => Decimal::Comma,
                _ if has_comma => return Err(Doubt::Decimal(spot)),
                _ => Decimal::Point,
            }
        }
    };
    Ok(Reading::Number(decimal))
}

/// Whether `12,345` is twelve thousand, where no cell of the table proves it.
fn commas_group(survey: &Survey, evidence: Evidence) -> bool {
    let has_company = survey.greatest_unmarked.is_some() || survey.marked >= GROUPED_CELLS;
    let has_long_number = survey.greatest_unmarked.is_some_and(|size| size >= 1000.0);
    survey.dress.implies_point() || (evidence.separator == Separator::Comma && has_company && !has_long_number)
}

/// Whether `18.535` is eighteen thousand: beside numbers such as 987, and none such as 1987.
fn points_group(survey: &Survey, evidence: Evidence) -> bool {
    let is_just_short = survey.greatest_unmarked.is_some_and(|size| (100.0..1000.0).contains(&size));
    evidence.separator == Separator::Semicolon && is_just_short
}

fn choose_order<'a>(survey: &'a Survey, goal: &Goal, evidence: Evidence) -> Result<Reading, Doubt<'a>> {
    let order = match (survey.fits & ORDERS, &survey.doubtful, evidence.notation) {
        (MONTH_FIRST, ..) | (ORDERS, Some(_), Some(Notation::MonthFirst)) => Order::MonthFirst,
        (DAY_FIRST, ..) | (_, None, _) | (.., Some(Notation::DayFirst)) => Order::DayFirst,
        _ if goal.open => return Ok(Reading::Text),
        (_, Some(spot), _) => return Err(Doubt::DateOrder(spot)),
    };
    Ok(match survey.fits {
        fits if fits & DATE != 0 => Reading::Date(order),
        fits => Reading::Timestamp { order, zoned: fits & LOCAL == 0 },
    })
}

/// No reading fits every cell. A typed column keeps to its type, and conversion then finds the cells at fault.
fn choose_without_fit<'a>(survey: &'a Survey, goal: &Goal, evidence: Evidence) -> Result<Reading, Doubt<'a>> {
    let all_numbers = evidence.separator != Separator::Comma && survey.numbers == survey.values;
    match &survey.comma {
        Some(spot) if survey.marks == NUMBER && (all_numbers || !goal.open) => Err(Doubt::MixedDecimals(spot)),
        _ if goal.open => Ok(Reading::Text),
        _ if goal.allowed & NUMBER != 0 => Ok(Reading::Number(if survey.marks == COMMA {
            Decimal::Comma
        } else {
            goal.decimal.unwrap_or(Decimal::Point)
        })),
        _ => {
            let is_month_first = evidence.notation == Some(Notation::MonthFirst) && goal.allowed & MONTH_FIRST != 0;
            let order =
                if is_month_first || goal.allowed & DAY_FIRST == 0 { Order::MonthFirst } else { Order::DayFirst };
            Ok(Reading::Timestamp { order, zoned: goal.allowed & TEMPORAL == ZONED })
        }
    }
}

/// The notation that the batch proves, if it proves one. `Some(None)` is the usual notation, which is not recorded.
pub fn proven_notation(survey: &Survey, reading: Reading) -> Option<Option<Notation>> {
    match (reading, survey.fits & ORDERS) {
        (Reading::Number(Decimal::Comma), _) => Some(Some(Notation::DecimalComma)),
        (Reading::Number(Decimal::Point), _) if survey.marks == POINT => Some(None),
        (Reading::Date(_) | Reading::Timestamp { .. }, DAY_FIRST) => Some(Some(Notation::DayFirst)),
        (Reading::Date(_) | Reading::Timestamp { .. }, MONTH_FIRST) => Some(Some(Notation::MonthFirst)),
        _ => None,
    }
}
