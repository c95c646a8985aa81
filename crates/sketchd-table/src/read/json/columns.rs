//! Gathers JSON values into columns.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::scanner::Scanner;
use crate::error::{Error, Place};
use crate::limits::{CELL_BYTES, Limits, check_name};
use crate::read::typing::Span;
use crate::schema::Schema;

pub struct Gathered {
    pub name: String,
    /// May end before the last row.
    pub spans: Vec<Span>,
    /// An earlier column has the same name, because an object repeated a key.
    is_repeat: bool,
    /// Some cell is an array or object, kept as its text.
    pub holds_json: bool,
}

pub struct Columns<'a> {
    pub columns: Vec<Gathered>,
    pub rows: usize,
    pub scratch: String,
    by_name: HashMap<String, Vec<usize>>,
    /// The column written last. Rows tend to list their keys in one order, which saves the hashing.
    last: usize,
    limits: &'a Limits,
}

impl<'a> Columns<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Self { columns: Vec::new(), rows: 0, scratch: String::new(), by_name: HashMap::new(), last: 0, limits }
    }

    /// Makes sure that the row exists. A sparse body is small, but every row has a cell in every column.
    pub fn reach_row(&mut self, row: usize) -> Result<(), Error> {
        if row >= self.rows {
            self.rows = row + 1;
            self.check_size()?;
        }
        Ok(())
    }

    fn check_size(&self) -> Result<(), Error> {
        self.limits.check_decoded(self.rows as u64 * self.columns.len().max(1) as u64 * CELL_BYTES)
    }

    pub fn add_column(&mut self, name: &str) -> Result<usize, Error> {
        check_name(name)?;
        self.limits.check_columns(self.columns.len() + 1)?;
        let namesakes = self.by_name.entry(name.to_owned()).or_default();
        let is_repeat = !namesakes.is_empty();
        namesakes.push(self.columns.len());
        self.columns.push(Gathered { name: name.to_owned(), spans: Vec::new(), is_repeat, holds_json: false });
        self.check_size()?;
        Ok(self.columns.len() - 1)
    }

    /// The first column of this name that has nothing in the row yet.
    fn find(&mut self, name: &str, row: usize) -> Result<usize, Error> {
        let is_free = |column: &Gathered| column.spans.get(row).is_none_or(|span| *span == Span::ABSENT);
        let is_it = |at: &usize| self.columns.get(*at).is_some_and(|c| c.name == name && !c.is_repeat && is_free(c));
        let found = [self.last + 1, self.last, 0].into_iter().find(is_it).or_else(|| {
            let namesakes = self.by_name.get(name)?;
            namesakes.get(namesakes.partition_point(|at| !is_free(&self.columns[*at]))).copied()
        });
        self.last = match found {
            Some(column) => column,
            None => self.add_column(name)?,
        };
        Ok(self.last)
    }

    /// Reads an object as one row.
    pub fn read_object(&mut self, scanner: &mut Scanner, row: usize) -> Result<(), Error> {
        self.reach_row(row)?;
        let start = scanner.at;
        if self.read_alike(scanner, row) {
            return Ok(());
        }
        scanner.at = start;
        scanner.object(|scanner, key| self.read_named(scanner, &key, row))
    }

    /// Reads a flat object whose keys are the columns so far, in their order, as most are. Any other object, and any
    /// fault, is left to the general reader: this one then keeps none of the row's cells.
    fn read_alike(&mut self, scanner: &mut Scanner, row: usize) -> bool {
        let mut done = 0;
        while done < self.columns.len() && self.read_alike_member(scanner, done, row) {
            done += 1;
        }
        let is_whole = done > 0 && done == self.columns.len() && scanner.eat(b'}');
        if !is_whole {
            self.columns[..done].iter_mut().for_each(|column| column.spans.truncate(row));
        }
        is_whole
    }

    #[inline]
    fn read_alike_member(&mut self, scanner: &mut Scanner, at: usize, row: usize) -> bool {
        let column = &mut self.columns[at];
        if !(column.spans.len() == row
            && scanner.eat(if at == 0 { b'{' } else { b',' })
            && scanner.eat_key(&column.name))
        {
            return false;
        }
        match scanner.eat_number() {
            Some(start) => {
                Span::new(start, scanner.at, self.limits).map(|span| column.spans.push(span.literal())).is_ok()
            }
            None => !matches!(scanner.peek(), Some(b'[' | b'{')) && self.read_cell(scanner, at, row).is_ok(),
        }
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
        let span = match first {
            Some(b'"') => match scanner.string()? {
                Cow::Borrowed(_) => Span::new(start + 1, scanner.at - 1, self.limits),
                Cow::Owned(text) => Span::in_scratch(&text, &mut self.scratch, self.limits),
            },
            Some(b'[' | b'{') => {
                self.columns[column].holds_json = true;
                scanner.skip()?;
                Span::new(start, scanner.at, self.limits)
            }
            _ => match scanner.literal()? {
                "null" => Ok(Span::MISSING),
                _ => Span::new(start, scanner.at, self.limits).map(Span::literal),
            },
        };
        let span = span.map_err(|error| error.at(Place::of_row(row)).in_column(&self.columns[column].name))?;
        self.set(column, row, span);
        Ok(())
    }

    pub fn set(&mut self, column: usize, row: usize, span: Span) {
        let spans = &mut self.columns[column].spans;
        if row < spans.len() {
            spans[row] = span;
        } else {
            spans.resize(row, Span::ABSENT);
            spans.push(span);
        }
    }

    /// Drops a column `a` that is only ever null where `a.b` is known: those nulls stood for the whole object.
    pub fn drop_null_parents(&mut self, schema: &Schema) {
        let is_empty = |column: &Gathered| column.spans.iter().all(|span| span.is_missing());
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
