//! Stores inputs in batches, and ends with the sketch that one post of all their rows gives.

use serde_json::json;
use sketchd_engine::{Dataset, ErrorKind, Radius, Receipt, Settings, Sketch};
use sketchd_table::{DeclaredType, Piece};

use super::scratch::Scratch;
use crate::failure::Failure;
use crate::input::{Agreement, Input, InputFlags, Inputs, Source, late_type_advice};
use crate::report::Report;

const DATASET: &str = "input";

/// Until the last batch is in, fits would be thrown away. One ball this wide takes every row at next to no cost.
const PROVISIONAL_RADIUS: f64 = 1e9;

/// Each restart reads the input again, so a file that is wrong in many columns is left for its owner to look at.
const MAX_RESTARTS: usize = 8;

enum Stopped {
    Failed(Failure),
    /// The column whose type came from the earlier batches did not fit this one.
    Mistyped(String, Failure),
    /// All the rows together give some column another type than its first ones did.
    Retyped,
}

impl<E: Into<Failure>> From<E> for Stopped {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub struct Loaded {
    pub sketch: Sketch,
    /// The rows of each input.
    pub rows: Vec<u64>,
}

/// Files are read again if their later rows change a column's type. A pipe cannot be.
pub fn load(
    scratch: &Scratch,
    sources: &[Source],
    flags: &InputFlags,
    settings: Settings,
    report: &Report,
) -> Result<Loaded, Failure> {
    let inputs = Inputs::new(sources, flags, report);
    let mut restarts = if inputs.can_be_reread() { MAX_RESTARTS } else { 0 };
    let mut loader = Loader { scratch, may_look_over: inputs.can_be_reread(), inputs, settings, last: None };
    loop {
        match loader.store_all(report) {
            Ok(loaded) => return Ok(loaded),
            Err(Stopped::Failed(failure)) => return Err(failure),
            Err(Stopped::Retyped) => {}
            Err(Stopped::Mistyped(column, failure)) if restarts == 0 => {
                return Err(failure.exit.because(failure.message + &late_type_advice(&column)));
            }
            Err(Stopped::Mistyped(column, failure)) => {
                report.say(format_args!("warning: {failure} Reading the file again, with {column:?} as text."));
                loader.settings.columns.entry(column).or_default().kind = Some(DeclaredType::Text);
                restarts -= 1;
            }
        }
        scratch.engine.delete(DATASET)?;
        loader.last = None;
    }
}

struct Loader<'a> {
    scratch: &'a Scratch,
    inputs: Inputs<'a>,
    settings: Settings,
    /// The inputs can be read through before they are stored, and have not been.
    may_look_over: bool,
    /// Of the latest batch.
    last: Option<Receipt>,
}

impl Loader<'_> {
    fn store_all(&mut self, report: &Report) -> Result<Loaded, Stopped> {
        let mut input = self.inputs.open(0, Vec::new())?;
        let first = input.next_piece()?;
        let is_one_batch = input.is_exhausted() && self.inputs.sources.len() == 1;
        self.may_look_over &= !is_one_batch;
        let mut provisional = self.settings.clone();
        if !is_one_batch {
            provisional.radius = Some(Radius::Fixed(PROVISIONAL_RADIUS));
        }
        let (dataset, _) = self.scratch.engine.create(DATASET, provisional)?;

        let mut rows = vec![self.store(&dataset, input, first)?];
        for at in 1..self.inputs.sources.len() {
            let known = dataset.describe()?.columns.into_iter().map(|column| column.name).collect();
            let mut input = self.inputs.open(at, known)?;
            let first = input.next_piece()?;
            rows.push(self.store(&dataset, input, first)?);
        }

        report.busy("Sketching");
        if !is_one_batch {
            let Settings { radius, max_exemplars, .. } = &self.settings;
            self.last = Some(dataset.patch(json!({ "radius": radius, "max_exemplars": max_exemplars }))?);
        }
        let sketch = match &self.last {
            Some(receipt) => self.scratch.wait(dataset.absorbed(receipt))?,
            None => self.scratch.engine.sketch(DATASET, None)?,
        };
        Ok(Loaded { sketch, rows })
    }

    /// Stores an input whose `first` piece has been read, and returns its number of rows.
    fn store(&mut self, dataset: &Dataset, mut input: Input, first: Option<Piece>) -> Result<u64, Stopped> {
        let engine = &self.scratch.engine;
        let mut next = first;
        while let Some(piece) = next {
            let body = piece.body(&engine.options().limits).map_err(Into::into);
            let posted =
                body.and_then(|body| engine.post(DATASET, &body, &piece.options, None)).map(|(_, receipt)| receipt);
            if casts_doubt_on_types(&posted)
                && std::mem::take(&mut self.may_look_over)
                && self.inputs.agree_on_types(&[])? == Agreement::Changed
            {
                return Err(Stopped::Retyped);
            }
            let receipt = posted.map_err(|error| match (self.mistyped(&error), input.blame(&piece, error.into())) {
                (Some(column), failure) => Stopped::Mistyped(column, failure),
                (None, failure) => Stopped::Failed(failure),
            })?;
            input.stored(&piece, receipt.rows, &receipt.warnings);
            drop(piece);
            // Staying at most a batch ahead of the absorber keeps the engine from refusing posts.
            if let Some(previous) = self.last.replace(receipt) {
                self.scratch.wait(dataset.absorbed(&previous))?;
            }
            next = input.next_piece()?;
        }
        Ok(input.rows)
    }

    fn mistyped(&self, error: &sketchd_engine::Error) -> Option<String> {
        let settings = &self.settings;
        let is_detected = |name: &String| settings.columns.get(name).is_none_or(|column| column.kind.is_none());
        let is_special = |name: &String| [&settings.weight, &settings.slack].contains(&&Some(name.clone()));
        let is_late = error.kind == ErrorKind::BadValue && self.last.as_ref().is_some_and(|last| last.total_rows > 0);
        error.column.clone().filter(|name| is_late && is_detected(name) && !is_special(name))
    }
}

/// A batch of plain cells says nothing of any column, so a clean file is read only once.
fn casts_doubt_on_types(posted: &Result<Receipt, sketchd_engine::Error>) -> bool {
    match posted {
        Ok(receipt) => receipt.warnings.iter().any(|warning| warning.contains("olumn \"")),
        Err(error) => error.column.is_some(),
    }
}
