//! What a column is prepared to take, before its cells are seen.

use super::dress::{Undressed, undress};
use super::grid::Cell;
use super::marks::{Mark, mark};
use super::number::{boolean, declared_boolean, integer, number, whole_number};
use super::survey::{
    BOOLEAN, COMMA, DATE, DAY_FIRST, Fits, INTEGER, LOCAL, MONTH_FIRST, NUMBER, ORDERS, POINT, TEMPORAL, ZONED,
};
use crate::hints::ReadAs;
use crate::options::Decimal;
use crate::read::Job;
use crate::read::names::Target;
use crate::types::{ColumnType, DeclaredType};

#[derive(Clone, Copy)]
pub struct Goal {
    /// Empty for a text column.
    pub allowed: Fits,
    /// The column has no type yet, so a cell that fits nothing makes it text instead of being an error.
    pub open: bool,
    pub declared: Option<DeclaredType>,
    pub decimal: Option<Decimal>,
    pub read_as: Option<ReadAs>,
    /// It takes marks for missing values, and dressed numbers.
    pub tidy: bool,
}

impl Goal {
    pub fn new(target: &Target, job: &Job) -> Self {
        let Target { read_as, declared, .. } = *target;
        let allowed = match (&target.column.kind, declared) {
            (ColumnType::Unknown, None) => match read_as {
                None => Fits::MAX,
                Some(ReadAs::Text) => 0,
                Some(ReadAs::Integer) => INTEGER | NUMBER,
                Some(ReadAs::Number | ReadAs::DecimalComma) => NUMBER,
                Some(ReadAs::DayFirst | ReadAs::MonthFirst) => TEMPORAL | ORDERS,
            },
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
        let decimal = if read_as == Some(ReadAs::DecimalComma) { Some(Decimal::Comma) } else { job.options.decimal };
        let other_mark = match decimal {
            Some(Decimal::Point) => COMMA,
            Some(Decimal::Comma) => POINT,
            None => 0,
        };
        let other_order = match read_as {
            Some(ReadAs::DayFirst) => MONTH_FIRST,
            Some(ReadAs::MonthFirst) => DAY_FIRST,
            _ => 0,
        };
        let open = allowed == Fits::MAX;
        Self { allowed: allowed & !other_mark & !other_order, open, declared, decimal, read_as, tidy: job.hints.tidy }
    }

    /// Whether the column's other cells, or the user, vouch for cells that are doubtful alone.
    fn is_lenient(&self) -> bool {
        self.open || (self.read_as.is_some() && self.allowed & NUMBER != 0)
    }

    fn takes_only_fractions(&self) -> bool {
        self.allowed & INTEGER == 0 && self.allowed & NUMBER != 0
    }

    /// The kind of mark that a cell is, if the column may take it for a missing value.
    pub fn mark(&self, cell: Cell) -> Option<Mark> {
        let may_be = |mark: &Mark| match mark {
            Mark::Blank | Mark::Sign => true,
            Mark::Code => self.is_lenient() || self.takes_only_fractions(),
            Mark::SmallCode => self.is_lenient(),
        };
        (self.tidy && !cell.literal).then(|| mark(cell.text.trim_ascii())).flatten().filter(may_be)
    }

    /// The number that a cell dresses, if the column may take it.
    pub fn undress<'a>(&self, cell: Cell<'a>) -> Option<Undressed<'a>> {
        let may_be = |cell: &Undressed| !cell.has_flag || self.is_lenient() || self.takes_only_fractions();
        let takes_numbers = self.tidy && self.allowed & (INTEGER | NUMBER) != 0;
        takes_numbers.then(|| undress(cell.text.trim_ascii())).flatten().filter(may_be)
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
