//! Stores an input that is complete, in the pieces that a push of it makes, and takes it up again between two rows.

use serde::{Deserialize, Serialize};
use sketchd_table::{Piece, Rows, SplitOptions, Splitter};
use xxhash_rust::xxh3::xxh3_64;

use super::delivery::{Delivery, Track};
use super::rejects::Position;
use super::sink::{Halt, Sink};
use crate::failure::{Exit, Failure};
use crate::report::reword;
use crate::stop;

/// How far an input has been stored. The same bytes are always cut in the same way, given the size of a batch.
#[derive(Clone, Serialize, Deserialize)]
pub struct Progress {
    /// The last batch that was begun, from 0.
    batch: u64,
    /// How many of its rows are done with, unless all are.
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<usize>,
    /// The rows of the batches before it.
    rows_before: u64,
    pub batch_bytes: usize,
    /// Of that batch.
    check: String,
}

/// Decides what becomes of an input that cannot be read on. `Ok` has the rest of it rejected.
pub type OnDamage<'a> = &'a dyn Fn() -> Result<(), Halt>;

pub struct Pieces<'a> {
    pub delivery: Delivery<'a>,
    /// Its `piece_bytes` must be those of the progress.
    pub options: &'a SplitOptions,
    /// It is given `None` once the whole input is done with.
    pub cursor: &'a dyn Fn(Option<Progress>) -> String,
    pub on_damage: OnDamage<'a>,
}

struct PieceTrack<'a> {
    pieces: &'a Pieces<'a>,
    progress: Progress,
    /// Unknown until the piece is taken apart.
    count: Option<usize>,
    is_last: bool,
}

impl Track for PieceTrack<'_> {
    fn cursor(&self, rows: usize) -> String {
        let rows = self.count.filter(|count| rows < *count).and(Some(rows));
        (self.pieces.cursor)((rows.is_some() || !self.is_last).then(|| Progress { rows, ..self.progress.clone() }))
    }

    fn position(&self, rows: &Rows, at: usize) -> Position {
        let row = rows.spelling(at).map(|_| self.progress.rows_before + at as u64 + 1);
        Position { line: rows.line(at), row: row.filter(|_| rows.line(at).is_none()), offset: None }
    }
}

fn check_of(piece: &Piece) -> String {
    format!("{:016x}", xxh3_64(&piece.bytes))
}

impl Pieces<'_> {
    pub fn send(
        &self,
        sink: &mut Sink,
        splitter: Result<Splitter, sketchd_table::Error>,
        resumed: Option<&Progress>,
    ) -> Result<(), Halt> {
        let mut pieces = match splitter {
            Ok(splitter) => splitter.peekable(),
            Err(error) => return self.give_up(sink, &error, 0),
        };
        let mut rows_before = 0;
        let mut batch = 0;
        while let Some(piece) = pieces.next() {
            stop::check()?;
            let piece = match piece {
                Ok(piece) => piece,
                Err(error) => return self.give_up(sink, &error, rows_before),
            };
            batch += 1;
            if resumed.is_some_and(|resumed| batch <= resumed.batch) {
                continue;
            }
            let resumed = resumed.filter(|resumed| batch == resumed.batch + 1);
            let check = check_of(&piece);
            if let Some(resumed) = resumed {
                if resumed.check != check {
                    return Err(self.changed().into());
                }
                rows_before = resumed.rows_before;
                if resumed.rows.is_none() {
                    rows_before += piece.rows(self.options).count() as u64;
                    continue;
                }
            }
            piece.warnings.iter().for_each(|it| sink.job.report.warn_of_kind(self.delivery.input, reword(it, 0, 0)));
            let progress =
                Progress { batch: batch - 1, rows: None, rows_before, batch_bytes: self.options.piece_bytes, check };
            let track = PieceTrack { pieces: self, progress, count: None, is_last: pieces.peek().is_none() };
            rows_before += self.send_piece(sink, &piece, track, resumed.and_then(|resumed| resumed.rows))?;
        }
        if resumed.is_some_and(|resumed| batch <= resumed.batch) {
            return Err(self.changed().into());
        }
        sink.mark(self.delivery.source, (self.cursor)(None))
    }

    /// Returns its number of rows.
    fn send_piece(&self, sink: &mut Sink, piece: &Piece, track: PieceTrack, start: Option<usize>) -> Result<u64, Halt> {
        let stored_before = sink.job.tally.borrow().new_rows;
        if start.is_none() && self.delivery.attempt(sink, piece, 0, track.cursor(0), &track)?.is_none() {
            let stored = sink.job.tally.borrow().new_rows - stored_before;
            // The count is lost with the answer of a post that had to be repeated.
            return Ok(if stored > 0 || track.is_last { stored } else { piece.rows(self.options).count() as u64 });
        }
        let rows = piece.rows(self.options);
        // What was refused and cannot be taken apart is damaged as a whole.
        if rows.spelling(0).is_none() {
            (self.on_damage)()?;
        }
        self.delivery.send(sink, &rows, start.unwrap_or(0), &PieceTrack { count: Some(rows.count()), ..track })?;
        Ok(rows.count() as u64)
    }

    fn give_up(&self, sink: &mut Sink, error: &sketchd_table::Error, rows_before: u64) -> Result<(), Halt> {
        (self.on_damage)()?;
        let failure = Failure::from(sketchd_engine::Error::from(error.clone()));
        if failure.exit != Exit::Input {
            return Err(failure.into());
        }
        let position = Position { row: (rows_before > 0).then_some(rows_before + 1), ..Position::default() };
        self.delivery.reject(sink, position, &reword(&error.message, 0, 0), None)?;
        sink.mark(self.delivery.source, (self.cursor)(None))
    }

    fn changed(&self) -> Failure {
        Exit::Input.because(format!(
            "{}: A part of it is stored, and that part now reads differently. Nothing more was stored, since that could \
             double rows. Push it with the flags that it was begun with, or move it away.",
            self.delivery.input
        ))
    }
}
