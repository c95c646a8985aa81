//! Finds the readings that fit every cell of a column.

use super::grid::{Cell, GridColumn, Spot};
use super::number::{boolean, declared_boolean, integer, is_missing, is_padded, number, whole_number};
use super::spelling::{is_dressed_number, is_placeholder};
use super::time::{Order, date_time};
use crate::options::Decimal;
use crate::read::names::Target;
use crate::types::{ColumnType, DeclaredType};

/// A set of readings, one bit each.
pub type Fits = u16;

pub const INTEGER: Fits = 1;
pub const POINT: Fits = 1 << 1;
pub const COMMA: Fits = 1 << 2;
pub const BOOLEAN: Fits = 1 << 3;
pub const DATE: Fits = 1 << 4;
pub const LOCAL: Fits = 1 << 5;
pub const ZONED: Fits = 1 << 6;
pub const DAY_FIRST: Fits = 1 << 7;
pub const MONTH_FIRST: Fits = 1 << 8;

pub const NUMBER: Fits = POINT | COMMA;
pub const TEMPORAL: Fits = DATE | LOCAL | ZONED;
pub const ORDERS: Fits = DAY_FIRST | MONTH_FIRST;

/// What a column is prepared to take.
#[derive(Clone, Copy)]
pub struct Goal {
    /// Empty for a text column.
    pub allowed: Fits,
    /// The column has no type yet, so a cell that fits nothing makes it text instead of being an error.
    pub open: bool,
    pub declared: Option<DeclaredType>,
    pub decimal: Option<Decimal>,
}

impl Goal {
    pub fn new(target: &Target, decimal: Option<Decimal>) -> Self {
        let allowed = match (&target.column.kind, target.declared) {
            (ColumnType::Unknown, None) => Fits::MAX,
            (ColumnType::Unknown, Some(_)) => LOCAL | ZONED | ORDERS,
            (ColumnType::Integer, Some(_)) => INTEGER,
            (ColumnType::Integer, None) => INTEGER | NUMBER,
            (ColumnType::Number, _) => NUMBER,
            (ColumnType::Boolean, _) => BOOLEAN,
            (ColumnType::Date, _) => DATE | LOCAL | ORDERS,
            (ColumnType::Timestamp { zone: None }, _) => LOCAL | ORDERS,
            (ColumnType::Timestamp { zone: Some(_) }, _) => ZONED | ORDERS,
            (ColumnType::Text | ColumnType::Other(_), _) => 0,
        };
        let excluded = match decimal {
            Some(Decimal::Point) => COMMA,
            Some(Decimal::Comma) => POINT,
            None => 0,
        };
        Self { allowed: allowed & !excluded, open: allowed == Fits::MAX, declared: target.declared, decimal }
    }

    /// Only a column that the user declared a number may round an integer.
    pub fn may_round(&self) -> bool {
        self.declared == Some(DeclaredType::Number)
    }

    pub fn integer(&self, cell: Cell) -> Option<i64> {
        let text = cell.text.trim_ascii();
        match (self.declared, self.decimal.filter(|_| !cell.literal)) {
            (None, _) => integer(text),
            (Some(_), Some(decimal)) => whole_number(text, decimal),
            // "1.000" and "1,000" are each either one or a thousand.
            (Some(_), None) => match (whole_number(text, Decimal::Point), whole_number(text, Decimal::Comma)) {
                (point, _) if cell.literal => point,
                (Some(point), Some(comma)) => (point == comma).then_some(point),
                (point, _) if number(text, Decimal::Comma).is_none() => point,
                (_, comma) if number(text, Decimal::Point).is_none() => comma,
                _ => None,
            },
        }
    }

    pub fn boolean(&self, text: &str) -> Option<bool> {
        if self.declared.is_some() { declared_boolean(text) } else { boolean(text) }
    }
}

/// What the cells of one column, or of one block of it, have in common.
#[derive(Clone)]
pub struct Survey {
    pub fits: Fits,
    /// Cells that are not missing.
    pub values: usize,
    /// Those that are numbers in either notation.
    pub numbers: usize,
    /// Those that would be numbers without a currency, a unit or the like.
    pub dressed: usize,
    /// Those that are a dash or the like.
    pub placeholders: usize,
    /// [`POINT`] if some number can only be read with a point, and [`COMMA`] likewise.
    pub marks: Fits,
    /// The first cell that is neither missing nor a number.
    pub odd: Option<Box<Spot>>,
    pub first_dressed: Option<Box<Spot>>,
    /// The first cell that has two readings with different values.
    pub doubtful: Option<Box<Spot>>,
    /// The first number that can only be read with a decimal comma.
    pub comma: Option<Box<Spot>>,
    /// The first number that `f64` would round.
    pub wide: Option<Box<Spot>>,
    /// The first word that was taken for a missing value.
    pub token: Option<Box<Spot>>,
}

impl Survey {
    pub fn new(goal: &Goal) -> Self {
        let fits = goal.allowed;
        Self {
            fits,
            values: 0,
            numbers: 0,
            dressed: 0,
            placeholders: 0,
            marks: 0,
            odd: None,
            first_dressed: None,
            doubtful: None,
            comma: None,
            wide: None,
            token: None,
        }
    }

    pub fn of(column: GridColumn, goal: &Goal) -> Self {
        let mut survey = Self::new(goal);
        for (row, cell) in column.present() {
            let text = cell.text.trim_ascii();
            if is_missing(text) {
                if !text.is_empty() && !cell.literal {
                    column.note(&mut survey.token, row);
                }
                continue;
            }
            survey.values += 1;
            let fits = survey.fit_number(column, row, cell, goal).unwrap_or_else(|| {
                column.note(&mut survey.odd, row);
                if goal.open && is_dressed_number(text) {
                    survey.dressed += 1;
                    column.note(&mut survey.first_dressed, row);
                }
                survey.placeholders += usize::from(is_placeholder(text));
                survey.fit_other(column, row, text, goal)
            }) & goal.allowed;
            // In a typed column a cell that fits nothing is an error of its own, and says nothing about the rest.
            if goal.open || fits & !ORDERS != 0 {
                survey.fits &= fits;
            }
        }
        survey
    }

    fn fit_number(&mut self, column: GridColumn, row: usize, cell: Cell, goal: &Goal) -> Option<Fits> {
        let text = cell.text.trim_ascii();
        if goal.allowed & (INTEGER | NUMBER) == 0 || (goal.open && is_padded(text)) {
            return None;
        }
        let marked = !cell.literal && text.contains(['.', ',']);
        let point = number(text, Decimal::Point);
        let comma = if marked { number(text, Decimal::Comma) } else { None };
        let notations = match (&point, &comma) {
            (None, None) => return None,
            (Some(_), None) if marked => POINT,
            (None, Some(_)) => COMMA,
            _ => NUMBER,
        };
        if goal.decimal.is_some() && goal.allowed != INTEGER && notations & goal.allowed == 0 {
            return None;
        }
        self.numbers += 1;
        match notations {
            NUMBER if marked => column.note(&mut self.doubtful, row),
            COMMA => column.note(&mut self.comma, row),
            _ => {}
        }
        self.marks |= if notations == NUMBER { 0 } else { notations };
        let integer = if goal.integer(cell).is_some() { INTEGER } else { 0 };
        if point.or(comma).is_some_and(|number| number.rounded) && !goal.may_round() {
            column.note(&mut self.wide, row);
            return Some(integer);
        }
        Some(integer | notations)
    }

    fn fit_other(&mut self, column: GridColumn, row: usize, text: &str, goal: &Goal) -> Fits {
        if self.fits & BOOLEAN != 0 && goal.boolean(text).is_some() {
            return BOOLEAN;
        }
        let Some(date_time) = (self.fits & TEMPORAL != 0).then(|| date_time(text)).flatten() else { return 0 };
        let kinds = match (date_time.zoned, date_time.has_time()) {
            (true, _) => ZONED,
            (false, true) => LOCAL,
            (false, false) => DATE | LOCAL,
        };
        match (date_time.days(Order::DayFirst), date_time.days(Order::MonthFirst)) {
            (Some(_), None) => kinds | DAY_FIRST,
            (None, _) => kinds | MONTH_FIRST,
            (one, other) => {
                if one != other {
                    column.note(&mut self.doubtful, row);
                }
                kinds | ORDERS
            }
        }
    }

    /// Whether `count` cells are at least half of those that say something.
    pub fn are_most(&self, count: usize) -> bool {
        count > 0 && count * 2 >= self.values - self.placeholders
    }

    /// Adds the survey of a later block.
    pub fn merge(mut self, later: &Self) -> Self {
        self.fits &= later.fits;
        self.values += later.values;
        self.numbers += later.numbers;
        self.dressed += later.dressed;
        self.placeholders += later.placeholders;
        self.marks |= later.marks;
        for (first, later) in [
            (&mut self.odd, &later.odd),
            (&mut self.first_dressed, &later.first_dressed),
            (&mut self.doubtful, &later.doubtful),
            (&mut self.comma, &later.comma),
            (&mut self.wide, &later.wide),
            (&mut self.token, &later.token),
        ] {
            if first.is_none() {
                first.clone_from(later);
            }
        }
        self
    }
}
