//! Reads JSON and NDJSON tables in their usual layouts.

mod blocks;
mod columns;
mod envelope;
mod layout;
mod scanner;

use std::borrow::Cow;
use std::collections::HashMap;

use self::blocks::Between;
use self::columns::Columns;
use self::layout::{Layout, Member};
use self::scanner::Scanner;
use super::header::has_header;
use super::names::{Posted, bind_by_name, bind_by_position};
use super::typing::{Span, Typist};
use super::warnings::{Warnings, count, list};
use super::{Decoded, Job};
use crate::body::Label;
use crate::error::{Error, Place, quote};
use crate::format::Format;
use crate::limits::ARRAY_BYTES;
use crate::options::OnError;

const HEADER_SAMPLE_ROWS: usize = 20;

/// Whether the text is JSON, and not a header such as `[mm],[kg]`.
pub(super) fn detect(text: &str, label: &Label) -> bool {
    let text = text.trim_ascii_start();
    let inside = text.get(1..).unwrap_or_default().trim_ascii_start();
    let claimed = matches!(label.format, Some(Format::Json | Format::Ndjson));
    match text.as_bytes().first() {
        Some(b'{') => label.format != Some(Format::Csv) || inside.starts_with(['"', '}']),
        Some(b'[') => {
            claimed
                || inside.is_empty()
                || inside.starts_with(['{', '[', '"', ']', '-'])
                || inside.starts_with(|first: char| first.is_ascii_digit())
                || ["null", "true", "false", "NaN", "Infinity"].iter().any(|word| inside.starts_with(word))
        }
        _ => false,
    }
}

pub(super) fn read(
    text: &str,
    start: usize,
    label: &Label,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Decoded, Error> {
    warnings.add_format("JSON".into());
    let mut reader = Reader {
        job,
        text,
        columns: Columns::new(job.limits),
        starts: Vec::new(),
        shape: None,
        names: None,
        index: Vec::new(),
        wrong_length: None,
    };
    let mut scanner = Scanner::new(text, start, job.limits);
    let path = job.hints.path.or_else(|| (job.hints.tidy && envelope::is_page(&scanner)).then_some("1"));
    if job.hints.path.is_none() && path.is_some() {
        warnings.add(
            "Read the rows in the array's second element, and ignored its first. If that is wrong, set `tidy=false`."
                .into(),
        );
    }
    if let Some(path) = path.filter(|path| !is_whole(path)) {
        let mut ahead = scanner.clone();
        if ahead.skip().map(|_| ahead.peek().is_some())? {
            return Err(ahead.expected("the end, since `path` leads into one value"));
        }
        reader.read_inner(envelope::at_path(&scanner, path, job)?, warnings)?;
        return reader.finish(warnings);
    }
    if scanner.peek() == Some(b'{') {
        let mut ahead = scanner.clone();
        let members = layout::members(&mut ahead, job)?;
        if ahead.peek().is_none() {
            let layout = layout::detect(&members, job)?;
            let may_wrap = job.hints.tidy
                && path.is_none()
                && label.format != Some(Format::Ndjson)
                && layout.may_be_envelope(&members);
            match may_wrap.then(|| envelope::find(&scanner, text.len() - start, job, warnings)).transpose()?.flatten() {
                Some(inner) => reader.read_inner(inner, warnings)?,
                None => reader.read_object(scanner, layout, &members, warnings)?,
            }
            return reader.finish(warnings);
        }
    }
    reader.read_sequence(scanner)?;
    reader.finish(warnings)
}

/// Whether a path leads nowhere but to the top.
pub(super) fn is_whole(path: &str) -> bool {
    ["", ".", "$"].contains(&path)
}

/// Whether a text, of which this is the beginning, has its rows inside an array's element.
pub(super) fn is_page(head: &str, job: &Job) -> bool {
    job.hints.tidy && envelope::is_page(&Scanner::new(head, 0, job.limits))
}

/// What every row of a table is written as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Object,
    Array,
    Scalar,
}

/// What became of a dataframe's row labels.
enum RowLabels {
    FirstColumn,
    /// There were none, or they only counted the rows.
    Dropped,
}

struct Reader<'a> {
    job: &'a Job<'a>,
    text: &'a str,
    columns: Columns<'a>,
    starts: Vec<u32>,
    shape: Option<Shape>,
    /// Names given apart from rows that are arrays.
    names: Option<Vec<String>>,
    /// A dataframe's row labels.
    index: Vec<Cow<'a, str>>,
    /// How many rows had the wrong length, and the first of them.
    wrong_length: Option<(usize, usize)>,
}

impl<'a> Reader<'a> {
    /// Reads an array of rows, or rows one after another.
    fn read_sequence(&mut self, mut scanner: Scanner<'a>) -> Result<(), Error> {
        if scanner.peek() == Some(b'[') {
            let holds_rows = matches!(scanner.peek_inside(), Some(b'{' | b'[' | b']'));
            let mut ahead = scanner.clone();
            // A lone array of scalars is a column, unless the dataset has several for it to fill.
            let is_column =
                !holds_rows && self.job.schema.columns().len() <= 1 && ahead.skip().is_ok() && ahead.peek().is_none();
            if holds_rows || is_column {
                while scanner.peek().is_some() {
                    scanner.array(|scanner| self.read_rows(scanner, Between::Comma))?;
                }
            }
        }
        while let Some(first) = scanner.peek() {
            if !matches!(first, b'{' | b'[') {
                return Err(scanner.expected("a row"));
            }
            self.read_rows(&mut scanner, Between::Blanks)?;
        }
        Ok(())
    }

    /// Reads the next row. If that is the table's first, it may read many.
    fn read_rows(&mut self, scanner: &mut Scanner<'a>, between: Between) -> Result<(), Error> {
        if self.shape.is_none() && self.names.is_none() && self.index.is_empty() {
            self.starts = blocks::read_many(scanner, between, &mut self.columns, self.job.limits)?;
            if !self.starts.is_empty() {
                self.shape = Some(Shape::Object);
                return Ok(());
            }
        }
        self.read_row(scanner)
    }

    fn read_row(&mut self, scanner: &mut Scanner<'a>) -> Result<(), Error> {
        let shape = match scanner.peek() {
            Some(b'{') => Shape::Object,
            Some(b'[') => Shape::Array,
            _ => Shape::Scalar,
        };
        match *self.shape.get_or_insert(shape) {
            expected if expected == shape => {}
            Shape::Object => return Err(scanner.expected("an object, like the other rows")),
            Shape::Array => return Err(scanner.expected("an array, like the other rows")),
            Shape::Scalar => return Err(scanner.expected("a plain value, like the others")),
        }
        let row = self.starts.len();
        self.starts.push(scanner.at as u32);
        self.columns.reach_row(row)?;
        match shape {
            Shape::Object => self.columns.read_object(scanner, row),
            Shape::Array => self.read_array_row(scanner, row),
            Shape::Scalar => self.columns.read_named(scanner, "", row),
        }
    }

    fn read_array_row(&mut self, scanner: &mut Scanner<'a>, row: usize) -> Result<(), Error> {
        let mut fields = 0;
        let start = scanner.at;
        let sets_width = row == 0 && self.names.is_none();
        scanner.array(|scanner| {
            if sets_width {
                self.columns.add_column("")?;
            }
            fields += 1;
            if fields <= self.columns.columns.len() {
                self.columns.read_cell(scanner, fields - 1, row)
            } else {
                scanner.skip().map(drop)
            }
        })?;
        let width = self.columns.columns.len();
        if fields != width && self.job.options.on_error == OnError::Reject {
            let place = Place { row: Place::of_row(row).row, ..Place::of_offset(self.text.as_bytes(), start) };
            let value = &self.text[start..scanner.at];
            let message = format!(
                "The array at {place}, {}, has {}, but the table has {}. Mend it, or set `on_error=missing`.",
                quote(value),
                count(fields, "value"),
                count(width, "column")
            );
            return Err(Error::malformed(message).at(place).with_value(value));
        }
        if fields != width {
            self.wrong_length.get_or_insert((0, row)).0 += 1;
        }
        Ok(())
    }

    fn read_inner(&mut self, inner: envelope::Inner<'a>, warnings: &mut Warnings) -> Result<(), Error> {
        let mut value = inner.value;
        if value.peek() == Some(b'{') {
            let members = layout::members(&mut value.clone(), self.job)?;
            return self.read_object(value, layout::detect(&members, self.job)?, &members, warnings);
        }
        for name in inner.names.iter().flatten() {
            self.columns.add_column(name)?;
        }
        self.names = inner.names;
        value.array(|scanner| self.read_rows(scanner, Between::Comma))
    }

    fn read_object(
        &mut self,
        mut whole: Scanner<'a>,
        layout: Layout,
        members: &[Member<'a>],
        warnings: &mut Warnings,
    ) -> Result<(), Error> {
        match layout {
            Layout::Row if members.is_empty() => Ok(()),
            Layout::Row => self.read_row(&mut whole),
            Layout::Wrapped(rows) => self.read_wrapped(members, rows, warnings),
            Layout::Arrays => self.read_arrays(whole),
            Layout::Numbered => whole.object(|scanner, label| {
                self.index.push(label);
                self.read_row(scanner)
            }),
            Layout::Labelled { guessed } => {
                if guessed {
                    warnings.add(
                        "The object was read as columns of labelled rows, as pandas writes them. If it is one row with \
                         nested keys, put it in an array."
                            .into(),
                    );
                }
                self.read_labelled(whole)
            }
        }
    }

    fn read_wrapped(&mut self, members: &[Member<'a>], rows: usize, warnings: &mut Warnings) -> Result<(), Error> {
        let is_split = members[rows].value.peek_inside() != Some(b'{');
        let mut ignored = Vec::new();
        for (_, member) in members.iter().enumerate().filter(|(at, _)| *at != rows) {
            let mut value = member.value.clone();
            match &*member.key {
                "columns" if is_split && self.names.is_none() => {
                    let mut names = Vec::new();
                    value.array(|scanner| {
                        let name = label(scanner)?;
                        self.columns.add_column(&name)?;
                        names.push(name.into_owned());
                        Ok(())
                    })?;
                    self.names = Some(names);
                }
                "index" if is_split => value.array(|scanner| {
                    self.job.limits.check_decoded((self.index.len() * size_of::<Cow<str>>()) as u64)?;
                    label(scanner).map(|label| self.index.push(label))
                })?,
                key => ignored.push(key),
            }
        }
        if !ignored.is_empty() {
            let key = quote(&members[rows].key);
            let ignored = list(ignored.into_iter());
            warnings.add(format!("Read the rows under {key}, and ignored the other keys: {ignored}."));
        }
        members[rows].value.clone().array(|scanner| self.read_rows(scanner, Between::Comma))?;
        if !self.index.is_empty() && self.index.len() != self.columns.rows {
            let labels = count(self.index.len(), "label");
            let rows = count(self.columns.rows, "row");
            return Err(Error::malformed(format!("The index has {labels} for {rows}. Give one for each, or none.")));
        }
        Ok(())
    }

    fn read_arrays(&mut self, mut whole: Scanner<'a>) -> Result<(), Error> {
        let mut first: Option<(Cow<str>, usize)> = None;
        whole.object(|scanner, name| {
            let mut rows = 0;
            scanner.array(|scanner| {
                self.columns.reach_row(rows)?;
                rows += 1;
                self.columns.read_named(scanner, &name, rows - 1)
            })?;
            let (first_name, expected) = first.get_or_insert_with(|| (name.clone(), rows));
            if rows == *expected {
                return Ok(());
            }
            if self.job.options.on_error == OnError::Missing {
                let short = self.wrong_length.get_or_insert((0, rows.min(*expected)));
                short.1 = short.1.min(rows);
                short.0 = self.columns.rows - short.1;
                return Ok(());
            }
            let message = format!(
                "Column {} has {}, but column {} has {expected}. Make them equal, or set `on_error=missing`.",
                quote(&name),
                count(rows, "value"),
                quote(first_name)
            );
            Err(Error::malformed(message).in_column(&name).at(Place::of_row(rows.min(*expected))))
        })
    }

    fn read_labelled(&mut self, mut whole: Scanner<'a>) -> Result<(), Error> {
        let mut rows: HashMap<Cow<str>, usize> = HashMap::new();
        whole.object(|scanner, name| {
            let mut next = 0;
            scanner.object(|scanner, label| {
                let row = if self.index.get(next) == Some(&label) {
                    next
                } else {
                    *rows.entry(label).or_insert_with_key(|label| {
                        self.index.push(label.clone());
                        self.index.len() - 1
                    })
                };
                next = row + 1;
                self.columns.reach_row(row)?;
                self.columns.read_named(scanner, &name, row)
            })
        })
    }

    /// Takes the names off rows that are arrays, if the first row is a header.
    fn take_header(&mut self) -> Option<Vec<String>> {
        let Columns { columns, scratch, rows, .. } = &mut self.columns;
        let cell = |spans: &[Span], row: usize| spans.get(row).map_or("", |span| span.resolve(self.text, scratch));
        let sample: Vec<Vec<&str>> = (0..HEADER_SAMPLE_ROWS.min(*rows))
            .map(|row| columns.iter().map(|column| cell(&column.spans, row)).collect())
            .collect();
        if !has_header(&sample, self.job) {
            return None;
        }
        let names = sample[0].iter().map(|name| (*name).to_owned()).collect();
        for column in columns {
            column.spans.remove(0);
        }
        self.starts.remove(0);
        *rows -= 1;
        Some(names)
    }

    /// Keeps the row labels as a column, unless they only count the rows.
    fn add_index(&mut self) -> Result<RowLabels, Error> {
        let first = self.index.first().and_then(|label| label.parse::<i32>().ok());
        let counts =
            |first: i32| (i64::from(first)..).zip(&self.index).all(|(number, label)| label.parse() == Ok(number));
        let is_stored =
            self.job.schema.columns().iter().any(|column| column.is_index && column.posted_as.as_deref() == Some(""));
        if self.index.is_empty() || (first.is_some_and(counts) && !is_stored) {
            return Ok(RowLabels::Dropped);
        }
        let column = self.columns.add_column("")?;
        for (row, label) in self.index.iter().enumerate() {
            let span = Span::in_scratch(label, &mut self.columns.scratch, self.job.limits)?;
            self.columns.set(column, row, span);
        }
        self.columns.columns.rotate_right(1);
        Ok(RowLabels::FirstColumn)
    }

    fn finish(mut self, warnings: &mut Warnings) -> Result<Decoded, Error> {
        let job = self.job;
        self.columns.settle();
        if self.columns.rows > 0 && self.columns.columns.is_empty() {
            return Err(Error::malformed(
                "The rows have no values, so the table has no columns. Give each row a value.",
            ));
        }
        let names = match self.shape {
            Some(Shape::Array) => self.names.take().or_else(|| self.take_header()),
            Some(Shape::Scalar) => None,
            Some(Shape::Object) | None => {
                self.columns.drop_null_parents(job.schema);
                Some(self.columns.columns.iter().map(|column| column.name.clone()).collect())
            }
        };
        if self.columns.rows == 0 {
            return Ok(Decoded::default());
        }
        let targets = match names {
            Some(names) => {
                let index = match self.add_index()? {
                    RowLabels::FirstColumn => Some(String::new()),
                    RowLabels::Dropped => None,
                };
                bind_by_name(&index.into_iter().chain(names).map(Posted::new).collect::<Vec<_>>(), job, warnings)?
            }
            None => bind_by_position(self.columns.columns.len(), job, warnings)?,
        };
        if let Some((rows, first)) = self.wrong_length {
            warnings.add(format!(
                "Found {} with too few or too many values, the first at {}. Absent cells were stored as missing, and \
                 extra ones dropped.",
                count(rows, "row"),
                Place::of_row(first)
            ));
        }
        let Columns { columns, rows, .. } = &self.columns;
        for (target, _) in targets.iter().zip(columns).filter(|(_, column)| column.holds_json) {
            warnings.add_for_column("had arrays kept as text", || {
                format!(
                    "Column {} holds arrays or objects, which were stored as JSON text.",
                    quote(&target.column.name)
                )
            });
        }
        job.budget.charge_cells(*rows, columns.len())?;
        let grids = self.columns.into_grids(self.text, &self.starts);
        job.budget.charge((targets.len() * grids.len()) as u64 * ARRAY_BYTES)?;
        Typist::new(targets, job).read(&grids, warnings)
    }
}

/// A name or row label, which pandas may write as a number or an array.
fn label<'a>(scanner: &mut Scanner<'a>) -> Result<Cow<'a, str>, Error> {
    if scanner.peek() == Some(b'"') { scanner.string() } else { scanner.skip().map(Cow::Borrowed) }
}
