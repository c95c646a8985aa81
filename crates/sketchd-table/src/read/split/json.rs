//! Cuts JSON between rows. Each piece is an array whose rows are as many lines apart as in the input.
//!
//! Only brackets and strings are followed here. What stands inside a row is for the reader to judge.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::delimited::NO_HEADER;
use super::rows::{Content, Frame, Record};
use super::text::{Text, line_breaks};
use super::{Cut, Cutter, LIMITS, MAX_WHOLE_BYTES, Opened, Whole};
use crate::body::Body;
use crate::error::{Error, quote};
use crate::limits::too_large;
use crate::options::{OnError, ReadOptions};
use crate::schema::Schema;

const HEADER_SAMPLE_ROWS: usize = 20;

/// What may come next.
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// A row, with no array around it.
    Sequence,
    /// An array of rows.
    Outside,
    /// A row, or the end of its array.
    Opened,
    /// A comma, or the end of the array.
    AfterRow,
    AfterComma,
}

struct Row {
    line: u64,
    text: String,
}

struct Json {
    text: Text,
    state: State,
    /// Rows that were read to find the header.
    ahead: VecDeque<Row>,
    /// The header on one line and a comma, or nothing.
    header: String,
    options: ReadOptions,
    piece_bytes: usize,
}

pub fn open(mut text: Text, schema: &Arc<Schema>, options: ReadOptions, piece_bytes: usize) -> Result<Opened, Error> {
    let inside = text.sample()?.trim_ascii_start().strip_prefix('[').map(str::trim_ascii_start);
    let state =
        if inside.is_some_and(|rest| rest.starts_with(['{', '[', ']'])) { State::Outside } else { State::Sequence };
    let mut json = Json { text, state, ahead: VecDeque::new(), header: String::new(), options, piece_bytes };
    while json.ahead.len() < HEADER_SAMPLE_ROWS
        && let Some(row) = json.read_row()?
    {
        json.ahead.push_back(row);
    }
    let mut first_row = json.ahead.front().map_or_else(Vec::new, |row| row.text.clone().into_bytes());
    if state == State::Sequence && json.ahead.len() == 1 {
        // A lone value may be any of the layouts that go by column.
        let whole = ["\n".repeat(json.ahead[0].line as usize - 1).as_bytes(), &first_row].concat();
        return Ok((Whole::boxed(whole.into(), &json.options, json.text.warnings), first_row));
    }
    if first_row.starts_with(b"[") {
        let has_names = json.options.header.unwrap_or_else(|| json.begins_with_names(schema));
        if has_names && let Some(names) = json.ahead.pop_front() {
            json.header = names.text.replace(['\n', '\r'], " ") + ",";
            first_row.extend(json.ahead.front().map_or("", |row| &row.text).bytes());
        } else if json.options.header.is_none() {
            json.text.warnings.push(NO_HEADER.into());
        }
        json.options.header = Some(has_names);
    }
    Ok((Box::new(json), first_row))
}

impl Json {
    /// Asks the reader, which shows a header by returning one row fewer.
    fn begins_with_names(&self, schema: &Arc<Schema>) -> bool {
        let rows: Vec<&str> = self.ahead.iter().map(|row| row.text.as_str()).collect();
        let lenient = ReadOptions { on_error: OnError::Missing, ..self.options.clone() };
        Body::open(format!("[{}]", rows.join(",")).into(), None, None, &LIMITS)
            .and_then(|body| crate::read(&body, &lenient, schema, &BTreeMap::new(), &LIMITS))
            .map_or(true, |table| table.rows() < rows.len())
    }

    /// Skips white space, and returns the byte after it.
    fn peek(&mut self) -> Result<Option<u8>, Error> {
        loop {
            let window = self.text.window();
            let blank = window.len() - window.trim_ascii_start().len();
            if blank < window.len() || self.text.ended {
                self.text.consume(blank);
                return Ok(self.text.window().bytes().next());
            }
            // The last may be a CR whose LF is yet to come.
            self.text.consume(blank - usize::from(window.ends_with('\r')));
            self.text.grow()?;
        }
    }

    fn next_row(&mut self) -> Result<Option<Row>, Error> {
        self.ahead.pop_front().map_or_else(|| self.read_row(), |row| Ok(Some(row)))
    }

    fn read_row(&mut self) -> Result<Option<Row>, Error> {
        use State::*;
        loop {
            self.state = match (self.state, self.peek()?) {
                (Sequence | Outside, None) => return Ok(None),
                (Sequence, Some(b'{' | b'[')) => return self.take_value().map(Some),
                (Opened | AfterComma, Some(b'{' | b'[')) => {
                    self.state = AfterRow;
                    return self.take_value().map(Some);
                }
                (Outside, Some(b'[')) => Opened,
                (Opened | AfterRow, Some(b']')) => Outside,
                (AfterRow, Some(b',')) => AfterComma,
                (AfterRow, _) => return Err(self.expected("a comma or a closing bracket")),
                (Outside, _) => return Err(self.expected("an array of rows")),
                _ => return Err(self.expected("a row")),
            };
            self.text.consume(1);
        }
    }

    /// Takes the array or object that comes next, or the rest of the input if it is never closed.
    fn take_value(&mut self) -> Result<Row, Error> {
        let mut at = 0;
        let mut depth = 0_usize;
        let mut in_string = false;
        loop {
            let bytes = self.text.window().as_bytes();
            while at < bytes.len() && (at == 0 || depth > 0) {
                match bytes[at] {
                    b'\\' if in_string => at += 1,
                    b'"' => in_string = !in_string,
                    b'{' | b'[' if !in_string => depth += 1,
                    b'}' | b']' if !in_string => depth -= 1,
                    _ => {}
                }
                at += 1;
            }
            if depth == 0 || self.text.ended {
                let row = Row { line: self.text.line, text: self.text.window()[..at.min(bytes.len())].to_owned() };
                self.text.consume(row.text.len());
                return Ok(row);
            }
            if at > MAX_WHOLE_BYTES {
                let place = self.text.place_of(0);
                let message = format!(
                    "The JSON value that begins at {place} is longer than {} MiB, and only a list of rows can be cut \
                     into batches. Write the table as NDJSON, an array of rows, CSV or Parquet.",
                    MAX_WHOLE_BYTES >> 20
                );
                return Err(too_large(message).at(place));
            }
            self.text.grow()?;
        }
    }

    /// Adds the flat rows that follow, each on the next line, and returns how many. Most NDJSON is made of them.
    fn take_flat_lines(&mut self, body: &mut String) -> u64 {
        let window = self.text.window();
        let mut end = 0;
        let mut rows = 0;
        while body.len() < self.piece_bytes
            && let Some(rest) = window[end..].strip_prefix('\n')
            && let Some(row) = memchr::memchr(b'\n', rest.as_bytes()).map(|length| &rest[..length])
            && is_flat_object(row.as_bytes())
        {
            body.push_str(",\n");
            body.push_str(row);
            end += 1 + row.len();
            rows += 1;
        }
        self.text.consume(end);
        rows
    }

    fn expected(&self, what: &str) -> Error {
        let place = self.text.place_of(0);
        let rest = self.text.window().chars().take(30).collect::<String>();
        let found = if rest.is_empty() { "the end of the input".to_owned() } else { quote(&rest) };
        Error::malformed(format!("The JSON is not valid at {place}: expected {what}, but found {found}.")).at(place)
    }
}

/// Whether a line is one object with no bracket or escape inside. Counting in bytes lets the compiler use vectors.
fn is_flat_object(line: &[u8]) -> bool {
    let mut signs = 0_usize;
    let mut quotes = 0_u8;
    for chunk in line.chunks(128) {
        // The range has the braces and the bar, and without the bit, the brackets and the backslash.
        let is_sign = |byte: &u8| u8::from((byte | 0x20).wrapping_sub(b'{') < 3) | u8::from(*byte == b'\r');
        signs += usize::from(chunk.iter().map(is_sign).fold(0, u8::wrapping_add));
        quotes ^= chunk.iter().fold(0, |parity, byte| parity ^ u8::from(*byte == b'"'));
    }
    signs == 2 && quotes == 0 && line.starts_with(b"{") && line.ends_with(b"}")
}

impl Cutter for Json {
    fn divide(&mut self, line_offset: u64) -> Result<Option<(Content, ReadOptions)>, Error> {
        let mut bytes = Vec::new();
        let mut records = Vec::new();
        while let Some(row) = self.next_row()? {
            let start = bytes.len();
            bytes.extend(row.text.bytes());
            records.push(Record { bytes: start..bytes.len(), line: row.line + line_offset, flaw: None });
        }
        let frame = Frame::Json { header: self.header.clone() };
        Ok(Some((Content::Text { frame, bytes: bytes.into(), records }, self.options.clone())))
    }

    fn cut(&mut self) -> Result<Option<Cut>, Error> {
        let mut body = format!("[{}", self.header);
        let mut first_line = None;
        let mut line = 0;
        while (first_line.is_none() || body.len() < self.piece_bytes)
            && let Some(row) = self.next_row()?
        {
            if first_line.is_some() {
                body.push(',');
                body.extend((line..row.line).map(|_| '\n'));
            }
            first_line.get_or_insert(row.line);
            line = row.line + line_breaks(&row.text);
            body.push_str(&row.text);
            if self.state == State::Sequence && self.ahead.is_empty() {
                line += self.take_flat_lines(&mut body);
            }
        }
        body.push(']');
        Ok(first_line.map(|line| Cut {
            bytes: body.into(),
            options: self.options.clone(),
            line_offset: line - 1,
            warnings: std::mem::take(&mut self.text.warnings),
        }))
    }
}
