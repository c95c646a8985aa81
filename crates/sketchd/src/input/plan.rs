//! The inputs of one command, and the reading of their columns that all their batches share.

use sketchd_table::{Census, Outlook};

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
        let source = &self.sources[at];
        let mut options = self.flags.split_options(known);
        let partitions = source.partitions.iter().filter(|_| self.flags.is_tidy());
        options.hints.constant.extend(partitions.map(|(name, value)| format!("{name}={value}")));
        options.hints.read_as.splice(..0, self.read_as.iter().cloned());
        Input::open(source, &options, self.report)
    }

    /// Reads inputs that come in several batches through, so that each column gets the type that one post of all the rows
    /// would give it. `typed` names the dataset's columns that have one. Says whether that changed how they are read.
    pub fn agree_on_types(&mut self, typed: &[String]) -> Result<Agreement, Failure> {
        let mut census = Census::new(typed);
        for at in (0..self.sources.len()).filter(|&at| self.sources[at].can_be_reread()) {
            let mut input = self.open(at, typed.to_vec())?;
            // Storing the input reports a failure, after the rows before it.
            while let Ok(Some(piece)) = input.next_quietly() {
                let is_only_piece = self.sources.len() == 1 && input.batches == 0 && input.is_exhausted();
                if is_only_piece || census.add(&piece) == Outlook::Settled {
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
