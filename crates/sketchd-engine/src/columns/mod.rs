//! A dataset's columns: their types now and earlier ([`Layout`]), and what each is for under the settings ([`Plan`]).

mod layout;
mod plan;

use arrow::datatypes::DataType;

pub(crate) use layout::Layout;
pub(crate) use plan::Plan;

/// Whether values of this type are numbers or times.
pub(crate) fn is_numeric(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Int64 | DataType::Float64 | DataType::Date32 | DataType::Timestamp(..))
}

/// Whether values of this type can be a measure.
pub(crate) fn is_measurable(data_type: &DataType) -> bool {
    is_numeric(data_type) || matches!(data_type, DataType::Boolean | DataType::Null)
}

/// The positions without repeats, in the order of their first appearance.
pub(crate) fn distinct(mut positions: Vec<usize>) -> Vec<usize> {
    let mut seen = std::collections::HashSet::new();
    positions.retain(|&position| seen.insert(position));
    positions
}
