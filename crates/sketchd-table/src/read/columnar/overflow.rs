//! Tells every piece of a file which columns have an integer past 64 signed bits in some piece.
//!
//! Such a column is text. Without this, a first piece of small values would make it an integer column, and a later
//! piece would be refused. The cutter looks ahead, and lists the columns in the metadata of each piece's schema.

use std::collections::BTreeSet;

use arrow::array::{Array, ArrayRef, AsArray, make_array};
use arrow::datatypes::{DataType, Field, Schema};

use super::extension::{integer_128, narrow_128};
use super::fields::{children, value_type};
use crate::arrays::cast;

const METADATA_KEY: &str = "sketchd:overflows";

/// The fields that overflow. Each is the position of a column, then those of the children that lead to it.
#[derive(Default)]
pub struct Overflows(BTreeSet<Vec<usize>>);

/// Whether the field or any inside it has an integer type with values past 64 signed bits.
pub fn can_overflow(field: &Field) -> bool {
    match value_type(field.data_type()) {
        DataType::UInt64 => true,
        DataType::Decimal128(digits, 0) | DataType::Decimal256(digits, 0) => u32::from(*digits) > i64::MAX.ilog10(),
        other => integer_128(field).is_some() || children(other).iter().any(|child| can_overflow(child)),
    }
}

impl Overflows {
    /// Looks through part of the column at `position`.
    pub fn search(&mut self, position: usize, field: &Field, array: &ArrayRef) {
        self.search_at(vec![position], field, array);
    }

    fn search_at(&mut self, path: Vec<usize>, field: &Field, array: &ArrayRef) {
        if !can_overflow(field) || self.0.contains(&path) {
            return;
        }
        let mut inner = array.to_data().child_data().iter().cloned().map(make_array).collect::<Vec<_>>();
        if matches!(array.data_type(), DataType::Dictionary(..) | DataType::RunEndEncoded(..)) {
            if let Some(values) = inner.pop() {
                self.search_at(path, field, &values);
            }
        } else if !inner.is_empty() {
            for (at, (child, values)) in children(field.data_type()).iter().zip(&inner).enumerate() {
                self.search_at([path.as_slice(), &[at]].concat(), child, values);
            }
        } else if !fits(field, array) {
            self.0.insert(path);
        }
    }

    /// Whether the field at `path`, or any inside it, overflows.
    pub fn within(&self, path: &[usize]) -> bool {
        self.0.range(path.to_vec()..).next().is_some_and(|found| found.starts_with(path))
    }

    pub fn read_from(schema: &Schema) -> Self {
        let paths = schema.metadata().get(METADATA_KEY).and_then(|json| serde_json::from_str(json).ok());
        Self(paths.unwrap_or_default())
    }

    pub fn write_to(&self, schema: &Schema) -> Schema {
        let mut metadata = schema.metadata().clone();
        if !self.0.is_empty() {
            metadata.insert(METADATA_KEY, serde_json::json!(self.0).to_string());
        }
        Schema::new_with_metadata(schema.fields().clone(), metadata)
    }
}

fn fits(field: &Field, array: &ArrayRef) -> bool {
    let Some(sign) = integer_128(field) else { return cast(array, &DataType::Int64).is_ok() };
    let mut values = array.as_fixed_size_binary().iter().flatten().filter_map(|bytes| bytes.try_into().ok());
    values.all(|bytes| narrow_128(bytes, sign).is_some())
}
