//! Stores inputs in batches, and ends with the sketch that one post of all their rows gives.

use std::path::Path;

use serde_json::json;
use sketchd_engine::{Dataset, ErrorKind, Radius, Receipt, Settings, Sketch};
use sketchd_table::{Body, DeclaredType, Piece};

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

pub struct Loaded {
    pub sketch: Sketch,
    /// The rows of each input.
    pub rows: Vec<u64>,
}

/// One post would have made a mistyped column text. A file can be read again to that end, but a pipe cannot.
pub fn load(
    scratch: &Scratch,
    paths: &[&Path],
    flags: &InputFlags,
    mut settings: Settings,
    report: &Report,
) -> Result<Loaded, Failure> {
    let mut restarts = if paths.iter().all(|path| !is_stdin(path) && path.is_file()) { MAX_RESTARTS } else { 0 };
    loop {
        match store(scratch, paths, flags, &settings, report) {
            Ok(loaded) => return Ok(loaded),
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

fn store(
    scratch: &Scratch,
    paths: &[&Path],
    flags: &InputFlags,
    settings: &Settings,
    report: &Report,
) -> Result<Loaded, Stopped> {
    let mut input = Input::open(paths[0], flags, Vec::new(), report)?;
    let first = input.next_piece()?;
    let is_one_batch = input.is_exhausted() && paths.len() == 1;
    let mut provisional = settings.clone();
    if !is_one_batch {
        provisional.radius = Some(Radius::Fixed(PROVISIONAL_RADIUS));
    }
    let (dataset, _) = scratch.engine.create(DATASET, provisional)?;

    let mut storing = Storing { scratch, dataset, settings, last: None };
    let mut rows = vec![storing.store(input, first)?];
    for path in &paths[1..] {
        let known = storing.dataset.describe()?.columns.into_iter().map(|column| column.name).collect();
        let mut input = Input::open(path, flags, known, report)?;
        let first = input.next_piece()?;
        rows.push(storing.store(input, first)?);
    }

    report.busy("Sketching");
    let Storing { dataset, mut last, .. } = storing;
    if !is_one_batch {
        last = Some(dataset.patch(json!({ "radius": settings.radius, "max_exemplars": settings.max_exemplars }))?);
    }
    let sketch = match last {
        Some(receipt) => scratch.wait(dataset.absorbed(&receipt))?,
        None => scratch.engine.sketch(DATASET, None)?,
    };
    Ok(Loaded { sketch, rows })
}

struct Storing<'a> {
    scratch: &'a Scratch,
    dataset: Dataset,
    settings: &'a Settings,
    /// Of the latest batch.
    last: Option<Receipt>,
}

impl Storing<'_> {
    /// Stores an input whose `first` piece has been read, and returns its number of rows.
    fn store(&mut self, mut input: Input, first: Option<Piece>) -> Result<u64, Stopped> {
        let engine = &self.scratch.engine;
        let mut next = first;
        while let Some(piece) = next {
            let posted = Body::open(piece.bytes.clone(), None, None, &engine.options().limits)
                .map_err(Into::into)
                .and_then(|body| engine.post(DATASET, &body, &piece.options, None));
            let (_, receipt) = posted.map_err(|error| Stopped {
                mistyped: self.mistyped(&error),
                failure: input.blame(&piece, error.into()),
            })?;
            input.stored(&piece, receipt.rows, &receipt.warnings);
            drop(piece);
            // Staying at most a batch ahead of the absorber keeps the engine from refusing posts.
            if let Some(previous) = self.last.replace(receipt) {
                self.scratch.wait(self.dataset.absorbed(&previous))?;
            }
            next = input.next_piece()?;
        }
        Ok(input.rows)
    }

    fn mistyped(&self, error: &sketchd_engine::Error) -> Option<String> {
        let settings = self.settings;
        let is_detected = |name: &String| settings.columns.get(name).is_none_or(|column| column.kind.is_none());
        let is_special = |name: &String| [&settings.weight, &settings.slack].contains(&&Some(name.clone()));
        let is_late = error.kind == ErrorKind::BadValue && self.last.as_ref().is_some_and(|last| last.total_rows > 0);
        error.column.clone().filter(|name| is_late && is_detected(name) && !is_special(name))
    }
}
