//! Gathers JSON values into columns.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::scanner::{Scanner, Spelling};
use crate::error::{Error, Place};
use crate::limits::{CELL_BYTES, Limits, check_name};
use crate::read::typing::{Grid, Span, Spans};
use crate::schema::Schema;

/// So many alike rows are gathered side by side before they go to their columns, which in a wide table lie far apart.
const ALIKE_ROWS: usize = 256;

pub struct Gathered {
    pub name: String,
    /// The cells of the closed blocks, and of the rows after those. Each list may end before its last row.
    closed: Vec<Vec<Span>>,
    pub spans: Vec<Span>,
    /// An earlier column has the same name, because an object repeated a key.
    is_repeat: bool,
    spelling: Spelling,
    /// Some cell is an array or object, kept as its text.
    pub holds_json: bool,
}

pub struct Columns<'a> {
    pub columns: Vec<Gathered>,
    pub rows: usize,
    pub scratch: String,
    /// The rows and the scratch text of each block that was read apart.
    closed: Vec<(usize, String)>,
    closed_rows: usize,
    /// Row by row, the cells of the last rows, which are not in their columns yet.
    alike: Vec<Span>,
    by_name: HashMap<String, Vec<usize>>,
    /// The column written last. Rows tend to list their keys in one order, which saves the hashing.
    last: usize,
    limits: &'a Limits,
}

impl<'a> Columns<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Self {
            columns: Vec::new(),
            rows: 0,
            scratch: String::new(),
            closed: Vec::new(),
            closed_rows: 0,
            alike: Vec::new(),
            by_name: HashMap::new(),
            last: 0,
            limits,
        }
    }

    /// Adds the rows of a settled block that was read apart. There are no other rows yet.
    pub fn append(&mut self, block: Self) -> Result<(), Error> {
        let position = self.closed.len();
        for (at, own) in block.columns.into_iter().enumerate() {
            let is_free = |column: &Gathered| column.closed.len() <= position;
            let column = self.find_free(&own.name, [at], is_free)?;
            let column = &mut self.columns[column];
            column.holds_json |= own.holds_json;
            column.closed.resize_with(position, Vec::new);
            column.closed.push(own.spans);
        }
        self.closed.push((block.rows, block.scratch));
        self.closed_rows += block.rows;
        self.reach_row(self.closed_rows - 1)
    }

    /// The settled cells, block by block. `starts` says where each row begins in `text`, or is empty.
    pub fn into_grids<'t>(mut self, text: &'t str, starts: &[u32]) -> Vec<Grid<'t>> {
        if self.rows > self.closed_rows {
            for column in &mut self.columns {
                column.closed.resize_with(self.closed.len(), Vec::new);
                column.closed.push(std::mem::take(&mut column.spans));
            }
            self.closed.push((self.rows - self.closed_rows, self.scratch));
        }
        let mut end = 0;
        let grid = |(block, (rows, scratch)): (usize, (usize, String))| {
            let cells = |column: &mut Gathered| column.closed.get_mut(block).map(std::mem::take).unwrap_or_default();
            let spans = Spans::ByColumn(self.columns.iter_mut().map(cells).collect());
            end += rows;
            let starts = starts.get(end - rows..end).unwrap_or_default().to_vec();
            Grid { text, scratch, spans, rows, starts, first_row: Some(end - rows) }
        };
        self.closed.into_iter().enumerate().map(grid).collect()
    }

    /// Moves the last rows' cells to their columns.
    pub fn settle(&mut self) {
        let width = self.columns.len();
        if !self.alike.is_empty() {
            for (at, column) in self.columns.iter_mut().enumerate() {
                column.spans.extend(self.alike[at..].iter().step_by(width));
            }
            self.alike.clear();
        }
    }

    /// Makes sure that the row exists. A sparse body is small, but every row has a cell in every column.
    pub fn reach_row(&mut self, row: usize) -> Result<(), Error> {
        if row >= self.rows {
            self.rows = row + 1;
            self.check_size()?;
        }
        Ok(())
    }

    pub fn decoded_bytes(&self) -> u64 {
        self.rows as u64 * self.columns.len().max(1) as u64 * CELL_BYTES
    }

    fn check_size(&self) -> Result<(), Error> {
        self.limits.check_decoded(self.decoded_bytes())
    }

    pub fn add_column(&mut self, name: &str) -> Result<usize, Error> {
        check_name(name)?;
        self.limits.check_columns(self.columns.len() + 1)?;
        let namesakes = self.by_name.entry(name.to_owned()).or_default();
        let is_repeat = !namesakes.is_empty();
        namesakes.push(self.columns.len());
        self.columns.push(Gathered {
            name: name.to_owned(),
            closed: Vec::new(),
            spans: Vec::new(),
            is_repeat,
            spelling: Spelling::of(name),
            holds_json: false,
        });
        self.check_size()?;
        Ok(self.columns.len() - 1)
    }

    /// The first column of this name that has nothing in the row yet.
    fn find(&mut self, name: &str, row: usize) -> Result<usize, Error> {
        let row = row - self.closed_rows;
        let is_free = |column: &Gathered| column.spans.get(row).is_none_or(|span| *span == Span::ABSENT);
        self.last = self.find_free(name, [self.last + 1, self.last, 0], is_free)?;
        Ok(self.last)
    }

    /// The first free column of this name, or else a new one. It is likely to be at one of `guesses`.
    fn find_free<const N: usize>(
        &mut self,
        name: &str,
        guesses: [usize; N],
        is_free: impl Fn(&Gathered) -> bool,
    ) -> Result<usize, Error> {
        let is_it = |at: &usize| self.columns.get(*at).is_some_and(|c| c.name == name && !c.is_repeat && is_free(c));
        let found = guesses.into_iter().find(is_it).or_else(|| {
            let namesakes = self.by_name.get(name)?;
            namesakes.get(namesakes.partition_point(|at| !is_free(&self.columns[*at]))).copied()
        });
        found.map_or_else(|| self.add_column(name), Ok)
    }

    /// Reads an object as the next row. The columns must be settled before anything but this is done to them.
    pub fn read_object(&mut self, scanner: &mut Scanner, row: usize) -> Result<(), Error> {
        self.reach_row(row)?;
        let (start, before) = (scanner.at, self.alike.len());
        if self.read_alike(scanner).is_some() {
            if before == 0 {
                self.columns.iter_mut().for_each(|column| column.spans.resize(row - self.closed_rows, Span::ABSENT));
            } else if before >= ALIKE_ROWS * self.columns.len() {
                self.settle();
            }
            return Ok(());
        }
        scanner.at = start;
        self.alike.truncate(before);
        self.settle();
        scanner.object(|scanner, key| self.read_named(scanner, &key, row))
    }

    /// Reads a flat object whose keys are the columns so far, in their order, as most are. Any other object, and any
    /// fault, is left to the general reader.
    fn read_alike(&mut self, scanner: &mut Scanner) -> Option<()> {
        let mut ahead = scanner.clone();
        let mut before_key = b'{';
        for column in &self.columns {
            (ahead.eat(before_key) && ahead.eat_key(&column.name, column.spelling)).then_some(())?;
            before_key = b',';
            let span = if let Some(start) = ahead.eat_number() {
                Span::new(start, ahead.at, self.limits).ok()?.literal()
            } else if let Some(content) = ahead.eat_plain_string() {
                Span::new(content.start, content.end, self.limits).ok()?
            } else if matches!(ahead.peek()?, b'[' | b'{') {
                // Not by way of an error, since finding its line takes a pass over the text.
                return None;
            } else {
                scanner.at = ahead.at;
                let span = scalar(scanner, &mut self.scratch, self.limits).ok()?.ok()?;
                ahead.at = scanner.at;
                span
            };
            self.alike.push(span);
        }
        (!self.columns.is_empty() && ahead.eat(b'}')).then(|| scanner.at = ahead.at)
    }

    /// Reads a value into the column of that name, or an object's members into `name.key`.
    pub fn read_named(&mut self, scanner: &mut Scanner, name: &str, row: usize) -> Result<(), Error> {
        if scanner.peek() != Some(b'{') {
            let column = self.find(name, row)?;
            return self.read_cell(scanner, column, row);
        }
        check_name(name)?;
        let mut path = format!("{name}.");
        scanner.object(|scanner, key| {
            path.truncate(name.len() + 1);
            path.push_str(&key);
            self.read_named(scanner, &path, row)
        })
    }

    pub fn read_cell(&mut self, scanner: &mut Scanner, column: usize, row: usize) -> Result<(), Error> {
        let first = scanner.peek();
        let start = scanner.at;
        let span = if let Some(b'[' | b'{') = first {
            self.columns[column].holds_json = true;
            scanner.skip()?;
            Span::new(start, scanner.at, self.limits)
        } else {
            scalar(scanner, &mut self.scratch, self.limits)?
        };
        let span = span.map_err(|error| error.at(Place::of_row(row)).in_column(&self.columns[column].name))?;
        self.set(column, row, span);
        Ok(())
    }

    pub fn set(&mut self, column: usize, row: usize, span: Span) {
        let (spans, row) = (&mut self.columns[column].spans, row - self.closed_rows);
        if row < spans.len() {
            spans[row] = span;
        } else {
            spans.resize(row, Span::ABSENT);
            spans.push(span);
        }
    }

    /// Drops a column `a` that is only ever null where `a.b` is known: those nulls stood for the whole object.
    pub fn drop_null_parents(&mut self, schema: &Schema) {
        let is_empty =
            |column: &Gathered| column.closed.iter().flatten().chain(&column.spans).all(|span| span.is_missing());
        if !self.columns.iter().any(is_empty) {
            return;
        }
        let names =
            self.columns.iter().map(|column| &column.name).chain(schema.columns().iter().map(|column| &column.name));
        let parents: HashSet<&str> = names
            .flat_map(|name| name.match_indices('.').take(self.limits.max_json_depth).map(|(at, _)| &name[..at]))
            .collect();
        let is_parent =
            |column: &Gathered| parents.contains(column.name.as_str()) && schema.position(&column.name).is_none();
        let keep: Vec<bool> = self.columns.iter().map(|column| !(is_parent(column) && is_empty(column))).collect();
        if keep.contains(&true) {
            let mut keep = keep.into_iter();
            self.columns.retain(|_| keep.next().unwrap_or(true));
        }
    }
}

/// Reads a string, a number or a bare word. The outer error is one of syntax, and the inner one of size.
fn scalar(scanner: &mut Scanner, scratch: &mut String, limits: &Limits) -> Result<Result<Span, Error>, Error> {
    let first = scanner.peek();
    let start = scanner.at;
    Ok(match first {
        Some(b'"') => match scanner.string()? {
            Cow::Borrowed(_) => Span::new(start + 1, scanner.at - 1, limits),
            Cow::Owned(text) => Span::in_scratch(&text, scratch, limits),
        },
        _ => match scanner.literal()? {
            "null" => Ok(Span::MISSING),
            _ => Span::new(start, scanner.at, limits).map(Span::literal),
        },
    })
}
