//! Stores a batch's rows in their order, and finds the ones that the server refuses.

use sketchd_table::{Piece, Rows};

use super::rejects::{Position, Reject};
use super::sink::{Halt, Post, Posted, Sink};
use crate::failure::{Exit, Failure};
use crate::push::client::{GRACE, Refusal};
use crate::report::reword;
use crate::stop;

/// The refusals that a row can be at fault for. A proxy's refusal of a large body has no code.
const ROW_FAULTS: [&str; 8] = [
    "ambiguous_table",
    "bad_value",
    "malformed_table",
    "schema_mismatch",
    "too_large",
    "too_many_groups",
    "unsupported_format",
    "",
];

/// After a bad row, the next post has at least so many.
const LEAST_ROWS: usize = 64;

/// What a batch's rows are to their source.
pub trait Track {
    /// The cursor once the first `rows` are done with.
    fn cursor(&self, rows: usize) -> String;

    fn position(&self, rows: &Rows, at: usize) -> Position;

    /// A row as it was in the source.
    fn record(&self, rows: &Rows, at: usize) -> Option<Vec<u8>> {
        rows.spelling(at)
    }

    /// Restates one of the server's messages about a piece.
    fn reword(&self, message: &str, piece: &Piece) -> String {
        reword(&without_rows(message), piece.line_offset, 0)
    }
}

/// The batches of one input.
#[derive(Clone, Copy)]
pub struct Delivery<'a> {
    /// The name of the cursor.
    pub source: &'a str,
    /// What messages call the input.
    pub input: &'a str,
}

impl Delivery<'_> {
    /// Posts a piece of `records` rows. Returns the refusal, if a row may be at fault.
    pub fn attempt(
        &self,
        sink: &mut Sink,
        piece: &Piece,
        records: usize,
        to: String,
        track: &dyn Track,
    ) -> Result<Option<Refusal>, Halt> {
        let posted = sink.post(Post { piece, records, source: self.source, to })?;
        self.judge(sink, posted, piece, track)
    }

    /// Passes the server's warnings on. Returns the refusal, if a row may be at fault.
    pub fn judge(
        &self,
        sink: &Sink,
        posted: Posted,
        piece: &Piece,
        track: &dyn Track,
    ) -> Result<Option<Refusal>, Halt> {
        match posted {
            Posted::Stored(warnings) => {
                warnings
                    .iter()
                    .for_each(|warning| sink.job.report.warn_of_kind(self.input, track.reword(warning, piece)));
                Ok(None)
            }
            Posted::Refused(it) if it.failure.exit == Exit::Input && ROW_FAULTS.contains(&it.code.as_str()) => {
                Ok(Some(it))
            }
            Posted::Refused(refusal) => Err(refusal.failure.into()),
        }
    }

    /// Stores or rejects each row from `start` on, and leaves the cursor after the last.
    pub fn send(&self, sink: &mut Sink, rows: &Rows, mut start: usize, track: &dyn Track) -> Result<(), Halt> {
        let count = rows.count();
        let mut width = count;
        let mut suspect: Option<usize> = None;
        let mut last_bad = start;
        while start < count {
            let mut reason = rows.flaw(start).map(str::to_owned);
            if reason.is_none() {
                let most = match suspect.filter(|at| *at >= start) {
                    Some(at) => at.max(start + 1),
                    None => count.min(start.saturating_add(width)),
                };
                let end = (start..most).find(|&at| rows.flaw(at).is_some()).unwrap_or(most);
                let piece = rows.piece(start..end).map_err(|error| Exit::Input.because(error))?;
                match self.attempt(sink, &piece, end - start, track.cursor(end), track)? {
                    None => {
                        width = width.max(2 * (end - start));
                        start = end;
                    }
                    Some(refusal) if end - start == 1 => reason = Some(track.reword(&refusal.failure.message, &piece)),
                    Some(Refusal { details, .. }) => {
                        let by_line = details.line.and_then(|line| rows.at_line(line + piece.line_offset));
                        let by_row = details.row.map(|row| start + row.saturating_sub(1) as usize);
                        suspect = by_line.or(by_row).filter(|at| (start..end).contains(at));
                        width = (end - start) / 2;
                    }
                }
            }
            if let Some(reason) = reason {
                self.reject(sink, track.position(rows, start), &reason, track.record(rows, start))?;
                // Posts are kept about as long as the stretches of good rows, so that few rows are sent in vain.
                width = if start == last_bad { 1 } else { LEAST_ROWS.max(2 * (start - last_bad)) };
                start += 1;
                last_bad = start;
                // Only the last few rejects are looked through for a repeat.
                if rows.flaw(start).is_some() || width == 1 {
                    sink.mark(self.source, track.cursor(start))?;
                }
            }
            if start < count {
                stop::check_after(GRACE)?;
            }
        }
        sink.mark(self.source, track.cursor(count))
    }

    /// Keeps a record, or without a file for that, fails.
    pub fn reject(
        &self,
        sink: &Sink,
        position: Position,
        reason: &str,
        record: Option<Vec<u8>>,
    ) -> Result<(), Failure> {
        let numbered = [("line", position.line), ("row", position.row), ("offset", position.offset)];
        let place = numbered.into_iter().find_map(|(unit, number)| Some(format!("{unit} {}", number?)));
        let subject = match (&record, place) {
            (Some(_), Some(place)) => format!("The record at {place} was refused."),
            (None, Some(place)) => format!("What follows from {place} on was refused."),
            (_, None) => "It was refused.".to_owned(),
        };
        let Some(rejects) = &sink.rejects else {
            return Err(Exit::Input.because(format!(
                "{}: {subject} {reason}\nAll before it is stored. To set such records aside and go on, give --rejects FILE.",
                self.input
            )));
        };
        rejects.keep(&Reject { source: &sink.full_name(self.source), input: self.input, position, reason, record })?;
        sink.job.tally.borrow_mut().rejects += 1;
        let warning =
            format!("{subject} {reason} It is noted in {}, as more of its kind will be.", rejects.path().display());
        sink.job.report.warn_of_kind(self.input, warning);
        Ok(())
    }
}

/// Makes `row 2 (line 3)` into `line 3`, and drops `In row 2 of the batch`. A stream's rows are not counted.
pub fn without_rows(message: &str) -> String {
    let of_batch = message.strip_prefix("In row ").and_then(|rest| rest.split_once(" of the batch, column "));
    if let Some((_, rest)) = of_batch.filter(|(number, _)| number.parse::<u64>().is_ok()) {
        return format!("Column {rest}");
    }
    let mut reworded = String::new();
    let mut rest = message;
    while let Some((before, after)) = rest.split_once(" (line ") {
        let before_row = before.trim_end_matches(|sign: char| sign.is_ascii_digit()).strip_suffix("row ");
        match (before_row, after.split_once(')')) {
            (Some(before), Some((line, after))) => {
                reworded += &format!("{before}line {line}");
                rest = after;
            }
            _ => {
                reworded += &format!("{before} (line ");
                rest = after;
            }
        }
    }
    reworded + rest
}
