//! Looks over all the pieces of some inputs before any is stored, so that their types do not depend on the cuts.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::{LIMITS, Piece, schema_of};
use crate::read::typing::Tally;
use crate::read::{Purpose, ipc, parquet, read_for};
use crate::schema::Schema;

/// The cells of the pieces seen so far, in summary.
pub struct Census {
    tally: Mutex<Tally>,
    schema: Arc<Schema>,
}

/// Whether the pieces after one can change how it is read.
#[derive(PartialEq, Eq)]
pub enum Outlook {
    /// Its columns came with types, or the dataset has them all and nothing was guessed. Or it will be refused anyway.
    Settled,
    /// They can.
    Open,
}

impl Census {
    /// For a dataset that has these columns.
    pub fn new(known_columns: &[String]) -> Self {
        Self { tally: Mutex::default(), schema: schema_of(known_columns) }
    }

    /// A piece that cannot be read adds nothing, since storing it will say why.
    pub fn add(&mut self, piece: &Piece) -> Outlook {
        if ipc::detect(&piece.bytes) || parquet::detect(&piece.bytes) {
            return Outlook::Settled;
        }
        let purpose = Purpose::Counting(&self.tally);
        let read = piece
            .body(&LIMITS)
            .and_then(|body| read_for(purpose, &body, &piece.options, &self.schema, &BTreeMap::new(), &LIMITS));
        match read {
            Ok(read) if read.table.rows() == 0 => Outlook::Open,
            Ok(read)
                if read.table.warnings.is_empty()
                    && read.table.schema.columns().len() == self.schema.columns().len() =>
            {
                Outlook::Settled
            }
            Err(error) if error.kind != crate::ErrorKind::Ambiguous => Outlook::Settled,
            _ => Outlook::Open,
        }
    }

    /// The values of `read_as` to read every piece with, and warnings for the user.
    pub fn verdict(self) -> (Vec<String>, Vec<String>) {
        self.tally.into_inner().unwrap_or_else(PoisonError::into_inner).verdict()
    }
}
