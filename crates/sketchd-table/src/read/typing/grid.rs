//! Cells that have been found in a text but not yet typed.

use std::ops::Range;

use crate::error::{Error, Place, shorten};
use crate::limits::{Limits, too_large};

/// Where a cell's text is. Eight bytes, so that a block of them stays in cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Span {
    start: u32,
    /// The length, under two flag bits.
    tagged_len: u32,
}

const IN_SCRATCH: u32 = 1 << 31;
const LITERAL: u32 = 1 << 30;
const MAX_LEN: u32 = LITERAL - 1;

impl Span {
    pub const MISSING: Self = Self { start: 0, tagged_len: u32::MAX };
    /// Missing because the row never mentioned the column.
    pub const ABSENT: Self = Self { start: 1, tagged_len: u32::MAX };

    #[inline]
    pub fn new(start: usize, end: usize, limits: &Limits) -> Result<Self, Error> {
        let len = end - start;
        limits.check_cell(len)?;
        match u32::try_from(start) {
            Ok(start) if len < MAX_LEN as usize => Ok(Self { start, tagged_len: len as u32 }),
            _ => Err(too_large(format!("A cell holds {len} bytes, and no cell may reach {MAX_LEN}. Shorten it."))),
        }
    }

    /// The most bytes that [`Self::new`] takes.
    pub fn longest(limits: &Limits) -> usize {
        limits.max_cell_bytes.min(MAX_LEN as usize - 1)
    }

    /// A field that is missing if it is empty. The span is good only if it is no longer than [`Self::longest`].
    #[inline(always)]
    pub fn of_short(field: Range<usize>) -> Self {
        let span = Self { start: field.start as u32, tagged_len: (field.end - field.start) as u32 };
        if span.tagged_len == 0 { Self::MISSING } else { span }
    }

    /// Stores text that differs from the body's, because it had escapes.
    pub fn in_scratch(text: &str, scratch: &mut String, limits: &Limits) -> Result<Self, Error> {
        let span = Self::new(scratch.len(), scratch.len() + text.len(), limits)?;
        scratch.push_str(text);
        Ok(Self { tagged_len: span.tagged_len | IN_SCRATCH, ..span })
    }

    /// Marks a bare JSON token, whose decimal mark is a point whatever the rest of the table uses.
    pub fn literal(self) -> Self {
        Self { tagged_len: self.tagged_len | LITERAL, ..self }
    }

    #[inline]
    pub fn is_missing(self) -> bool {
        self.tagged_len == u32::MAX
    }

    /// The cell's text, which is empty if it is missing.
    #[inline]
    pub fn resolve<'a>(self, text: &'a str, scratch: &'a str) -> &'a str {
        if self.is_missing() {
            return "";
        }
        let source = if self.tagged_len & IN_SCRATCH == 0 { text } else { scratch };
        &source[self.start as usize..self.start as usize + (self.tagged_len & MAX_LEN) as usize]
    }
}

#[derive(Clone)]
pub enum Spans {
    ByRow { spans: Vec<Span>, width: usize },
    ByColumn(Vec<Vec<Span>>),
}

/// How much text makes a block of rows.
pub fn block_bytes(columns: usize) -> usize {
    /// A block and its spans fit in a core's cache.
    const USUAL: usize = 512 << 10;
    /// Every column of every block is an array of its own, so a wide table needs longer blocks to spread that cost.
    const PER_COLUMN: usize = 2 << 10;
    USUAL.max(columns * PER_COLUMN)
}

/// A block of rows.
#[derive(Clone)]
pub struct Grid<'a> {
    pub text: &'a str,
    pub scratch: String,
    pub spans: Spans,
    pub rows: usize,
    /// Where each row begins in `text`. Empty if rows are not contiguous there.
    pub starts: Vec<u32>,
    /// The first row's index in the batch, if rows are how users would find a cell.
    pub first_row: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub literal: bool,
}

impl Cell<'_> {
    /// Python's JSON writes this for a float NaN, and so also for a gap in any column of a dataframe.
    pub fn is_bare_nan(self) -> bool {
        self.literal && self.text == "NaN"
    }
}

/// A cell where it stands in the body, so that it can be loaded as whole words.
#[derive(Clone, Copy)]
pub struct Raw<'a> {
    /// The body from the cell's first byte on.
    pub onward: &'a [u8],
    pub len: usize,
    pub literal: bool,
}

impl<'a> Raw<'a> {
    #[inline(always)]
    pub fn text(self) -> &'a [u8] {
        &self.onward[..self.len]
    }
}

impl Grid<'_> {
    /// Brings the rows' text into the cache. Going through it once in order is quicker than column by column.
    pub fn fetch(&self) {
        const CACHE_LINE: usize = 64;
        if let [first, .., last] = self.starts[..] {
            let lines = self.text.as_bytes()[first as usize..last as usize].iter().step_by(CACHE_LINE);
            std::hint::black_box(lines.fold(0, |all, byte| all ^ byte));
        }
    }
}

/// One column of a grid.
#[derive(Clone, Copy)]
pub struct GridColumn<'a> {
    grid: &'a Grid<'a>,
    spans: &'a [Span],
    stride: usize,
    nulls: &'a [String],
}

impl<'a> GridColumn<'a> {
    pub fn new(grid: &'a Grid<'a>, column: usize, nulls: &'a [String]) -> Self {
        let (spans, stride) = match &grid.spans {
            Spans::ByRow { spans, width } => (spans.get(column..).unwrap_or_default(), *width),
            Spans::ByColumn(columns) => (columns[column].as_slice(), 1),
        };
        Self { grid, spans, stride, nulls }
    }

    pub fn rows(&self) -> usize {
        self.grid.rows
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> Option<Cell<'a>> {
        let span = *self.spans.get(row * self.stride).filter(|span| !span.is_missing())?;
        let text = span.resolve(self.grid.text, &self.grid.scratch);
        let declared_null = !self.nulls.is_empty() && self.nulls.iter().any(|null| spells(null, text.trim_ascii()));
        (!declared_null).then_some(Cell { text, literal: span.tagged_len & LITERAL != 0 })
    }

    /// The cell that [`Self::get`] gives, where that takes no more than a look at its span.
    #[inline(always)]
    pub fn raw(&self, row: usize) -> Option<Raw<'a>> {
        // The tag of a missing cell has this bit too.
        let span = self.spans.get(row * self.stride).filter(|span| span.tagged_len & IN_SCRATCH == 0)?;
        let onward = self.grid.text.as_bytes().get(span.start as usize..).filter(|_| self.nulls.is_empty())?;
        Some(Raw { onward, len: (span.tagged_len & MAX_LEN) as usize, literal: span.tagged_len & LITERAL != 0 })
    }

    /// The length of all cells together, counting any that spell a declared null.
    pub fn bytes_at_most(&self) -> usize {
        let spans = self.spans.iter().step_by(self.stride);
        spans.map(|span| if span.is_missing() { 0 } else { (span.tagged_len & MAX_LEN) as usize }).sum()
    }

    /// The cells that are not missing, each with its row.
    pub fn present(self) -> impl Iterator<Item = (usize, Cell<'a>)> {
        (0..self.rows()).filter_map(move |row| Some((row, self.get(row)?)))
    }

    /// Those that are not bare JSON tokens, found without touching the text of the others.
    pub fn strings(self) -> impl Iterator<Item = (usize, Cell<'a>)> {
        let rows =
            self.spans.iter().step_by(self.stride).enumerate().filter(|(_, span)| span.tagged_len & LITERAL == 0);
        rows.filter_map(move |(row, _)| Some((row, self.get(row)?)))
    }

    /// Records the cell in `slot`, unless an earlier one is there.
    pub fn note(&self, slot: &mut Option<Box<Spot>>, row: usize) {
        slot.get_or_insert_with(|| {
            Box::new(Spot {
                offset: self.grid.starts.get(row).map(|start| *start as usize),
                row: self.grid.first_row.map(|first| first + row),
                value: shorten(self.get(row).map_or("", |cell| cell.text)),
            })
        });
    }
}

/// Whether a cell is a given spelling of a missing value. `-999` and `-999.0` are one.
pub fn spells(null: &str, text: &str) -> bool {
    fn without_zero_fraction(text: &str) -> &str {
        let is_zeros = |zeros: &str| !zeros.is_empty() && zeros.bytes().all(|byte| byte == b'0');
        // With three zeros, the mark may group thousands.
        let parts = text.rsplit_once(['.', ',']).filter(|(_, zeros)| is_zeros(zeros) && zeros.len() != 3);
        let whole = parts.map(|(whole, _)| whole).filter(|whole| whole.parse::<i64>().is_ok());
        whole.or_else(|| text.strip_suffix(".000").filter(|whole| whole.starts_with("-99"))).unwrap_or(text)
    }
    null.as_bytes().first() == text.as_bytes().first() && without_zero_fraction(null) == without_zero_fraction(text)
}

/// A cell that a message may come to mention. Its line is counted only then.
#[derive(Clone)]
pub struct Spot {
    offset: Option<usize>,
    row: Option<usize>,
    pub value: String,
}

impl Spot {
    pub fn place(&self, text: &str) -> Place {
        Place {
            line: self.offset.and_then(|offset| Place::of_offset(text.as_bytes(), offset).line),
            row: self.row.and_then(|row| Place::of_row(row).row),
        }
    }

    /// Sorts spots in reading order.
    pub fn order(&self) -> impl Ord + use<> {
        (self.row, self.offset)
    }
}
