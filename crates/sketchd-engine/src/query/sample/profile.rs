//! Reads the rows of a pool into the form in which they are balanced.

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::DataType;
use rayon::prelude::*;
use sketchd_core::Profile;
use sketchd_table::arrays::cast;

use super::reader::RowReader;
use crate::columns::is_measurable;
use crate::error::{Result, internal};
use crate::rows::{Values, numbers};

/// In a wider table, this many of the columns are balanced.
const BALANCED_COLUMNS: usize = 1024;
/// The pool is read in tiles of this size, since a text can be of any length.
const TILE_ROWS: usize = 1 << 15;
const TILE_COLUMNS: usize = 16;

fn is_ordered(data_type: &DataType) -> bool {
    is_measurable(data_type) || matches!(data_type, DataType::Time64(_) | DataType::Duration(_))
}

/// All columns of numbers, times and text; or if there are too many, text first and the others spread evenly.
pub(super) fn balanced_columns(table: &RecordBatch) -> Vec<usize> {
    let having = |has_type: fn(&DataType) -> bool| -> Vec<usize> {
        (0..table.num_columns()).filter(|&at| has_type(table.column(at).data_type())).collect()
    };
    let mut columns = having(|data_type| *data_type == DataType::Utf8);
    columns.truncate(BALANCED_COLUMNS / 2);
    let ordered = having(is_ordered);
    let room = (BALANCED_COLUMNS - columns.len()).min(ordered.len());
    columns.extend((0..room).map(|place| ordered[place * ordered.len() / room]));
    columns
}

/// One column's values, as far as they have been read.
enum Gathered {
    Numbers(Vec<f64>),
    Hashes(Vec<u64>),
}

impl Gathered {
    fn of(array: &ArrayRef) -> Result<Self> {
        Ok(match array.data_type() {
            DataType::Utf8 => Self::Hashes(Values::new(array)?.hashes()),
            data_type if is_measurable(data_type) => Self::Numbers(numbers(array)?.to_vec()),
            _ => Self::Numbers(numbers(&cast(array, &DataType::Int64).map_err(internal)?)?.to_vec()),
        })
    }

    fn extend(&mut self, more: Self) {
        match (self, more) {
            (Self::Numbers(numbers), Self::Numbers(more)) => numbers.extend(more),
            (Self::Hashes(hashes), Self::Hashes(more)) => hashes.extend(more),
            _ => unreachable!("a column has one type"),
        }
    }

    fn codes(&self) -> Vec<u8> {
        match self {
            Self::Numbers(numbers) => Profile::code_numbers(numbers),
            Self::Hashes(hashes) => Profile::code_labels(hashes),
        }
    }
}

/// The profile of some stored rows, of which there is at least one.
pub(super) fn read_profile(reader: &mut RowReader<'_>, rows: &[u64], columns: &[usize]) -> Result<Profile> {
    let mut codes = Vec::with_capacity(columns.len());
    for columns in columns.chunks(TILE_COLUMNS) {
        let mut gathered: Vec<Gathered> = Vec::new();
        for rows in rows.chunks(TILE_ROWS) {
            let tile =
                reader.read_pool(rows, columns)?.columns().iter().map(Gathered::of).collect::<Result<Vec<_>>>()?;
            if gathered.is_empty() {
                gathered = tile;
            } else {
                gathered.iter_mut().zip(tile).for_each(|(column, more)| column.extend(more));
            }
        }
        codes.par_extend(gathered.par_iter().map(Gathered::codes));
    }
    Ok(Profile::new(rows.len(), &codes))
}
