//! Cuts delimited text between records, and repeats its header in each piece.

use bytes::Bytes;

use super::rows::{Content, Frame, line_breaks};
use super::scan::{Grammar, Sequel};
use super::text::Text;
use super::{Cut, Cutter, LIMITS, Opened, Whole};
use crate::error::Error;
use crate::hints::{Escape, Hints, Quote};
use crate::limits::too_large;
use crate::options::{Delimiter, ReadOptions};
use crate::read::Job;
use crate::read::csv::footer::{Profile, above_lines};
use crate::read::csv::layout::Layout;
use crate::read::csv::records::{Broken, Records, next_line};
use crate::read::csv::{Syntax, lay_out};
use crate::read::warnings::Warnings;

/// A piece may outgrow its size by this much to finish a record.
const MAX_RECORD_BYTES: usize = 256 << 20;

/// What is yet to be taken off the end of the input, once that is in sight.
enum Footer {
    Nothing,
    Lines(usize),
    Unknown(Profile),
}

struct Delimited {
    text: Text,
    syntax: Syntax,
    /// The header's records, or nothing.
    header: Vec<u8>,
    header_rows: usize,
    is_tidy: bool,
    footer: Footer,
    options: ReadOptions,
    piece_bytes: usize,
}

pub fn open(mut text: Text, mut job: Job, options: ReadOptions, piece_bytes: usize) -> Result<Opened, Error> {
    let head = text.sample()?.to_owned();
    job.hints.tidy &= !suits_only_untidied(&head, &mut job, &text);
    let mut warnings = Warnings::default();
    let place = |offset| text.place_of(offset);
    let (table, layout) = if text.ended {
        lay_out(&head, 0, &job, place, &mut warnings)
    } else {
        (head.as_str(), Layout::detect(&head, 0, &job, place, &mut warnings))
    };
    let Layout { sample, header_rows, data_start, .. } = &layout;
    if text.ended && sample.rows.len() < 2 {
        // There is nothing to cut, and the reader knows best what to say of a lone line.
        let first_row = sample.rows.first().map_or("", |row| sample.line(row)).into();
        let options = ReadOptions { skip_rows: job.options.skip_rows.map(|_| 0), ..options };
        return Ok((Whole::boxed(head.clone().into(), &options, text.warnings), first_row));
    }

    text.warnings.extend(warnings.finish());
    if *header_rows == 0 && options.header.is_none() {
        text.warnings.push(NO_HEADER.into());
    }
    let footer = match job.hints.skip_footer {
        _ if text.ended => Footer::Nothing,
        Some(lines) => Footer::Lines(lines),
        None if job.hints.tidy && !sample.rows.is_empty() => Footer::Unknown(Profile::new(&layout, false)),
        None => Footer::Nothing,
    };
    if text.ended {
        text.truncate(table.len());
    }
    text.consume(*data_start);
    let first_rows = sample.rows.iter().take(header_rows + 1).map(|row| sample.line(row));
    let first_row = first_rows.collect::<Vec<_>>().join("\n").into_bytes();
    let options = spelled_options(&layout, options);
    let header = repeatable_header(table.as_bytes(), &layout);
    let is_tidy = job.hints.tidy;
    let cutter = Delimited {
        text,
        syntax: sample.syntax,
        header,
        header_rows: *header_rows,
        is_tidy,
        footer,
        options,
        piece_bytes,
    };
    Ok((Box::new(cutter), first_row))
}

/// Whether the dataset has the columns that the text gives as it stands, and not those that it gives once tidied.
fn suits_only_untidied(head: &str, job: &mut Job, text: &Text) -> bool {
    let was_tidy = job.hints.tidy;
    let mut suits = |tidy: bool| {
        job.hints.tidy = tidy;
        let layout = Layout::detect(head, 0, job, |offset| text.place_of(offset), &mut Warnings::default());
        let is_known = |name: &String| name.is_empty() || job.schema.position(name).is_some();
        match layout.header_rows {
            _ if layout.sample.rows.is_empty() => false,
            0 => layout.width(job) == job.posted_columns().count(),
            _ => layout.names(job).iter().all(is_known),
        }
    };
    let answer = was_tidy && !suits(true) && suits(false);
    job.hints.tidy = was_tidy;
    answer
}

/// A header that reads the same above any of the rows. It has one kind of line end, so that its CR cannot pair with an LF
/// at the start of a piece.
pub fn repeatable_header(text: &[u8], layout: &Layout) -> Vec<u8> {
    let syntax = layout.sample.syntax;
    let mut header = Vec::new();
    for row in &layout.sample.rows[..layout.header_rows] {
        match syntax.delimiter {
            _ if !layout.row_names => {}
            Delimiter::Blanks => header.extend(b"\"\" "),
            Delimiter::Byte(byte) => header.push(byte),
        }
        header.extend(&text[row.start..][..layout.sample.record(row).len()]);
        header.push(b'\n');
    }
    if syntax.is_boxed {
        header.extend(b"|---|\n");
    }
    header
}

/// The options with the delimiter and header that were detected.
pub fn spelled_options(layout: &Layout, options: ReadOptions) -> ReadOptions {
    let delimiter = match layout.sample.syntax.delimiter {
        Delimiter::Byte(byte) => char::from(byte).to_string(),
        Delimiter::Blanks => "space".to_owned(),
    };
    ReadOptions { delimiter: Some(delimiter), header: Some(layout.header_rows > 0), ..options }
}

/// Adds what else was detected, and says that no piece has a footer.
pub fn spell_out(syntax: Syntax, header_rows: usize, hints: &mut Hints) {
    hints.header_rows = Some(header_rows).filter(|rows| *rows > 0);
    hints.skip_footer = Some(0);
    if syntax.quote == Quote::None {
        hints.quote = Some("none".into());
    }
    if syntax.escape == Escape::Backslash {
        hints.escape = Some("backslash".into());
    }
}

pub const NO_HEADER: &str =
    "The table has no header, so its columns go by position. If its first row holds names, set `header=true`.";

impl Delimited {
    /// Takes the footer off, if the window has just reached the end of the input.
    fn drop_footer(&mut self) {
        if !self.text.ended {
            return;
        }
        let window = self.text.window();
        let mut warnings = Warnings::default();
        let end = match std::mem::replace(&mut self.footer, Footer::Nothing) {
            Footer::Nothing => return,
            Footer::Lines(lines) => above_lines(window, 0, lines),
            Footer::Unknown(profile) => {
                profile.table_end(window, 0, |offset| self.text.place_of(offset), &LIMITS, &mut warnings)
            }
        };
        self.text.warnings.extend(warnings.finish());
        self.text.truncate(end);
    }

    /// The end of the record that fills the piece, if the window shows it.
    fn edge(&self) -> Option<usize> {
        let text = self.text.window();
        let ended = self.text.ended;
        // A record that touches the end of the window may go on.
        let settled = |end: usize| (end < text.len() || ended).then_some(end);
        let end = next_line(text, self.piece_bytes.min(text.len()));
        if !matches!(self.syntax.quote, Quote::Byte(quote) if text.as_bytes()[..end].contains(&quote)) {
            return settled(end);
        }
        let mut records = Records::new(text, 0..text.len(), self.syntax, &LIMITS);
        let mut scratch = String::new();
        while records.at < end {
            scratch.clear();
            match records.next(0, &mut Vec::new(), &mut scratch) {
                Ok(_) => {}
                Err(Broken::OpenQuote(at)) if !ended && text.len() - at <= LIMITS.max_cell_bytes => return None,
                // The reader will stop at the same place, and say why.
                Err(_) => return Some(text.len()),
            }
        }
        settled(records.at)
    }
}

impl Cutter for Delimited {
    fn spell_out(&self, hints: &mut Hints) {
        spell_out(self.syntax, self.header_rows, hints);
        hints.tidy = if self.is_tidy { hints.tidy } else { Some(false) };
    }

    fn divide(&mut self, line_offset: u64) -> Result<Option<(Content, ReadOptions)>, Error> {
        self.text.fill(usize::MAX)?;
        self.drop_footer();
        let bytes = Bytes::copy_from_slice(self.text.window().as_bytes());
        let first_line = self.header.split(|byte| *byte == b'\n').next().filter(|_| self.is_tidy);
        let grammar = Grammar::Delimited { syntax: self.syntax, names: first_line.map(<[u8]>::to_vec), fields: 0 };
        let records = grammar.scan(&bytes, self.text.line + line_offset, Sequel::End).records;
        let frame = Frame::Delimited { header: self.header.clone().into() };
        Ok(Some((Content::Text { frame, bytes, records }, self.options.clone())))
    }

    fn cut(&mut self) -> Result<Option<Cut>, Error> {
        let mut beyond = 64 << 10;
        let end = loop {
            self.text.fill(self.piece_bytes.saturating_add(beyond))?;
            self.drop_footer();
            match self.edge() {
                Some(0) => return Ok(None),
                Some(end) => break end,
                None if beyond < MAX_RECORD_BYTES => beyond *= 4,
                None => {
                    return Err(too_large(format!(
                        "A row after {} is longer than {MAX_RECORD_BYTES} bytes. Check the line ends and the encoding.",
                        self.text.place_of(0)
                    )));
                }
            }
        };
        let rows = &self.text.window()[..end];
        let closing = if rows.ends_with(['\n', '\r']) { "" } else { "\n" };
        let piece = Cut {
            bytes: [&self.header, rows.as_bytes(), closing.as_bytes()].concat().into(),
            options: self.options.clone(),
            line_offset: (self.text.line - 1).saturating_sub(line_breaks(&self.header)),
            warnings: std::mem::take(&mut self.text.warnings),
        };
        self.text.consume(end);
        Ok(Some(piece))
    }
}
