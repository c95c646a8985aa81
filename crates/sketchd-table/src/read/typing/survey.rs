//! Finds the readings that fit every cell of a column.

use super::dress::{Company, Dress};
use super::goal::Goal;
use super::grid::{Cell, GridColumn, Spot};
use super::marks::{Gaps, Mark};
use super::number::{Number, is_missing, is_padded, number};
use super::sentinel::Ends;
use super::spelling::is_dressed_number;
use super::time::{Order, date_time};
use super::words::{Key, Word, Words};
use crate::options::Decimal;

/// Whole numbers below this may be ranks, grades or chromosomes, among which a letter is one more value.
const LEAST_MEASUREMENT: f64 = 100.0;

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

/// What the cells of one column, or of one block of it, have in common.
#[derive(Clone)]
pub struct Survey {
    pub fits: Fits,
    /// Cells that are neither missing nor marks.
    pub values: usize,
    /// Those that are numbers in either notation.
    pub numbers: usize,
    /// Those of the numbers that have a comma or a point.
    pub marked: usize,
    /// Those that would be numbers without a unit or the like.
    pub with_units: usize,
    /// Those that would be numbers without their leading zeros.
    pub padded: usize,
    pub gaps: Gaps,
    pub dress: Dress,
    /// Of the numbers that wear nothing.
    pub ends: Ends,
    /// The greatest size of a number that has neither a comma nor a point. Only a survey cell by cell finds it.
    pub greatest_unmarked: Option<f64>,
    /// [`POINT`] if some number can only be read with a point, and [`COMMA`] likewise.
    pub marks: Fits,
    /// The first cell that is neither missing nor a number.
    pub odd: Option<Box<Spot>>,
    pub first_with_unit: Option<Box<Spot>>,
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
            marked: 0,
            with_units: 0,
            padded: 0,
            gaps: Gaps::default(),
            dress: Dress::default(),
            ends: Ends::NONE,
            greatest_unmarked: None,
            marks: 0,
            odd: None,
            first_with_unit: None,
            doubtful: None,
            comma: None,
            wide: None,
            token: None,
        }
    }

    pub fn of(column: GridColumn, goal: &Goal) -> Self {
        let mut survey = Self::new(goal);
        let mut words = Words::new(column.rows());
        for row in 0..column.rows() {
            let mut forgotten = None;
            let known = match column.raw(row) {
                Some(raw) => words.entry(Key::of(raw)),
                None => &mut forgotten,
            };
            match known {
                Some(Word::Mark) => survey.gaps.cells += 1,
                Some(Word::Other) => survey.values += 1,
                None => *known = column.get(row).and_then(|cell| survey.add(column, row, cell, goal)),
            }
        }
        survey
    }

    /// Takes in a cell. If another like it would only be counted, it says as what.
    fn add(&mut self, column: GridColumn, row: usize, cell: Cell, goal: &Goal) -> Option<Word> {
        let text = cell.text.trim_ascii();
        if is_missing(text) {
            if !text.is_empty() && !cell.literal {
                column.note(&mut self.token, row);
            }
            return None;
        }
        let like_numbers = |survey: &Self| survey.numbers + survey.with_units + survey.padded;
        let before = like_numbers(self);
        let Some(fits) = self.fit_cell(column, row, cell, goal) else { return Some(Word::Mark) };
        let is_word = fits == 0 && like_numbers(self) == before;
        let fits = fits & goal.allowed;
        self.values += 1;
        // In a typed column a cell that fits nothing is an error of its own, and says nothing about the rest.
        if goal.open || fits & !ORDERS != 0 {
            self.fits &= fits;
        }
        is_word.then_some(Word::Other)
    }

    /// `None` for a mark, which fits every reading.
    fn fit_cell(&mut self, column: GridColumn, row: usize, cell: Cell, goal: &Goal) -> Option<Fits> {
        let text = cell.text.trim_ascii();
        if let Some((fits, value)) = self.fit_number(column, row, cell, goal) {
            self.ends = self.ends.with(value);
            return Some(fits);
        }
        let other = self.fit_other(column, row, text, goal);
        if other == 0 {
            if let Some(mark) = goal.mark(cell) {
                self.gaps.add(column, row, text, mark);
                return None;
            }
            if let Some(undressed) = goal.undress(cell)
                && let Some((fits, _)) = self.fit_number(column, row, Cell { text: &undressed.number, ..cell }, goal)
            {
                self.dress.add(column, row, &undressed);
                return Some(fits);
            }
        }
        column.note(&mut self.odd, row);
        if goal.open && other == 0 {
            self.padded += usize::from(is_padded(text) && number(text, Decimal::Point).is_some());
            if is_dressed_number(text) {
                self.with_units += 1;
                column.note(&mut self.first_with_unit, row);
            }
        }
        Some(other)
    }

    fn fit_number(&mut self, column: GridColumn, row: usize, cell: Cell, goal: &Goal) -> Option<(Fits, f64)> {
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
        let Number { value, rounded } = point.or(comma)?;
        self.marked += usize::from(marked);
        if !marked {
            self.greatest_unmarked = Some(self.greatest_unmarked.unwrap_or_default().max(value.abs()));
        }
        if rounded && !goal.may_round() {
            column.note(&mut self.wide, row);
            return Some((integer, value));
        }
        Some((integer | notations, value))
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
        count > 0 && count * 2 >= self.values + if self.gaps.least_sure >= Mark::Code { self.gaps.cells } else { 0 }
    }

    /// Whether the marks mean "no value", going by the other cells of a column that has no type yet.
    pub fn marks_are_gaps(&self) -> bool {
        let are_measurements =
            self.fits & INTEGER == 0 || self.dress.has_unit() || self.ends.magnitude() >= LEAST_MEASUREMENT;
        match self.gaps.least_sure {
            _ if self.values == 0 => self.gaps.stand_alone(),
            Mark::Blank | Mark::Sign => true,
            Mark::Code | Mark::SmallCode => {
                self.fits & NUMBER != 0 && are_measurements && self.gaps.are_few_beside(self.numbers)
            }
        }
    }

    /// Whether the dressed cells are numbers, going by the same.
    pub fn dress_suits(&self) -> bool {
        self.dress.suits(&Company {
            numbers: self.numbers,
            has_fraction: self.fits & INTEGER == 0,
            has_bare: self.ends.magnitude() > 0.0,
            has_colon: self.gaps.kinds().any(|kind| kind.starts_with(':')),
        })
    }

    /// [`POINT`] if a numeric column certainly has decimal points, and [`COMMA`] likewise.
    pub fn decimal_marks<'a>(columns: impl Iterator<Item = &'a Self>) -> Fits {
        columns.filter(|survey| survey.fits & NUMBER != 0).fold(0, |marks, survey| marks | survey.marks)
    }

    /// Adds the survey of a later block.
    pub fn merge(&mut self, later: &Self) {
        self.fits &= later.fits;
        self.values += later.values;
        self.numbers += later.numbers;
        self.marked += later.marked;
        self.with_units += later.with_units;
        self.padded += later.padded;
        self.gaps.merge(&later.gaps);
        self.dress.merge(&later.dress);
        self.ends = self.ends.merge(later.ends);
        self.greatest_unmarked =
            [self.greatest_unmarked, later.greatest_unmarked].into_iter().flatten().reduce(f64::max);
        self.marks |= later.marks;
        for (first, later) in [
            (&mut self.odd, &later.odd),
            (&mut self.first_with_unit, &later.first_with_unit),
            (&mut self.doubtful, &later.doubtful),
            (&mut self.comma, &later.comma),
            (&mut self.wide, &later.wide),
            (&mut self.token, &later.token),
        ] {
            if first.is_none() {
                first.clone_from(later);
            }
        }
    }
}
