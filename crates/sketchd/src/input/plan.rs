//! The inputs of one command, and the reading of their columns that all their batches share.

use std::thread;

use sketchd_table::{Census, Outlook, SplitOptions};

use super::sources::{Source, partition_types};
use super::{Input, InputFlags, name};
use crate::failure::Failure;
use crate::report::{Report, reword};

pub struct Inputs<'a> {
    pub sources: &'a [Source],
    flags: &'a InputFlags,
    /// Values of `read_as` that the user's own override.
    read_as: Vec<String>,
    report: &'a Report,
}

impl<'a> Inputs<'a> {
    pub fn new(sources: &'a [Source], flags: &'a InputFlags, report: &'a Report) -> Self {
        let read_as = if flags.is_tidy() { partition_types(sources) } else { Vec::new() };
        Self { sources, flags, read_as, report }
    }

    pub fn can_be_reread(&self) -> bool {
        self.sources.iter().all(Source::can_be_reread)
    }

    /// `known` names the columns that the dataset has by now.
    pub fn open(&self, at: usize, known: Vec<String>) -> Result<Input<'a>, Failure> {
        Input::open(&self.sources[at], &self.options(at, known), self.report)
    }

    pub fn options(&self, at: usize, known: Vec<String>) -> SplitOptions {
        self.flags.options_with(known, &self.sources[at].partitions, &self.read_as)
    }

    /// Reads inputs that come in several batches through, so that each column gets the type that one post of all the rows
    /// would give it. `typed` names the dataset's columns that have one. Says whether that changed how they are read.
    pub fn agree_on_types(&mut self, typed: &[String]) -> Result<Agreement, Failure> {
        let mut census = Census::new(typed);
        for at in (0..self.sources.len()).filter(|&at| self.sources[at].can_be_reread()) {
            // Storing the input reports a failure, after the rows before it.
            let Ok(mut input) = self.open(at, typed.to_vec()) else { continue };
            while !input.origin.is_typed
                && let Ok(Some(piece)) = input.next_quietly()
            {
                crate::stop::check()?;
                let may_be_only =
                    self.sources.len() == 1 && input.batches == 0 && piece.bytes.len() <= self.flags.batch_bytes();
                if may_be_only && input.is_exhausted() {
                    break;
                }
                let outlook = thread::scope(|scope| {
                    let counting = scope.spawn(|| census.add(&piece));
                    input.cut_ahead();
                    counting.join().unwrap_or(Outlook::Settled)
                });
                if outlook == Outlook::Settled {
                    break;
                }
                input.passed(&piece, 0);
            }
        }
        let (read_as, warnings) = census.verdict();
        let subject = if let [only] = self.sources { name(&only.path) } else { "the inputs".into() };
        warnings.into_iter().for_each(|warning| self.report.warn(&subject, reword(&warning, 0, 0)));
        let agreement = if read_as.is_empty() { Agreement::AsBefore } else { Agreement::Changed };
        self.read_as.extend(read_as);
        Ok(agreement)
    }
}

#[derive(PartialEq, Eq)]
pub enum Agreement {
    AsBefore,
    Changed,
}
