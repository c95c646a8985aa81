//! Stores an input in batches, and ends with the sketch that one post of all of it gives.

use std::path::Path;

use serde_json::json;
use sketchd_engine::{ErrorKind, Radius, Settings, Sketch};
use sketchd_table::{Body, DeclaredType};

use super::scratch::Scratch;
use crate::failure::Failure;
use crate::input::{Input, InputFlags, is_stdin, late_type_advice};
use crate::report::Report;

const DATASET: &str = "input";

/// Until the last batch is in, fits would be thrown away. One ball this wide takes every row at next to no cost.
const PROVISIONAL_RADIUS: f64 = 1e9;

/// Each restart reads the input again, so a file that is wrong in many columns is left for its owner to look at.
const MAX_RESTARTS: usize = 8;

struct Stopped {
    failure: Failure,
    /// The column whose type came from the earlier batches, and did not fit this one.
    mistyped: Option<String>,
}

impl<E: Into<Failure>> From<E> for Stopped {
    fn from(error: E) -> Self {
        Self { failure: error.into(), mistyped: None }
    }
}

/// One post would have made a mistyped column text. A file can be read again to that end, but a pipe cannot.
pub fn load(
    scratch: &Scratch,
    path: &Path,
    flags: &InputFlags,
    mut settings: Settings,
    report: &Report,
) -> Result<Sketch, Failure> {
    let mut restarts = if !is_stdin(path) && path.is_file() { MAX_RESTARTS } else { 0 };
    loop {
        match store(scratch, Input::open(path, flags, Vec::new(), report)?, &settings, report) {
            Ok(sketch) => return Ok(sketch),
            Err(Stopped { failure, mistyped: None }) => return Err(failure),
            Err(Stopped { failure, mistyped: Some(column) }) if restarts == 0 => {
                return Err(failure.exit.because(failure.message + &late_type_advice(&column)));
            }
            Err(Stopped { failure, mistyped: Some(column) }) => {
                report.say(format_args!("warning: {failure} Reading the file again, with {column:?} as text."));
                settings.columns.entry(column).or_default().kind = Some(DeclaredType::Text);
                scratch.engine.delete(DATASET)?;
                restarts -= 1;
            }
        }
    }
}

fn store(scratch: &Scratch, mut input: Input, settings: &Settings, report: &Report) -> Result<Sketch, Stopped> {
    let engine = &scratch.engine;
    let mut next = input.next_piece()?;
    let is_one_batch = input.is_exhausted();
    let mut provisional = settings.clone();
    if !is_one_batch {
        provisional.radius = Some(Radius::Fixed(PROVISIONAL_RADIUS));
    }
    let (dataset, _) = engine.create(DATASET, provisional)?;

    let mut last = None;
    while let Some(piece) = next {
        let posted = Body::open(piece.bytes.clone(), None, None, &engine.options().limits)
            .map_err(Into::into)
            .and_then(|body| engine.post(DATASET, &body, &piece.options, None));
        let (_, receipt) = posted.map_err(|error| {
            let is_detected = |name: &String| settings.columns.get(name).is_none_or(|column| column.kind.is_none());
            let is_special = |name: &String| [&settings.weight, &settings.slack].contains(&&Some(name.clone()));
            let is_late = error.kind == ErrorKind::BadValue && input.rows > 0;
            let mistyped = error.column.clone().filter(|name| is_late && is_detected(name) && !is_special(name));
            Stopped { failure: input.blame(&piece, error.into()), mistyped }
        })?;
        input.stored(&piece, receipt.rows, &receipt.warnings);
        drop(piece);
        // Staying at most a batch ahead of the absorber keeps the engine from refusing posts.
        if let Some(previous) = last.replace(receipt) {
            scratch.wait(dataset.absorbed(&previous))?;
        }
        next = input.next_piece()?;
    }

    report.busy("Sketching");
    if !is_one_batch {
        last = Some(dataset.patch(json!({ "radius": settings.radius }))?);
    }
    Ok(match last {
        Some(receipt) => scratch.wait(dataset.absorbed(&receipt))?,
        None => engine.sketch(DATASET, None)?,
    })
}
