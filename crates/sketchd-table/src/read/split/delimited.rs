//! Cuts delimited text between records, and repeats its header in each piece.

use super::text::{Text, line_breaks};
use super::{Cutter, LIMITS, Opened, Piece, Whole};
use crate::error::{Error, quote};
use crate::limits::too_large;
use crate::options::{Delimiter, ReadOptions};
use crate::read::Job;
use crate::read::csv::dialect::{self, Dialect};
use crate::read::csv::margins::below_header;
use crate::read::csv::records::{Broken, Records, next_line};
use crate::read::header::has_header;
use crate::read::warnings::Warnings;

const HEADER_SAMPLE_ROWS: usize = 20;

/// A piece may outgrow its size by this much to finish a record.
const MAX_RECORD_BYTES: usize = 256 << 20;

struct Delimited {
    text: Text,
    delimiter: Delimiter,
    /// The header's record, or nothing.
    header: String,
    options: ReadOptions,
    piece_bytes: usize,
}

pub fn open(mut text: Text, job: &Job, options: ReadOptions, piece_bytes: usize) -> Result<Opened, Error> {
    let start = text.sample()?.to_owned();
    let Dialect { sample, title, row_names, .. } = dialect::detect(&start, 0, job);
    let cells: Vec<Vec<&str>> =
        sample.rows.iter().take(HEADER_SAMPLE_ROWS).map(|row| sample.cells(row).collect()).collect();
    let has_names = !cells.is_empty() && (row_names || has_header(&cells, job));
    if text.ended && sample.rows.len() < 2 {
        // There is nothing to cut, and the reader knows best what to say of a lone line.
        let first_row = sample.rows.first().map_or("", |row| sample.line(row)).into();
        let options = ReadOptions { skip_rows: job.options.skip_rows.map(|_| 0), ..options };
        return Ok((Whole::boxed(start.clone().into(), &options, text.warnings), first_row));
    }

    let (from, to) = sample.rows.first().map_or((0, 0), |row| (row.start, if has_names { row.end } else { row.start }));
    if let Some(title) = title.filter(|&title| title < from) {
        let place = text.place_of(from);
        let line = start[title..from].trim_ascii().lines().next().unwrap_or_default();
        text.warnings.push(format!(
            "Skipped the lines above the table, which begins at {place}; the first is {}. If that is wrong, set \
             `skip_rows`.",
            quote(line)
        ));
    }
    if !has_names && options.header.is_none() {
        text.warnings.push(NO_HEADER.into());
    }
    // Only a skipped row is reported from here. Any other is in the first piece, whose reader reports it.
    let mut skipped = Warnings::default();
    let data = if has_names { below_header(&start, &sample, job, &mut skipped) } else { to };
    if data > to {
        text.warnings.extend(skipped.finish());
    }
    text.consume(data);
    let first_row = sample.rows.iter().take(1 + sample.rows.partition_point(|row| row.start < data));
    let first_row = first_row.map(|row| sample.line(row)).collect::<Vec<_>>().join("\n").into_bytes();
    let spelling = match sample.delimiter {
        Delimiter::Byte(byte) => char::from(byte).to_string(),
        Delimiter::Blanks => "space".to_owned(),
    };
    // One kind of line end, so that a header's CR cannot pair with an LF at the start of a piece.
    let header =
        if has_names { format!("{}\n", start[from..to].trim_end_matches(['\r', '\n'])) } else { String::new() };
    let options = ReadOptions { delimiter: Some(spelling), header: Some(has_names), ..options };
    Ok((Box::new(Delimited { text, delimiter: sample.delimiter, header, options, piece_bytes }), first_row))
}

pub const NO_HEADER: &str =
    "The table has no header, so its columns go by position. If its first row holds names, set `header=true`.";

impl Delimited {
    /// The end of the record that fills the piece, if the window shows it.
    fn edge(&self) -> Option<usize> {
        let text = self.text.window();
        let ended = self.text.ended;
        // A record that touches the end of the window may go on.
        let settled = |end: usize| (end < text.len() || ended).then_some(end);
        let end = next_line(text, self.piece_bytes.min(text.len()));
        if memchr::memchr(b'"', &text.as_bytes()[..end]).is_none() {
            return settled(end);
        }
        let mut records =
            Records { text, at: 0, end: text.len(), delimiter: self.delimiter, trim: false, limits: &LIMITS };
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
    fn cut(&mut self) -> Result<Option<Piece>, Error> {
        let mut beyond = 64 << 10;
        let end = loop {
            self.text.fill(self.piece_bytes.saturating_add(beyond))?;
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
        let piece = Piece {
            bytes: [&self.header, rows, closing].concat().into(),
            options: self.options.clone(),
            line_offset: (self.text.line - 1).saturating_sub(line_breaks(&self.header)),
            warnings: std::mem::take(&mut self.text.warnings),
        };
        self.text.consume(end);
        Ok(Some(piece))
    }
}
