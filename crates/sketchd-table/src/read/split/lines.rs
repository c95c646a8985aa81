//! Tells from its first lines how to read a text that is written a row at a time, as a log is.

use std::collections::BTreeMap;

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};

use super::delimited::{self, NO_HEADER};
use super::rows::{Content, Frame, Rows, line_breaks};
use super::scan::{Grammar, Sequel, is_whole_json};
use super::{LIMITS, SplitOptions, job_for, schema_of};
use crate::body::{Body, Label};
use crate::error::Error;
use crate::hints::Hints;
use crate::options::ReadOptions;
use crate::read::csv::layout::Layout;
use crate::read::csv::next_line;
use crate::read::encoding::{is_binary, unmarked_utf16};
use crate::read::warnings::Warnings;
use crate::read::{container, foreign, ipc, json, parquet, surround};

const JUDGED_LINES: usize = 20;

/// What the start of an input shows.
pub enum Detected {
    /// No whole row is there yet.
    TooEarly,
    /// NDJSON or delimited text.
    Lines(Box<LineFormat>),
    /// Something that is only read whole, if at all.
    Other,
}

/// How to cut NDJSON or delimited text at any of its rows.
#[derive(Clone)]
pub struct LineFormat {
    grammar: Grammar,
    frame: Frame,
    options: ReadOptions,
    hints: Hints,
    /// The offset at which the rows begin.
    pub data_start: usize,
    /// The line on which they do.
    pub first_line: u64,
    /// What was guessed.
    pub warnings: Vec<String>,
}

/// The whole rows at the start of some bytes.
pub struct Lines {
    /// There may be none.
    pub rows: Rows,
    /// How many of the bytes they take up.
    pub bytes: usize,
    /// The line on which the rest begins.
    pub next_line: u64,
}

impl LineFormat {
    /// For one JSON object a line.
    pub fn json(options: &SplitOptions) -> Self {
        Self {
            grammar: Grammar::JsonLines,
            frame: Frame::Json { header: String::new() },
            options: ReadOptions { skip_rows: None, ..options.read.clone() },
            hints: options.hints.clone(),
            data_start: 0,
            first_line: 1,
            warnings: Vec::new(),
        }
    }

    /// A lone JSON object can be a table by columns. With `is_log`, it is taken for the first row of many.
    pub fn detect(head: &[u8], sequel: Sequel, is_log: bool, options: &SplitOptions) -> Result<Detected, Error> {
        let schema = schema_of(&options.known_columns);
        let declared = BTreeMap::new();
        let job = job_for(options, &schema, &declared)?;
        let marked = Encoding::for_bom(head);
        let encoding = marked.map(|(encoding, _)| encoding).or(job.options.encoding).unwrap_or(UTF_8);
        let is_typed = container::detect(head) || ipc::detect(head) || parquet::detect(head);
        if is_typed || !encoding.is_ascii_compatible() || is_binary(head) || unmarked_utf16(head).is_some() {
            return Ok(Detected::Other);
        }

        let text = same_length_text(head);
        let mark_bytes = marked.map_or(0, |(_, bytes)| bytes);
        let start = (0..job.options.skip_rows.unwrap_or(0)).fold(mark_bytes, |at, _| next_line(&text, at));
        let last_line = text.rfind(['\n', '\r']).map_or(0, |at| at + 1).max(start);
        let is_whole = sequel == Sequel::End || (sequel == Sequel::Pending && is_whole_json(&head[last_line..]));
        let text = if is_whole { &text[..] } else { &text[..last_line] };
        let lines: Vec<&str> =
            text[start..].lines().filter(|line| !line.trim().is_empty()).take(JUDGED_LINES).collect();
        let Some(first) = lines.first().map(|line| line.trim()) else { return Ok(Detected::TooEarly) };

        if job.options.delimiter.is_none() {
            let is_object =
                |line: &&str| line.trim_start_matches('\x1E').starts_with('{') && line.trim_end().ends_with('}');
            let opens_document = ["{", "["].contains(&first) || first.starts_with("[{") || first.ends_with(['[', '{']);
            let is_fenced = surround::fence_opening(text, start).is_some();
            if lines.iter().any(is_object) && !opens_document && !is_fenced && job.hints.path.is_none() {
                if lines.len() == 1 && !is_log && !is_one_row(first, options) {
                    return Ok(Detected::Other);
                }
                let first_line = 1 + line_breaks(&head[..start]);
                return Ok(Detected::Lines(Box::new(Self { data_start: start, first_line, ..Self::json(options) })));
            }
            if is_log && lines.len() == 1 && sequel != Sequel::End && first.starts_with(['{', '[']) {
                // The next line tells a document from a log whose first line is bad.
                return Ok(Detected::TooEarly);
            }
            if is_fenced || json::detect(&text[start..], &Label::default()) {
                return Ok(Detected::Other);
            }
            if job.hints.tidy {
                foreign::refuse(&text[start..])?;
            }
        }

        let mut warnings = Warnings::default();
        let layout = Layout::detect(text, start, &job, |at| crate::error::Place::of_offset(head, at), &mut warnings);
        if layout.sample.rows.len() <= layout.header_rows && text[layout.data_start..].trim().is_empty() {
            return Ok(Detected::TooEarly);
        }
        if layout.sample.rows.is_empty() {
            return Ok(Detected::TooEarly);
        }
        let mut format = Self::delimited(head, &layout, options);
        format.warnings = warnings.finish();
        if layout.header_rows == 0 && options.read.header.is_none() {
            format.warnings.push(NO_HEADER.into());
        }
        Ok(Detected::Lines(Box::new(format)))
    }

    fn delimited(head: &[u8], layout: &Layout, options: &SplitOptions) -> Self {
        let sample = &layout.sample;
        let first = &sample.rows[0];
        let names = head[first.start..][..sample.record(first).len()].to_vec();
        let mut hints = options.hints.clone();
        delimited::spell_out(sample.syntax, layout.header_rows, &mut hints);
        Self {
            grammar: Grammar::Delimited {
                syntax: sample.syntax,
                names: (layout.header_rows > 0 && options.hints.tidy != Some(false)).then_some(names),
                fields: first.fields,
            },
            frame: Frame::Delimited { header: delimited::repeatable_header(head, layout).into() },
            options: ReadOptions { skip_rows: Some(0), ..delimited::spelled_options(layout, options.read.clone()) },
            hints,
            data_start: layout.data_start,
            first_line: 1 + line_breaks(&head[..layout.data_start]),
            warnings: Vec::new(),
        }
    }

    /// Whether it is NDJSON.
    pub fn is_json(&self) -> bool {
        matches!(self.grammar, Grammar::JsonLines)
    }

    /// The lines to put above any of the rows.
    pub fn header(&self) -> &[u8] {
        match &self.frame {
            Frame::Delimited { header } => header,
            Frame::Json { .. } => &[],
        }
    }

    /// `bytes` begin between two rows, on `line`.
    pub fn cut(&self, bytes: Bytes, line: u64, sequel: Sequel) -> Lines {
        let scanned = self.grammar.scan(&bytes, line, sequel);
        let content = Content::Text { frame: self.frame.clone(), bytes, records: scanned.records };
        Lines {
            rows: Rows { content, options: self.options.clone(), hints: self.hints.clone() },
            bytes: scanned.end,
            next_line: scanned.next_line,
        }
    }
}

/// The bytes as text with the same offsets. The layout rests on ASCII alone.
fn same_length_text(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| 'x'));
    }
    text
}

/// Whether an object alone is read as it is in a list of rows. One that is refused is a bad row.
fn is_one_row(object: &str, options: &SplitOptions) -> bool {
    let read = |text: String| {
        let body = Body::open(text.into(), None, None, &LIMITS).ok()?;
        let table = crate::read(&body, &options.read, &schema_of(&[]), &BTreeMap::new(), &LIMITS).ok()?;
        Some((table.rows(), table.schema))
    };
    read(object.to_owned()) == read(format!("[{object}]"))
}
