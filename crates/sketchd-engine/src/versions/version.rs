//! The name of a sketch and its view.
//!
//! Under one fit a sketch only grows, so the name says all that is needed to make it again, and nothing is stored.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, ErrorKind};
use crate::rows::RowId;
use crate::sketch::ViewSpec;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Version {
    pub dataset: u64,
    pub fit: u64,
    pub end: RowId,
    pub view: Option<ViewSpec>,
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}-{:x}-{:x}", self.dataset, self.fit, self.end.0)?;
        let Some(view) = &self.view else { return Ok(()) };
        write!(f, "-{:x}", view.rows)?;
        // As gaps, which stay short however many columns there are.
        let previous = std::iter::once(&0).chain(&view.columns);
        view.columns.iter().zip(previous).try_for_each(|(column, previous)| write!(f, "-{:x}", column - previous))
    }
}

impl FromStr for Version {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers: Option<Vec<u64>> = text.split('-').map(|part| u64::from_str_radix(part, 16).ok()).collect();
        let Some([dataset, fit, end, view @ ..]) = numbers.as_deref().filter(|_| text.find('-') == Some(16)) else {
            let shown: String = text.chars().take(80).collect();
            let message = format!("{shown:?} is not a version. Pass the `version` of an earlier answer unchanged.");
            return Err(ErrorKind::InvalidVersion.because(message));
        };
        let view = view.split_first().map(|(&rows, gaps)| {
            let sum = |column: &mut usize, &gap: &u64| {
                *column = column.saturating_add(gap as usize);
                Some(*column)
            };
            ViewSpec { rows: rows as usize, columns: gaps.iter().scan(0, sum).collect() }
        });
        Ok(Self { dataset: *dataset, fit: *fit, end: RowId(*end), view })
    }
}

pub(crate) fn expired(reason: &str) -> Error {
    ErrorKind::VersionExpired
        .because(format!("This version is gone: {reason}. Fetch the sketch again without `version`."))
}
