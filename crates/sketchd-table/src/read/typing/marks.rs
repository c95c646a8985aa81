//! Marks that stand where a value is lacking, such as `-`, `***` or `T`.
//!
//! A mark is short and has no number in it. Whether it means "no value" depends on its column: `-` among numbers does,
//! and among words does not.

use super::grid::{GridColumn, Spot};

const MAX_BYTES: usize = 16;
const MAX_CODE_LETTERS: usize = 3;
/// A column with more kinds of marks than this holds words.
const MAX_KINDS: usize = 4;

const WORDS: [&str; 9] = ["nil", "n.a.", "n.d.", "n/d", "k.a.", "missing", "undefined", "no data", "not available"];

/// From the surest to the least sure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark {
    /// Dashes, dots, a colon or a spreadsheet's error: no value, even with no values beside it.
    #[default]
    Blank,
    /// Other punctuation, a filler such as `MM`, or a word for "none": no value among any values.
    Sign,
    /// A few capitals, or letters in brackets: no value among measurements. Among ranks or grades it is one of them.
    Code,
    /// One or two small letters, which are as often a slip of the hand.
    SmallCode,
}

pub fn mark(text: &str) -> Option<Mark> {
    if text.is_empty() || text.len() > MAX_BYTES {
        return None;
    }
    let is_only = |signs: &str| text.chars().all(|sign| signs.contains(sign));
    let has_flag = |flag: &str| flag.len() <= MAX_CODE_LETTERS && flag.bytes().all(|byte| byte.is_ascii_lowercase());
    if !text.as_bytes()[0].is_ascii_alphanumeric() {
        if is_only("-–—−.…:_") || is_spreadsheet_error(text) || text.strip_prefix(": ").is_some_and(has_flag) {
            return Some(Mark::Blank);
        }
        if is_only("-.:_*/?×") {
            return Some(Mark::Sign);
        }
    }
    if WORDS.iter().any(|word| word.eq_ignore_ascii_case(text)) {
        return Some(Mark::Sign);
    }
    code(text)
}

fn is_spreadsheet_error(text: &str) -> bool {
    let Some(name) = text.strip_prefix('#') else { return false };
    let is_overflow = name.len() > 1 && name.bytes().all(|byte| byte == b'#');
    is_overflow || name == "NV" || (name.ends_with(['!', '?']) && !name.contains(char::is_lowercase))
}

fn code(text: &str) -> Option<Mark> {
    if !text.bytes().all(|byte| byte.is_ascii_alphabetic() || b"()[]<./-".contains(&byte)) {
        return None;
    }
    let letters = text.bytes().filter(u8::is_ascii_alphabetic).count();
    let are_capitals = text.bytes().all(|byte| byte.is_ascii_uppercase());
    match letters {
        0 => None,
        _ if letters > 1 && are_capitals && text.bytes().all(|byte| byte == text.as_bytes()[0]) => Some(Mark::Sign),
        1..=MAX_CODE_LETTERS if are_capitals || letters < text.len() => Some(Mark::Code),
        1..=2 => Some(Mark::SmallCode),
        _ => None,
    }
}

/// The marks in a column, or in one block of it.
#[derive(Clone, Default)]
pub struct Gaps {
    pub cells: usize,
    pub first: Option<Box<Spot>>,
    pub least_sure: Mark,
    /// The first cell that is no surer than a code.
    pub first_code: Option<Box<Spot>>,
    /// It stops growing once there are too many.
    kinds: Vec<String>,
}

impl Gaps {
    pub fn add(&mut self, column: GridColumn, row: usize, text: &str, mark: Mark) {
        self.cells += 1;
        self.least_sure = self.least_sure.max(mark);
        self.add_kind(text);
        column.note(&mut self.first, row);
        if mark >= Mark::Code {
            column.note(&mut self.first_code, row);
        }
    }

    fn add_kind(&mut self, text: &str) {
        if self.kinds.len() <= MAX_KINDS && !self.kinds.iter().any(|kind| kind == text) {
            self.kinds.push(text.to_owned());
        }
    }

    pub fn merge(&mut self, later: &Self) {
        self.cells += later.cells;
        self.least_sure = self.least_sure.max(later.least_sure);
        later.kinds.iter().for_each(|kind| self.add_kind(kind));
        self.first = self.first.take().or_else(|| later.first.clone());
        self.first_code = self.first_code.take().or_else(|| later.first_code.clone());
    }

    pub fn kinds(&self) -> impl Iterator<Item = &str> {
        self.kinds.iter().map(String::as_str)
    }

    /// Whether the marks mean "no value" in a column that has nothing else. Dashes beside dots may be a notation.
    pub fn stand_alone(&self) -> bool {
        self.least_sure == Mark::Blank && self.kinds().filter(|kind| !kind.starts_with([':', '#'])).count() <= 1
    }

    /// Whether codes are few enough, beside so many numbers, to be marks.
    pub fn are_few_beside(&self, numbers: usize) -> bool {
        self.kinds.len() == 1 || (self.kinds.len() <= MAX_KINDS && self.cells <= 2 * numbers)
    }
}
